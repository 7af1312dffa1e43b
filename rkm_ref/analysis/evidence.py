"""Each bin's evidence against a term being 0, from the laws that hold for Gaussian noise at the actual L.

A score is −ln p, which is exponential with mean 1 where the term is 0. So n independent scores add up to a gamma
variable (Fisher's method). Correlated ones are given the gamma law with their mean and a bound on their variance
(Brown's method): two scores correlate about as the square of what they are made from, or less.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from rkm_ref.common.bins import side_lines
from rkm_ref.result import Result
from rkm_ref.result.regressors import coefficients, gains

TERMS = ("H_conj", "u", "Psi", "H side lines", "Phi side lines")
# From one path of any result: the values of a term and their variances if it is 0, both (M, any).
Elements = Callable[[Result], tuple[np.ndarray, np.ndarray]]


class Evidence(NamedTuple):
    """The scores of a term, and what is needed to add them up."""

    scores: np.ndarray  # (M, any); NaN where nothing is tested
    inflation: float  # the variance of their sum over that of independent scores
    repeats: int  # how often each score occurs among them
    linear: bool  # whether the term is linear in the noise
    elements: Elements


def of_term(result: Result, term: str, period: int) -> Evidence:
    """The evidence for one of TERMS in one path. With shifts, that has to be its `residual()`."""
    model = result.model
    if term not in TERMS:
        raise ValueError(f"term must be one of {', '.join(map(repr, TERMS))}; got {term!r}")
    if term == "H side lines":
        return _of_coefficients(result, np.tile(_lacking("K_H", model.K_H, period), 1 + model.conjugate))
    if term == "Phi side lines":
        lines = _lacking("K_Phi", model.K_Phi, period)
        return _of_spectra(result, lines, lines & (not result.real))
    if period != 1:
        raise ValueError(f"period applies to side lines only, not to {term}")
    if term == "Psi":
        if result.real:
            raise ValueError("for real signals Psi is Phi, so there is nothing to test")
        return _of_spectra(result, np.zeros(model.K_Phi, bool), np.ones(model.K_Phi, bool))
    if term == "H_conj":
        if result.H_conj is None:
            raise ValueError("the model has no system on v*; estimate with Model(..., conjugate=True)")
        return _of_coefficients(result, np.arange(2 * model.K_H) >= model.K_H)
    if result.U is None:
        raise ValueError("the model has no disturbance; estimate with Model(..., disturbance=True)")
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = abs(result.U.value) ** 2 / result.U.var
    return _linear(result, distance, np.ones(model.M), _disturbance)


def _lacking(name: str, K: int, period: int) -> np.ndarray:
    """Which of the K lines are 0 if the true period is `period`."""
    if K % period or period == K:
        raise ValueError(
            f"the model has {name} = {K}, and so no side lines beyond the period {period}. Estimate with a {name} "
            f"that is a larger multiple of {period}."
        )
    return np.arange(K) % (K // period) != 0


def _disturbance(result: Result) -> tuple[np.ndarray, np.ndarray]:
    assert result.U is not None
    return result.U.value[:, None], result.U.var[:, None]


def _chosen_coefficients(columns: np.ndarray, result: Result) -> tuple[np.ndarray, np.ndarray]:
    return coefficients(result)[:, 0, columns], coefficients(result, "var")[:, 0, columns]


def _chosen_lines(of_Phi: np.ndarray, of_Psi: np.ndarray, result: Result) -> tuple[np.ndarray, np.ndarray]:
    values = np.hstack([result.Phi.value[:, of_Phi], result.Psi.value[:, of_Psi]])
    if result.robust:
        return values, np.hstack([result.Phi.var[:, of_Phi], result.Psi.var[:, of_Psi]])
    power, lines = result.Phi.value[:, 0].real, side_lines(result.model.M, result.model.K_Phi)
    others = np.hstack([power[lines[:, of_Phi]], power[-lines[:, of_Psi]]])
    return values, (power / result.dof)[:, None] * others


def _of_coefficients(result: Result, columns: np.ndarray) -> Evidence:
    """Wald's distance of the determined ones among these elements of Ĥ and Ĥ*, taken together in each bin."""
    known = np.isfinite(coefficients(result, "var")[:, 0, columns])
    x = np.where(known, coefficients(result)[:, 0, columns], 0)
    gain = np.where(known[:, :, None] & known[:, None], gains(result)[:, columns][:, :, columns], np.eye(x.shape[1]))
    distance = np.sum(x * np.linalg.solve(gain, x.conj()[..., None])[..., 0], axis=1).real
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = distance / (result.model.M * result.Phi.value[:, 0].real)
    return _linear(result, distance, known.sum(axis=1), partial(_chosen_coefficients, columns))


