"""Chapter 7 step by step, under its own variable names: K_H = K_Φ = 1, both systems and the disturbance.

This is the procedure as printed, but for the misprints in steps 10, 25, 39 and 40 (docs/reference/errata.md).
Its plain sums cancel, so in float64 it fails when the noise is far below the signal, and it needs every bin to be
excited. Measure with `rkm_ref.estimate`. The printed steps leave out values that follow by symmetry; here every array
holds all M bins.

The records may hold floats, mpmath numbers (computed at the caller's precision) or, for `accumulate` and `evaluate`,
exact numbers.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common import checks
from rkm_ref.common.tags import equation
from rkm_ref.model import whole_number
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, abs_squared, one_like, roots_of_unity
from rkm_ref.reference.precision import real_part

__all__ = ["Sums", "accumulate", "evaluate", "measure", "within_tolerance"]

# Steps 45 and 46 divide by L − 4.
MIN_RECORDS = 5


@equation("step 4", "step 6")
@dataclass
class Sums:
    """The eight accumulators, all 0 at the start, and the counter λ.

    Attributes
    ----------
    Akku_y
        (F,) the sum of y(k) over the records.
    Akku_V, Akku_VQ, Akku_VV
        (M,) the sums of V(μ), of |V(μ)|² and of V(μ)·V(−μ).
    Akku_YQ, Akku_YY
        (M,) the sums of |Y(μ)|² and of Y(μ)·Y(−μ), where Y is the spectrum of the windowed response.
    Akku_YV, Akku_VY
        (M,) the sums of Y(μ)·V(μ)* and of V(−μ)·Y(μ).
    count
        The number of records so far.
    """

    Akku_y: Any = 0
    Akku_V: Any = 0
    Akku_VQ: Any = 0
    Akku_VV: Any = 0
    Akku_YQ: Any = 0
    Akku_YY: Any = 0
    Akku_YV: Any = 0
    Akku_VY: Any = 0
    count: int = 0


def mirrored(X: np.ndarray) -> np.ndarray:
    """X(M − μ), which at μ = 0 is X(0)."""
    return X[-np.arange(len(X))]


def edges(M: int) -> np.ndarray:
    """1 at μ = 0 and μ = M/2, else 0."""
    return (2 * np.arange(M) % M == 0).astype(int)


def fft(x: Vector) -> Vector:
    """The unscaled DFT."""
    if x.dtype != object:
        return np.fft.fft(x)
    k = np.arange(len(x))
    return roots_of_unity(len(x), x)[-np.outer(k, k) % len(x)] @ x


@equation("step 10", "step 25")
def folded(y: Vector, f: Vector, M: int) -> Vector:
    """y_f(k) = Σ f(k + κ·M)·y(k + κ·M) over κ = 0 … N − 1."""
    return np.array([np.sum(f[k::M] * y[k::M]) for k in range(M)])


@equation("step 7", "step 11", "step 12", "step 13", "step 14", "step 15", "step 16", "step 17", "step 18")
def accumulate(sums: Sums, v: Vector, y: Vector, f: Vector) -> None:
    """Steps 7–18: add one record to the sums.

    Parameters
    ----------
    sums
        They are changed in place.
    v
        (M,) one period of the excitation.
    y
        (F,) the settled samples of the response.
    f
        (F,) the window.
    """
    s = sums
    s.count += 1  # 7
    V = fft(v)  # 8
    Y = fft(folded(y, f, len(v)))  # 9, 10
    s.Akku_V = s.Akku_V + V  # 11
    s.Akku_VQ = s.Akku_VQ + abs_squared(V)  # 12
    s.Akku_VV = s.Akku_VV + V * mirrored(V)  # 13
    s.Akku_y = s.Akku_y + y  # 14
    s.Akku_YQ = s.Akku_YQ + abs_squared(Y)  # 15
    s.Akku_YY = s.Akku_YY + Y * mirrored(Y)  # 16
    s.Akku_YV = s.Akku_YV + Y * np.conj(V)  # 17
    s.Akku_VY = s.Akku_VY + mirrored(V) * Y  # 18


@equation("step 21", "step 22")
def excitation_covariances(s: Sums) -> tuple[Vector, Vector]:
    """C_VQ and C_VV, which are L·(L − 1) times the elements of the excitation's covariance matrix."""
    C_VQ = s.count * s.Akku_VQ - abs_squared(s.Akku_V)  # 21
    C_VV = s.count * s.Akku_VV - s.Akku_V * mirrored(s.Akku_V)  # 22
    return C_VQ, C_VV


