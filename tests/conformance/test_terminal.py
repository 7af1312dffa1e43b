"""The report that a person reads, and the options that shape a run."""

import sys

import numpy as np
import pytest

from rkm_ref.conformance import validate
from rkm_ref.conformance.cases.vectors import SHIPPED
from tests.conformance.answers import oracle, rewritten, rkm, said
from validation.seeded import PLAIN

CASES = ["chapter7*", "real*", "spectrum*", "KH*", "noise-200dB"]


def wrong_in_many_ways(name, arrays):
    if name.startswith("spectrum"):
        raise RuntimeError(f"{name} " + "very long " * 200 + "\n" * 50)
    quantity = list(arrays)[len(name) % 7]
    return arrays | {quantity: 1.5 * arrays[quantity], "x" * 100 + name: 1}


def declining(name, arrays):
    if not name.startswith(("real", "noise")):
        raise NotImplementedError(f"{name} is not " + "really " * 30)
    return {"Phi": arrays["Phi"] * (1 + (name == "noise-200dB")), "h": 0}


@pytest.mark.parametrize(("change", "verdict"), [(wrong_in_many_ways, "NOT "), (declining, "CONFORMING in what it")])
def test_a_report_fits_the_screen_and_ends_with_the_verdict(change, verdict):
    lines = str(validate(oracle(change), only=CASES, vector_set=1)).splitlines()
    assert (len(lines) <= 30, max(map(len, lines)) <= 80, lines[-1].startswith(verdict)) == (True, True, True)


def test_a_warning_says_what_to_do():
    assert "subtract the means and the fit" in said(validate(oracle(declining), only=CASES, vector_set=1))


@pytest.mark.slow
def test_the_table_counts_the_cases_in_which_a_quantity_is_wrong(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(PLAIN.read_text("utf-8").replace("(M * d)", "(M * d + M % 2)"), "utf-8")
    text = rkm(capsys, tmp_path / "mine.py", "--vectors", SHIPPED, "--case", "real*", "-v")[1]
    rows = {line.split()[0]: line.split()[-2:] for line in text.splitlines()[:12] if line}
    assert (rows["quantity"], rows["H"], rows["Phi"]) == (["right", "wrong"], ["8", "0"], ["7", "1"])
    assert ("hunts" in text, text.splitlines()[-1]) == (False, "NOT CONFORMING: 7 passed, 1 failed, 0 not covered")


def test_without_a_cause_the_steps_that_would_find_it_are_suggested():
    noise = np.random.default_rng(0).normal(size=(8, 1))
    for name, words in (("H", "V, Y_f, Akku_VQ"), ("Phi", "values Akku_YQ and C_YQ"), ("H_var", "rkm explain 3.44.a")):
        wrong = oracle(lambda _, arrays, name=name: arrays | {name: arrays[name] + noise})
        assert words in said(validate(wrong, only=["chapter7"]))


def test_fail_fast_stops_and_leaves_a_baseline_in_peace(tmp_path):
    options = {"only": ["chapter7*"], "vector_set": 1, "baseline": tmp_path / "digits.json"}
    assert validate(oracle(), fail_fast=True, **options).counts() == {"pass": 8}
    report = validate(oracle(lambda _, arrays: arrays | {"H": -arrays["H"]}), fail_fast=True, **options)
    assert (report.counts(), "--fail-fast stopped" in said(report)) == ({"fail": 1, "not covered": 7}, True)


@pytest.mark.parametrize("case", ["M4-N2-L9-merge-o2-S2", "window-N2", "M4-N2-L9"])
def test_any_failure_is_saved_with_its_steps(tmp_path, case):
    broken = rewritten()
    broken.estimate = broken.window = broken.open_stream_channels = lambda **_: 1 / 0
    assert validate(broken, only=[case], failure_dir=tmp_path / "new").saved == str(tmp_path / "new" / case)
    saved = {path.stem for path in (tmp_path / "new" / case / "expected").iterdir()}
    assert saved >= ({"window"} if "window" in case else {"V", "Y_f", "H", "Phi_var"})


def test_a_folder_of_the_users_is_not_written_into(tmp_path):
    (tmp_path / "chapter7").mkdir()
    (tmp_path / "chapter7" / "README.txt").write_text("mine")
    wrong = oracle(lambda _, arrays: {"H": -arrays["H"]})
    report = validate(wrong, only=["chapter7"], failure_dir=tmp_path)
    assert (report.saved, [path.name for path in (tmp_path / "chapter7").iterdir()]) == ("", ["README.txt"])
    assert "not saved" in said(report)
    with pytest.raises(ValueError, match="not a folder"):
        validate(wrong, only=["chapter7"], failure_dir=tmp_path / "chapter7" / "README.txt" / "x")


def test_progress_goes_to_a_terminal_alone_and_no_cache_keeps_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("RKM_CACHE_DIR", str(tmp_path))
    assert "Judging" not in rkm(capsys, "--case", "M4-N2-L9", "--no-cache")[1]
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "1 of 1 cases" in rkm(capsys, "--case", "M4-N2-L9")[1]
    assert list(tmp_path.iterdir())


def test_a_bare_argument_that_is_no_code_points_to_the_right_option(tmp_path, capsys):
    (tmp_path / "jobs.txt").touch()
    for arguments, words in (
        ([tmp_path], "--judge"),
        ([tmp_path / "jobs.txt"], "--command"),
        (["a.py", "--python", "b"], "leave out"),
    ):
        status, text = rkm(capsys, *arguments)
        assert (status, words in text) == (2, True)
