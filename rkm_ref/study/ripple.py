"""The variance of û(k) that (3.53) approximates, for a known noise covariance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common import checks
from rkm_ref.model import Model
from rkm_ref.reference.measurement import LiteralMeasurement
from rkm_ref.reference.theory.disturbance_exact import exact_disturbance_variances, mean_excitation_weights
from rkm_ref.study.arguments import finite_array
from rkm_ref.study.signals import Noise

MAX_F = MAX_L = 4096
MAX_WORK = 1e10  # M·L², about a minute


def disturbance_variance(
    v: ArrayLike, model: Model, w: ArrayLike, noise: Noise | tuple[ArrayLike, ArrayLike], real: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The variance and the pseudo-variance of û(k), each (F,), without the neglect in (3.52).

    They hold for the excitation at hand. Their mean over many excitations is the variance of the whole experiment.

    Parameters
    ----------
    v, model, w
        As for `rkm_ref.estimate`. No response is needed.
    noise
        A `Noise`, or the two (F, F) matrices E{n(k₁)·n(k₂)*} and E{n(k₁)·n(k₂)} of any noise.
    real
        Whether a `Noise` stands for real noise.

    Returns
    -------
    tuple of numpy.ndarray
        The variance and the pseudo-variance.
    """
    checks.check_model(model)
    if not model.disturbance:
        raise ValueError("the model has no disturbance, so there is no û; use Model(..., disturbance=True)")
    f, v = checks.as_window(w).astype(float), finite_array("v", v, most_dimensions=2).astype(complex)
    if v.ndim != 2 or v.shape[1] != model.M or len(v) < 2:
        raise ValueError(f"v has shape {v.shape}; expected (L, {model.M}), one period for each of 2 or more records")
    (L, M), F = v.shape, len(f)
    if max(F, M) > MAX_F or L > MAX_L or M * L**2 > MAX_WORK:
        raise ValueError(
            f"F = {F}, M = {M} and L = {L} are too large for explicit matrices: the limits are {MAX_F} on each and "
            f"{MAX_WORK:g} on M·L²"
        )
    checks.check_window_sum(f, M)
    R, R_pseudo = noise.covariances(F, real) if isinstance(noise, Noise) else _matrices(noise, F)
    measurement = LiteralMeasurement(v, np.zeros((L, F), complex), f, model, symmetric=True)
    fits = map(measurement.fit, range(M))
    C_u = np.array([mean_excitation_weights(fit.V_tilde, fit.C_inverse, measurement.one_perp) for fit in fits])
    var, cov = exact_disturbance_variances(C_u, R, R_pseudo, f, measurement.roots)
    return var.real, cov


def _matrices(noise: Any, F: int) -> np.ndarray:
    pair = finite_array("noise", noise, most_dimensions=3)
    if pair.shape != (2, F, F):
        raise ValueError(f"noise must be a Noise or two matrices of shape ({F}, {F}), got shape {pair.shape}")
    R, R_pseudo = pair
    if max(abs(R - R.conj().T).max(), abs(R_pseudo - R_pseudo.T).max()) > 1e-9 * abs(R).max():
        raise ValueError("the noise's covariance must be Hermitian, and its pseudo-covariance symmetric")
    return pair
