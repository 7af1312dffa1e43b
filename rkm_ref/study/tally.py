"""The sums that trials add to, and the statistics with their standard errors that follow from them."""

from typing import NamedTuple

import numpy as np

from rkm_ref.result import Estimate
from rkm_ref.study.coverage import covers

BLOCKS = 32  # of trials, for the jackknife: a standard error is then good to 13 %

# The terms that a trial adds: 1, both parts of the error, its square, the stated variance, and the two regions' hits.
TERMS = 7
COUNT, REAL, IMAG, SQUARE, STATED, PLAIN_HITS, SMALL_SAMPLE_HITS = range(TERMS)


class Figure(NamedTuple):
    """One figure of a study.

    Attributes
    ----------
    value, error
        The Monte Carlo estimate, and its standard error.
    """

    value: float
    error: float


def block_sums(estimate: Estimate, true: np.ndarray, level: float) -> np.ndarray:
    """(blocks, TERMS, elements…): the terms of the trials on axis 1, dealt out in turn to at most BLOCKS sums."""
    error, trials = estimate.value - true[:, None], estimate.value.shape[1]
    if np.isnan(estimate.var).any():  # the estimator states none
        plain = small_sample = np.full(error.shape, np.nan)
    else:
        plain, small_sample = covers(estimate, true[:, None], level)
    square = error.real**2 + error.imag**2
    terms = np.broadcast_arrays(1.0, error.real, error.imag, square, estimate.var, plain, small_sample)
    sums = np.zeros((TERMS, len(true), min(BLOCKS, trials), *true.shape[1:]))
    for total, term in zip(sums, terms, strict=True):
        for start in range(0, trials, BLOCKS):
            turn = term[:, start : start + BLOCKS]
            total[:, : turn.shape[1]] += turn
    return np.moveaxis(sums, 2, 0)


def per_element(sums: np.ndarray) -> dict[str, np.ndarray]:
    """The mean error, its mean square, the two variances and the two coverages, from terms on the first axis."""
    trials, real, imag, square, stated, plain, small = sums
    mean = (real + 1j * imag) / trials
    scatter = np.maximum(
        square - (real**2 + imag**2) / trials, np.finfo(float).eps * square
    )  # a large bias can cancel it
    return {
        "mean_error": mean,
        "stated": stated / trials,
        "observed": scatter / (trials - 1),
        "coverage": plain / trials,
        "small_sample_coverage": small / trials,
        "mean_square_error": square / trials,
    }


def with_and_without(blocks: np.ndarray) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """`per_element` of all trials, and along a new first axis of all but each block."""
    total = blocks.sum(axis=0)
    return per_element(total), per_element(np.moveaxis(total - blocks, 1, 0))


def standard_error(without_each: np.ndarray) -> np.ndarray:
    """The jackknife's, from a statistic's values without one block of trials."""
    return np.sqrt((len(without_each) - 1) * without_each.var(axis=0))


def mean_figure(whole: np.ndarray, without_each: np.ndarray) -> Figure:
    """The mean over the elements on the last axis.

    The elements of one trial are correlated, so the standard error comes from the scatter between blocks of trials.
    """
    return Figure(float(whole.mean()), float(standard_error(without_each.mean(axis=-1))))


def summary(blocks: np.ndarray, true: np.ndarray, true_variance: np.ndarray) -> dict[str, Figure]:
    """The figures of the elements on the last axis of `blocks`. `true_variance` is that of measured true values."""
    whole, others = with_and_without(blocks)
    means = {name: mean_figure(whole[name], others[name]) for name in whole if name != "mean_error"}
    with np.errstate(divide="ignore", invalid="ignore"):  # an element without any scatter has no relative figures
        biases = _biases(blocks, others, true, true_variance)
        ratio = _variance_ratio(whole, others)
    variances = {name: means.pop(name) for name in ("stated", "observed")}
    return biases | variances | {"variance_ratio": ratio} | means


def _variance_ratio(whole: dict[str, np.ndarray], others: dict[str, np.ndarray]) -> Figure:
    """The harmonic mean of stated/observed. The reciprocal of a variance from few trials is too wild to average."""
    plain = np.mean(whole["observed"] / whole["stated"])
    without_each = np.mean(others["observed"] / others["stated"], axis=-1)
    inverse = plain + (len(without_each) - 1) * (plain - without_each.mean())
    if not inverse > plain / 2:  # too little is known for the jackknife to correct a bias
        inverse = plain
    return Figure(float(1 / inverse), float(standard_error(without_each) / inverse**2))


def _biases(
    blocks: np.ndarray, others: dict[str, np.ndarray], true: np.ndarray, true_variance: np.ndarray
) -> dict[str, Figure]:
    """bias/σ and bias²/σ².

    Each block's errors are scaled by, and multiplied with, figures of the other blocks alone. So an unbiased estimator
    gives 0 on average with any number of trials, however skewed its errors are.
    """
    count, error, square = blocks[:, COUNT], blocks[:, REAL] + 1j * blocks[:, IMAG], blocks[:, SQUARE]
    trials, variance, their_mean = count.sum(axis=0), others["observed"], others["mean_error"]
    product = (error * their_mean.conj()).real

    # 1/variance is too large on average. The blocks' own scatter, which is σ² on average, tells by how much.
    scatter = np.maximum(square - 2 * product + count * abs(their_mean) ** 2, 0) / (1 + 1 / (trials - count))
    excess = max(1.0, np.mean(np.sum(scatter / variance, axis=0) / trials))
    variance = variance * excess

    outwards = np.exp(1j * np.angle(np.where(abs(true) ** 2 > 1e-18 * variance.mean(axis=0), true, 1)))
    first, second = (error / outwards).real / np.sqrt(variance), (product - count * true_variance) / variance
    bias, squared = first.sum(axis=0) / trials, second.sum(axis=0) / trials

    # A block acts on a figure through its own term, through the other blocks' mean, and through σ.
    through_sigma = scatter / (scatter.sum(axis=0) / trials) - count
    bias_error = _error_of_mean(first - bias * through_sigma / 2, count)
    squared_error = _error_of_mean(2 * second - squared * through_sigma, count)
    # Measured true values err alike in all trials, which no scatter shows. Their elements count as independent.
    doubt = np.mean(true_variance / variance, axis=0)
    bias_error = np.sqrt(bias_error**2 + doubt.mean() / doubt.size)
    squared_error = np.sqrt(squared_error**2 + 2 * np.mean(doubt**2) / doubt.size)
    return {
        "bias": Figure(float(bias.mean()), float(bias_error)),
        "squared_bias": Figure(float(squared.mean()), float(squared_error)),
    }


def _error_of_mean(terms: np.ndarray, count: np.ndarray) -> float:
    """The standard error of a mean over trials and elements, from each block's sum of `count` terms."""
    per_block, sizes = terms.mean(axis=-1), count[:, 0]
    deviations = per_block - sizes * per_block.sum() / sizes.sum()
    return np.sqrt(len(sizes) * np.var(deviations, ddof=1)) / sizes.sum()
