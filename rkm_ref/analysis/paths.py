"""What all analyses share: the measurement that they take, and its excitation as the gains show it."""

import numpy as np

from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import Model
from rkm_ref.result import Estimate, Result


def check_one_path(model: Model) -> None:
    """Refuse a model with several inputs, outputs or shifts."""
    if model.several_channels or model.shifts > 1:
        raise ValueError(
            f"this serves one input, one output and one shift, but the model has inputs={model.inputs}, "
            f"outputs={model.outputs} and shifts={model.shifts}. Measure the path with a model of its own."
        )


def check_accumulator(accumulator: Accumulator) -> None:
    """Refuse anything but an accumulator of one path."""
    if not isinstance(accumulator, Accumulator):
        raise ValueError(
            "robust error bars need the Accumulator(model, w, groups=32) that took the records, got "
            f"{type(accumulator).__name__}"
        )
    check_one_path(accumulator.model)


def result_of(measurement: Result | Accumulator) -> Result:
    """The result of one path, with all its bins and in float64."""
    if not isinstance(measurement, Result | Accumulator):
        raise ValueError(f"expected a Result or an Accumulator, got {type(measurement).__name__}")
    check_one_path(measurement.model)
    result = measurement.result() if isinstance(measurement, Accumulator) else measurement
    if result.bins is not None or result.digits or not result.symmetric:
        raise ValueError("this needs a result in float64, with all bins and the default V_breve; use rkm_ref.estimate")
    return result


def transfer_function(result: Result) -> Estimate:
    """Ĥ, which a measurement without an excitation lacks."""
    if result.H is None:
        raise ValueError("this needs an excitation, but the records had none")
    return result.H


def coefficients(result: Result, part: str = "value") -> np.ndarray:
    """(M, R): the values or variances of Ĥ and then of Ĥ*, in the order of the rows of Ṽ(μ)."""
    branches = (transfer_function(result), result.H_conj)
    return np.hstack([getattr(branch, part) for branch in branches if branch is not None])


def gains(result: Result) -> np.ndarray:
    """(M, R, R): the inverse of Ṽ·1⊥·Ṽᴴ at each bin. Times M·Φ, [a, b] is E{ΔĤ_a*·ΔĤ_b}."""
    transfer_function(result)
    if result.gain is None:
        raise ValueError("this result lacks the gains; estimate again, and save it as NPZ")
    M, K_H = result.model.M, result.model.K_H
    turn, first = np.divmod(np.arange(M), M // K_H)
    branch, line = np.divmod(np.arange(result.gain.shape[-1]), K_H)
    order = branch * K_H + (turn[:, None] + line) % K_H  # (8.5): the bins M/K_H apart permute one matrix
    return result.gain[first[:, None, None], 0, order[:, :, None], order[:, None, :]]


def excitation_powers(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues (M, R) of the excitation's covariance Ĉ(μ), the larger first, and its eigenvectors as columns.

    An eigenvalue that the rank rule counts as zero is 0.
    """
    inverse, vectors = np.linalg.eigh(gains(result))
    kept = inverse > 64 * np.finfo(float).eps * inverse[:, -1:]
    powers = np.where(kept, 1 / np.where(kept, inverse, 1), 0) / (result.L - result.model.disturbance)
    order = np.argsort(-powers, axis=1)
    return np.take_along_axis(powers, order, axis=1), np.take_along_axis(vectors, order[:, None], axis=2)
