"""The one table of units, and how a unit is found in a column's name, a title or a corner cell.

No general units library knows the field's spellings, such as `'000 t`, `milliers` or `mt` for metric tons.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from abm.errors import InputError
from abm.readers.text import folded, quoted, warn

COUNT, MASS, SHARE, RATE = "count", "weight", "proportion", "per time"
_LENGTH, _AREA, _TEMPERATURE, _TIME = "length", "area", "temperature", "time"
_POUND_KG = 0.45359237


@dataclass(frozen=True)
class Unit:
    """A value v in this unit is (v - zero) * size in the base unit: one fish, kg, m, m2, year or degree C."""

    name: str
    dimension: str
    size: float  # NaN if the spelling leaves it open, as "numbers" does
    zero: float = 0.0

    def convert(self, value: float, to: "Unit") -> float:
        if to.name == "C difference":
            return value * self.size
        if (self.size, self.zero) == (to.size, to.zero):
            return value
        # Rounding removes the stray last digit of a product such as 0.1 * 3.
        return float(f"{(value - self.zero) * self.size / to.size + to.zero:.15g}")


def _table(*rows: tuple[str, float, str]) -> dict[str, Unit]:
    return {
        spelling: Unit(spellings.split("|")[0], dimension, size)
        for dimension, size, spellings in rows
        for spelling in spellings.lower().split("|")
    }


_FAHRENHEIT, _KELVIN = Unit("F", _TEMPERATURE, 5 / 9, 32), Unit("K", _TEMPERATURE, 1, 273.15)
_MULTIPLES = _table(
    (COUNT, 1e2, "hundreds|hundred|centaines"),
    (COUNT, 1e3, "thousands|thousand|thous|thou|ths|milliers|millier|mille|tusen|tusind|tausend"),
    (COUNT, 1e6, "millions|million|mill|mio|mln|mn|millioner|millionen|millones"),
    (COUNT, 1e9, "billions|billion|bn|milliards|milliard"),
)
_UNITS = _table(
    (COUNT, 1, "ones|individuals|individual|individus|indiv|ind|inds|fish|poissons"),
    (COUNT, math.nan, "numbers|number|nos|nombre|nombres|count|counts|eggs|oeufs"),
    (MASS, 1e-6, "mg|milligrams|milligrammes"),
    (MASS, 1e-3, "g|gr|gm|gms|gram|grams|gramme|grammes"),
    (MASS, 1, "kg|kgs|kilo|kilos|kilogram|kilograms|kilogramme|kilogrammes"),
    (MASS, 1e3, "t|tonne|tonnes|tonn|toneladas|mt|tm|metric t|metric ton|metric tons|metric tonnes"),
    (MASS, 1e3, "tons|ton"),
    (MASS, 1e6, "kt|kmt|kton|ktons|ktonnes|kiloton|kilotons|kilotonne|kilotonnes"),
    (MASS, 1e9, "megatonnes|megatonne|megatons|mmt"),
    (MASS, math.nan, "Mt (metric tons or megatonnes)|m t|m tons|m tonnes|mtons|mtonnes"),
    (MASS, _POUND_KG / 16, "oz|ounce|ounces"),
    (MASS, _POUND_KG, "lb|lbs|pound|pounds|livres"),
    (MASS, _POUND_KG * 1e3, "klb|klbs"),
    (MASS, _POUND_KG * 1e6, "million lb|mlb|mlbs|m lb|m lbs|m pounds|mm lb|mm lbs"),
    (MASS, _POUND_KG * 2000, "short tons|short ton|us tons"),
    (MASS, _POUND_KG * 2240, "long tons|long ton|imperial tons"),
    (_LENGTH, 1e-3, "mm|millimetres|millimeters|millimetre|millimeter"),
    (_LENGTH, 1e-2, "cm|centimetres|centimeters|centimetre|centimeter"),
    (_LENGTH, 1, "metres|meters"),
    (_LENGTH, 0.0254, "inches|inch|pouces"),
    (_LENGTH, 0.3048, "ft|feet"),
    (_AREA, 1e4, "ha|hectare|hectares"),
    (_AREA, 1e6, "km2|km 2|sq km|sqkm|km sq|square km|square kilometres|square kilometers"),
    (_AREA, 1852**2, "nmi2|nmi 2|nm 2|sq nm|sq nmi|sqnm|square nm|square nmi|square nautical miles"),
    (_AREA, 1609.344**2, "mi2|mi 2|miles 2|sq mi|sqmi|sq miles|square miles"),
    (_AREA, 4046.8564224, "acres|acre"),
    (_AREA, 0.3048**2, "ft2|ft 2|sq ft|square feet"),
    (_AREA, 1, "square metres|square meters|square metre|square meter|sq m|sqm"),
    (_TEMPERATURE, 1, "celsius|centigrade|deg c|degc|degrees c|degres c|oc"),
    (SHARE, 1, "fraction|proportion|proportions"),
    (SHARE, 1e-2, "percent|per cent|pct|perc|percentage|pourcent|pourcentage"),
    (SHARE, 1e-3, "per mille|permille"),
    ("volume", math.nan, "volume|m 3|litres|liters|hl|hectolitres|barrels|bbl|bushels|crans|boxes|baskets"),
    ("local weight", math.nan, "local weight|cwt|hundredweight|quintals|quintaux|stone|stones"),
    ("logarithm", math.nan, "logarithms|log"),
) | {
    **dict.fromkeys(("fahrenheit", "deg f", "degf", "degrees f"), _FAHRENHEIT),
    **dict.fromkeys(("kelvin", "deg k"), _KELVIN),
}
# These also stand for F, M, M2 or the catch, so they are units only where their dimension is expected.
_SYMBOLS = {
    COUNT: _table((COUNT, 1e3, "thousands|k"), (COUNT, 1e6, "millions|m")),
    MASS: _table((COUNT, 1e3, "thousands|k")),
    _LENGTH: _table((_LENGTH, 1, "m"), (_LENGTH, 0.0254, "inches|in")),
    _AREA: _table((_AREA, 1, "m2|m 2")),
    _TEMPERATURE: {"c": Unit("C", _TEMPERATURE, 1), "f": _FAHRENHEIT, "k": _KELVIN},
}
_DIVISORS = _SYMBOLS[_AREA] | _table(
    (_TIME, 1, "year|yr|y|a|an|annee|annum"),
    (_TIME, 1 / 4, "quarter"),
    (_TIME, 1 / 12, "month|mo|mois"),
    (_TIME, 7 / 365, "week|wk|semaine"),
    (_TIME, 1 / 365, "day|d|jour"),
)
# The units that keys and columns carry at the end of their names.
_STANDARD = {
    unit.name: unit
    for unit in (
        *(_UNITS[name] for name in ("ones", "g", "kg", "t", "cm", "km2", "fraction", "percent")),
        *(_MULTIPLES[name] for name in ("thousands", "millions")),
        Unit("C", _TEMPERATURE, 1),
        Unit("C difference", _TEMPERATURE, 1),
        Unit("1/year", RATE, 1),
        Unit("1/m2", "per area", 1),
        Unit("1/million", "per count", 1e-6),
    )
}
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_REWRITES = (
    (r"\b(e\.g|i\.e)\b|\d ?%", " "),  # as in "95% limits"
    (
        r"(?<![\d.])10 ?(?:\^|\*\*) ?\(?[+-]?(\d\d?)|(?<![a-z\d.])1e\+?(\d\d?)\b",
        lambda m: f" {10 ** int(m[1] or m[2])} ",
    ),
    (r"(?<=\d)[,. '\u2019](?=000)", ""),
    (r"(?<!\d)((?:000)+)(?!\d)", r" 1\1"),
    (r"(?<=00)['\u2019]?s\b", ""),
    (r"\b(yr|y|year|a|an|d|day|month)\^?-1\b", r" per \1"),
    (r"(\b10+ ?)?\b(k?m)\^?-([23])\b", r" per \1 \2 \3"),
    (r"(?<![\d.])1 ?/|/|\bpar\b", " per "),
    ("%", " percent "),
    ("\u2030", " permille "),
)
_NOT_A_UNIT = re.compile(
    r"\b(ages?|years?|yrs?|ans?|annees?|mean|median|total|all|est\w*|obs\w*|pred\w*|fit\w*|low\w*|upper|high"
    r"|ssb|fbar|na|nan|none|index|relative|rate|instantaneous|annual|unitless|dimensionless)\b|^[\W\d]*\w?[\W\d]*$"
)


def standard_unit(name: str) -> Unit:
    """One of the units that scomber works in, such as `t`, `millions` or `1/year`."""
    return _STANDARD[name]


def unit_in_name(name: str) -> str | None:
    """The standard unit of a scenario key or a column of scomber's own: `t` for `catch_t`."""
    *stem, last = name.split("_")
    if stem[-1:] == ["per"]:
        return f"1/{last}" if f"1/{last}" in _STANDARD else None
    if stem and last == "c":
        return "C difference" if {"warming", "offset", "anomaly", "sd"} & set(stem) else "C"
    return last if last in _STANDARD and (stem or last == "fraction") else None


