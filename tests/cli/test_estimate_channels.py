"""`rkm estimate` with several channels, a reference or shifts, and the command that `rkm excite` prints for them."""

import csv
import json
import re
import shlex

import numpy as np
import pytest
from scipy.io import loadmat

from rkm_ref import Result
from rkm_ref.cli.main import main
from rkm_ref.excitation import generate, periodic_extension
from rkm_ref.io.readers.formats import open_channels


@pytest.fixture
def rkm(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def rkm(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr()
        return capsys.readouterr()

    return rkm


def table(out, title):
    """The cells of each row of the table that has this title."""
    (lines,) = (block.splitlines() for block in out.split("\n\n")[1:] if f" {title} " in f"{block.splitlines()[0]} ")
    return [re.split(r"  +", line.strip()) for line in lines[1:]]


def test_the_mirror(rkm, measured_data):
    files = shlex.join(str(measured_data / "mirror" / f"{name}_100mV_train.npy") for name in "uy")
    options = "--axes samples,channels,records,periods --M 8192 --N 1 --shifts 2 --no-disturbance --measured --fs 6400"
    out, err = rkm(f"estimate {files} {options} --bins 1000 --verbose --save r.npz")
    H = Result.load("r.npz").H
    # Each tolerance is half a unit in the last digit of both parts.
    assert H.value[1000, 0, 0, 0] == pytest.approx(-5.83065501e-6 + 6.65411900e-6j, abs=7e-15)
    assert H.var[1000, 0, 0, 0] == pytest.approx(1.8253308e-14, abs=5e-22)
    assert H.value[1000, 1, 2, 0] == pytest.approx(-1.07535707e-5 + 1.38392567e-5j, abs=7e-14)
    assert np.array_equal(np.isfinite(H.var[:4097]).mean(axis=(1, 2, 3)), np.isin(range(4097), range(1, 3840)))
    rows = table(out, "H")
    assert rows[0][:4] + rows[0][7:9] == [
        "1",
        "1",
        "1000",
        "781.25",
        "-5.83065501e-06 +6.65411900e-06j",
        "1.8253308e-14",
    ]
    assert rows[5][:4] + rows[5][7:8] == ["2", "3", "1000", "781.25", "-1.07535707e-05 +1.38392567e-05j"]
    assert re.fullmatch(r"(warning: records? 2[ -].*\n)+", err)  # its periods differ ten times as much as most do


@pytest.mark.parametrize(
    "suffix", [".wav", *(pytest.param(s, marks=pytest.mark.slow) for s in (".csv", ".npy", ".mat"))]
)
@pytest.mark.parametrize("flag", ["--real", "--complex"])
@pytest.mark.parametrize(("inputs", "shifts"), [(2, ""), (3, "--shifts 2 --spacing 2"), (1, "--shifts 3")])
def test_the_printed_command_measures_a_system_that_played_the_file(rkm, suffix, flag, inputs, shifts):
    sizes = "--M 16 --L 12 --N 2 --settle 5 --fs 8000 --band 400 3000"
    printed = rkm(f"excite 'a+b 1{suffix}' {sizes} {flag} --inputs {inputs} {shifts}").out.splitlines()[-1]
    with open_channels([shlex.split(printed)[2]]) as (channels,):
        played = np.stack([signal.read(0, signal.shape[0]) for signal in channels], axis=1)
    v = generate("multisine", 12, 16, real=flag == "--real", bins=range(1, 7), seed=0, inputs=inputs)
    assert pytest.approx(0.5 * v[0].reshape(inputs, 16) / abs(v).max(), abs=1e-6) == played[5:21].T  # 24 bits
    gains = np.arange(1.0, 2 * inputs + 1).reshape(2, inputs)
    noise = 1e-5 * np.random.default_rng(0).normal(size=(len(played), 2))  # hides the rounding of a WAV file
    np.save("y.npy", np.roll(played, 1, axis=0) @ gains.T + noise)
    assert not rkm(printed.replace("rkm ", "", 1).replace("RESPONSE", "y.npy:all") + " --save r.npz").err
    result = Result.load("r.npz")
    assert (result.L, result.model.shifts > 1) == (12, bool(shifts))
    delay = np.exp(-2j * np.pi * np.arange(1, 7) / 16)
    assert abs(result.H.value[1:7, ..., 0] - gains * delay[:, None, None]).max() < 1e-4  # 5 standard errors


def test_too_few_records_for_the_inputs_are_told_before_they_are_played(rkm):
    assert "at least 9 records" in rkm("excite v.npy --M 16 --inputs 3 --complex --L 8").err
    assert not rkm("excite v.npy --M 16 --inputs 3 --complex --L 9").err


@pytest.fixture
def loop(rkm):
    """A reference, a measured input, a linear output and a distorted one."""
    played = periodic_extension(generate("gaussian", 40, 64, real=True, seed=0), 3 * 64).ravel()
    noise = np.random.default_rng(1).normal(size=(3, len(played)))
    columns = [played, played + 0.5 * noise[0], 2 * played + 0.01 * noise[1], np.tanh(played) + 0.01 * noise[2]]
    np.savetxt("a.csv", np.transpose(columns), delimiter=",", header="r,u,linear,bent", comments="")


def test_a_distortion_that_may_be_0_is_printed_as_a_bound(rkm, loop):
    out, err = rkm("estimate a.csv:r a.csv:linear+bent --M 64 --N 2 --shifts 2 --bins 5,9 --save r.npz")
    result, rows = Result.load("r.npz"), table(out, "distortion")
    assert not err
    assert [row[0] for row in rows] == ["1", "1", "2", "2"]
    noise, distortion = ([float(row[column].strip("< ").split()[0]) for row in rows] for column in (3, 4))
    assert noise == pytest.approx(4 * [-40], abs=2.1)  # 3 standard errors
    assert [row[4][0] == "<" for row in rows] == [True, True, False, False] and max(distortion[:2]) < -40
    assert distortion[2:] == pytest.approx(10 * np.log10(result.Phi_distortion.value[[5, 9], 1, 1, 0].real), abs=0.05)
    assert re.search(r"Distortion +1: not found; 2: 0\.1\d* rms", out)


def test_a_reference_gives_the_plant_everywhere(rkm, loop):
    assert "--reference" in rkm("estimate a.csv:u a.csv:linear --M 64 --N 3").err
    line = "estimate a.csv:u a.csv:linear --reference a.csv:r --M 64 --N 2 --shifts 2 --bins 5 --level 0.9"
    out, err = rkm(f"{line} --save r.npz")
    plant = Result.load("r.npz").ratio(0, 1)
    region, (row,) = plant.region(0.9), table(out, "|plant|")
    assert not err and "unbounded in 0" in out
    assert plant.value.real.mean() == pytest.approx(2, abs=0.042)  # 3 standard errors; the bias would be 0.4
    size, reach = abs(plant.value[5, 0]), np.array(region.bounds("abs"))[:, 5, 0]
    assert row[2] == f"{size:.2f} +- {abs(reach - size).max():.2f}"
    for name in ("r.mat", "r.json", "r.bins.csv"):
        rkm(f"{line} --save {name}")
    with open("r.json") as document, open("r.bins.csv") as rows:
        radii = [json.load(document)["plant_radius"], [float(row["plant_radius"]) for row in csv.DictReader(rows)]]
    for saved in (*radii, loadmat("r.mat")["plant_radius"][:, 0]):
        assert np.array_equal(saved, abs(region.A1[:, 0]))


def test_a_plant_whose_input_is_too_weak_is_unbounded(rkm, loop):
    np.save("dead.npy", np.random.default_rng(2).normal(size=40 * 192))
    out, err = rkm("estimate dead.npy a.csv:linear+bent --reference a.csv:r --M 64 --N 3 --bins 5 --plot p.svg")
    assert [row[3] for row in table(out, "|plant|")] == ["unbounded", "unbounded"]
    assert "explains nothing of dead.npy" in err
    with open("p.svg") as picture:
        assert "output 2" in picture.read()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("a.csv:u a.csv:bent --reference a.csv:r --conjugate", "no H*"),
        ("a.csv:u a.csv:bent --reference a.csv:r+linear", "the reference has 2 channels"),
        ("a.csv:r a.csv:bent --spacing 2", "needs shifts"),
        ("a.csv:r a.csv:bent --axes time", "axes must name"),
        ("a.csv:r+r a.csv:bent", "no element of H"),
        ("none b.npy", "--axes"),
        ("b.npy b.npy:1 --axes samples,channels,records --reference a.csv:r --save a.csv", "would be overwritten"),
    ],
)
def test_what_cannot_be_done_is_refused(rkm, loop, options, message):
    np.save("b.npy", np.ones((192, 2, 5)))
    assert message in rkm(f"estimate {options} --M 64 --N 3", status=2).err
