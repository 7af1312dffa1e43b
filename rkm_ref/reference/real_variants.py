"""§6.2: three more ways to measure a real system, each from pairs of records joined into complex ones.

They are here to be compared with §6.1, which `rkm_ref.estimate` runs and which none of them beats
(docs/reference/variants.md).
Each takes an even number of real records v (L, M) and y (L, F) and a window f with (I-2.27), as floats, mpmath numbers
or exact numbers, and returns H, U, u and Phi of the real system. The monograph gives them no variances.
"""

import numpy as np

from rkm_ref.common import checks
from rkm_ref.common.tags import equation
from rkm_ref.reference import noise, regression, spectra
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, herm, inverse, is_mpmath, one_like, roots_of_unity
from rkm_ref.reference.precision import imaginary_unit, real_part
from rkm_ref.reference.procedure import fft, mirrored

__all__ = ["averaged", "constrained", "half_band", "half_band_excitation", "paired", "separated"]

# Half of the records carry the mean and the two rows of V̆, and must leave one degree of freedom.
MIN_RECORDS = 8


@equation("6.31", "8.10")
def paired(x: np.ndarray) -> np.ndarray:
    """x₁ + j·x₂, x₃ + j·x₄, …: two real records (rows), or their spectra, as one.

    Parameters
    ----------
    x
        An even number of records on the first axis.

    Returns
    -------
    numpy.ndarray
        Half as many complex records, (6.31) and (8.10).
    """
    if len(x) % 2:
        raise ValueError(f"records are joined in pairs, so their number must be even; got {len(x)}")
    return x[0::2] + x[1::2] * imaginary_unit(x)


@equation("8.11")
def separated(spectrum: Vector) -> tuple[Vector, Vector]:
    """The spectra of two real records, from the one DFT of their pair.

    Parameters
    ----------
    spectrum
        (M,) the DFT of x₁ + j·x₂.

    Returns
    -------
    first, second : numpy.ndarray
        (M,) the DFTs of x₁ and of x₂, (8.11).
    """
    image = np.conj(mirrored(spectrum))
    return (spectrum + image) / 2, (spectrum - image) / (2 * imaginary_unit(spectrum))


def _is_rounded(x: np.ndarray) -> bool:
    return x.dtype != object or is_mpmath(x)


def _check_regular(V_breve: np.ndarray) -> None:
    """Refuse rows V̆[μ] whose covariance is singular but for rounding."""
    if _is_rounded(V_breve):
        rows = V_breve.astype(complex)
        smallest = np.linalg.svd(rows - rows.mean(axis=-1, keepdims=True), compute_uv=False)[:, -1]
        if smallest.min() <= checks.WAVEFORM_ROUNDING * abs(rows).max():
            raise ValueError(
                f"this variant needs an excitation that varies from record to record in every bin, but at bin "
                f"{smallest.argmin()} its covariance is singular. rkm_ref.estimate takes any excitation."
            )


def _spectra(v: Matrix, y: Matrix, f: Vector) -> tuple[Matrix, Matrix]:
    """V and Y_f of real records, with the sample vector of bin μ in row μ."""
    if v.ndim != 2 or len(v) < MIN_RECORDS or len(v) % 2:
        raise ValueError(f"v has shape {v.shape}; expected (L, M) with an even L of at least {MIN_RECORDS}")
    M = v.shape[1]
    checks.as_records(np.zeros(v.shape), np.zeros(y.shape), M, len(f))  # the shapes alone
    if _is_rounded(v):  # exact numbers cannot be held to a tolerance
        checks.check_values("v", v)
        checks.check_values("y", y)
        checks.check_window_sum(f, M)
        checks.check_window_power(f, M)
        if not (checks.is_real(v) and checks.is_real(y)):
            raise ValueError("the variants of §6.2 are for real v and y; rkm_ref.estimate takes complex ones")
    roots = roots_of_unity(M, y)
    V = np.array([spectra.spectrum(v, mu, roots) for mu in range(M)])
    _check_regular(V[:, np.newaxis])
    return V, np.array([spectra.windowed_spectrum(y, f, mu, roots) for mu in range(M)])


def _fit(V: Vector, Y: Vector) -> tuple[Scalar, Scalar]:
    """Ĥ(μ) and Û_f(μ) that solve (6.7) in the least-squares sense."""
    one_perp, V_tilde = regression.centering(len(V), Y), V[np.newaxis]
    C = regression.covariance(V_tilde, V_tilde, one_perp)
    H = regression.transfer_functions(Y, V_tilde, inverse(C), one_perp)
    return H[0], regression.disturbance_spectrum(Y, H, V_tilde)


def _power(Y: Vector, V_breve: Matrix, M: int) -> Scalar:
    """Φ̂(μ) by (3.29.a)."""
    V_perp = noise.projector(V_breve, regression.centering(len(Y), Y))
    return noise.power_spectrum(Y, V_perp, Y, V_perp, M)


def _disturbance(y: Matrix, H: Vector, V: Matrix) -> Vector:
    """û(k) by (6.13)."""
    return regression.disturbance(y, list(H[:, np.newaxis]), list(V[:, np.newaxis]), roots_of_unity(len(H), y))


