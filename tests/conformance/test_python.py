import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from rkm_ref.conformance import validate
from tests.conformance.answers import debugging_words, oracle, rkm, said, vectors
from validation.seeded import PLAIN


@pytest.fixture
def write(tmp_path):
    """Write an adapter beside a copy of the template, in a folder whose name has a space."""
    folder = tmp_path / "my code"
    folder.mkdir()
    shutil.copy(PLAIN, folder / "plain.py")

    def adapter(source, name="my adapter.py"):
        (folder / name).write_bytes(source.replace("\n", "\r\n").encode("utf-8-sig"))
        return folder / name

    return adapter


def test_an_untidy_but_right_adapter_passes(write, capsys):
    path = write("""
import dataclasses, numpy, plain
@dataclasses.dataclass
class Unused:
    x: "int"
def estimate(*, v, y, f, M, K_H, K_Phi, conjugate, disturbance):
    print("working …")
    out = plain.estimate(v, y, f, M, K_H, K_Phi, conjugate, disturbance)
    y[:] = f[:] = 0
    return {name: numpy.squeeze(x).tolist() for name, x in out.items()} | {"H_conj": out.get("H_conj"), "note": "hi"}
if __name__ == "__main__":
    raise SystemExit("not when imported")
""")
    status, text = rkm(capsys, "--python", path, "--case", "linear*", "--case", "spectrum", "--strict")
    assert (status, "working" in text) == (0, False)
    assert sorted(p.name for p in path.parent.iterdir()) == ["my adapter.py", "plain.py"]


@pytest.mark.slow
def test_the_printed_command_reruns_just_the_failing_case(write, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write("import plain\ndef estimate(**given):\n    return {'H': plain.estimate(**given)['H'].conj()}")
    status, text = rkm(capsys, "--python", path, "--case", "chapter7*")
    assert (status, "Cause conjugated" in said(text)) == (1, True)
    status, text = rkm(capsys, *debugging_words(text))
    assert (status, "0 passed, 1 failed" in text) == (1, True)


@pytest.mark.slow
def test_a_crash_costs_one_case_and_a_hang_ends_the_run(write):
    path = write("""
import os, sys, time, plain
def window(N, M, A1, zeros):
    if N == 1:
        print("about to abort", file=sys.stderr)
        os.abort()
    if N == 4:
        time.sleep(600)
    return plain.window(N, M, A1, zeros)
""")
    report = validate(path, only=["window-rectangle", "window-N2", "window-N4", "window-N8"], timeout=2)
    assert [j.status for j in report.judgements] == ["error", "ok", "error", "error"]
    assert "signal 6" in report.problems[0]
    assert "about to abort" in said(report)
    assert "hung" in report.judgements[2].message


def test_a_module_is_found_in_the_working_folder(write, monkeypatch):
    monkeypatch.chdir(write("from plain import window", "only_windows.py").parent)
    report = validate("only_windows", vector_set=1)
    assert report.conforming
    assert {j.case.kind for j in report.judgements if j.scores} == {"window"}


@pytest.mark.parametrize(
    ("source", "words"),
    [("def estimate(:", "SyntaxError"), ("import sys; sys.exit(0)", "sys.exit(0)"), ("x = 1", "defines neither")],
)
@pytest.mark.slow
def test_code_that_cannot_be_loaded_is_status_2(write, capsys, source, words):
    status, text = rkm(capsys, "--python", write(source))
    assert (status, words in text) == (2, True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda *_: 1 / 0, "ZeroDivisionError"),
        (lambda *_: sys.exit(0), "called sys.exit(0)"),
        (lambda *_: None, "must return a dict"),
        (lambda *_: {"H": "1.0"}, "H is not an array of numbers"),
        (lambda *_: {"H": [[1], [1, 2]]}, "H is not an array of numbers"),
        (lambda _, arrays: {"H": np.ma.masked_array(arrays["H"], True)}, "8 NaN of 8"),
    ],
)
def test_misbehaviour_fails_the_case(change, words):
    report = validate(oracle(change), only=["chapter7"])
    assert not report.conforming
    assert words in said(report)


def test_arguments_are_copies_of_the_right_types():
    real, none = vectors()["real"], vectors()["spectrum"].arguments()
    given = real.arguments()
    given["y"][:] = 0
    assert real.inputs["y"].any()
    assert (given["v"].dtype, given["f"].dtype, given["conjugate"], none["v"]) == (float, float, False, None)
    assert vectors()["window-real-zeros"].arguments() == {"N": 4, "M": 8, "A1": 0, "zeros": (-1.0, 2.5)}


def test_the_pytest_helper_makes_each_case_a_test(write):
    path = write(
        """
import plain
from rkm_ref.conformance import as_pytest
def estimate(**given):
    if given["K_H"] > 1:
        raise NotImplementedError
    return {name: x * (1 + (given["M"] == 7)) for name, x in plain.estimate(**given).items()}
test_some = as_pytest(estimate, only=["chapter7", "chapter7-odd-M", "KH2"])
test_none = as_pytest(estimate, only=["KH2"])
""",
        "test_mine.py",
    )
    command = [sys.executable, "-m", "pytest", "-q", "-rA", path.name]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    text = subprocess.run(command, cwd=path.parent, env=environment, capture_output=True, text=True).stdout
    assert "2 failed, 2 passed, 2 skipped" in text
    assert "FAILED test_mine.py::test_some[chapter7-odd-M]" in text
    assert "FAILED test_mine.py::test_none[whole-run]" in text
