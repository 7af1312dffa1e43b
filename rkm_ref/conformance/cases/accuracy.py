"""How an error is measured, and how large rounding can make it."""

import math
from collections.abc import Mapping

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.quantities import rests_on_noise, split
from rkm_ref.model import Model

UNIT_ROUNDOFF = {"float64": 2.0**-53, "float32": 2.0**-24}
MOST_DIGITS = 16.0
SAFETY = 16  # four roundings in a complex product and sum, in each of: DFT, covariance, inverse, quadratic form

_BRANCHES = (("H", "H_conj"), ("impulse", "impulse_conj"), ("correlation", "correlation_comp"))


def largest(array: np.ndarray) -> float:
    """The largest finite magnitude, or 0."""
    return float(np.max(np.abs(array), where=np.isfinite(array), initial=0.0))


def scale(name: str, expected: Mapping[str, np.ndarray]) -> np.ndarray:
    """The size against which the error of each element counts.

    Noise spectra and variances are judged element by element, so that a quiet bin cannot hide behind a loud one. An
    element that may vanish is judged against its Cauchy–Schwarz bound. Everything else is judged normwise.
    """
    base, part = split(name)
    value = expected[name]
    if name == "echo":
        size = np.abs(value)
    elif part != "value":
        size = np.maximum(np.abs(expected[base + "_var"]), np.abs(value))
    elif name in ("Phi", "Psi"):
        power = np.abs(expected["Phi"][:, 0])
        partner = side_lines(*value.shape) * (1 if name == "Phi" else -1)
        size = np.sqrt(power[:, None] * power[partner])
    else:
        family = next((pair for pair in _BRANCHES if name in pair), (name,))
        sizes = [largest(expected[member]) for member in family if member in expected]
        if name + "_var" in expected:  # an estimate that is near zero by chance
            sizes.append(math.sqrt(largest(expected[name + "_var"])))
        size = np.full(value.shape, max(sizes))
    return np.where(np.isfinite(size) & (size > 0), size, largest(size) or 1.0)


def errors(case: Case, name: str, got: np.ndarray) -> np.ndarray:
    """The error of each element as a share of its scale: inf for a NaN, and for an inf on one side only."""
    expected = case.expected[name]
    with np.errstate(invalid="ignore", over="ignore"):
        error = np.abs((got - expected) - case.remainder.get(name, 0.0)) / scale(name, case.expected)
    return np.where(np.isinf(expected) & (got == expected), 0.0, np.where(np.isnan(error), np.inf, error))


def correct_digits(error: float) -> float:
    """−log10 of the error, from 0 to 16."""
    return max(0.0, -math.log10(max(error, 10**-MOST_DIGITS)))


def conditioning(v: np.ndarray | None, y: np.ndarray, f: np.ndarray, model: Model) -> tuple[float, float]:
    """The two factors by which the plain sums of chapter 7 magnify a rounding error.

    κ is the largest mean square of any bin of V over the smallest non-zero eigenvalue of any covariance (3.27).
    ρ is the largest mean square of any bin of Y_f over the smallest one that the regression leaves.
    """
    L, M = len(y), model.M
    Y = np.fft.fft((y * f).reshape(L, -1, M).sum(axis=1))
    residual = Y - Y.mean(axis=0) * model.disturbance
    kappa = 1.0
    if v is not None:
        V = np.fft.fft(v)
        centred = V - V.mean(axis=0) * model.disturbance
        floor = math.sqrt(model.rank_tol) * np.linalg.norm(centred, axis=0).max()
        for bins in side_lines(M, model.K_S)[: M // model.K_S]:
            basis, singular, _ = np.linalg.svd(np.hstack([centred[:, bins], centred[:, -bins].conj()]), False)
            basis, singular = basis[:, singular > floor], singular[singular > floor]
            residual[:, bins] -= basis @ (basis.conj().T @ residual[:, bins])
            kappa = max(kappa, (np.linalg.norm(V, axis=0).max() / singular.min(initial=np.inf)) ** 2)
    return float(kappa), float((np.linalg.norm(Y, axis=0).max() / np.linalg.norm(residual, axis=0).min()) ** 2)


def tolerance(case: Case, name: str, profile: str) -> float:
    """The error that rounding can explain: unit roundoff × length of the sums × condition number."""
    roundoff = UNIT_ROUNDOFF[profile]
    if case.kind == "echo":
        return 0.0 if profile == "float64" else 2 * roundoff
    if case.kind != "estimate":
        # The phases reach π·F, and the factors of (10.9) are differences of angles that lie 2π/F apart.
        length = len(case.expected[case.kind])
        return SAFETY * length**2 * roundoff
    return SAFETY * sum(case.inputs["y"].shape) * roundoff * (case.kappa + case.rho * rests_on_noise(name))
