"""Users' own laws, and joining a scenario's parameters to their equations."""

import inspect
import runpy
import traceback
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from abm.errors import InputError
from abm.laws import cod  # noqa: F401 (`with_equations` finds its law)
from abm.laws.growth import GrowthLaw
from abm.laws.harvest import HarvestLaw
from abm.laws.inputs import Floats
from abm.laws.maturity import MaturityLaw
from abm.laws.predation import PredationLaw, PredatorStockLaw
from abm.laws.recruitment import RecruitmentLaw
from abm.laws.selectivity import SelectivityLaw
from abm.laws.temperature import TemperatureLaw
from abm.parameters.registry import LAWS, Law

SomeLaw = TypeVar("SomeLaw", bound=Law)
_KINDS = (
    GrowthLaw,
    MaturityLaw,
    RecruitmentLaw,
    TemperatureLaw,
    SelectivityLaw,
    PredationLaw,
    PredatorStockLaw,
    HarvestLaw,
)


def register_law(law: type[SomeLaw]) -> type[SomeLaw]:
    """Class decorator: check a law of your own, and let scenarios name it by its `law` field's default."""
    kind = next((kind for kind in _KINDS if isinstance(law, type) and issubclass(law, kind)), None)
    if kind is None:
        raise InputError(
            f"{law!r} is not a law. Subclass one of: {', '.join(kind.__name__ for kind in _KINDS)}."
        )
    name = law.model_fields["law"].default
    if not isinstance(name, str):
        raise InputError(f'{law.__name__} has no name. Add the field: law: str = "my_name"')
    taken = LAWS.get(law.kind, {}).get(name)
    if taken and not issubclass(taken, kind):
        raise InputError(f"{law.__name__}: '{name}' is a bundled {law.kind} law. Choose another name.")
    if law.__abstractmethods__:
        raise InputError(f"{law.__name__} lacks {', '.join(sorted(law.__abstractmethods__))}. Define it.")
    methods = [
        method for method, value in vars(kind).items() if inspect.isfunction(value) and method[0] != "_"
    ]
    if all(getattr(law, method) is getattr(kind, method) for method in methods):
        raise InputError(f"{law.__name__} defines none of {', '.join(methods)}. Check the spelling.")
    for method in methods:
        wanted = list(inspect.signature(getattr(kind, method)).parameters)
        try:
            inspect.signature(getattr(law, method)).bind(*wanted)
        except TypeError:
            raise InputError(f"{law.__name__}.{method} must take ({', '.join(wanted)}).") from None
    LAWS.setdefault(law.kind, {})[name] = law
    return law


def run_law_file(path: Path) -> None:
    """Run a Python file that registers laws. Only the command line asks for this; a scenario never can."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. --laws takes a Python file that registers your laws.")
    try:
        runpy.run_path(str(path))
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        raise InputError(
            f"{path}{f':{lines[-1]}' if lines else ''}: {type(error).__name__}: {error}"
        ) from None


def with_equations(parameters: Law, kind: type[Any]) -> Any:
    """A user's law has its own equations. A bundled one gets those of its subclass in this package."""
    if isinstance(parameters, kind):
        return parameters
    law = next(law for law in type(parameters).__subclasses__() if issubclass(law, kind))
    return law.model_construct(**dict(parameters))


def checked(answer: Any, law: Law, year: int, size: int | None = None, most: float = 1e100) -> Floats:
    """A law's answer as floats, `size` of them if given. A wrong one stops the run before it can spread."""
    if isinstance(answer, float) and 0 <= answer <= most:  # the usual case, many times a year
        return np.full(() if size is None else size, answer)
    try:
        values = np.asarray(answer, dtype=float)
        if values.shape != (() if size is None else (size,)):
            values = np.broadcast_to(values, () if size is None else size)
    except (TypeError, ValueError):
        wanted = "one number" if size is None else f"one number or {size}"
        raise InputError(
            f"In {year} the {law.kind} law '{law.law}' did not give {wanted}. Check its result."
        ) from None
    if not (values.min() >= 0 and values.max() <= most):  # false for NaN too
        wrong = values[~((values >= 0) & (values <= most))].flat[0]
        raise InputError(
            f"In {year} the {law.kind} law '{law.law}' gave {wrong:g}, outside 0 to {most:g}. Check its parameters."
        )
    return values
