"""The windows of chapter 10 in float64: the magnitude from products of distances, the phase from the cepstrum."""

from rkm_ref.fast.windows.filters import half_band_filter, root_nyquist_pulse
from rkm_ref.fast.windows.window import ContinuousWindow, Window, continuous_window, design_window

__all__ = ["ContinuousWindow", "Window", "continuous_window", "design_window", "half_band_filter", "root_nyquist_pulse"]
