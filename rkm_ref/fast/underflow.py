"""Signals so small that float64 cannot hold their squares, or the fourth powers in the variances of Φ̂ and Ψ̂."""

import numpy as np

from rkm_ref.common import checks
from rkm_ref.fast.linalg import squared_length
from rkm_ref.fast.summary import RecordSummary

_LEAST_SIGNAL = 1e-130  # the square of a rounding error in such a signal is near the end of float64
_TINY = float(np.finfo(float).tiny)


def check_size(summary: RecordSummary) -> None:
    """Refuse a signal that is not zero, but would be taken for it."""
    layout = summary.layout
    for index, mean in enumerate(layout.split(summary.pivot)):
        if abs(mean.flat[0]) < _LEAST_SIGNAL:  # one sample usually settles it
            spectra = summary.factor[index * layout.width : (index + 1) * layout.width]
            size = max(np.abs(mean).max(), np.abs(spectra).max())
            if 0 < size < _LEAST_SIGNAL:
                raise ValueError(
                    f"{checks.channel_names(layout.model, layout.excited)[index]} is only about {size:.0e} in size, "
                    "and float64 cannot hold its square; give it in a smaller unit"
                )


def keep_variances_in_range(arrays: dict[str, np.ndarray], power: np.ndarray, weights: np.ndarray | None) -> None:
    """Raise in place the variances that have underflowed to the least normal number, which is still a bound.

    `power` is the noise's, and `weights` are those with which it enters H.
    """
    least = float(power.min() or power.min(where=power > 0, initial=np.inf))
    if least > 1e-140 and (weights is None or least > 1e-100):
        return
    gain = np.inf if weights is None else squared_length(weights)
    if least * min(least / 1e6, float(np.min(gain, where=np.greater(gain, 0), initial=np.inf))) >= _TINY:
        return
    lost = {name.removesuffix("_var"): var < _TINY for name, var in arrays.items() if name.endswith("_var")}
    for name, places in lost.items():
        arrays[f"{name}_var"][places], arrays[f"{name}_cov"][places] = _TINY, 0
    if names := [name for name, places in lost.items() if places.any()]:
        checks.warn(
            f"the noise is only about {least**0.5:.0e} in size, so float64 cannot hold some variances of "
            f"{', '.join(names)}. They are given as {_TINY:.0e}, which is too large. Give y in a smaller unit."
        )
