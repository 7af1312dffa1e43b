"""From the failed cases of a run to its faults, each with its condition, its smallest example and its cause."""

from collections.abc import Sequence

from rkm_ref.conformance.cases.factors import Design
from rkm_ref.conformance.judging.judge import Judgement
from rkm_ref.conformance.reports.fault import CRASH, Fault, common_cause, largest_group, manner
from rkm_ref.conformance.selection import Selection
from rkm_ref.conformance.tracing.conditions import Condition
from rkm_ref.conformance.tracing.experiment import AFFORDABLE, CHEAP, FaultExperiment
from rkm_ref.conformance.tracing.features import Point
from rkm_ref.conformance.tracing.spaces import Measurements, Space, Windows
from rkm_ref.conformance.tracing.trials import Bench, Symptom

MOST_EXPERIMENTS = 3
LEAST_DIAGNOSED = 6  # at one small size, several mistakes give the same values
# Many clauses can fit a few failures by chance. So a condition for the lesser part of a run's failures is stated
# only if it is no more complex than three plain clauses, and so many runs have failed under it per unit of complexity.
MOST_FOR_A_PART, RUNS_PER_COMPLEXITY = 3.35, 4


def traced_faults(judgements: Sequence[Judgement], bench: Bench, selection: Selection) -> list[Fault]:
    """Experiment on the largest group of failures, and then on the largest that this leaves unexplained."""
    faults: list[Fault] = []
    left = [j for j in judgements if j.failure and j.failure.reason in ("wrong", "nan", "shape", "error", "not run")]
    for _ in range(MOST_EXPERIMENTS):
        if not left or bench.is_spent:
            break
        group = largest_group(left)
        faults += _traced(group, left, judgements, bench, selection)
        done = {*(j.case.name for j in group), *(name for fault in faults for name in fault.cases)}
        left = [j for j in left if j.case.name not in done]
    return faults


def _traced(
    group: list[Judgement], left: list[Judgement], judgements: Sequence[Judgement], bench: Bench, selection: Selection
) -> list[Fault]:
    """One fault for each condition under which the program fails in the manner of this group."""
    symptom, first = Symptom(group), group[0]
    # The cases after a crash have only lost their turn.
    is_cut_off = symptom.manner == CRASH and any(j.failures[0].reason == "not run" for j in group)
    if is_cut_off and bench.subject.uses_files:
        first = _crashing(group, bench)
    is_theirs = bench.subject.options != ()  # our own fast path cannot be the judge of itself
    if not first.case.is_measurement and (first.case.declared or not is_theirs):
        return []
    is_quick = is_theirs and (not symptom.quantity or symptom.quantity in first.case.quantities)
    space: Space = Measurements(selection, is_quick) if first.case.is_measurement else Windows(first.case.kind)
    points = {j.case.name: point for j in judgements if (point := space.point_of(j.case)) is not None}
    experiment = FaultExperiment(space, bench, symptom)
    for j in judgements:  # the design of a stress case lacks what makes it hard
        if j.case.name in points and j.case.tier != "stress" and not (is_cut_off and j.failure):
            experiment.note(points[j.case.name], j)
    seeds = [points[j.case.name] for j in ([first] if is_cut_off else group) if j.case.name in points]
    faults: list[Fault] = []
    # Where the condition holds, a fault may spare its first quantity by chance, and show in a later one.
    left = [j for j in left if j.case.name in points and (symptom.shown_by(j) or symptom.is_inherited_by(j))]
    failures = sum(j.failure is not None and j.failure.reason != "missing" for j in judgements)
    for condition in experiment.conditions(seeds):
        cases = [j for j in left if condition(points[j.case.name])]
        if 2 * len(cases) <= failures and not is_cut_off and not _is_plausible(condition):
            continue
        left = [j for j in left if not condition(points[j.case.name])]
        known = [first] if is_cut_off else [j for j in cases if manner(j.failures[0]) == symptom.manner]
        known.sort(key=lambda j: (j.case.tier == "stress", space.size(points[j.case.name])))
        limit = max(AFFORDABLE, experiment.cost(points[known[0].case.name]) / 2 if known else 0)
        if example := _smallest(experiment, condition, selection, limit) or next(iter(known), None):
            if is_cut_off:
                cases = [] if faults else group
            cause = common_cause([*cases, *_witnesses(experiment, condition, cases)], example)
            sentence, evidence = sentence_of(experiment, condition), _evidence(experiment, condition)
            names = tuple(j.case.name for j in cases)
            faults.append(Fault(names, example, cause, sentence, evidence, len(experiment.tried)))
    # If the experiment has only come across something else, the cases had better speak for themselves.
    return faults if any(fault.cases for fault in faults) else []


