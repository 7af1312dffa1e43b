"""The monograph line by line: explicit L×L matrices, one small function per equation, any number type.

The functions take NumPy arrays of complex128, of mpmath numbers or of sympy objects. A sample vector, a row vector in
the monograph, is a one-dimensional array of length L.
"""

from importlib import import_module
from typing import Any

from rkm_ref.reference.estimator import estimate

__all__ = ["estimate"]


def __getattr__(name: str) -> Any:
    if name in ("design_window", "continuous_window", "half_band_filter", "root_nyquist_pulse"):
        return getattr(import_module("rkm_ref.reference.windows"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
