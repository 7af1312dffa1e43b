"""The default cases against the table of factors. The search for feasible combinations here shares no code with the
generator's, and works on the lengths themselves."""

import hashlib
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from rkm_ref.conformance import validate
from rkm_ref.conformance.cases import coverage, default_set
from rkm_ref.conformance.cases.designs import design_of
from rkm_ref.conformance.cases.factors import (
    FACTORS,
    LIMITS,
    M_SIZES,
    RULES,
    Design,
    design_named,
    factors_of,
    kind_of,
    size_of,
)
from rkm_ref.conformance.selection import Selection
from tests.conformance.answers import rewritten, vectors
from validation.seeded import START, before

DESIGNS = default_set.shipped_designs()
ALL_RULES = [(factors_of(rule), rule) for rule in (RULES | LIMITS).values()]
ORDER = sorted(FACTORS, key=lambda factor: -sum(factor in names for names, _ in ALL_RULES))


def is_satisfiable(domains):
    for names, rule in ALL_RULES:
        if sum(len(domains[name]) > 1 for name in names) <= 2:
            allowed = [values for values in product(*(domains[name] for name in names)) if rule(*values)]
            if not allowed:
                return False
            domains = domains | {name: list({values[i] for values in allowed}) for i, name in enumerate(names)}
    if (factor := next((factor for factor in ORDER if len(domains[factor]) > 1), None)) is None:
        return all(rule(*(domains[name][0] for name in names)) for names, rule in ALL_RULES)
    return any(is_satisfiable(domains | {factor: [level]}) for level in domains[factor])


def missing(levels, strength, designs):
    """The feasible combinations of these levels that no design within them has."""
    rows = [vars(d) | {"M_size": size_of(d.M), "M_kind": kind_of(d.M)} for d in designs]
    rows = [row for row in rows if all(row[factor] in levels[factor] for factor in levels)]

    @cache
    def is_feasible(chosen):
        if len(chosen) > 1 and not all(map(is_feasible, combinations(chosen, len(chosen) - 1))):
            return False
        domains = levels | {factor: [level] for factor, level in chosen}
        if any(all(row[factor] == level for factor, level in chosen) for row in rows):
            return True
        lengths = [M for size in domains["M_size"] for M in M_SIZES[size] if kind_of(M) in domains["M_kind"]]
        return bool(lengths) and is_satisfiable(domains | {"M": lengths})

    found = []
    for factors in combinations([factor for factor in levels if len(levels[factor]) > 1], strength):
        absent = set(product(*(levels[f] for f in factors))) - {tuple(row[f] for f in factors) for row in rows}
        found += filter(is_feasible, (tuple(zip(factors, values, strict=True)) for values in absent))
    return found


@pytest.mark.slow
def test_every_feasible_pair_is_tried():
    assert missing(coverage.PAIRED, 2, DESIGNS) == []
    assert (("disturbance", False), ("K_H", 2)) in missing(
        coverage.PAIRED, 2, [d for d in DESIGNS if d.disturbance or d.K_H != 2]
    )


@pytest.mark.slow
@pytest.mark.parametrize("goal", list(coverage.goals()), ids=lambda goal: goal.label)
def test_each_goal_is_met(goal):
    assert missing(goal.levels, goal.strength, DESIGNS) == []


def test_only_the_extreme_sizes_are_not_paired_and_each_of_those_is_tried():
    for factor, levels in FACTORS.items():
        assert set(levels) - {coverage.ON_REQUEST} <= {getattr(design, factor) for design in DESIGNS}, factor
    unpaired = {(f, x) for f in FACTORS if f != "M" for x in FACTORS[f] if x not in coverage.PAIRED[f]}
    assert unpaired == {("L", 70001), ("excitation", "floor")}
    assert (min(M_SIZES["huge"]) > 2048, len(coverage.SIMPLE_MODELS)) == (True, 10)
    assert {design.name for design in default_set.extremes()} <= {design.name for design in DESIGNS}


