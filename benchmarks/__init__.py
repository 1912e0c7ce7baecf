"""Measurements of speed, memory and accuracy. `python -m benchmarks` runs those of speed and memory."""
