"""What only several cases show together: whether a guess holds, where a fault starts, and whether state leaks."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from rkm_ref.conformance.cases.case import Case, Cause
from rkm_ref.conformance.judging.judge import Judgement

# How each size is named, and its value; None leaves a case out. An FFT may be used only for powers of two.
_SIZES: dict[str, Callable[[Case], int | None]] = {
    "M": lambda case: case.model.M,
    "a power of two M": lambda case: case.model.M if case.model.M.bit_count() == 1 else None,
    "N": lambda case: -(-case.F // case.model.M),
    "F": lambda case: case.F,
    "L": lambda case: case.L,
}


def with_cause(judgement: Judgement, cause: Cause | None) -> Judgement:
    first, *later = judgement.failures
    return replace(judgement, failures=(replace(first, cause=cause), *later))


def corroborated(judgements: Sequence[Judgement]) -> list[Judgement]:
    """Keep a guess only if it fits two thirds of the cases in which that quantity is the first wrong one."""
    wrong = [j.failure for j in judgements if j.failure and j.failure.reason == "wrong"]
    totals = Counter(failure.quantity for failure in wrong)
    support = Counter((failure.quantity, failure.cause.code) for failure in wrong if failure.cause)

    def is_doubtful(j: Judgement) -> bool:
        if not (j.failure and j.failure.cause and j.failure.cause.is_guess):
            return False
        return 3 * support[j.failure.quantity, j.failure.cause.code] < 2 * totals[j.failure.quantity]

    return [with_cause(j, None) if is_doubtful(j) else j for j in judgements]


def onset(judgements: Sequence[Judgement]) -> str:
    """The sizes or amplitudes that part the failing cases from the passing ones of the same models, or ""."""

    def family(case: Case) -> tuple:
        return case.is_real, "v" in case.inputs

    failed = [j for j in judgements if j.failure and j.failure.quantity and j.case.is_measurement]
    failing, quantities = [j.case for j in failed], {j.failure.quantity for j in failed if j.failure}
    families = set(map(family, failing))
    passed = [j for j in judgements if j.verdict == "pass" and j.case.is_measurement and quantities & set(j.scores)]
    passing = [j.case for j in passed if family(j.case) in families]
    if not failing or len(passing) < 2:
        return ""
    if all(case.kind == "stream" for case in failing) and any(case.kind != "stream" for case in passing):
        if all("merge" in case.name for case in failing) and any(case.kind == "stream" for case in passing):
            return "Only streams that merge fail."
        return "Only streams fail; records that are given all at once pass."
    passing = [case for case in passing if case.kind in {wrong.kind for wrong in failing}]  # a stream is other code
    unscaled = {(case.model.M, case.F) for case in passing if not any(case.levels)}
    if all(any(case.levels) for case in failing) and any((case.model.M, case.F) in unscaled for case in failing):
        levels = " or ".join(f"2^{v} and 2^{y}" for v, y in sorted({case.levels for case in failing})[:4])
        return f"The fault depends on the amplitude: it shows only with v and y scaled, as by {levels}."
    found: dict[str, str] = {}
    for label, size in _SIZES.items():
        wrong = [value for value in map(size, failing) if value is not None]
        right = [value for value in map(size, passing) if value is not None]
        if len(wrong) == len(failing) and right and max(right) < min(wrong):
            found.setdefault(
                label[-1], f"with {label}, all cases up to {max(right)} pass and all from {min(wrong)} on fail"
            )
    is_odd = len(failing) > 2 and all(case.model.M.bit_count() > 1 for case in failing)
    if not found and is_odd and any(case.model.M.bit_count() == 1 and case.model.M > 16 for case in passing):
        return "Only cases fail whose M is no power of two."
    if found:
        return f"The fault starts at some size: {'; '.join(found.values())} (among cases of the same signals)."
    if all(case.tier == "large" for case in failing) and any(case.tier == "core" for case in passing):
        return f"The fault starts at some size: only large cases fail, the cheapest being {failing[0].name}."
    return ""


def leak(judgements: Sequence[Judgement], failed: Judgement, fails: Callable[[list[Case]], bool]) -> Judgement:
    """Run a failed case alone. If it passes then, find the earlier cases that it needs in order to fail.

    `fails` runs cases in a new process, and tells whether the last of them fails.
    """
    case = failed.case
    if fails([case]):
        return failed
    cases = [j.case for j in judgements if j.case.kind != "echo"]
    before = cases[: cases.index(case)]
    if not fails([*before, case]):
        text = "the failure does not repeat: look for memory that is never set, or for threads that race"
        return with_cause(failed, Cause("unsteady", text))
    while len(before) > 1:
        halves = (before[len(before) // 2 :], before[: len(before) // 2])
        if (half := next((half for half in halves if fails([*half, case])), None)) is None:
            break
        before = half
    names = tuple(earlier.name for earlier in before)
    after = names[0] if len(names) == 1 else f"{len(names)} other cases"
    text = f"state leaks from one case into the next: this one passes alone, and fails after {after}"
    return replace(with_cause(failed, Cause("state-leak", text)), after=names)
