"""Vector set 3: the small cases that ship with their answers, and the designs that meet the goals of `coverage`.

Finding the designs takes minutes, so their names are kept in designs.txt. They must not change within a vector set.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from rkm_ref.conformance.cases import coverage
from rkm_ref.conformance.cases.covering import Combination, Row, combinations_in, is_within, missing_rows
from rkm_ref.conformance.cases.designs import recipe_of
from rkm_ref.conformance.cases.factors import M_SIZES, MANY_RECORDS, Design, design_named
from rkm_ref.conformance.cases.profiles import Profile
from rkm_ref.conformance.cases.real_sizes import real_size_recipes
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe

SHIPPED = Path(__file__).with_name("designs.txt")
FROM_SET_2 = ("channels-same-inputs", "size-continuous-N9")  # what no design has

# A length is passed over for a smaller one of its class if the case would be costlier than this.
_MOST_WORK, _MOST_SAMPLES = 0.4, 50_000

_REAL = Design()
_CHAPTER_7 = Design(real=False, conjugate=True)
_SPECTRUM = Design(real=False, excitation="none", disturbance=False)


@cache
def shipped_designs() -> tuple[Design, ...]:
    designs = map(design_named, SHIPPED.read_text(encoding="ascii").split())
    return tuple(design for design in designs if design is not None)


@cache
def default_recipes(profile: Profile) -> tuple[Recipe | WindowRecipe, ...]:
    """What vector set 3 adds to the shipped cases."""
    kept = (recipe for recipe in real_size_recipes(profile) if recipe.name in FROM_SET_2)
    return *kept, *(recipe_of(design, profile) for design in shipped_designs())


def extremes() -> Iterator[Design]:
    """The sizes that take too long to be paired with every level. They go to the models that most programs have."""
    for model in (_REAL, _CHAPTER_7, _SPECTRUM):
        yield replace(model, M=48000, L="fewest", N=2, window="signed")  # k² passes 2^31, and F passes 2^16
        yield replace(model, M=8192, L="fewest", N=5)
        yield replace(model, M=2187, L="fewest", N=16, window="signed")  # an index that wraps is wrong modulo 3^7
    for model in (_REAL, _CHAPTER_7, _SPECTRUM, Design(real=False), Design(disturbance=False)):
        yield replace(model, M=4, L=MANY_RECORDS)
    for model in (_REAL, _CHAPTER_7):
        yield replace(model, M=4, L=MANY_RECORDS, feed="merge")
        yield replace(model, M=8192, L="fewest", N=5, feed="merge")
        yield replace(model, M=4, L=601, feed="updates")  # one update has more than 256 records
    yield replace(_REAL, M=4096, L="fewest", N=2)
    yield replace(_SPECTRUM, M=2187, L="fewest", N=16, window="signed", K_Phi=3, real=True, disturbance=True)


def generated_designs() -> list[Design]:
    rows: list[Row] = []
    constraints = coverage.constraints()
    for goal in coverage.goals():
        rows += missing_rows(goal.levels, constraints, goal.strength, rows, salt=goal.label)
    designs = _with_lengths(_without_needless(rows))
    for model in (_REAL, _CHAPTER_7):  # an FFT may take another way at any length, so these two models get them all
        levels = coverage.within(coverage.PLAIN, next(m for m in coverage.SIMPLE_MODELS.values() if _has(m, model)))
        tried = {design.M for design in designs if _has(levels, design)}
        lengths = (M for size in coverage.PAIRED["M_size"] for M in M_SIZES[size] if M not in tried)
        designs += [replace(model, M=M, N=2, L="few" if M < 500 else "fewest") for M in lengths]
    designs += _telling_triples(designs)
    return sorted({design.name: design for design in (*designs, *extremes())}.values(), key=lambda d: (d.size, d.name))


def _telling_triples(designs: Sequence[Design]) -> list[Design]:
    """What pairs within a simple model may leave out: a long FFT, a partial period behind whole ones, and a stream with
    enough records for a result on the way."""
    added = []
    for model in coverage.SIMPLE_MODELS.values():
        own = [d for d in designs if _has(model, d) and d.feed == "batch" and d.excitation in coverage.WELL_EXCITED]
        plainest = Design(**{factor: levels[0] for factor, levels in model.items()})
        if not any(d.M in (1024, 2048) and d.window != "partial" for d in own):
            added.append(replace(plainest, M=1024, L="fewest"))
        if not any(d.window == "partial" and d.N > 1 for d in own):
            added.append(replace(plainest, N=2, window="partial"))
        streams = [d for d in designs if _has(model, d) and _has(coverage.PLAIN, replace(d, feed="batch"))]
        for feed in ("updates", "merge", "reset"):
            if not any(d.feed == feed and d.L != "fewest" and d.samples < 5000 for d in streams):
                added.append(replace(plainest, N=2, feed=feed))
    return added


def _has(levels: dict, design: Design) -> bool:
    return is_within(coverage.row_of(design), levels)


def _without_needless(rows: Sequence[Row]) -> list[Row]:
    """Drop each row whose combinations the others hold too, the larger rows first."""
    goals = list(coverage.goals())

    def held(row: Row) -> list[tuple[int, Combination]]:
        inside = (number for number, goal in enumerate(goals) if is_within(row, goal.levels))
        return [(n, x) for n in inside for x in combinations_in([row], list(coverage.PAIRED), goals[n].strength)]

    counts = Counter(combination for row in rows for combination in held(row))
    kept = []
    for row in sorted(rows, key=lambda row: -coverage.PAIRED["M_size"].index(row["M_size"])):
        if all(counts[combination] > 1 for combination in held(row)):
            counts.subtract(held(row))
        else:
            kept.append(row)
    return kept


def _with_lengths(rows: Sequence[Row]) -> list[Design]:
    """Each model takes the lengths of a class in turn."""
    used: defaultdict[tuple, Counter[int]] = defaultdict(Counter)
    designs = []
    for row in rows:
        levels = {factor: level for factor, level in row.items() if not factor.startswith("M_")}
        options = [Design(M=M, **levels) for M in coverage.lengths(row["M_size"], row["M_kind"])]
        options = [design for design in options if design.is_feasible]
        cheap = [design for design in options if design.work <= _MOST_WORK and design.samples <= _MOST_SAMPLES]
        model = next((label for label, part in coverage.SIMPLE_MODELS.items() if is_within(row, part)), "")
        counts = used[model, is_within(row, coverage.PLAIN)]
        designs.append(min(cheap or [min(options, key=lambda d: d.M)], key=lambda d: counts[d.M]))
        counts[designs[-1].M] += 1
    return designs
