"""The memory that this process may use: the machine's, or less in a container or a batch job."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

# By the type of file system: control groups of version 1, and of version 2.
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


def machine_memory(process: Path = Path("/proc/self")) -> float:
    """The machine's memory in bytes, or the lowest limit of the process's control group and those that enclose it."""
    limits = [int(psutil.virtual_memory().total)]
    with suppress(OSError, ValueError):  # not Linux
        for path in _limit_files(process):
            with suppress(OSError, ValueError):  # the file is absent, or says "max"
                limits.append(int(path.read_text()))
    return min(limits)


def _limit_files(process: Path) -> Iterator[Path]:
    """See cgroups(7) and proc_pid_mountinfo(5). A container may mount its own group as the root of the hierarchy."""
    groups = {}
    for line in (process / "cgroup").read_text(errors="replace").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(name)
    for line in (process / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, file_system = line.partition(" - ")
        if (kind := file_system.partition(" ")[0]) in groups:
            root, mount_point = (field.replace("\\040", " ") for field in mount.split()[3:5])
            group = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else PurePosixPath()
            for level in group, *group.parents:
                yield Path(mount_point, level, _LIMIT_FILES[kind])
