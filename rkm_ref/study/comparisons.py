"""Two other estimators of H, to run beside ours: Welch's H1 and the local polynomial method.

Both have the signature that `study.run` and the conformance kit ask for. They take the rectangular samples of y, and
make no use of the window f.
"""

import numpy as np

from rkm_ref.common.checks import as_records
from rkm_ref.excitation import periodic_extension
from rkm_ref.model import whole_number


def welch_h1(
    v: np.ndarray | None, y: np.ndarray, f: np.ndarray, M: int, K_H: int = 1, conjugate: bool = False, **model: object
) -> dict[str, np.ndarray]:
    """H1 = S_yv/S_vv from segments of M samples with a Hann window, which overlap by half within each record.

    Parameters
    ----------
    v, y, f
        (L, M) the periods of the excitation, (L, F) the responses, and the window, of which only the length counts.
    M, K_H, conjugate, **model
        The model, which must be time-invariant and have no system on v*.

    Returns
    -------
    dict
        H, and as Phi the power that it leaves unexplained, each (M,). The method states no variance.
    """
    from scipy.signal import get_window

    v, y = _records("Welch's H1", v, y, len(f), M, K_H, conjugate)
    hann = get_window("hann", M)
    V, Y = (
        np.fft.fft(np.lib.stride_tricks.sliding_window_view(x, M, axis=1)[:, :: M - M // 2] * hann).reshape(-1, M)
        for x in (periodic_extension(v, len(f)), y)
    )
    power = np.sum(abs(V) ** 2, axis=0)
    H = np.sum(Y * V.conj(), axis=0) / np.where(power > 0, power, np.inf)
    return {"H": H, "Phi": np.mean(abs(Y - H * V) ** 2, axis=0) / (hann @ hann)}


def local_polynomial(
    v: np.ndarray | None,
    y: np.ndarray,
    f: np.ndarray,
    M: int,
    K_H: int = 1,
    conjugate: bool = False,
    *,
    degree: int = 2,
    half_width: int = 3,
    **model: object,
) -> dict[str, np.ndarray]:
    """Fit Y = H·V + T about each bin, with polynomials for H and for each record's own transient T.

    Y is the spectrum of the mean of a record's periods.

    Parameters
    ----------
    v, y, f
        (L, M) the periods of the excitation, (L, F) the responses, and the window, of which only the length counts.
    M, K_H, conjugate, **model
        The model, which must be time-invariant and have no system on v*.
    degree
        Of the polynomials.
    half_width
        The bins on either side that enter the fit.

    Returns
    -------
    dict
        H, H_var and Phi, each (M,), and as dof the degrees of freedom behind the last two.
    """
    v, y = _records("the local polynomial method", v, y, len(f), M, K_H, conjugate)
    terms, half_width = whole_number("degree", degree, minimum=0) + 1, whole_number("half_width", half_width)
    offsets, periods = np.arange(-half_width, half_width + 1), len(f) // M
    dof = len(v) * (len(offsets) - terms) - terms
    if len(offsets) > M or dof < 2:
        raise ValueError(
            f"the local polynomial method cannot fit degree {terms - 1} to {len(offsets)} bins of {len(v)} records "
            f"with M = {M}: it needs no more bins than M, and more values than coefficients"
        )
    powers = np.vander(offsets / half_width, terms, increasing=True)
    beside_transient = np.linalg.qr(powers, mode="complete").Q[:, terms:].T
    near = (np.arange(M)[:, None] + offsets) % M
    V, Y = (np.fft.fft(x).T[near] for x in (v, y[:, : periods * M].reshape(len(y), periods, M).mean(axis=1)))

    regressors = np.einsum("aw,mwl,wt->malt", beside_transient, V, powers, optimize=True).reshape(M, -1, terms)
    response = (beside_transient @ Y).reshape(M, -1, 1)
    weights = np.linalg.pinv(regressors)
    coefficients = weights @ response
    noise = np.sum(abs(response - regressors @ coefficients) ** 2, axis=(1, 2)) / dof
    H_var = noise * np.sum(abs(weights[:, 0]) ** 2, axis=1)
    return {"H": coefficients[:, 0, 0], "H_var": H_var, "Phi": noise * periods / M, "dof": np.array(dof)}


def _records(
    method: str, v: np.ndarray | None, y: np.ndarray, F: int, M: int, K_H: int, conjugate: bool
) -> tuple[np.ndarray, np.ndarray]:
    v, y = as_records(v, y, M, F)
    if v is None or K_H != 1 or conjugate or F < M:
        raise ValueError(f"{method} needs an excitation, a whole period of y, K_H = 1 and conjugate=False")
    return v, y
