"""Survival, stock size and mixing from yearly releases of tagged fish (Hamre 1978)."""
