"""The time that `rkm estimate --drift auto` takes, as a multiple of the plain command's, for two lengths.

    python -m validation.recordings.speed

The audio is 48 kHz and 24 bits, with M = 4096, N = 4 and E = 2048. The plain command gets the same recording without
the drift of 25 ppm. Each is the best of three runs in a process of its own. Fails if 23 s take over 3 times as long as
the plain command, or if four times the length takes over 4 times as long.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import butter, sosfilt

from rkm_ref import excitation
from rkm_ref.common.tables import format_table
from rkm_ref.io import open_recording

M, N, E, FS, PPM = 4096, 4, 2048, 48000, 25


def record(folder: Path, L: int) -> None:
    periods = excitation.generate("multisine", L, M, real=True, bins=range(2, 1700), rms=0.1, seed=0)
    played = excitation.periodic_extension(periods, N * M, E).ravel()
    heard = np.pad(sosfilt(butter(2, 0.6, output="sos"), played), (0, 2 * M))
    with open_recording(None, heard, M, M, drift=1e6 / (1 + 1e-6 * PPM) - 1e6) as recording:
        drifting = recording.read()[1].ravel()
    noise = 1e-4 * np.random.default_rng(0).normal(size=len(played))
    for name, signal in {"played": played, "plain": heard, "drifting": drifting}.items():
        soundfile.write(folder / f"{name}.wav", signal[: len(played)] + noise * (name != "played"), FS, "PCM_24")


def seconds(folder: Path, name: str, options: str, cpu: bool, runs: int) -> float:
    def clock() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) if cpu else time.perf_counter()

    files, times = [str(folder / f"{stem}.wav") for stem in ("played", name)], []
    for _ in range(runs):
        start = clock()
        command = [sys.executable, "-m", "rkm_ref", "estimate", *files, *f"--M {M} --settle {E} {options}".split()]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        times.append(clock() - start)
        if done.stderr:
            sys.exit(f"{name}.wav drew a message: {done.stderr}")
    return min(times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, for a machine that is not quiet")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    rows, times = [["audio", "plain", "--drift auto", "ratio"]], []
    for L in (60, 240):
        with tempfile.TemporaryDirectory() as name:
            record(Path(name), L)
            plain, drift = (
                seconds(Path(name), file, f"--band 50 19000 {options}", arguments.cpu, arguments.runs)
                for file, options in (("plain", ""), ("drifting", "--drift auto"))
            )
        times.append((plain, drift))
        rows.append([f"{L * (E + N * M) / FS:.0f} s", f"{plain:.2f} s", f"{drift:.2f} s", f"{drift / plain:.1f}"])
    print(format_table(rows))
    return int(times[0][1] > 3 * times[0][0] or times[1][1] > 4 * times[0][1])


if __name__ == "__main__":
    sys.exit(main())
