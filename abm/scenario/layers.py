"""Laying one set of keys over another, for `extends` and for overrides."""

from abm.errors import InputError
from abm.parameters.registry import LAWS, shared_keys
from abm.parameters.section import suggest
from abm.parameters.yaml_file import Placed
from abm.processes.seasonal_growth import SeasonalGrowth

_BY_SEASON = ("temperature_c", "food")
_REPLACED_WHOLE = ("start", "to", *_BY_SEASON)  # shares sum to 1, and dates belong to one curve
_SERIES_OPTIONS = ("interpolate", "unit")
_LISTS_BY_NAME = ("predators", "fleets")
_OPEN_ENDED = ("zones", "contingents")


def merge(base: Placed | None, top: Placed, name: str = "") -> Placed:
    """Mappings merge key by key and `null` removes a key; anything else, series included, is replaced."""
    if not isinstance(top.value, dict):
        return top
    kept = dict(base.value) if base and _merges(base, top, name) else {}
    if "law" in kept and "law" in top.value and kept["law"].value != top.value["law"].value:
        lasting = _lasting_keys(name, kept["law"].value, top.value["law"].value)
        kept = {key: kept[key] for key in kept if key in lasting}
    if name in _OPEN_ENDED and set(kept) == {"all"} and "all" not in top.value:
        kept = {}  # the stand-in for an undivided sea or stock
    for key, item in top.value.items():
        if item.value is None and key in kept:
            del kept[key]
        elif item.value is None and name in _LISTS_BY_NAME:
            raise InputError(
                f"{item.place}: {name}.{key}: is not there to be removed. {suggest(key, map(str, kept))}"
            )
        else:
            kept[key] = merge(kept.get(key), item, str(key)) if key in kept else item
    return Placed(kept, top.place)


def _lasting_keys(kind: str, *law_names: object) -> set[str]:
    """The keys that survive a change of law. A user's variant of seasonal growth keeps that law's parameters."""
    laws = [LAWS.get(kind, {}).get(str(name)) for name in law_names]
    if all(law and issubclass(law, SeasonalGrowth) for law in laws):
        return set(SeasonalGrowth.model_fields) - {"law"}
    return shared_keys(kind)


def without_zone_values(base: Placed, top: dict[str, Placed]) -> Placed:
    """The base without the zones' own temperature or food, where the top layer gives one table for all zones."""
    shared, zones = top.get("environment"), base.value.get("zones")
    if not (shared and zones and isinstance(shared.value, dict) and isinstance(zones.value, dict)):
        return base
    given = [name for name in _BY_SEASON if name in shared.value and shared.value[name].value is not None]
    kept = {
        name: Placed({key: item for key, item in zone.value.items() if key not in given}, zone.place)
        if isinstance(zone.value, dict)
        else zone
        for name, zone in zones.value.items()
    }
    return Placed(base.value | {"zones": Placed(kept, zones.place)}, base.place)


def _merges(base: Placed, top: Placed, name: str) -> bool:
    if (
        not isinstance(base.value, dict)
        or name in _REPLACED_WHOLE
        or (name in _LISTS_BY_NAME and not top.value)
    ):
        return False
    if top.value and set(top.value) <= set(_SERIES_OPTIONS):
        return True  # options alone apply to the series below
    entries = [[str(key) for key in keys if key not in _SERIES_OPTIONS] for keys in (base.value, top.value)]
    is_series = any("file" in keys or (keys and all(map(str.isdigit, keys))) for keys in entries)
    return name in _OPEN_ENDED or not is_series


def override(base: Placed, dotted: str, value: Placed) -> Placed:
    """Set the key at a path such as `fleets.all.harvest.f_per_year`; a number picks from a list, counting from 0."""

    def set_in(holder: Placed, path: list[str], name: str) -> Placed:
        step, *rest = path
        if isinstance(holder.value, list):
            if not (step.isdecimal() and int(step) < len(holder.value)):
                raise InputError(
                    f"{value.place}: {name} is a list. Follow it with 0 to {len(holder.value) - 1}."
                )
            items = list(holder.value)
            items[int(step)] = set_in(items[int(step)], rest, name) if rest else value
            return Placed(items, holder.place)
        keys = dict(holder.value) if isinstance(holder.value, dict) else {}
        found = next((key for key in keys if str(key) == step), step)
        if rest:
            keys[found] = set_in(keys.get(found, Placed({}, value.place)), rest, step)
        elif (
            step.isdecimal() or "file" in (step, *keys) or name in _REPLACED_WHOLE
        ):  # one entry of what merges replace whole
            keys[found] = value
        else:
            keys = merge(Placed(keys, holder.place), Placed({found: value}, holder.place), name).value
        return Placed(keys, holder.place)

    path = dotted.split(".")
    if path[0] == "environment":
        base = without_zone_values(base, set_in(Placed({}, value.place), path[:2], "").value)
    return set_in(base, path, "")
