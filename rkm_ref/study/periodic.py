"""The two usual estimators for a periodic excitation: the mean of the periods, and the local polynomial method.

Each reduces a record to one period, and to what is left over, which holds only noise. The period is then fitted over
the records as ours is, so that a comparison shows the effect of the window and nothing else.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from rkm_ref.fast.accumulator import estimate
from rkm_ref.model import Model, whole_number
from rkm_ref.result import Estimate, Law
from rkm_ref.result.estimate import WeightedSum
from rkm_ref.result.quantities import PARTS
from rkm_ref.study.estimators import as_periods, ignores_window
from rkm_ref.study.quantities import plant_of

# A period that deviates from the later ones with more than this many times the power of the noise brings more error
# into their mean than it averages away.
UNSETTLED = 2


@ignores_window
def period_mean(
    v: np.ndarray | None,
    y: np.ndarray,
    f: np.ndarray,
    M: int,
    K_H: int = 1,
    K_Phi: int = 1,
    conjugate: bool = False,
    disturbance: bool = True,
    *,
    skip: int | None = None,
    **channels: int,
) -> dict[str, Any]:
    """Average the settled periods of each record, and take the noise from the differences between them.

    Parameters
    ----------
    v, y, f
        The periods of the excitation, the responses, and the window, of which only the length counts.
    M, K_H, K_Phi, conjugate, disturbance, **channels
        The arguments of the `Model`.
    skip
        The periods to leave out at the start of each record. By default, those whose transient is stronger than the
        noise. The last two show the noise, and are then always kept.

    Returns
    -------
    dict
        H, Phi, Phi_noise and Phi_distortion with their variances, as from `Result.flat`, and plant if there is one
        input and several outputs. Under "estimates" are the same with their confidence regions.
    """
    model = Model(M, K_H, K_Phi, conjugate, disturbance, **channels)
    v, periods = as_periods("the mean of the periods", v, y, f, model)
    if skip is None:
        skip = _unsettled(periods - disturbance * periods.mean(axis=0))
    periods = periods[:, :, whole_number("skip", skip, 0, periods.shape[2] - 1) :]
    count = periods.shape[2]
    differences = _beside(np.ones((count, 1))) @ periods
    return _fitted(v, periods.mean(axis=2), differences, 1 / count, model)


def _unsettled(periods: np.ndarray) -> int:
    """The number of leading periods that are better left out, for the output that takes longest to settle."""
    count = periods.shape[2]

    def deviation(first: int) -> np.ndarray:
        """Scaled so that white noise gives the same for each period."""
        later = periods[:, :, first + 1 :]
        return np.sum(abs(periods[:, :, first] - later.mean(axis=2)) ** 2, axis=(0, 2)) / (1 + 1 / later.shape[2])

    for first in range(count - 2):
        if np.all(deviation(first) <= UNSETTLED * deviation(count - 2)):
            return first
    return max(count - 2, 0)


@ignores_window
def periodic_local_polynomial(
    v: np.ndarray | None,
    y: np.ndarray,
    f: np.ndarray,
    M: int,
    K_H: int = 1,
    K_Phi: int = 1,
    conjugate: bool = False,
    disturbance: bool = True,
    *,
    degree: int = 2,
    half_width: int = 3,
    skip: int = 0,
    **channels: int,
) -> dict[str, Any]:
    """Transform each whole record, and subtract from each harmonic a polynomial through the empty lines beside it.

    The polynomial stands for the transient of the system and for the leakage of the noise, both of which are smooth.
    What it leaves of the empty lines gives the noise. H itself is not interpolated.

    Parameters
    ----------
    v, y, f
        The periods of the excitation, the responses, and the window, of which only the length counts.
    M, K_H, K_Phi, conjugate, disturbance, **channels
        The arguments of the `Model`.
    degree
        Of the polynomial.
    half_width
        The empty lines on either side that enter the fit.
    skip
        The periods to leave out at the start of each record. At least two must remain.

    Returns
    -------
    dict
        As from `period_mean`.
    """
    method = "the periodic local polynomial method"
    model = Model(M, K_H, K_Phi, conjugate, disturbance, **channels)
    degree, half_width = whole_number("degree", degree, minimum=0), whole_number("half_width", half_width)
    v, periods = as_periods(method, v, y, f, model)
    periods = periods[:, :, whole_number("skip", skip, minimum=0) :]
    count = periods.shape[2]
    if count < 2:
        raise ValueError(f"{method} needs at least 2 periods in a record, got {count}; raise N")
    if not degree + 2 <= 2 * half_width <= (count - 1) * M:
        raise ValueError(
            f"{method} cannot fit degree {degree} to {2 * half_width} lines: it needs more lines than coefficients, "
            f"and a record has {(count - 1) * M} empty ones"
        )
    spectrum = np.fft.fft(periods.reshape(*periods.shape[:2], -1)) / count
    offsets = np.array([offset for offset in range(1, 2 * half_width) if offset % count][:half_width])
    above, below = (spectrum[..., (count * np.arange(M) + side[:, None]) % (count * M)] for side in (offsets, -offsets))

    # The even and the odd powers are fitted apart. Then all that follows is the spectrum of a real signal if y is real.
    even, odd = (above + below) / np.sqrt(2), 1j * (above - below) / np.sqrt(2)
    powers = np.vander(offsets / offsets[-1], degree + 1, increasing=True)
    at_harmonic = np.linalg.pinv(powers[:, ::2])[0] / np.sqrt(2)
    left_over = np.concatenate([_beside(powers[:, ::2]) @ even, _beside(powers[:, 1::2]) @ odd], axis=2)
    period, noise = np.fft.ifft(spectrum[..., ::count] - at_harmonic @ even), np.fft.ifft(np.sqrt(count) * left_over)
    share = (1 + at_harmonic @ at_harmonic) / count
    if periods.imag.any():
        return _fitted(v, period, noise, share, model)
    return _fitted(v, period.real, noise.real, share, model)


def _beside(columns: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span all that is orthogonal to these columns."""
    return np.linalg.qr(columns, mode="complete").Q[:, columns.shape[1] :].T


