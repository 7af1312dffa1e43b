"""Comparing one answer with the right one."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Literal

import numpy as np

from rkm_ref.conformance.cases import accuracy, channels
from rkm_ref.conformance.cases.answers import completed
from rkm_ref.conformance.cases.case import Case, Cause, Outcome, Status
from rkm_ref.conformance.cases.profiles import profile_named
from rkm_ref.conformance.cases.quantities import BY_BIN, CHAIN, EQUATIONS, REGIONS, REQUIRED, split
from rkm_ref.conformance.cases.rounding import Bounds, plain_tolerance
from rkm_ref.conformance.judging import recordings
from rkm_ref.conformance.judging.diagnosis import diagnose, diagnose_shape

SWAMPED = 0.1  # an error of this many standard deviations of the estimate never passes in silence


@dataclass(frozen=True)
class Rules:
    """What a case must do to pass.

    Attributes
    ----------
    profile, strict, min_digits, tolerance
        As for `validate`.
    """

    profile: str = "float64"
    strict: bool = False
    min_digits: float | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        profile_named(self.profile)
        if self.tolerance is not None and not 0 < self.tolerance < 1:
            raise ValueError(f"the tolerance must be a relative error between 0 and 1, got {self.tolerance}")
        if self.min_digits is not None and not 0 <= self.min_digits <= accuracy.MOST_DIGITS:
            raise ValueError(f"min_digits must be from 0 to {accuracy.MOST_DIGITS:g}, got {self.min_digits}")


@dataclass(frozen=True)
class Score:
    """The worst element of one quantity.

    Attributes
    ----------
    error, tolerance
        Its relative error, and the error that it may have.
    index, got, expected
        Its place, the value that was returned and the right one. They are None if the shape is wrong.
    used
        The largest error of any element over its tolerance.
    deviations
        The largest error of any element over its own standard deviation.
    """

    error: float
    tolerance: float
    index: tuple[int, ...] | None = None
    got: complex | None = None
    expected: complex | None = None
    used: float = math.inf
    deviations: float = 0.0

    @property
    def is_swamped(self) -> bool:
        """Whether some error is not small beside the estimate's own standard deviation."""
        return self.deviations >= SWAMPED

    @property
    def digits(self) -> float:
        """The number of correct digits that `error` stands for."""
        return accuracy.correct_digits(self.error)


@dataclass(frozen=True)
class Failure:
    """Why a case fails.

    Attributes
    ----------
    reason
        The kind of failure.
    quantity
        The quantity that fails, or "" if the case fails as a whole.
    text
        What was found, for the reader.
    cause
        The likely cause, if the kit can name one.
    other_causes
        Further mistakes that would give the same values in this case.
    """

    reason: Literal["error", "shape", "nan", "wrong", "digits", "baseline", "missing", "not run"]
    quantity: str
    text: str
    cause: Cause | None = None
    other_causes: tuple[Cause, ...] = ()


@dataclass(frozen=True)
class Judgement:
    """One case, judged.

    Attributes
    ----------
    case
        The case.
    status, message
        Whether the implementation answered, declined or raised an error, and its words if it gave any.
    scores
        The `Score` of each quantity that was judged, by its flat name.
    failures
        One for each quantity that fails, in the order in which the quantities follow from each other.
    unknown
        The names in the answer that the kit does not know, and ignores.
    out_of_time
        Whether this case, or a cheaper one, ran into the time limit.
    after
        If state leaks, the case fails only after the cases of these names.
    is_diagnosed
        Whether a cause was looked for. That is costly, so of many cases that fail alike only some get one.
    returned
        If the case fails, the arrays of the answer.
    """

    case: Case
    status: Status
    message: str = ""
    scores: dict[str, Score] = field(default_factory=dict)
    failures: tuple[Failure, ...] = ()
    unknown: tuple[str, ...] = ()
    out_of_time: bool = False
    after: tuple[str, ...] = ()
    is_diagnosed: bool = True
    returned: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False, compare=False)

    @property
    def failure(self) -> Failure | None:
        """The first of the `failures`, or None."""
        return self.failures[0] if self.failures else None

    @property
    def left_out(self) -> list[str]:
        """The names of a complete answer that were not judged."""
        return sorted(self.case.quantities - set(self.scores), key=CHAIN.index)

    @property
    def swamped(self) -> str:
        """In a case that passes, the first quantity whose error is not small beside its standard deviation, or ""."""
        return "" if self.failures else next((name for name, score in self.scores.items() if score.is_swamped), "")

    @property
    def verdict(self) -> str:
        """One of "pass", "fail" and "not covered"."""
        return "fail" if self.failures else "pass" if self.scores else "not covered"