def _is_plausible(condition: Condition) -> bool:
    """A bare list of values is a sign that the features have no word for what the failures share."""
    is_listed = any(clause.kind == "values" for clause in condition.clauses)
    is_simple = condition.complexity <= MOST_FOR_A_PART and not is_listed
    return is_simple and len(condition.explained) >= RUNS_PER_COMPLEXITY * condition.complexity


def _witnesses(experiment: FaultExperiment, condition: Condition, cases: list[Judgement]) -> list[Judgement]:
    """Further failures with a diagnosis, if the cases have too few."""
    if not experiment.symptom.quantity or sum(j.is_diagnosed for j in cases) >= LEAST_DIAGNOSED:
        return []
    failing = [point for point in experiment.failed(condition.explained) if experiment.cost(point) <= CHEAP]
    failing = [point for point in failing if _is_plain(point)] or failing
    more = [experiment.space.case(point) for point in failing[:: 1 + len(failing) // LEAST_DIAGNOSED]]
    if not more or experiment.bench.is_spent:
        return []
    return list(filter(experiment.symptom.shown_by, experiment.bench.judged(more, diagnosed=True).values()))


def _is_plain(point: Point) -> bool:
    """Whether the known mistakes can all be computed for it, and differ from each other."""
    return isinstance(point, Design) and not point.has_channels and point.M > 4 and point.L != "fewest"


def _crashing(lost: list[Judgement], bench: Bench) -> Judgement:
    """The first case that crashes the program. One that does not flush its results also loses earlier ones."""
    while len(lost) > 1 and not bench.is_spent:
        half = lost[: len(lost) // 2]
        run = bench.start([j.case for j in half])
        lost = half if run.problem or any(j.case.name not in run.outcomes for j in half) else lost[len(half) :]
    return lost[0]


def _smallest(
    experiment: FaultExperiment, condition: Condition, selection: Selection, limit: float
) -> Judgement | None:
    """The smallest failure within a limit of cost, run once more by itself and judged against certified values."""
    for point in experiment.failed(condition.explained)[:3]:
        if not isinstance(point, Design) or experiment.cost(point) > limit or experiment.bench.has_hung:
            break
        case = selection.case_of(point)
        found = experiment.bench.judged([case], diagnosed=True).get(case.name)
        if found and found.failure and manner(found.failure) == experiment.symptom.manner:
            return found
    return None


def sentence_of(experiment: FaultExperiment, condition: Condition) -> str:
    failed, passed = len(condition.explained), len(condition.exceptions)
    quantity = experiment.symptom.quantity
    text = condition.text(experiment.pool(condition), f"{quantity} is computed" if quantity else "it is run")
    if not condition.clauses and passed:
        text = f"(no simple condition was found: {failed} runs failed, and {passed} passed)"
    elif not condition.clauses:
        text += ", whichever factor is changed"
    elif passed:
        text += f"; but {passed} of the {failed + passed} runs that meet this passed"
    return text


def _evidence(experiment: FaultExperiment, condition: Condition) -> tuple[str, ...]:
    unvaried = ", ".join(experiment.unvaried(condition))
    return (*condition.evidence(), *([f"not varied, as it would take too long: {unvaried}"] if unvaried else []))
