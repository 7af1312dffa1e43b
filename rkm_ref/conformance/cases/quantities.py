"""The quantities that are judged, in the order in which they are computed from one another."""

import numpy as np

from rkm_ref.result import FLAT_NAMES, PARTS, Estimate, Result

# The intermediate values and the regions of chapter 7 are optional. Each has the number of its step.
_SUMS = {"Akku_V": 11, "Akku_VQ": 12, "Akku_VV": 13, "Akku_y": 14, "Akku_YQ": 15, "Akku_YY": 16, "Akku_YV": 17}
_SUMS |= {"Akku_VY": 18, "C_VQ": 21, "C_VV": 22, "C_YQ": 26, "C_YY": 27, "C_YV": 28, "C_VY": 29}
INTERMEDIATES = {"V": 8, "Y_f": 10, **_SUMS}
_ELLIPSES = {"H": 49, "H_conj": 50, "U": 51, "u": 52, "Psi": 54}
REGIONS = {f"{name}_{axis}": step for name, step in _ELLIPSES.items() for axis in ("A1", "A2")} | {"Phi_A": 53}
ALPHA = 0.05  # the regions have the level 1 − α

# What several channels and shifts add, beyond the monograph.
SPLIT = {"residual": "beyond:cross-spectra", "noise": "beyond:noise", "distortion": "beyond:distortion"}
_PARTS_OF_SPECTRA = {f"{name}_{kind}": SPLIT[kind] for kind in SPLIT for name in ("Phi", "Psi")}
CHANNELS = {
    name + part: label for name, label in (_PARTS_OF_SPECTRA | {"ratio": "beyond:ratio"}).items() for part in PARTS
}
CHANNELS["coherence"] = "beyond:coherence"

EQUATIONS = {
    "echo": "",
    "window": "(10.1)–(10.18)",
    "continuous_window": "(10.21)–(10.55)",
    **{name: f"step {step}" for name, step in INTERMEDIATES.items()},
    "H": "(3.8)",
    "H_conj": "(3.8)",
    "U": "(3.5)",
    "u": "(3.14)",
    "Phi": "(3.34.a)",
    "Psi": "(3.34.b)",
    "H_var": "(3.44.a)",
    "H_cov": "(3.44.b)",
    "H_conj_var": "(3.44.a)",
    "H_conj_cov": "(3.44.b)",
    "U_var": "(3.48.a)",
    "U_cov": "(3.48.b)",
    "u_var": "(3.53.a)",
    "u_cov": "(3.53.b)",
    "Phi_var": "(3.58.a), (3.61.a)",
    "Phi_cov": "(3.58.b), (3.61.b)",
    "Psi_var": "(3.58.c), (3.61.c)",
    "Psi_cov": "(3.58.d), (3.61.d)",
    **{name: f"step {REGIONS[name]}" for name in sorted(REGIONS, key=REGIONS.__getitem__)},
    **CHANNELS,
    "impulse": "(4.1.a)",
    "impulse_conj": "(4.1.b)",
    "impulse_var": "(4.2.a)",
    "impulse_cov": "(4.2.b)",
    "impulse_conj_var": "(4.2.a)",
    "impulse_conj_cov": "(4.2.b)",
    "correlation": "(4.5)",
    "correlation_comp": "(4.5)",
    "correlation_var": "§4.2",
    "correlation_cov": "§4.2",
    "correlation_comp_var": "§4.2",
    "correlation_comp_cov": "§4.2",
}
CHAIN = tuple(EQUATIONS)
BY_BIN = ("H", "H_conj", "U", "Phi", "Psi", *(name for name in _SUMS if name != "Akku_y"))

# What --strict demands. The others are judged when they are offered.
REQUIRED = frozenset({"echo", "window", *FLAT_NAMES})


def split(name: str) -> tuple[str, str]:
    """Return the estimate that a flat name belongs to, and which part it is: "value", "var", "cov" or an axis."""
    base, _, part = name.rpartition("_")
    return (base, part) if part in ("var", "cov") or name in REGIONS else (name, "value")


def rests_on_noise(name: str) -> bool:
    """Whether a quantity is computed from the residuals, and so shares the conditioning of Φ̂."""
    return split(name)[1] != "value" or name.startswith(("Phi", "Psi", "correlation"))


def flat_with_sequences(result: Result) -> dict[str, np.ndarray]:
    """A result's flat arrays, and the impulse responses and correlation sequences of chapter 4."""
    derived: dict[str, Estimate] = {"correlation": result.correlation()}
    derived["correlation_comp"] = result.correlation(complementary=True)
    if result.H is not None:
        derived["impulse"] = result.impulse_response()
    if result.H_conj is not None:
        derived["impulse_conj"] = result.impulse_response(conjugate=True)
    parts = {name + suffix: getattr(q, part) for name, q in derived.items() for suffix, part in PARTS.items()}
    return result.flat() | parts
