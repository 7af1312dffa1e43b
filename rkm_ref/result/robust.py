"""A result whose error bars come from the jackknife.

It keeps the replicates: the values that the estimates take when one group of records is left out. So whatever follows
from it, such as an impulse response or a ratio, gets its error bars from the jackknife too.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from rkm_ref.common.memory import check_memory
from rkm_ref.result.estimate import Law
from rkm_ref.result.jackknife import error_bars, jackknife
from rkm_ref.result.quantities import log_scales
from rkm_ref.result.regressors import signal_power
from rkm_ref.result.result import AnyEstimate, Result


def robust_result(whole: Result, without_each: Iterable[Result], groups: int) -> Result:
    """`whole` with the error bars that the results without each of its groups show."""
    values = {name: estimate.value for name, estimate in whole.quantities().items()}
    need = groups * sum(value.nbytes for value in values.values())
    check_memory(need, f"a robust result from {groups} groups", "Use fewer groups, or a smaller model.")
    independent = _independent_values(whole, whole.real)
    replicates = {name: np.empty((groups, *value.shape), value.dtype) for name, value in independent.items()}
    sizes, unknown = np.empty(groups, int), {name: getattr(whole, name).var == np.inf for name in values}
    for group, part in enumerate(without_each):
        sizes[group] = whole.L - part.L
        for name, value in _independent_values(part, whole.real).items():
            replicates[name][group] = value
        for name in unknown.keys() & {"H", "H_conj"}:
            unknown[name] |= getattr(part, name).var == np.inf

    arrays: dict[str, np.ndarray] = {}
    scales = log_scales(values, whole.model, whole.real)
    for name, each in _with_dependent_values(replicates, whole).items():
        if name in values:
            var, cov, dof = error_bars(values[name], each, sizes, scales.get(name), unknown[name])
            arrays |= {name: values[name], f"{name}_var": var, f"{name}_cov": cov, f"{name}_dof": dof}
    signal = independent.get("signal_power")
    replicates.pop("u", None)  # it is the longest, and nothing follows from it
    return whole.with_arrays(arrays, robust=True, group_sizes=sizes, replicates=replicates, signal_power=signal)


def _independent_values(result: Result, real: bool) -> dict[str, np.ndarray]:
    """The values that do not follow from the others, and the power of the linear response.

    `real` is that of all records: without the only group that has complex ones, the result itself is real.
    """
    names = ["H", "H_conj", "U", "u", "Phi", "Phi_noise"] + ([] if real else ["Psi", "Psi_noise"])
    values = {name: estimate.value for name, estimate in result.quantities().items() if name in names}
    if real and "u" in values:
        values["u"] = values["u"].real
    return values if result.H is None else values | {"signal_power": signal_power(result)}


def _with_dependent_values(independent: Mapping[str, np.ndarray], result: Result) -> dict[str, np.ndarray]:
    values = dict(independent)
    if result.real:
        values |= {name.replace("Phi", "Psi"): values[name] for name in ("Phi", "Phi_noise") if name in values}
    if result.model.shifts > 1:
        for name in ("Phi", "Psi"):
            total, noise = values[name], values[f"{name}_noise"]
            values[f"{name}_distortion"] = total - noise
            values[f"{name}_residual"] = total - (1 - 1 / result.model.shifts) * noise
    return values


def replicates_of(result: Result) -> tuple[Mapping[str, np.ndarray], np.ndarray]:
    """The replicates of a robust result, and the sizes of its groups."""
    if result.replicates is None or result.group_sizes is None:
        raise ValueError(
            "robust error bars for this need the jackknife's replicates, which a result keeps in NPZ and MAT files "
            "but not in CSV or JSON. Save it as NPZ."
        )
    return result.replicates, result.group_sizes


def without_each_group(result: Result) -> Iterator[Result]:
    """From a robust result, one for each group that is left out. Only their values and L are their own."""
    replicates, sizes = replicates_of(result)
    whole = _values_only(result)
    for group, size in enumerate(sizes.tolist()):
        values = _with_dependent_values({name: each[group] for name, each in replicates.items()}, result)
        changes = {
            name: replace(estimate, value=np.where(estimate.var == np.inf, estimate.value, values[name]))
            for name, estimate in whole.quantities().items()
        }
        yield replace(whole, L=result.L - size, **changes)  # type: ignore[arg-type]


def derived(result: Result, statistic: Callable[[Result], AnyEstimate]) -> AnyEstimate:
    """An estimate that follows from the values of a robust result, with error bars from its replicates."""
    whole = _values_only(result)
    found = jackknife(statistic, whole, without_each_group(result))
    return replace(statistic(whole), var=found.var, cov=found.cov, dof=found.dof, shares=None, law=Law.JACKKNIFE)


def _values_only(result: Result) -> Result:
    """Without what has no replicates, and with methods that do not start a jackknife of their own."""
    return replace(result, robust=False, replicates=None, group_sizes=None, u=None, coherence=None)
