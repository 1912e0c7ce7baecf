"""Whether the work in a folder is the same as that asked for, so that `--resume` never mixes results."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from abm.errors import InputError, ScomberWarning
from abm.output.record import Record

Differences = dict[str, tuple[Any, Any]]  # by key: the recorded value, and the present one

_RELEASES_WITH_THE_SAME_NUMBERS = ("0.1.0",)  # the tests resume their checkpoints


def differences_from(folder: Path, record: Record, identity: Mapping[str, Any]) -> Differences:
    """Where `identity` differs from the record. Keys that format 1 did not record give a warning instead."""
    differences = {key: (record.get(key), now) for key, now in identity.items() if record.get(key) != now}
    unrecorded = [key for key in differences if key not in record and record["format"] == 1]
    if unrecorded and len(unrecorded) == len(differences):
        warnings.warn(
            f"{folder}: was begun by a release that did not record the {_in_words(unrecorded)}, so a change there "
            "cannot be detected. If you made one, start again with --overwrite.",
            ScomberWarning,
            stacklevel=1,
        )
    return {key: values for key, values in differences.items() if key not in unrecorded}


def refusal(folder: Path, kind: str, differences: Differences, stored_scenario: Path) -> InputError:
    """The error that says why the folder cannot be resumed."""
    changes = [
        f"{key} was {was!r} and is now {now!r}"
        if len(f"{was}{now}") <= 60
        else f"the {_in_words([key])} has changed"
        for key, (was, now) in differences.items()
    ]
    message = (
        f"{folder}: holds a different {kind}, so this one cannot resume it: {'; '.join(changes)}. "
        "Repeat the first command with --resume, or start again with --overwrite in the place of --resume."
    )
    if kind == "run" and "scenario_sha256" in differences and stored_scenario.is_file():
        message += f" To finish the run as it began, give {stored_scenario} as the scenario."
    return InputError(message)


def check_versions(folder: Path, then: Mapping[str, str], now: Mapping[str, str]) -> None:
    """Refuse checkpoints from a release of scomber that may give other numbers, and warn of other libraries."""
    if then["scomber"] not in (now["scomber"], *_RELEASES_WITH_THE_SAME_NUMBERS):
        raise InputError(
            f"{folder}: was begun by scomber {then['scomber']}, and this is {now['scomber']}. "
            "Resume it with that release, or start again with --overwrite in the place of --resume."
        )
    if changed := [name for name in now if name != "scomber" and then.get(name) != now[name]]:
        warnings.warn(
            f"{folder}: was begun with another release of {', '.join(changed)}, "
            "so the results may differ from those of an uninterrupted run.",
            ScomberWarning,
            stacklevel=1,
        )


def _in_words(keys: Iterable[str]) -> str:
    return " or ".join(key.removesuffix("_sha256").replace("_", " ") for key in keys)
