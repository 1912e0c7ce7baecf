from typing import Annotated

import typer

from analysis.cli.console import say
from analysis.cli.long_work import SetOption


def command(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or a bundled name.")],
    settings: SetOption = None,
) -> None:
    """Report every fault in a scenario, or what running it will take."""
    from abm.output.estimate import check_memory, estimate_run, size_text
    from abm.scenario.load import load_scenario, parse_settings

    checked = load_scenario(scenario, parse_settings(settings or []))
    check_memory(checked)
    estimate = estimate_run(checked)
    years, ages, plus = checked.year_range, checked.ages, "+" * checked.stock.ages.plus_group
    facts = {
        "years": f"{years[0]}-{years[-1]}, in {checked.steps_per_year} steps each",
        "ages": f"{ages[0]}-{ages[-1]}{plus}, with {checked.agents_per_cohort:,} agents each",
        "zones": ", ".join(checked.zones),
        "predators": ", ".join(checked.predators) or "none",
        "fleets": ", ".join(checked.fleets) or "none",
        "memory": f"about {size_text(estimate.memory_bytes)}",
        "disk": f"about {size_text(estimate.disk_bytes)} a replicate",
    }
    say(f"{checked.name} is valid.")
    for title, fact in facts.items():
        say(f"  {title:<10} {fact}")
