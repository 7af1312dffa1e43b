import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

from rkm_ref.conformance import validate
from tests.conformance.answers import SAMPLES, oracle, rkm, said

CASES = ["chapter7", "real", "spectrum", "KH2", "noise-100dB"]


def mixed(name, arrays):
    if name == "real":
        raise NotImplementedError("later")
    if name == "spectrum":
        raise RuntimeError('<b> & "\x00\x1b \udc80')
    return arrays | {"H": arrays["H"] * np.nan} if name == "KH2" else arrays


def losing(digits):
    return oracle(lambda name, arrays: {"Phi": arrays["Phi"] * (1 + 10.0**-digits * (name == "noise-100dB"))})


def test_json_is_strict_and_has_the_fields_of_format_1():
    document = json.loads(validate(oracle(mixed), only=CASES).to_json(), parse_constant=pytest.fail)
    cases = {case["name"]: case for case in document["cases"]}
    assert [cases[name]["status"] for name in CASES] == ["ok", "unsupported", "error", "ok", "ok"]
    assert (document["conforming"], cases["KH2"]["failure"]["equation"]) == (False, "(3.8)")
    sample = json.loads((SAMPLES / "report-v1.json").read_text())
    old, new = sample["cases"][0], cases["KH2"]
    for before, now in (
        (sample, document),
        (sample["quantities"][0], document["quantities"][0]),
        (old, new),
        (old["failure"], new["failure"]),
        (old["scores"]["H"], new["scores"]["H"]),
    ):
        assert before.keys() <= now.keys()


def test_junit_survives_any_message():
    suite = ElementTree.fromstring(validate(oracle(mixed), only=CASES).to_junit().encode())[0]
    assert [suite.get(count) for count in ("tests", "failures", "errors", "skipped")] == ["5", "1", "1", "1"]
    assert '<b> & "\\x00' in suite.find("*/error").get("message")


def test_junit_fails_when_no_case_was_run():
    assert 'errors="1"' in validate(oracle(lambda *_: {}), only=CASES).to_junit()


def test_the_command_writes_both_reports(tmp_path, capsys):
    files = ["--json", tmp_path / "r.json", "--junit", tmp_path / "r.xml"]
    assert rkm(capsys, "--case", "noise-200dB", "--min-digits", 12, *files)[0] == 1
    assert json.loads((tmp_path / "r.json").read_text())["cases"][0]["failure"]["reason"] == "digits"
    assert ElementTree.parse(tmp_path / "r.xml").find("*/*/failure") is not None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--case", "chapter8"], "Did you mean chapter7?"),
        (["--profile", "float16"], "float64 or float32"),
        (["--python", "a.py", "--command", "b"], "only one of"),
        (["--python", "missing.py"], "no such file"),
        (["--json", "no/such/folder.json"], "does not exist"),
        (["--json", "same.json", "--baseline", "same.json"], "the same file"),
        (["--min-digits", "nan"], "from 0 to 16"),
        (["--timeout", "0"], "timeout"),
        (["--fuzz", "-1"], "at least 0"),
        (["--fuzz", "1000000"], "past the limit"),
        (["--seed", "1"], "--fuzz"),
        (["--update-baseline"], "needs --baseline"),
        (["--export", "jobs", "--strict"], "only writes the cases"),
    ],
)
def test_bad_options_are_status_2(arguments, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    status, text = rkm(capsys, *arguments)
    assert (status, words in text, list(tmp_path.iterdir())) == (2, True, [])


def test_the_list_says_what_each_case_hunts_and_float32_drops_what_it_cannot_hold(capsys):
    assert "cancellation in step 35" in rkm(capsys, "--list")[1]
    text = rkm(capsys, "--list", "--profile", "float32")[1]
    assert ("many-records" in text, "noise-200dB" in text) == (True, False)


def test_a_baseline_fails_only_on_a_loss_beyond_the_margin(tmp_path):
    path = tmp_path / "digits.json"
    assert "nothing was compared" in said(validate(losing(8.05), only=CASES, baseline=path))
    stored = path.read_bytes()
    assert json.loads(stored)["cases"]["noise-100dB"]["digits"] == {"Phi": 8.0}
    verdicts = [validate(losing(d), only=CASES, baseline=path).conforming for d in (12, 7.05, 6.95)]
    assert verdicts == [True, True, False]
    assert "Phi has 6.0 correct digits; the baseline has 8.0" in said(validate(losing(6), only=CASES, baseline=path))
    assert validate(losing(6.05), only=CASES, baseline=path, margin=2).conforming
    assert path.read_bytes() == stored


def test_a_variance_is_not_held_to_digits_that_were_luck(tmp_path):
    def with_error_in_u_var(error):
        errors = {"Phi": 1e-6, "u_var": error}
        return oracle(lambda _, arrays: {name: arrays[name] * (1 + errors[name]) for name in errors})

    options = {"only": ["noise-200dB"], "baseline": tmp_path / "digits.json"}
    verdicts = [validate(with_error_in_u_var(error), **options).conforming for error in (1e-10, 1e-6, 1e-4)]
    assert verdicts == [True, True, False]


def test_a_baseline_notices_what_is_no_longer_offered(tmp_path):
    path = tmp_path / "digits.json"
    validate(oracle(), only=CASES, baseline=path)
    assert "H is no longer offered" in said(validate(losing(16), only=CASES, baseline=path))


def test_updating_keeps_other_cases_and_a_failing_run_stores_nothing(tmp_path):
    path = tmp_path / "digits.json"
    validate(oracle(mixed), only=CASES, baseline=path)
    assert not path.exists()
    validate(losing(9), only=CASES, baseline=path)
    validate(losing(3.05), only=["noise-100dB"], baseline=path, update_baseline=True)
    cases = json.loads(path.read_text())["cases"]
    assert (set(cases), cases["noise-100dB"]["digits"]) == (set(CASES), {"Phi": 3.0})
    with pytest.raises(ValueError, match="none of the cases"):
        validate(losing(9), only=["linear"], baseline=path)


def test_a_baseline_of_format_1_still_guards(tmp_path):
    path = shutil.copy(SAMPLES / "baseline-v1.json", tmp_path)
    assert [validate(losing(d), only=CASES, baseline=path).conforming for d in (9, 5)] == [True, False]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("}}\n", "", "damaged"),
        pytest.param("{", "[" * 200_000, "damaged", id="deeply nested"),
        ("rkm_ref baseline", "notes", "not a baseline"),
        ('"Phi": 8.0', '"Phi": NaN', "not numbers"),
        ('"format_version": 1', '"format_version": 2', "Upgrade"),
        ("float64", "float32", "stored with --profile float32"),
    ],
)
def test_a_file_that_is_no_usable_baseline_is_refused_and_kept(tmp_path, old, new, words):
    path, text = tmp_path / "digits.json", (SAMPLES / "baseline-v1.json").read_text().replace(old, new)
    path.write_text(text)
    with pytest.raises(ValueError, match=words):
        validate(oracle(), only=CASES, baseline=path, update_baseline=True)
    assert path.read_text() == text
