"""The arrays that the compiled loop reads and fills. Age row 0 is for fish born during the year."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.processes.inputs import Flags, Floats

Zones = NDArray[np.int8]


class Agents(NamedTuple):
    abundance: Floats
    weight_kg: Floats
    target_kg: Floats  # next 1 January's weight
    peak_kg: Floats  # the greatest weight on any birthday; it sets length when weight falls
    last_gain_kg: Floats
    zone: Zones
    mature: Flags


class Curves(NamedTuple):
    cubics: Floats  # [curve, cell, power]
    cells_per_root_kg: float
    min_kg: Floats  # [curve]: lighter fish are not selected


class Moves(NamedTuple):
    origin: Zones  # [leg]
    destination: Zones  # [leg]
    chance: Floats  # [leg, boundary]
    applies: Flags  # [leg, age row, contingent, mature]


class Censuses(NamedTuple):
    due: Flags  # [census, step, zone]
    fraction: Floats  # [census, step]: how far through the step
    grown: Floats  # [census, step]: as `Plan.grown_by_middle`, at that moment


class Plan(NamedTuple):
    hazard: Floats  # [age row, step, zone, curve]: rate x time on a fully selected fish
    grown_by_middle: Floats  # [step]: the share of the gap to the target weight that is closed
    grown_by_end: Floats  # [step]
    window_kg: float
    move_draws: Floats  # [leg, age row, boundary]: uniform
    curves: Curves
    moves: Moves
    censuses: Censuses


class Tallies(NamedTuple):
    alive: Floats  # [block, step, zone]: fish, kg, mature fish, fish in the window; at the step's start
    exposed: Floats  # [block, step, zone, curve]: fish, kg; times a cause's hazard, these are its deaths
    moved: Floats  # [block, boundary, zone]: fish that left, fish that arrived
    counted: Floats  # [block, census, step]: mature fish, their kg, their last gain in kg
