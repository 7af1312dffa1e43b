"""The samples of a long standard window, from the reference's Fourier coefficients."""

from functools import lru_cache

import numpy as np
from flint import acb
from mpmath import nstr

from rkm_ref.reference.enclosed.balls import dft, working_precision
from rkm_ref.reference.windows import design_window

_DIGITS = 40


@lru_cache(maxsize=128)
def standard_window(N: int, M: int) -> np.ndarray:
    """The standard window of §10.1 in float64, by one inverse DFT. The coefficients have 40 digits, and are no balls.

    Parameters
    ----------
    N, M
        The window has N·M samples.

    Returns
    -------
    numpy.ndarray
        The samples, read-only.
    """
    series = np.zeros(N * M, dtype=object)
    with working_precision():
        for nu, c in enumerate(design_window(N, M, digits=_DIGITS).coefficients):
            series[nu] = acb(nstr(c.real, _DIGITS), nstr(c.imag, _DIGITS)) * (2 * N * M if nu else N * M)
        samples = dft(series, inverse=True).astype(complex).real.copy()
    samples[np.abs(samples) < 10.0 ** (9 - _DIGITS)] = 0.0
    samples.flags.writeable = False
    return samples
