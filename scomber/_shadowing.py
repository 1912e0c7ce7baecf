"""`abm` and `analysis` are common names for a user's own files, which Python would import in the place of ours."""

import importlib.util
import sys
from pathlib import Path

_INSTALLED_IN = Path(__file__).resolve().parents[1]


def check_not_shadowed() -> None:
    """Raise ImportError, naming the file, if `abm` or `analysis` would not be scomber's own."""
    for name in ("abm", "analysis"):
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            spec = importlib.util.find_spec(name)
            origin = spec.origin if spec else None
        if origin and Path(origin).resolve() != (_INSTALLED_IN / name / "__init__.py").resolve():
            theirs = Path(origin).parent if Path(origin).stem == "__init__" else Path(origin)
            raise ImportError(
                f"{theirs} hides scomber's own package `{name}`, because Python finds it first. "
                f"Rename it, for example to my_{theirs.name}, and start Python again.",
                name=name,
            )
