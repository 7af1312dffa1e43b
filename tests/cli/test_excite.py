import io
import shlex
import sys

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import lfilter

from rkm_ref.cli.main import main
from rkm_ref.excitation import generate, periodic_extension
from rkm_ref.io import excitation_file, read_signal

SIZES = ["--M", "16", "--L", "9", "--N", "2", "--settle", "5", "--fs", "8000"]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("suffix", [".wav", ".csv", ".npy", ".MAT"])
@pytest.mark.parametrize("flag", ["--real", "--complex"])
def test_the_printed_command_measures_a_system_that_played_the_file(suffix, flag, capsys):
    assert main(["excite", f"it's mine{suffix}", *SIZES, flag, "--band", "400", "3000"]) == 0
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]
    played, h = read_signal(command[1]), [1, -0.5, 0, 0, 0, 0.25]
    assert played.shape == (9 * 37,) and np.iscomplexobj(played) == (flag == "--complex")
    assert abs(played).max() == pytest.approx(0.5, abs=1e-6)  # a few steps of 24 bits
    np.save("y.npy", lfilter(h, 1, played))
    assert main([word.replace("RESPONSE", "y.npy") for word in command] + ["--save", "result.npz"]) == 0
    with np.load("result.npz") as result:
        assert np.abs(result["H"][1:7, 0] - np.fft.fft(h, 16)[1:7]).max() < 1e-12
        assert np.all(result["H_var"][[0, 7, 8]] == np.inf)


@pytest.mark.parametrize("pause", ["0", "1e3"])
def test_the_printed_command_works_on_a_recording_with_silence_and_latency(pause, capsys):
    assert main(["excite", "v.wav", "--M", "128", "--L", "8", "--settle", "64", "--fs", "8e3", "--pause", pause]) == 0
    command = shlex.split(capsys.readouterr().out.splitlines()[-1].replace("RESPONSE", "y.npy"))[1:]
    played, h = read_signal("v.wav"), [0.3, 0.6, 0.2]
    assert (len(played) > 8 * 576 + 1000) == (pause != "0")
    y = lfilter(h, 1, np.pad(played, (3333, 500)))
    np.save("y.npy", y + 1e-4 * np.random.default_rng(0).normal(size=len(y)))
    assert (main([*command, "--save", "result.npz"]), capsys.readouterr().err) == (0, "")
    with np.load("result.npz") as result:
        assert np.abs(result["H"][:, 0] - np.fft.fft(h, 128)).max() < 2e-3  # 6 standard errors


@pytest.mark.parametrize(("terminal", "answer", "status"), [(True, "n", 2), (True, "y", 0), (False, "n", 0)])
def test_a_terminal_is_asked_before_a_file_is_replaced(terminal, answer, status, tmp_path, monkeypatch):
    (tmp_path / "v.npy").write_bytes(b"old")
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer + "\n"))
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: terminal)
    assert main(["excite", "v.npy", "--M", "16"]) == status
    assert ((tmp_path / "v.npy").read_bytes() == b"old") == (status == 2)


@pytest.mark.parametrize("name", ["v.csv", "v.npy", "v.mat"])
def test_a_file_holds_the_seeded_signal_to_the_last_bit(name, monkeypatch):
    monkeypatch.setattr(excitation_file, "BLOCK", 100)
    assert main(["excite", name, *SIZES, "--complex", "--kind", "gaussian", "--rms", "2", "--seed", "3"]) == 0
    expected = periodic_extension(generate("gaussian", 9, 16, rms=2, seed=3), 32, 5)
    assert np.array_equal(read_signal(name), expected.ravel())


@pytest.mark.parametrize("bits", [16, 24, 32])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_wav_file_at_full_scale_is_not_clipped(bits, seed):
    assert main(["excite", "v.wav", *SIZES, "--peak", "1", "--bits", str(bits), "--seed", str(seed)]) == 0
    rate, samples = wavfile.read("v.wav")
    v = periodic_extension(generate("multisine", 9, 16, real=True, seed=seed), 32, 5).ravel()
    assert rate == 8000
    assert np.abs(samples / -float(np.iinfo(samples.dtype).min) - v / abs(v).max()).max() <= 1.5 * 2.0 ** (1 - bits)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--fs 8000 --rms 0.9", "would be clipped"),
        ("--fs 8000 --peak 1.01", "would be clipped"),
        ("--fs 8000 --peak 1e-5 --bits 16", "below one step"),
        ("", "--fs"),
        ("--fs 44100.5", "whole Hz"),
        ("--fs nan", "positive"),
        ("--fs 8000 --peak 0", "--peak must be"),
        ("--fs 8000 --rms 1e300", "rms"),
        ("--fs 8000 --peak 1 --rms 1", "not both"),
        ("--fs 8000 --band 100 5000", "within"),
        ("--fs 8000 --bits 8", "16, 24 or 32"),
        ("--fs 8000 --kind pink", "kind must be"),
        ("--fs 8000 --N 1 --pause 9", "longer than one period"),
        ("--fs 8000 --settle -1", "--settle"),
        ("--fs 8000 --L 1000000000", "past the limit"),
    ],
)
def test_a_refusal_leaves_the_old_file(options, message, tmp_path, capsys):
    (tmp_path / "v.wav").write_text("old")
    assert main(["excite", "v.wav", "--M", "16", *options.split()]) == 2
    assert message in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("v.wav", "old")]


def test_an_unknown_format_is_refused(capsys):
    assert main(["excite", "v.mp3", "--M", "16"]) == 2
    assert ".wav, .csv, .npy, .mat" in capsys.readouterr().err
