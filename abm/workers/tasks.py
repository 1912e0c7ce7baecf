"""A task as bytes: it takes users' laws to a worker, and brings its result or failure, and its warnings, back."""

import io
import pickle
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any

import cloudpickle

from abm.errors import InputError, ScomberWarning

_INSTALLED = ("abm", "analysis", "scomber")  # every worker has these
_this_thread = threading.local()


class TaskFailed(Exception):
    """Stands in for the result of a task that raised, or whose worker kept dying.

    `bad_input` says that it raised `InputError`, and `details` holds the traceback.
    """

    def __init__(self, message: str, bad_input: bool = False, details: str = "") -> None:
        super().__init__(message)
        self.bad_input, self.details = bad_input, details


def attempt(function: Callable[[Any], Any], task: Any) -> Any:
    """`function(task)`, or a `TaskFailed` if that raises."""
    try:
        return function(task)
    except Exception as error:
        return _failure(error)


def pack(function: Callable[[Any], Any], task: Any) -> bytes:
    """Users' laws go by value, even from a module of their own, because a worker may not see their files."""
    from abm.parameters.registry import LAWS

    laws = [
        (kind, name, law)
        for kind, named in LAWS.items()
        for name, law in named.items()
        if not law.__module__.startswith("abm.")
    ]
    module_names = {law.__module__ for *_, law in laws if law.__module__.split(".")[0] not in _INSTALLED}
    modules = [
        sys.modules[name]
        for name in (module_names & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value()
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        packed = io.BytesIO()
        pickle.dump(_version(), packed)  # apart, as another release may fail to load the rest
        cloudpickle.dump((laws, function, task), packed)
        return packed.getvalue()
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"The work cannot be sent to other processes ({error}). If a law of yours holds an open file or a "
            "connection, open it inside the law's method, or use --workers 1."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def perform(packed: bytes) -> bytes:
    """On a worker: run a packed task, and pack its result or failure with its warnings."""
    _collect_warnings()
    raised: dict[tuple[str, type[Warning]], None] = {}
    _this_thread.warnings = raised
    try:
        answer: bytes = cloudpickle.dumps((_result_of(packed), list(raised)))
    except Exception as error:
        answer = cloudpickle.dumps((_failure(error), list(raised)))
    del _this_thread.warnings
    return answer


def unpack(answer: bytes) -> Any:
    """The result that `perform` packed. Its warnings are raised again here."""
    result, raised = pickle.loads(answer)
    for message, category in raised:
        warnings.warn(message, category, stacklevel=1)
    return result


def _result_of(packed: bytes) -> Any:
    from abm.parameters.registry import LAWS

    stream = io.BytesIO(packed)
    if (sender := pickle.load(stream)) != _version():
        raise InputError(f"A worker has scomber {_version()}, not {sender}. Install the same release on all.")
    laws, function, task = pickle.load(stream)
    for kind, name, law in laws:
        LAWS.setdefault(kind, {})[name] = law
    return function(task)


def _failure(error: Exception) -> TaskFailed:
    bad_input = isinstance(error, InputError)
    place = traceback.extract_tb(error.__traceback__)[-1]
    message = (
        str(error) if bad_input else f"{type(error).__name__}: {error} ({place.filename}:{place.lineno})"
    )
    failure = TaskFailed(message, bad_input, "".join(traceback.format_exception(error)))
    failure.__cause__ = error  # pickling drops this, so it is there only for a task done in this process
    return failure


@cache
def _version() -> str:
    return version("scomber")


@cache
def _collect_warnings() -> None:
    """`catch_warnings` would mix up the tasks of a Dask worker that has several threads."""
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if hasattr(_this_thread, "warnings"):
            _this_thread.warnings[str(message), category] = None
        else:
            show(message, category, *place, **more)

    warnings.showwarning = keep
    warnings.simplefilter("always", ScomberWarning)
