"""The summary of `rkm estimate`: its size, its rounding, its units and its warnings."""

import re
import sys
import textwrap

import numpy as np
import pytest

from rkm_ref.cli.estimate_tables import in_decibels, with_error
from rkm_ref.cli.main import main


@pytest.fixture
def rkm(tmp_path, monkeypatch, capsys):
    """Runs on channels of which each output is the sum of the inputs times a gain, in Pa for V."""
    monkeypatch.chdir(tmp_path)

    def rkm(options, inputs=1, outputs=1, noise=10.0, spike=0.0, gain=2000):
        rng = np.random.default_rng(0)
        v = np.tile(rng.normal(size=(inputs, 24, 16)), 2).reshape(inputs, -1)
        y = gain * v.sum(axis=0) + noise * rng.normal(size=(outputs, v.shape[1]))
        y[:, 100] += spike
        for name, columns, unit in (("v", v, "V"), ("y", y, "Pa")):
            titles = ",".join(f"{name}{number} ({unit})" for number in range(len(columns)))
            np.savetxt(f"{name}.csv", columns.T, delimiter=",", header=titles, comments="")
        assert main(["estimate", "v.csv:all", "y.csv:all", "--M", "16", *options.split()]) == 0
        return capsys.readouterr()

    return rkm


@pytest.mark.parametrize(
    ("options", "scene"),
    [
        ("--N 2 --fs 44100.123 --save r.npz", {"noise": 1e-9}),
        ("--N 1 --shifts 2 --robust --save r.npz --measured --delay 0 --band 0.1 0.4", {"spike": 1e3}),
        ("--N 1 --shifts 2 --fs 8e8", {"inputs": 2, "outputs": 2, "noise": 1e-4}),
        pytest.param("--N 1 --shifts 2 --robust", {"inputs": 4, "outputs": 12}, marks=pytest.mark.slow),
    ],
)
def test_all_fits_on_one_screen(rkm, options, scene):
    out, err = rkm(options, **scene)
    lines = out.splitlines() + [part for line in err.splitlines() for part in textwrap.wrap(line, 80)]
    assert len(lines) <= 30 and max(map(len, lines)) <= 80 and "degrees" in out, out + err


def test_a_dead_sensor_gets_no_figure_that_is_not_a_number(rkm):
    out, err = rkm("--N 2 --robust --verbose", noise=0, gain=0)
    assert "nan" not in out and err.count("warning") == 1 and "explains nothing" in err


def test_units_and_levels(rkm):
    out = rkm("--N 2 --fs 1000 --bins 4").out
    assert "|H| in Pa/V" in out and re.search(r"Phi in Pa\^2 +dB +Pa\^2/Hz", out)
    assert float(re.search(r"Noise +(\S+) Pa rms", out)[1]) == pytest.approx(10, rel=0.12)  # three standard errors
    power, dB, low, high, density = map(float, re.findall(r"[\d.]+(?:e[-+]\d+)?", out.splitlines()[-1])[2:])
    assert low < dB < high and dB == pytest.approx(20, abs=2.8)  # three standard errors
    assert (10 ** (dB / 10), density * 500) == pytest.approx((power, power), rel=0.06)


def test_a_warning_is_announced_and_comes_last(rkm, monkeypatch):
    assert "WARNING" not in rkm("--N 2").out
    out, err = rkm("--N 2 --save r.npz", spike=1e3)
    assert out.splitlines()[-1].startswith("WARNING") and "warning: record 4" in err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert "\x1b[1;33mwarning: record 4" in rkm("--N 2", spike=1e3).err


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (3.40214318, 0.0481, "3.402 +- 0.048"),
        (3.0298e-4, 1.23e-6, "(3.030 +- 0.012)e-04"),
        (123.456, 17, "123 +- 17"),
        (1 + 3e-8, 2e-16, "1.000000 +- 0.000001"),
        (-1e-9, 0.61, "0.00 +- 0.61"),
        (2e5, 0, "(2.000000 +- 0.000001)e+05"),
    ],
)
def test_a_figure_is_rounded_to_its_error_bar(value, error, text):
    assert with_error(value, error) == text


def test_a_power_that_may_be_0_is_a_bound():
    assert [in_decibels(1e-6, low, 2e-6) for low in (5e-7, -1e-7)] == ["-60.0 (-63.0 to -57.0)", "< -57.0"]
