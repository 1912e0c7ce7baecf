"""Compiling with Numba, and keeping the result on disk where that is possible."""

import warnings
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

from abm.errors import ScomberWarning

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered, which vectorises them; NaN and infinity keep their meaning.
# No function is called from C, and a wrapper for that would hold a second copy to compile.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that Python calls."""
    # Numba notices changes to the function's own file alone, so the cache's name records those to the others.
    function.__qualname__ += f"_{_checksum_of_inlined_code():08x}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the installation nor the home folder can be written to
        _warn_of_no_cache()
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For a function that compiled code calls. It must allocate nothing."""
    # Counting references to its arrays would cost more than the work on a few agents.
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


@cache
def _checksum_of_inlined_code() -> int:
    engine = Path(__file__).parent
    processes = [engine.parent / "processes" / name for name in ("migration.py", "seasonal_growth.py")]
    return zlib.crc32(
        b"".join(path.read_bytes() for path in [*sorted(engine.glob("kernel/*.py")), *processes])
    )


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "There is no writable folder for compiled code, so it is compiled again in every run. To keep it, set the "
        "environment variable NUMBA_CACHE_DIR to a folder that you can write to.",
        ScomberWarning,
        stacklevel=1,
    )