def _fitted(v: np.ndarray | None, period: np.ndarray, noise: np.ndarray, share: float, model: Model) -> dict[str, Any]:
    """The estimates from one period of each record, (L, outputs, M), which holds this `share` of the noise's power.

    `noise` is (L, outputs, count, M): further periods that hold the noise alone, at its full power.
    """
    model, rectangle = replace(model, shifts=1, spacing=1), np.ones(model.M)
    fit = estimate(v, period, model, rectangle, workers=1)
    found = {name: q for name, q in fit.quantities().items() if name in ("H", "H_conj", "Phi")}
    if v is not None and model.inputs == 1 < model.outputs and model.K_H == 1 and not model.conjugate:
        found["plant"] = plant_of(fit)
    if noise.size:
        if model.disturbance:  # take out what all records share, by a reflection that leaves L − 1 independent ones
            noise = noise[1:] - (noise.sum(axis=0) + np.sqrt(len(noise)) * noise[0]) / (
                len(noise) + np.sqrt(len(noise))
            )
        records = noise.swapaxes(1, 2).reshape(-1, model.outputs, model.M)
        alone = estimate(None, records, replace(model, inputs=1, disturbance=False), rectangle, workers=1).Phi
        found["Phi_noise"] = alone = _in_shape(alone, fit.Phi.value.shape)
        found["Phi"], found["Phi_distortion"] = (_sum(fit.Phi, weight, alone) for weight in (1 - share, -share))
    flat = {name + suffix: getattr(q, part) for name, q in found.items() for suffix, part in PARTS.items()}
    return flat | {"estimates": found}


def _in_shape(Phi: Estimate, shape: tuple[int, ...]) -> Estimate:
    """With the axes for outputs that a model with several inputs has even for one output."""
    value, var, cov, dof = (x.reshape(shape) for x in np.broadcast_arrays(Phi.value, Phi.var, Phi.cov, Phi.dof))
    return replace(Phi, value=value, var=var, cov=cov, dof=dof)


def _sum(first: Estimate, weight: float, second: Estimate) -> WeightedSum:
    """first + weight·second, for independent estimates."""
    return WeightedSum(
        first.value + weight * second.value,
        first.var + weight**2 * second.var,
        first.cov + weight**2 * second.cov,
        first.name,
        first.dof,
        law=Law.WEIGHTED_SUM,
        terms=((1.0, first), (weight, second)),
    )
