"""The time-varying impulse responses of §4.1, and the four real responses (2.1)."""

from collections.abc import Mapping

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, herm, one_like, roots_of_unity
from rkm_ref.reference.precision import imaginary_unit, real_part, working_precision
from rkm_ref.result import Estimate, Result, sequences


@equation("4.1")
def tap(H: Matrix, k: int, kappa: int, roots: Vector) -> Scalar:
    """h̃_κ(k + κ) from H[μ, μ̂] = H(μ, μ + μ̂·M/K_H). `roots` are the M roots of unity."""
    M, K_H = H.shape
    return roots[np.arange(M) * k % M] @ H @ roots[-np.arange(K_H) * kappa * (M // K_H) % M] / M


@equation("4.3")
def selector(K_H: int, kappa: int, factors: list[int], roots: Vector) -> Vector:
    """w: the twiddle factors e^(j2πμ̂κ/K_H) once per branch, times its factor: [1, 0] for h and [0, 1] for h*."""
    twiddles = roots[np.arange(K_H) * kappa * (len(roots) // K_H) % len(roots)]
    return np.concatenate([twiddles * factor for factor in factors])


def _double_sum(left: Vector, gain: np.ndarray, w: Vector, spectrum: Matrix, k: int, roots: Vector) -> Scalar:
    (M, K_Phi), step = spectrum.shape, len(gain)
    terms = (
        left @ gain[mu, line] @ herm(w) * spectrum[mu::step, line].sum() * roots[-line * k * (M // K_Phi) % M]
        for mu in range(step)
        for line in range(K_Phi)
    )
    return sum(terms) / M


@equation("4.2.a")
def variance(w: Vector, gain: np.ndarray, Phi: Matrix, k: int, roots: Vector) -> Scalar:
    """The variance of ĥ_κ(k + κ). gain[μ, μ̃] is the product of three matrices over L − 1, as in `Result.gain`."""
    return _double_sum(w, gain, w, Phi, k, roots)


@equation("4.2.b")
def pseudo_variance(w: Vector, pseudo_gain: np.ndarray, Psi: Matrix, k: int, roots: Vector) -> Scalar:
    """The pseudo-variance of ĥ_κ(k + κ)."""
    return _double_sum(np.conj(w), pseudo_gain, w, Psi, k, roots)


@equation("2.1")
def real_responses(total: np.ndarray, difference: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """(2.1) solved for the real systems: the value and the variance of each.

    `total` stacks the value, variance and pseudo-variance of h + h* = α + jγ, `difference` those of h − h* = δ − jβ.
    """
    j = imaginary_unit(total)

    def real_part_of(moments: np.ndarray, turn: Scalar) -> tuple[np.ndarray, np.ndarray]:
        z, cov = moments[0] * turn, moments[2] * turn**2
        return (z + np.conj(z)) / 2, (2 * moments[1] + cov + np.conj(cov)) / 4

    return {
        "alpha": real_part_of(total, one_like(total)),
        "beta": real_part_of(difference, j),
        "gamma": real_part_of(total, -j),
        "delta": real_part_of(difference, one_like(total)),
    }


def combination(result: Result, used: Mapping[bool, Estimate], sign: int) -> np.ndarray:
    """(3, M, K_H): the value, variance and pseudo-variance of h + sign·h*, where a branch not `used` counts as zero."""
    assert result.gain is not None and result.pseudo_gain is not None
    M, K_H, K_Phi = result.model.M, result.model.K_H, result.model.K_Phi
    roots = roots_of_unity(M, result.Phi.value)
    factors = [int(False in used), sign * (True in used)][: 1 + result.model.conjugate]
    H = np.sum([branch.value * factors[conjugate] for conjugate, branch in used.items()], axis=0)
    moments = np.empty((3, M, K_H), H.dtype)
    for kappa in range(K_H):
        w = selector(K_H, kappa, factors, roots)
        moments[0, :, kappa] = [tap(H, k, kappa, roots) for k in range(M)]
        for k in range(K_Phi):  # k enters (4.2) only modulo K_Φ
            moments[1, k::K_Phi, kappa] = variance(w, result.gain, result.Phi.value, k, roots)
            moments[2, k::K_Phi, kappa] = pseudo_variance(w, result.pseudo_gain, result.Psi.value, k, roots)
    return moments


def impulse_response(result: Result, conjugate: bool = False) -> Estimate:
    """(M, K_H); [k, κ] is h̃_κ(k + κ) of the system on v, or of the one on v*."""
    used = sequences.branches(result, conjugate)
    with working_precision(result):
        value, var, cov = combination(result, used, sign=1)
        return sequences.response_estimate(result, "h_conj" if conjugate else "h", used, value, real_part(var), cov)


def real_impulse_responses(result: Result) -> dict[str, Estimate]:
    """The real systems in Re y = alpha∗Re v + beta∗Im v and Im y = gamma∗Re v + delta∗Im v."""
    used = sequences.branches(result)
    with working_precision(result):
        responses = real_responses(combination(result, used, sign=1), combination(result, used, sign=-1))
        estimates = {}
        for name, (value, var) in responses.items():
            var = real_part(var)
            estimates[name] = sequences.response_estimate(result, f"h_{name}", used, value, var, var + 0j)
        return estimates
