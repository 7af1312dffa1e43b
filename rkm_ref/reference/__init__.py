"""The monograph line by line: explicit L×L matrices, one small function per equation, any number type.

The functions take NumPy arrays of complex128, of mpmath numbers or of sympy objects. A sample vector, a row vector in
the monograph, is a one-dimensional array of length L.
"""

from rkm_ref.reference.estimator import estimate
from rkm_ref.reference.windows import (
    ContinuousWindow,
    Window,
    continuous_window,
    design_window,
    half_band_filter,
    root_nyquist_pulse,
)

__all__ = [
    "ContinuousWindow",
    "Window",
    "continuous_window",
    "design_window",
    "estimate",
    "half_band_filter",
    "root_nyquist_pulse",
]
