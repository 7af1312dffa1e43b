"""The quantities of a result, their flat names and shapes, and the law that each of them follows."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from rkm_ref.model import Model
from rkm_ref.result.estimate import Estimate, Law, WeightedSum

# Those of the monograph, and those that shifted windows add.
QUANTITIES = ("H", "H_conj", "U", "u", "Phi", "Psi")
NOISE_PARTS = tuple(f"{name}_{part}" for name in ("Phi", "Psi") for part in ("noise", "distortion", "residual"))
ALL_QUANTITIES = QUANTITIES + NOISE_PARTS
PARTS = {"": "value", "_var": "var", "_cov": "cov"}
ROBUST_PARTS = PARTS | {"_dof": "dof"}
FLAT_NAMES = tuple(name + suffix for name in QUANTITIES for suffix in PARTS)


def quantity_of(flat_name: str) -> str:
    """The quantity to which an array belongs, such as H_conj for H_conj_var."""
    return flat_name.removesuffix("_var").removesuffix("_cov").removesuffix("_dof")


@cache
def channel_axes(flat_name: str) -> tuple[str, ...]:
    """With several channels, what the axes after the first stand for."""
    if flat_name.startswith("H"):
        return "outputs", "inputs"
    return ("outputs", "outputs") if flat_name.startswith(("Phi", "Psi")) else ("outputs",)


def shape_of(flat_name: str, model: Model, rows: int, F: int) -> tuple[int, ...]:
    """The shape of an array, or of the coherence, in a result with this many rows and a window of F samples."""
    name = quantity_of(flat_name)
    channels = [getattr(model, axis) for axis in channel_axes(name)] if model.several_channels else []
    if name == "u":
        return model.record_length(F), *channels
    if name in ("U", "coherence", "signal_power"):
        return rows, *channels
    return rows, *channels, model.K_H if name.startswith("H") else model.K_Phi


def estimates_from_flat(
    arrays: Mapping[str, np.ndarray], dof: np.ndarray, model: Model, L: int, bins: np.ndarray | None
) -> dict[str, Estimate]:
    """Each quantity that is among the arrays, with its law."""

    def moments(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, str]:
        return arrays[name], arrays[f"{name}_var"], arrays[f"{name}_cov"], name

    def aligned(per_row: np.ndarray, name: str) -> np.ndarray:
        return per_row.reshape(per_row.shape + (1,) * (arrays[name].ndim - per_row.ndim))

    found, shifts = {}, model.shifts
    residual = "_residual" if shifts > 1 else ""
    impropriety = _impropriety(arrays["Phi" + residual], arrays["Psi" + residual], model, bins)
    for name in ("H", "H_conj", "U"):
        if name in arrays:
            found[name] = Estimate(*moments(name), aligned(dof, name), aligned(impropriety, name), law=Law.LINEAR)
    if "u" in arrays:
        found["u"] = Estimate(*moments("u"), np.asarray(dof.min()), shares=arrays["U_var"], law=Law.LINEAR_SUM)
    for name in ("Phi", "Psi"):
        left = found[name + residual] = Estimate(*moments(name + residual), aligned(dof, name), law=Law.QUADRATIC)
        if shifts > 1:
            noise_dof = np.full_like(left.dof, (shifts - 1) * (L - model.disturbance))
            noise = found[f"{name}_noise"] = Estimate(*moments(f"{name}_noise"), noise_dof, law=Law.QUADRATIC)
            for total, weight in ((name, 1 - 1 / shifts), (f"{name}_distortion", -1 / shifts)):
                terms = (1.0, left), (weight, noise)
                found[total] = WeightedSum(*moments(total), left.dof, law=Law.WEIGHTED_SUM, terms=terms)
    return found


def robust_estimates_from_flat(arrays: Mapping[str, np.ndarray], model: Model, real: bool) -> dict[str, Estimate]:
    """The same for a robust result, whose arrays include the degrees of freedom of each element."""
    scales, found = log_scales(arrays, model, real), {}
    for name in filter(arrays.__contains__, ALL_QUANTITIES):
        value, var, cov, dof = (arrays[name + suffix] for suffix in ROBUST_PARTS)
        found[name] = Estimate(value, var, cov, name, dof, law=Law.JACKKNIFE, log_scale=scales.get(name))
    return found


def log_scales(values: Mapping[str, np.ndarray], model: Model, real: bool) -> dict[str, np.ndarray]:
    """`Estimate.log_scale` for the spectra that hold powers.

    A distortion is a difference of two powers, and may be 0 or less. Its scale is its standard deviation over the slope
    of that against the true distortion, which for a single power is the power itself.
    """
    is_power = np.eye(model.outputs, dtype=bool)[:, :, None] & (np.arange(model.K_Phi) == 0)
    is_power = is_power if model.several_channels else is_power[0, 0]
    scales = {name: values[name].real for name in ALL_QUANTITIES if name in values and name.startswith("Phi")}
    if model.shifts > 1:
        left, noise = scales["Phi_residual"], scales["Phi_noise"] / model.shifts
        scales["Phi_distortion"] = left + noise * (noise / np.where(left > 0, left, np.inf)) / (model.shifts - 1)
    scales = {name: np.where(is_power & (scale > 0), scale, np.inf) for name, scale in scales.items()}
    return scales | {name.replace("Phi", "Psi"): scale for name, scale in scales.items()} if real else scales


def _impropriety(Phi: np.ndarray, Psi: np.ndarray, model: Model, bins: np.ndarray | None) -> np.ndarray:
    """|Ψ̂(μ, −μ)|/Φ̂(μ, μ) for each row, and with several channels for each output."""
    if model.several_channels:
        Phi, Psi = (np.moveaxis(spectrum.diagonal(axis1=1, axis2=2), 1, -1) for spectrum in (Phi, Psi))
    if bins is None:
        rows = mu = np.arange(0, model.M, model.M // math.gcd(model.M, 2 * model.K_Phi))  # those of case (3.55.a)
    else:
        rows = np.flatnonzero(model.is_self_mirrored(bins))
        mu = bins[rows]
    power, pseudo_power = abs(Phi[rows, ..., 0]), abs(Psi[rows, ..., model.mirror_line(mu)])
    impropriety = np.zeros(Phi.shape[:-1])
    impropriety[rows] = pseudo_power / np.where(power > 0, power, np.inf)
    return impropriety


def absorb_rounding(arrays: Mapping[str, np.ndarray], tolerance: Any) -> None:
    """Raise in place each variance that rounding has put below |cov|, so that √(var − |cov|) exists.

    A shortfall of more than this share is left to be seen. The variance of û is a sum that can cancel, so there the
    share is one of the largest.
    """
    for name in filter(arrays.__contains__, ALL_QUANTITIES):
        var, size = arrays[f"{name}_var"], np.abs(arrays[f"{name}_cov"])
        below = var < size
        if below.any():
            short = below & (size - var <= (np.abs(var).max(axis=0) if name == "u" else size) * tolerance)
            var[short] = size[short]
