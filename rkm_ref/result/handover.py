"""Handing Ĥ on to other tools: its covariance as the weights of a fit, and python-control's form."""

from typing import Any

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.result.jackknife import deviations
from rkm_ref.result.regressors import coefficients, gains, transfer_function
from rkm_ref.result.result import Result
from rkm_ref.result.robust import replicates_of, without_each_group


def H_covariance(result: Result, between_outputs: bool) -> np.ndarray:
    """`Result.H_covariance`."""
    model, var = result.model, coefficients(result, "var").astype(float)
    if result.robust:
        changes = np.array([coefficients(part) for part in without_each_group(result)]) - coefficients(result)
        spread = deviations(changes, replicates_of(result)[1])
        factors, subscripts = (spread, spread.conj() / len(spread)), "gmae,gmbf"
    else:  # the outputs share their regressors, so only their noise tells them apart
        gain = gains(result)
        noise = result.residual().Phi.value[..., 0].astype(complex).reshape(model.M, model.outputs, model.outputs)
        factors, subscripts = (model.M * noise, gain), "mab,mfe"
    if between_outputs:
        covariance = np.einsum(f"{subscripts}->maebf", *factors).reshape(model.M, var[0].size, -1)
        var = var.reshape(model.M, -1)
    else:
        covariance = np.einsum(f"{subscripts.replace('b', 'a')}->maef", *factors)
    unknown, diagonal = np.isinf(var), range(var.shape[-1])
    covariance[unknown[..., None] | unknown[..., None, :]] = 0
    covariance[..., diagonal, diagonal] = var
    return covariance if between_outputs or model.several_channels else covariance[:, 0]


def to_frd(result: Result, ratio: tuple[int, int] | None) -> Any:
    """`Result.to_frd`."""
    control = require("control", "control", "Result.to_frd")
    if ratio is not None and np.shape(ratio) != (2,):
        raise ValueError(f"ratio must be two outputs (a, b), got {ratio!r}")
    H = transfer_function(result) if ratio is None else result.ratio(*ratio)
    shape = (-1, 1, 1) if ratio is not None else (-1, result.model.outputs, result.model.inputs)
    value, var = (part[..., 0].reshape(shape) for part in (H.value, H.var))
    frequencies = result.frequencies
    rows = np.argsort(frequencies)
    rows = rows[((var != np.inf).all(axis=(1, 2)) & ((frequencies >= 0) | (not result.real)))[rows]]
    if not len(rows):
        raise ValueError("there is no bin in which every path is determined; convert one, as in result[0, 0].to_frd()")
    response = np.moveaxis(value[rows].astype(complex), 0, -1)
    return control.FrequencyResponseData(response, 2 * np.pi * frequencies[rows], 1 / result.fs if result.fs else True)
