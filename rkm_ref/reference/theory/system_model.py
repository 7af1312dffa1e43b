"""The system model of §2.2: the true values that Ĥ, Û and û aim at.

A system that varies with period K_H is an array h of shape (K_H, E + 1) with h[κ, i] = h_κ(κ + i), the response i
samples after an impulse at time κ. The functions serve the system on v and the one on v* alike.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, inverse, roots_of_unity
from rkm_ref.reference.precision import imaginary_unit


@equation("2.1")
def complex_responses(alpha: Matrix, beta: Matrix, gamma: Matrix, delta: Matrix) -> tuple[Matrix, Matrix]:
    """h and h_*, from the real systems Re v → Re y (α), Im v → Re y (β), Re v → Im y (γ) and Im v → Im y (δ)."""
    j = imaginary_unit(alpha)
    return (alpha + delta + (gamma - beta) * j) / 2, (alpha - delta + (gamma + beta) * j) / 2


@equation("2.2", "2.8", "2.9")
def response(h: Matrix, v: Callable[[int], Scalar], k: int) -> Scalar:
    """x(k) = Σ v(κ)·h_κ(k) over κ = k − E … k."""
    K_H, length = h.shape
    return sum(v(k - i) * h[(k - i) % K_H, i] for i in range(length))


@equation("2.11")
def wrapped_response(h: Matrix, M: int) -> Matrix:
    """(M, M); [κ, k] is h̃_κ(k) = Σ h_κ(k − n·M) over all n."""
    zero = 0 * h[0, 0]
    return np.array([[sum(h[kappa % len(h), (k - kappa) % M :: M], zero) for k in range(M)] for kappa in range(M)])


@equation("2.12")
def bifrequency_transfer(h_tilde: Matrix) -> Matrix:
    """(M, M); [μ, μ₁] is H(μ, μ₁), from the wrapped response."""
    M = len(h_tilde)
    roots, exponents = roots_of_unity(M, h_tilde), np.outer(range(M), range(M))
    return roots[-exponents % M] @ h_tilde.T @ roots[exponents % M] / M


@equation("2.13", "2.14")
def transfer_function(h: Matrix, M: int) -> Matrix:
    """(M, K_H); [μ, i] is H(μ, μ + i·M/K_H), the layout of `Result.H`. All other H(μ, μ₁) are 0.

    Examples
    --------
    >>> transfer_function(np.array([[1.0, 1.0]]), 2).real.round(12)
    array([[2.],
           [0.]])
    """
    K_H, length = h.shape
    over_time = roots_of_unity(M, h)[-np.outer(range(M), range(length)) % M]
    over_period = roots_of_unity(K_H, h)[np.outer(range(K_H), range(K_H)) % K_H]
    return over_time @ h.T @ over_period / K_H


@equation("2.10", "2.16")
def periodic_response(H: Sequence[Vector], V_tilde: Sequence[Vector], k: int) -> Scalar:
    """x(k) + x_*(k) = Σ H(μ)·Ṽ(μ)·e^(j2πμk/M)/M, from the row H(μ) and the column Ṽ(μ) of each of the M bins."""
    M = len(H)
    roots = roots_of_unity(M, H[0])
    return sum(H[mu] @ V_tilde[mu] * roots[mu * k % M] for mu in range(M)) / M


@equation("2.7", "2.22", "2.25")
def best_coefficients(C_yx: Vector, C_xx: Matrix) -> Vector:
    """The solution of c·C_xx = C_yx: H(μ) from the covariances (2.24) and (2.23), or h and h_* from those of (2.7)."""
    return C_yx @ inverse(C_xx)


@equation("2.5", "2.29")
def best_offset(mean_y: Scalar, coefficients: Vector, mean_x: Vector) -> Scalar:
    """U_f(μ) = E{Y_f(μ)} − H(μ)·E{Ṽ(μ)}, and likewise u(k) from h, h_* and the mean input samples."""
    return mean_y - coefficients @ mean_x


@equation("2.19")
def best_disturbance(mean_y: Scalar, H: Sequence[Vector], mean_V_tilde: Sequence[Vector], k: int) -> Scalar:
    """u(k) for a periodic input, from E{y(k)}, and H(μ) and E{Ṽ(μ)} of each bin."""
    return mean_y - periodic_response(H, mean_V_tilde, k)
