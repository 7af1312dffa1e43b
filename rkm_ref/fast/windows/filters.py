"""Two uses of the windows outside the measurement: half-band filters (§10.6) and a root-Nyquist pulse (§10.9)."""

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common.window_parameters import half_band_parameters, pulse_length
from rkm_ref.fast.windows.window import continuous_window, design_window


def half_band_filter(A1: int, family: str = "steep") -> np.ndarray:
    """The 4·N − 1 taps d(1 − 2N) … d(2N − 1) of a half-band filter: the autocorrelation of a window with M = 2.

    The centre tap is 1 and every second one from there is exactly 0, so the gain is 2 at Ω = 0, as an interpolator
    needs it; halve the taps for a gain of 1. The frequency response is never negative.

    Parameters
    ----------
    A1
        The size within the family, from 0.
    family
        ``"steep"``: N = 2·A1 + 1, the narrowest transition band. ``"balanced"``: N = 4·A1 + 3 with the free zeros
        e^(±jπ(A1+2)/N), each A1 + 1 times, for a nearly even attenuation above 3π/4.

    Returns
    -------
    numpy.ndarray
        (4·N − 1,) the taps, symmetric about the centre.

    Examples
    --------
    >>> half_band_filter(0).round(12).tolist()
    [0.5, 1.0, 0.5]
    """
    N, A1, multiplicity = half_band_parameters(family, A1)
    zero = np.exp(1j * np.pi * (A1 + 2) / N)
    taps = design_window(N, 2, A1, [zero, zero.conjugate()] * multiplicity).autocorrelation(np.arange(1 - 2 * N, 2 * N))
    taps[1::2] = np.arange(1 - N, N) == 0  # (I-2.20), without its rounding
    return taps


def root_nyquist_pulse(N: int, samples_per_symbol: int, A1: int = 0, zeros: ArrayLike = ()) -> np.ndarray:
    """The continuous window as a transmit pulse N symbols long: f∞(t)/N at t = k/(N·samples_per_symbol).

    The matched filter is the reversed pulse divided by `samples_per_symbol`. In continuous time the pair has no
    intersymbol interference at all. Sampling leaves a trace of it, which falls quickly with `samples_per_symbol`;
    ``design_window(N, samples_per_symbol)`` is the discrete pulse that has none.

    Parameters
    ----------
    N
        The length in symbols.
    samples_per_symbol
        How finely the pulse is sampled.
    A1, zeros
        As for `continuous_window`.

    Returns
    -------
    numpy.ndarray
        (N·samples_per_symbol,) the pulse.

    Examples
    --------
    >>> pulse = root_nyquist_pulse(4, 8)
    >>> print(len(pulse), (pulse @ pulse / 8).round(9))
    32 1.0
    """
    length, window = pulse_length(N, samples_per_symbol), continuous_window(N, A1, zeros)
    return window(np.arange(length) / length) / window.N
