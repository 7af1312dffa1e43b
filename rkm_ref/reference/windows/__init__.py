"""The windows of chapter 10 to any number of digits.

`discrete` and `continuous` hold the equations. Their argument `lib` is mpmath's context, or in the proofs a stand-in
for it that is exact. `roots` and `cepstrum` are two independent routes to the phase.
"""

from rkm_ref.reference.windows.filters import half_band_filter, root_nyquist_pulse
from rkm_ref.reference.windows.window import ContinuousWindow, Window, continuous_window, design_window

__all__ = ["ContinuousWindow", "Window", "continuous_window", "design_window", "half_band_filter", "root_nyquist_pulse"]
