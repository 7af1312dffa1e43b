"""The generated ledger is current, and its generator is strict."""

import csv
import json
from pathlib import Path

import pytest
import sympy as sp

from derivations import claim, clarification, equal, erratum, fixed, particular, proof, representative, vary
from derivations.ledger import __main__ as generator
from derivations.ledger import runs
from derivations.ledger.catalogue import SECTIONS
from derivations.ledger.collect import collect
from derivations.ledger.pages import equations_page, errata_page
from derivations.prover.scope import KINDS
from rkm_ref.spec import ledger

M = sp.Symbol("M")
LABELS = [label for labels in SECTIONS.values() for label in labels]
MARK = "pytest.mark" + ".equation"


def test_the_generated_files_are_current_and_every_tag_is_known(capsys):
    """What each proof holds for is taken from the ledger. CI's own step runs them all again."""
    assert generator.main(["--check", "--rerun"]) == 0, capsys.readouterr().err


def test_the_catalogue_has_every_equation_table_and_step():
    kinds = [label.partition(" ")[0] if " " in label else "equation" for label in set(LABELS)]
    assert [kinds.count(kind) for kind in ("equation", "Table", "step")] == [323, 4, 54]


def test_the_catalogue_matches_the_monographs_own_list():
    path = Path(__file__).resolve().parents[3] / "shared" / "monograph" / "equations.tsv"
    if not path.exists():
        pytest.skip("the monograph's list of equations is not in ../shared")
    listed = [row["equation"] for row in csv.DictReader(path.read_text().splitlines(), delimiter="\t")]
    assert listed == [label for label in LABELS if " " not in label]


