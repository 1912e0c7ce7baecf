"""The dashboard's page: Mesa's SolaraViz, with sliders and a way to save what they give."""

# mypy: disable-error-code="untyped-decorator"
import time
from functools import partial
from pathlib import Path
from typing import Any

import solara
import solara.lab
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from abm.errors import InputError
from abm.scenario.schema import Scenario
from analysis.dashboard import panels
from analysis.dashboard.live import LiveModel
from analysis.dashboard.settings import Settings, adjusted, save, unadjustable
from analysis.text import plain

_SLIDERS = {"fishing": "Fishing (F or quota)", "recruitment": "Recruitment", "predators": "Predators"}
_SETTLE_S = 0.3  # a dragged slider passes many values
# SolaraViz always shows a row of tabs and a card for its own sliders. Both are empty here.
_STYLE = """
.v-tabs, .v-card:has(> .v-card__text > div:only-child:empty) { display: none !important; }
.scomber-panel { width: 100%; height: 100%; object-fit: contain; background: white; }
"""


def _component_of(panel: panels.Panel, yearly: bool = False) -> Any:
    @solara.component
    def Figure(live: LiveModel) -> None:
        update_counter.get()
        moment = live.model.year, live.running if yearly else live.model.day
        image = solara.use_memo(lambda: live.draw(partial(panels.png, panel)), [live, moment])
        solara.Image(image, classes=["scomber-panel"])

    return Figure


_FIGURES = [
    _component_of(panels.zones),
    _component_of(panels.lengths),
    _component_of(panels.ssb, yearly=True),
    _component_of(panels.m2, yearly=True),
]


@solara.component
def Dashboard(scenario: Scenario, folder: Path) -> None:
    """Each browser tab has its own model. Saved scenarios go in `folder`."""
    settings = solara.use_reactive(Settings())
    shown = solara.use_ref(scenario)
    model = solara.use_reactive(solara.use_memo(lambda: LiveModel(lambda: shown.current), []))

    def rerun() -> None:
        """Show the same date under the new settings. They hold from the first year, as in the saved scenario."""
        time.sleep(_SETTLE_S)
        if rerunning.is_current() and (wanted := adjusted(scenario, settings.value)) != shown.current:
            fresh = LiveModel(lambda: wanted)
            fresh.catch_up(model.value.steps, rerunning.is_current)
            while fresh.steps < model.value.steps and rerunning.is_current():  # it has played on meanwhile
                fresh.step()
            if rerunning.is_current():
                shown.current, model.value = wanted, fresh

    rerunning = solara.lab.use_task(rerun, dependencies=[settings.value], raise_error=False)

    solara.Title(plain(scenario.name))
    solara.Style(_STYLE)
    SolaraViz(
        model,
        components=[(figure, 0) for figure in _FIGURES],
        model_params={"current_scenario": lambda: shown.current},
        name=plain(scenario.name),
    )
    with solara.Sidebar(), solara.Card("Settings"):
        Sliders(scenario, settings)
        solara.ProgressLinear(rerunning.pending, style="margin-bottom: 16px")
        if rerunning.error:
            solara.Error(plain(f"The figures still show the last settings. {rerunning.exception}"))
        Saver(scenario, settings.value, folder)


@solara.component
def Sliders(scenario: Scenario, settings: Any) -> None:
    unused = {"fishing": not scenario.fleets, "predators": not scenario.predators}
    for slider, label in _SLIDERS.items():
        factor = getattr(settings.value, slider)
        solara.Text(f"{label}: \N{MULTIPLICATION SIGN} {factor:g}")
        solara.SliderFloat(
            "",
            value=factor,
            on_value=lambda new, slider=slider: settings.set(
                settings.value._replace(**{slider: round(new, 1)})
            ),
            min=0,
            max=10 if slider == "fishing" else 3,
            step=0.1,
            thumb_label=False,
            disabled=unused.get(slider, False),
        )
    if names := unadjustable(scenario):
        solara.Text(plain(f"The sliders leave alone those with laws of your own: {', '.join(names)}."))


@solara.component
def Saver(scenario: Scenario, settings: Settings, folder: Path) -> None:
    name, outcome = solara.use_reactive("my-scenario"), solara.use_reactive("")

    def write() -> None:
        try:
            outcome.value = f"Saved {save(scenario, settings, folder, name.value)}"
        except InputError as error:
            outcome.value = f"Not saved: {error}"

    solara.InputText("File name", value=name, continuous_update=True)
    solara.Button("Save as a scenario", on_click=write, color="primary")
    solara.Text(
        plain(outcome.value), style={"overflow-wrap": "anywhere", "display": "block", "margin-top": "8px"}
    )
