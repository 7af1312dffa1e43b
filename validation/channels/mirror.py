"""Redraw docs/img/mirror.png, and compare with best-linear-approximation, on a fine steering mirror.

    python -m validation.channels.mirror DATA_FOLDER [--draw] [--peer PYTHON]

The folder holds mirror/u_100mV_train.npy and y_100mV_train.npy of the CubeSpec Fine Steering Mirror benchmark (Floren,
Peri, De Maeyer, De Munter, Vandepitte and Noël, ISMA-USD 2024; © 2025 Merijn Floren, KU Leuven; CC BY 4.0).
PYTHON is an interpreter of version 3.12 or later that has best-linear-approximation.
"""

import argparse
import subprocess
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from rkm_ref import Accumulator, Model, Result, estimate
from rkm_ref.io import measure, open_recording
from validation.measured import PICTURES, draw

M, FS, PERIODS, BIN = 8192, 6400, 2, 1000
MODEL = Model(M, disturbance=False, inputs=3, outputs=3, shifts=PERIODS)
EXCITED = np.arange(1, 3840)
ROUNDS = 7


def measured(files: list[Path]) -> Result:
    axes = "samples,channels,records,periods"
    with open_recording(*files, M, PERIODS * M, fs=FS, axes=axes, measured=True) as recording:
        return measure(recording, Accumulator(MODEL, np.ones(M), workers=1), warn=False).result


def from_arrays(u: np.ndarray, y: np.ndarray) -> Result:
    """Starts from what the peer gets."""
    records = y.transpose(2, 1, 3, 0).reshape(y.shape[2], y.shape[1], -1)
    return estimate(u.mean(axis=3).T, records, MODEL, np.ones(M), workers=1)


def peer_figures(python: str, files: list[Path]) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder) / "peer.npz"
        subprocess.run([python, "-I", Path(__file__).with_name("mirror_peer.py"), *files, saved], check=True)
        with np.load(saved) as arrays:
            return dict(arrays)


def spread(name: str, figures: np.ndarray) -> None:
    print(f"{name}: median {np.median(figures):.4g}, 1 % to 99 % from {np.quantile(figures, 0.01):.4g}", end="")
    print(f" to {np.quantile(figures, 0.99):.4g}, largest {figures.max():.4g}")


def compare(result: Result, files: list[Path], python: str) -> None:
    peer = peer_figures(python, files)
    H, total = result.H.value[EXCITED, ..., 0], result.H.var[EXCITED, ..., 0]
    noise, residual = (
        np.einsum("maa->ma", part.value[EXCITED, ..., 0]).real for part in (result.Phi_noise, result.Phi_residual)
    )
    variances = {"total": total, "noise": total * (noise / PERIODS / residual)[..., None]}
    spread("difference of H, relative", abs(peer["H"] / H - 1))
    spread("difference of H, in standard errors", abs(peer["H"] - H) / np.sqrt(total))
    variances["noise_known"], row = variances["noise"], BIN - EXCITED[0]
    for name, ours in variances.items():
        theirs = peer[name]
        print(f"{name} variance at bin {BIN}, output 1: ours", *(f"{x:.3e}" for x in ours[row, 0]), end="")
        print(", theirs", *(f"{x:.3e}" for x in theirs[row, 0]), f"with the mean {theirs[row, 0].mean():.3e}")
        spread("  theirs over ours", theirs / ours)
        spread("  the same, each averaged over the inputs", theirs.mean(axis=2) / ours.mean(axis=2))

    u, y = map(np.load, files)
    for name, run in (("estimate", lambda: from_arrays(u, y)), ("measure, from the files", lambda: measured(files))):
        seconds = min(timeit.repeat(run, timer=time.process_time, number=1, repeat=ROUNDS))
        print(f"{name}: {1e3 * seconds:.0f} ms of processor time")
    print("their noisy_input: {:.0f} ms, known_input: {:.0f} ms".format(*1e3 * peer["seconds"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--draw", action="store_true")
    parser.add_argument("--peer", metavar="PYTHON")
    arguments = parser.parse_args()
    files = [arguments.data / "mirror" / f"{name}_100mV_train.npy" for name in "uy"]
    result = measured(files)
    print(f"H at bin {BIN}:\n{result.H.value[BIN, ..., 0]}")
    if arguments.draw:
        draw(result, PICTURES / "mirror.png", "Fine steering mirror (data: Floren et al., KU Leuven, CC BY 4.0)")
    if arguments.peer:
        compare(result, files, arguments.peer)


if __name__ == "__main__":
    main()
