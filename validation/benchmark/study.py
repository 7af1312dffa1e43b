"""The speed of a Monte Carlo study."""

from functools import partial

import numpy as np
import scipy.fft

from rkm_ref import Model, study
from validation.benchmark.timing import race, report

M, N, L, TRIALS = 64, 4, 16, 2048
EXPERIMENT = study.Experiment(Model(M), study.Linear([1, 0.5]), noise=study.Noise(0.01))


def floor(trials: int, block: int = 16) -> None:
    """Draw the Gaussian numbers of the excitation and the noise, and do two FFTs of length M per record."""
    rng = np.random.default_rng(0)
    for _ in range(trials // block):
        v, y = (rng.standard_normal((block * L, 2 * length)).view(complex) for length in (M, N * M))
        scipy.fft.fft(v, overwrite_x=True)
        scipy.fft.fft(y[:, :M])


def table(trials: int) -> None:
    study.run(EXPERIMENT, L, N, trials=trials, progress=False).table()


def monte_carlo() -> None:
    """A study of M = 64, N = 4, L = 16 with complex signals, its table included, against drawing and transforming."""
    for trials in (TRIALS, 208):
        t = race({"floor": partial(floor, trials), "study": partial(table, trials)}, rounds=5)
        report(f"{trials} trials", t["study"] / t["floor"], "× floor")
        report(f"{trials} trials, each", t["study"] / trials * 1e6, "µs")
