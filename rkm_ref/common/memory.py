"""Refusing at once what the machine's memory cannot hold."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_ALWAYS_FITS = 2**28  # bytes; below this, asking costs more than the work
# By the type of a cgroup's file system (v2, v1): the files of its limit and its use, and the prefix in memory.stat.
_CGROUP_FILES = {
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def _own_cgroups(process: Path) -> Iterator[tuple[Path, str]]:
    """The folder and type of each cgroup that limits the process: its own, and all that can be seen above it."""
    paths = {}
    for line in (process / "cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in (process / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, system = line.partition(" - ")
        kind = system.partition(" ")[0]
        if kind in paths:
            root, folder = (Path(field.replace("\\040", " ")) for field in mount.split()[3:5])
            # A container mounts only its own part of the tree.
            inside = paths[kind].relative_to(root) if paths[kind].is_relative_to(root) else Path()
            for group in (inside, *inside.parents):
                yield folder / group, kind


def _free_in_cgroups(own_use: int, process: Path = Path("/proc/self")) -> Iterator[int]:
    """The bytes left under each limit. Other processes of a group count, but not its file cache, which gives way."""
    with suppress(OSError, ValueError):  # a system without cgroups
        for folder, kind in _own_cgroups(process):
            limit_file, use_file, prefix = _CGROUP_FILES[kind]
            used = own_use
            with suppress(OSError, ValueError):
                stat = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                cache = sum(int(stat.get(prefix + key, 0)) for key in ("active_file", "inactive_file"))
                used = int((folder / use_file).read_text()) - cache
            with suppress(OSError, ValueError):  # no such file, or the word "max"
                yield int((folder / limit_file).read_text()) - used


def available_memory() -> int:
    """The bytes that this process can still get: what is free, within the limits on its cgroups and on itself."""
    import psutil

    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available + psutil.swap_memory().free]
    limits += _free_in_cgroups(used.rss)
    if sys.platform == "linux":
        address_space, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - used.vms)
    return max(0, min(limits))


def check_memory(need: int, work: str, remedy: str) -> None:
    """Raise a ValueError if `work` needs more bytes than there are."""
    if need > _ALWAYS_FITS and need > (available := available_memory()):
        raise ValueError(
            f"{work} needs about {need / 1e9:.3g} GB of memory, but only {available / 1e9:.3g} GB are free. {remedy}"
        )
