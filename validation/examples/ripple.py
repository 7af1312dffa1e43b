"""§9.1: an impulse excitation with a mean makes the variance of û(k) ripple, which (3.53) cannot show."""

from typing import Any, NamedTuple

import numpy as np

from rkm_ref import Model, design_window, estimate, study
from rkm_ref.study.signals import mixing
from rkm_ref.study.tally import Figure

M, N, L, TRIALS = 64, 4, 20, 1000
MODEL = Model(M, conjugate=True)
NOISE = study.Noise(0.01, impropriety=-0.5 + 0.5j)
HARMONICS = (0, 1, 2)


def impulse(rng: np.random.Generator, M: int) -> np.ndarray:
    """One Gaussian sample at k = 0, with mean 1, variance 1 and pseudo-variance 0.7 + 0.3j."""
    a, b = mixing(0.7 + 0.3j)
    z = complex(*rng.standard_normal(2)) / np.sqrt(2)
    return np.eye(1, M)[0] * (1 + a * z + b * z.conjugate())


class Curves(NamedTuple):
    """Each is (trials, 2, F): the variance and the pseudo-variance of û(k)."""

    observed: np.ndarray
    stated: np.ndarray
    exact: np.ndarray


def simulate(trials: int = TRIALS, seed: int = 0) -> Curves:
    """For each measurement: the square of û's error, what (3.53) states, and the variance without the neglect."""
    experiment = study.Experiment(MODEL, study.Linear([1]), excitation=impulse, noise=NOISE)
    window, rng = design_window(N, M), np.random.default_rng(seed)
    covariances = NOISE.covariances(N * M)
    rows = []
    for _ in range(trials):
        v, y = experiment.simulate(L, window, rng)
        u = estimate(v, y, MODEL, window, workers=1).u
        exact = study.disturbance_variance(v, MODEL, window, covariances)
        rows.append([[abs(u.value) ** 2, u.value**2], [u.var, u.cov], exact])  # the true u is 0
    return Curves(*np.array(rows).swapaxes(0, 1))


def harmonic(curves: np.ndarray, order: int) -> np.ndarray:
    """(trials, 2): the complex amplitude at Ω = order·2π/M."""
    return np.fft.fft(curves, norm="forward")[..., order * N]


def mean_of(samples: np.ndarray) -> Figure:
    return Figure(samples.mean(), samples.std(ddof=1) / np.sqrt(len(samples)))


def table(curves: Curves) -> list[list[str]]:
    rows = [["amplitude × 10⁶", "monograph", "observed", "(3.53)", "exact"]]
    said = {0: "matched by (3.53)", 1: "clearly present", 2: "lost in the scatter"}
    for part, name in enumerate(("variance", "pseudo-variance")):
        for order in HARMONICS:
            observed, stated, exact = (mean_of(1e6 * harmonic(curve, order)[:, part]) for curve in curves)
            place = {0: "constant", 1: "±2π/64"}.get(order, f"±{2 * order}π/64")
            sizes = (
                f"{abs(observed.value):.0f} ± {observed.error:.0f}",
                f"{abs(stated.value):.0f}",
                f"{abs(exact.value):.0f}",
            )
            rows.append([f"{name}, {place}", said[order], *sizes])
    return rows


def draw(curves: Curves, figure: Any) -> None:
    panels = (("variance", 0, np.real), ("Re pseudo-variance", 1, np.real), ("Im pseudo-variance", 1, np.imag))
    looks = (
        {"label": "observed", "color": "0.55", "linestyle": "", "marker": ".", "markersize": 3},
        {"label": "(3.53)", "color": "#D55E00", "linestyle": "--"},
        {"label": "exact", "color": "#0072B2"},
    )
    grid = figure.subplots(3, sharex=True)
    for axes, (title, part, component) in zip(grid, panels, strict=True):
        for curve, look in zip(curves, looks, strict=True):
            axes.plot(1e3 * component(curve[:, part].mean(axis=0)), **look)
        axes.set_ylabel(f"{title}\n× 10³")
    grid[0].legend(ncols=3, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    grid[-1].set_xlabel("k")
