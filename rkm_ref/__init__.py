"""The executable specification of the noise loading method (RKM).

Equation numbers refer to H. Repp, *Ein Fenster zur gleichzeitigen Messung der Übertragungsfunktion eines realen
Systems und des Leistungsdichtespektrums des überlagerten Rauschens am Systemausgang (Teil 2)*, Erlangen, 2025.
"""

from typing import TYPE_CHECKING

from rkm_ref.model import Model
from rkm_ref.result import Correlation, Estimate, Law, Region, Result

__version__ = "0.3.0"

__all__ = [
    "Accumulator",
    "ContinuousWindow",
    "Correlation",
    "Estimate",
    "Law",
    "Model",
    "Region",
    "Result",
    "Window",
    "analysis",
    "conformance",
    "continuous_window",
    "design_window",
    "estimate",
    "fast",
    "half_band_filter",
    "reference",
    "root_nyquist_pulse",
    "study",
]

if TYPE_CHECKING:  # a type checker that saw __getattr__ would accept any misspelt name
    from rkm_ref import analysis, conformance, fast, reference, study
    from rkm_ref.fast import (
        Accumulator,
        ContinuousWindow,
        Window,
        continuous_window,
        design_window,
        estimate,
        half_band_filter,
        root_nyquist_pulse,
    )
else:

    def __getattr__(name: str) -> object:
        """Load a part on first use, so that a program pays only for what it runs."""
        if name == "analysis":
            import rkm_ref.analysis as part
        elif name == "conformance":
            import rkm_ref.conformance as part
        elif name == "reference":
            import rkm_ref.reference as part
        elif name == "study":
            import rkm_ref.study as part
        elif name in __all__:
            import rkm_ref.fast as part

            return part if name == "fast" else getattr(part, name)
        else:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return part


def __dir__() -> list[str]:
    return sorted(__all__)
