"""The agents' equations, one file a process, and what a law of your own needs (see docs/adding-a-law.md)."""

from abm.laws.growth import GrowthLaw
from abm.laws.harvest import HarvestLaw
from abm.laws.inputs import Fish, Parents, Season, Stock, Target
from abm.laws.maturity import MaturityLaw
from abm.laws.predation import PredationLaw
from abm.laws.recruitment import BirthLaw, RecruitmentLaw
from abm.laws.register import register_law
from abm.laws.selectivity import SelectivityLaw
from abm.laws.temperature import TemperatureLaw

__all__ = [
    "BirthLaw",
    "Fish",
    "GrowthLaw",
    "HarvestLaw",
    "MaturityLaw",
    "Parents",
    "PredationLaw",
    "RecruitmentLaw",
    "Season",
    "SelectivityLaw",
    "Stock",
    "Target",
    "TemperatureLaw",
    "register_law",
]
