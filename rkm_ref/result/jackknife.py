"""Error bars that assume only independent records: the jackknife that leaves out one group of records at a time."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common.checks import as_numbers
from rkm_ref.result.estimate import Estimate, Law
from rkm_ref.result.regions import FLAT
from rkm_ref.result.result import Result

Statistic = Callable[[Result], ArrayLike]
# Hotelling's law for a complex value needs two degrees of freedom.
LEAST_GROUPS = 3


def jackknife(statistic: Statistic, whole: Result, without_each: Iterable[Result], log: bool = False) -> Estimate:
    """The statistic of the whole result, with the variance that the results without each group show.

    The groups may differ in size; the weights are those of Busing, Meijer and van der Leeden, Statistics and Computing
    9 (1999). With `log`, it is the logarithm that counts as Gaussian.
    """
    value = _evaluate(statistic, whole)
    if log and (value.imag.any() or (value.real < 0).any()):
        raise ValueError("with log=True the statistic must be real and not negative, as a power is")
    unknown = _rests_on_undetermined(statistic, whole, value)
    changes, sizes = [], []
    for result in without_each:
        other = _evaluate(statistic, result)
        if other.shape != value.shape:
            raise ValueError(f"the statistic has shape {value.shape} for all records, but {other.shape} for fewer")
        if _undetermined_count(result) > _undetermined_count(whole):
            unknown |= _rests_on_undetermined(statistic, result, other)
        with np.errstate(all="ignore"):
            changes.append(np.where(other == value, 0, np.log(other.real / value.real) if log else other - value))
        sizes.append(whole.L - result.L)

    # A pseudo-value is the statistic, less (L/size − 1) times the change that leaving out its group makes.
    share = (np.array(sizes) / whole.L).reshape(-1, *[1] * value.ndim)
    with np.errstate(all="ignore"):
        pseudo = (1 - 1 / share) * np.array(changes)
        spread = (pseudo - np.sum(share * pseudo, axis=0)) / np.sqrt(1 / share - 1)
        if log:
            spread = spread * value.real
        var, cov = np.mean(abs(spread) ** 2, axis=0), np.mean(spread**2, axis=0)
    unknown |= ~np.isfinite(var) | ~np.isfinite(value)
    law = Law.JACKKNIFE_LOG if log else Law.JACKKNIFE
    var, cov = np.where(unknown, np.inf, np.maximum(var, abs(cov))), np.where(unknown, 0j, cov)
    dof = np.where(~unknown & (abs(cov) >= var * (1 - FLAT)), _real_dof(spread), len(sizes) - 1)
    return Estimate(value, var, cov, getattr(statistic, "__name__", "statistic"), dof, law=law)


def _real_dof(spread: np.ndarray) -> np.ndarray:
    """Satterthwaite's degrees of freedom for the variance of real pseudo-values. Heavy tails make it less certain."""
    groups = len(spread)
    if groups < 4:  # too few to show a kurtosis
        return np.asarray(groups - 1.0)
    with np.errstate(all="ignore"):
        squares = (abs(spread) / abs(spread).max(axis=0)) ** 2
        kurtosis = np.mean(squares**2, axis=0) / np.mean(squares, axis=0) ** 2
    excess = ((groups + 1) * kurtosis - 3 * (groups - 1)) * (groups - 1) / ((groups - 2) * (groups - 3))
    return (groups - 1) / (1 + np.clip(np.nan_to_num(excess), 0, groups) * (groups - 1) / (2 * groups))


def _evaluate(statistic: Statistic, result: Result) -> np.ndarray:
    found = statistic(result)
    if isinstance(found, Estimate):
        raise ValueError("the statistic must return numbers, not an Estimate; return its .value")
    array = as_numbers("the statistic's value", found)
    return array.astype(complex if array.dtype.kind in "cO" else float)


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
    return np.asarray(_evaluate(statistic, replace(result, **changed)) != value)  # type: ignore[arg-type]