def parse_unit(text: str, wanted: Unit) -> Unit:
    """A unit that the user has named. Raises ValueError unless it converts to `wanted`."""
    found = _units_in(f"({text})", wanted.dimension)
    unit = _STANDARD.get(text) or (found[0].unit if found else None)
    if not unit:
        raise ValueError(f"{quoted(text)} is not a unit that scomber knows. Give one such as {wanted.name}")
    if unit.dimension != wanted.dimension or math.isnan(unit.size):
        raise ValueError(f"{quoted(text)} cannot be converted to {wanted.name}")
    return unit


def names_a_unit(text: str) -> bool:
    return bool(_units_in(text, ""))


def without_unit(name: str, dimension: str = "") -> str:
    """A column's name less its unit and anything in brackets: `catch` for `Catch ('000 t)` and `catch_kt`."""
    outside = re.sub(r"[(\[].*?[)\]]", " ", name)
    words = [word for word, _ in _words(outside)]
    for found in _units_in(outside, dimension)[:1]:
        first = found.start - (words[found.start - 1 : found.start] in (["in"], ["en"]))
        words[first : found.end] = []
    return " ".join(words)


Origin = Literal["option", "header", "title", "name"]


@dataclass(frozen=True)
class UnitLabels:
    """The texts that may state the unit of a table's values, from the most trusted to the least."""

    source: str
    headers: tuple[str, ...] = ()  # the column's name, a row or a column of units, the corner cell
    title: str = ""
    name: str = ""  # of the file or the sheet
    title_is_shared: bool = False  # by columns of other quantities
    is_lowestoft: bool = False

    def stated(self, wanted: Unit, also: Sequence[str] = ()) -> tuple[Unit, Origin] | None:
        """The unit and where it is stated. It has the dimension of `wanted`, or one of those in `also`."""
        dimensions = (wanted.dimension, *also)
        remark = ""
        for text in self.headers:
            found = [each.unit for each in _units_in(text, wanted.dimension)]
            fitting = [unit for unit in found if unit.dimension in dimensions]
            if found and (not fitting or any(unit.dimension == "logarithm" for unit in found)):
                raise InputError(
                    f"{self.source}: {quoted(text)} is in {found[0].name}, which cannot be converted to "
                    f"{wanted.name}"
                )
            if (
                fitting
                and fitting[0].dimension != COUNT
                and any(u.dimension == COUNT and u.size > 1 for u in found)
            ):
                raise InputError(f"{self.source}: {quoted(text)} has two units. Write one, such as (1000 t)")
            if fitting and (unit := self._sized(fitting[0], text)):
                return unit, "header"
            if fitting and "(" in text:
                remark = remark or f"{quoted(text)} does not say in what multiple it counts"
            elif not found:
                remark = remark or _unknown_unit(text, r"[^)\]]+")
        sources: tuple[tuple[str, Origin], ...] = ((self.title, "title"), (self.name, "name"))
        for text, origin in sources:
            mentions = _units_in(text, wanted.dimension, is_prose=True)
            matches = [each for each in mentions if each.unit.dimension in dimensions]
            rivals = {each.unit for each in matches if each.is_bracketed == matches[0].is_bracketed}
            if len({unit.size for unit in rivals if not math.isnan(unit.size)}) > 1:
                remark = remark or f"its {origin} names {' and '.join(sorted(unit.name for unit in rivals))}"
            elif unit := next(filter(None, (self._sized(each.unit, text) for each in matches)), None):
                return unit, origin
            elif origin == "title" and not self.title_is_shared and not matches:
                other = mentions and wanted.dimension not in (RATE, SHARE)
                remark = remark or (
                    f"its title says {mentions[0].unit.name}"
                    if other
                    else _unknown_unit(text, "[a-z ]{2,20}")
                )
        if remark:
            warn(f"{self.source}: {remark}, so the values are not converted, and are read as {wanted.name}")
        return None

    def unit(self, wanted: Unit, written_in: str | None = None) -> Unit:
        """The unit to convert from: the user's own, or else the stated one, or else `wanted` itself."""
        if written_in:
            try:
                given = parse_unit(written_in, wanted)
            except ValueError as error:
                raise InputError(f"{self.source}: the unit {error}") from None
            for text in self.headers:
                for found in _units_in(text, wanted.dimension)[:1]:
                    if not (math.isnan(found.unit.size) or math.isclose(found.unit.size, given.size)):
                        warn(f"{self.source}: read as {written_in}, as asked, though it says {quoted(text)}")
            return given
        stated = self.stated(wanted)
        if not stated and self.is_lowestoft and wanted.dimension == COUNT:
            warn(f"{self.source}: states no unit, so it is read as thousands, as is usual in Lowestoft files")
            return _STANDARD["thousands"]
        unit, origin = stated or (wanted, "header")
        if origin != "header" and unit.convert(1, wanted) != 1:
            warn(f"{self.source}: converted from {unit.name} to {wanted.name}, because of its {origin}")
        return unit

    def _sized(self, unit: Unit, text: str) -> Unit | None:
        if math.isnan(unit.size) and unit.dimension == MASS:
            raise InputError(f"{self.source}: {quoted(text)} is in {unit.name}. Write t or million t")
        if unit.name.split()[-1] == "tons" and not re.search("short|long", unit.name):
            warn(
                f"{self.source}: 'tons' are read as metric tonnes. For others, write short tons or long tons"
            )
        return None if math.isnan(unit.size) else unit


