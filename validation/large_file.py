"""The peak memory of `rkm estimate` on a recording that is far larger than it.

    python -m validation.large_file [--gigabytes 4] [--folder DIR] [--workers COUNT] [--delay SAMPLES]

Writes a complex128 response of that size and a parallel excitation as large, both NPY, for M = 1024 and N = 4. Runs the
command as a child process, checks its Ĥ and Φ̂ against the simulated system, and deletes the files. The figure is the
child's peak resident set, which counts mapped pages too. With --delay, the response begins with that much silence,
which the command has to find. Needs Linux or macOS.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from rkm_ref import Result

M, N, BLOCK = 1024, 4, 64
SIGMA = 0.01
H = np.fft.fft([1, 0.5j, -0.25], M)
LIMIT_MB = 400


def write_recording(folder: Path, records: int, delay: int) -> None:
    """Block by block: on Linux, a child's peak starts from what its parent holds."""
    rng = np.random.default_rng(0)
    with open(folder / "v.npy", "wb") as v_file, open(folder / "y.npy", "wb") as y_file:
        for file, silence in ((v_file, 0), (y_file, delay)):
            header = {"descr": "<c16", "fortran_order": False, "shape": (silence + records * N * M,)}
            np.lib.format.write_array_header_1_0(file, header)
            np.zeros(silence, complex).tofile(file)
        for _ in range(records // BLOCK):
            v = rng.standard_normal((BLOCK, 2 * M)).view(complex)
            noise = rng.standard_normal((BLOCK, 2 * N * M)).view(complex) * SIGMA / np.sqrt(2)
            np.tile(v, N).tofile(v_file)
            (np.tile(np.fft.ifft(np.fft.fft(v) * H), N) + noise).tofile(y_file)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--gigabytes", type=float, default=4)
    parser.add_argument("--folder", help="where to write the files; it needs room for twice the size")
    parser.add_argument("--workers")
    parser.add_argument("--delay", type=int, default=0)
    arguments = parser.parse_args()
    records = BLOCK * max(1, round(arguments.gigabytes * 2**30 / (16 * N * M * BLOCK)))
    with tempfile.TemporaryDirectory(dir=arguments.folder) as name:
        folder = Path(name)
        write_recording(folder, records, arguments.delay)
        command = [sys.executable, "-m", "rkm_ref", "estimate", "v.npy", "y.npy", "--M", str(M), "--save", "r.npz"]
        command += ["--workers", arguments.workers] if arguments.workers else []
        command += ["--delay", "auto"] if arguments.delay else []
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        result, size = Result.load(folder / "r.npz"), (folder / "y.npy").stat().st_size
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    assert result.H is not None
    # The first averages M exponential variables, so its standard error is 3 %. The second is far more precise.
    H_error = np.mean(abs(result.H.value[:, 0] - H) ** 2 / result.H.var[:, 0])
    noise = result.Phi.value.real.mean() / SIGMA**2
    print(f"response and excitation of {size / 1e9:.2f} GB each, L = {result.L}")
    print(f"peak resident memory {peak:.0f} MB (limit {LIMIT_MB}), CPU time {usage.ru_utime + usage.ru_stime:.1f} s")
    print(f"squared error of H over its variance {H_error:.3f}, mean Phi over the true one {noise:.4f}")
    return int(not (peak < LIMIT_MB and records == result.L and abs(H_error - 1) < 0.15 and abs(noise - 1) < 0.02))


if __name__ == "__main__":
    sys.exit(main())
