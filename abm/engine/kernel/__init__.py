"""The compiled part of a step: spawning, deaths, growth and moves. `step.py` gives their order."""
