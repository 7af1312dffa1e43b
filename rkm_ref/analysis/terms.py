"""Whether a term of the model differs from 0 over all bins, and which periods the data ask for."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from rkm_ref.analysis import evidence
from rkm_ref.analysis.paths import coefficients, excitation_powers, result_of
from rkm_ref.common.checks import SAMPLE_ROUNDING
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import whole_number
from rkm_ref.result import Result
from rkm_ref.result.confidence import error_probability

FLIPS = 4095
LEAST_GROUPS = 8  # fewer have too few patterns of signs to reach 5 %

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


def significance(measurement: Result | Accumulator, term: Term, period: int = 1) -> Significance:
    """Test whether a term is 0 in all bins.

    It finds both a weak term in many bins and a strong one in a single bin.

    Parameters
    ----------
    measurement
        With a `Result`, or an accumulator without groups, the test takes the noise for Gaussian. With an accumulator
        of at least 8 groups it rests on the independence of the records, and so holds for distortion and impulsive
        noise as well, at some cost in power.
    term
        "H_conj", "u" and "Psi" are tested whole. "H side lines" are those of H and H*, and "Phi side lines" those of
        Φ and Ψ; the model needs K_H or K_Phi above 1 for them.
    period
        For side lines: a divisor of the model's period. Only the lines that this period lacks are tested.

    Returns
    -------
    Significance
        The p-value, and where the evidence is strongest.
    """
    result = result_of(measurement)
    found = evidence.of_term(result, term, whole_number("period", period))
    _check_noise(result)
    tested = np.isfinite(found.scores)
    if not tested.any():
        raise ValueError(f"there is no bin in which {term} can be tested: none determines it and has noise")
    scores = found.scores[tested]
    single = len(scores) / found.repeats * np.exp(-scores.max())
    grouped = measurement if isinstance(measurement, Accumulator) and measurement.groups else None
    if grouped:
        without_each = [found.values(part) for part in grouped.results_without_each_group()]
        overall = _sign_flips(found.values(result), without_each)
        # The tail of a single coherence depends on the noise's law. That of a mean over records hardly does.
        p_value = 2 * min(overall, single) if found.linear else overall
    else:
        overall = special.gammaincc(len(scores) / found.inflation, scores.sum() / found.inflation)
        p_value = 2 * min(overall, single)
    strongest = np.unravel_index(np.where(tested, found.scores, -1).argmax(), tested.shape)[0]
    return Significance(min(1.0, float(p_value)), int(strongest), int(tested.any(axis=1).sum()), grouped is not None)


def choose_periods(measurement: Result | Accumulator, level: float = 0.95) -> tuple[int, int]:
    """The shortest periods K_H and K_Φ beyond which no side line is significant.

    Parameters
    ----------
    measurement
        As for `significance`, with generous periods in its model. K_H = 12 can show 1, 2, 3, 4, 6 or 12.
    level
        Each period comes out longer than the true one with a probability of at most about 1 − level.

    Returns
    -------
    tuple of int
        K_H and K_Phi, which divide those of the model.
    """
    model, alpha = result_of(measurement).model, error_probability(level)

    def shortest(term: Term, K: int) -> int:
        divisors = (period for period in range(1, K) if K % period == 0)
        return next((period for period in divisors if significance(measurement, term, period).p_value > alpha), K)

    return shortest("H side lines", model.K_H), shortest("Phi side lines", model.K_Phi)


def _check_noise(result: Result) -> None:
    """Rounding errors are neither Gaussian nor independent from one fit to the next, so no test holds for them."""
    power = 0.0 if result.U is None else np.mean(abs(result.U.value) ** 2)
    if result.H is not None:
        power += np.mean(abs(coefficients(result)).max(axis=1) ** 2 * excitation_powers(result)[0][:, 0])
    if result.model.M * result.Phi.value[:, 0].real.mean() <= SAMPLE_ROUNDING**2 * power:
        raise ValueError("the records hold no noise but rounding, so there is nothing to test; read the estimates")


def _sign_flips(whole: np.ndarray, without_each: Sequence[np.ndarray]) -> float:
    """How often the groups agree as well as they do when each is given a random sign.

    A group's share in the estimate is its pseudo-value. Flipping it in all bins at once keeps whatever ties the bins
    of one record together.
    """
    groups = len(without_each)
    if groups < LEAST_GROUPS:
        raise ValueError(f"a test from groups needs {LEAST_GROUPS} that hold records, got {groups}; pass the Result")
    shares = groups * whole - (groups - 1) * np.array(without_each)
    shares = shares[:, np.isfinite(shares).all(axis=0)]
    size = np.linalg.norm(shares, axis=0)
    shares = shares[:, size > 0] / size[size > 0]
    agreement = (shares @ shares.conj().T).real
    if 2 ** (groups - 1) <= FLIPS + 1:
        flipped = np.arange(1, 2 ** (groups - 1))[:, None] >> np.arange(groups) & 1
    else:
        flipped = np.random.default_rng(0).integers(2, size=(FLIPS, groups))
    signs = 1 - 2 * flipped
    as_well = np.sum(signs @ agreement * signs, axis=1) >= agreement.sum() * (1 - 1e-12)
    return (1 + as_well.sum()) / (1 + len(signs))
