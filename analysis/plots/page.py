"""A self-contained HTML page that opens with findings, and then has figures and tables."""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jinja2

from abm.output.disk import whole_file
from analysis.text import plain


@dataclass(frozen=True)
class FigureSection:
    """A PNG or GIF file, which is copied into the page."""

    title: str
    caption: str
    image: Path


@dataclass(frozen=True)
class TableSection:
    """Rows under their keys, which are the headings. A `folded` table opens at a click."""

    title: str
    caption: str
    rows: Sequence[Mapping[str, Any]]
    folded: bool = False


@dataclass(frozen=True)
class Check:
    """A verdict, shown before the findings if it failed and otherwise after. `passed` is None if it is open."""

    passed: bool | None
    headline: str
    details: Sequence[str] = ()


def write_page(
    path: Path,
    title: str,
    findings: Sequence[str],
    parts: Sequence[FigureSection | TableSection],
    *,
    subtitle: str = "",
    checks: Sequence[Check] = (),
    notes: Sequence[str] = (),
) -> Path:
    """Write the page, whole or not at all. Every string is plain text: nothing given here becomes markup."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        # A right-to-left override in a name would otherwise reverse the numbers after it.
        finalize=lambda value: plain(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": _cell, "data_uri": _data_uri}
    page = environment.get_template("page.html.jinja").render(
        title=title, subtitle=subtitle, findings=findings, checks=checks, parts=parts, notes=notes
    )
    with whole_file(path) as file:
        file.write(page.encode())
    return path


def number_text(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, as prose has it: 1,230,000, 45.6, 0.0789 or 1.2e-09."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e12 else f"{rounded + 0:.{digits}g}"


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\N{EN DASH}"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return number_text(float(value), 4)
    return str(value)


def _data_uri(image: Path) -> str:
    return f"data:image/{image.suffix[1:]};base64,{base64.b64encode(image.read_bytes()).decode()}"