@equation("step 23")
def singular_values(sums: Sums) -> Matrix:
    """(M, 2): both solutions s of (C_VQ(μ) − L(L−1)·s)·(C_VQ(M−μ) − L(L−1)·s) = |C_VV(μ)|², the larger first."""
    L, (C_VQ, C_VV) = sums.count, excitation_covariances(sums)
    middle, gap = (C_VQ + mirrored(C_VQ)) / 2, (C_VQ - mirrored(C_VQ)) / 2
    root = (gap**2 + abs_squared(C_VV)) ** (one_like(C_VQ) / 2)
    return np.stack([middle + root, middle - root], axis=1) / (L * (L - 1))


@equation("step 19")
def within_tolerance(expected: ArrayLike, tolerance: float, minimum: int = MIN_RECORDS) -> Callable[[Sums], bool]:
    """The stopping rule of steps 19 and 23: stop once all singular values are near their theoretical values.

    Parameters
    ----------
    expected
        The theoretical singular values of the excitation's covariance; it broadcasts to (M, 2). White, circular v of
        power σ² has M·σ².
    tolerance
        The largest deviation, as a share of `expected`.
    minimum
        The number of records before which it never stops, at least 5.

    Returns
    -------
    callable
        The `stop` of `measure`.
    """
    minimum, expected = whole_number("minimum", minimum, MIN_RECORDS), np.asarray(expected, dtype=float)
    if not (tolerance > 0 and np.all(expected > 0)):
        raise ValueError("the expected singular values and their tolerance must be positive")

    def stop(sums: Sums) -> bool:
        if sums.count < minimum:
            return False
        return bool(np.all(np.abs(singular_values(sums).astype(complex) - expected) <= tolerance * expected))

    return stop


@equation(
    "step 20", "step 24", "step 26", "step 27", "step 28", "step 29", "step 30", "step 31", "step 32", "step 33",
    "step 34", "step 35", "step 36", "step 37", "step 38", "step 39", "step 40", "step 41", "step 42", "step 43",
    "step 44",
)  # fmt: skip
def evaluate(sums: Sums, f: Vector, gained: int = 0) -> dict[str, Any]:
    """Steps 20–47: every estimate with its variance and pseudo-variance, under the printed names.

    Parameters
    ----------
    sums
        The sums of at least 5 records.
    f
        (F,) the window that they were made with.
    gained
        0 in chapter 7. Chapter 8 raises the rank of V⊥ by it.

    Returns
    -------
    dict
        L; the estimates H, HS, U, u, Phi and Psi; their variances C_HQ, C_HSQ, C_UQ, C_uQ, C_PhiQ and C_PsiQ; and the
        pseudo-variances C_HH, C_HSHS, C_UU, C_uu and C_PsiPsi. All are (M,), but u is (F,), and L, C_uQ and C_uu are
        numbers.
    """
    s, L = sums, sums.count  # 20
    M, F = len(s.Akku_V), len(f)

    C_VQ, C_VV = excitation_covariances(s)  # 21, 22
    adjugate = np.array([[mirrored(C_VQ), -C_VV], [-np.conj(C_VV), C_VQ]])
    K_VV = adjugate / (C_VQ * mirrored(C_VQ) - abs_squared(C_VV))  # 24; K_VV[0, 1] is the printed K_VV(μ,1,2)

    def form(row: list[Vector], column: list[Vector]) -> Vector:
        return np.sum([row[i] * K_VV[i, j] * column[j] for i in range(2) for j in range(2)], axis=0)

    Y_mittel = fft(folded(s.Akku_y, f, M))  # 25
    C_YQ = L * s.Akku_YQ - abs_squared(Y_mittel)  # 26
    C_YY = L * s.Akku_YY - Y_mittel * mirrored(Y_mittel)  # 27
    C_YV = L * s.Akku_YV - Y_mittel * np.conj(s.Akku_V)  # 28
    C_VY = L * s.Akku_VY - mirrored(s.Akku_V) * Y_mittel  # 29

    H, HS = C_YV * K_VV[0] + C_VY * K_VV[1]  # 30
    X_mittel = H * s.Akku_V + HS * np.conj(mirrored(s.Akku_V))  # 31
    U = (Y_mittel - X_mittel) / L  # 32
    x_mittel = mirrored(fft(X_mittel)) / M  # 33
    u = (s.Akku_y - x_mittel[np.arange(F) % M]) / L  # 34
    Phi = (C_YQ - form([C_YV, C_VY], [np.conj(C_YV), np.conj(C_VY)])) / (M * L * (L - 3 + gained))  # 35
    Psi = (C_YY - form([C_YV, C_VY], [mirrored(C_VY), mirrored(C_YV)])) / (M * L * (L - 3 + gained))  # 36

    C_HQ = M * L * K_VV[0, 0] * Phi  # 37
    C_HSQ = M * L * K_VV[1, 1] * Phi  # 38
    C_HH = M * L * np.conj(K_VV[0, 1]) * Psi * edges(M)  # 39
    C_HSHS = M * L * np.conj(K_VV[1, 0]) * Psi * edges(M)  # 40
    from_mean = form([np.conj(s.Akku_V), mirrored(s.Akku_V)], [s.Akku_V, np.conj(mirrored(s.Akku_V))])
    C_UQ = M * (1 + from_mean) * Phi / L  # 41
    C_UU = M * (1 + from_mean) * Psi / L  # 42
    C_uQ = C_UQ.sum() / M**2  # 43
    C_uu = C_UU.sum() / M**2  # 44

    values = {"L": L, "H": H, "HS": HS, "U": U, "u": u, "Phi": Phi, "Psi": Psi}
    values |= {"C_HQ": C_HQ, "C_HSQ": C_HSQ, "C_UQ": C_UQ, "C_uQ": C_uQ}
    values |= {"C_HH": C_HH, "C_HSHS": C_HSHS, "C_UU": C_UU, "C_uu": C_uu}
    return values | noise_variances(Phi, Psi, L + gained)  # 45–47