def test_a_name_gives_the_design_and_fits_a_short_buffer():
    assert [design.name for design in DESIGNS] == default_set.SHIPPED.read_text().split()
    assert all(design.is_feasible and len(design.name) < 64 for design in DESIGNS)
    outside = Design(M=35, N=7, L=99, real=False, K_H=5, inputs=3, shifts=2, spacing=4, feed="reset")
    assert design_named(outside.name) == outside
    assert [design_named(name) for name in ("chapter7", "M8-N1", "N1-M8-L9", "M8-N1-L9-H1", "M0-N1-L9")] == [None] * 5


def test_any_design_runs_by_its_name_and_an_impossible_one_says_why():
    assert validate(only=["M10-N5-L33-H5-part-merge-i2-S2"]).counts() == {"pass": 1}
    with pytest.raises(ValueError, match="M must be a multiple of K_H"):
        validate(only=["M10-N2-L33-H3"])


def test_every_measurement_has_a_feasible_design():
    older = [case for case in vectors() if case.is_measurement] + Selection.checked(
        only=["*-real", "channels-*"]
    ).entries()
    assert all(design_of(entry).is_feasible for entry in older)
    assert design_of(vectors()["KH2-KPhi2-fewest-records"]).name == "M8-N2-L7-conj-H2-P2"


def test_patterns_for_the_earlier_names_still_skip_their_kind():
    skip = ["stream-*", "channels-*", "unexcited*", "size-*", "level-*"]
    left = [design_of(entry) for entry in Selection.checked(skip=skip).entries() if entry.name.startswith("M")]
    assert {(d.feed, d.has_channels, d.y_amplitude, size_of(d.M)) for d in left} == {("batch", False, "unit", "small")}
    assert {d.excitation for d in left} == {"gaussian", "none", "improper", "real", "repeated"}


def test_a_baseline_goes_on_guarding_cases_that_are_no_longer_among_the_default_ones(tmp_path):
    options = {"baseline": tmp_path / "digits.json", "experiment": False}
    validate(rewritten(), only=["level-low-real", "M14-N2-L9-real"], **options)
    coarser = rewritten(*before(START, "y = y * (1 + 1e-13)"))
    report = validate(coarser, skip=["[!lM]*", "linear*", "M[!1]*", "M1[!4]*"], **options)
    assert {j.case.name: j.failure.reason for j in report.judgements} == dict.fromkeys(
        ("level-low-real", "M14-N2-L9-real"), "baseline"
    )


def test_an_export_keeps_the_small_cases_and_the_extreme_sizes():
    kept = {entry.name for entry in Selection.checked(compact=True).entries()}
    left_out = [d for d in DESIGNS if d.name not in kept]
    assert sum(d.samples for d in left_out) > 4e6
    assert not [d for d in left_out if d.M <= 24 and d.N <= 4 and d.records <= 128]
    assert {d.name for d in default_set.extremes() if d.feed == "batch"} <= kept
    assert {d.name for d in DESIGNS} <= {
        entry.name for entry in Selection.checked(compact=True, vector_set=3).entries()
    }


