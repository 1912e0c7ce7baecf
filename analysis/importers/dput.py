"""The text that R's `dput` and ADMB2R write: nested lists of vectors and matrices. No code is run."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.readers.text import quoted, read_text

# The third form is a C library's spelling of NaN or infinity.
_TOKEN = re.compile(
    r""""(?:[^"\\]|\\.)*"|`[^`]*`|-?(?:1\.\#\w+(?:[+-]\d+)?|nan\(\w*\))|\#.*|<-|[(),=]|[^\s(),=<"`]+|\S"""
)
_MAX_DEPTH = 30
_MAX_RANGE = 10_000


def read_dput(path: Path) -> Any:
    """A named list becomes a dict, a vector a list, and a matrix an array. Other attributes are dropped."""
    return _Parser(path).document()


class _Parser:
    def __init__(self, path: Path) -> None:
        self._path, self._text = path, read_text(path)
        self._tokens = [token for token in _TOKEN.finditer(self._text) if not token[0].startswith("#")]
        self._at = 0

    def document(self) -> Any:
        if self._peek(1) == "<-":
            self._at = 2
        return self._value(0)

    def _value(self, depth: int) -> Any:
        token = self._take()
        if token in ("(", ")", ",", "=") or depth > _MAX_DEPTH:
            raise self._error(f"{quoted(token)} is out of place")
        if self._peek() != "(":
            return _atom(token)
        self._take()
        arguments: list[tuple[str, Any]] = []
        while self._peek() != ")":
            name = ""
            if self._peek(1) == "=":
                name = self._take().strip('"`')
                self._take()
            arguments.append((name, self._value(depth + 1)))
            if self._peek() != ")" and (separator := self._take()) != ",":
                raise self._error(f"a comma is missing before {quoted(separator)}")
        self._take()
        if token == "structure" and arguments:
            return self._structure(arguments[0][1], dict(arguments[1:]))
        if token == "list" and all(name for name, _ in arguments):
            return dict(arguments)
        return [value for _, value in arguments]

    def _structure(self, content: Any, attributes: dict[str, Any]) -> Any:
        shape = attributes.get(".Dim") or attributes.get("dim")
        names = attributes.get(".Names") or attributes.get("names")
        if not shape:
            is_named = isinstance(names, list) and isinstance(content, list) and len(names) == len(content)
            return dict(zip(map(str, names or []), content, strict=True)) if is_named else content
        try:
            values = [value if isinstance(value, float) else math.nan for value in np.ravel(content).tolist()]
            return np.reshape(values, [int(size) for size in np.ravel(shape)], order="F")
        except (ValueError, TypeError, OverflowError):
            raise self._error(
                "the matrix that ends here has more or fewer values than its dimensions"
            ) from None

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead][0] if self._at + ahead < len(self._tokens) else ""

    def _take(self) -> str:
        if not (token := self._peek()):
            raise InputError(f"{self._path}: ends before its last bracket closes, so it has been cut short")
        self._at += 1
        return token

    def _error(self, cause: str) -> InputError:
        line = self._text.count("\n", 0, self._tokens[self._at - 1].start()) + 1
        return InputError(f"{self._path}, line {line}: {cause}")


def _atom(token: str) -> Any:
    if token == "NULL" or token.startswith('"'):
        return None if token == "NULL" else token[1:-1]
    if (span := re.fullmatch(r"(\d{1,9}):(\d{1,9})", token)) and abs(
        int(span[2]) - int(span[1])
    ) < _MAX_RANGE:
        step = 1 if int(span[2]) >= int(span[1]) else -1
        return [float(value) for value in range(int(span[1]), int(span[2]) + step, step)]
    try:
        value = float(token.removesuffix("L"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
