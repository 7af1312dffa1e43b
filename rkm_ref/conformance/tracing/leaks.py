"""State that leaks from one case into the next, and failures that do not repeat."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rkm_ref.conformance.cases.case import Case, Cause
from rkm_ref.conformance.judging.judge import Judgement, judge, with_cause
from rkm_ref.conformance.tracing.trials import Bench


def with_leak_traced(judgements: Sequence[Judgement], bench: Bench) -> Sequence[Judgement]:
    """Try the first failure alone. If state leaks, the causes named for the others cannot be trusted either."""
    suspects = [j for j in judgements if j.failure and j.failure.reason not in ("missing", "not run")]
    if not suspects or not bench.subject.starts_afresh or suspects[0].case.kind == "echo":
        return judgements

    def fails(cases: list[Case]) -> bool:
        last = judge(cases[-1], bench.start(cases).outcomes.get(cases[-1].name), bench.rules, diagnosed=False)
        return bool(last.failures) or last.out_of_time

    traced = _leak(judgements, suspects[0], fails)
    if traced is suspects[0]:
        return judgements
    return [traced if j.case is traced.case else with_cause(j, None) if j.failure else j for j in judgements]


def _leak(judgements: Sequence[Judgement], failed: Judgement, fails: Callable[[list[Case]], bool]) -> Judgement:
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
