"""`rkm window`."""

import re

import numpy as np
import pytest
import scipy.io
import scipy.signal
from mpmath import mp

from rkm_ref import design_window, reference
from rkm_ref.cli.main import main


@pytest.fixture
def rkm(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder; return its status and all that it printed, on one line."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main(["window", *line.split(), *more])
        return status, " ".join("".join(capsys.readouterr()).split())

    return run


def figure(text, label):
    return float(re.search(rf"{label} (-?[\d.e+-]+)", text)[1])


@pytest.mark.parametrize(("N", "A1"), [(1, 0), (4, 0), (15, 0), (15, 3), (15, 7)])
def test_figures_of_a_designed_window(rkm, N, A1):
    status, text = rkm(f"--M 1024 --N {N} --A1 {A1}")
    lobe = abs(design_window(N, 1024, A1).spectrum(2 * np.pi * (N - A1 + np.linspace(0, 1, 400)) / (N * 1024)))
    assert status == 0
    assert figure(text, "level") == pytest.approx(20 * np.log10(lobe.max() / 1024), abs=0.06)  # printed to 0.1
    assert figure(text, "slope") == pytest.approx(-20 * (N - 2 * A1), rel=0.01)
    assert figure(text, "bandwidth") == 1
    assert [float(error) < 4e-15 for error in re.findall(r"met, error (\S+)", text)] == [True, True]


def test_textbook_figures_of_the_hann_window(rkm):
    np.savetxt("hann.txt", scipy.signal.get_window("hann", 1024))
    status, text = rkm("hann.txt --M 1024")
    assert (status, figure(text, "level"), figure(text, "bandwidth")) == (1, -31.5, 1.5)
    assert figure(text, "slope") == pytest.approx(-60, abs=0.5)
    assert "it is 0.5 times the true H" in text
    assert "leak into each one, at -9.0 dB" in text  # two neighbours of 1/4 each


def test_a_window_that_breaks_only_the_power_condition(rkm):
    np.save("hann.npy", scipy.signal.get_window("hann", 128))
    status, text = rkm("hann.npy --M 64")
    assert status == 1
    assert "unbiased H met" in text
    assert "total power BROKEN, error 0.25" in text
    assert "white noise reads 0.75 times its power, and a narrow line from 0.5 to 1 times" in text


@pytest.mark.parametrize(("N", "status"), [(1, 0), (2, 1), (4, 1)])
def test_a_rectangle_meets_both_conditions_only_for_one_period(rkm, N, status):
    np.save("w.npy", np.full(16 * N, 1 / N))
    assert rkm("w.npy --M 16")[0] == status


def test_whole_numbers_may_be_written_with_an_exponent(rkm):
    assert rkm("--M 1e1 --N 4.0 --A1 1e0 --digits 2e1") == rkm("--M 10 --N 4 --A1 1 --digits 20")


@pytest.mark.parametrize("line", ["--M 1000 --N 20 --A1 2 --zero 0.5 --zero 0.25", "w.npy --M 16"])
def test_the_output_fits_a_terminal(tmp_path, monkeypatch, capsys, line):
    monkeypatch.chdir(tmp_path)
    np.save("w.npy", np.hanning(20))
    assert main(["window", *line.split()]) in (0, 1)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 30 and max(map(len, lines)) <= 80


def test_a_window_that_is_only_scaled_wrongly(rkm):
    np.savetxt("w.csv", design_window(3, 16).samples / 4, header="f", comments="")
    status, text = rkm("w.csv --M 16")
    assert status == 1
    assert text.count("Dividing the samples by 0.25 would meet") == 2


def test_a_window_with_few_digits_passes_with_a_note(rkm):
    np.save("w.npy", design_window(4, 64).samples.astype(np.float32))
    status, text = rkm("w.npy --M 64")
    assert status == 0
    assert "can hide noise" in text


@pytest.mark.parametrize("suffix", ["csv", "txt", "npy", "MAT"])
def test_saved_samples_are_exact_and_pass_their_own_check(rkm, suffix):
    assert rkm(f"--M 7 --N 5 --A1 1 --zero 0.5+0.25i --zero 0.5-0.25j --save w.{suffix}")[0] == 0
    load = {"npy": np.load, "MAT": lambda name: scipy.io.loadmat(name, appendmat=False)["f"].ravel()}.get(
        suffix, np.loadtxt
    )
    np.testing.assert_array_equal(load(f"w.{suffix}"), design_window(5, 7, 1, [0.5 + 0.25j, 0.5 - 0.25j]).samples)
    assert rkm(f"w.{suffix} --M 7")[0] == 0


@pytest.mark.parametrize("written", ["--zero -1e-1+.2i --zero -0.1-2e-1j", "--zero 0.7@0.5 --zero 0.7@-0.5"])
def test_digits_are_those_of_the_zeros_as_written(rkm, tmp_path, written):
    status, text = rkm(f"--M 5 --digits 60 --save w.txt {written}")
    assert status == 0
    assert [float(error) < 1e-58 for error in re.findall(r"met, error (\S+)", text)] == [True, True]
    with mp.workdps(90):
        zero = mp.mpf("0.7") * mp.expj("0.5") if "@" in written else mp.mpc("-0.1", "0.2")
        expected = reference.design_window(4, 5, 0, [zero, zero.conjugate()], digits=80).samples
        for line, sample in zip((tmp_path / "w.txt").read_text().split(), expected, strict=True):
            assert abs(mp.mpf(line) - sample) <= 5e-60 * abs(sample)


def test_a_design_that_only_the_reference_can_do(rkm, monkeypatch):
    monkeypatch.setattr("rkm_ref.fast.windows.cepstrum._MAX_LENGTH", 256)
    assert rkm("--M 64 --zero -1")[0] == 0  # by the roots
    monkeypatch.setattr("rkm_ref.fast.windows.roots.MAX_WORK", 0)
    assert "--digits" in rkm("--M 64 --zero -1")[1]
    assert rkm("--M 64 --zero -1 --digits 17 --save w.npy")[0] == 0


@pytest.mark.parametrize("samples", [[1.0], [1, -1], [1, 1, 1], [1e-200] * 4, [1e60, -1e59], np.hanning(40)], ids=len)
def test_odd_windows_get_a_verdict_too(rkm, samples):
    np.save("w.npy", samples)
    for M in (2, 2**20):
        status, text = rkm(f"w.npy --M {M}")
        assert status == 1
        assert "BROKEN" in text
        assert "nan" not in text
        assert "warning" not in text


def test_a_file_past_the_limit(rkm):
    np.save("w.npy", np.ones(2**22 + 1, np.int8))
    status, text = rkm("w.npy --M 8")
    assert status == 2
    assert "past the limit of 4194304" in text


def test_plots(rkm, tmp_path):
    np.savetxt("$a_{$.txt", [1, 1])
    for line, name in [("--M 100", "a.png"), ("$a_{$.txt --M 2", "b.svg")]:
        assert rkm(f"{line} --plot {name}")[0] == 0
        assert (tmp_path / name).stat().st_size > 10_000


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--M 1", "--M must be at least 2"),
        ("--M 8 --N 300", "limit of 256"),
        ("--M 16777216 --N 5", "past the limit"),
        ("--M 1048576 --digits 30", "past the limit"),
        ("--M 8 --digits 0", "digits must be at least 1"),
        ("--M 8 --zero 1+j", "without its conjugate"),
        ("--M 8 --zero 1,5", "is not a number"),
        ("--M 8 --save w.xlsx", "cannot tell the format"),
        ("--M 8 --save w.npy --digits 30", "would hold float64"),
        ("--M 8 --save w.csv --plot w.doc", "cannot draw"),
        ("--M 8 --save w.csv --plot missing/w.png", "does not exist"),
        ("--M 8 --decimal comma", "no file was given"),
        ("own.npy --M 8 --N 2 --save w.csv", "design options: --N, --save"),
        ("own.npy --M 8", "own.npy: the window must be real"),
        ("missing.csv --M 8", "no file missing.csv"),
    ],
)
def test_refusals_write_nothing(rkm, tmp_path, line, message):
    np.save("own.npy", [1j, 1])
    status, text = rkm(line)
    assert status == 2
    assert message in text
    assert [path.name for path in tmp_path.iterdir()] == ["own.npy"]
