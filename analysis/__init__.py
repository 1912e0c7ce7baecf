"""Everything that drives or reads runs."""
