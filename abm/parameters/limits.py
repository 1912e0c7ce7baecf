"""Limits on a scenario, set well above real use, so that a slip is refused before it takes the machine."""

MAX_AGENTS = 200_000_000
MAX_YEARS = 10_000
MAX_STEPS_PER_YEAR = 3_650
MAX_AGE = 100
MAX_ZONES = 50
MAX_MOVES = 200
MAX_CAUSES = 30  # predators, and fleets
MAX_CONTINGENTS = 10
MAX_ENVIRONMENT_VALUES = 100_000  # so that the stored scenario stays within the limits below

MAX_YAML_BYTES = 4_000_000
MAX_YAML_DEPTH = 30
MAX_YAML_VALUES = 500_000  # counted with every alias expanded
MAX_YAML_CHARACTERS = MAX_YAML_BYTES  # of text, likewise
MAX_EXTENDS = 20
