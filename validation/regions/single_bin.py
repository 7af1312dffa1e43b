"""Many independent trials of one element at once, drawn straight from the Gaussian noise in its bins.

At the few self-mirrored bins of a measurement this gives in a moment what would take whole studies.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from rkm_ref import Estimate
from rkm_ref.reference import tables, variances

Trials = tuple[Estimate, complex]

# Of the noise's impropriety, the weights' impropriety and the coherence of two bins.
GRID = (0, 0.5, 0.8, 0.95, 0.999)


def gaussian(rng: np.random.Generator, rho: float, *shape: int) -> np.ndarray:
    """Samples of variance 1 and pseudo-variance rho."""
    real, imag = rng.standard_normal((2, *shape))
    return np.sqrt((1 + rho) / 2) * real + 1j * np.sqrt((1 - rho) / 2) * imag


def linear(rng: np.random.Generator, trials: int, nu: int, rho: float, r: float) -> Trials:
    """An element of Ĥ or Û at a self-mirrored bin, whose regression weights c have Σ|c|² = 1 and Σc² = r."""
    residuals = gaussian(rng, rho, nu, trials)
    Phi, Psi = np.mean(abs(residuals) ** 2, axis=0), np.mean(residuals**2, axis=0)
    error = np.array([np.sqrt((1 + r) / 2), 1j * np.sqrt((1 - r) / 2)]) @ gaussian(rng, rho, 2, trials)
    return Estimate(error, Phi, r * Psi, "H", np.array(nu), impropriety=abs(Psi) / Phi), 0


def quadratic(
    rng: np.random.Generator, trials: int, nu: int, name: str, gamma: complex, rho: float | None, same_bin: bool = False
) -> Trials:
    """Φ̂ or Ψ̂ of two bins with coherence gamma: self-mirrored with impropriety rho, or circular if that is None."""
    first, other = gaussian(rng, rho or 0, 2, nu, trials)
    second = first if same_bin else gamma * first + np.sqrt(1 - abs(gamma) ** 2) * other
    # The bins are called 1 and 2. Circular ones enter only through Φ̂(1, 2) or Ψ̂(1, 2) = mean of N(1)·N(−2).
    N = {1: first, 2: second, -1: first, -2: second if rho is not None else second.conj()}

    def Phi(a: int, b: int) -> np.ndarray:
        return np.mean(N[a] * N[b].conj(), axis=0)

    def Psi(a: int, b: int) -> np.ndarray:
        return np.mean(N[a] * N[-b], axis=0)

    formulas = variances.circular_variances if rho is None else variances.self_mirrored_variances
    moments = formulas(Phi, Psi, 1, 2, tables.Traces(*[nu] * 16))
    value = Phi(1, 2) if name == "Phi" else Psi(1, 2)
    gamma = 1 if same_bin else gamma
    true = np.conj(gamma) if name == "Phi" or rho is None else gamma * rho
    return Estimate(value, moments[f"{name}_var"].real, moments[f"{name}_cov"], name, np.array(nu)), true


def families(rng: np.random.Generator, trials: int, nu: int) -> dict[str, Iterator[Trials]]:
    """The elements without an exact law, each over the whole range of what its law depends on."""
    turn = np.exp(0.7j)
    return {
        "H, H*, U at self-mirrored bins": (linear(rng, trials, nu, rho, r) for rho, r in product(GRID, GRID)),
        "Φ(μ, μ) at self-mirrored bins": (quadratic(rng, trials, nu, "Phi", 1, rho, True) for rho in GRID),
        "Ψ and side lines of Φ at circular bins": (quadratic(rng, trials, nu, "Psi", g * turn, None) for g in GRID),
        "Ψ(μ, −μ) at self-mirrored bins": (quadratic(rng, trials, nu, "Psi", 1, rho, True) for rho in GRID),
        "other lines at self-mirrored bins": (
            quadratic(rng, trials, nu, name, g * turn, rho) for name, g, rho in product(("Phi", "Psi"), GRID, GRID)
        ),
        "real side lines of real signals": (quadratic(rng, trials, nu, "Phi", g, 1) for g in GRID),
    }


def coverage(trials: Trials, level: float, small_sample: bool) -> float:
    """The share of the trials whose region holds the true value."""
    estimate, true = trials
    return float(estimate.region(level, small_sample).contains(true).mean())