def test_what_a_run_left_untried():
    real = [case for case in vectors() if case.name in ("real", "real-odd-M")]
    assert coverage.not_tried(real) == [
        *("complex signals", "no excitation", "no u", "K_H > 1", "K_Phi > 1", "unexcited bins", "a partial period"),
        *("streams", "channels", "shifts", "designing windows", "M > 9, N > 3, L > 12"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("vector_set", "digest"), [(2, "ba39acbb755d"), (3, "38df3946aa33")])
def test_a_vector_set_never_changes(vector_set, digest):
    """Users' baselines hold these names and fingerprints. Cases with unexcited bins pass through NumPy's FFT."""
    cases = Selection.checked(vector_set=vector_set, skip=["rank-*", "*-band*", "*-one*"]).cases()
    text = " ".join(f"{case.name} {case.fingerprint()}" for case in cases)
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == digest


def names(model, has):
    """The first default cases of a simple model that have a property."""
    levels = coverage.SIMPLE_MODELS[model]
    own = [d for d in DESIGNS if all(getattr(d, factor) in levels[factor] for factor in levels)]
    return [d.name for d in own if has(d) and d.samples < 300_000][:2]


def fails(code, only):
    with np.errstate(all="ignore"):
        return bool(only) and not validate(code, only=only, experiment=False).conforming


def slipped(condition):
    return planted(f"y = y * (1 + 1e-3 * ({condition}))")


def planted(statement):
    """In the update of the template's stream, which its `estimate` uses too."""
    line = "y, f, M = np.atleast_2d(y), self.f, self.M"
    return line, f"{line}; {statement}"


ORDINARY_BUGS = {
    "a last partial period is dropped": (
        planted("f = f * (np.arange(len(f)) < max(M, len(f) // M * M))"),
        lambda d: d.window == "partial" and d.N > 1 and d.feed == "batch",
    ),
    "a window's negative samples lose their sign": (planted("f = abs(f)"), lambda d: d.window == "signed"),
    "a constant window is skipped": (planted("f = f if np.ptp(f) else 1 + 0 * f"), lambda d: d.window == "flat"),
    "M mod 4 = 2": (slipped("M % 4 == 2"), lambda d: d.M % 4 == 2),
    "M mod 4 = 3": (slipped("M % 4 == 3"), lambda d: d.M % 4 == 3),
    "a power of two from 1024 on": (slipped("M >= 1024 and M & (M - 1) == 0"), lambda d: d.M in (1024, 2048)),
    "a count of 8 bits": (slipped("self.L + len(y) > 255"), lambda d: d.records > 255),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", coverage.SIMPLE_MODELS)
def test_ordinary_bugs_are_exposed_within_each_simple_model(model):
    missed = [bug for bug, (edit, has) in ORDINARY_BUGS.items() if not fails(rewritten(*edit), names(model, has))]
    if "no excitation" in model:
        skipped = rewritten(*before(START, "f = f if len(f) != M else np.ones(M)"))
        only = names(model, lambda d: d.N == 1 and d.window == "signed" and d.feed == "batch")
        missed += [] if fails(skipped, only) else ["the window is skipped when N = 1"]
    assert missed == []


def test_a_rank_threshold_without_its_floor_fails_and_plain_sums_with_it_pass():
    only = ["M8-N1-L11-real-floor", "M7-N1-L5-real-floor-dc"]
    plain_sums = rewritten("centred @ herm(centred))", "rows @ herm(rows) - len(y) * mean @ herm(mean))")
    assert [fails(code, only) for code in (plain_sums, rewritten("2.0**-72", "0"))] == [False, True]


def test_a_rank_threshold_without_its_floor_meets_no_default_or_fresh_case_that_needs_it():
    """The adapters that 0.1.0 shipped are of that kind."""
    selection = Selection.checked(fuzz=70, seed=1)
    assert "floor" not in {getattr(entry, "excitation", "") for entry in selection.entries()}


def remembering(forgets_on):
    """The template's streams, with a result that is kept until one of these methods is called."""
    code = rewritten(*planted("pass"))
    open_stream = code.open_stream

    class Stream:
        def __init__(self, **model):
            self.inner, self.kept = open_stream(**model), None

        def call(self, method, *arguments):
            self.kept = None if method in forgets_on else self.kept
            getattr(self.inner, method)(*arguments)

        def update(self, v, y):
            self.call("update", v, y)

        def merge(self, other):
            self.call("merge", other.inner)

        def result(self):
            self.kept = self.kept or self.inner.result()
            return self.kept

    code.open_stream = Stream
    return code


@pytest.mark.slow
@pytest.mark.parametrize("model", coverage.SIMPLE_MODELS)
def test_a_result_that_outlives_an_update_or_a_merge_fails(model):
    only = names(model, lambda d: d.feed == "updates" and d.L != "fewest")
    only += names(model, lambda d: d.feed == "merge" and d.L != "fewest")
    outcomes = [fails(remembering(methods), only) for methods in (["update", "merge"], ["update"], ["merge"])]
    assert outcomes == [False, True, True]
