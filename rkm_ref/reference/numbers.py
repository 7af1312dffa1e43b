"""Linear algebra that works alike on complex128, on mpmath numbers and on exact numbers such as sympy's."""

from typing import Any

import mpmath
import numpy as np

Matrix = np.ndarray
Vector = np.ndarray
Scalar = Any


def is_mpmath(A: Any) -> bool:
    """Whether an array or a scalar holds mpmath numbers."""
    return isinstance(np.asarray(A).flat[0], mpmath.mpf | mpmath.mpc)


def to_mpmath(A: np.ndarray) -> np.ndarray:
    """The same values as mpmath numbers. Floats and integers convert exactly."""
    return np.frompyfunc(mpmath.mpmathify, 1, 1)(np.asarray(A).astype(object))


def one_like(A: Any) -> Scalar:
    """The number 1 in the type of A's elements, so that 1/L stays exact or keeps its precision."""
    return np.asarray(A).flat[0] * 0 + 1


def identity(size: int, like: Any) -> Matrix:
    """The identity matrix E in the number type of `like`."""
    return np.eye(size, dtype=int).astype(np.asarray(like).dtype) * one_like(like)


def herm(A: np.ndarray) -> np.ndarray:
    """The conjugate transpose."""
    return np.conj(A).T


def abs_squared(x: Scalar) -> Scalar:
    """|x|², without a square root."""
    return x * x.conjugate()


def trace_of_product(A: Matrix, B: Matrix) -> Scalar:
    """trace(A·B), from the diagonal of the product alone."""
    return (A * B.T).sum()


def projector_product(A: Matrix, B: Matrix) -> Matrix:
    """A·B for two projectors.

    Their entries are at most 1, so mpmath numbers can be multiplied as scaled integers with no loss, which is
    many times faster. These L³ products are the bulk of the reference's work.
    """
    if not is_mpmath(A):
        return A @ B
    bits = mpmath.mp.prec
    split = np.frompyfunc(lambda z: (int(mpmath.ldexp(z.real, bits)), int(mpmath.ldexp(z.imag, bits))), 1, 2)
    join = np.frompyfunc(lambda re, im: mpmath.mpc(mpmath.ldexp(re, -2 * bits), mpmath.ldexp(im, -2 * bits)), 2, 1)
    (A_re, A_im), (B_re, B_im) = split(A), split(B)
    return join(A_re @ B_re - A_im @ B_im, A_re @ B_im + A_im @ B_re)


def inverse(C: Matrix) -> Matrix:
    """The inverse of a Hermitian positive definite matrix, by Gauss–Jordan elimination. It needs no pivoting."""
    size = len(C)
    work = np.hstack([C, identity(size, C)])
    for i in range(size):
        work[i] = work[i] / work[i, i]
        for row in range(size):
            if row != i:
                work[row] = work[row] - work[i] * work[row, i]
    return work[:, size:]


def eigen(C: Matrix) -> tuple[Vector, Matrix]:
    """The eigenvalues of a Hermitian matrix of floats or mpmath numbers, and its eigenvectors as columns."""
    if not is_mpmath(C):
        return np.linalg.eigh(C)
    values, vectors = mpmath.eighe(mpmath.matrix(C.tolist()))
    return np.array(list(values), dtype=object), np.array(vectors.tolist(), dtype=object)


def roots_of_unity(M: int, like: Any) -> Vector:
    """e^(j·2π·k/M) for k = 0 … M−1, in the number type of `like`."""
    if np.asarray(like).dtype != object:
        return np.exp(2j * np.pi * np.fft.fftfreq(M))
    if is_mpmath(like):
        return np.array([mpmath.expjpi(mpmath.mpf(2 * k) / M) for k in range(M)], dtype=object)
    import sympy

    angles = [2 * sympy.pi * k / M for k in range(M)]
    return np.array([sympy.cos(angle) + sympy.I * sympy.sin(angle) for angle in angles], dtype=object)
