"""`rkm estimate` as a user runs it."""

import re
import sys

import numpy as np
import pytest

from rkm_ref import Model, Result, design_window, estimate
from rkm_ref.cli.main import main
from tests.io.measurement import assert_same, simulate
from validation.recordings.scenes import drifted

V, PLAYED, Y = simulate(L=30, E=3)
FILES = ["v.npy", "y.npy", "--M", "16", "--settle", "3"]


@pytest.fixture
def rkm(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("v.npy", V)
    np.save("y.npy", np.append(Y, [0] * 5))

    def rkm(*arguments, status=0, command="estimate"):
        assert main([command, *map(str, arguments)]) == status, capsys.readouterr()
        return capsys.readouterr()

    return rkm


def checked_digits(out):
    rows = re.findall(r"^ *(\w+) +([\d.]+) +([\d.]+) +([\d.]+)$", out.partition("pseudo-variance")[2], re.MULTILINE)
    return {name: min(map(float, digits)) for name, *digits in rows}


def test_the_amplifier(rkm, measured_data):
    files = [measured_data / "amplifier" / name for name in ("input.csv", "output.csv")]
    options = "--M 2560 --N 1 --conjugate --fs 800e6 --check --verbose --bins 100,400 --save r.npz"
    out, err = rkm(*files, *options.split())
    r = Result.load("r.npz")
    # Each tolerance is half a unit in the last digit given.
    assert r.H.value[100, 0] == pytest.approx(3.40214318 + 0.07080523j, abs=7e-9)
    assert r.H.var[100, 0] == pytest.approx(6.5306121e-4, abs=5e-12)
    assert r.Phi.value[[100, 400], 0] == pytest.approx([5.3780532e-3, 3.9377893e-3], abs=5e-11)
    assert (r.H.value[400, 0], r.H.var[400, 0], r.L, r.fs) == (0, np.inf, 15, 800e6)
    for figure in ("590 of 2560 bins", "31250000", "3.40214318e+00", "6.5306121e-04", "5.3780532e-03", "3.9377893e-03"):
        assert figure in out
    digits = checked_digits(out)
    assert (list(digits), err) == (["H", "H_conj", "U", "u", "Phi", "Psi"], "")
    assert min(digits.values()) >= 12


def test_the_motor(rkm, measured_data):
    path = measured_data / "motor" / "MultisineTypeA.mat"
    files = [f"{path}:iq_refx", f"{path}:theta_mx", "--M", 2500, "--N", 4]
    out, err = rkm(*files, "--no-disturbance", "--check", "--verbose", "--bins", 50, "--save", "r.npz")
    r = Result.load("r.npz")
    assert r.H.value[50, 0] == pytest.approx(-3.02979029e-4 - 6.64091240e-5j, abs=6e-13)
    assert np.flatnonzero(np.isfinite(r.H.var[:1251, 0])).tolist() == list(range(11, 251))
    assert (r.L, r.fs) == (5, 2500)
    assert "-3.02979029e-04 -6.64091240e-05j" in out
    assert "except in 1 of 37500 samples" in " ".join(out.split())
    assert "does not repeat" not in err
    assert "may not have settled" in err  # its first period lies ten times as far from the others as any later one
    assert checked_digits(out)["H"] >= 12
    assert checked_digits(out)["Phi"] >= 10  # the offset of the angle is 140 dB above the noise in this bin
    assert "--no-disturbance" in rkm(*files, status=2).err
    assert f"{path}:theta_mx" in rkm(path, path, "--M", 2500, status=2).err


def test_the_measured_current_of_the_motor(rkm, measured_data):
    path = measured_data / "motor" / "MultisineTypeA.mat"
    files = [f"{path}:iq_adx", f"{path}:theta_mx", "--M", 2500]
    for N in (1, 4):
        assert "--no-disturbance --measured" in rkm(*files, "--N", N, status=2).err
        assert "Use --measured." in rkm(*files, "--N", N, "--no-disturbance").err
    out, err = rkm(*files, "--N", 3, "--settle", 2500, "--no-disturbance", "--measured", "--save", "r.npz")
    H = Result.load("r.npz").H
    assert (np.flatnonzero(np.isfinite(H.var[1:1251, 0])) + 1).tolist() == list(range(11, 251))
    assert abs(H.value[50, 0]) == pytest.approx(3.1e-4, rel=0.03)  # as from the reference, which the current follows
    assert "remaining bias" in out
    assert re.fullmatch(r"warning: records 2,4 .* stand out .*\n", err)  # each has a step of ten times the usual


def test_a_sound_card_is_aligned_by_following_the_advice(rkm):
    soundfile = pytest.importorskip("soundfile")
    cut = ["--M", 1024, "--settle", 512]
    rkm("played.wav", *cut, "--L", 12, "--fs", 48000, command="excite")
    played = soundfile.read("played.wav")[0]
    heard = drifted(np.r_[np.zeros(9000), 0.5 * np.delete(played, np.s_[30000:30128]), np.zeros(2000)], -40)
    soundfile.write("recorded.wav", heard, 48000, "PCM_16")
    files = ["played.wav", "recorded.wav", *cut]
    assert "begins 9000 samples after the excitation" in rkm(*files, status=2).err
    err = rkm(*files, "--delay", "auto").err
    assert "128 samples are lost in record 7. Use --delay each --records 1-6,8-12." in err
    assert re.search(r"is (39\.99|40).* ppm slower .* Use --drift auto", err)

    mend = "--delay each --records 1-6,8-12 --drift auto --band 100 20000 --save r.npz"
    out, err = rkm(*files, *mend.split())
    assert ("a delay of 9000 samples (0.1875 s) is removed from the phase" in " ".join(out.split()), err) == (True, "")
    assert re.search(r"^Explained +99\.9999", out, re.MULTILINE)
    result = Result.load("r.npz")
    known = np.isfinite(result.H.var[:, 0])
    assert np.flatnonzero(known[:513]).tolist() == list(range(3, 427))
    rest = np.exp(
        -2j * np.pi * np.fft.fftfreq(1024) * 9000 * 40e-6
    )  # the silence took 9000.36 of the recorder's samples
    # 16 bits leave a noise of 9e-6, which gives H a standard error of 3e-5.
    np.testing.assert_allclose(result.H.value[known, 0], 0.5 * rest[known], atol=3e-4)


def test_the_summary_says_how_the_data_was_cut(rkm):
    out, err = rkm(*FILES, "--fs", 160, "--bins", "2,0", "--workers", 2, "--verbose", "--save", "r.npz")
    words = " ".join(out.split())
    for fact in ("L = 30 of 67 samples", "E = 3", "5 samples left over", "one period per record", "160 Hz, from --fs"):
        assert fact in words
    assert (err, out.isascii()) == ("", True)
    result = Result.load("r.npz")
    assert_same(result, estimate(V, Y[:, 3:], Model(16), design_window(4, 16)))
    size, error, phase = map(
        float, re.search(r"^ *2 +20 +(\S+) \+- (\S+) +\S+ +(\S+) \+- ", out, re.MULTILINE).groups()
    )
    assert error == pytest.approx(abs(result.H.region(0.95, small_sample=True).A1[2, 0]), rel=0.05)
    assert size == pytest.approx(abs(result.H.value[2, 0]), abs=0.05 * error) and phase == pytest.approx(-45, abs=0.5)


def test_the_options_reach_the_model(rkm):
    v, _, y = simulate(real=False)
    np.savez("run.npz", v=v, y=y)
    options = "--M 16.0 --N 4.0 --K-H 2 --K-Phi 2 --conjugate --no-disturbance --rank-tol 1e-9 --save r.npz"
    rkm("run.npz:v", "run.npz:y", *options.split())
    assert_same(Result.load("r.npz"), estimate(v, y, Model(16, 2, 2, True, False, 1e-9), design_window(4, 16)))


def test_without_an_excitation_the_spectrum_is_estimated(rkm):
    pytest.importorskip("matplotlib")
    out = rkm("none", *FILES[1:], "--save", "r.npz", "--plot", "r.png", "--check", "--verbose").out
    assert_same(Result.load("r.npz"), estimate(None, Y[:, 3:], Model(16), design_window(4, 16)))
    assert list(checked_digits(out)) == ["U", "u", "Phi", "Psi"]
    with open("r.png", "rb") as picture:
        assert picture.read(4) == b"\x89PNG"


@pytest.mark.parametrize("suffix", ["csv", "npy", "mat", "wav"])
@pytest.mark.parametrize("kind", ["--real", "--complex"])
def test_what_rkm_excite_writes_is_read_back(rkm, suffix, kind):
    if suffix == "wav":
        pytest.importorskip("soundfile")
    cut = ["--M", 16, "--settle", 5, "--fs", 8000]
    rkm(f"v.{suffix}", *cut, "--L", 8, "--kind", "gaussian", kind, command="excite")
    spec = f"v.{suffix}" + ":1,2" * (suffix == "wav" and kind == "--complex")
    rkm(spec, spec, *cut, "--save", "r.npz")
    result = Result.load("r.npz")
    assert (result.L, result.real) == (8, kind == "--real")
    np.testing.assert_allclose(result.H.value, 1, atol=1e-12)


def test_check_takes_the_records_as_they_are_aligned(rkm):
    out = rkm(*FILES, "--check", "--verbose", "--records", "2-9", "--delay", -1, "--band", 0.1, 0.3).out
    assert "all 8 records" in out
    assert min(checked_digits(out).values()) >= 11


def test_compare_judges_saved_arrays(rkm):
    rkm(*FILES, "--save", "r.npz")
    rkm(*FILES, "--compare", "r.npz")
    arrays = Result.load("r.npz").flat()
    np.savez("wrong.npz", **arrays | {"Phi": 2 * arrays["Phi"]})
    rkm(*FILES, "--compare", "wrong.npz", status=1)


def test_progress_shows_on_a_terminal_only(rkm, monkeypatch):
    assert rkm(*FILES).err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert "30 records" in rkm(*FILES).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--M 4.5", "--M must be a whole number, got 4.5"),
        ("--N four", "--N must be a whole number, got 'four'"),
        ("--settle -1", "--settle must be at least 0"),
        ("--workers 0", "--workers must be at least 1"),
        ("--bins 16", "a bin in --bins = 16 is past the limit of 15"),
        ("--K-H 3", "multiple of K_S"),
        ("--M 1e12", "past the limit"),
        ("--N 1e6", "past the limit"),
        ("--K-Phi 1024", "past the limit"),
        ("--M 1048576 --K-H 64", "past the limit"),
        ("--settle 1e12", "past the limit"),
        ("--M 1048576 --check", "too large for the reference"),
        ("--profile q15", "need --compare"),
        ("--N 200", "has 2015 samples, but one record takes 3203"),
        ("--start -1", "--start must be at least 0"),
        ("--start 3", "holds one period per record"),
        ("--delay soon", "--delay must be auto or each or a number of samples, got 'soon'"),
        ("--delay nan", "--delay must be"),
        ("--delay 1e9", "no record lies within"),
        ("--drift 1e5", "at most 10000 ppm"),
        ("--records 0-3", "numbered 1 to 30"),
        ("--records 9-3", "asks for 9-3"),
        ("--records 1;3", "takes numbers and ranges"),
        ("--band 0.1 0.9", "the band must rise within"),
        ("--fs nan", "positive number"),
        ("--level 95", "level must lie between"),
        ("--decimal dot", "'point' or 'comma'"),
        ("--save r.xlsx", "must end in .npz"),
        ("--save absent/r.npz", "folder absent does not exist"),
        ("--plot r.txt", "must end in .png"),
    ],
)
def test_mistakes_are_refused_before_any_work(rkm, options, message):
    out, err = rkm(*FILES, *options.split(), status=2)
    assert message in err
    assert (out, err.count("\n")) == ("", 1)


def test_an_input_is_never_overwritten(rkm):
    np.savez("run.npz", v=V, y=Y)
    assert "would be overwritten" in rkm("run.npz:v", "run.npz:y", *FILES[2:], "--save", "./run.npz", status=2).err
    assert "excitation is none" in rkm("none", *FILES[1:], "--conjugate", status=2).err


def test_a_missing_extra_gives_the_install_command(rkm, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in rkm(*FILES, "--plot", "r.png", status=2).err
