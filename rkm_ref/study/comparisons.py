"""Two estimators that are made for any excitation, periodic or not: Welch's H1 and the local polynomial method."""

from typing import Any

import numpy as np

from rkm_ref.model import Model, whole_number
from rkm_ref.study.estimators import as_periods, ignores_window


@ignores_window
def welch_h1(
    v: np.ndarray | None, y: np.ndarray, f: np.ndarray, M: int, K_H: int = 1, conjugate: bool = False, **model: Any
) -> dict[str, np.ndarray]:
    """H1 = S_yv/S_vv from segments of M samples with a Hann window, which overlap by half within each record.

    Parameters
    ----------
    v, y, f
        The periods of the excitation, the responses, and the window, of which only the length counts.
    M, K_H, conjugate, **model
        The model, which must be time-invariant and have no system on v*.

    Returns
    -------
    dict
        H, and as Phi the power that it leaves unexplained, each (M,) or with the axes for channels that a `Result`
        has. The method states no variance.
    """
    from scipy.signal import get_window

    full = Model(M, K_H, conjugate=conjugate, **model)
    v, periods = _records("Welch's H1", v, y, f, full)
    hann, y = get_window("hann", M), np.reshape(y, (*periods.shape[:2], -1))

    def spectra(x: np.ndarray) -> np.ndarray:
        """(M, segments, channels)."""
        segments = np.lib.stride_tricks.sliding_window_view(x, M, axis=2)[:, :, :: M - M // 2]
        return np.fft.fft(segments * hann).transpose(3, 0, 2, 1).reshape(M, -1, x.shape[1])

    V, Y = spectra(v[..., np.arange(y.shape[-1]) % M]), spectra(y)
    H = np.linalg.pinv(V) @ Y
    return _in_shapes(full, H=H.swapaxes(1, 2), Phi=_products(Y - V @ H) / (V.shape[1] * (hann @ hann)))


@ignores_window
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
    **model: Any,
) -> dict[str, np.ndarray]:
    """Fit Y = H·V + T about each bin, with polynomials for H and for each record's own transient T.

    Y is the spectrum of the mean of a record's periods.

    Parameters
    ----------
    v, y, f
        The periods of the excitation, the responses, and the window, of which only the length counts.
    M, K_H, conjugate, **model
        The model, which must be time-invariant and have no system on v*.
    degree
        Of the polynomials.
    half_width
        The bins on either side that enter the fit.

    Returns
    -------
    dict
        H, H_var and Phi, shaped as from `welch_h1`, and as dof the degrees of freedom behind the last two.
    """
    full = Model(M, K_H, conjugate=conjugate, **model)
    v, periods = _records("the local polynomial method", v, y, f, full)
    terms, half_width = whole_number("degree", degree, minimum=0) + 1, whole_number("half_width", half_width)
    offsets = np.arange(-half_width, half_width + 1)
    dof = len(v) * (len(offsets) - terms) - terms * full.inputs
    if len(offsets) > M or dof < 2:
        raise ValueError(
            f"the local polynomial method cannot fit degree {terms - 1} to {len(offsets)} bins of {len(v)} records "
            f"with M = {M}: it needs no more bins than M, and more values than coefficients"
        )
    powers = np.vander(offsets / half_width, terms, increasing=True)
    beside_transient = np.linalg.qr(powers, mode="complete").Q[:, terms:].T
    near = (np.arange(M)[:, None] + offsets) % M
    V, Y = (np.fft.fft(x).transpose(2, 0, 1)[near] for x in (v, periods.mean(axis=2)))

    regressors = np.einsum("aw,mwli,wt->malti", beside_transient, V, powers, optimize=True)
    regressors = regressors.reshape(M, -1, terms * full.inputs)
    response = (beside_transient @ Y.reshape(M, len(offsets), -1)).reshape(M, -1, full.outputs)
    weights = np.linalg.pinv(regressors)
    coefficients = weights @ response
    noise = _products(response - regressors @ coefficients) / dof
    gains = np.sum(abs(weights[:, : full.inputs]) ** 2, axis=2)
    H, H_var = coefficients[:, : full.inputs].swapaxes(1, 2), np.einsum("maa,mi->mai", noise, gains).real
    return _in_shapes(full, H=H, H_var=H_var, Phi=noise * periods.shape[2] / M) | {"dof": np.array(dof)}


def _records(method: str, v: Any, y: Any, f: np.ndarray, model: Model) -> tuple[np.ndarray, np.ndarray]:
    v, periods = as_periods(method, v, y, f, model)
    if v is None or model.K_H != 1 or model.conjugate:
        raise ValueError(f"{method} needs an excitation, K_H = 1 and conjugate=False")
    return v, periods


def _products(N: np.ndarray) -> np.ndarray:
    """Σ N_a·N_b* at [μ, a, b], from (M, samples, outputs). One output gives a real number."""
    products = N.swapaxes(1, 2) @ N.conj()
    diagonal = np.arange(N.shape[2])
    products[:, diagonal, diagonal] = products[:, diagonal, diagonal].real
    return products.real if N.shape[2] == 1 else products


def _in_shapes(model: Model, **arrays: np.ndarray) -> dict[str, np.ndarray]:
    """(M,) for one path, else with the axes of a result."""
    return {name: x[..., None] if model.several_channels else x[:, 0, 0] for name, x in arrays.items()}
