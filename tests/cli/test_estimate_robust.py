"""`rkm estimate --robust`."""

import re

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, analysis, design_window
from rkm_ref.cli.main import main
from rkm_ref.study import Excitation, Experiment, Static

CUBIC = Experiment(Model(32), Static(lambda v: v - 0.05 * v**3), excitation=Excitation(bins=range(1, 9)), real=True)


def printed(tmp_path, capsys, *flags, L=40, excited=True):
    v, y = CUBIC.simulate(L, 2, seed=0)
    np.savez(tmp_path / "data.npz", v=v, y=y)
    source = f"{tmp_path / 'data.npz'}:v" if excited else "none"
    status = main(["estimate", source, f"{tmp_path / 'data.npz'}:y", "--M", "32", "--N", "2", "--robust", *flags])
    return status, capsys.readouterr()


def test_the_figures_are_those_of_the_library(tmp_path, capsys):
    status, output = printed(tmp_path, capsys, "--fs", "32000", "--band", "2000", "6000", "--bins", "3,12")
    accumulator = Accumulator(CUBIC.model, design_window(2, 32), groups=32)
    accumulator.update(*CUBIC.simulate(40, 2, seed=0))
    low, high = analysis.noise_power_ratio(accumulator, (2000, 6000), fs=32000, dB=True).region().bounds()
    assert status == 0 and re.search(rf"noise power ratio .*{low:.2f} to {high:.2f}", output.out)
    inside, outside = (line.split() for line in output.out.split("group delay in s\n")[1].splitlines()[:2])
    assert inside[:2] == ["3", f"{abs(analysis.robust_estimates(accumulator)['H'].region().A1[3, 0]):.2e}"]
    assert "+-" in inside and outside[:2] == ["12", "inf"] and "+-" not in outside


def test_a_spectrum_alone_from_few_records(tmp_path, capsys):
    status, output = printed(tmp_path, capsys, L=8, excited=False)
    assert status == 0 and "fewer than 32 records" in output.out and "noise power ratio" not in output.out


@pytest.mark.filterwarnings("ignore")
def test_too_few_records_to_leave_one_out(tmp_path, capsys):
    status, output = printed(tmp_path, capsys, L=4)
    assert status == 2 and "too few records" in output.err
