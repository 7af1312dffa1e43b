"""The search for a fault's condition: first against bare predicates, then against programs."""

import math
import subprocess
import zlib
from types import SimpleNamespace

import numpy as np
import pytest

from rkm_ref.conformance import Setup, validate
from rkm_ref.conformance.cases.factors import design_named
from rkm_ref.conformance.selection import Selection
from rkm_ref.conformance.tracing import trials
from rkm_ref.conformance.tracing.experiment import FaultExperiment
from rkm_ref.conformance.tracing.faults import sentence_of
from rkm_ref.conformance.tracing.spaces import Measurements
from tests.conformance.answers import debugging_words, rewritten, rkm, said
from validation import peers
from validation.seeded import DIVISOR, PLAIN
from validation.seeded_conditions import FAULTS, in_result


class Designs(Measurements):
    def case(self, point):
        return point


class Predicate:
    """In place of a program and its judge: `fails` says of a design True, False, or None if it is declined."""

    quantity = "H"

    def __init__(self, fails):
        self.shown_by, self.budget = fails, trials.BUDGET

    @property
    def is_spent(self):
        return self.budget <= 0

    def judged(self, designs):
        return {design.name: design for design in designs}


def traced(fails, seed, **options):
    program = Predicate(fails)
    experiment = FaultExperiment(Designs(Selection.checked(**options), quick=True), program, program)
    conditions = experiment.conditions([design_named(seed)])
    return SimpleNamespace(
        text=" | ".join(sentence_of(experiment, condition) for condition in conditions),
        smallest=experiment.smallest(conditions[0]).name,
        tried=experiment.tried,
        left=program.budget,
    )


def test_a_condition_names_the_factors_that_matter_and_no_others():
    found = traced(lambda d: d.K_Phi >= 3 and not d.disturbance, "M12-N3-L41-nou-conj-H2-P4-merge")
    assert found.text == "the noise's period K_Phi ≥ 3, and the model has no disturbance u (disturbance=False)"
    assert found.smallest == "M3-N1-L2-real-nov-nou-P3"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fails", "seed", "text"),
    [
        (lambda d: d.M % 2 == 1, "M45-N2-L9", "the period M is odd"),
        (lambda d: d.M % 4 != 0, "M45-N2-L9", "the period M is not a multiple of 4"),
        (lambda d: d.M.bit_count() > 1, "M45-N2-L9", "the period M is not a power of two"),
        (lambda d: d.M % 9 == 0, "M45-N2-L9", "the period M is a multiple of 9"),
        (lambda d: d.M > 37, "M45-N2-L9", "the period M ≥ 38"),
        (lambda d: d.M == 45, "M45-N2-L9", "the period M = 45"),
        (lambda d: d.M in (7, 10, 23), "M7-N2-L9", "the period M = 7, 10 or 23"),
        (lambda d: d.M > 46341 and d.M.bit_count() > 1, "M48000-N1-L5", "M ≥ 46342 and is not a power of two"),
        (lambda d: d.records > 64 and d.records % 64 > 0, "M8-N2-L331", "L ≥ 65 and is not a multiple of 64"),
        (lambda d: d.records == d.fewest_records, "M8-N2-L5", "beyond the fewest that the model allows = 0"),
        (lambda d: math.gcd(d.K_H, d.K_Phi) > 1, "M8-N2-L19-H4-P2", "K_H and K_Phi have a common factor"),
        (lambda d: d.feed == "merge" and d.shifts > 1, "M8-N2-L9-merge-S3", "shifts ≥ 2, and streams are merged"),
        (lambda d: d.K_Phi != d.K_H and d.excitation != "none", "M8-N1-L9-H2", "K_Phi, and there is an excitation"),
        (lambda d: True, "M8-N2-L9", "H is computed, whichever factor is changed"),
    ],
)
def test_candidates_are_told_apart_within_the_budget(fails, seed, text):
    found = traced(fails, seed)
    assert (found.text.endswith(text), found.text.count(", and "), "|" in found.text) == (
        True,
        text.count(", and "),
        False,
    )
    assert found.left >= 0


def test_values_that_cannot_be_told_apart_are_only_listed_and_the_set_up_is_kept():
    found = traced(lambda d: d.M != 64, "M100-N2-L9-real", setup=Setup(M=[64, 100, 200, 300], N=2, L=9, real=True))
    assert found.text in (
        "the period M = 100, 200 or 300",
        "the period M ≥ 100 (64 passed, and nothing between was run)",
    )
    assert {(d.N, d.records, d.real, d.K_Phi) for d in found.tried} == {(2, 9, True, 1)}