def with_cause(judgement: Judgement, cause: Cause | None) -> Judgement:
    first, *later = judgement.failures
    return replace(judgement, failures=(replace(first, cause=cause, other_causes=()), *later))


def corroborated(judgements: Sequence[Judgement]) -> list[Judgement]:
    """Keep a guess only if it fits two thirds of the cases in which that quantity is the first wrong one."""
    wrong = [j.failure for j in judgements if j.failure and j.failure.reason == "wrong" and j.is_diagnosed]
    totals = Counter(failure.quantity for failure in wrong)
    support = Counter((failure.quantity, failure.cause.code) for failure in wrong if failure.cause)

    def is_doubtful(j: Judgement) -> bool:
        if not (j.failure and j.failure.cause and j.failure.cause.is_guess):
            return False
        return 3 * support[j.failure.quantity, j.failure.cause.code] < 2 * totals[j.failure.quantity]

    return [with_cause(j, None) if is_doubtful(j) else j for j in judgements]


def number_text(z: complex | None) -> str:
    if z is None:
        return ""
    return repr(z.real) if z.imag == 0 else f"{z.real!r}{z.imag:+}j"


def judge(case: Case, outcome: Outcome | None, rules: Rules, diagnosed: bool = True) -> Judgement:
    if outcome is None:
        message = "no output for this case"
        return Judgement(case, "error", message, failures=(Failure("not run", "", message),))
    if outcome.status == "error":
        return Judgement(case, "error", outcome.message, failures=(Failure("error", "", outcome.message),))
    arrays = _admitted(case, outcome.arrays) if outcome.status == "ok" else {}
    scores: dict[str, Score] = {}
    failures: list[Failure] = []
    if arrays:
        case = completed(case, arrays)
        tolerance = _tolerances(case, rules)
    for name, got in arrays.items():
        got = in_full(case, name, got)
        scores[name], failure = _judge_quantity(case, name, got, tolerance(name), rules)
        # Only the first is diagnosed: the later ones may merely inherit the mistake.
        if failure and failure.reason == "wrong" and not failure.cause and diagnosed and not failures:
            causes = diagnose(case, name, got, tolerance(name))
            failure = replace(failure, cause=next(iter(causes), None), other_causes=tuple(causes[1:]))
        failures += [failure] if failure else []
    missing = [name for name in CHAIN if name in case.quantities and name in REQUIRED and name not in scores]
    is_spared = case.is_optional and not scores and not outcome.out_of_time
    if case.kind == "echo" and missing:
        failures.append(Failure("error", "", "every program must answer the echo job with the array 'echo'"))
    elif rules.strict and missing and not is_spared:
        what = f"{', '.join(missing)} left out" if scores else "the case is not supported"
        what = outcome.message if outcome.out_of_time else what
        failures.append(Failure("missing", "", f"{what}, and --strict demands everything"))
    message = outcome.message if scores or outcome.status != "ok" else "none of the case's quantities was returned"
    unknown = tuple(
        name for name in outcome.arrays if name not in EQUATIONS or _is_other_spectrum(case, name, outcome.arrays)
    )
    status: Status = "ok" if scores else "unsupported"
    judgement = Judgement(case, status, message, scores, tuple(failures), unknown, outcome.out_of_time)
    return replace(judgement, is_diagnosed=diagnosed, returned=arrays if failures else {})


def _is_other_spectrum(case: Case, name: str, arrays: Mapping[str, np.ndarray]) -> bool:
    """Programs have long been free to return a V of their own. Only one with a row for each record is ours."""
    return name in ("V", "Y_f") and case.is_measurement and arrays[name].shape[:-1] != (case.L,)


