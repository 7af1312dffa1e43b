"""The variance of û(k) with every term of (3.52) kept, for a known covariance of the noise."""

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Vector
from rkm_ref.reference.regression import mean
from rkm_ref.reference.theory.noise_model import bin_moments


@equation("3.50")
def mean_excitation_weights(V_tilde: Matrix, C_inverse: Matrix, one_perp: Matrix) -> Vector:
    """Ĉ_u(μ), with which the noise enters û through the fitted response to the mean excitation."""
    return np.conj(mean(V_tilde)) @ C_inverse @ V_tilde @ one_perp


@equation("3.51", "3.52")
def exact_disturbance_variances(
    C_u: Matrix, R: Matrix, R_pseudo: Matrix, f: Vector, roots: Vector
) -> tuple[Vector, Vector]:
    """The variance and pseudo-variance of û(k), k = 0 … F−1, given the excitation. Row μ of `C_u` is Ĉ_u(μ).

    The first is (3.52.a) before its "≈", and the second its counterpart. The single sums of (3.51) vanish because
    Ĉ_u(μ)·1ᴴ = 0. Nothing is assumed of the noise but that the records are uncorrelated and share R and R_pseudo.
    """
    M, L = C_u.shape
    NN, NN_pseudo = bin_moments(R, f, M), bin_moments(R_pseudo, f, M)[:, -np.arange(M)]
    turns = roots[np.outer(np.arange(M), np.arange(M)) % M]
    double_sum = ((turns @ (np.conj(C_u) @ C_u.T * NN)) * np.conj(turns)).sum(axis=1)
    pseudo_sum = ((turns @ (np.conj(C_u @ C_u.T) * NN_pseudo)) * turns).sum(axis=1)
    k, divisor = np.arange(len(f)) % M, M**2 * (L - 1) ** 2
    return np.diagonal(R) / L + double_sum[k] / divisor, np.diagonal(R_pseudo) / L + pseudo_sum[k] / divisor
