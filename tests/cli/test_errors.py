"""The command tells a refusal of its input from a bug."""

import signal
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

from rkm_ref import Model
from rkm_ref.cli.main import COMMANDS, main
from rkm_ref.common.storage import atomic_path
from rkm_ref.reference import regression


def in_a_worker(function, *arguments):
    with ProcessPoolExecutor(1) as pool:
        pool.submit(function, *arguments).result()


def run(monkeypatch, capsys, job, *options):
    monkeypatch.setitem(COMMANDS, "job", lambda: job())
    status = main([*options, "job"])
    return status, capsys.readouterr().err


@pytest.mark.parametrize("job", [lambda: Model(0), lambda: in_a_worker(Model, 0)], ids=["here", "worker"])
def test_a_refusal_is_one_line(monkeypatch, capsys, job):
    assert run(monkeypatch, capsys, job) == (2, "error: M must be at least 1, got 0\n")


MISMATCHED = np.ones(2), np.ones(3), np.eye(4)
BUGS = {
    "NumPy's ValueError in a line of ours": lambda: regression.covariance(*MISMATCHED),
    "the same in a worker": lambda: in_a_worker(regression.covariance, *MISMATCHED),
    "a ValueError that NumPy raises in Python": lambda: np.linspace(0, 1, -1),
    "another kind": lambda: {}["key"],
}


@pytest.mark.parametrize("bug", BUGS)
def test_a_bug_is_called_one_and_is_no_verdict(monkeypatch, capsys, bug):
    status, message = run(monkeypatch, capsys, BUGS[bug])
    assert status == 2
    assert message.startswith("error: unexpected ") and "rkm --traceback" in message
    assert "Traceback (most" not in message


def test_the_traceback_is_shown_on_request(monkeypatch, capsys):
    status, message = run(monkeypatch, capsys, lambda: Model(0), "--traceback")
    assert status == 2
    assert "in whole_number" in message and message.endswith("error: M must be at least 1, got 0\n")


def test_a_terminated_command_leaves_no_file_and_restores_the_handler(monkeypatch, capsys, tmp_path):
    def job():
        with atomic_path(tmp_path / "result.csv") as scratch:
            scratch.write_text("half")
            signal.raise_signal(signal.SIGTERM)

    assert run(monkeypatch, capsys, job) == (128 + signal.SIGTERM, "")
    assert list(tmp_path.iterdir()) == []
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
