"""The stopping rule of steps 19 and 23, for the streaming estimator."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.analysis.paths import result_of
from rkm_ref.analysis.planning import fewest_records
from rkm_ref.common.checks import as_numbers
from rkm_ref.common.tags import equation
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import whole_number
from rkm_ref.result import Result
from rkm_ref.result.regressors import gains, inverted_eigenvalues


@equation("step 23")
def singular_values(measurement: Result | Accumulator, input: int | None = None) -> np.ndarray:
    """The singular values of the excitation's empirical covariance at each bin.

    Parameters
    ----------
    measurement
        A result, or an accumulator with the records so far.
    input
        One of several inputs, counting from 0: give the values for what the others do not explain of it. By default
        all inputs are taken together, so they should have one unit.

    Returns
    -------
    numpy.ndarray
        (M, R), the larger first. R is K_H for each input, or twice that with the system on v*. White, circular v of
        power σ² has M·σ² throughout.
    """
    result = result_of(measurement)
    powers = inverted_eigenvalues(gains(result if input is None else result[0, input]))[0]
    return np.sort(powers, axis=1)[:, ::-1] / (result.L - result.model.disturbance)


@equation("step 19")
def within_tolerance(expected: ArrayLike, tolerance: float, minimum: int = 1) -> Callable[[Accumulator], bool]:
    """Chapter 7's rule: stop once every singular value of the excitation is near its theoretical value.

    The rule looks at the excitation alone, so the estimates stay unbiased.

    Parameters
    ----------
    expected
        The theoretical `singular_values`: one number, one per bin, or (M, R). Where it is 0, nothing is asked.
    tolerance
        How far each may be off, as a share of it.
    minimum
        The least number of records. The rule also waits for as many as any excitation needs with the model.

    Returns
    -------
    callable
        Takes an accumulator, and tells whether it has enough records.
    """
    wanted, minimum = as_numbers("expected", expected), whole_number("minimum", minimum)
    if wanted.dtype.kind not in "iuf" or not (np.all(np.isfinite(wanted) & (wanted >= 0)) and wanted.any()):
        raise ValueError("the expected singular values must be finite, not negative, and not all 0")
    if not isinstance(tolerance, int | float | np.floating) or not tolerance > 0:
        raise ValueError(f"tolerance must be a positive share, such as 0.3; got {tolerance!r}")
    wanted = wanted[:, None] if wanted.ndim == 1 else wanted

    def stop(accumulator: Accumulator) -> bool:
        model = accumulator.model
        shape = model.M, model.inputs * model.K_H * (1 + model.conjugate)
        if wanted.ndim and wanted.shape not in (shape, (model.M, 1), (1, shape[1]), (1, 1)):
            raise ValueError(f"expected has shape {np.shape(expected)}; give one number, ({model.M},) or {shape}")
        if max(minimum, fewest_records(model)) > accumulator.L:
            return False
        return bool(np.all((abs(singular_values(accumulator) - wanted) <= tolerance * wanted) | (wanted == 0)))

    return stop


def feed_until(
    accumulator: Accumulator, records: Iterable[tuple[ArrayLike | None, ArrayLike]], stop: Callable[[Accumulator], bool]
) -> bool:
    """Add records until a rule says that there are enough.

    Parameters
    ----------
    accumulator
        It may hold records already.
    records
        Pairs (v, y), each one record or a batch. The rule is asked after each pair, and no pair is fetched after it
        has fired. An endless source needs a limit, such as `itertools.islice`.
    stop
        `within_tolerance`, or any function of the accumulator. A rule that looks at an error bar tends to fire when Φ̂
        is low by chance, and so biases Φ̂ and the error bars downwards.

    Returns
    -------
    bool
        True if the rule fired, and False if the records ran out first.
    """
    for v, y in records:
        accumulator.update(v, y)
        if stop(accumulator):
            return True
    return False
