"""Whether a term of the model differs from 0 over all bins, and which periods the data ask for."""

from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from rkm_ref.analysis import evidence, group_tests
from rkm_ref.analysis.paths import has_groups, result_of
from rkm_ref.common.checks import SAMPLE_ROUNDING
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import whole_number
from rkm_ref.result import Result
from rkm_ref.result.channels import channel_number
from rkm_ref.result.confidence import error_probability
from rkm_ref.result.regressors import own_power, signal_power

Term = Literal["H_conj", "u", "Psi", "H side lines", "Phi side lines"]


class Significance(NamedTuple):
    """The outcome of a test.

    Attributes
    ----------
    p_value
        The probability of so much evidence if the term is 0 in all bins. Keep the term if it is below, say, 0.05.
    bin
        The bin with the most evidence.
    bins
        How many bins were tested.
    robust
        Whether the test came from groups of records. If not, distortion or impulsive noise makes `p_value` too small.
    """

    p_value: float
    bin: int
    bins: int
    robust: bool


def significance(
    measurement: Result | Accumulator,
    term: Term,
    period: int = 1,
    *,
    output: int | None = None,
    input: int | None = None,
) -> Significance:
    """Test whether a term is 0 in all bins.

    It finds both a weak term in many bins and a strong one in a single bin.

    Parameters
    ----------
    measurement
        With a plain `Result`, or an accumulator without groups, the test takes the noise for Gaussian. With an
        accumulator of at least 8 groups it rests on the independence of the groups, and so holds for distortion and
        impulsive noise as well. With a robust result, or if half the records are too few for the model, it can test
        only the strongest bin, and warns of that.
    term
        "H_conj", "u" and "Psi" are tested whole. "H side lines" are those of H and H*, and "Phi side lines" those of
        Φ and Ψ; the model needs K_H or K_Phi above 1 for them.
    period
        For side lines: a divisor of the model's period. Only the lines that this period lacks are tested.
    output, input
        The channels to test, counting from 0. By default all are tested, and share the level. Only the terms of H
        have an input.

    Returns
    -------
    Significance
        The p-value, and where the evidence is strongest.
    """
    period, robust = whole_number("period", period), has_groups(measurement)
    result = result_of(measurement, robust)
    if input is not None and term in ("u", "Psi", "Phi side lines"):
        raise ValueError(f"{term} belongs to an output and to no input; leave input= out")
    outputs = _chosen("output", output, result.model.outputs)
    inputs = _chosen("input", input, result.model.inputs) if term in ("H_conj", "H side lines") else [0]
    found = {path: evidence.of_term(result[path].residual(), term, period) for path in product(outputs, inputs)}
    noisy = _has_noise(result)
    if not noisy[outputs].any():
        raise ValueError("the records hold no noise but rounding, so there is nothing to test; read the estimates")
    found = {path: each for path, each in found.items() if noisy[path[0]] and np.isfinite(each.scores).any()}
    if not found:
        raise ValueError(f"there is no bin in which {term} can be tested: none determines it and has noise")
    if robust:
        p_values = group_tests.p_values(result, measurement if isinstance(measurement, Accumulator) else None, found)
    else:
        p_values = [_gaussian_p_value(each) for each in found.values()]
    scores = np.hstack([each.scores for each in found.values()])
    tested = np.isfinite(scores)
    strongest = int(np.where(tested, scores, -1).max(axis=1).argmax())
    return Significance(min(1.0, len(found) * min(p_values)), strongest, int(tested.any(axis=1).sum()), robust)


def _chosen(kind: str, number: int | None, count: int) -> list[int]:
    return list(range(count)) if number is None else [channel_number(kind, number, count)]


def _gaussian_p_value(found: evidence.Evidence) -> float:
    """The sum over the bins and the strongest bin share the level."""
    scores = found.scores[np.isfinite(found.scores)]
    overall = special.gammaincc(len(scores) / found.inflation, scores.sum() / found.inflation)
    return float(2 * min(overall, len(scores) / found.repeats * np.exp(-scores.max())))


def choose_periods(
    measurement: Result | Accumulator, level: float = 0.95, *, output: int | None = None, input: int | None = None
) -> tuple[int, int]:
    """The shortest periods K_H and K_Φ beyond which no side line is significant.

    Parameters
    ----------
    measurement
        As for `significance`, with generous periods in its model. K_H = 12 can show 1, 2, 3, 4, 6 or 12.
    level
        Each period comes out longer than the true one with a probability of at most about 1 − level.
    output, input
        As for `significance`.

    Returns
    -------
    tuple of int
        K_H and K_Phi, which divide those of the model.
    """
    model, alpha = result_of(measurement).model, error_probability(level)

    def shortest(term: Term, K: int, input: int | None) -> int:
        for period in range(1, K):
            if K % period == 0 and significance(measurement, term, period, output=output, input=input).p_value > alpha:
                return period
        return K

    return shortest("H side lines", model.K_H, input), shortest("Phi side lines", model.K_Phi, None)


def _has_noise(result: Result) -> np.ndarray:
    """For each output, whether it has more than rounding errors. For those, no test holds."""
    M = result.model.M
    power = np.zeros((M, result.model.outputs))
    if result.U is not None:
        power += abs(result.U.value.reshape(M, -1)) ** 2
    if result.H is not None:
        power += M**2 * signal_power(result).reshape(M, -1)
    return M * own_power(result.residual().Phi.value, result).mean(axis=0) > SAMPLE_ROUNDING**2 * power.mean(axis=0)
