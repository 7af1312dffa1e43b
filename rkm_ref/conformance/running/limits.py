"""How long a program may take, and what becomes of the large cases and partial periods that it cannot do."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from rkm_ref.conformance.cases.case import Case, Outcome, Run
from rkm_ref.conformance.cases.quantities import BY_BIN

TIMEOUT = 60.0
PATIENCE = 10.0  # for a large case that the program is free to leave out
TOO_SMALL = "taken as too large for the program"
NO_PARTIAL_PERIOD = "taken as needing whole periods"


@dataclass(frozen=True)
class Limits:
    """The user's `timeout`, if there is one, and whether the run is strict."""

    timeout: float | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        if self.timeout is not None and not 0 < self.timeout <= 1e6:
            raise ValueError(f"the timeout must be from 0 to 1e6 s, got {self.timeout}")

    def seconds(self, case: Case | None = None) -> float:
        """The limit for a case, or else for a start of the program."""
        if self.timeout is not None or case is None or case.tier != "large" or case.declared:
            return self.timeout or TIMEOUT
        return TIMEOUT if self.strict else PATIENCE


def out_of_time(cases: Iterable[Case], seconds: float) -> dict[str, Outcome]:
    """The outcomes of a large case that ran into the limit, and of the costlier ones after it."""
    message = f"too slow: a case took more than {seconds:g} s; --timeout allows more"
    return {case.name: Outcome("unsupported", message=message, out_of_time=True) for case in cases}


def with_partial_periods_declined(cases: Sequence[Case], run: Run) -> Run:
    """A program that raises an error on a partial period has not covered it. Nor has one that takes other bins."""
    outcomes = dict(run.outcomes)
    for case in (case for case in cases if case.has_partial_period):
        outcome, M = outcomes.get(case.name, Outcome("error", message="no output")), case.model.M
        lengths = {len(x) for name, x in outcome.arrays.items() if name in BY_BIN and x.ndim}
        if outcome.status == "error" or (lengths and not lengths & ({M, M // 2 + 1} if case.is_real else {M})):
            why = outcome.message.partition("\n")[0] if outcome.status == "error" else f"it returned no {M} bins"
            outcomes[case.name] = Outcome("unsupported", message=f"{NO_PARTIAL_PERIOD}: {why}")
    return replace(run, outcomes=outcomes)


def excused(cases: Sequence[Case], outcomes: Mapping[str, Outcome]) -> dict[str, Outcome]:
    """The outcomes, with an error in a large case taken for a program that is too small for it.

    That is no excuse at a size that the user has declared, or that the program has managed in another case.
    """

    def has(case: Case, status: str) -> bool:
        return case.name in outcomes and outcomes[case.name].status == status

    managed = [case for case in cases if case.tier == "large" and has(case, "ok")]
    kept = dict(outcomes)
    for case in cases:
        if case.tier != "large" or case.declared or has(case, "ok") or has(case, "unsupported"):
            continue
        if not any((other.model.M, other.F) == (case.model.M, case.F) and other.L >= case.L for other in managed):
            why = outcomes[case.name].message.split("\n")[0] if case.name in outcomes else "no output"
            kept[case.name] = Outcome("unsupported", message=f"{TOO_SMALL}: {why}")
    return kept
