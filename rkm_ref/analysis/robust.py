"""The standard quantities, with error bars from the jackknife."""

from dataclasses import replace
from functools import partial

import numpy as np

from rkm_ref.analysis.paths import check_accumulator
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.result import Estimate, Result


def robust_estimates(accumulator: Accumulator, derived: bool = False) -> dict[str, Estimate]:
    """The values of `accumulator.result()`, with error bars that assume only independent records.

    Parameters
    ----------
    accumulator
        One that was made with `groups`.
    derived
        Whether to add the impulse responses h and h_conj.

    Returns
    -------
    dict
        H, H_conj, U, u and Psi as far as the model has them, shaped as in a Result. Phi is the main line Φ̂(μ, μ) as
        (M, 1), with an interval that is symmetric in dB, and Phi_side_lines holds the other K_Phi − 1 columns. Real
        signals have no Psi, since it repeats Phi.
    """
    check_accumulator(accumulator)
    shapes = {name: value.shape for name, value in _signed(accumulator.result(), derived).items()}
    joined = accumulator.jackknife(partial(_joined, derived))
    found, start = {}, 0
    for name, shape in shapes.items():
        own = slice(start, start + int(np.prod(shape)))
        parts = {part: getattr(joined, part)[own].reshape(shape) for part in ("value", "var", "cov", "dof")}
        found[name] = replace(joined, name=name, **parts)
        start = own.stop
    return found | {"Phi": replace(accumulator.jackknife(_powers, log=True), name="Phi")}


def _signed(result: Result, derived: bool) -> dict[str, np.ndarray]:
    """All but the powers."""
    found = {name: estimate.value for name, estimate in result.quantities().items()}
    side_lines = found.pop("Phi")[:, 1:]
    if side_lines.size:
        found["Phi_side_lines"] = side_lines
    if result.real:
        del found["Psi"]
    if derived and result.H is not None:
        found["h"] = result.impulse_response().value
        if result.H_conj is not None:
            found["h_conj"] = result.impulse_response(conjugate=True).value
    return found


def _joined(derived: bool, result: Result) -> np.ndarray:
    """In one array, so that the records are fitted once without each group, and not once for every quantity."""
    return np.concatenate([np.empty(0), *(value.ravel() for value in _signed(result, derived).values())])


def _powers(result: Result) -> np.ndarray:
    return result.Phi.value[:, :1].real
