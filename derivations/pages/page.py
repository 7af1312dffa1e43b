"""Reading a page's steps, proving them and typesetting them."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from derivations import equal
from derivations.formulas.notation import Piece, Typesetter
from derivations.pages.evaluation import evaluate
from derivations.pages.settings import SETTINGS
from derivations.prover.claims import doubting
from derivations.prover.scope import recording

PAGES = sorted((Path(__file__).parents[2] / "docs" / "derivations").glob("*.md"))
_SETTING = re.compile(r"<!-- setting (\w+) -->")
_STEP = re.compile(r"<!-- step\n(?P<lines>.*?)\n-->\n(?:\n\$\$\n.*?\n\$\$\n)?", re.DOTALL)


class Section(NamedTuple):
    """The lines of the steps that share a setting."""

    setting: str
    lines: list[str]


def _lines(step: re.Match[str]) -> list[str]:
    return re.split(r"\n(?! )", step["lines"])


def sections(page: str) -> Iterator[Section]:
    before, *rest = _SETTING.split(page)
    if _STEP.search(before) or "$$" in _STEP.sub("", page):
        raise ValueError("every displayed formula needs a step comment, and every step a setting above it")
    for setting, text in zip(rest[::2], rest[1::2], strict=True):
        yield Section(setting, [line for step in _STEP.finditer(text) for line in _lines(step)])


def prove(section: Section) -> None:
    """Raise unless every line holds, for all the sizes that the setting claims."""
    setting = SETTINGS[section.setting]
    with recording(setting.for_all) as scope, doubting(), setting.names() as names:
        for line in section.lines:
            prove_line(" ".join(line.split()), names)
    scope.check()


def prove_line(line: str, names: dict[str, Any]) -> None:
    """Prove a chain, or add a definition to the names."""
    if ":=" in line:
        head, body = line.split(":=")
        name, _, arguments = head.strip().removesuffix(")").partition("(")
        if name in names:
            raise ValueError(f"{name} has a meaning already, so {line} would be a claim")
        names[name] = evaluate(f"lambda {arguments}: {body}" if arguments else body, names)
        return
    first, *others = (evaluate(side, names) for side in line.split("=="))
    if not others:
        raise ValueError(f"{line} states nothing")
    for number, other in enumerate(others, 1):
        equal(first, other, f"equals sign {number} of {line}")


class _PageTypesetter(Typesetter):
    def _call(self, name: str, arguments: list[ast.expr]) -> Piece:
        if name == "norm":
            return Piece(rf"\left\lVert {self._set(arguments[0]).text} \right\rVert")
        return super()._call(name, arguments)


def _rows(line: str) -> list[str]:
    """The rows of an aligned display."""
    first, *rest = re.split(r"(\s*(?:==|:=))", line)

    def latex(side: str) -> str:
        return _PageTypesetter("latex").formula(ast.parse(" ".join(side.split()), mode="eval").body, None)

    rows = [latex(first) + " &"]
    for sign, side in zip(rest[::2], rest[1::2], strict=True):
        if "\n" in sign:
            rows.append("&")
        rows[-1] += f" {':=' if ':=' in sign else '='} {latex(side)}"
    return rows


def typeset(page: str) -> str:
    """The page with each formula written anew from its comment."""

    def display(step: re.Match[str]) -> str:
        rows = " \\cr\n".join(row for line in _lines(step) for row in _rows(line))
        return f"<!-- step\n{step['lines']}\n-->\n\n$$\n\\begin{{aligned}}\n{rows}\n\\end{{aligned}}\n$$\n"

    return _STEP.sub(display, page)
