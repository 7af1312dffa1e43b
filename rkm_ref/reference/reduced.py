"""Chapter 8: what is left of the procedure of chapter 7 for smaller models, and the memory that each needs.

Each function takes the `Sums` of chapter 7, reads only the accumulators that `storage` lists for its model, and returns
the printed variables. The paired DFT (8.10), (8.11) is `paired` and `separated` in `real_variants`.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.model import whole_number
from rkm_ref.reference.numbers import Matrix, Vector, abs_squared
from rkm_ref.reference.procedure import Sums, edges, evaluate, fft, folded, mirrored, noise_variances

__all__ = ["chirp_sums", "complex_spectrum", "real_spectrum", "real_system", "storage", "without_disturbance"]


@equation("step 4")
def storage(
    M: int, N: int, *, real: bool = False, excited: bool = True, disturbance: bool = True, K_S: int = 1
) -> dict[str, int]:
    """The accumulators that a model needs, each with its size in real numbers.

    Parameters
    ----------
    M, N
        The period of the excitation, and the periods in a record.
    real
        Whether the signals are real.
    excited
        Whether there is an excitation.
    disturbance
        Whether the model has the disturbance u.
    K_S
        lcm(K_H, K_Φ). It must be 1 for real signals.

    Returns
    -------
    dict of str to int
        The sizes, by the names of the accumulators in `procedure.Sums`.

    Examples
    --------
    >>> storage(1024, 4, real=True, disturbance=False)
    {'Akku_VQ': 513, 'Akku_YQ': 513, 'Akku_YV': 1024}
    """
    M, N, K_S = whole_number("M", M), whole_number("N", N), whole_number("K_S", K_S)
    if real and K_S > 1:
        raise ValueError("chapter 8 counts the storage of real systems only for K_S = 1")
    half = M // 2 + 1
    if real:
        means, products = {"y": N * M, "V": M}, {"VQ": half, "YQ": half, "YV": M}
    else:
        means = {"y": 2 * N * M, "V": 2 * M}
        products = {"VQ": M, "VV": 2 * half, "YQ": M, "YY": 2 * half, "YV": 2 * M, "VY": 2 * M}
    sizes = (means if disturbance else {}) | {name: K_S * size for name, size in products.items()}
    return {f"Akku_{name}": size for name, size in sizes.items() if excited or "V" not in name}


def without_disturbance(s: Sums, f: Vector, conjugate: bool = True) -> dict[str, Any]:
    """A complex system with no u: L times each sum stands for its covariance, and V⊥ gains one in rank.

    Parameters
    ----------
    s, f
        The sums, and the (F,) window that they were made with.
    conjugate
        Whether the model has the system on v*.

    Returns
    -------
    dict
        What `procedure.evaluate` returns, without U and u and, unless `conjugate`, without HS.
    """
    M, zero = len(s.Akku_VQ), 0 * s.Akku_VQ[0]
    values = evaluate(replace(s, Akku_y=np.full(len(f), zero), Akku_V=np.full(M, zero)), f, gained=1)
    dropped = ["U", "u", "C_UQ", "C_UU", "C_uQ", "C_uu"]
    if not conjugate:
        dropped += ["HS", "C_HSQ", "C_HSHS"]
        values["H"] = s.Akku_YV / s.Akku_VQ
        values["C_HQ"] = M / s.Akku_VQ * values["Phi"]
        values["C_HH"] = M * np.conj(s.Akku_VV) / s.Akku_VQ**2 * values["Psi"] * edges(M)
    return {name: value for name, value in values.items() if name not in dropped}


def _mean_and_variance(s: Sums, f: Vector) -> tuple[Vector, Vector]:
    """Y_mittel and C_YQ, steps 25 and 26."""
    Y_mittel = fft(folded(s.Akku_y, f, len(s.Akku_YQ)))
    return Y_mittel, s.count * s.Akku_YQ - abs_squared(Y_mittel)


def _real_noise(Phi: Vector, rank: int) -> dict[str, Any]:
    """Φ̂ of real signals and its variance, for a V⊥ of this rank."""
    return {"Phi": Phi, "C_PhiQ": np.where(edges(len(Phi)), 2 * Phi**2 / (rank + 2), Phi**2 / (rank + 1))}


def real_spectrum(s: Sums, f: Vector, disturbance: bool = True) -> dict[str, Any]:
    """The spectrum of a real process, with its mean measured separately or known to be 0.

    Parameters
    ----------
    s, f
        The sums, and the (F,) window that they were made with.
    disturbance
        Whether the mean u is measured.

    Returns
    -------
    dict
        L, Phi and its variance C_PhiQ; with the mean also U and u, and their variances C_UQ and C_uQ.
    """
    L, M = s.count, len(s.Akku_YQ)
    if not disturbance:
        return {"L": L} | _real_noise(s.Akku_YQ / (M * L), L)
    Y_mittel, C_YQ = _mean_and_variance(s, f)
    Phi = C_YQ / (M * L * (L - 1))
    C_UQ = M * Phi / L
    mean = {"u": s.Akku_y / L, "U": Y_mittel / L, "C_UQ": C_UQ, "C_uQ": C_UQ.sum() / M**2}
    return {"L": L} | mean | _real_noise(Phi, L - 1)


def complex_spectrum(s: Sums, f: Vector, disturbance: bool = True) -> dict[str, Any]:
    """Both spectra of a complex process. Φ̂ and the mean are found as for a real one.

    Parameters
    ----------
    s, f, disturbance
        As for `real_spectrum`.

    Returns
    -------
    dict
        The names of `real_spectrum`, and Psi, C_PsiQ and C_PsiPsi; with the mean also C_UU and C_uu.
    """
    L, M, values = s.count, len(s.Akku_YQ), real_spectrum(s, f, disturbance)
    if not disturbance:
        Psi = s.Akku_YY / (M * L)
        return values | {"Psi": Psi} | noise_variances(values["Phi"], Psi, L + 3)
    Y_mittel = L * values["U"]
    Psi = (L * s.Akku_YY - Y_mittel * mirrored(Y_mittel)) / (M * L * (L - 1))
    C_UU = M * Psi / L
    return values | {"Psi": Psi, "C_UU": C_UU, "C_uu": C_UU.sum() / M**2} | noise_variances(values["Phi"], Psi, L + 2)


def real_system(s: Sums, f: Vector, disturbance: bool = True) -> dict[str, Any]:
    """A real system, with or without u.

    Parameters
    ----------
    s, f
        The sums, and the (F,) window that they were made with.
    disturbance
        Whether the model has the disturbance u.

    Returns
    -------
    dict
        L, H and Phi, and the variances C_HQ and C_PhiQ; with the disturbance also U, u, C_UQ and C_uQ.
    """
    L, M = s.count, len(s.Akku_VQ)
    if disturbance:
        Y_mittel, C_YQ = _mean_and_variance(s, f)
        C_VQ, C_YV = L * s.Akku_VQ - abs_squared(s.Akku_V), L * s.Akku_YV - Y_mittel * np.conj(s.Akku_V)
    else:
        C_YQ, C_VQ, C_YV = L * s.Akku_YQ, L * s.Akku_VQ, L * s.Akku_YV
    rank = L - 2 if disturbance else L - 1
    H = C_YV / C_VQ
    Phi = (C_YQ - abs_squared(C_YV) / C_VQ) / (M * L * rank)
    values = {"L": L, "H": H, "C_HQ": M * L / C_VQ * Phi} | _real_noise(Phi, rank)
    if not disturbance:
        return values
    X_mittel = H * s.Akku_V
    x_mittel = mirrored(fft(X_mittel)) / M
    C_UQ = M * s.Akku_VQ / C_VQ * Phi
    u = (s.Akku_y - x_mittel[np.arange(len(f)) % M]) / L
    return values | {"U": (Y_mittel - X_mittel) / L, "u": u, "C_UQ": C_UQ, "C_uQ": C_UQ.sum() / M**2}


def chirp_sums(chirp: Vector, turns: Vector, y: Matrix, f: Vector) -> dict[str, Vector]:
    """The accumulators that Ĥ, Û and û need, with no DFT per record, if record λ is `chirp` times turns[λ] = e^(jφ).

    Parameters
    ----------
    chirp
        (M,) one period of the sweep.
    turns
        (L,) the factor of each record, of magnitude 1.
    y
        (L, F) the settled responses.
    f
        (F,) the window.

    Returns
    -------
    dict of str to numpy.ndarray
        The accumulators of `procedure.Sums`, but for Akku_YQ and Akku_YY.
    """
    C, y_f = fft(chirp), np.array([folded(record, f, len(chirp)) for record in y])
    return {
        "Akku_y": y.sum(axis=0),
        "Akku_V": C * turns.sum(),
        "Akku_VQ": abs_squared(C) * len(turns),
        "Akku_VV": C * mirrored(C) * (turns**2).sum(),
        "Akku_YV": fft(np.conj(turns) @ y_f) * np.conj(C),
        "Akku_VY": fft(turns @ y_f) * mirrored(C),
    }
