"""The element of a quantity that is furthest from its ideal, and how often chance alone would do as badly."""

from typing import NamedTuple

import numpy as np
from scipy import special

from rkm_ref.study import tally

EMPTY = 1e-12  # below this share of its peak a spectrum counts as 0, to which nothing is relative


class Worst(NamedTuple):
    """The element whose fault is the most certain.

    Attributes
    ----------
    value
        Its figure.
    element
        Its index in the quantity.
    chance
        The probability that chance alone takes some element as far from the ideal, by Bonferroni's bound.
    """

    value: float
    element: tuple[int, ...]
    chance: float


def worst_elements(
    blocks: np.ndarray, places: np.ndarray, true: np.ndarray, true_variance: np.ndarray, level: float, quadratic: bool
) -> dict[str, Worst]:
    """By figure, for the elements on the last axis of `blocks`, whose indices are the rows of `places`."""
    whole, others = tally.with_and_without(blocks)
    trials = blocks[:, tally.COUNT, 0].sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        size = abs(whole["mean_error"]) / np.sqrt(whole["observed"])
        bias = _student(size, _bias_score(whole, trials, true, true_variance, quadratic), trials - 1, places)

        ratio = whole["stated"] / whole["observed"]
        least_error = np.sqrt(2 / (trials - 1))  # that of real Gaussian errors; few trials can show far less
        error = np.maximum(tally.standard_error(np.log(others["stated"] / others["observed"])), least_error)
        score = np.where(ratio == 0, np.inf, abs(np.log(ratio)) / error)
        variance_ratio = _student(ratio, score, len(blocks) - 1, places)
    found = {"bias": bias, "variance_ratio": variance_ratio}

    coverage = whole["small_sample_coverage"]
    if not np.isnan(coverage).any():
        least = int(coverage.argmin())
        probability = special.bdtr(round(trials * coverage[least]), int(trials), level)
        found["small_sample_coverage"] = _worst(coverage, least, probability, places)
    return {name: worst for name, worst in found.items() if worst is not None}


def worst_relative_bias(
    blocks: np.ndarray, places: np.ndarray, true: np.ndarray, true_variance: np.ndarray, ideal: np.ndarray
) -> Worst | None:
    """The mean of a power over `ideal`, less 1. The errors in `blocks` were taken from `true`."""
    whole = tally.per_element(blocks.sum(axis=0))
    whole["mean_error"] = whole["mean_error"].real + true - ideal
    trials = blocks[:, tally.COUNT, 0].sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        score = _bias_score(whole, trials, ideal, true_variance, quadratic=True)
        empty = ideal <= EMPTY * ideal.max()
        return _student(whole["mean_error"] / ideal, np.where(empty, np.nan, score), trials - 1, places)


def _bias_score(
    whole: dict[str, np.ndarray], trials: float, true: np.ndarray, true_variance: np.ndarray, quadratic: bool
) -> np.ndarray:
    """The mean error in standard errors. A power that came out too small scatters too little, which is made up for."""
    variance = whole["observed"]
    if quadratic:
        variance = variance * np.fmax(1, abs(true / (true + whole["mean_error"])) ** 2)
    return abs(whole["mean_error"]) / np.sqrt(variance / trials + true_variance)


def _student(values: np.ndarray, scores: np.ndarray, dof: float, places: np.ndarray) -> Worst | None:
    if np.isnan(scores).all():
        return None
    largest = int(np.nanargmax(scores))
    return _worst(values, largest, 2 * special.stdtr(dof, -scores[largest]), places)


def _worst(values: np.ndarray, index: int, probability: float, places: np.ndarray) -> Worst:
    return Worst(float(values[index]), tuple(places[index].tolist()), min(1.0, float(probability) * len(values)))
