"""How large is the leakage that the monograph neglects in (2.41) and (2.51), and what does neglecting it cost?

Run as `python -m validation.leakage`. Every figure is an exact expectation for Gaussian noise, with no sampling error.
"""

from dataclasses import dataclass

import numpy as np

from rkm_ref import Model, design_window, estimate
from rkm_ref.reference.theory.noise_model import bin_moments, total_power, windowed_density

M, L = 16, 8
LENGTHS = (1, 2, 4, 8)
DISTANCES = (1, 2, 4)


@dataclass(frozen=True)
class FilteredNoise:
    """Real white noise, filtered by the taps `colour` and then scaled by each of `gains` in turn."""

    colour: tuple[float, ...] = (1.0,)
    gains: tuple[float, ...] = (1.0,)

    def factor(self, F: int) -> np.ndarray:
        """G, with n = G·w for white w."""
        S = F + len(self.colour) - 1
        filtered = sum(tap * np.eye(F, S, i) for i, tap in enumerate(self.colour[::-1]))
        return np.resize(self.gains, (F, 1)) * filtered


LOW_PASS = tuple(0.9 ** np.arange(2 * M))
NOISES = {
    "white": FilteredNoise(),
    "low-pass": FilteredNoise(LOW_PASS),
    "cyclostationary": FilteredNoise(LOW_PASS, gains=(1.0, 0.5)),
}


def coherence(noise: FilteredNoise, f: np.ndarray) -> np.ndarray:
    """(M, M) the size of (2.41) over the root of the two bins' powers. For real noise that of (2.51) is the same."""
    G = noise.factor(len(f))
    moments = np.abs(bin_moments(G @ G.T, f, M))
    return moments / np.sqrt(np.outer(moments.diagonal(), moments.diagonal()))


def at_distance(table: np.ndarray, distance: int) -> float:
    """The largest element for two bins this far apart."""
    return float(np.roll(table, -distance, axis=1).diagonal().max())


def ignored_pseudo_variance(noise: FilteredNoise, f: np.ndarray) -> float:
    """The largest |E{N_f(μ)²}|/E{|N_f(μ)|²} among the bins where the estimators take it for 0.

    |cov|/var of Ĥ and Û is at most this. The true variance of Φ̂(μ, μ) exceeds (3.60.a) by a share of at most its
    square.
    """
    mu = np.flatnonzero(~Model(M, K_Phi=len(noise.gains)).is_self_mirrored(np.arange(M)))
    return float(coherence(noise, f)[mu, -mu].max())


def power_error(noise: FilteredNoise, f: np.ndarray) -> float:
    """The largest relative error of (2.56), the noise power at each time of a period."""
    G, K_Phi = noise.factor(len(f)), len(noise.gains)
    R = G @ G.T
    return float(np.abs(total_power(windowed_density(R, f, M, K_Phi)) / R.diagonal()[:K_Phi] - 1).max())


def disturbance_variance_error(noise: FilteredNoise, f: np.ndarray) -> float:
    """The largest relative bias of (3.53.a), the variance of û(k), for one seeded real excitation of zero mean."""
    model = Model(M, K_Phi=len(noise.gains))
    v = np.random.default_rng(0).standard_normal((L, M))
    true, estimated = np.zeros((2, len(f)))
    for record in np.eye(L):  # û is linear in the noise and its variance quadratic, so the sources' shares add
        for source in noise.factor(len(f)).T:
            u = estimate(v, np.outer(record, source), model, f).u
            true, estimated = true + np.abs(u.value) ** 2, estimated + u.var
    return float(np.abs(estimated / true - 1).max())


def shown(figure: float) -> str:
    """Two digits, or 0 for what is only rounding."""
    return f"{figure:.2g}" if figure > 1e-13 else "0"


def main() -> None:
    print(f"M = {M}, L = {L}, the standard window of length N·M\n")
    columns = ["noise", "N", *(f"{d} apart" for d in DISTANCES), "ignored cov", "power (2.56)", "var û (3.53)"]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    for name, noise in NOISES.items():
        for N in LENGTHS:
            f = np.asarray(design_window(N, M))
            table = coherence(noise, f)
            cells = [shown(at_distance(table, d)) for d in DISTANCES]
            cells += [shown(x(noise, f)) for x in (ignored_pseudo_variance, power_error, disturbance_variance_error)]
            print(f"| {name} | {N} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