def _admitted(case: Case, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The arrays that can be judged, in the order of the chain."""
    names = case.quantities | case.optional_names
    return {n: arrays[n] for n in CHAIN if n in names and n in arrays and not _is_other_spectrum(case, n, arrays)}


def _tolerances(case: Case, rules: Rules) -> Callable[[str], np.ndarray]:
    """For a name, the tolerance of each element."""
    if case.kind == "channels" and case.tier == "own" and rules.tolerance is None:
        return cache(partial(recordings.channel_tolerance, case, rules.profile))
    if case.has_channels and rules.tolerance is None:
        return cache(partial(channels.tolerance, case, rules.profile))
    if case.is_measurement and rules.tolerance is None:
        return cache(Bounds(case, rules.profile).tolerance)
    tolerance = plain_tolerance(case, rules.profile) if rules.tolerance is None else rules.tolerance
    return lambda name: np.full(case.expected[name].shape, tolerance)


def in_full(case: Case, name: str, got: np.ndarray) -> np.ndarray:
    """The array in the expected shape, if it stands for one of that shape."""
    expected = case.expected[name]
    if case.has_channels:  # the axes after the first may be run together, as the text protocol has them
        is_flat = _as_columns(got.shape) == (len(expected), expected[0].size)
        got = got.reshape(expected.shape) if is_flat else got
        if name == "ratio" and got.shape == expected.shape:  # where it is undetermined, any value will do
            return np.where(np.isinf(case.expected["ratio_var"]), expected, got)
        return got
    if case.is_measurement and case.is_real:  # the bins past M/2 are conjugates of the others, and may be left out
        M, half = case.model.M, case.model.M // 2 + 1
        if name in ("V", "Y_f") and got.shape[-1] == half:
            got = np.hstack([got, got[:, M - half : 0 : -1].conj()])
        elif split(name)[0] in BY_BIN and _as_columns(got.shape) == (half, expected[0].size):
            got = got.reshape(half, -1)
            got = np.vstack([got, got[M - half : 0 : -1, -np.arange(got.shape[1])].conj()])
    if _as_columns(got.shape) != _as_columns(expected.shape):
        return got
    got = got.reshape(expected.shape)
    return np.where(np.isinf(expected) & ~np.isfinite(got), np.inf, got) if name in REGIONS else got


def _judge_quantity(
    case: Case, name: str, got: np.ndarray, tolerance: np.ndarray, rules: Rules
) -> tuple[Score, Failure | None]:
    expected, source = case.expected[name], EQUATIONS[name]
    title = f"{name}, {source}" if source.startswith("step") else f"{name}, equation {source}" if source else name
    if got.shape != expected.shape:
        text = f"{title}: the shape is {got.shape}, expected {expected.shape}"
        return Score(math.inf, float(tolerance.min())), Failure(
            "shape", name, text, diagnose_shape(case, name, got.shape)
        )
    errors, nans, deviation = accuracy.errors(case, name, got), np.isnan(got), accuracy.deviation(case, name)
    with np.errstate(all="ignore"):
        used = np.where(errors > 0, errors / tolerance, 0)
        deviations = (
            np.zeros(1) if deviation is None else np.where((errors > 0) & (deviation > 0), errors / deviation, 0)
        )
    if case.tier == "own":  # without noise, a standard deviation is only rounding
        deviations = np.where(recordings.has_noise(case, name), deviations, 0)
    is_wrong = not np.all(errors <= tolerance)
    worst = np.argmax(nans if nans.any() else used if is_wrong else errors)
    index = tuple(int(i) for i in np.unravel_index(worst, expected.shape))
    values = (complex(got[index]), complex(expected[index]))
    score = Score(
        float(errors[index]), float(tolerance[index]), index, *values, float(used.max()), float(deviations.max())
    )
    text = f"{title}, at index {list(index)}: got {number_text(score.got)}, expected {number_text(score.expected)}"
    if nans.any():
        singular = any(np.isinf(array).any() for array in case.expected.values())
        cause = Cause("singular", "a bin that has no excitation is divided by; use (3.13), or decline the case")
        return score, Failure("nan", name, f"{text} ({nans.sum()} NaN of {nans.size})", cause if singular else None)
    if is_wrong:
        return score, Failure("wrong", name, f"{text} (error {score.error:.1e}, tolerance {score.tolerance:.1e})")
    if case.tier == "own" and score.is_swamped:
        size = f"errors reach {score.deviations:.2g} standard deviations of the estimate"
        cause = Cause("swamped", f"rounding can explain it, but {size}; use more precision, or less cancellation")
        return score, Failure("wrong", name, text, cause)
    if rules.min_digits is not None and score.digits < rules.min_digits and case.digits:
        shortfall = f"{math.floor(score.digits * 10) / 10} correct digits, --min-digits is {rules.min_digits:g}"
        return score, Failure("digits", name, f"{text} ({shortfall})")
    return score, None


def _as_columns(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A vector and a matrix of one column are the same. A row is not."""
    return (*shape, 1) if len(shape) == 1 else shape