def _unknown_unit(text: str, pattern: str) -> str:
    for inside in re.findall(rf"[(\[](?:units? ?: *)?({pattern})[)\]]", text):
        if not _NOT_A_UNIT.search(folded(inside)):
            return f"{quoted(inside.strip())} is not a unit that scomber knows"
    return ""


@dataclass(frozen=True)
class _Mention:
    unit: Unit
    start: int  # in words
    end: int
    is_bracketed: bool


def _words(text: str) -> list[tuple[str, bool]]:
    """The words and punctuation of a label, each with whether it is in brackets."""
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^{power[0].translate(_SUPERSCRIPTS)}", text[:1000])
    text = re.sub(r"(?<![A-Za-z])Mt(?![a-z])", "mtonnes", text)
    text = re.sub("[°º]", " deg ", text).replace("\u2212", "-")
    text = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)).replace("°", " deg ").replace("_", " ")
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    words, depth = [], 0
    for word in re.findall(r"[^\W\d]+|\d+|[()\[\],;:]", text):
        depth = max(depth + (word in "([") - (word in ")]"), 0)
        if word not in "([":
            words.append((word, depth > 0))
    return words


@lru_cache(maxsize=1024)
def _units_in(text: str, dimension: str, is_prose: bool = False) -> tuple[_Mention, ...]:
    """Every unit in a label: those in brackets first, and otherwise the last first."""
    marked = _words(text)
    found = []
    start = 0
    while start < len(marked):
        unit, end = _unit_at(marked, start, dimension)
        if unit:
            mention = _Mention(unit, start, end, is_bracketed=marked[end - 1][1])
            found += [mention] * _is_meant(mention, marked, dimension, is_prose)
        start = max(end, start + 1)
    return tuple(sorted(found, key=lambda each: (not each.is_bracketed, -each.start)))


