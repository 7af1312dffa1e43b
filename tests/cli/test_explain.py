import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import rkm_ref
from rkm_ref.cli import explain
from rkm_ref.cli.main import main
from rkm_ref.spec import explanation, ledger

SPELLINGS = {
    "3.34": ["3.34", "(3.34)", "3.34.a", "3.34b", "(3.34.A)", "eq. 3.34", "Equation (3.34).", " 3.34 "],
    "3.10": ["3.10"],
    "A.32": ["A.32", "a32", "(A.32.j)", "A.32.i", "A.32d"],
    "I-2.27": ["I-2.27", "(I–2.27)", "i2.27", "I.2.27", "part 1 (2.27)", "D:2.27"],
    "Table 3.3": ["table 3.3", "Table3.3", "Tab. 3.3", "Tabelle 3.3"],
    "Table A.1": ["table a.1"],
    "step 35": ["step 35", "Step35", "STEP 35."],
}


@pytest.mark.parametrize("label", SPELLINGS)
def test_usual_spellings_find_the_row(label):
    assert [ledger.find(text) for text in SPELLINGS[label]] == [[label]] * len(SPELLINGS[label])


def test_every_row_can_be_explained_in_one_call(capsys):
    rows = ledger.all_rows()
    assert main(["explain", *rows]) == 0
    blocks = capsys.readouterr().out.split("\n\n")
    assert len(blocks) == len(rows)
    for block, (label, row) in zip(blocks, rows.items(), strict=True):
        assert block.startswith(ledger.title(label).removesuffix(")"))
        assert row["status"] in block


def explained(capsys, *words):
    assert main(["explain", *words]) == 0
    return capsys.readouterr().out


def test_the_formula_comes_first_then_what_runs_and_no_long_evidence(capsys):
    out = explained(capsys, "3.34")
    assert out.startswith("(3.34.a)   Φ̂(μ, ν) = Y(μ)·V⊥(μ)·Y(ν)ᴴ/(M·r(μ))\n")
    assert "rkm_ref/fast/" in out
    assert "noise.py::power_spectrum" in out
    assert "symmetric_spectrum" not in out
    assert "Rejects" not in out
    assert "symmetric_spectrum" in explained(capsys, "3.34", "--verbose")


def test_latex_is_only_the_formulas(capsys):
    out = explained(capsys, "3.25", "3.2", "--latex")
    assert out == "% (3.25)\n\\[ \\hat{N}(\\mu) = Y(\\mu) V_{\\perp}(\\mu) \\]\n\n% (3.2) has no formula\n"


def test_words_search_the_descriptions(capsys):
    found = {line.split()[0] for line in explained(capsys, "Variance").splitlines()}
    assert {"(3.44)", "(3.53)", "(3.58)", "(3.61)"} <= found
    assert "(3.10)" not in found  # a covariance
    assert "(3.44)" not in explained(capsys, "variance", "phi")


def test_what_is_beyond_the_monograph_is_found_by_name_and_by_words(capsys):
    assert ledger.find("Beyond:Noise, (beyond:shift-bias) beyond:ratio.b") == [
        "beyond:noise",
        "beyond:shift-bias",
        "beyond:ratio",
    ]
    out = explained(capsys, "beyond:noise")
    assert out.startswith("(beyond:noise)\n           r_noise = (S − 1)·L⊥\n")
    assert "channels.py::noise_between_shifts" in out
    assert "(beyond:distortion)" in explained(capsys, "distortion").split()
    with pytest.raises(ValueError, match=r"no \(beyond:nois\); it has .*\(beyond:noise\)"):
        ledger.find("beyond:nois")


def test_the_functions_that_are_said_to_run_do_run():
    called = set()

    def note(frame, event, argument):
        if event == "call" and "rkm_ref" in frame.f_code.co_filename:
            called.add((Path(frame.f_code.co_filename), frame.f_code.co_qualname))

    rng = np.random.default_rng(0)
    v, y = rng.standard_normal((2, 8, 8)).view(complex)
    sys.setprofile(note)
    try:
        for estimate in (rkm_ref.estimate, partial(rkm_ref.reference.estimate, digits=None)):
            result = estimate(v, y, rkm_ref.Model(4), np.ones(4))
            result.impulse_response(), result.correlation()
    finally:
        sys.setprofile(None)
    root = Path(rkm_ref.__file__).parents[1]
    labels = [label for label in ledger.load()["rows"] if label.startswith(("3.", "4.", "5.", "6.", "Table 3"))]
    named = {place for label in labels for places in explanation.functions_run(label).values() for place in places}
    places = {place: place.split("::") for place in named}
    assert len(places) > 30
    assert [place for place, (path, *name) in places.items() if (root / path, ".".join(name)) not in called] == []


def test_a_row_shows_code_proof_range_twin_and_misprint(capsys):
    assert main(["explain", "2.40", "--verbose"]) == 0
    out = " ".join(capsys.readouterr().out.split())
    for piece in ("noise_model.py::stepped_spectrum", "::bin_averages", "for: all M", "Rejects:", "Right: Φ̀(2πμ/M"):
        assert piece in out


def test_a_row_names_the_page_that_derives_it(monkeypatch, capsys):
    monkeypatch.setitem(ledger.all_rows()["3.28"], "derivations", ["docs/derivations/noise.md#the-projector"])
    assert main(["explain", "3.28"]) == 0
    assert "derived in docs/derivations/noise.md#the-projector\n" in capsys.readouterr().out


@pytest.mark.slow
def test_every_row_and_a_broad_search_fit_on_a_screen(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    for words in [*ledger.all_rows(), "variance"]:
        explain.command([words])
        lines = capsys.readouterr().out.splitlines()
        assert len(lines) <= 30
        assert words == "variance" or any(line.startswith("status") for line in lines)


def test_part_2s_equation_points_to_the_window_condition_of_the_same_number(capsys):
    assert main(["explain", "2.27"]) == 0
    assert "rkm explain I-2.27" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("3.63", "from (3.1) to (3.62)"),
        ("step 55", "from step 1 to step 54"),
        ("7.1", "chapter 7 has steps"),
        ("table 4.1", "Table 3.1, Table 3.2"),
        ("I-9.9", "(I-2.20)"),
        ("3.34.c", "its parts are a, b"),
        ("3.28a", "no lettered parts"),
        ("3.34.5", "cannot read"),
        ("35", "such as 3.34"),
        ("[bold]", "no description holds '[bold]'"),
        ("3.2 --latex", "no formula for (3.2)"),
        ("", "cannot read"),
    ],
)
def test_an_unknown_place_is_one_clear_error(words, message, capsys):
    assert main(["explain", *words.split(" ")]) == 2
    captured = capsys.readouterr()
    assert message in " ".join(captured.err.split())
    assert not captured.out


def test_the_package_alone_is_enough_even_on_an_ascii_terminal(tmp_path):
    shutil.copytree(Path(rkm_ref.__file__).parent, tmp_path / "rkm_ref")
    program = (
        "import sys; sys.modules.update(derivations=None, sympy=None); import rkm_ref.cli.main as cli; "
        "print(cli.__file__); sys.exit(cli.main(['explain', '2.39']))"
    )
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "PYTHONPATH": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert tmp_path.name in run.stdout
    assert "proved" in run.stdout
