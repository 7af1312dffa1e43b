"""The float64 implementation: streaming, vectorised over bins, and free of cancellation."""

from rkm_ref.fast.accumulator import Accumulator, estimate
from rkm_ref.fast.windows import (
    ContinuousWindow,
    Window,
    continuous_window,
    design_window,
    half_band_filter,
    root_nyquist_pulse,
)

__all__ = [
    "Accumulator",
    "ContinuousWindow",
    "Window",
    "continuous_window",
    "design_window",
    "estimate",
    "half_band_filter",
    "root_nyquist_pulse",
]
