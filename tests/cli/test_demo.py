"""`rkm demo` tells the truth, and leaves what it says."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from rkm_ref import Result
from rkm_ref.cli.demo import measuring, showing, system
from rkm_ref.cli.main import main


def evaluated(seed):
    signals = system.record(seed)
    return measuring.by_rkm(*signals), measuring.by_welch(*signals)


@pytest.mark.slow
def test_the_stated_truth_is_the_systems():
    """Over 20 recordings, each mean lies within 4 standard errors of the truth, or within the rounding to 0.01 dB."""
    tables = [showing.rows(*evaluated(seed)) for seed in range(1, 21)]
    errors = np.array([[float(row[2].split()[0]) - float(row[1]) for row in table] for table in tables])
    assert (abs(errors.mean(axis=0)) <= 4 * errors.std(axis=0) / len(tables) ** 0.5 + 0.01).all()
    radii = np.array([[float(row[2].split()[2]) for row in table] for table in tables])
    assert np.mean(abs(errors) <= radii + 1e-9) >= 0.9  # 120 regions of 95 %


@pytest.mark.slow
def test_the_suggested_command_gives_the_same_result(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--", "-my demo"]) == 0
    assert sorted(path.name for path in Path("-my demo").iterdir()) == ["demo.png", "v.wav", "y.wav"]
    _, *arguments = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*arguments, "--save", "result.npz"]) == 0
    assert capsys.readouterr().err == ""
    found, shown = Result.load("result.npz").H, evaluated(0)[0].H
    # The files hold float32.
    np.testing.assert_allclose(found.value[system.EXCITED], shown.value[system.EXCITED], rtol=1e-5)
    np.testing.assert_allclose(found.var[system.EXCITED], shown.var[system.EXCITED], rtol=1e-2)


def test_without_a_folder_it_fits_a_terminal_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 30 and max(map(len, lines)) <= 80
    assert list(tmp_path.iterdir()) == []
