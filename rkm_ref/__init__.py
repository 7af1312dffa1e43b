"""The executable specification of the noise loading method (RKM).

Equation numbers refer to H. Repp, *Ein Fenster zur gleichzeitigen Messung der Übertragungsfunktion eines realen
Systems und des Leistungsdichtespektrums des überlagerten Rauschens am Systemausgang (Teil 2)*, Erlangen, 2025.
"""

from importlib import import_module
from typing import Any

from rkm_ref.model import Model
from rkm_ref.result import Estimate, Result

__version__ = "0.1.0"

# Loaded on first use, so that a program pays only for the half of the package that it runs.
_SUBPACKAGES = ("conformance", "fast", "reference", "study")
_NAMES = {
    "Accumulator": "rkm_ref.fast.accumulator",
    "estimate": "rkm_ref.fast.accumulator",
    "design_window": "rkm_ref.fast.windows",
    "continuous_window": "rkm_ref.fast.windows",
    "half_band_filter": "rkm_ref.fast.windows",
    "root_nyquist_pulse": "rkm_ref.fast.windows",
}

__all__ = ["Estimate", "Model", "Result"]
__all__ += [*_NAMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _NAMES:
        return getattr(import_module(_NAMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
