"""The sums that trials add to, and the statistics with their standard errors that follow from them."""

from typing import NamedTuple

import numpy as np

from rkm_ref.result import Estimate

STATISTICS = ("bias", "squared_bias", "stated", "observed", "variance_ratio", "coverage", "small_sample_coverage")


class Figure(NamedTuple):
    """A Monte Carlo estimate and its standard error."""

    value: float
    error: float


# The place of the stated variance among the terms.
STATED = 4


def terms(estimate: Estimate, true: np.ndarray, level: float) -> np.ndarray:
    """What one trial adds: 1, both parts of the error, its square, the stated variance, and the two regions' hits."""
    error = estimate.value - true
    hits = (estimate.region(level, small_sample).contains(true) for small_sample in (False, True))
    return np.stack([np.ones(error.shape), error.real, error.imag, abs(error) ** 2, estimate.var, *hits])


def per_element(sums: np.ndarray) -> dict[str, np.ndarray]:
    """The mean error, the two variances and the two coverages, from `terms` summed over trials on the first axis."""
    trials, real, imag, square, stated, plain, small = sums
    mean = (real + 1j * imag) / trials
    return {
        "mean_error": mean,
        "stated": stated / trials,
        "observed": (square - trials * abs(mean) ** 2) / (trials - 1),
        "coverage": plain / trials,
        "small_sample_coverage": small / trials,
    }


def jackknife(whole: np.ndarray, without_each: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A statistic freed of its 1/trials bias, and its standard error, from its values without one block of trials."""
    blocks, middle = len(without_each), without_each.mean(axis=0)
    spread = np.sqrt((blocks - 1) * np.mean(abs(without_each - middle) ** 2, axis=0))
    return whole + (blocks - 1) * (whole - middle), spread


def averaged(sums: np.ndarray, true: np.ndarray, true_variance: np.ndarray) -> np.ndarray:
    """The STATISTICS, each a mean over elements. `true_variance` is the uncertainty of measured true values."""
    element = per_element(sums)
    observed = element["observed"]
    relative = element["mean_error"] / np.sqrt(observed)
    outwards = np.exp(1j * np.angle(np.where(abs(true) > 1e-9 * np.sqrt(observed), true, 1)))
    element["bias"] = (relative / outwards).real
    element["squared_bias"] = abs(relative) ** 2 - 1 / sums[0] - true_variance / observed
    element["variance_ratio"] = element["stated"] / observed
    return np.array([element[name].mean() for name in STATISTICS])


def summary(blocks: np.ndarray, true: np.ndarray, true_variance: np.ndarray) -> dict[str, Figure]:
    """The STATISTICS of the elements on the last axis of `blocks`.

    The elements of one trial are correlated, so the standard errors come from the scatter between blocks of trials.
    """
    total = blocks.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):  # an element without any scatter has no relative figures
        whole = averaged(total, true, true_variance)
        value, error = jackknife(whole, np.array([averaged(total - block, true, true_variance) for block in blocks]))
        # Measured true values err alike in all trials, which no scatter shows. Their elements count as independent.
        doubt = true_variance / per_element(total)["observed"]
        error[0] = np.sqrt(error[0] ** 2 + doubt.mean() / doubt.size)
        error[1] = np.sqrt(error[1] ** 2 + 2 * np.mean(doubt**2) / doubt.size)
    for name in ("stated", "coverage", "small_sample_coverage"):  # plain means have no bias to remove
        value[STATISTICS.index(name)] = whole[STATISTICS.index(name)]
    return {name: Figure(float(v), float(e)) for name, v, e in zip(STATISTICS, value, error, strict=True)}