@pytest.mark.slow
def test_a_threshold_is_not_invented_where_the_program_declines():
    found = traced(lambda d: d.M >= 48 if d.M.bit_count() == 1 else None, "M256-N2-L9")
    assert found.text == "the period M ≥ 64 (32 passed, and nothing between was run)"


@pytest.mark.slow
def test_failures_at_random_get_no_condition_that_passing_runs_contradict():
    text = traced(lambda d: d.name == "M8-N2-L9" or zlib.crc32(d.name.encode()) % 3 == 0, "M8-N2-L9").text
    assert "no simple condition" in text or "that meet this passed" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seed"),
    [
        ("a loop unrolled by 4", "real-odd-M"),
        ("the window skipped for one period", "M8-N1-L9-nov-neg"),
        ("a partial period dropped", "M12-N3-L14-part"),
        ("an exception at odd M", "real-odd-M"),
        ("the window design ignores A1", "window-A1"),
        ("the spacing ignored", "M6-N2-L14-P2-S3-D2"),
    ],
)
def test_seeded_faults_get_their_condition(name, seed):
    planted = next(fault for fault in FAULTS if fault.name == name)
    report = planted.report(only=[seed], experiment=True)
    assert planted.is_found_in(report), str(report)


@pytest.mark.slow
def test_the_cause_of_most_failures_leads_and_another_fault_gets_its_own_condition():
    two = rewritten(*in_result("out['Psi'] *= -1; out['Phi'] *= 1 + 0.37 * (self.M % 2)"))
    report = validate(two, only=["real", "real-odd-M", "linear", "chapter7", "spectrum"], experiment=True)
    found = [(fault.example.failure.quantity, len(fault.cases), fault.cause.code) for fault in report.faults()]
    assert found == [("Psi", 4, "negated"), ("Phi", 1, "constant-factor")]
    assert "Also Phi is wrong in 1 case, when the period M is odd" in said(report)


@pytest.mark.slow
def test_the_example_is_saved_and_its_command_shows_it_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wrong = "(M * (d - (K_Phi >= 3 and not r.s.disturbance)))"
    (tmp_path / "my rkm.py").write_text(PLAIN.read_text(encoding="utf-8").replace(DIVISOR, wrong), encoding="utf-8")
    status, text = rkm(capsys, "my rkm.py", "--case", "M12-N2-L19-nou-P4", "--case", "real")
    assert (status, "Cause the sum is divided by 1 less than the degrees of freedom" in said(text)) == (1, True)
    status, text = rkm(capsys, *debugging_words(text))
    assert (status, text.splitlines()[-1]) == (1, "NOT CONFORMING: 0 passed, 1 failed, 0 not covered")
    (folder,) = (tmp_path / "failing").iterdir()
    right, got = (np.loadtxt(folder / part / "Phi.txt") for part in ("expected", "returned"))
    assert (folder.name.startswith("M3-N1-L2-"), np.allclose(got, 2 * right)) == (True, True)


@pytest.mark.slow
def test_a_crash_of_a_program_that_never_flushes_is_traced(tmp_path):
    if reason := peers.missing("C"):
        pytest.skip(reason)
    source = (peers.TEMPLATES / "c" / "rkm_adapter.c").read_text(encoding="utf-8").replace("fflush(results);", "")
    (tmp_path / "a.c").write_text(
        source.replace("    Stream s = {M,", "    if (M % 4 == 3) abort();\n    Stream s = {M,")
    )
    subprocess.run(["cc", "-o", tmp_path / "a", tmp_path / "a.c", "-lm"], check=True)
    report = validate(command=str(tmp_path / "a"), only=["chapter7*"], vector_set=1)
    assert (report.onset, report.faults()[0].example.case.model.M) == ("Fails when the period M mod 4 = 3.", 3)


@pytest.mark.slow
def test_a_few_failures_beside_many_get_no_condition_that_only_lists_their_values():
    code = rewritten(
        *in_result("out['Phi'] *= 1 + (self.M % 2 == 0); out['H'] = out.get('H', 0) * (1 + (self.M == 7))")
    )
    only = [f"M{M}-N1-L9-real" for M in (4, 5, 6, 7, 8, 9, 10, 12)]
    faults = validate(code, only=only, experiment=True).faults()
    assert [(len(fault.cases), fault.condition) for fault in faults] == [(5, "the period M is even"), (1, "")]
