"""The examples in the manual and in the docstrings run."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest

from rkm_ref.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text(page))], ids=lambda page: page.name)
def test_the_examples_on_a_page_run(page, tmp_path, monkeypatch):
    """Python blocks share one namespace, and each `$ rkm` line of a console block must succeed."""
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, code in BLOCK.findall(text(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for command in re.findall(r"^\$ (.*)", code.replace("\\\n", " "), re.MULTILINE):
            program, *arguments = shlex.split(command, comments=True)
            assert program == "rkm", f"a console block can only run rkm: {command}"
            assert main(arguments) == 0, command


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([^)\s]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in text(PAGES[0])] == []


def test_the_readme_repeats_the_counts_of_the_ledger():
    readme = " ".join(text(PAGES[0]).split())
    counts = re.search(r"^\| all \|(.*)", text(ROOT / "docs" / "evidence" / "equations.md"), re.MULTILINE)[1]
    stated = re.search(r"\*\*Equations\.\*\*(.*?)misprints", readme)[1]
    misprints = text(ROOT / "docs" / "reference" / "errata.md").count("\n| ") - 2
    *statuses, still_open = re.findall(r"\d+", counts)
    assert (re.findall(r"\d+", stated), still_open) == ([*statuses, str(misprints)], "0")
