"""The kind "channels", and the cases for the rank rule."""

from types import SimpleNamespace

import numpy as np
import pytest

from rkm_ref import reference
from rkm_ref.conformance import Setup, export, validate
from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.answers import completed
from rkm_ref.conformance.running import protocol
from rkm_ref.conformance.selection import Selection
from tests.conformance.answers import rewritten
from validation.seeded import PLAIN

SMALL = {"only": ["channels-*"], "skip": ["*M512"]}


def template(old="import math", new="import math"):
    text, names = PLAIN.with_name("rkm_channels.py").read_text(encoding="utf-8"), {}
    assert text.count(old) == 1
    exec(text.replace(old, new), names)
    return SimpleNamespace(**{name: names[name] for name in ("estimate_channels", "open_stream_channels")})


@pytest.mark.parametrize("case", Selection.checked(**SMALL).cases(), ids=lambda case: case.name)
def test_the_expected_values_are_those_of_the_literal_reference(case):
    literal = reference.estimate(case.inputs.get("v"), case.inputs["y"], case.model, case.inputs["f"], digits=None)
    for name, array in literal.flat().items():
        assert accuracy.errors(completed(case), name, array).max() < 1e-9, name


@pytest.mark.slow
def test_the_fast_path_and_the_template_conform():
    ours = validate(only=["channels-*"])
    assert (ours.conforming, [j.left_out for j in ours.judgements if j.left_out]) == (True, []), str(ours)
    theirs = validate(template(), only=["channels-*"], strict=True)
    assert theirs.counts() == {"pass": 9, "not covered": 1}, str(theirs)
    single = template("np.fft.fft(v).T, X.mean(axis=0)", "np.fft.fft(v.astype('c8')).T.astype('c16'), X.mean(axis=0)")
    assert validate(single, profile="float32", skip=["*same*", "*real", "*M512"], only=["channels-*"]).conforming


@pytest.mark.parametrize(
    ("old", "new", "quantity"),
    [
        (".max(axis=0))[:, None]", ".max()) * np.ones((inputs, 1))", "H"),
        ("s * spacing * M", "s * M", "H"),
        ("N[first], N[second].conj()", "N[second].conj(), N[first]", "Phi"),
        ("(shifts - 1) * n)", "shifts * n)", "Phi"),
        ('C + unaveraged["Phi"]', "C", "u_var"),
        ("N[:, :1] - (A / B)", "N[:, :1] + (A / B)", "ratio_var"),
        ("abs(X0) ** 2, axis=3).mean(axis=0)", "abs(Y0) ** 2, axis=2)", "coherence"),
    ],
)
def test_seeded_faults_are_caught(old, new, quantity):
    with np.errstate(all="ignore"):
        assert validate(template(old, new), **SMALL).failure_groups()[0][0].failure.quantity == quantity


def test_a_stream_with_channels_and_shifts_must_merge_and_reset_all_that_it_keeps():
    only = ["M4-N2-L12-part-merge-i2-o3-S3-D2", "M4-N1-L9-real-reset-o2", "M5-N2-L9-upd-S3"]
    assert validate(template(), only=only).counts() == validate(only=only).counts() == {"pass": 3}
    for old, new in (
        ("self.y += other.y", "self.y += [0 * y for y in other.y]"),
        ("lengths[1]).copy()", "lengths[1])"),
    ):
        with np.errstate(all="ignore"):
            assert not validate(template(old, new), only=only[:1]).conforming


def test_the_text_protocol_has_a_job_for_such_a_stream():
    (case,) = Selection.checked(only=["M4-N2-L12-merge-i2-o3-S3-D2"]).cases()
    assert protocol.job_line(case).endswith(
        f" stream_channels 12 4 8 1 1 0 1 1 0 2 3 3 2 {len(case.inputs['steps'])} 5"
    )


def test_the_text_protocol_runs_the_later_axes_together(tmp_path):
    export(tmp_path, only=["channels-2x3-real"])
    header, _, job = (tmp_path / "jobs.txt").read_text().splitlines()
    assert job == "channels-2x3-real channels 14 8 16 1 1 0 1 1 1 2 3 1 1"
    v, y, f = (np.loadtxt(tmp_path / "inputs" / f"channels-2x3-real.{x}.txt").view(complex) for x in "vyf")
    answers = {"echo": {"echo": protocol.ECHO.inputs["x"]}}
    answers["channels-2x3-real"] = template().estimate_channels(v, y, f[:, 0], 8, 1, 1, False, True, 2, 3, 1, 1)
    lines = [header]
    for case, arrays in answers.items():
        blocks = (f"array {name} {len(x)} {x.shape[1]}\n{protocol.matrix_text(x)}" for name, x in arrays.items())
        lines += [f"case {case}", *blocks, "status ok"]
    (tmp_path / "results.txt").write_text("\n".join(lines))
    assert validate(folder=tmp_path, strict=True).counts() == {"pass": 2}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("RANK_TOL = 1e-12", "RANK_TOL = 1e-10"),
        ("RANK_TOL = 1e-12", "RANK_TOL = 1e-14"),
        ("self.covariance[:, 0, 0]", "self.covariance[: s.M // 2 + 1, 0, 0]"),
        ("axis=2) > 1e-3", "axis=2) ** 2 > 0.5"),
    ],
)
def test_another_rank_rule_fails(old, new):
    assert [validate(code, only=["rank-*"]).conforming for code in (rewritten(), rewritten(old, new))] == [True, False]


def test_a_set_up_with_unexcited_bins_needs_the_floor_under_the_threshold():
    options = {"setup": Setup(M=8, N=2, L=12, unexcited=True), "only": ["*-rank-*"]}
    verdicts = [validate(code, **options).conforming for code in (None, rewritten(), rewritten("2.0**-72", "0"))]
    assert verdicts == [True, True, False]
