"""`rkm study`."""

import json
from pathlib import Path

import pytest

from rkm_ref import Model, study
from rkm_ref.cli.main import main

QUICK = ["study", "--trials", "8", "--L", "8"]
SOURCE = """
from rkm_ref import Model, study

def square(v):
    return v + 0.1 * v**2

first = study.Experiment(Model(8), study.Static(square), real=True)
def estimate(y, M, **rest):
    return {"U": y[0, :M]}

second = study.Experiment(Model(8), lambda x: 1 / 0)
"""


def test_flags_describe_the_same_study_as_python(tmp_path, capsys):
    flags = "--M 8 --K-H 2 --K-Phi 2 --conjugate --taps 1,0.5j --taps 0.8 --taps-conj 0.1 --excitation multisine"
    flags += " --tone 0.1,0.2 --noise 0.1 --noise-taps 1,-0.5 --impropriety 0.3+0.4i --envelope 1,2 --law laplace"
    outputs = ["--save", str(tmp_path / "a.json"), "--plot", str(tmp_path / "a.png"), "--seed", "3", "--N", "2"]
    assert main([*QUICK, *flags.split(), *outputs]) == 0
    experiment = study.Experiment(
        Model(8, 2, 2, conjugate=True),
        study.Linear([[1, 0.8], [0.5j, 0]], [0.1]),
        excitation=study.Excitation("multisine"),
        disturbance=study.Tone(0.1, 0.2),
        noise=study.Noise(0.1, b=[1, -0.5], impropriety=0.3 + 0.4j, envelope=[1, 2], law="laplace"),
    )
    report = study.run(experiment, 8, 2, trials=8, seed=3)
    assert capsys.readouterr().out == report.summary() + "\n"
    assert json.loads((tmp_path / "a.json").read_text())["rows"] == report.rows()
    assert (tmp_path / "a.png").stat().st_size


@pytest.mark.parametrize(
    "flags",
    [
        "--real --cubic -0.1 --band 0.1,0.4",
        "--excitation none --no-disturbance --derived --outputs 2 --noise-correlation 0.5",
        "--inputs 2 --input-correlation 0.5 --shifts 2 --spacing 2 --level 9e-1",
    ],
)
def test_other_experiments(flags, capsys):
    assert main([*QUICK, "--M", "8", *flags.split()]) == 0
    assert "True values computed" in capsys.readouterr().out


def test_a_reference_removes_the_bias_of_noise_on_the_input(capsys):
    flags = ["study", "--M", "8", "--L", "32", "--trials", "16", "--input-noise", "0.3"]
    assert main([*flags, "--quantity", "H"]) == 0
    assert "rkm: biased in H" in capsys.readouterr().out
    assert main([*flags, "--reference", "--quantity", "plant", "--verbose"]) == 0
    printed = capsys.readouterr().out
    assert "\nplant " in printed and "\nH " not in printed and "rkm: no bias found" in printed


@pytest.mark.slow
def test_files_with_awkward_names_on_worker_processes(tmp_path, monkeypatch):
    """Two share a name, one is no identifier, and one has the name of a module that is loaded already."""
    monkeypatch.syspath_prepend(tmp_path)  # restores the path afterwards
    monkeypatch.chdir(tmp_path)
    names = ["a/mine.py", "b/mine.py", "a/my-guess.py", "c/time.py"]
    for gain, name in enumerate(names, start=2):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(f"def estimate(M, **rest):\n    return {{'H': [{gain}] * M}}\n")
    assert main([*QUICK, "--workers", "2", "--save", "t.json", *(f"--estimator={name}" for name in names)]) == 0
    rows = [row for row in json.loads(Path("t.json").read_text())["rows"] if row["estimator"] != "rkm"]
    errors = {row["estimator"]: row["mean_square_error"] for row in rows}
    assert errors == {"a/mine.py": 1, "b/mine.py": 4, "my-guess": 9, "time": 16}


def test_neighbours_with_one_name_are_not_mistaken_for_each_other(tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(tmp_path)  # restores the path afterwards
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "study_neighbour.py").write_text(f"def estimate(**rest): return {name!r}")
        (tmp_path / name / f"{name}.py").write_text("from study_neighbour import estimate")
    assert main([*QUICK, *(f"--estimator={tmp_path / name / name}.py" for name in "ab")]) == 2
    assert "each import a neighbour called study_neighbour" in capsys.readouterr().err


@pytest.mark.slow
def test_a_file_on_worker_processes(tmp_path, capsys, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)  # restores the path afterwards
    path = tmp_path / "my_experiments.py"
    path.write_text(SOURCE)
    assert main([*QUICK, "--estimator", str(path), f"{path}:first", "--workers", "2"]) == 0
    parallel = capsys.readouterr().out
    assert main([*QUICK, "--estimator", str(path), f"{path}:first"]) == 0
    assert capsys.readouterr().out == parallel
    for spec, message in ((path, "from first, second"), (f"{path}:second", "ZeroDivisionError")):
        assert main([*QUICK, str(spec)]) == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--noise 0,01", "decimal mark"),
        ("--taps 1;2", "--taps takes numbers"),
        ("--M 4.5", "whole number"),
        ("--cubic 1 --taps 1", "--cubic or --taps"),
        ("--excitation none --taps 1", "leave out --taps"),
        ("--excitation pink", "one of gaussian"),
        ("--band 1j,2", "real frequencies"),
        ("--save table.xls", ".csv or .json"),
        ("--plot missing/a.png", "cannot write"),
        ("--quantity phi", "no quantity 'phi'"),
        ("--estimator periodic_lpm", "one of mean, periodic-lpm"),
        ("--estimator mean --estimator mean", "given twice"),
        ("--reference --inputs 2", "plant with one input"),
        ("--reference --conjugate", "not the ratio"),
        ("--input-correlation 0.5", "give --inputs"),
        ("missing.py", "no file missing.py"),
        ("missing.py --M 8", "leave out --M"),
    ],
)
def test_bad_flags(flags, message, capsys):
    assert main([*QUICK, *flags.split()]) == 2
    output = capsys.readouterr()
    assert message in output.err and not output.out


def test_estimators_from_files_and_shipped_ones(tmp_path, capsys, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)  # restores the path afterwards
    path = tmp_path / "guess.py"
    path.write_text("def estimate(M, **rest):\n    return {'H': [1] * M}\n\ndef broken(**all):\n    return 1 / 0\n")
    flags = [*QUICK, "--M", "16", "--recursion", "1,-0.5", "--settle", "0", "--input-noise", "0.01"]
    saved = tmp_path / "table.json"
    assert main([*flags, "--estimator", str(path), "--estimator", "lpm", "--save", str(saved)]) == 0
    rows = [row for row in json.loads(saved.read_text())["rows"] if row["quantity"] == "H"]
    assert [row["estimator"] for row in rows] == ["rkm", "guess", "lpm"] and rows[1]["worst_bias_chance"] < 1e-9
    for name, message in (("broken", "ZeroDivisionError"), ("missing", "defines no function missing")):
        assert main([*flags, "--estimator", f"{path}:{name}"]) == 2
        assert message in capsys.readouterr().err
