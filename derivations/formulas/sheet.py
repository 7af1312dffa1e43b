"""Reading a sheet: its formulas are rendered, checked in its scenes, and typeset."""

import ast
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from derivations.formulas import checking, scenes
from derivations.formulas.checking import Scene, Untied
from derivations.formulas.notation import FORMS, Typesetter
from derivations.formulas.rendering import Renderer
from rkm_ref.spec.formulas import row_of

FOLDER = Path(__file__).parent / "sheets"


@dataclass(frozen=True)
class Line:
    """One formula that has passed its check."""

    statement: ast.Compare
    condition: ast.expr | None
    kind: str  # "rendered", "typed" or "defined"

    @property
    def symbols(self) -> list[str]:
        return checking.free_names(self.statement.left, self.statement, self.condition)

    def typeset(self) -> dict[str, str]:
        styles = {style: Typesetter(style).formula(self.statement, self.condition) for style in ("text", "latex")}
        return styles | {"kind": self.kind}


def names() -> list[str]:
    """The names of all sheets."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def _parse(source: str) -> Any:
    return ast.parse(source.strip(), mode="eval").body


def _sources(entry: str | list | dict) -> Iterator[str]:
    if isinstance(entry, str):
        yield " ".join(entry.split())
    elif isinstance(entry, dict):
        for word in entry["each"].split():
            yield from _sources(entry["formula"].replace("$", word))
    else:
        for part in entry:
            yield from _sources(part)


def checked_line(source: str, stage: list[Scene]) -> Line:
    """Render a formula and try it in all scenes that know its symbols. Raise `Untied` if it fails."""
    source, _, when = source.partition(" when ")
    written, condition = _parse(source.replace(":=", "==")), _parse(when) if when else None
    if ":=" in source:
        for scene in stage:
            checking.define(scene, written.left, written.comparators[0])
        return Line(written, condition, "defined")

    first = stage[0]
    statement = Renderer(checking.values_at(first, first.points[0])).visit(_parse(source))
    rendered = ast.dump(statement) != ast.dump(written)
    claim = statement
    if rendered and not any(checking.knows(scene, written.left) for scene in stage):
        # The left side only names what the function returns.
        claim, stage = ast.Compare(written.comparators[0], [ast.Eq()], statement.comparators), [first]
    if not sum(
        checking.holds_at(scene, claim, condition) for scene in stage if checking.knows(scene, claim, condition)
    ):
        raise Untied("no scene puts it to the test")
    return Line(statement, condition, "rendered" if rendered else "typed")


def read(name: str) -> dict[str, dict[str, Any]]:
    """The formulas of a sheet by their keys: the typeset "lines", what their "symbols" mean, and any "via"."""
    sheet = tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    stage = list(getattr(scenes, name)())
    formulas: dict[str, list[Line]] = {}
    problems = []
    for key, entry in sheet["formulas"].items():
        for source in _sources(entry):
            try:
                formulas.setdefault(key, []).append(checked_line(source, stage))
            except Exception as error:
                problems.append(f"{name}.toml, {key}: {source}\n    {type(error).__name__}: {error}")
    problems += [f"{name}.toml: no checked formula uses {symbol}" for symbol in _unchecked_definitions(formulas)]
    if problems:
        raise Untied("\n".join(problems))

    via = {
        label: targets.split(", ") for labels, targets in sheet.get("via", {}).items() for label in labels.split(", ")
    }
    return {
        label: {
            "lines": [line.typeset() for line in lines],
            "symbols": _legend(lines, sheet["symbols"], formulas),
            "via": via.get(row_of(label), []),
        }
        for key, lines in formulas.items()
        for label in key.split(", ")
    }


def _unchecked_definitions(formulas: dict[str, list[Line]]) -> Iterator[str]:
    used: set[str] = set()
    for line in reversed([line for lines in formulas.values() for line in lines]):
        if line.kind != "defined" or line.symbols[0] in used:
            used.update(line.symbols)
        else:
            yield line.symbols[0]


def _legend(lines: list[Line], meanings: dict[str, str], formulas: dict[str, list[Line]]) -> list[str]:
    """What the symbols mean. One that the sheet does not describe is referred to the equation that gives it."""
    used = dict.fromkeys(symbol for line in lines for symbol in line.symbols)
    described = {symbol: group for group in meanings for symbol in group.split()}
    origins = {line.symbols[0]: key for key in reversed(formulas) for line in formulas[key] if not key.isalpha()}
    own = {line.symbols[0] for line in lines}
    legend: dict[str, list[str]] = {}
    for symbol in used:
        if symbol in described:
            group = described[symbol].split()
            legend[meanings[described[symbol]]] = [name for name in group if name in used or len(group) <= 3]
        elif symbol in origins.keys() - own - FORMS.keys():
            label = row_of(origins[symbol].split(", ")[0])
            legend.setdefault(f"see {label if ' ' in label else f'({label})'}", []).append(symbol)
    text = Typesetter("text")
    return [f"{', '.join(map(text.name, symbols))}: {meaning}" for meaning, symbols in legend.items()]
