"""The scenes of each sheet: small, seeded inputs, and what the reference makes of them under the formulas' names."""

from derivations.formulas.scenes.beyond import channels
from derivations.formulas.scenes.measurements import estimator, procedure, real_system, regions, spectrum
from derivations.formulas.scenes.theory import moments, noise_model, system_model
from derivations.formulas.scenes.windows import continuous_window, discrete_window

__all__ = [
    "channels",
    "continuous_window",
    "discrete_window",
    "estimator",
    "moments",
    "noise_model",
    "procedure",
    "real_system",
    "regions",
    "spectrum",
    "system_model",
]
