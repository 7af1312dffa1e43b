"""Running the program again, within a budget, and telling whether a run fails in the way that is being traced."""

import statistics
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from rkm_ref.conformance.cases.case import Case, Outcome, Run
from rkm_ref.conformance.judging.judge import Judgement, Rules, judge
from rkm_ref.conformance.reports.fault import manner
from rkm_ref.conformance.running.protocol import echo_case
from rkm_ref.conformance.running.subjects import Subject

# The limits of all experiments on one program. The budget is in the units of `Space.size`, so that it ends at the
# same run on every machine. It buys some thirty runs at M = 48000. The clock is for programs that are slow: it allows
# SECONDS, or PATIENCE times what the validation itself took, if that is more.
BUDGET = 90.0
MOST_STARTS = 250
SECONDS, PATIENCE = 120.0, 4


class Symptom:
    """One manner of failing, as some cases of a run have shown it."""

    def __init__(self, judgements: Sequence[Judgement]) -> None:
        first = judgements[0].failures[0]
        self.manner, self.quantity = manner(first), first.quantity
        # What is wrong in the same cases stands in for the quantity where that is not computed: U for H, say.
        self.inheritors = {failure.quantity for j in judgements for failure in j.failures}
        errors = [j.scores[self.quantity].error for j in judgements if self.quantity in j.scores]
        self.error = statistics.median_low(errors) if errors else 0.0

    def is_inherited_by(self, j: Judgement) -> bool:
        return bool(self.quantity and j.failure and j.failure.quantity and j.failure.quantity in self.inheritors)

    def shown_by(self, j: Judgement) -> bool | None:
        """Whether a run fails in this manner. It is None for a run that says nothing about that."""
        if j.failure and manner(j.failure) == self.manner:
            return True
        if not self.quantity:
            return False if j.scores else None
        if self.quantity in j.scores:
            is_right = all(failure.quantity != self.quantity for failure in j.failures)
            return False if is_right and j.scores[self.quantity].tolerance < self.error else None
        if j.failure:
            return self.is_inherited_by(j) or None
        return False if j.scores and self.quantity not in j.case.quantities | j.case.optional_names else None


@dataclass
class Bench:
    """The program under test, and what is left of the limits. `progress` gets the number of runs so far."""

    subject: Subject
    rules: Rules
    progress: Callable[[int], object]
    validation_seconds: float
    budget: float = BUDGET
    runs: int = 0
    starts: int = 0
    has_hung: bool = False
    began: float = field(default_factory=time.monotonic)

    @property
    def is_spent(self) -> bool:
        is_late = time.monotonic() - self.began > max(SECONDS, PATIENCE * self.validation_seconds)
        return self.has_hung or self.budget <= 0 or self.starts >= MOST_STARTS or is_late

    def start(self, cases: Sequence[Case]) -> Run:
        """One start of the program."""
        self.starts += 1
        run = self.subject.run([echo_case(self.rules.profile), *cases] if self.subject.uses_files else cases)
        self.has_hung |= " hung" in run.problem or any(outcome.out_of_time for outcome in run.outcomes.values())
        return run

    def outcomes(self, cases: Sequence[Case]) -> dict[str, Outcome]:
        """After a crash, the cases that have no answer get a start each, since any of them may have caused it."""
        run = self.start(cases)
        found = {case.name: run.outcomes[case.name] for case in cases if case.name in run.outcomes}
        if run.problem and self.subject.uses_files and len(cases) == 1:
            return {cases[0].name: Outcome("error", message=run.problem)}
        if run.problem and len(cases) > 1:
            if self.subject.uses_files:
                found = {name: outcome for name, outcome in found.items() if outcome.status == "ok"}
            for case in cases:
                if case.name not in found and not self.is_spent:
                    found |= self.outcomes([case])
        return found

    def judged(self, cases: Sequence[Case], diagnosed: bool = False) -> dict[str, Judgement]:
        """The judgements of the cases that were answered, by name."""
        outcomes, judgements = self.outcomes(cases), {}
        for case in cases:
            if case.name in outcomes:
                with suppress(ValueError, ArithmeticError):  # the reference refuses a draw on its rank threshold, say
                    judgements[case.name] = judge(case, outcomes[case.name], self.rules, diagnosed)
                self.runs += 1
                self.progress(self.runs)
        return judgements