def _is_meant(mention: _Mention, marked: list[tuple[str, bool]], dimension: str, is_prose: bool) -> bool:
    """Whether words that could spell a unit do so here. Many are also symbols, area codes or ordinary words."""
    words, unit = [word for word, _ in marked], mention.unit
    before, (word, *more), after = (
        words[: mention.start],
        words[mention.start : mention.end],
        words[mention.end :],
    )
    if word == "per" and unit.dimension != SHARE:  # "per year" says nothing about a catch's unit
        return dimension.startswith("per") and (
            unit.dimension == dimension or "per" not in unit.dimension[4:]
        )
    if more:
        return True
    is_last = not after or after[0] in ",;:)]"
    opens_bracket = mention.is_bracketed and not (before and marked[mention.start - 1][1])
    is_introduced = opens_bracket or before[-1:] in (["in"], ["en"], [":"])
    if word in ("fish", "ind"):
        return is_introduced and is_last
    if word.isdigit():
        return mention.is_bracketed or not is_prose
    if len(word) == 1 and unit.dimension != dimension and len("".join(before)) <= 1:
        return False  # T for temperature, or N_t
    if len(word) <= 2 and word not in ("kg", "kt", "lb", "cm"):
        return (is_introduced and (is_last or len(word) == 2)) or (
            not is_prose and (is_last or word in ("mt", "mm"))
        )
    if unit.dimension == COUNT and math.isnan(unit.size):
        return is_last or is_introduced
    return not (is_prose and word == "log")