def _linear(result: Result, distance: np.ndarray, count: np.ndarray, elements: Elements) -> Evidence:
    """distance/count follows F with 2·count and 2ν degrees of freedom, or with half as many for real noise."""
    model, mu = result.model, np.arange(result.model.M)
    of_Phi, of_Psi = _coherences(result)
    parts = 2 / (1 + np.where(model.is_self_mirrored(mu), of_Psi[mu, model.mirror_line(mu)], 0))
    p = special.fdtrc(parts * count, parts * result.dof, np.maximum(distance, 0) / np.maximum(count, 1))
    scores = np.where(count > 0, -np.log(np.maximum(p, np.finfo(float).tiny)), np.nan)
    tested = np.isfinite(scores)
    ties = _ties(result, of_Phi, tested) + _ties(result, of_Psi, tested)
    inflation = max(ties, 1) * np.sum(_leakage(result) ** 2)
    return Evidence(scores[:, None], inflation, 2 if result.real else 1, True, elements)


def _of_spectra(result: Result, Phi_lines: np.ndarray, Psi_lines: np.ndarray) -> Evidence:
    """A sample coherence γ² of two unrelated bins has p = (1 − γ²)^(ν − 1). Self-mirrored bins have other laws."""
    model, leakage = result.model, _leakage(result)
    leaked = leakage[np.flatnonzero(Phi_lines) * (model.M // model.K_Phi)].max(initial=0)
    if leaked**2 * result.L * np.sqrt(model.M) > 0.2:  # it would raise the sum of the scores by 0.2 of its scatter
        raise ValueError(
            f"the side lines lie only {model.M // model.K_Phi} bins apart, where the window itself correlates the "
            "noise. Raise M, lower K_Phi, or use the rectangular window."
        )
    of_Phi, of_Psi = _coherences(result)
    coherence = np.hstack([of_Phi[:, Phi_lines], of_Psi[:, Psi_lines]])
    scores = -(result.dof[:, None] - 1) * np.log(np.maximum(1 - coherence, np.finfo(float).eps))
    scores[model.is_self_mirrored(np.arange(model.M))] = np.nan
    tested = np.isfinite(scores).any(axis=1)
    # A pair of bins occurs in either order, and is tied to the pairs that the untested lines map it to.
    same, mirrored = _ties(result, of_Phi[:, ~Phi_lines], tested), _ties(result, of_Psi[:, ~Psi_lines], tested)
    ties = 2 * same**2 if result.real else (same + mirrored) ** 2
    inflation = 2 * max(ties, 1) * np.sum(leakage**4)
    return Evidence(scores, inflation, 4 if result.real else 2, False, partial(_chosen_lines, Phi_lines, Psi_lines))


def _coherences(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """|Φ̂|² and |Ψ̂|² over the two bins' powers, as (M, K_Φ). NaN where there is no noise."""
    amplitude = np.sqrt(result.Phi.value[:, 0].real)
    lines = side_lines(result.model.M, result.model.K_Phi)
    with np.errstate(divide="ignore", invalid="ignore"):
        of_Phi = abs(result.Phi.value) / amplitude[:, None] / amplitude[lines]
        of_Psi = abs(result.Psi.value) / amplitude[:, None] / amplitude[-lines]
    return of_Phi**2, of_Psi**2


def _ties(result: Result, coherences: np.ndarray, tested: np.ndarray) -> float:
    """The mean over the tested bins of the sum of these coherences, less what chance gives them."""
    if not tested.any():
        return 0.0
    dof = result.dof[tested, None]
    return max(0.0, float(np.nansum((dof * coherences[tested] - 1) / (dof - 1)) / tested.sum()))


def _leakage(result: Result) -> np.ndarray:
    """(M,) the magnitude of the correlation that the window gives white noise in bins so far apart."""
    model, M = result.model, result.model.M
    f = np.zeros(model.record_length(len(result.window)))
    for start in range(0, model.shifts * model.spacing * M, model.spacing * M):
        f[start : start + len(result.window)] += result.window
    spectrum = abs(np.fft.fft(np.pad(f**2, (0, -len(f) % M)).reshape(-1, M).sum(axis=0)))
    return spectrum / spectrum[0]