@equation("step 45", "step 46", "step 47")
def procedure_variances(Phi: Scalar, Phi_mirrored: Scalar, Psi: Scalar, L: Scalar, edge: bool) -> dict:
    """The estimated variances of Φ̂(μ) and Ψ̂(μ) in the model of chapter 7, where K(μ) = 2."""
    if edge:
        return {
            "Phi_var": ((L - 5) * Phi**2 + (L - 3) * abs_squared(Psi)) / ((L - 1) * (L - 4)),
            "Psi_var": (2 * (L - 3) * Phi**2 - 2 * abs_squared(Psi)) / ((L - 1) * (L - 4)),
            "Psi_cov": 2 * Psi**2 / (L - 1),
        }
    return {
        "Phi_var": Phi**2 / (L - 2),
        "Psi_var": ((L - 3) * Phi * Phi_mirrored - abs_squared(Psi)) / ((L - 2) * (L - 4)),
        "Psi_cov": Psi**2 / (L - 2),
    }


@equation("step 45", "step 46", "step 47")
def noise_variances(Phi: Vector, Psi: Vector, L: int) -> dict[str, Vector]:
    """Steps 45–47 at every bin."""
    rows = [procedure_variances(Phi[mu], Phi[-mu], Psi[mu], L, edge) for mu, edge in enumerate(edges(len(Phi)))]
    names = {"C_PhiQ": "Phi_var", "C_PsiQ": "Psi_var", "C_PsiPsi": "Psi_cov"}
    return {printed: np.array([row[name] for row in rows]) for printed, name in names.items()}


