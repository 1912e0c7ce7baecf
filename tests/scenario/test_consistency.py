"""Keys that are valid alone but not together, and changes of growth law."""

from typing import ClassVar

import pytest
from small_stock import default, predator, small

import abm
from abm.laws import Process, SeasonalGrowth, State
from abm.parameters.registry import LAWS
from abm.scenario.load import parse_settings
from abm.tables import columns_of

SEASONAL = {"law": "seasonal", "length_cm": 25, "linf_cm": 40, "k_per_year": 0.5}


def moving(**keys):
    moves = [{"from": "a", "to": "b", "between": ["Jun 1", "Jun 9"], **keys}]
    return {"zones": {"a": {}, "b": {}}, "migration": {"start": "a", "moves": moves}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"growth": SEASONAL | {"condition": {"spawning_loss": 0.1}}},
            "spawning_loss: .*Add `spawning.grounds`",
        ),
        (moving(by_condition={"midpoint": 1, "width": 0.1}), "0.by_condition: needs a condition factor"),
        (moving(wait_for={"above_c": 8}), "0.wait_for: .*the zones have no temperature"),
        (moving() | {"zones.a.temperature_c": 8}, "zones.b.temperature_c: missing, though other zones"),
        ({"environment.warming_c_per_decade": 1}, "warming_c_per_decade: .*no temperature"),
        ({"temperature": {"law": "zone", "zone": "all"}}, "temperature.zone: .*no temperature"),
        ({"growth": SEASONAL | {"held_at": {"zone_biomass_t": {"all": [1, 2]}}}}, "2 values for 12 steps"),
    ],
)
def test_sections_must_agree(keys, message):
    with pytest.raises(abm.InputError, match=message):
        small(**keys)


@pytest.fixture
def process(monkeypatch):
    def register(name, state):
        class Mine(Process):
            law: str = name
            agent_state: ClassVar = {state: State()}

            def step(self, agents, step):
                getattr(agents, state)[:] += 1

        monkeypatch.setitem(LAWS, "process", LAWS.get("process", {}) | {name: Mine})
        return {"law": name}

    return register


def test_a_users_state_cannot_take_a_name_in_use(process):
    keys = {"predators.hake": predator(0.1), "growth": SEASONAL, "zones.all.temperature_c": 9}
    for state in ["growth_multiplier", "standard_kg", *columns_of("trajectories", small(**keys))]:
        with pytest.raises(abm.InputError, match=f"processes.0: Mine declares the agent state '{state}'"):
            small(**keys, processes=[process("one", state)])


def test_two_processes_cannot_declare_one_state_but_one_may_run_twice(process):
    one, other = process("one", "reserve_kg"), process("other", "reserve_kg")
    assert len(small(processes=[one, one]).processes) == 2
    with pytest.raises(abm.InputError, match=r"processes\.1: .*'reserve_kg'"):
        small(processes=[one, other])


def test_a_change_to_seasonal_growth_keeps_the_shared_keys_and_warns_of_the_cv(tmp_path):
    (tmp_path / "mine.yaml").write_text(f"extends: nw-atlantic\ngrowth: {SEASONAL}")
    settings = parse_settings(f"growth.{name}={value}" for name, value in reversed(SEASONAL.items()))
    for source in (tmp_path / "mine.yaml",), ("nw-atlantic", settings):
        with pytest.warns(
            abm.ScomberWarning, match=r"nw-atlantic.yaml:\d+: growth.individual_cv: .*give 0.044"
        ):
            growth = abm.load_scenario(*source).growth
        assert (growth.linf_cm, growth.individual_cv, growth.season) == (40, 0.15, default().growth.season)


def test_a_change_of_law_alone_names_the_keys_to_add():
    with pytest.raises(
        abm.InputError, match=r"(?s)length_cm: missing.*linf_cm: missing.*k_per_year: missing"
    ):
        default(growth__law="seasonal")


def test_a_users_variant_of_seasonal_growth_keeps_its_parameters(monkeypatch):
    class Variant(SeasonalGrowth):
        law: str = "variant"

    monkeypatch.setitem(LAWS["growth"], "variant", Variant)
    growth = abm.load_scenario(small(growth=SEASONAL | {"q10": 3}), {"growth.law": "variant"}).growth
    assert (type(growth), growth.q10, growth.linf_cm) == (Variant, 3, 40)