@equation("6.30")
def averaged(v: Matrix, y: Matrix, f: Vector) -> dict[str, Vector]:
    """The first variant: measure the pairs as a complex system, then average each bin with its mirror image.

    Parameters
    ----------
    v, y
        (L, M) and (L, F): real excitations and their responses. L is even and at least 8.
    f
        (F,) the window.

    Returns
    -------
    dict of str to numpy.ndarray
        "H", "U" and "Phi", each (M,), and "u", (F,).
    """
    V, Y = (paired(X.T).T for X in _spectra(v, y, f))
    M, j = len(V), imaginary_unit(y)
    V_breve = np.stack([V, np.conj(mirrored(V))], axis=1)
    _check_regular(V_breve)
    H, U = np.array([_fit(V[mu], Y[mu]) for mu in range(M)]).T
    u = _disturbance(paired(y), H, V)
    Phi = np.array([_power(Y[mu], V_breve[mu], M) for mu in range(M)])
    return {
        "H": (H + np.conj(mirrored(H))) / 2,
        "U": (U * (1 - j) + np.conj(mirrored(U)) * (1 + j)) / 4,
        "u": (u * (1 - j) + np.conj(u) * (1 + j)) / 4,
        "Phi": (Phi + mirrored(Phi)) / 4,
    }


@equation("6.32", "6.33", "6.34")
def constrained_system(V: Matrix, Y: Matrix, mu: int) -> tuple[Matrix, Vector]:
    """A and b in [Ĥ(μ), Û_f(μ)]·A = b: the equations of the pairs at μ, next to the conjugates of those at −μ."""
    ones, j = np.full(V.shape[1], one_like(Y)), imaginary_unit(Y)
    A = np.array([np.concatenate([V[mu], np.conj(V[-mu])]), np.concatenate([ones * (1 + j), ones * (1 - j)])])
    return A, np.concatenate([Y[mu], np.conj(Y[-mu])])


@equation("6.35", "6.38", "6.39")
def constrained_disturbance(y: Matrix, H: Vector, V: Matrix) -> Vector:
    """û(k) of the real system from the pairs: the mean of (6.13) and of j times its conjugate (6.36), over 1 + j."""
    j = imaginary_unit(y)
    direct, image = _disturbance(y, H, V), _disturbance(np.conj(y) * j, H, np.conj(mirrored(V)) * j)
    return (direct + image) / (2 * (1 + j))


@equation("6.40", "6.41")
def constrained(v: Matrix, y: Matrix, f: Vector) -> dict[str, Vector]:
    """The second variant: impose the symmetries of a real system before solving. It equals §6.1.

    Parameters
    ----------
    v, y, f
        As for `averaged`.

    Returns
    -------
    dict of str to numpy.ndarray
        "H", "U" and "Phi", each (M,), and "u", (F,).
    """
    V, Y = (paired(X.T).T for X in _spectra(v, y, f))
    (L, M), rows = v.shape, []
    for mu in range(M):
        A, b = constrained_system(V, Y, mu)
        solution = b @ herm(A) @ inverse(A @ herm(A))
        residual = b - solution @ A
        rows.append([*solution, residual @ herm(residual) / (M * (L - 2))])
    H, U, Phi = np.array(rows).T
    return {"H": H, "U": U, "u": constrained_disturbance(paired(y), H, V), "Phi": Phi / 2}


@equation("6.42")
def half_band_excitation(v: Matrix) -> Matrix:
    """Replace the second record of each pair by the Hilbert transform of the first, so that V(μ) = 0 for μ > M/2.

    The bins 0 and M/2 stay as they are, and so does the mean power of the records.

    Parameters
    ----------
    v
        (L, M) real excitations, with an even L.

    Returns
    -------
    numpy.ndarray
        (L, M) the real excitations to play for `half_band`.
    """
    M, j = v.shape[1], imaginary_unit(v)
    side = np.sign(M - 2 * np.arange(M)) * (np.arange(M) > 0)
    records = []
    for first, second in map(separated, map(fft, paired(v))):
        records += [first, np.where(side == 0, second, -first * side * j)]
    signals = np.array([mirrored(fft(V)) / M for V in records])
    return real_part(signals) if _is_rounded(v) else signals


def half_band(v: Matrix, y: Matrix, f: Vector) -> dict[str, Vector]:
    """The third variant, for a v from `half_band_excitation`: H from the excited half, U and Φ from the other.

    Parameters
    ----------
    v, y, f
        As for `averaged`.

    Returns
    -------
    dict of str to numpy.ndarray
        "H", "U" and "Phi", each (M,), and "u", (F,).
    """
    V_real, Y_real = _spectra(v, y, f)
    V, Y = paired(V_real.T).T, paired(Y_real.T).T
    M, j = len(V), imaginary_unit(y)
    if _is_rounded(V) and np.any(abs(V[M // 2 + 1 :]) > checks.WAVEFORM_ROUNDING * abs(V).max()):
        raise ValueError(
            "the pairs of v must have no negative frequencies (6.42); pass it through half_band_excitation"
        )
    _check_regular(V[: M // 2 + 1, np.newaxis])
    table = np.empty((M, 3), Y.dtype)
    for mu in range(M // 2 + 1):
        if 2 * mu % M == 0:  # as in §6.1
            table[mu] = [*_fit(V_real[mu], Y_real[mu]), _power(Y_real[mu], V_real[[mu]], M)]
        else:  # (6.28) and (6.29.a) lead from the pairs back to the real system
            U = np.conj(regression.mean(Y[-mu]) / (1 + j))
            table[mu] = [_fit(V[mu], Y[mu])[0], U, _power(Y[-mu], V[:0], M) / 2]
            table[-mu] = np.conj(table[mu])
    H, U, Phi = table.T
    return {"H": H, "U": U, "u": _disturbance(y, H, V_real), "Phi": Phi}
