"""Covering arrays: few rows in which every feasible pair or triple of levels occurs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations, islice
from types import SimpleNamespace
from typing import Any, NamedTuple

Row = dict[str, Any]
Levels = Mapping[str, Sequence[Any]]
Combination = tuple[tuple[str, Any], ...]

_CANDIDATES = 300  # more give a few rows less, and take longer


class Constraint(NamedTuple):
    """`holds` takes a row that has at least these factors."""

    factors: tuple[str, ...]
    holds: Callable[[Row], bool]


def is_within(row: Row, levels: Levels) -> bool:
    return all(row[factor] in allowed for factor, allowed in levels.items())


def combinations_in(rows: Iterable[Row], factors: Sequence[str], strength: int) -> set[Combination]:
    return {chosen for row in rows for chosen in combinations([(name, row[name]) for name in factors], strength)}


def missing_rows(
    levels: Levels,
    constraints: Iterable[Constraint],
    strength: int,
    rows: Iterable[Row] = (),
    salt: str = "",
) -> list[Row]:
    """Rows within `levels` for the combinations that the given rows within `levels` lack.

    Where a row leaves a choice, it takes the first level. Another salt gives other rows.
    """
    import covertable

    fixed = {name: values[0] for name, values in levels.items() if len(values) == 1}
    free = {name: list(values) for name, values in levels.items() if name not in fixed}
    conditions = [_condition(constraint, fixed) for constraint in constraints]
    if not all(condition["evaluate"]({}) for condition in conditions if not condition["requires"]):
        return []
    inside = [row for row in rows if is_within(row, levels)]
    if not free:
        return [] if inside else [fixed]
    strength = min(strength, len(free))
    covered = combinations_in(inside, list(free), strength)
    by_serial = [(name, value) for name, values in free.items() for value in values]

    def is_possible(chosen: Combination) -> bool:
        """A quick test that spares covertable most of its own, slower ones."""
        row = dict(chosen)
        return all(c["evaluate"](row) for c in conditions if all(name in row for name in c["requires"]))

    def still_open(serials: Iterable[tuple[int, ...]], **options: Any) -> Any:
        """covertable asks its sorter for the order of the work, so what this leaves out is not worked on."""
        named = ((numbers, tuple(by_serial[number] for number in numbers)) for numbers in serials)
        wanted = [numbers for numbers, chosen in named if chosen not in covered and is_possible(chosen)]
        return covertable.sorters.hash.sort(wanted, **options)

    options = {"constraints": [c for c in conditions if c["requires"]], "sorter": SimpleNamespace(sort=still_open)}
    if strength <= 2:
        return [fixed | row for row in covertable.make(free, strength=strength, salt=salt, **options)]
    bound = {name for condition in conditions for name in condition["requires"]}
    verdicts: dict[frozenset, bool] = {}

    class Remembering(covertable.Controller):
        """Triples that differ only in factors without constraints need one check between them."""

        def _forward_check(self, snapshot: Row) -> bool:
            key = frozenset(level for name, level in snapshot.items() if name in bound)
            if key not in verdicts:
                verdicts[key] = super()._forward_check(snapshot)
            return verdicts[key]

    made = Remembering(free, strength, criterion=SimpleNamespace(extract=_best_of_some), salt=salt, **options).make()
    return [fixed | row for row in made]


def _best_of_some(controller: Any) -> Iterator[tuple[int, ...]]:
    """What to add to a row next. covertable's own choice weighs all open triples anew after each rejection."""
    from covertable.criteria.greedy import get_num_removable_pairs

    def held(chosen: Iterable[int] = ()) -> int:
        return get_num_removable_pairs({*controller.row.values(), *chosen}, controller.incomplete, [3])

    while not controller.is_filled():
        row, size, before = controller.row, len(controller.row), held()
        fitting = (x for x in controller.incomplete if controller.is_compatible(x) and x not in row.invalid_pairs)
        if not (some := list(islice(fitting, _CANDIDATES))):
            return
        for chosen in sorted(some, key=lambda x: (before - held(x)) / controller.is_compatible(x)):
            yield chosen
            if len(row) > size:
                break


def _condition(constraint: Constraint, fixed: Row) -> dict[str, Any]:
    free = [name for name in constraint.factors if name not in fixed]
    return {"operator": "fn", "requires": free, "evaluate": lambda row: constraint.holds(fixed | row)}
