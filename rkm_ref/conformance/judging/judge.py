"""Comparing one answer with the right one."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.case import Case, Cause, Outcome, Status
from rkm_ref.conformance.cases.quantities import CHAIN, EQUATIONS, REQUIRED
from rkm_ref.conformance.judging.diagnosis import diagnose, diagnose_shape


@dataclass(frozen=True)
class Rules:
    """What a case must do to pass: meet the tolerances of `profile`, leave nothing out, and reach `min_digits`."""

    profile: str = "float64"
    strict: bool = False
    min_digits: float | None = None

    def __post_init__(self) -> None:
        if self.profile not in accuracy.UNIT_ROUNDOFF:
            raise ValueError(f"profile must be float64 or float32, got {self.profile!r}")
        if self.min_digits is not None and not 0 <= self.min_digits <= accuracy.MOST_DIGITS:
            raise ValueError(f"min_digits must be from 0 to {accuracy.MOST_DIGITS:g}, got {self.min_digits}")


@dataclass(frozen=True)
class Score:
    """The worst element of one quantity. It has no index if the shape is wrong, and no tolerance in a stress case."""

    error: float
    tolerance: float | None
    index: tuple[int, ...] | None = None
    got: complex | None = None
    expected: complex | None = None

    @property
    def digits(self) -> float:
        return accuracy.correct_digits(self.error)


@dataclass(frozen=True)
class Failure:
    """Why a case fails. `quantity` is the first in the chain that does, or "" if the case fails as a whole."""

    reason: Literal["error", "shape", "nan", "wrong", "digits", "baseline", "missing", "not run"]
    quantity: str
    text: str
    cause: Cause | None = None


@dataclass(frozen=True)
class Judgement:
    """One case, judged. `failures` has an entry for each quantity that fails, in the order of the chain."""

    case: Case
    status: Status
    message: str = ""
    scores: dict[str, Score] = field(default_factory=dict)
    failures: tuple[Failure, ...] = ()
    unknown: tuple[str, ...] = ()

    @property
    def failure(self) -> Failure | None:
        return self.failures[0] if self.failures else None

    @property
    def left_out(self) -> list[str]:
        return [name for name in CHAIN if name in self.case.expected and name not in self.scores]

    @property
    def verdict(self) -> str:
        return "fail" if self.failures else "pass" if self.scores else "not covered"


def number_text(z: complex | None) -> str:
    if z is None:
        return ""
    return repr(z.real) if z.imag == 0 else f"{z.real!r}{z.imag:+}j"


def judge(case: Case, outcome: Outcome | None, rules: Rules) -> Judgement:
    if outcome is None:
        message = "no output for this case"
        return Judgement(case, "error", message, failures=(Failure("not run", "", message),))
    if outcome.status == "error":
        return Judgement(case, "error", outcome.message, failures=(Failure("error", "", outcome.message),))
    scores, failures = {}, []
    for name in CHAIN:
        if outcome.status == "ok" and name in case.expected and name in outcome.arrays:
            scores[name], failure = _judge_quantity(case, name, outcome.arrays[name], rules)
            failures += [failure] if failure else []
    if failures and failures[0].reason == "wrong":  # only the first: the later ones may merely inherit the mistake
        name = failures[0].quantity
        got = outcome.arrays[name].reshape(case.expected[name].shape)
        failures[0] = replace(failures[0], cause=diagnose(case, name, got, rules.profile))
    missing = [name for name in CHAIN if name in case.expected and name in REQUIRED and name not in scores]
    if case.kind == "echo" and missing:
        failures.append(Failure("error", "", "every program must answer the echo job with the array 'echo'"))
    elif rules.strict and missing:
        what = f"{', '.join(missing)} left out" if scores else "the case is not supported"
        failures.append(Failure("missing", "", f"{what}, and --strict demands everything"))
    message = outcome.message if scores or outcome.status != "ok" else "none of the case's quantities was returned"
    unknown = tuple(name for name in outcome.arrays if name not in EQUATIONS)
    return Judgement(case, "ok" if scores else "unsupported", message, scores, tuple(failures), unknown)


def _judge_quantity(case: Case, name: str, got: np.ndarray, rules: Rules) -> tuple[Score, Failure | None]:
    expected = case.expected[name]
    tolerance = accuracy.tolerance(case, name, rules.profile) if case.tier == "core" else None
    title = f"{name}, equation {EQUATIONS[name]}" if EQUATIONS[name] else name
    if _as_columns(got.shape) != _as_columns(expected.shape):
        text = f"{title}: the shape is {got.shape}, expected {expected.shape}"
        return Score(math.inf, tolerance), Failure("shape", name, text, diagnose_shape(case, name, got.shape))
    got = got.reshape(expected.shape)
    errors, nans = accuracy.errors(case, name, got), np.isnan(got)
    index = tuple(int(i) for i in np.unravel_index(np.argmax(nans if nans.any() else errors), expected.shape))
    score = Score(float(errors[index]), tolerance, index, complex(got[index]), complex(expected[index]))
    text = f"{title}, at index {list(index)}: got {number_text(score.got)}, expected {number_text(score.expected)}"
    if nans.any():
        singular = any(np.isinf(array).any() for array in case.expected.values())
        cause = Cause("singular", "a bin without excitation is divided by; use (3.13), or decline the case")
        return score, Failure("nan", name, f"{text} ({nans.sum()} NaN of {nans.size})", cause if singular else None)
    if tolerance is not None and score.error > tolerance:
        return score, Failure("wrong", name, f"{text} (error {score.error:.1e}, tolerance {tolerance:.1e})")
    if rules.min_digits is not None and score.digits < rules.min_digits and case.digits:
        shortfall = f"{math.floor(score.digits * 10) / 10} correct digits, --min-digits is {rules.min_digits:g}"
        return score, Failure("digits", name, f"{text} ({shortfall})")
    return score, None


def _as_columns(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A vector and a matrix of one column are the same. A row is not."""
    return (*shape, 1) if len(shape) == 1 else shape
