"""What random pauses between the records do for hum that is nearly synchronous with them.

    python -m validation.recordings.pauses [--trials 200]

A wire of gain 1 is measured at 48 kHz, with M = 960, N = 4, E = 960 and L = 32, so a record holds exactly five periods
of 50 Hz. The hum is 0.02 Hz off, has a random phase, and lies 20 dB above the noise in its bin. The records are found
as `rkm estimate --start each` finds them. The table gives what the estimates say of that bin.
"""

import argparse

import numpy as np

from rkm_ref import Accumulator, Model, design_window, excitation
from rkm_ref.common.tables import format_table
from rkm_ref.io import open_recording

M, N, E, L, FS, HUM, SIGMA = 960, 4, 960, 32, 48000, 50.02, 1e-3
AMPLITUDE = 20 * SIGMA / np.sqrt(M)
TRUE_PHI = SIGMA**2 + M * AMPLITUDE**2 / 4
WINDOW = design_window(N, M)


def trial(rng: np.random.Generator, longest: int, one_excitation: bool) -> tuple[float, bool, bool, bool]:
    """Φ̂ over its true value, and whether the 95 % regions of Φ̂, Û and Ĥ hold the truth."""
    periods = excitation.generate("multisine", 1 if one_excitation else L, M, real=True, rms=0.1, seed=rng)
    records = excitation.periodic_extension(np.broadcast_to(periods, (L, M)), N * M, E)
    pauses = [0, *excitation.random_pauses(L, longest, rng)]
    v = np.concatenate([np.pad(record, (pause, 0)) for record, pause in zip(records, pauses, strict=True)])
    hum = AMPLITUDE * np.cos(2 * np.pi * (HUM / FS * np.arange(len(v)) + rng.random()))
    y = v + hum + SIGMA * rng.normal(size=len(v))
    accumulator = Accumulator(Model(M, disturbance=not one_excitation), WINDOW, workers=1)
    with open_recording(v, y, M, N * M, settle=E, start="each" if longest else None) as recording:
        recording.feed(accumulator)
    result = accumulator.result()

    def holds(estimate, truth):
        return estimate is not None and bool(estimate.region(0.95, small_sample=True).contains(truth)[1].all())

    return result.Phi.value[1, 0].real / TRUE_PHI, holds(result.Phi, TRUE_PHI), holds(result.U, 0), holds(result.H, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=200)
    trials, rng = parser.parse_args().trials, np.random.default_rng(0)
    rows = [["excitation", "--pause", "mean Phi/true", "Phi covered", "U covered", "H covered"]]
    for one_excitation in (False, True):
        for longest in (0, 960):
            ratio, *shares = np.mean([trial(rng, longest, one_excitation) for _ in range(trials)], axis=0)
            Phi, U, H = (f"{100 * share:.1f} %" for share in shares)
            rows.append(
                [
                    "one" if one_excitation else "different",
                    str(longest),
                    f"{ratio:.2f}",
                    Phi,
                    "" if one_excitation else U,
                    H,
                ]
            )
    print(format_table(rows, left=[0]))


if __name__ == "__main__":
    main()
