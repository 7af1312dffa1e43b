import codecs
import shlex
import shutil
import sys

import numpy as np
import pytest

from rkm_ref.conformance import export, validate
from rkm_ref.conformance.running import protocol
from rkm_ref.conformance.running.folders import read_export
from tests.conformance.answers import SAMPLES, rkm, said, vectors

CASES = ["KH2", "unexcited-bins", "window-N2"]


def results_text(folder):
    lines = [(folder / "jobs.txt").read_text().splitlines()[0]]
    for case in read_export(folder).vectors:
        lines.append(f"case {case.name}")
        for name, array in case.expected.items():
            lines += [f"array {name} {len(array)} {array[0].size}", *protocol.matrix_text(array).splitlines()]
        lines.append("status ok")
    return "\n".join(lines) + "\n"


@pytest.fixture
def folder(tmp_path):
    export(tmp_path / "my jobs", only=CASES)
    return tmp_path / "my jobs"


def judge_text(folder, text, encode=str.encode):
    (folder / "results.txt").write_bytes(encode(text))
    return validate(folder=folder, strict=True)


def test_inputs_arrive_exactly(folder):
    for name, array in vectors()["KH2"].inputs.items():
        read = np.loadtxt(folder / "inputs" / f"KH2.{name}.txt").view(complex)
        assert np.array_equal(read.reshape(array.shape), array)
    jobs = (folder / "jobs.txt").read_text().splitlines()
    assert jobs[1:3] + jobs[-1:] == ["echo echo 3 2", "KH2 estimate 14 8 16 2 1 1 1 1 0", "window-N2 window 2 8 0 0"]


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r\r\n").encode(),
        lambda text: codecs.BOM_UTF8 + text.replace(" ", "\t ").replace("\n", " \n\n").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("inf ", "1.#INF00 ").replace("e-0", "D-00").rstrip().encode(),
    ],
)
def test_results_as_other_systems_write_them(folder, encode):
    assert judge_text(folder, results_text(folder), encode).conforming


def test_no_truncation_passes(folder):
    text = results_text(folder)
    for size in [*range(0, len(text), len(text) // 25), len(text) - 2]:
        assert not judge_text(folder, text[:size]).conforming


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("array H 8 2", "array H 9 2", "H is truncated: 9 rows announced, 8 found"),
        ("array H 8 2", "array H 7 2", "H is too long"),
        ("array H 8 2", "array H 2 8", "a row of H needs 16 numbers"),
        ("array H 8 2", "array H 8", "expected 'array NAME ROWS COLUMNS'"),
        ("array U 8 1", "array H 8 1", "H is given twice"),
        ("0.10000000000000001", "0,10000000000000001", "use a decimal point"),
        ("0.10000000000000001", "0.10000000149", "only 8 digits survive"),
        ("0.10000000000000001", "-nan(ind)", "1 NaN of 6"),
        ("case KH2", "case KH-2", "no output for this case"),
        ("case window-N2", "case KH2", "answers this case twice"),
        ("status ok", "status fine", "must be ok, unsupported or error"),
        ("status ok", "status error out of memory", "out of memory"),
        ("status ok", "status unsupported", "must answer the echo job"),
        ("case echo", "hello\ncase echo", "line 2: expected 'case NAME'"),
        ("rkm-protocol", "hello", "must begin with the first line of jobs.txt"),
    ],
)
def test_malformed_results_are_explained(folder, old, new, words):
    report = judge_text(folder, results_text(folder).replace(old, new, 1))
    assert not report.conforming
    assert words in said(report)


def test_results_of_an_earlier_export_are_stale(folder, capsys):
    assert rkm(capsys, "--judge", folder)[0] == 1
    assert judge_text(folder, results_text(folder)).conforming
    assert rkm(capsys, "--judge", folder, "--case", "KH2")[0] == 0
    assert rkm(capsys, "--export", folder, "--case", "KH2")[0] == 0
    status, text = rkm(capsys, "--judge", folder)
    assert (status, "results.txt is stale" in text) == (1, True)


def test_an_export_does_not_overwrite_other_files(tmp_path, capsys):
    (tmp_path / "results.txt").write_text("a week of measurements")
    status, text = rkm(capsys, "--export", tmp_path)
    assert (status, "is not an export" in text) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["results.txt"]
    assert rkm(capsys, "--judge", tmp_path)[0] == 2


def test_an_export_of_protocol_1_can_still_be_judged(tmp_path):
    """The sample's results were written by the C template."""
    folder = shutil.copytree(SAMPLES / "export-v1", tmp_path / "export")
    report = validate(folder=folder, strict=True)
    assert report.conforming
    assert [j.case.name for j in report.judgements] == ["echo", "chapter7-fewest-records"]
    assert [protocol.job_line(j.case) for j in report.judgements] == (folder / "jobs.txt").read_text().splitlines()[1:]


def test_an_export_with_streams_and_cases_that_are_certified_later_can_still_be_judged(tmp_path):
    """The sample's results were written by the C template."""
    folder = shutil.copytree(SAMPLES / "export-v2", tmp_path / "export")
    report = validate(folder=folder, strict=True)
    assert (report.conforming, [j.case.kind for j in report.judgements]) == (True, ["echo", "estimate", "stream"])
    assert [protocol.job_line(j.case) for j in report.judgements] == (folder / "jobs.txt").read_text().splitlines()[1:]


def python_command(tmp_path, source, *arguments):
    script = tmp_path / "my program.py"
    script.write_text(source)
    return shlex.join([sys.executable, "-S", str(script), *arguments])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("sys.exit(3)", "ended with exit status 3"),
        ("os.abort()", "crashed with signal 6"),
        ("input()", "EOFError"),
        ("time.sleep(600)", "hung, and was stopped at the timeout of 1.5 s"),
        ("pass", "left no results.txt"),
    ],
)
def test_a_crash_or_a_hang_is_reported_with_stderr(tmp_path, capsys, source, words):
    lead = "import os, sys, time\nprint('licence [server] \\x1b[2Jdown', file=sys.stderr, flush=True)\n"
    timeout = 1.5 if "sleep" in source else 60
    command = python_command(tmp_path, lead + source)
    status, text = rkm(capsys, "--command", command, "--case", "KH2", "--timeout", timeout)
    assert status == 1
    assert words in text
    assert "licence [server] \\x1b[2Jdown" in text


def test_the_program_starts_once_and_gets_the_folder_where_it_asks(tmp_path):
    source = "import sys\nprint(len(sys.argv), len(open(sys.argv[-1].removeprefix('in=') + '/jobs.txt').readlines()))"
    for arguments in ((), ("in={dir}",)):
        assert validate(command=python_command(tmp_path, source, *arguments), only=CASES).log == "stdout:\n  2 5"


@pytest.mark.parametrize("command", ["./no-such-program", "", "'unclosed", "cd src && ./run"])
def test_a_command_that_cannot_start_is_status_2(command, capsys):
    assert rkm(capsys, "--command", command, "--case", "KH2")[0] == 2
