"""One writer to a folder at a time. The lock is the operating system's, so it ends with its process."""

import errno
import os
import stat
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from abm.errors import InputError, ScomberWarning
from abm.output.disk import naming_the_file

LOCK_FILE = ".lock"


@contextmanager
def locked(folder: Path, kind: str) -> Iterator[None]:
    """Be the only writer to the folder of a `run`, a `study` or the like. Raises `InputError` if it has another."""
    path = folder / LOCK_FILE
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(path.lstat().st_mode):  # opening a link would create the file that it names
            path.unlink()
    with naming_the_file(path):
        handle = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
    try:
        try:
            _lock(handle)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InputError(
                    f"{folder}: another {kind} is writing to it. Wait for that to end, or give --out another folder."
                ) from None
            warnings.warn(
                f"{folder}: this disk does not support file locks ({error.strerror}), so scomber cannot keep a "
                f"second {kind} out of the folder. The results are safe if only one command writes to it at a time.",
                ScomberWarning,
                stacklevel=1,
            )
        yield
    finally:
        os.close(handle)


def _lock(handle: int) -> None:
    """Called directly, because locking libraries report a disk that has no locks as a lock that is held."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
