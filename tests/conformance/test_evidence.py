"""A quick cut of validation/peers.py and validation/faults.py, which CI runs in full, and the fuzzer."""

from dataclasses import replace

import pytest

from rkm_ref.conformance import load_vectors, validate
from rkm_ref.conformance.selection import Selection
from tests.conformance.answers import oracle
from validation import faults, peers, seeded_conditions, seeded_large
from validation.kit_mutants.mutants import c_mutants, python_mutants
from validation.seeded import FAULTS, VARIANTS, fault, finally_

FEW = ["chapter7", "real-odd-M", "spectrum", "KH3-KPhi3-odd-M", "unexcited-side-line", "window-complex-zeros"]


@pytest.mark.parametrize("peer", peers.NEEDS)
@pytest.mark.slow
def test_peers_conform(peer, tmp_path):
    if reason := peers.missing(peer):
        pytest.skip(reason)
    report = peers.check(
        peer, tmp_path, only=[*FEW, "stream-*-chapter7-M16", "size-*-M243-*", "M4-N2-L12-merge-i2-o3-S3-D2"]
    )
    assert report.conforming, str(report)


def test_the_plain_sums_are_right_but_not_accurate(tmp_path):
    if reason := peers.missing("C"):
        pytest.skip(reason)
    assert not peers.check("C", tmp_path, only=["noise-200dB"], min_digits=1).conforming
    single = validate(command=peers.compiled(tmp_path, "-DSINGLE"), only=["chapter7"])
    assert single.failure_groups()[0][0].failure.cause.code == "lossy-io"


def test_every_rewrite_still_applies_to_the_template():
    assert len({rewrite.source() for rewrite in FAULTS + VARIANTS}) == len(FAULTS + VARIANTS)
    assert all(rewrite.source() for rewrite in seeded_large.FAULTS + seeded_large.STYLES)
    assert all(planted.module() for planted in seeded_conditions.FAULTS)


def test_each_template_has_mutants_of_every_kind():
    for make, file in ((python_mutants, "python/rkm_adapter.py"), (c_mutants, "c/rkm_adapter.c")):
        mutants = list(make((peers.TEMPLATES / file).read_text(encoding="utf-8")))
        assert {m.kind for m in mutants} == {"operator", "constant", "loop bound", "integer width", "float width"}
        assert all(m.text() != m.source for m in mutants)


@pytest.mark.parametrize("rewrite", [f for f in FAULTS if f.cause.startswith("misprint")], ids=lambda f: f.name)
def test_misprints_are_caught_and_named(rewrite):
    cases = ["chapter7", "linear-no-disturbance", "real", "KH3", "continuous-N5"]
    trial = faults.trial(rewrite, cases)
    assert trial.margin >= faults.LEAST_MARGIN
    assert trial.diagnosed


@pytest.mark.slow
def test_the_fast_path_passes_fresh_cases_which_a_seed_fixes():
    assert validate(only=["fuzz-*"], fuzz=7, seed=4).counts() == {"pass": 7}
    first, again, other = (Selection.checked(fuzz=2, seed=seed).drawn(2) for seed in (3, 3, 4))
    assert first == again != replace(other, name=first.name)


@pytest.mark.slow
def test_fuzzing_exposes_answers_that_were_looked_up(tmp_path):
    options = {"only": ["chapter7*", "fuzz-*"], "fuzz": 1, "seed": 0, "vector_set": 1, "failure_dir": tmp_path}
    assert validate(oracle(), **options).counts() == {"pass": 8, "fail": 1}


@pytest.mark.slow
def test_a_failure_is_shrunk_to_the_smallest_case_that_shows_it(tmp_path):
    broken = fault("", "", "", *finally_("out['Phi'] *= 1 + 0.137 * (M >= 5 and len(y) >= 6)")).module()
    report = validate(broken, only=["fuzz-*"], fuzz=2, seed=2, vector_set=1, failure_dir=tmp_path / "found")
    (path,) = (tmp_path / "found").glob("rkm-fuzz-2-*.npz")
    (case,) = load_vectors(path)
    assert str(path) in "".join(str(report).split())
    assert (case.model.M, case.model.K_S, case.L, case.F) == (5, 1, 6, 5)
    assert case.digits >= 30
    assert not validate(broken, vectors=path).conforming
    assert validate(vectors=path).conforming
