"""How many records a measurement needs for a given precision."""

import math
import numbers
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import special

from rkm_ref.analysis.paths import response, result_of
from rkm_ref.common.checks import check_model
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import Model
from rkm_ref.result import Result
from rkm_ref.result.confidence import error_probability
from rkm_ref.result.regressors import regressor_count

MAX_RECORDS = 2**50
MAX_DB = 3  # up to here, the error of |Ĥ| is close enough to that of Ĥ along H

Risk = Callable[[np.ndarray], np.ndarray]


def records_for_snr(snr_dB: float, dB: float = 0.1, level: float = 0.95, model: Model | None = None) -> int:
    """The records that bring |Ĥ| within ±`dB` of the truth with the probability `level`, from an SNR.

    The noise is taken for Gaussian and circular, and so is the excitation. A multisine needs no more.

    Parameters
    ----------
    snr_dB
        The power of the linear response over that of the noise and distortion in the bin, |H|²·S/Φ, in dB.
    dB
        The tolerance, at most 3.
    level
        The probability for one bin.
    model
        The model that will be fitted; time-invariant, with u and without H* by default. With several inputs,
        these count as independent, and the SNR is that of one path. With shifts it is taken against `Phi_residual`.

    Returns
    -------
    int
        The number of records L.

    Examples
    --------
    >>> records_for_snr(30, dB=0.1)
    17
    """
    if isinstance(snr_dB, bool) or not isinstance(snr_dB, numbers.Real) or not abs(float(snr_dB)) <= 1000:
        raise ValueError(f"snr_dB must be one number of at most ±1000 dB, got {snr_dB!r}")
    model = Model(1) if model is None else model
    check_model(model)
    regressors = model.inputs * model.K_H * (1 + model.conjugate)
    risk = _magnitude_risk(
        np.array([10 ** (-snr_dB / 10) / 2]), np.array([2]), _tolerance(dB), model.disturbance + regressors
    )
    records = _least(risk, 1, error_probability(level), fewest_records(model))[0]
    if records == np.inf:
        raise ValueError(f"±{dB:g} dB at an SNR of {snr_dB:g} dB would take more than {MAX_RECORDS:.0e} records")
    return int(records)


def records_needed(
    pilot: Result | Accumulator,
    dB: float = 0.1,
    level: float = 0.95,
    quantity: Literal["H", "Phi"] = "H",
    *,
    output: int = 0,
    input: int = 0,
    over: int | None = None,
) -> np.ndarray:
    """The records that bring each bin within ±`dB` of the truth with the probability `level`, from a pilot.

    Each bin's figure is as uncertain as the pilot's Φ̂ there, by a share of about 1/√L. So judge a band by a mean or
    a quantile, not by its largest.

    Parameters
    ----------
    pilot
        A short measurement with the same excitation, window and model. A robust result gives a plan that allows for
        distortion and impulsive noise; anything else one for Gaussian noise.
    dB
        The tolerance, at most 3.
    level
        The probability for one bin.
    quantity
        "H" for |Ĥ(μ, μ)|, or "Phi" for Φ̂(μ, μ).
    output, input
        The path, counting from 0.
    over
        Another output: plan for the plant `ratio(output, over)` in place of H.

    Returns
    -------
    numpy.ndarray
        (M,) whole numbers as floats. It is inf where the pilot cannot determine H, or its region at this level holds 0.
    """
    result, dB, alpha = result_of(pilot), _tolerance(dB), error_probability(level)
    model, mu, path = result.model, np.arange(result.model.M), result[output, input]
    used = result.L - result.dof  # by the disturbance and by all inputs, also if the pilot is one path of them
    fewest = max(fewest_records(replace(model, inputs=1)), int(used.max()) + 2)
    if quantity == "Phi":
        if over is not None:
            raise ValueError('over= chooses a ratio of two responses, so it needs quantity="H"')
        return _least(_power_risk(_parts_per_record(path), used, dB), model.M, alpha, fewest)
    if quantity != "H":
        raise ValueError(f'quantity must be "H" or "Phi", got {quantity!r}')
    H = response(result, output, input, over)
    value, var, cov = H.value[:, 0], H.var[:, 0], H.cov[:, 0]
    region, power = H.region(level, small_sample=True), abs(value) ** 2 - var
    known = (power > 0) & ~region.contains(0)[:, 0] & np.isfinite(region.A1[:, 0])
    fitted = model.disturbance + regressor_count(result)
    along = (var + (cov * np.exp(-2j * np.angle(value))).real) / 2
    spread = np.where(known, along, 1) / np.where(known, power, 1) * (result.L - fitted + 1)
    real = (2 * mu * model.K_H % model.M == 0) & (result.real or model.conjugate)
    records = _least(_magnitude_risk(spread, np.where(real, 1, 2), dB, fitted), model.M, alpha, fewest)
    return np.where(known, records, np.inf)


