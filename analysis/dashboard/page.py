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
from analysis.dashboard.live import DEFAULT_FRAME, FRAMES_PER_YEAR, LiveModel
from analysis.dashboard.settings import Settings, adjusted, save, unadjustable
from analysis.text import plain

_SLIDERS = {"fishing": "Fishing effort or quota", "recruitment": "Recruitment", "predators": "Predation"}
_SETTLE_S = 0.3  # a dragged slider passes many values
# SolaraViz always shows a card for its own sliders, which is empty here. Its controls go above our settings.
_STYLE = """
.v-card:has(> .v-card__text > div:only-child:empty) { display: none !important; }
div:has(> .scomber-settings) { display: flex; flex-direction: column; }
.scomber-settings { order: 1; }
.v-navigation-drawer .v-card__title { padding: 8px 16px 0; font-size: 1rem; }
.v-navigation-drawer .v-card__text { padding-bottom: 8px; }
.scomber-panels { display: grid !important; grid-template-columns: repeat(auto-fit, minmax(max(270px, 30%), 1fr)); }
.scomber-panel { width: 100%; background: white; align-self: start; }
"""
_PANELS = (panels.zones, panels.temperature, panels.growth, panels.lengths, panels.ssb, panels.m2)
_YEARLY = (panels.ssb, panels.m2)


@solara.component
def Figures(live: LiveModel) -> None:
    update_counter.get()
    with solara.Div(classes=["scomber-panels"]):
        for panel in _PANELS:
            Figure(live, panel, (live.model.year, live.running) if panel in _YEARLY else live.steps)


@solara.component
def Figure(live: LiveModel, panel: panels.Panel, moment: object) -> None:
    image = solara.use_memo(lambda: live.draw(partial(panels.picture, panel)), [live, moment])
    solara.Image(image, classes=["scomber-panel"])


@solara.component
def Dashboard(scenario: Scenario, folder: Path) -> None:
    """Each browser tab has its own model. Saved scenarios go in `folder`."""
    settings = solara.use_reactive(Settings())
    shown = solara.use_ref(scenario)
    frame = solara.use_reactive(DEFAULT_FRAME)
    arguments: dict[str, Any] = {"current_scenario": lambda: shown.current, "current_frame": frame.peek}
    model = solara.use_reactive(solara.use_memo(lambda: LiveModel(**arguments), []))

    def rerun() -> None:
        """Show the same date under the new settings. They hold from the first year, as in the saved scenario."""
        time.sleep(_SETTLE_S)
        if rerunning.is_current() and (wanted := adjusted(scenario, settings.value)) != shown.current:
            fresh = LiveModel(lambda: wanted, frame.peek)
            while fresh.steps < model.value.steps and rerunning.is_current():  # it may play on meanwhile
                fresh.catch_up(model.value.steps, rerunning.is_current)
            if rerunning.is_current():
                shown.current, model.value = wanted, fresh

    rerunning = solara.lab.use_task(rerun, dependencies=[settings.value], raise_error=False)

    solara.Title(plain(scenario.name))
    solara.Style(_STYLE)
    with solara.Sidebar(), solara.Card("Settings", classes=["scomber-settings"]):
        solara.Text("Each frame advances by one")
        solara.ToggleButtonsSingle(frame, list(FRAMES_PER_YEAR), dense=True, style="margin-bottom: 12px")
        Sliders(scenario, settings)
        solara.ProgressLinear(rerunning.pending)
        if rerunning.error:
            solara.Error(plain(f"The figures still show the previous settings. {rerunning.exception}"))
        Saver(scenario, settings.value, folder)
    Figures(model.value)
    SolaraViz(model, components=[], model_params=arguments, name=plain(scenario.name))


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
        solara.Text(plain(f"The sliders do not affect those with your own laws: {', '.join(names)}."))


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
