"""What is special about judging a user's own records: an output may be free of noise, as in a simulation."""

import math

import numpy as np

from rkm_ref.common.checks import WAVEFORM_ROUNDING
from rkm_ref.conformance.cases import accuracy, channels
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.profiles import PROFILES
from rkm_ref.conformance.cases.quantities import rests_on_noise


def has_noise(case: Case, name: str) -> np.ndarray:
    """For each element, whether its outputs have noise in every bin, above the rounding of samples in float64."""
    M, outputs, own = case.model.M, case.model.outputs, np.arange(case.model.outputs)
    # With shifts, each part of the spectrum can vanish by itself: a system may distort, and have no noise.
    source = name.removesuffix("_var").removesuffix("_cov").replace("Psi", "Phi")
    source = source if source in ("Phi_noise", "Phi_residual") else "Phi"
    Phi = case.expected[source].reshape(M, outputs, outputs, -1)[:, own, own, 0].real
    peak = np.abs(case.inputs["y"].reshape(case.L, outputs, -1)).max(axis=(0, 2))
    noisy, shape = Phi.min(axis=0) > (WAVEFORM_ROUNDING * peak) ** 2, case.expected[name].shape
    if outputs == 1 or name.startswith("ratio"):
        return np.full(shape, noisy[:2].all())
    if name.startswith(("Phi", "Psi")):
        return np.broadcast_to(np.outer(noisy, noisy)[..., None], shape)
    return np.broadcast_to(noisy.reshape(outputs, *[1] * (len(shape) - 2)), shape)


def channel_tolerance(case: Case, profile: str, name: str) -> np.ndarray:
    """The tolerances for several channels grow as the quietest output's noise falls, and then allow anything.

    An output with noise is still held to a share of its standard deviation. Without noise, an estimate must keep half
    of the format's digits, counted against the largest value of its output.
    """
    with np.errstate(all="ignore"):
        tolerance = np.nan_to_num(channels.tolerance(case, profile, name), nan=np.inf, posinf=np.inf)
    if rests_on_noise(name):
        return tolerance
    size = np.abs(case.expected[name])
    if name in ("U", "u"):  # these may be 0, but for the rounding of the records
        size = np.abs(case.inputs["y"].reshape(case.L, case.model.outputs, -1)).max(axis=(0, 2))
        size = size.reshape(-1) * (case.model.M if name == "U" else 1)
    elif name in ("H", "H_conj"):
        size = np.abs(case.expected["H"]).reshape(case.model.M, case.model.outputs, -1).max(axis=(0, 2))
        size = size.reshape(-1, *[1] * (tolerance.ndim - 2))
    else:
        size = size.max(axis=0)
    half_of_the_digits = math.sqrt(PROFILES[profile].roundoff) * size / accuracy.scale_in(case, name)
    is_held = has_noise(case, name) & (name != "coherence")  # the coherence has no standard deviation
    return np.where(is_held, tolerance, np.minimum(tolerance, half_of_the_digits))
