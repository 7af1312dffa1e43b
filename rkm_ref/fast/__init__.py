"""The float64 implementation: streaming, vectorised over bins, and free of cancellation."""

from importlib import import_module
from typing import Any

from rkm_ref.fast.accumulator import Accumulator, estimate

__all__ = ["Accumulator", "estimate"]


def __getattr__(name: str) -> Any:
    if name in ("design_window", "continuous_window", "half_band_filter", "root_nyquist_pulse"):
        return getattr(import_module("rkm_ref.fast.windows"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
