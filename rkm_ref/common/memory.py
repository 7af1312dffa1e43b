"""Refusing at once what the machine's memory cannot hold."""

import sys
from contextlib import suppress
from pathlib import Path

_ALWAYS_FITS = 2**28  # bytes; below this, asking costs more than the work
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """The bytes that this process can still get: what is free, within the limits on its container and on itself."""
    import psutil

    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available + psutil.swap_memory().free]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no such file, or the word "max"
            limits.append(int(Path(file).read_text()) - used.rss)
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
