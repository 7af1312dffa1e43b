"""Tests of a term over all bins that rest only on the independence of the groups of records.

A sum of squares over thousands of bins is so precise that an error of a few percent in the variances looks like a term,
or hides one. The jackknife's variances are not that good. So the test fits two halves of the groups apart, and adds up
the products of their estimates. If the term is 0, that sum has the mean 0 however loud each record's noise is.
"""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import special

from rkm_ref.analysis.evidence import Evidence
from rkm_ref.common.checks import warn
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.fast.groups import BLOCKS
from rkm_ref.result import Result
from rkm_ref.result.robust import replicates_of

LEAST_GROUPS = 8  # fewer can be halved in too few ways to reach 5 %
SPLITS = 32  # they give the scatter of the sum to 13 %
_ONE_BIN = "so only the strongest bin is tested, and a weak term in many bins is missed"

Paths = Mapping[tuple[int, int], Evidence]


def p_values(result: Result, accumulator: Accumulator | None, paths: Paths) -> list[float]:
    """For each path. `result` is the robust one; with its accumulator, halves can be fitted."""
    groups = len(replicates_of(result)[1])
    if groups < LEAST_GROUPS:
        raise ValueError(
            f"a test from groups needs {LEAST_GROUPS} that hold records, got {groups}; pass a plain Result"
        )
    strongest = [_strongest_bin(result[path].residual(), found, groups) for path, found in paths.items()]
    if accumulator is None:
        warn(f"a robust result cannot be halved, {_ONE_BIN}. Pass the accumulator.")
        return strongest
    try:
        overall = _agreement_of_halves(accumulator.results_of_halves(SPLITS), paths, min(groups, BLOCKS))
    except ValueError as error:
        warn(f"half of the records cannot be fitted, {_ONE_BIN}. For one half: {error}")
        return strongest
    # The tail of a single coherence depends on the distribution of the noise. That of a mean over records hardly does.
    return [
        2 * min(of_all, of_one) if found.linear else of_all
        for of_all, of_one, found in zip(overall, strongest, paths.values(), strict=True)
    ]


def _standardised(half: Result, found: Evidence) -> np.ndarray:
    """Each element over its standard error, bounded like a correlation so that no single one rules the sum."""
    value, var = found.elements(half.residual())
    size = np.sqrt(var + abs(value) ** 2 / half.dof[:, None])
    return np.divide(value, size, out=np.zeros_like(value), where=size > 0).ravel()


def _agreement_of_halves(halves: Iterable[Result], paths: Paths, blocks: int) -> list[float]:
    """The mean of the sum over many ways to halve the groups, against its scatter among them.

    Each pair of groups is split half of the time. So if the term is 0, the sum scatters among the splits as much as its
    mean does from one measurement to the next. What ties the bins together makes that mean a sum of fewer squares, and
    so skewed; at worst it is one square, as in Student's test.
    """
    sums: list[list[float]] = []
    totals, squares = dict.fromkeys(paths, 0.0), dict.fromkeys(paths, 0.0)
    each = iter(halves)
    for first, second in zip(each, each, strict=True):
        sums.append([])
        for path, found in paths.items():
            products = (_standardised(first[path], found) * _standardised(second[path], found).conj()).real
            sums[-1].append(products.sum())
            totals[path] += products
            squares[path] += products @ products
    found_p = []
    for (path, found), own in zip(paths.items(), np.transpose(sums), strict=True):
        if not (variance := own.var()) > 0:
            found_p.append(1.0)
            continue
        if_independent = squares[path] / len(own) - np.sum((totals[path] / len(own)) ** 2)
        tied = max(0.0, 1 - found.repeats * if_independent / variance)
        n = 1 / max(tied**3, found.repeats / np.isfinite(found.scores).sum())
        ratio = 1 + own.mean() / np.sqrt(variance) * np.sqrt(2 / n)
        found_p.append(float(special.fdtrc(n, n * (blocks - 1), max(ratio, 0))))
    return found_p


def _strongest_bin(path: Result, found: Evidence, groups: int) -> float:
    """The strongest element against the jackknife's variance, allowing for the number of elements.

    A few loud records can rule that variance, so a complex element gets no more degrees of freedom than a real one.
    """
    value, var = found.elements(path)
    tested = np.isfinite(found.scores) & (var > 0) & (var < np.inf)
    parts = np.where(path.model.is_self_mirrored(np.arange(path.model.M)), 1, 2)[:, None]
    p = special.fdtrc(parts, groups - 1, abs(value) ** 2 / np.where(tested, var, np.inf))
    return float(max(tested.sum() / found.repeats, 1) * p.min())
