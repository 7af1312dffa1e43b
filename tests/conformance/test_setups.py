from itertools import combinations, product

import numpy as np
import pytest

from rkm_ref.conformance import Setup, validate
from rkm_ref.conformance.cases.designs import design_of
from rkm_ref.conformance.selection import Selection
from tests.conformance.answers import debugging_words, rewritten, rkm, said
from validation.seeded import PLAIN, START, before, finally_

EXACT = {"M": 32, "N": 2, "L": 9, "real": True}


def measurements(**declared):
    return [entry for entry in Selection.checked(setup=Setup(**declared)).entries() if "window" not in entry.name]


def test_what_is_declared_is_kept_and_what_is_open_is_varied():
    recipes = measurements(M=[64, 96], N=3, conjugate=True)
    assert {(r.M, r.N, r.real, r.conjugate, r.K_H, r.disturbance) for r in recipes} == {
        (M, 3, False, True, 1, True) for M in (64, 96)
    }
    assert (min(r.L for r in recipes), max(r.L for r in recipes) > 8000) == (5, True)
    assert {(-40, -40), (40, 40), (-40, 40)} <= {r.levels for r in recipes}
    recipes = measurements(L=20, K_H=3)
    assert {(r.L, r.M % 3) for r in recipes} == {(20, 0)}
    assert ({r.real for r in recipes}, max(r.M for r in recipes), max(r.N for r in recipes)) == (
        {True, False},
        8193,
        16,
    )


@pytest.mark.slow
def test_strict_means_all_of_the_set_up_and_no_more():
    firmware = rewritten(*before(START, "assert y.shape == (9, 64) and np.isrealobj(y)"), "def window(", "def unused(")
    report = validate(firmware, setup=Setup(**EXACT), strict=True, fuzz=3, seed=1)
    assert str(report).count("CONFORMING: ") == 1, str(report)
    declining = rewritten(*before(START, "if abs(y).max() > 1e9: raise NotImplementedError"))
    assert [validate(declining, setup=Setup(**EXACT), strict=s).conforming for s in (False, True)] == [True, False]


def test_a_set_up_has_the_pairs_of_what_it_leaves_open_and_a_dear_one_few_certificates():
    designs = [design_of(r) for r in measurements(M=[12, 64], N=2, L=[20, 30], outputs=[1, 2])]
    for first, second in combinations(("M", "records", "real", "outputs", "y_amplitude", "offset", "feed"), 2):
        levels = [{getattr(d, name) for d in designs} for name in (first, second)]
        assert {(getattr(d, first), getattr(d, second)) for d in designs} == set(product(*levels))
        assert min(map(len, levels)) > 1
    assert len({r.seed for r in measurements(M=48000, N=1, L=5, real=True)}) == 2


@pytest.mark.slow
def test_declared_channels_must_be_answered_in_a_strict_run():
    options = {"setup": Setup(M=4, N=2, L=12, real=True, inputs=2, shifts=2), "strict": True, "fuzz": 2, "seed": 1}
    assert validate(PLAIN.with_name("rkm_channels.py"), **options).conforming
    assert validate(rewritten(), **options, experiment=False).counts()["fail"] > 0


def test_the_cases_that_a_set_up_had_in_vector_set_2_are_kept_for_baselines():
    names = ("setup-real-low", "setup-real-stream-merge", "setup-real-M32-N2-L9-merged")
    cases = Selection.checked(setup=Setup(**EXACT), guarded=names).cases()
    assert sorted(case.fingerprint() for case in cases if case.name in names) == [
        "03de644804e6",
        "54e7eabb974d",
        "c5080fe83449",
    ]


def test_an_error_at_a_declared_size_fails():
    assert not validate(rewritten(*before(START, "assert len(y) < 9")), setup=Setup(**EXACT)).conforming


@pytest.mark.slow
def test_a_file_with_a_window_beside_it_and_the_command_that_reruns_it(tmp_path, capsys):
    ramp = np.arange(16) / 16
    np.savetxt(tmp_path / "my window.txt", np.r_[ramp, 1 - ramp])
    text = 'M = 16\nL = [8, 11]\nreal = true\nK-Phi = 1\nwindow = "my window.txt"\n'
    (tmp_path / "setup.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    cases = Selection.checked(setup=tmp_path / "setup.toml").cases()
    assert all(np.array_equal(case.inputs["f"][:16], ramp) for case in cases)
    wrong = PLAIN.read_text(encoding="utf-8").replace(*finally_("out['Phi'] *= 1 + (len(y) == 11)"))
    (tmp_path / "wrong.py").write_text(wrong, encoding="utf-8")
    status, text = rkm(capsys, "--python", tmp_path / "wrong.py", "--setup", tmp_path / "setup.toml")
    assert (status, "Fails when the number of records in one call = 11 " in said(text)) == (1, True)
    status, text = rkm(capsys, *debugging_words(text)[:-2])
    assert (status, "0 passed, 1 failed" in text) == (1, True)


def test_the_smallest_V_breve_accepts_the_H1_estimator_and_nothing_else():
    def h1(v, y, f, M, **_):
        V, Y = np.fft.fft(v - v.mean(axis=0)), np.fft.fft((y - y.mean(axis=0)) * f)[:, :: len(f) // M]
        H = np.sum(Y * V.conj(), axis=0) / np.sum(abs(V) ** 2, axis=0)
        return {"H": H, "Phi": np.sum(abs(Y - H * V) ** 2, axis=0) / (M * (len(y) - 2))}

    cases = ["linear", "linear-improper", "size-linear-M45-*"]
    assert validate(h1, only=cases, V_breve="smallest").conforming
    assert validate(h1, setup=Setup(M=8, N=2, L=4, real=False, V_breve="smallest")).conforming
    assert "Declare that with --V-breve smallest" in said(validate(h1, only=cases))
    assert "leave out --V-breve smallest" in said(validate(rewritten(), only=cases, V_breve="smallest"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--M 4.5", "M must be a whole number, got 4.5"),
        ("--M 64,big", "got '64,big'"),
        ("--M 10 --K-H 3", "multiple of K_S"),
        ("--L 3", "L must be at least"),
        ("--real --conjugate", "allows no measurement"),
        ("--M 1e6", "too large"),
        ("--M 8192 --N 16 --L 10000", "past the limit"),
        ("--M 16 --vector-set 1", "only one of"),
        ("--vector-set 4", "must be 1, 2 or 3"),
        ("--window w.txt", "exactly one with --M"),
        ("--window w.txt --M 4 --N 3", "not N·M"),
        ("--window w.txt --M 4", "breaks (I-2.27)"),
        ("--setup bad.toml", "'periods' is no key"),
        ("--setup deep.toml", "nested"),
        ("--spacing 2", "a spacing needs shifts"),
        ("--V-breve tiny", "symmetric or smallest"),
        ("--V-breve smallest", "our fast path"),
        ("--tolerance 2", "between 0 and 1"),
    ],
)
def test_a_bad_set_up_is_refused(arguments, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("w.txt", np.ones(8))
    (tmp_path / "bad.toml").write_text("periods = 4")
    (tmp_path / "deep.toml").write_text("M = " + "[" * 5000 + "]" * 5000)
    status, text = rkm(capsys, *arguments.split())
    assert (status, words in text) == (2, True), text