@equation("step 48", "step 49", "step 50", "step 51", "step 52", "step 53", "step 54")
def confidence_regions(values: dict[str, Any], alpha: float) -> dict[str, Any]:
    """Steps 48–54 for the level 1 − α: the half axes A_1 and A_2 of each ellipse, and the half width A_Phi."""
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.05 for 95 %, got {alpha!r}")

    def half_axis(var: Scalar, cov: Scalar, sign: int) -> Scalar:
        length = mpmath.sqrt(-mpmath.ln(alpha) * max(var.real + sign * abs(cov), 0))  # below 0 only by rounding
        return length * mpmath.expj(mpmath.arg(cov) / 2)

    def half_width(var: Scalar) -> Scalar:
        return mpmath.sqrt(2 * max(var.real, 0)) * quantile

    def each(formula: Callable[..., Scalar], *arguments: Any) -> Any:
        return np.asarray(np.frompyfunc(formula, len(arguments), 1)(*arguments), dtype=values["Psi"].dtype)

    quantile, M = mpmath.erfinv(1 - mpmath.mpf(alpha)), len(values["Phi"])
    covs = {"H": values["C_HH"], "HS": values["C_HSHS"], "u": values["C_uu"], "Psi": values["C_PsiPsi"]}
    covs["U"] = values["C_UU"] * edges(M)
    regions = {"A_Phi": real_part(each(half_width, values["C_PhiQ"]))}  # 53
    for name, cov in covs.items():  # 49–52 and 54; where cov is 0, the ellipse is the printed circle
        regions[f"A_1_{name}"] = each(half_axis, values[f"C_{name}Q"], cov, 1)
        regions[f"A_2_{name}"] = 1j * each(half_axis, values[f"C_{name}Q"], cov, -1)
    return regions


@equation("step 1", "step 3", "step 5", "step 9", "step 19")
def measure(
    records: Iterable[tuple[ArrayLike, ArrayLike]],
    M: int,
    w: ArrayLike,
    stop: Callable[[Sums], bool] | None = None,
    alpha: float = 0.05,
) -> dict[str, Any]:
    """Run the whole procedure on pairs (v, y), until they end or `stop` says so, and return all printed variables.

    Parameters
    ----------
    records
        Pairs (v, y) of (M,) and (F,) samples. The excitation must be complex and cover every bin.
    M
        The period of the excitation.
    w
        A window from `design_window`, or any real array of F samples.
    stop
        It gets the `Sums` after each record, and returns whether they are enough. `within_tolerance` makes one.
    alpha
        The confidence regions have the level 1 − α.

    Returns
    -------
    dict
        What `evaluate` returns; the singular values s, (M, 2); the half axes A_1_H, A_2_H, A_1_HS, … of each complex
        estimate's ellipse; and the half width A_Phi.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> excitations = (rng.standard_normal(8).view(complex) for _ in range(1000))
    >>> values = measure(((v, 3 * v) for v in excitations), 4, np.ones(4), within_tolerance(8, 0.5))
    >>> values["H"].real.round(9)
    array([3., 3., 3., 3.])
    """
    M, f = whole_number("M", M), checks.as_window(w)  # 1, 3
    checks.check_window_sum(f, M)
    checks.check_window_power(f, M)
    sums = Sums()  # 4, 6
    for excitation, response in records:  # 5, 8, 9
        v, y = checks.as_records(excitation, response, M, len(f))
        if v is None or len(v) != 1:
            raise ValueError("each item of records must be one pair (v, y) of one-dimensional arrays")
        checks.check_values("v", v, sums.count)
        checks.check_values("y", y, sums.count)
        v, y = (x[0] if x.dtype == object else x[0].astype(complex) for x in (v, y))
        accumulate(sums, v, y, f)  # 7–18
        if stop is not None and stop(sums):  # 19
            break
    if sums.count < MIN_RECORDS:
        raise ValueError(f"too few records: got L = {sums.count}, but at least {MIN_RECORDS} are needed")
    s = real_part(singular_values(sums))  # 23
    _check_regular(s, sums)
    values = evaluate(sums, f)  # 20–47
    for name in ("Phi", "C_HQ", "C_HSQ", "C_UQ", "C_uQ", "C_PhiQ", "C_PsiQ"):
        values[name] = real_part(np.asarray(values[name]))
    return values | {"s": s} | confidence_regions(values, alpha)  # 48–54


def _check_regular(s: Matrix, sums: Sums) -> None:
    """Refuse a singular value that the rounding of the sums could have made."""
    eps = mpmath.mp.eps if s.dtype == object else np.finfo(float).eps
    singular = np.flatnonzero(s[:, 1] <= 64 * eps * np.abs(sums.Akku_VQ).max() / sums.count)
    if singular.size:
        raise ValueError(
            f"step 24 cannot invert the excitation's covariance at bin {singular[0]}. Chapter 7 needs complex random "
            "excitations that cover every bin; rkm_ref.estimate also takes real and band-limited ones."
        )
