"""How the errors are measured in a case with several inputs or outputs, or with shifted windows."""

from collections.abc import Mapping

import numpy as np

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.profiles import PROFILES
from rkm_ref.conformance.cases.quantities import split


def scale(name: str, expected: Mapping[str, np.ndarray]) -> np.ndarray:
    """Channels have units of their own, so each element counts against itself or its standard deviation."""
    (base, part), size = split(name), np.abs(expected[name])
    if name == "coherence":
        return np.ones(size.shape)
    var = np.abs(expected[f"{base}_var"])
    size = np.maximum(size, np.sqrt(var) if part == "value" else var)
    of_channel = np.max(np.abs(expected[name]), axis=0, where=np.isfinite(expected[name]), initial=0)
    return np.where(np.isfinite(size) & (size > 0), size, np.where(of_channel > 0, of_channel, 1))


def tolerance(case: Case, profile: str, name: str) -> np.ndarray:
    """The rounding of the spectra and the sums, times the condition of each bin, which the right values reveal."""
    model, L, M, expected, p = case.model, case.L, case.model.M, case.expected, PROFILES[profile]
    own = np.arange(model.outputs)
    residual = expected.get("Phi_residual", expected["Phi"]).reshape(M, model.outputs, model.outputs, -1)
    Phi = residual[:, own, own, 0].real
    records = case.inputs["y"].reshape(L, model.outputs, -1)
    y = np.pad(records, ((0, 0), (0, 0), (0, -records.shape[2] % M))).reshape(L, model.outputs, -1, M)
    loudest_Y = np.mean(np.abs(np.fft.fft(y)) ** 2, axis=(0, 2)).max(axis=1)
    condition = (loudest_Y / (M * Phi)).max(axis=1) * L / np.array(case.dof)
    if "v" in case.inputs:
        loudest_V = np.mean(np.abs(np.fft.fft(case.inputs["v"].reshape(L, model.inputs, M))) ** 2, axis=0).max(axis=1)
        H_var = np.nan_to_num(expected["H_var"].real, posinf=0).reshape(M, model.outputs, model.inputs, -1)
        condition += (H_var[:, 0].sum(axis=2) @ loudest_V) * L / (M * Phi[:, 0])
    groups = M // model.K_S
    condition = np.tile(np.maximum(condition, np.roll(condition[::-1], 1)).reshape(-1, groups).max(axis=0), model.K_S)
    # A standard deviation is about √L times smaller than its spectrum, and a variance is a product of two.
    bound = 2 * np.sqrt(L) * (p.transform_error(M, case.F / M) + p.sum_error(L, True)) * condition
    shape = expected[name].shape
    if name.startswith("u"):
        return np.full(shape, bound.mean())
    if name.startswith("ratio"):  # the denominator may be small by chance
        return bound[:, None] * (1 + np.sqrt(expected["H_var"][:, 1, 0].real) / np.abs(expected["H"][:, 1, 0]))
    return np.broadcast_to(bound.reshape(M, *[1] * (len(shape) - 1)), shape)
