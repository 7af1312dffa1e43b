"""One experiment: shrink a failing case, change one factor at a time, and then test the condition that this suggests.

Each step sends all its cases in one start of the program.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, product, zip_longest
from typing import Any

from rkm_ref.conformance.judging.judge import Judgement
from rkm_ref.conformance.tracing.conditions import CLOSE, LEAST_VALUES, Clause, Condition
from rkm_ref.conformance.tracing.features import Point, contrasts
from rkm_ref.conformance.tracing.spaces import LIMITS, Space
from rkm_ref.conformance.tracing.trials import Bench, Symptom

MOST_CONDITIONS = 3
MOST_SEEDS = 5
SHRINKING_ROUNDS = 4
TESTING_ROUNDS = 16  # enough to bisect a threshold
CHEAP = 0.1  # a run of up to this cost is made freely
AFFORDABLE = 0.6  # and one of up to this, or twice that of the smallest failure, if it answers a question
BREADTH = 0.5  # a condition that explains more of the failures may be so much more complex


class FaultExperiment:
    """`results` says of each point whether it failed. The validation's own cases are noted there too."""

    def __init__(self, space: Space, bench: Bench, symptom: Symptom) -> None:
        self.space, self.bench, self.symptom = space, bench, symptom
        self.results: dict[Point, bool] = {}
        self.tried: set[Point] = set()
        self.skipped: set[Point] = set()
        self.found: list[Condition] = []
        self._pools: dict[tuple, list[Point]] = {}
        self._lists: set[tuple] = set()

    def cost(self, point: Point) -> float:
        return self.space.size(point)[0]

    def failed(self, points: Iterable[Point | None]) -> list[Point]:
        """Those of the points that the experiment has run and seen to fail, the smallest first."""
        found = [point for point in points if point is not None and point in self.tried and self.results.get(point)]
        return sorted(found, key=lambda point: (self.space.size(point), repr(point)))

    def run(self, points: Iterable[Point | None], share: float) -> bool:
        """Run the points that are new, in their order, as far as a share of the budget goes. Were there any?"""
        chosen: list[Point] = []
        allowance = share * self.bench.budget
        for point in dict.fromkeys(points):
            if point is None or point in self.tried or not self.space.allows(point):
                continue
            if self.bench.is_spent or self.cost(point) > (allowance if chosen else self.bench.budget):
                self.skipped.add(point)
                continue
            chosen.append(point)
            allowance -= self.cost(point)
        if not chosen:
            return False
        chosen.sort(key=self.cost)
        cases = [self.space.case(point) for point in chosen]
        judgements = self.bench.judged(cases)
        for point, case in zip(chosen, cases, strict=True):
            self.tried.add(point)
            self.results.pop(point, None)  # an older case of that design had other signals
            self.bench.budget -= self.cost(point)
            if case.name in judgements:
                self.note(point, judgements[case.name])
        return True

    def note(self, point: Point, judgement: Judgement) -> None:
        if (failed := self.symptom.shown_by(judgement)) is not None:
            self.results[point] = failed

    def conditions(self, seeds: Sequence[Point]) -> list[Condition]:
        """The conditions under which the program fails, the widest first. There is none if no seed fails again."""
        for _ in range(MOST_CONDITIONS):
            if self._traced(sorted(filter(self.space.allows, seeds), key=self.space.size)[:MOST_SEEDS]) is None:
                break
            seeds = self.unexplained(self.results)
        kept: list[Condition] = []
        for condition in sorted(self.found, key=lambda found: (bool(found.exceptions), -len(found.explained))):
            is_new = not all(any(other(point) for other in kept) for point in condition.explained)
            kept += [condition] if is_new and not (kept and condition.exceptions) else []
        if len(kept) > 1:  # with all that is known by now, one condition may do for them all
            centre, self.found = self.smallest(kept[0]), []
            joint = self._tested(centre, lambda condition: self._questions(condition, centre, centre))
            is_simpler = joint.complexity < sum(condition.complexity for condition in kept)
            if is_simpler and not joint.exceptions and len(joint.explained) == sum(self.results.values()):
                return [joint]
        return kept

    def _traced(self, seeds: Sequence[Point]) -> Condition | None:
        """One more condition, for a seed that meets none so far."""
        for some in (seeds[:1], seeds[1:]):
            self.run(some, 1 / 4)
            if failing := self.unexplained(self.failed(some)):
                break
        else:
            return None
        centre = self._shrunk(seed := failing[0])
        if self.cost(centre) > CHEAP / 2:  # find where the sizes begin to fail first, so that all else is cheaper
            self.run(self._one_at_a_time(centre, ("M", "N", "L"), many=False), 1 / 8)
            centre = self._shrunk(self.smallest(self._tested(centre, self._near_thresholds)))
        self.run(self._one_at_a_time(centre, self.space.factors, many=False), 1 / 3)
        self.found.append(self._tested(centre, lambda condition: self._questions(condition, centre, seed)))
        return self.found[-1]

    def _tested(self, centre: Point, questions: Callable[[Condition], Iterable[Point | None]]) -> Condition:
        condition = self._condition(centre)
        for _ in range(TESTING_ROUNDS):
            if not self.run(questions(condition), 1 / 8):
                break
            condition = self._condition(centre)
        return condition

    def unexplained(self, points: Iterable[Point]) -> list[Point]:
        """Those of the points that have failed, but meet none of the conditions found so far."""
        return [point for point in points if self.results.get(point) and not any(met(point) for met in self.found)]

    def smallest(self, condition: Condition) -> Point:
        return self.failed(condition.explained)[0]

    def unvaried(self, condition: Condition) -> list[str]:
        """The factors that the budget did not suffice to change."""
        base = self.smallest(condition)
        return [
            factor
            for factor in self.space.factors
            if len({self.space.level(point, factor) for point in condition.explained}) == 1
            and not any(self._differs(point, base, factor) for point in contrasts(condition.explained, self.results))
            and any(self._differs(point, base, factor) for point in self.skipped - self.tried)
        ]

    def _differs(self, point: Point, other: Point, factor: str) -> bool:
        return bool(self.space.level(point, factor) != self.space.level(other, factor))

    def _shrunk(self, point: Point) -> Point:
        """Each round simplifies one factor, or one after the other all that failed by themselves in the last round."""
        space = self.space
        promising: dict[str, Any] = {}
        for _ in range(SHRINKING_ROUNDS):
            together = [point]
            for factor, level in promising.items():
                both = space.lowered(together[-1], factor, level)
                together += [both] if both is not None and not space.is_degenerate(both, point) else []
            simpler = {factor: list(self._simpler(point, factor)) for factor in space.factors}
            self.run(chain(reversed(together), _in_turns(simpler.values())), 1 / 8)
            best = {f: found[0] for f in simpler if (found := self.unexplained(self.failed(simpler[f])))}
            promising = {factor: space.level(best[factor], factor) for factor in best}
            if (smallest := self.unexplained(self.failed([*together, *best.values()]))[0]) == point:
                break
            point = smallest
        return point

    def _simpler(self, point: Point, factor: str) -> Iterator[Point]:
        """Points with a plainer level. A costly size is cut boldly or not at all; its threshold is found later."""
        level, is_costly = self.space.level(point, factor), self.cost(point) > CHEAP
        levels = self.space.levels(point, factor)
        if factor in ("M", "L") and level is not None and level > 2 * max(levels):
            levels = [*levels, *(size for size in LIMITS if max(levels) < size <= level // (8 if is_costly else 2))]
        for other_level in levels if type(level) is int else levels[:1]:
            other = self.space.lowered(point, factor, other_level)
            if (
                other is None
                or self.space.size(other) >= self.space.size(point)
                or self.space.is_degenerate(other, point)
            ):
                continue
            if not is_costly or self.cost(other) < 0.8 * self.cost(point):
                yield other

    def _one_at_a_time(self, base: Point, factors: Iterable[str], many: bool) -> Iterator[Point | None]:
        """Each level of each factor. If a level needs other changes too, those are also run without it."""

        def changes(factor: str) -> Iterator[Point | None]:
            for level in self.space.levels(base, factor, many):
                point = self.space.forced(base, factor, level)
                if point not in (None, base) and self.cost(point) <= max(CHEAP, 4 * self.cost(base) * (not many)):
                    yield point
                    if not contrasts([base], [point]) and self.space.allows(point):
                        yield self.space.changed(point, **{factor: self.space.level(base, factor)})

        return _in_turns([list(changes(factor)) for factor in factors])

    def _condition(self, centre: Point) -> Condition:
        """The best condition for all failures, or for those of the experiment, or else for those beside the centre."""
        failing = [point for point, failed in self.results.items() if failed]
        own = self.unexplained(self.failed(failing))
        scopes = (self.unexplained(failing), own, contrasts([centre], own))
        results = {p: failed for p, failed in self.results.items() if failed or not self.space.is_degenerate(p, centre)}
        found = [Condition(self.space.features, results, scope) for scope in scopes]
        best = min(found, key=lambda c: (len(c.exceptions), c.complexity + BREADTH * found.index(c)))
        explained = list(filter(best, failing))
        return best if len(explained) == len(best.explained) else Condition(self.space.features, results, explained)

    def _factors_in(self, condition: Condition) -> list[str]:
        """The factors whose change has made a failing run pass."""
        base = self.smallest(condition)
        passing = contrasts([base], (point for point, failed in self.results.items() if not failed))
        named = {factor for clause in condition.clauses for factor in clause.feature.factors}
        return [f for f in self.space.factors if f in named or any(self._differs(p, base, f) for p in passing)]

    def pool(self, condition: Condition) -> list[Point]:
        """The points from which questions are chosen, the cheapest first. The program may not allow all of them."""
        space, base, factors = self.space, self.smallest(condition), self._factors_in(condition)
        if (base, *factors) not in self._pools:
            points = [space.forced(base, f, level) for f in space.factors for level in space.levels(base, f, True)]
            for a, b in (pair for pair in space.pairs if not set(pair).isdisjoint(factors)):
                levels = [space.levels(base, f, many=f in factors) for f in (a, b)]
                points += [space.changed(base, **{a: x, b: y}) for x, y in product(*levels)]
            most = max(AFFORDABLE, 2 * self.cost(base))
            found = (point for point in dict.fromkeys(points) if point is not None and self.cost(point) <= most)
            self._pools[base, *factors] = sorted(found, key=space.size)
        return self._pools[base, *factors]

    def _questions(self, condition: Condition, centre: Point, seed: Point) -> Iterator[Point | None]:
        """The runs that could show the condition to be wrong, the most telling first."""
        yield from self._near_thresholds(condition)
        for clause in condition.clauses:
            if clause.kind in ("least", "most"):
                yield from self._elsewhere(condition, clause, seed)
        for exception in sorted(condition.exceptions, key=self.space.size)[:2]:
            yield from self._way(centre, exception)
        pool = [p for p in self.pool(condition) if p not in self.tried and not self.space.is_degenerate(p, centre)]
        asked: list[Point] = []
        for doubt in self._doubts(condition):
            if not any(map(doubt, asked)):
                asked += next(([point] for point in pool if doubt(point) and self.space.allows(point)), [])
        yield from asked
        for clause in condition.clauses:
            if clause.kind == "values":
                yield from self._most_alike(condition, clause, pool)
        numbers = {factor for clause in condition.clauses for factor in clause.feature.factors[:1]}
        more = self._one_at_a_time(centre, [factor for factor in self.space.factors if factor in numbers], many=True)
        yield from (point for point in more if point is not None and self.cost(point) <= CHEAP / 4)

    def _doubts(self, condition: Condition) -> Iterator[Callable[[Point], bool]]:
        """For each open question, a test of whether a point would answer it."""

        def breaks_only(clause: Clause) -> Callable[[Point], bool]:
            return lambda point: condition.but_for(clause, point) and not clause(point)

        def parts(clause: Clause, rival: Clause) -> Callable[[Point], bool]:
            return lambda point: condition.but_for(clause, point) and clause(point) != rival(point)

        def is_new_value(clause: Clause, values: set[Any]) -> Callable[[Point], bool]:
            return lambda point: condition(point) and clause.feature.of(point) not in values

        def goes_beyond(candidate: Clause) -> Callable[[Point], bool]:
            return lambda point: condition(point) and not candidate(point)

        for clause in condition.clauses:
            if not any(map(breaks_only(clause), self.tried)):
                yield breaks_only(clause)
            values = set(map(clause.feature.of, condition.explained))
            if clause.feature.phrases is None and len(values) < LEAST_VALUES:
                yield is_new_value(clause, values)
            for rival in condition.rivals(clause):
                if rival.complexity <= clause.complexity + 2 * CLOSE:
                    yield parts(clause, rival)
        # Whatever else all failures have had in common may be a part of the condition that no run has broken yet.
        named = {clause.feature for clause in condition.clauses}
        for candidate in sorted(condition.candidates, key=lambda c: (c.feature not in named, c.complexity)):
            if candidate.kind == "levels" or (candidate.kind == "property" and candidate.feature in named):
                yield goes_beyond(candidate)

    def _near_thresholds(self, condition: Condition) -> list[Point]:
        bounds = (clause for clause in condition.clauses if clause.kind in ("least", "most"))
        return [point for clause in bounds for point in self._near_threshold(condition, clause)]

    def _near_threshold(self, condition: Condition, clause: Clause) -> list[Point]:
        """Points between a bound and the nearest value that passed. Where programs often change is tried first."""
        if (passed := condition.nearest_pass(clause)) is None:
            return []
        feature, space, (low, high) = clause.feature, self.space, sorted((passed, clause.bound))
        base = min((point for point in condition.explained if feature.of(point) == clause.bound), key=space.size)
        between: dict[int, Point] = {}
        for factor in feature.factors:
            level = space.level(base, factor)
            ends = sorted((level, level * passed // max(1, clause.bound), level + passed - clause.bound))
            first, last = max(1, ends[0]), ends[-1]
            likely = [limit * level // max(1, clause.bound) + step for limit in LIMITS for step in (0, 1)]
            levels = {
                *range(first, last + 1, 1 + (last - first) // 64),
                *range(max(1, level - 16), level + 16),
                *likely,
            }
            for point in (space.changed(base, **{factor: x}) for x in sorted(levels) if first <= x <= last):
                if point is None or point in self.tried or not low < feature.of(point) < high:
                    continue
                if condition.but_for(clause, point) and space.allows(point):
                    between.setdefault(feature.of(point), point)
        values = sorted(set(between) & set(LIMITS)) or sorted(between)
        count = 7 if self.cost(base) <= CHEAP else 3 if self.cost(base) <= AFFORDABLE else 1
        return [between[values[len(values) * i // (count + 1)]] for i in range(1, count + 1) if values]

    def _elsewhere(self, condition: Condition, clause: Clause, seed: Point) -> Iterator[Point | None]:
        """The value beyond a bound, in larger cases. In the smallest one it may have passed by coincidence."""
        passed, factors = condition.nearest_pass(clause), clause.feature.factors
        if passed is not None and factors == (clause.feature.name,):
            cheap = [point for point in self.failed(condition.explained) if self.cost(point) <= CHEAP / 4]
            for base in (seed, *cheap[-1:]):
                point = self.space.changed(base, **{factors[0]: passed})
                yield point if point is not None and self.cost(point) <= CHEAP else None

    def _most_alike(self, condition: Condition, clause: Clause, pool: list[Point]) -> list[Point]:
        """For a bare list of values: other values that have the most in common with them, once for each list."""
        feature = clause.feature
        if (feature, *(values := sorted(set(map(feature.of, condition.explained))))) in self._lists:
            return []
        self._lists.add((feature, *values))
        shared = [c for c in condition.candidates if c.feature is feature and c.kind in ("property", "least")]
        others = (p for p in pool if feature.of(p) not in values and condition.but_for(clause, p))
        cheapest = {feature.of(point): point for point in reversed(list(filter(self.space.allows, others)))}
        return sorted(cheapest.values(), key=lambda p: (-sum(c(p) for c in shared), self.cost(p)))[:LEAST_VALUES]

    def _way(self, start: Point, end: Point) -> Iterator[Point]:
        """The points from a failing one to a passing one, a factor at a time. One of the steps makes the difference."""
        point = start
        for factor in [*reversed(self.space.factors)] * 3:  # some levels have to wait for others
            if self._differs(point, end, factor):
                point = self.space.changed(point, **{factor: self.space.level(end, factor)}) or point
                yield point
        yield end


def _in_turns(lists: Iterable[Sequence[Point | None]]) -> Iterator[Point | None]:
    """The first of each list, then the second of each, so that a short budget still reaches every factor."""
    return chain.from_iterable(zip_longest(*lists))
