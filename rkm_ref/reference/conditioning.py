"""Appendices A.2 and A.3: how likely the excitation's empirical covariance is to be ill-conditioned or zero."""

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common.tags import equation
from rkm_ref.model import whole_number
from rkm_ref.reference.numbers import Matrix, Scalar, abs_squared, eigen, herm

__all__ = ["ill_conditioning_bound", "zero_variance_probability"]


@equation("A.16")
def condition_bound(s_1: Scalar, s_R: Scalar, deviation: Scalar) -> Scalar:
    """The largest condition number of Ĉ if ‖Ĉ − C‖_F ≤ `deviation` < s_R. s_1 and s_R are C's extreme eigenvalues."""
    return (s_1 + deviation) / (s_R - deviation)


@equation("A.17", "A.18")
def safe_deviation(s_1: Scalar, s_R: Scalar, n: Scalar) -> Scalar:
    """The ‖Ĉ − C‖_F below which the condition number of Ĉ is less than n times that of C."""
    return (n - 1) / (n + s_R / s_1) * s_R


@equation("A.22")
def element_variances(C: Matrix, pseudo: Matrix, fourth: Matrix, L: Scalar) -> Matrix:
    """The variances of Ĉ's elements. With x = V − EV: C = E{x·xᴴ}, pseudo = E{x·xᵀ}, fourth[i, j] = E{|x_i·x_j|²}."""
    powers = np.outer(np.diag(C), np.diag(C))
    return (fourth - abs_squared(C)) / L + (abs_squared(pseudo) + powers) / (L * (L - 1))


@equation("A.23")
def mean_squared_deviation(C: Matrix, pseudo: Matrix, fourth: Matrix, L: Scalar) -> Scalar:
    """E{‖Ĉ − C‖²_F}: the sum over the R×R elements."""
    return element_variances(C, pseudo, fourth, L).sum()


@equation("A.19")
def tail_bound(s_1: Scalar, s_R: Scalar, n: Scalar, mean_square: Scalar) -> Scalar:
    """Markov's bound on the probability that ‖Ĉ − C‖_F reaches the safe deviation."""
    return mean_square / safe_deviation(s_1, s_R, n) ** 2


def ill_conditioning_bound(
    C: Matrix, L: int, n: float, pseudo: Matrix | None = None, fourth: Matrix | None = None
) -> float | mpmath.mpf:
    """An upper bound (A.19) on the probability that Ĉ from L records is n or more times worse conditioned than C.

    Parameters
    ----------
    C
        (R, R) the true covariance E{x·xᴴ} of the excitation's spectral values, with x = V − EV. It may hold floats or
        mpmath numbers.
    L
        The number of records.
    n
        The factor on the condition number, greater than 1.
    pseudo
        (R, R) E{x·xᵀ}; by default 0, as for a circular excitation.
    fourth
        (R, R) with E{|x_i·x_j|²} at [i, j]; by default that of a Gaussian excitation.

    Returns
    -------
    float or mpmath.mpf
        The bound. One above 1 says nothing.

    Examples
    --------
    >>> float(ill_conditioning_bound(np.eye(2), L=401, n=3).round(6))
    0.04
    """
    L, C = whole_number("L", L, minimum=2), np.atleast_2d(C)
    if not n > 1:
        raise ValueError(f"n must be greater than 1, got {n!r}")
    pseudo = 0 * C if pseudo is None else np.atleast_2d(pseudo)
    # The slack is for the rounding of a product such as A·Aᴴ.
    if C.shape != C.T.shape or not np.abs(C - herm(C)).max() <= 1e-12 * np.abs(C).max() or not min(eigen(C)[0]) > 0:
        raise ValueError("C must be a Hermitian, positive definite matrix; a singular one has no condition number")
    if pseudo.shape != C.shape or (fourth is not None and np.shape(fourth) != C.shape):
        raise ValueError(f"pseudo and fourth must have the shape of C, {C.shape}")
    if fourth is None:  # (A.66)
        fourth = np.outer(np.diag(C), np.diag(C)) + abs_squared(C) + abs_squared(pseudo)
    s = eigen(C)[0]
    return tail_bound(max(s), min(s), n, mean_squared_deviation(C, pseudo, fourth, L)).real


@equation("A.25")
def zero_variance_probability(probabilities: ArrayLike, L: int) -> float | mpmath.mpf:
    """The probability (A.25) that L draws of a discrete V(μ) are all equal.

    Parameters
    ----------
    probabilities
        Those of the values that V(μ) can take.
    L
        The number of records.

    Returns
    -------
    float or mpmath.mpf
        The sum of their L-th powers.

    Examples
    --------
    >>> float(zero_variance_probability([0.5, 0.5], L=3))
    0.25
    """
    return np.sum(np.asarray(probabilities) ** whole_number("L", L))
