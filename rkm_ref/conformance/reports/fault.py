"""Failed cases that belong together, and the cause that they share."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rkm_ref.conformance.cases.case import Cause
from rkm_ref.conformance.judging.judge import Failure, Judgement

NEARLY_ALL = 0.75  # a cause that fits fewer of the cases is given with its count
_RESTATEMENTS = ("swapped", "zero", "divided-by-L²")  # beside a more specific cause, these add nothing
OVERRIDING = ("state-leak", "unsteady")  # like a wrong echo, these causes may spoil every other case
CRASH = "crash"
_CRASHED = re.compile(r"(the program|Python) (crashed|ended with|hung)|no output for this|the output is truncated")


def manner(failure: Failure) -> str:
    """What failures must share to be traced together: the first wrong quantity, or else how their message begins."""
    if failure.reason in ("wrong", "nan", "shape"):
        return failure.quantity
    if failure.reason not in ("error", "not run"):
        return f"{failure.reason} {failure.quantity}"
    return CRASH if _CRASHED.match(failure.text) else re.sub(r"\d+", "#", failure.text.split("\n")[0])[:30]


@dataclass(frozen=True)
class Fault:
    """Cases that fail in the same way, and what further runs of the program have shown about them.

    Attributes
    ----------
    cases
        The names of the failed cases that it explains.
    example
        The smallest failure that was found. It need not be one of `cases`.
    cause
        The cause that most of the cases have, if there is one.
    condition
        The words that follow "Fails when", or "" if no experiment has found them.
    evidence
        For each number in the condition, the values that failed and those that passed; and the factors that the
        experiment could not vary within its limits.
    runs
        How many cases the experiment ran.
    """

    cases: tuple[str, ...]
    example: Judgement
    cause: Cause | None = None
    condition: str = ""
    evidence: tuple[str, ...] = ()
    runs: int = 0

    @property
    def is_overriding(self) -> bool:
        """Whether it may be the reason for all other failures: numbers that are read wrongly, or state that leaks."""
        return self.example.case.kind == "echo" or (self.cause is not None and self.cause.code in OVERRIDING)

    @property
    def is_omission(self) -> bool:
        """Whether nothing is wrong in these cases, but that `strict` demands more."""
        return self.example.failures[0].reason == "missing"


def largest_group(failed: Sequence[Judgement]) -> list[Judgement]:
    """The most cases that fail in one manner. Measurements and windows share no code, so they stay apart."""
    groups: dict[tuple, list[Judgement]] = {}
    for j in failed:
        failure, way = j.failures[0], manner(j.failures[0])
        is_apart = bool(failure.cause and failure.cause.code in OVERRIDING)
        groups.setdefault((way, way == CRASH or j.case.is_measurement or j.case.kind, is_apart), []).append(j)
    return max(groups.values(), key=len)


def common_cause(judgements: Sequence[Judgement], example: Judgement) -> Cause | None:
    """The cause that most of the diagnosed cases have. A rare one is likely to be a coincidence.

    Few causes are known for several channels, so those cases count only if there are no others.
    """
    diagnosed = [j for j in judgements if j.is_diagnosed]
    diagnosed = [j for j in diagnosed if not j.case.has_channels] or diagnosed
    fitting = [_causes(j) for j in diagnosed]
    # A counter keeps the order of ties, so the likelier of two causes that always fit together wins.
    codes = Counter(code for causes in fitting for code in dict.fromkeys(cause.code for cause in causes))
    code, count = codes.most_common(1)[0] if codes else ("", 0)
    if 2 * count <= len(diagnosed):
        return None
    cause, alike = Counter(cause for causes in fitting for cause in causes if cause.code == code).most_common(1)[0]
    if 2 * alike > count:
        share = f" (in {alike} of the {len(diagnosed)} cases examined)" if alike < NEARLY_ALL * len(diagnosed) else ""
        fitted = [causes for causes in fitting if cause in causes]
        others = (other for other in fitted[0] if other.code not in (code, *_RESTATEMENTS))
        twin = next((other for other in others if all(other in causes for causes in fitted)), None)
        return replace(cause, text=cause.text + share + (f"; or, with the same effect, {twin.text}" if twin else ""))
    # The text holds a number that differs from case to case.
    if own := next((own for own in _causes(example) if own.code == code), None):
        return replace(own, text=f"in this example, {own.text}")
    return replace(
        cause, text=f"in the case {next(j for j in diagnosed if cause in _causes(j)).case.name}, {cause.text}"
    )


def _causes(judgement: Judgement) -> list[Cause]:
    failure = judgement.failures[0]
    return [failure.cause, *failure.other_causes] if failure.cause else []


def untraced_faults(failed: Sequence[Judgement]) -> list[Fault]:
    """The faults as far as the cases show them without an experiment."""
    faults, left = [], list(failed)
    while left:
        group = largest_group(left)
        # Of the cases that a crash has left without an answer, the first is the suspect.
        is_crash = manner(group[0].failures[0]) == CRASH
        example = group[0] if is_crash else min(group, key=_size)
        faults.append(Fault(tuple(j.case.name for j in group), example, common_cause(group, example)))
        left = [j for j in left if j.case.name not in faults[-1].cases]
    return faults


def _size(j: Judgement) -> tuple[bool, int]:
    samples = sum(x.size for x in j.case.inputs.values()) if j.case.is_measurement else 0
    return j.case.tier == "stress", samples or sum(x.size for x in j.case.expected.values())
