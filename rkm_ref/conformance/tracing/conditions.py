"""The simplest condition that separates the runs that failed from those that passed.

A condition is a few clauses that hold together, such as "M is odd" and "the signals are real". A clause is considered
only if it holds in every failing run, and if breaking it by the change of one factor has made a failing run pass.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any, Literal

from rkm_ref.conformance.tracing.features import EXCEPT, Feature, Point, contrasts

MOST_CLAUSES = 5
MOST_COMPLEXITY = 16.0  # that of a list of some twenty values
CLOSE = 0.35  # a rival that is at most this much more complex must be ruled out before a clause is stated
LEAST_VALUES = 3  # a property, such as "odd", is stated only if it has failed at so many values
MOST_LISTED = 6

Results = Mapping[Point, bool]  # whether each run failed


@dataclass(frozen=True, eq=False)
class Clause:
    """A statement about one feature. The simplest has the `complexity` 1."""

    feature: Feature
    kind: Literal["levels", "property", "least", "most", "values"]
    text: str
    test: Callable[[Any], bool]
    complexity: float
    bound: int = 0

    def __call__(self, point: Point) -> bool:
        value = self.feature.of(point)
        return value is not None and self.test(value)


def listed(values: Iterable[int], last: str = ",") -> str:
    words = [str(value) for value in sorted(values)]
    if len(words) > MOST_LISTED:
        return ", ".join([*words[: MOST_LISTED - 1], "…", words[-1]])
    return f"{', '.join(words[:-1])}{last} {words[-1]}" if len(words) > 1 else words[0]


def _values_clause(feature: Feature, values: Collection[int]) -> Clause:
    text = f"= {listed(values, ' or')}"
    return Clause(feature, "values", text, values.__contains__, feature.complexity + 0.6 * len(values) - 0.2)


def _clauses(feature: Feature, failing: set[Any], seen: set[Any]) -> Iterator[Clause]:
    """What holds of all the failing values of a feature."""
    if feature.phrases is not None:
        complexity = feature.complexity + 0.3 * max(0, min(len(failing), len(seen - failing)) - 1)
        if len(failing) < len(feature.levels):
            yield Clause(feature, "levels", feature.phrase(failing, seen), failing.__contains__, complexity)
        return
    least, most = min(failing), max(failing)
    yield Clause(feature, "least", f"≥ {least}", least.__le__, feature.complexity, least)
    yield Clause(feature, "most", f"≤ {most}", most.__ge__, feature.complexity + 0.2, most)
    yield _values_clause(feature, failing)
    for text, test, complexity in feature.properties:
        if all(map(test, failing)):
            yield Clause(feature, "property", text, test, feature.complexity + complexity)
    if len(spared := {value for value in seen - failing if least < value < most}) in (1, 2):
        complexity = feature.complexity + 0.7 * len(spared)
        yield Clause(feature, "values", f"is not {listed(spared, ' or')}", lambda x: x not in spared, complexity)


class Condition:
    """The simplest clauses that hold in the runs `explained`, and that rule out the passing runs.

    `exceptions` are the runs that pass although they meet the clauses, and `candidates` all that holds in `explained`.
    """

    def __init__(self, features: Sequence[Feature], results: Results, explained: Collection[Point]) -> None:
        self.explained = explained
        self._passing = [point for point, failed in results.items() if not failed]
        self._ruled_out: dict[Clause, int] = {}  # one bit for each passing run
        for feature in features:
            if None in (failing := set(map(feature.of, explained))):
                continue
            runs: dict[Any, int] = {}
            for i, point in enumerate(self._passing):
                value = feature.of(point)
                runs[value] = runs.get(value, 0) | 1 << i
            for clause in _clauses(feature, failing, set(map(feature.of, results)) - {None}):
                self._ruled_out[clause] = sum(bits for x, bits in runs.items() if x is None or not clause.test(x))
        self.candidates = list(self._ruled_out)
        # Records that merely followed a change of the model show nothing about their number.
        near_misses = {follow: contrasts(explained, self._passing, follow) for follow in (False, True)}
        shown = [c for c in self.candidates if not all(map(c, near_misses["L" not in c.feature.factors]))]
        self.clauses = self._simplest(sorted(shown, key=lambda clause: clause.complexity))
        self.exceptions = list(filter(self, self._passing))

    def __call__(self, point: Point) -> bool:
        return all(clause(point) for clause in self.clauses)

    @property
    def complexity(self) -> float:
        return sum(clause.complexity for clause in self.clauses)

    def _simplest(self, shown: list[Clause]) -> list[Clause]:
        """The cheapest cover of the passing runs, by branch and bound. Each branch settles the hardest run left."""
        masks = self._ruled_out
        shown = [c for i, c in enumerate(shown) if all(masks[c] & ~masks[simpler] for simpler in shown[:i])]
        ways = [[clause for clause in shown if masks[clause] >> i & 1] for i in range(len(self._passing))]
        hardest_first = sorted((i for i, found in enumerate(ways) if found), key=lambda i: len(ways[i]))
        best: list[Clause] = []
        limit = MOST_COMPLEXITY

        def extend(chosen: list[Clause], covered: int, complexity: float) -> None:
            nonlocal best, limit
            if (left := next((i for i in hardest_first if not covered >> i & 1), None)) is None:
                best, limit = chosen, complexity
                return
            for clause in ways[left] if len(chosen) < MOST_CLAUSES else ():
                if complexity + clause.complexity < limit - 1e-9:
                    extend([*chosen, clause], covered | masks[clause], complexity + clause.complexity)

        extend([], 0, 0.0)
        return sorted(best, key=self.candidates.index)

    def but_for(self, clause: Clause, point: Point) -> bool:
        """Whether the point meets all other clauses."""
        return all(other(point) for other in self.clauses if other is not clause)

    def rivals(self, clause: Clause) -> list[Clause]:
        """The candidates that could take the place of a clause, for all that the runs have shown."""
        others = reduce(or_, (self._ruled_out[other] for other in self.clauses if other is not clause), 0)
        duty = self._ruled_out[clause] & ~others
        return [c for c in self.candidates if c is not clause and c.kind != "values" and not duty & ~self._ruled_out[c]]

    def nearest_pass(self, clause: Clause) -> int | None:
        """For a bound: the closest value beyond it at which a run has passed that meets all other clauses."""
        values = {clause.feature.of(point) for point in self._passing if self.but_for(clause, point)}
        beyond = [value for value in values if value is not None and not clause.test(value)]
        return min(beyond, key=lambda value: abs(value - clause.bound), default=None)

    def _stated(self, clause: Clause, domain: Sequence[Point]) -> Clause:
        """The clause, or the bare values that failed if they are too few to tell it from a rival in the domain."""
        feature, values = clause.feature, set(map(clause.feature.of, self.explained))
        if clause.kind in ("levels", "values"):
            return clause
        if len(values) < (2 if clause.kind == "least" else LEAST_VALUES):
            return _values_clause(feature, values)
        if clause.kind == "property":
            close = (
                r for r in self.rivals(clause) if r.feature is feature and r.complexity <= clause.complexity + CLOSE
            )
            is_open = any(rival(p) != clause(p) and self.but_for(clause, p) for rival in close for p in domain)
            return _values_clause(feature, values) if is_open else clause
        if (passed := self.nearest_pass(clause)) is None:
            return clause
        alike = [other for other in self.clauses if other.feature is feature and other is not clause]
        gap = range(min(passed, clause.bound) + 1, max(passed, clause.bound))
        if any(all(other.test(value) for other in alike) for value in gap):
            return replace(clause, text=f"{clause.text} ({passed} passed, and nothing between was run)")
        return clause

    def text(self, domain: Sequence[Point], always: str) -> str:
        """The words that follow "Fails when", or `always`. `domain` holds the points that could have tested them."""
        parts: dict[Feature, list[Clause]] = {}
        for clause in self.clauses:
            parts.setdefault(clause.feature, []).append(self._stated(clause, domain))
        sentences = []
        for feature, clauses in parts.items():
            bare = [clause for clause in clauses if clause.text.startswith("=")]
            words = " and ".join(clause.text for clause in bare[:1] or clauses)
            sentences.append(words if feature.phrases is not None else f"{feature.title} {words}")
        exceptions = [sentence.removeprefix(EXCEPT) for sentence in sentences if sentence.startswith(EXCEPT)]
        text = ", and ".join(sentence for sentence in sentences if not sentence.startswith(EXCEPT)) or always
        return f"{text}, {EXCEPT}{' or '.join(exceptions)}" if exceptions else text

    def evidence(self) -> list[str]:
        """For each number in the condition, the values that failed and that passed while the other clauses held."""
        lines = []
        for feature in dict.fromkeys(clause.feature for clause in self.clauses if clause.feature.phrases is None):
            others = [clause for clause in self.clauses if clause.feature is not feature]
            failed = set(map(feature.of, self.explained))
            passed = {feature.of(p) for p in self._passing if all(c(p) for c in others) and not self(p)} - {None}
            lines.append(f"{feature.name} = {listed(failed)} failed" + (f"; {listed(passed)} passed" if passed else ""))
        return lines
