"""What all analyses share: the measurement that they take, and the choice of one path out of it."""

from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.result import Estimate, Result
from rkm_ref.result.channels import channel_number
from rkm_ref.result.regressors import transfer_function


def has_groups(measurement: Result | Accumulator) -> bool:
    """Whether the measurement can give robust error bars."""
    return measurement.robust if isinstance(measurement, Result) else bool(getattr(measurement, "groups", None))


def result_of(measurement: Result | Accumulator, robust: bool = False) -> Result:
    """The result, with all its bins and in float64. With `robust`, it has to have robust error bars."""
    if not isinstance(measurement, Result | Accumulator):
        raise ValueError(f"expected a Result or an Accumulator, got {type(measurement).__name__}")
    if robust and not has_groups(measurement):
        raise ValueError(
            "robust error bars need the Accumulator(model, w, groups=32) that took the records, or its "
            "result(robust=True)"
        )
    result = measurement.result(robust) if isinstance(measurement, Accumulator) else measurement
    if result.bins is not None or result.digits or not result.symmetric:
        raise ValueError("this needs a result in float64, with all bins and the default V_breve; use rkm_ref.estimate")
    return result


def response(result: Result, output: int, input: int, over: int | None) -> Estimate:
    """(M, K_H): Ĥ of one path, or the ratio of that output to the output `over`."""
    if over is None:
        return transfer_function(result[output, input])
    channel_number("input", input, result.model.inputs)
    return result.ratio(output, over)