def fewest_records(model: Model) -> int:
    """The records that the model needs with any excitation."""
    return 2 * model.K_S * model.inputs + model.disturbance + 2


def _parts_per_record(path: Result) -> np.ndarray:
    """(M,) the degrees of freedom that each record adds to the χ² law of Φ̂: 2 for circular Gaussian noise."""
    model, mu, Phi = path.model, np.arange(path.model.M), path.Phi.value[:, 0].real
    if path.robust or model.shifts > 1:  # the law with the stated variance
        var = path.Phi.var[:, 0]
        return np.divide(2 * Phi**2, var * (path.dof + 1), out=np.full(model.M, 2.0), where=(var > 0) & (var < np.inf))
    Psi = abs(path.Psi.value[mu, model.mirror_line(mu)])
    impropriety = np.divide(Psi, Phi, out=np.zeros(model.M), where=model.is_self_mirrored(mu) & (Phi > 0))
    return 2 / (1 + impropriety**2)


def _tolerance(dB: float) -> float:
    if isinstance(dB, bool) or not isinstance(dB, numbers.Real) or not 0 < float(dB) <= MAX_DB:
        raise ValueError(f"dB must be a tolerance above 0 and at most {MAX_DB}, got {dB!r}")
    return float(dB)


def _magnitude_risk(spread: np.ndarray, parts: np.ndarray, dB: float, fitted: np.ndarray | int) -> Risk:
    """The probability that |Ĥ| misses. `spread` is one record's variance along H, relative to |H|².

    Over Gaussian regressors of `parts` real components each, that error follows Student's law. `fitted` counts them and
    the disturbance.
    """
    below, above = -math.expm1(-dB * math.log(10) / 20), math.expm1(dB * math.log(10) / 20)

    def risk(L: np.ndarray) -> np.ndarray:
        samples = L - fitted + 1
        scale = np.sqrt(samples / np.maximum(spread, 1e-300))
        return special.stdtr(parts * samples, -below * scale) + special.stdtr(parts * samples, -above * scale)

    return risk


def _power_risk(parts: np.ndarray, used: np.ndarray, dB: float) -> Risk:
    """The probability that Φ̂ misses: it is χ² with `parts` degrees of freedom for each record beyond those `used`."""

    def risk(L: np.ndarray) -> np.ndarray:
        n = parts * (L - used)
        return special.chdtr(n, n * 10 ** (-dB / 10)) + special.chdtrc(n, n * 10 ** (dB / 10))

    return risk


def _least(risk: Risk, count: int, alpha: float, fewest: int) -> np.ndarray:
    """For each of `count` elements the least L whose risk is at most α, by bisection; inf if there is none."""
    too_few = np.full(count, fewest - 1.0)
    enough = np.full(count, float(MAX_RECORDS))
    while np.any(enough - too_few > 1):
        middle = np.clip(np.ceil(np.sqrt(too_few * enough)), too_few + 1, np.maximum(enough - 1, too_few + 1))
        holds = risk(middle) <= alpha
        too_few, enough = np.where(holds, too_few, middle), np.where(holds, middle, enough)
    return np.where(enough < MAX_RECORDS, enough, np.inf)
