"""`rkm estimate --robust`."""

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, Result, analysis, design_window
from rkm_ref.cli.main import main
from rkm_ref.study import Excitation, Experiment, Static

CUBIC = Experiment(Model(32), Static(lambda v: v - 0.05 * v**3), excitation=Excitation(bins=range(1, 9)), real=True)


def printed(tmp_path, capsys, *flags, L=40, excited=True):
    v, y = CUBIC.simulate(L, 2, seed=0)
    np.savez(tmp_path / "data.npz", v=v, y=y)
    source = f"{tmp_path / 'data.npz'}:v" if excited else "none"
    status = main(["estimate", source, f"{tmp_path / 'data.npz'}:y", "--M", "32", "--N", "2", "--robust", *flags])
    return status, capsys.readouterr()


def test_what_is_printed_and_saved_is_the_robust_result_of_consecutive_groups(tmp_path, capsys):
    options = "--fs 32000 --band 2000 6000 --bins 3,12 --save"
    status, output = printed(tmp_path, capsys, *options.split(), str(tmp_path / "r.npz"))
    accumulator = Accumulator(CUBIC.model, design_window(2, 32), groups=20, run=2)
    accumulator.update(*CUBIC.simulate(40, 2, seed=0))
    robust, saved = accumulator.result(robust=True), Result.load(tmp_path / "r.npz")
    assert status == 0 and saved.robust and np.isinf(saved.H.var[[1, 7], 0]).all()
    np.testing.assert_allclose(saved.H.var[2:7], robust.H.var[2:7], rtol=1e-9)
    low, high = analysis.noise_power_ratio(robust, (2000, 6000), fs=32000, dB=True).region().bounds()
    assert f"({low:.1f} to {high:.1f})" in output.out.partition("noise power ratio")[2].splitlines()[0]
    inside, outside = (line.split() for line in output.out.split("degrees\n")[1].splitlines()[:2])
    size, bounds = abs(robust.H.value[3, 0]), np.array(robust.H.region().bounds("abs"))[:, 3, 0]
    assert inside[:5] == ["3", "3000", f"{size:.3f}", "+-", f"{abs(bounds - size).max():.3f}"]
    assert outside == ["12", "12000", "undetermined"]


def test_a_notch_shows_its_own_bins(tmp_path, capsys):
    status, output = printed(tmp_path, capsys, "--band", "0.3", "0.38")
    assert status == 0 and "no signal can be told" in output.out
    assert [line.split()[0] for line in output.out.split("\n\n")[1].splitlines()] == ["bin", "10", "11", "12"]


def test_a_spectrum_alone_from_few_records(tmp_path, capsys):
    status, output = printed(tmp_path, capsys, L=8, excited=False)
    assert status == 0 and "a jackknife over 8 records" in output.out and "noise power ratio" not in output.out


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("L", [2, 4])
def test_too_few_records_to_leave_one_out(tmp_path, capsys, L):
    status, output = printed(tmp_path, capsys, L=L)
    assert status == 2 and "too few records" in output.err