def _unit_at(marked: list[tuple[str, bool]], start: int, dimension: str) -> tuple[Unit | None, int]:
    """The unit that starts at this word, as in "thousands of tonnes per year", and where it ends."""
    words = [word for word, _ in marked]
    opens_bracket = marked[start][1] and (start == 0 or not marked[start - 1][1])
    above, end = _product(words, start, _SYMBOLS.get(dimension, {}), small_numbers=opens_bracket)
    if words[end : end + 1] != ["per"] or end + 1 == len(words):
        return above, end
    limit = next((n for n in range(end + 2, len(words)) if marked[n][1] != marked[end + 1][1]), len(words))
    below, after = _product(words[:limit], end + 1, _DIVISORS, small_numbers=True)
    if not below:
        below, after = Unit(words[end + 1], f"{words[end + 1]} per", 1), end + 2
    if above and (below.name in ("year", "ones", "age") or below.dimension.split()[0] in ("age", "zone")):
        return above, after  # a series has one value a year, and a weight is that of one fish
    above = above or Unit("", COUNT, math.nan)
    kind = f"{'' if above.dimension == COUNT else above.dimension} per {below.dimension}".strip()
    size = (1 if math.isnan(above.size) else above.size) / below.size
    return Unit(f"{above.name} per {below.name}".strip(), kind, size), after


def _product(
    words: list[str], start: int, symbols: dict[str, Unit], small_numbers: bool
) -> tuple[Unit | None, int]:
    """Multiples and a unit, in either order."""
    parts = list(_parts(words, start, symbols, small_numbers))
    if not parts:
        return None, start
    multiple = math.prod(unit.size for unit, _ in parts if unit.dimension == COUNT and unit.size > 1)
    measured = [unit for unit, _ in parts if unit.dimension != COUNT]
    if multiple == 1:
        return (measured or sorted((unit for unit, _ in parts), key=lambda unit: unit.size == 1))[-1], parts[
            -1
        ][1]
    named = next((unit.name for unit in _MULTIPLES.values() if unit.size == multiple), f"{multiple:,.0f}s")
    if not measured:
        return Unit(named, COUNT, multiple), parts[-1][1]
    unit = measured[-1]
    return replace(unit, name=f"{named} of {unit.name}", size=multiple * unit.size), parts[-1][1]


def _parts(
    words: list[str], at: int, symbols: dict[str, Unit], small_numbers: bool
) -> Iterator[tuple[Unit, int]]:
    start = at
    while at < len(words):
        if (
            at > start
            and words[at] in ("of", "de", "d", "x", "in")
            and at + 1 < len(words)
            and words[at + 1] != ")"
        ):
            at += 1
        for length in (3, 2, 1):
            spelling = " ".join(words[at : at + length])
            unit = _UNITS.get(spelling) or _MULTIPLES.get(spelling) or symbols.get(spelling)
            if re.fullmatch("10{1,12}" if small_numbers and at == start else "10{3,12}", spelling):
                unit = Unit(spelling, COUNT, float(spelling))
            if unit and at + length <= len(words):
                at += length
                yield unit, at
                break
        else:
            return
