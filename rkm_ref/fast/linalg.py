"""Factorisations of many tiny matrices at once.

An array has the shape (vectors, rows, groups): A[c, :, g] is the sample vector of variable c in group g. The groups
come last, so every step is one long vector operation. LAPACK, called once per 4×4 matrix, is ten times slower;
it takes over from WIDE vectors on.
"""

import itertools

import numpy as np

from rkm_ref.fast.workspace import work_arrays

EPS = float(np.finfo(float).eps)
_UNDERFLOW = 1e-290  # a squared length below this has lost digits, and counts as zero
_TILE = 2**17  # complex numbers. Smaller tiles would fit a faster cache, but lose more to the interpreter.
_BUFFER = 256  # elements
WIDE = 12


def unbuffer_long_rows() -> None:
    """Let NumPy work on long rows where they lie, until this thread leaves the present `np.errstate`.

    By default it first copies rows of under 8192 elements into a buffer, which takes as long as the arithmetic.
    """
    np.setbufsize(_BUFFER)


def squared_length(A: np.ndarray) -> np.ndarray:
    """Σ|A|² over the rows."""
    if A.strides[-1] != A.itemsize:
        A = np.ascontiguousarray(A)
    parts = A.view(float)
    squares = np.einsum("...rk,...rk->...k", parts, parts)
    return squares[..., ::2] + squares[..., 1::2]


def energy(array: np.ndarray) -> float:
    """Σ|x|² over all elements. BLAS is quickest, but on a longer array it would start threads of its own."""
    if array.size <= 10_000:
        return np.vdot(array, array).real
    parts = array.view(float)
    return np.einsum("...k,...k->...", parts, parts).sum()


def summed(left: np.ndarray, right: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Σ left[i]·right[i] over a short first axis. A product of the whole and its sum would pass the data twice more."""
    total = np.multiply(left[0], right[0], out=out)
    for i in range(1, len(left)):
        total += left[i] * right[i]
    return total


def inner(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Σ A·B* over the rows: the monograph's A·Bᴴ for sample vectors."""
    return np.add.reduce(A * B.conj(), axis=-2)


def all_products(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """[a, b] is Σ A[a]·B[b] over the rows. With B conjugated, these are the inner products of all pairs."""
    if 2 * len(A) >= WIDE:
        return (np.ascontiguousarray(A.transpose(2, 0, 1)) @ np.ascontiguousarray(B.T)).transpose(1, 2, 0)
    return summed(A.swapaxes(0, 1)[:, :, None], B.swapaxes(0, 1))


def reciprocal(x: np.ndarray, where: np.ndarray) -> np.ndarray:
    """1/x where the condition holds, and 0 elsewhere."""
    return 1 / np.where(where, x, np.inf)


def _diagonal(A: np.ndarray) -> np.ndarray:
    """A view of A[c, c], which is writable if A is contiguous."""
    return A.reshape(-1, A.shape[-1])[:: len(A) + 1] if A.flags.c_contiguous else A.diagonal().T


def tiles(groups: int, numbers_per_group: int) -> list[slice]:
    """The groups in runs of about equal length that fit the cache."""
    count = -(-groups // max(32, _TILE // numbers_per_group))
    return [slice(groups * i // count, groups * (i + 1) // count) for i in range(count)]


def triangularise(*parts: np.ndarray) -> np.ndarray:
    """Stack the parts' rows, and compress them to one row per vector with all inner products kept."""
    count, _, groups = parts[0].shape
    factor = np.empty((count, count, groups), complex)
    rows = sum(part.shape[1] for part in parts)
    for tile in tiles(groups, count * rows):
        with work_arrays(((2, count, rows, tile.stop - tile.start), complex)) as [(stacked, scratch)]:
            np.concatenate([part[..., tile] for part in parts], axis=1, out=stacked)
            triangular_factor(stacked, scratch, out=factor[..., tile])
    return factor


def triangular_factor(A: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    """The R of a QR factorisation of A. Both routes are backward stable for R at any rank.

    A is overwritten, and so is `scratch`, which has its shape.
    """
    count, rows, _ = A.shape
    if count < WIDE:
        shares, power = _orthogonalise(A, scratch)
        np.multiply(shares, np.sqrt(power).astype(complex), out=out)
    else:
        out[:, :rows], out[:, rows:] = np.transpose(np.linalg.qr(A.T, mode="r")), 0


def _orthogonalise(A: np.ndarray, scratch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Modified Gram–Schmidt in place. Vector a was Σ_c shares[a, c]·A[c], and A[c] has the squared length power[c]."""
    count, _, groups = A.shape
    shares, power = np.zeros((count, count, groups), complex), np.empty((count, groups))
    _diagonal(shares)[:] = 1
    for c in range(count):
        power[c] = squared_length(A[c])
        if c + 1 < count:
            later, products, share = A[c + 1 :], scratch[1 : count - c], shares[c + 1 :, c]
            np.multiply(later, np.conjugate(A[c], out=scratch[0]), out=products)
            np.add.reduce(products.view(float), axis=1, out=share.view(float))
            share *= reciprocal(power[c], power[c] > _UNDERFLOW).astype(complex)
            np.multiply(share[:, None], A[c], out=products)
            np.subtract(later.view(float), products.view(float), out=later.view(float))
    return shares, power


def is_regular(factor: np.ndarray, threshold: np.ndarray) -> np.ndarray:
    """The groups in which every eigenvalue of a triangular factor's inner products is surely above the threshold.

    Scaled to a diagonal of ones, the inner products have no eigenvalue below their determinant over e.
    """
    power = squared_length(factor)
    pivots = _diagonal(factor).real
    determinant = np.multiply.reduce(np.square(pivots) / np.maximum(power, _UNDERFLOW))
    return determinant * power.min(axis=0) > np.e * threshold


def dual_vectors(X: np.ndarray, threshold: np.ndarray, triangular: bool) -> tuple[np.ndarray, np.ndarray]:
    """(X·Xᴴ)⁻¹·X, and the groups where that is all there is to do.

    In those, every eigenvalue of X·Xᴴ is above the threshold, and no vector is so nearly a combination of the others
    that a digit is lost. The other groups need `principal_components`.
    """
    with np.errstate(all="ignore"):  # a dependent vector gives anything, and its group is not regular
        if triangular:  # Gram–Schmidt would leave just the diagonal
            inverse = (1 / _diagonal(X).real).astype(complex)
            shares, duals = X * inverse, np.zeros(X.shape, complex)
            _diagonal(duals)[:] = inverse
        else:
            duals = np.array(X, order="C")
            shares, power = _orthogonalise(duals, np.empty_like(duals))
            duals *= (1 / power).astype(complex)[:, None]
        for c in reversed(range(len(X) - 1)):
            duals[c] -= summed(shares[c + 1 :, c].conj(), duals[c + 1 :])
        variances = squared_length(duals)
        independent = (variances * squared_length(X)).max(axis=0) < 100
        return duals, independent & (variances.sum(axis=0) * threshold < 1)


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
        pivot = factor[c, c].real  # LAPACK, too, makes the diagonal real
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