def test_nothing_in_the_core_of_the_method_is_open():
    def between(first, last):
        return LABELS[LABELS.index(first) : LABELS.index(last) + 1]

    core = between("1.1", "3.62") + between("5.1", "6.25") + between("8.1", "8.9") + between("A.26", "A.61")
    assert [label for label in core + SECTIONS["Tables"] if ledger.load()["rows"][label]["status"] == "open"] == []


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A project with a row for every label and no evidence. Calling it adds files and collects the ledger."""

    def observe(proofs, code, problems):  # in this process, since these proofs cannot be imported by name
        return {each.name: runs.record(each, code) for each in proofs}

    monkeypatch.setattr(runs, "observe", observe)

    def build(files=(), checks=(), rows=()):
        entries = dict.fromkeys(LABELS, '"Says |x|* so."') | dict(rows)
        table = "".join(f"{json.dumps(label)} = {entry}\n" for label, entry in entries.items() if entry)
        for name, text in {"derivations/ledger/rows/all.toml": table, **dict(files)}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        return collect(tmp_path, checks)

    return build


def shown():
    """A statement."""
    equal(M, M, "by (1.3)")


def for_one_size():
    """A statement."""
    claim(fixed(M=4) == 4)


def for_one_case():
    """A statement."""
    representative("K", because="So.")
    claim(True)


def for_one_window():
    """A statement."""
    claim(particular("one window", True))


def test_a_status_is_earned_and_is_that_of_the_weakest_part(project):
    files = {
        "rkm_ref/a.py": "class A:\n @equation('1.1', '1.2')\n def f(): pass",
        "tests/test_a.py": f"@{MARK}('1.2', '1.3', '1.4', '3.44.b')\ndef test_f(): pass",
    }
    labels = ["1.4", "2.3", "2.4", "3.44.a", "3.48.a", "3.53.a", "3.53.b"]
    checks = [
        proof(*labels, for_all="M", steps=["1.3", "2.5"], twins=[vary(sign=-1)])(shown),
        erratum("(1.1)", labels=["1.1"], printed="a", right="b", changes_a_number=False)(shown),
    ]
    rows = {"2.3": '{ says = "x", notation = true }', "2.4": '{ says = "x", open = "Only half." }'}
    found, problems = project(files, checks, rows)
    expected = {
        "1.1": "open",  # neither code nor an erratum is evidence
        "1.2": "checked numerically",
        "1.3": "step in a proof",
        "1.4": "proved",
        "2.3": "pure notation",
        "2.4": "open",
        "2.5": "open",  # a step that the proof neither runs nor names
        "3.44": "checked numerically",
        "3.48": "open",
        "3.53": "proved",
    }
    assert not problems
    assert {label: found["rows"][label]["status"] for label in expected} == expected
    assert found["rows"]["1.1"]["code"] == ["rkm_ref/a.py::A::f"]
    row = r"| (1.1) | Says \|x\|\* so.<br>`φ(a, b) = E{n(a)·n(b)*}` | [`A.f`](../../rkm_ref/a.py) | open |"
    assert row in equations_page(found)
    assert "| (1.1) | a | b | A statement." in errata_page(found)


def test_a_row_has_the_scope_of_its_weakest_proof(project):
    checks = [
        proof("1.1", "1.2", "1.3", "1.4", for_all="M", twins=[])(shown),
        proof("1.2", "1.3", twins=[])(for_one_case),
        proof("1.3", "1.4", twins=[])(for_one_size),
        proof("1.4", twins=[])(for_one_window),
    ]
    found, _ = project(checks=checks)
    assert tuple(found["rows"][label]["scope"] for label in ("1.1", "1.2", "1.3", "1.4")) == KINDS
    assert "| all | 381 | 1 | 1 | 1 | 1 | 0 | 0 | 0 | 377 |" in equations_page(found)


def test_a_row_links_to_the_section_that_derives_it(project):
    page = "# Noise\n\n## The trace of V⊥\n<!-- derives 3.28 step 35 -->\n```\n# code\n```\n<!-- derives 3.44.a -->\n"
    found, problems = project({"docs/derivations/noise.md": page})
    derived = {label: row["derivations"] for label, row in found["rows"].items() if row["derivations"]}
    assert not problems
    assert derived == {label: ["docs/derivations/noise.md#the-trace-of-v"] for label in ("3.28", "3.44", "step 35")}
    assert "[Derivation](../derivations/noise.md#the-trace-of-v)" in equations_page(found)


def test_results_beyond_the_monograph_and_clarifications_are_listed_apart(project):
    checks = [proof("beyond:x", twins=[])(for_one_size), clarification("(1.1)", printed="a", meant="b")(shown)]
    found, problems = project(checks=checks, rows={"beyond:x": '"New."'})
    assert (problems, list(found["beyond"]), len(found["rows"])) == ([], ["beyond:x"], len(LABELS))
    assert "| beyond:x | New. |  | proved for fixed sizes |" in equations_page(found)
    assert "## Clarifications" in errata_page(found) and "## Misprints" not in errata_page(found)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ({"files": {"rkm_ref/a.py": "@equation('3.63')\ndef f(): pass"}}, "a.py::f names the unknown label '3.63'"),
        ({"files": {"tests/a.py": f"pytestmark = {MARK}('3.44.c')"}}, "unknown label '3.44.c'"),
        ({"files": {"tests/a.py": f"pytestmark = {MARK}(*LABELS)"}}, "literal strings"),
        ({"files": {"derivations/ledger/rows/b.toml": '"1.1" = "Again."'}}, "1.1 has a row in another file"),
        ({"checks": [proof("1.1", for_all="M", steps=["step 55"], twins=[])(shown)]}, "unknown label 'step 55'"),
        ({"files": {"docs/derivations/a.md": "# A\n<!-- derives 3.63 -->"}}, "a.md#a names the unknown label '3.63'"),
        ({"files": {"docs/derivations/a.md": "<!-- derives 3.8 -->"}}, "under a heading"),
        ({"rows": {"1.1": None}}, "no row for 1.1"),
        ({"rows": {"7.1": '"x"'}}, "unknown label '7.1'"),
        ({"rows": {"1.1": '{ says = "x", proved = true }'}}, "1.1 needs `says`"),
    ],
)
def test_a_fault_in_the_sources_is_named(project, sources, message):
    assert message in project(**sources)[1][0]


def test_a_new_tag_makes_the_files_stale_but_a_moved_line_does_not(project, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(generator, "discover", lambda: ([], {}))
    code = "@equation('1.1')\ndef f(): pass\n"
    project({"rkm_ref/a.py": code, **dict.fromkeys(generator.OUTPUTS, "")})
    assert generator.main([], tmp_path) == 0
    project({"rkm_ref/a.py": "\n\n" + code})
    assert generator.main(["--check"], tmp_path) == 0
    project({"rkm_ref/b.py": code})
    assert generator.main(["--check"], tmp_path) == generator.main(["--check"], tmp_path) == 1
    assert "docs/evidence/equations.md is stale" in capsys.readouterr().err
