"""The time-varying impulse responses (4.1), (2.1) and their variances (4.2), by FFTs."""

from collections.abc import Mapping

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.result import Estimate, Result, sequences


def impulse_response(result: Result, conjugate: bool = False) -> Estimate:
    """(M, K_H); [k, κ] is h̃_κ(k + κ) of the system on v, or of the one on v*."""
    used = sequences.branches(result, conjugate)
    moments = _combination(result, used, sign=1)
    return sequences.response_estimate(result, "h_conj" if conjugate else "h", used, *moments)


@equation("2.1")
def real_impulse_responses(result: Result) -> dict[str, Estimate]:
    """The real systems in Re y = alpha∗Re v + beta∗Im v and Im y = gamma∗Re v + delta∗Im v."""
    used = sequences.branches(result)
    total, difference = _combination(result, used, sign=1), _combination(result, used, sign=-1)
    # Each is Re(turn·(h ± h*)), and the real part of z has the variance (var z + Re cov z)/2.
    parts = {"alpha": (1, total), "beta": (1j, difference), "gamma": (-1j, total), "delta": (1, difference)}
    responses = {}
    for name, (turn, (value, var, cov)) in parts.items():
        spread = (var + (turn**2 * cov).real) / 2
        responses[name] = sequences.response_estimate(
            result, f"h_{name}", used, (turn * value).real + 0j, spread, spread + 0j
        )
    return responses


@equation("4.1", "4.2", "4.3")
def _combination(result: Result, used: Mapping[bool, Estimate], sign: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value, variance and pseudo-variance of h + sign·h*, where a branch that is not `used` counts as zero."""
    assert result.gain is not None and result.pseudo_gain is not None
    M, K_H, K_Phi = result.model.M, result.model.K_H, result.model.K_Phi
    w = np.zeros((K_H, result.gain.shape[-1] // K_H, K_H), complex)
    H = np.zeros((M, K_H), complex)
    for conjugate, branch in used.items():
        factor = sign if conjugate else 1
        w[:, int(conjugate)] = factor * np.fft.ifft(np.eye(K_H), norm="forward")
        H += factor * branch.value
    w = w.reshape(K_H, -1)

    def moment(left: np.ndarray, gain: np.ndarray, spectrum: Estimate) -> np.ndarray:
        forms = np.sum((gain @ w.conj().T) * left.T, axis=-2)  # (M/K_H, K_Phi, K_H)
        folded = spectrum.value.reshape(K_H, -1, K_Phi).sum(axis=0)
        one_period = np.fft.fft(np.sum(forms * folded[..., None], axis=0), axis=0) / M  # k enters only modulo K_Phi
        return np.tile(one_period, (M // K_Phi, 1))

    value = np.fft.ifft(np.fft.fft(H, axis=1), axis=0)
    var, cov = moment(w, result.gain, result.Phi), moment(w.conj(), result.pseudo_gain, result.Psi)
    return value, np.maximum(var.real, np.abs(cov)), cov  # var ≥ |cov| is proved, so this only undoes rounding
