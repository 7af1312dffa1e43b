"""Factorisations of many tiny matrices at once.

An array has the shape (vectors, rows, groups): A[c, :, g] is the sample vector of variable c in group g. The groups
come last, so every step is one long vector operation. LAPACK, called once per 4×4 matrix, is ten times slower.
"""

import itertools

import numpy as np

EPS = float(np.finfo(float).eps)
_UNDERFLOW = 1e-290  # a squared length below this has lost digits, and counts as zero
_TILE = 2**16  # complex numbers that fit the cache


def squared_length(A: np.ndarray) -> np.ndarray:
    """Σ|A|² over the rows."""
    return (A.real**2 + A.imag**2).sum(axis=-2)


def inner(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Σ A·B* over the rows: the monograph's A·Bᴴ for sample vectors."""
    return (A * B.conj()).sum(axis=-2)


def reciprocal(x: np.ndarray, where: np.ndarray) -> np.ndarray:
    """1/x where the condition holds, and 0 elsewhere."""
    return np.divide(1.0, x, out=np.zeros_like(x), where=where)


def triangularise(*parts: np.ndarray) -> np.ndarray:
    """Stack the parts' rows, and compress them to one row per vector with all inner products kept.

    This is the R of a QR factorisation, by modified Gram–Schmidt, which is backward stable for R at any rank.
    """
    count, _, groups = parts[0].shape
    factor = np.zeros((count, count, groups), complex)
    step = max(32, _TILE // (count * sum(part.shape[1] for part in parts)))
    for start in range(0, groups, step):
        A = np.concatenate([part[..., start : start + step] for part in parts], axis=1)
        R = factor[..., start : start + step]
        for c in range(count):
            power = squared_length(A[c])
            R[c, c] = length = np.sqrt(power)
            unit = A[c] * reciprocal(length, power > _UNDERFLOW)
            R[c + 1 :, c] = inner(A[c + 1 :], unit)
            A[c + 1 :] -= R[c + 1 :, c, None] * unit
    return factor


def cholesky(gram: np.ndarray, least_pivot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Triangular sample vectors with the inner products gram[a, b], b ≤ a; and the groups where that can be trusted.

    A group is trusted if no pivot falls below `least_pivot`, that is, if the subtractions cancelled little.
    """
    factor = np.zeros_like(gram)
    trusted = np.ones(gram.shape[-1], bool)
    for c in range(len(gram)):
        column = gram[c:, c] - inner(factor[c:, :c], factor[c, :c])
        pivot = column[0].real
        trusted &= (pivot >= least_pivot[c]) & (pivot < np.inf) & ((pivot > _UNDERFLOW) | (least_pivot[c] == 0))
        factor[c:, c] = column * reciprocal(np.sqrt(np.abs(pivot)), pivot > _UNDERFLOW)
    return factor, trusted


def regress(factor: np.ndarray, count: int) -> np.ndarray:
    """B with vector[count + a] ≈ Σ_b B[a, b]·vector[b], by back substitution. Dependent vectors get the weight 0."""
    B = np.zeros((len(factor) - count, count, factor.shape[-1]), complex)
    for c in reversed(range(count)):
        pivot = factor[c, c].real
        rest = factor[count:, c] - (B[:, c + 1 :] * factor[c + 1 : count, c]).sum(axis=1)
        B[:, c] = rest * reciprocal(pivot, pivot**2 > EPS * squared_length(factor[c]) + _UNDERFLOW)
    return B


def principal_components(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unitary U, as [component, vector, group], and the mutually orthogonal sample vectors U·X.

    One-sided Jacobi rotations diagonalise X·Xᴴ without forming it, so that small eigenvalues keep their digits.
    """
    count, rows, groups = X.shape
    work = np.concatenate([X, np.broadcast_to(np.eye(count)[..., None], (count, count, groups))], axis=1)
    # What is left of a dependent vector is rounding, and never becomes orthogonal.
    rounding = 4 * EPS**2 * squared_length(X).sum(axis=0) + _UNDERFLOW
    for _ in range(60):
        rotated = [_rotate(work, rows, rounding, first, second) for first, second in _rounds(count)]
        if not any(rotated):
            return work[:, rows:], work[:, :rows]
    raise ArithmeticError("the excitation's covariance could not be diagonalised")


def _rounds(count: int) -> list[tuple[list[int], list[int]]]:
    """Every pair of vectors once, in rounds of disjoint pairs."""
    rounds: dict[int, tuple[list[int], list[int]]] = {}
    for a, b in itertools.combinations(range(count), 2):
        first, second = rounds.setdefault((a + b) % count, ([], []))
        first.append(a)
        second.append(b)
    return list(rounds.values())


def _rotate(work: np.ndarray, rows: int, rounding: np.ndarray, first: list[int], second: list[int]) -> bool:
    """Make these pairs of vectors orthogonal in their first `rows` rows. Return whether any was not."""
    a, b = work[first], work[second]
    aa, bb, ab = squared_length(a[:, :rows]), squared_length(b[:, :rows]), inner(a[:, :rows], b[:, :rows])
    size = np.abs(ab)
    skew = (np.minimum(aa, bb) > rounding) & (size > 4 * EPS * np.sqrt(rows * aa) * np.sqrt(bb))
    if not skew.any():
        return False
    gap = (aa - bb) / 2
    tangent = ab * reciprocal(gap + np.copysign(np.hypot(gap, size), gap), skew)
    cosine = 1 / np.sqrt(1 + np.abs(tangent) ** 2)
    cosine, sine = cosine[:, None], (cosine * tangent)[:, None]
    work[first], work[second] = cosine * a + sine * b, cosine * b - sine.conj() * a
    return True
