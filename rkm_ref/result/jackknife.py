"""Error bars that assume only independent records: the jackknife that leaves out one group of records at a time.

A *replicate* is the value that a statistic takes without one group. The groups may differ in size; the weights are
those of Busing, Meijer and van der Leeden, Statistics and Computing 9 (1999).
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common.checks import as_numbers
from rkm_ref.result.estimate import Estimate, Law
from rkm_ref.result.regions import FLAT
from rkm_ref.result.result import Result

Statistic = Callable[[Result], ArrayLike | Estimate]
# Hotelling's law for a complex value needs two degrees of freedom.
LEAST_GROUPS = 3
_BLOCK = 2**15  # replicates that are worked on at once; they fit the cache


def jackknife(statistic: Statistic, whole: Result, without_each: Iterable[Result], log: bool = False) -> Estimate:
    """The statistic of the whole result, with the variance that the results without each group show.

    With `log`, it is the logarithm that counts as Gaussian.
    """
    found = statistic(whole)
    value, unknown = _numbers(found)
    if log and (value.imag.any() or (value.real < 0).any()):
        raise ValueError("with log=True the statistic must be real and not negative, as a power is")
    unknown |= _rests_on_undetermined(statistic, whole, value)
    replicates, sizes = [], []
    for result in without_each:
        other, lost = _numbers(statistic(result))
        if other.shape != value.shape:
            raise ValueError(f"the statistic has shape {value.shape} for all records, but {other.shape} for fewer")
        unknown |= lost
        if _undetermined_count(result) > _undetermined_count(whole):
            unknown |= _rests_on_undetermined(statistic, result, other)
        replicates.append(other)
        sizes.append(whole.L - result.L)
    var, cov, dof = error_bars(value, np.array(replicates), np.array(sizes), value.real if log else None, unknown)
    name = found.name if isinstance(found, Estimate) else getattr(statistic, "__name__", "statistic")
    return Estimate(value, var, cov, name, dof, law=Law.JACKKNIFE_LOG if log else Law.JACKKNIFE)


def deviations(changes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """From replicates less the value, (groups, …), to terms whose mean square is the variance of the value.

    A pseudo-value is the statistic, less (L/size − 1) times the change that leaving out its group makes.
    """
    share = (sizes / sizes.sum()).reshape(-1, *[1] * (changes.ndim - 1))
    pseudo = (1 - 1 / share) * changes
    pseudo -= np.sum(share * pseudo, axis=0)
    pseudo *= 1 / np.sqrt(1 / share - 1)
    return pseudo


@np.errstate(all="ignore")
def error_bars(
    value: np.ndarray,
    replicates: np.ndarray,
    sizes: np.ndarray,
    log_scale: np.ndarray | None = None,
    unknown: np.ndarray | bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The variance, the pseudo-variance and their degrees of freedom. `log_scale` is as in `Estimate`."""
    groups, row, rows = len(sizes), value.ravel(), replicates.reshape(len(sizes), -1)
    scales = np.broadcast_to(np.inf if log_scale is None else log_scale, value.shape).ravel()
    var, cov, dof = np.empty(row.size), np.empty(row.size, complex), np.full(row.size, groups - 1.0)
    step = max(1, _BLOCK // groups)
    for block in (slice(start, start + step) for start in range(0, row.size, step)):
        changes = rows[:, block] - row[block]
        if (powers := (scales[block] > 0) & (scales[block] < np.inf)).any():
            scale = scales[block][powers]
            changes[:, powers] = scale * np.log1p(changes.real[:, powers] / scale)
        spread = deviations(changes if changes.imag.any() else changes.real, sizes)
        squares = (spread * spread.conj()).real
        var[block], cov[block] = squares.mean(axis=0), np.mean(spread * spread, axis=0)
        if (real := abs(cov[block]) >= var[block] * (1 - FLAT)).any():
            dof[block][real] = _real_dof(squares[:, real] / var[block][real])
    lost = np.broadcast_to(unknown, value.shape).ravel() | ~np.isfinite(var) | ~np.isfinite(row)
    var[lost], cov[lost], dof[lost] = np.inf, 0, groups - 1
    return np.maximum(var, abs(cov)).reshape(value.shape), cov.reshape(value.shape), dof.reshape(value.shape)


@np.errstate(all="ignore")
def skewness(changes: np.ndarray, sizes: np.ndarray) -> float:
    """That of one real statistic: the sample skewness of its pseudo-values, over the root of their number."""
    spread, groups = deviations(changes, sizes), len(sizes)
    standard = spread / np.sqrt(np.mean(spread**2))
    return float(np.nan_to_num(np.mean(standard**3) * np.sqrt(groups - 1) / (groups - 2)))


def _real_dof(squares: np.ndarray) -> np.ndarray | float:
    """Satterthwaite's degrees of freedom, from squared deviations of mean 1. Heavy tails make a variance less sure."""
    groups = len(squares)
    if groups < 4:  # too few to show a kurtosis
        return groups - 1.0
    kurtosis = np.mean(squares * squares, axis=0)
    excess = ((groups + 1) * kurtosis - 3 * (groups - 1)) * (groups - 1) / ((groups - 2) * (groups - 3))
    return (groups - 1) / (1 + np.clip(np.nan_to_num(excess), 0, groups) * (groups - 1) / (2 * groups))


def _numbers(found: ArrayLike | Estimate) -> tuple[np.ndarray, np.ndarray]:
    """What a statistic has returned, and which of its elements it calls undetermined."""
    array = as_numbers("the statistic's value", found.value if isinstance(found, Estimate) else found)
    unknown = np.asarray(found.var == np.inf) if isinstance(found, Estimate) else np.zeros(array.shape, bool)
    return array.astype(complex if array.dtype.kind in "cO" else float), unknown


def _undetermined_count(result: Result) -> int:
    return sum(int(np.sum(H.var == np.inf)) for H in (result.H, result.H_conj) if H is not None)


def _rests_on_undetermined(statistic: Statistic, result: Result, value: np.ndarray) -> np.ndarray:
    """Which elements of the statistic change with an undetermined element of H.

    Such an element is 0 whichever group is left out, so the jackknife alone would call it certain.
    """
    if not _undetermined_count(result):
        return np.zeros(value.shape, bool)
    rng, changed = np.random.default_rng(0), {}
    for name, H in (("H", result.H), ("H_conj", result.H_conj)):
        if H is not None:
            anything = (
                (abs(H.value).max() or 1) * (1 + rng.random(H.value.shape)) * np.exp(7j * rng.random(H.value.shape))
            )
            changed[name] = replace(H, value=np.where(H.var == np.inf, anything, H.value))
    return np.asarray(_numbers(statistic(replace(result, **changed)))[0] != value)  # type: ignore[arg-type]
