"""The examples in the manual and in the docstrings run."""

import doctest
import importlib
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from rkm_ref.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|pycon|diff|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
DECIMAL = re.compile(r"[-+]?\d+\.\d+(?:e[-+]\d+)?")


def text(path):
    return path.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def agrees(shown, printed):
    """Whether two lines are the same but for what rounding changes from one machine to the next."""
    if "at index" in shown:  # of elements that are equally wrong, rounding picks the worst
        return shown.partition("at index")[0] == printed.partition("at index")[0]
    if shown.endswith("…"):
        return printed.startswith(shown.removesuffix("…"))
    if DECIMAL.sub("#", shown).split() != DECIMAL.sub("#", printed).split():
        return False
    return all(
        # Counts of correct digits have one decimal, and rounding moves them as far as a baseline's margin.
        float(got) == pytest.approx(float(wanted), rel=1e-3, abs=1 if wanted[-2] == "." else 1e-14)
        for wanted, got in zip(DECIMAL.findall(shown), DECIMAL.findall(printed), strict=True)
    )


def missing_lines(shown, printed):
    """The lines that a page shows and the command does not print in that order. "…" stands for any text."""
    remaining = iter(printed.splitlines())
    wanted = [line for line in shown.splitlines() if line.strip(" …")]
    return [line for line in wanted if not any(agrees(line, candidate) for candidate in remaining)]


def run_console(block, capsys):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block.replace("\\\n", " "), re.MULTILINE):
        program, *arguments = shlex.split(command, comments=True)
        assert program in ("rkm", "pytest"), f"a console block cannot run this: {command}"
        if program == "rkm":
            capsys.readouterr()
            status, printed = main(arguments), "".join(capsys.readouterr())
        else:
            run = subprocess.run([sys.executable, "-m", program, *arguments], capture_output=True, text=True)
            status, printed = run.returncode, run.stdout
        expected = 2 if shown.startswith("error:") else int("NOT CONFORMING" in shown)
        assert (status, missing_lines(shown, printed)) == (expected, []), f"$ {command}\n{printed}"


def apply_diff(block):
    title, *hunks = block.split("@@\n")
    path = Path(title.removeprefix("--- ").strip())
    for hunk in hunks:
        lines = hunk.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if not line.startswith("+"))
        after = "".join(line[1:] for line in lines if not line.startswith("-"))
        assert text(path).count(before) == 1, before
        path.write_text(text(path).replace(before, after), encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text(page))], ids=name_of)
@pytest.mark.slow
def test_the_examples_on_a_page_run(page, tmp_path, monkeypatch, capsys):
    """A page is followed as a reader would follow it. docs/contributing.md lists the kinds of block."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    namespace = {"__name__": "example"}
    for language, block in BLOCK.findall(text(page)):
        if language == "console":
            run_console(block, capsys)
        elif language == "diff":
            apply_diff(block)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(block, namespace, page.name, None, 0)
            assert not doctest.DocTestRunner().run(session, clear_globs=False).failed
            namespace |= session.globs
        elif file := re.match(r"# (\S+\.py)\n", block):
            Path(file[1]).write_text(block, encoding="utf-8")
        else:
            exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        ("H 15.2 7/11 pass\n…\nvariance 2.001e-05", False),
        ("H …", False),
        ("H 13.2 7/11 pass", True),
        ("H 15.2 8/11 pass", True),
        ("H 15.2 7/11 FAIL", True),
        ("variance 2.100e-05", True),
        ("variance 2.000e-05\nH 15.2 7/11 pass", True),
    ],
)
def test_stale_output_is_noticed(shown, missing):
    assert bool(missing_lines(shown, "H  14.9  7/11  pass\nvariance 2.000e-05\n")) == missing


@pytest.mark.parametrize(
    "path", [path for path in sorted((ROOT / "rkm_ref").rglob("*.py")) if ">>> " in text(path)], ids=lambda p: p.stem
)
def test_the_examples_in_docstrings_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    outcome = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([^)\s]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    assert [name for name in map(name_of, PAGES[1:]) if f"({name})" not in text(PAGES[0])] == []


def test_the_readme_repeats_the_counts_of_the_ledger():
    readme = " ".join(text(PAGES[0]).split())
    ledger, errata = text(ROOT / "docs/evidence/equations.md"), text(ROOT / "docs/reference/errata.md")
    *statuses, still_open = re.findall(r"\d+", re.search(r"^\| all \|(.*)", ledger, re.MULTILINE)[1])
    misprints = errata.partition("## Clarifications")[0].count("\n| ") - 4  # two tables, each with a head of two lines
    stated = re.search(r"\*\*Equations\.\*\*(.*?)misprints", readme)[1]
    assert (re.findall(r"\d+", stated), still_open) == ([*statuses, str(misprints)], "0")
