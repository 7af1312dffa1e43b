"""How long `rkm validate` takes, in units of a run of vector set 1 on the same machine.

    python -m validation.kit_speed

Run it on a quiet machine. It keeps to two cores where the system allows that, and uses a cache of its own.
"""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from validation import peers

ONE_SIZE = ["--M", "48000", "--N", "1", "--L", "5", "--real"]
# Adds the seconds that a program takes to a file.
TIMED = 'start=$(date +%s.%N); "$1" "$2"; status=$?; echo "$start $(date +%s.%N)" >> "$0"; exit $status'


def timed(cache: Path, *arguments: str | Path) -> tuple[float, float]:
    """The seconds of one run that must succeed: on the clock, and of all its processes."""
    command = [sys.executable, "-c", "from rkm_ref.cli.main import main; raise SystemExit(main())", "validate"]
    before, start = os.times(), time.perf_counter()
    environment = os.environ | {"RKM_CACHE_DIR": str(cache)}
    subprocess.run([*command, *arguments], env=environment, check=True, stdout=subprocess.DEVNULL)
    seconds, after = time.perf_counter() - start, os.times()
    return seconds, after.children_user + after.children_system - before.children_user - before.children_system


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        cache, log = scratch / "cache", scratch / "seconds"
        unit = min(timed(cache, "--vector-set", "1") for _ in range(2))

        def show(label: str, seconds: tuple[float, float], own: float = 0.0) -> None:
            print(f"{label:44}{seconds[0] - own:8.1f}{(seconds[0] - own) / unit[0]:8.1f}{seconds[1]:8.1f}", flush=True)

        print(f"{'run':44}{'seconds':>8}{'units':>8}{'CPU s':>8}")
        show("--vector-set 1", unit)
        show("the default cases, the first time", timed(cache))
        show("the same again", timed(cache))
        kept = megabytes(cache)
        if not peers.missing("C"):
            command = shlex.join(["sh", "-c", TIMED, str(log), peers.compiled(scratch)])
            timed(cache, "--command", command)
            log.unlink()
            seconds = timed(cache, "--command", command)
            own = sum(float(end) - float(start) for start, end in map(str.split, log.read_text().splitlines()))
            show(f"the C template again, less its own {own:.1f} s", seconds, own)
        show(f"{' '.join(ONE_SIZE)}, the first time", timed(cache, *ONE_SIZE))
        show("--export", timed(cache, "--export", scratch / "export"))
        print(f"The export has {megabytes(scratch / 'export'):.0f} MB, and the default cases' cache {kept:.0f} MB.")


if __name__ == "__main__":
    main()
