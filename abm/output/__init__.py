"""A run's folder: its tables, checkpoints and reader."""
