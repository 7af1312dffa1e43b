"""From the failed cases of a run to its faults, each with its condition, its smallest example and its cause."""

from collections.abc import Sequence

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.factors import Design
from rkm_ref.conformance.judging.judge import Judgement
from rkm_ref.conformance.reports.fault import CRASH, Fault, common_cause, largest_group, manner
from rkm_ref.conformance.selection import Selection
from rkm_ref.conformance.tracing.conditions import Condition
from rkm_ref.conformance.tracing.experiment import AFFORDABLE, CHEAP, Experiment
from rkm_ref.conformance.tracing.features import Point
from rkm_ref.conformance.tracing.spaces import Measurements, Space, Windows
from rkm_ref.conformance.tracing.trials import Bench, Symptom

MOST_EXPERIMENTS = 3
MOST_SEEDS = 5
LEAST_DIAGNOSED = 6  # at one small size, several mistakes give the same values


def traced_faults(judgements: Sequence[Judgement], bench: Bench, selection: Selection) -> list[Fault]:
    """Experiment on the largest group of failures, and then on the largest that this leaves unexplained."""
    faults: list[Fault] = []
    left = [j for j in judgements if j.failure and j.failure.reason in ("wrong", "nan", "shape", "error", "not run")]
    for _ in range(MOST_EXPERIMENTS):
        if not left or bench.is_spent:
            break
        group = largest_group(left)
        fault = _traced(group, left, judgements, bench, selection)
        faults += [fault] if fault else []
        left = [j for j in left if j.case.name not in (fault.cases if fault else [k.case.name for k in group])]
    return faults


def _traced(
    group: list[Judgement], left: list[Judgement], judgements: Sequence[Judgement], bench: Bench, selection: Selection
) -> Fault | None:
    symptom, first = Symptom(group), group[0].case
    # The cases after a crash have only lost their turn.
    is_lost = symptom.manner == CRASH and any(j.failures[0].reason == "not run" for j in group)
    if is_lost and bench.subject.uses_files:
        first = _crashing([j.case for j in group], bench)
    if not first.is_measurement and (first.declared or bench.subject.options == ()):
        return None
    is_theirs = bench.subject.options != ()  # our own fast path cannot be the judge of itself
    is_quick = is_theirs and (not symptom.quantity or symptom.quantity in first.quantities)
    space = Measurements(selection, is_quick) if first.is_measurement else Windows(first.kind)
    points = {j.case.name: point for j in judgements if (point := space.point_of(j.case)) is not None}
    # The design of a stress case lacks what makes it hard. And a crash says nothing about the cases that it cut off.
    telling = [
        j for j in judgements if j.case.name in points and j.case.tier != "stress" and not (is_lost and j.failure)
    ]
    results = {points[j.case.name]: failed for j in telling if (failed := symptom.shown_by(j)) is not None}
    experiment, runs = Experiment(space, bench, symptom, results), bench.runs
    seeds = [points[case.name] for case in ([first] if is_lost else [j.case for j in group]) if case.name in points]
    seeds = sorted(filter(space.allows, seeds), key=space.size)[:MOST_SEEDS]
    if (condition := experiment.traced(seeds)) is None:
        return None

    def is_explained(j: Judgement) -> bool:
        return bool(j.case.name in points and condition(points[j.case.name]) and symptom.shown_by(j))

    cases = group if is_lost else [j for j in left if is_explained(j)]
    if {j.case for j in group}.isdisjoint(j.case for j in cases):  # the experiment has come across another fault
        return None
    example = next(j for j in group if j.case is first) if is_lost else _cheapest(cases, symptom, space, points)
    example = _smallest(experiment, condition, selection, example, points[example.case.name]) or example
    witnesses = [j for j in cases if j.is_diagnosed]
    if symptom.quantity and len(witnesses) < LEAST_DIAGNOSED and not bench.is_spent:
        failing = experiment.failed(condition.explained)
        failing = [point for point in failing if experiment.cost(point) <= CHEAP]
        failing = [point for point in failing if _is_plain(point)] or failing
        if more := [space.case(point) for point in failing[:: 1 + len(failing) // LEAST_DIAGNOSED]]:
            witnesses += filter(symptom.shown_by, bench.judged(more, diagnosed=True).values())
    return Fault(
        tuple(j.case.name for j in cases),
        example,
        common_cause(witnesses, example),
        _sentence(experiment, condition),
        tuple(condition.evidence()),
        bench.runs - runs,
    )


def _is_plain(point: Point) -> bool:
    """Whether the known mistakes can all be computed for it, and differ from each other."""
    return isinstance(point, Design) and not point.has_channels and point.M > 4 and point.L != "fewest"


def _cheapest(cases: list[Judgement], symptom: Symptom, space: Space, points: dict[str, Point]) -> Judgement:
    alike = (j for j in cases if manner(j.failures[0]) == symptom.manner)
    return min(alike, key=lambda j: (j.case.tier == "stress", space.size(points[j.case.name])))


def _crashing(cases: list[Case], bench: Bench) -> Case:
    """The first case that crashes the program. One that does not flush its results also loses earlier ones."""
    while len(cases) > 1 and not bench.is_spent:
        half = cases[: len(cases) // 2]
        run = bench.start(half)
        cases = half if run.problem or any(case.name not in run.outcomes for case in half) else cases[len(half) :]
    return cases[0]


def _smallest(
    experiment: Experiment, condition: Condition, selection: Selection, known: Judgement, its_point: Point
) -> Judgement | None:
    """The smallest failure, run once more by itself and judged against certified values, unless that gains little."""
    alike = experiment.failed(condition.explained)
    for point in alike[:3]:
        cost, limit = experiment.cost(point), max(AFFORDABLE, experiment.cost(its_point) / 2)
        if not isinstance(point, Design) or cost > limit or experiment.bench.has_hung:
            break
        case = selection.case_of(point)
        found = experiment.bench.judged([case], diagnosed=True).get(case.name)
        if found and found.failure and manner(found.failure) == experiment.symptom.manner:
            return found
    return None


def _sentence(experiment: Experiment, condition: Condition) -> str:
    failed, passed = len(condition.explained), len(condition.exceptions)
    quantity = experiment.symptom.quantity
    text = condition.text(experiment.pool(condition), f"{quantity} is computed" if quantity else "it is run")
    if not condition.clauses:
        text += ", whichever factor is changed"
        text += f"; but {passed} of {failed + passed} runs passed, and no one factor explains it" if passed else ""
    elif passed:
        text += f"; but {passed} of the {failed + passed} runs that meet this passed"
    if unvaried := experiment.unvaried(condition):
        text += f". The experiment reached its limit before it could vary {', '.join(unvaried)}"
    return text
