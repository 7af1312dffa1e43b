"""The half-band filters (§10.6) and the root-Nyquist pulse (§10.9) to any number of digits."""

import numpy as np
from mpmath import mp
from numpy.typing import ArrayLike

from rkm_ref.common.tags import equation
from rkm_ref.common.window_parameters import half_band_parameters, pulse_length
from rkm_ref.reference.windows.window import MAX_DIGITS, continuous_window, design_window


def half_band_filter(A1: int, family: str = "steep", digits: int | None = 50) -> np.ndarray:
    """`rkm_ref.half_band_filter` with `digits` correct digits.

    Parameters
    ----------
    A1, family
        As for `rkm_ref.half_band_filter`.
    digits
        As for `design_window`.

    Returns
    -------
    numpy.ndarray
        (4·N − 1,) the taps, as mpmath numbers unless `digits` is None.
    """
    N, A1, multiplicity = half_band_parameters(family, A1)
    with mp.workdps(2 * MAX_DIGITS):
        zero = mp.expjpi(mp.mpf(A1 + 2) / N)
        zeros = [zero, zero.conjugate()] * multiplicity
    return design_window(N, 2, A1, zeros, digits).autocorrelation(np.arange(1 - 2 * N, 2 * N))


@equation("10.24")
def root_nyquist_pulse(
    N: int, samples_per_symbol: int, A1: int = 0, zeros: ArrayLike = (), digits: int | None = 50
) -> np.ndarray:
    """`rkm_ref.root_nyquist_pulse` with `digits` correct digits.

    Parameters
    ----------
    N, samples_per_symbol, A1, zeros
        As for `rkm_ref.root_nyquist_pulse`.
    digits
        As for `design_window`.

    Returns
    -------
    numpy.ndarray
        (N·samples_per_symbol,) the pulse, as mpmath numbers unless `digits` is None.
    """
    length, window = pulse_length(N, samples_per_symbol), continuous_window(N, A1, zeros, digits)
    with mp.workdps((window.digits or 0) + 30):
        return window([mp.mpf(k) / length for k in range(length)]) / window.N
