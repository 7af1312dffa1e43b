"""Reading the equation tags out of source files, without importing them, and out of the pages of derivations."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path

Scope = ast.FunctionDef | ast.ClassDef


def tags_below(root: Path, folder: str, marker: str, problems: list[str]) -> Iterator[tuple[str, str]]:
    """Each label given to a call of `marker` in the folder, with its place as "path::name"."""
    for path in sorted((root / folder).rglob("*.py"), key=Path.as_posix):
        source = path.read_text(encoding="utf-8")
        if f"{marker}(" not in source:
            continue
        for call, names in _calls(ast.parse(source, path), marker, ()):
            place = "::".join([path.relative_to(root).as_posix(), *names])
            for argument in call.args:
                if isinstance(argument, ast.Constant) and isinstance(argument.value, str):
                    yield argument.value, place
                else:
                    problems.append(f"{place}: write the tag {ast.unparse(argument)} as literal strings")


def _calls(node: ast.AST, marker: str, names: tuple[str, ...]) -> Iterator[tuple[ast.Call, tuple[str, ...]]]:
    if isinstance(node, Scope):
        names = (*names, node.name)
    if isinstance(node, ast.Call) and f".{ast.unparse(node.func)}".endswith(f".{marker}"):
        yield node, names
    for child in ast.iter_child_nodes(node):
        yield from _calls(child, marker, names)


def derivations_in(root: Path, problems: list[str]) -> Iterator[tuple[str, str]]:
    """Each label that a page names in `<!-- derives 3.8 I-2.27 -->`, with its section as "path#anchor"."""
    for path in sorted((root / "docs" / "derivations").glob("*.md")):
        page, heading = path.relative_to(root).as_posix(), None
        prose = re.sub(r"^```.*?^```", "", path.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
        for found in re.finditer(r"^#+ (?P<heading>.*)|<!--\s*derives\b(?P<labels>[^>]*)-->", prose, re.MULTILINE):
            if found["heading"]:
                heading = found["heading"]
            elif heading is None:
                problems.append(f"{page}: put {found[0]} under a heading")
            else:
                for label in re.findall(r"(?:step |Table )?\S+", found["labels"]):
                    yield label, f"{page}#{anchor(heading)}"


def anchor(heading: str) -> str:
    """The name under which Markdown links to a heading."""
    return re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-")
