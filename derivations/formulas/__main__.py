"""Check all formulas against the reference, and write those of the specification and of `rkm explain`."""

import argparse
import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from derivations.formulas import sheet
from derivations.formulas.checking import Untied
from derivations.generated import refresh
from rkm_ref.spec import formulas as shipped
from rkm_ref.spec import ledger

ROOT = Path(__file__).parents[2]
PAGE, DATA = "docs/reference/specification.md", "rkm_ref/spec/formulas.json"

# These steps tell the user what to do, and compute nothing.
INSTRUCTIONS = {"step 1", "step 5", "step 6", "step 7", "step 9", "step 20"}

_MARKED = re.compile(r"^<!-- formula (.+) -->\n(?:\n\$\$\n.*\n\$\$\n)*", re.MULTILINE)


def collect() -> dict[str, dict[str, Any]]:
    """The formulas of all sheets, by label."""
    formulas: dict[str, dict[str, Any]] = {}
    problems = []
    for name in sheet.names():
        try:
            found = sheet.read(name)
        except Untied as error:
            problems.append(str(error))
            continue
        problems += [f"{name}.toml: another sheet has {label} too" for label in found.keys() & formulas.keys()]
        formulas |= found
    if problems:
        raise Untied("\n".join(problems))
    return formulas


def gaps(formulas: dict[str, Any]) -> list[str]:
    """The equations that the reference implements and that have no formula, and labels that the ledger lacks."""
    rows = ledger.all_rows()
    have = {shipped.row_of(label) for label in formulas if not label.isalpha()}
    coded = {label for label, row in rows.items() if any("/reference/" in place for place in row["code"])}
    missing = [f"{label} has no formula in derivations/formulas/sheets" for label in coded - have - INSTRUCTIONS]
    return sorted(missing) + [f"the ledger has no {label}" for label in sorted(have - rows.keys())]


def data_file(formulas: dict[str, Any]) -> str:
    """What `rkm explain` reads: the formulas of the monograph, one to a line."""
    labels = sorted(label for label in formulas if not label.isalpha())
    rows = (f"{json.dumps(label)}: {json.dumps(formulas[label], ensure_ascii=False)}" for label in labels)
    return "{\n" + ",\n".join(rows) + "\n}\n"


def page(text: str, formulas: dict[str, Any]) -> str:
    """The page with each marked formula set anew."""
    if "$$" in re.sub(r"`[^`]*`", "", _MARKED.sub("", text)):
        raise Untied(f"{PAGE} has a displayed formula that follows no <!-- formula LABEL -->, so nothing checks it")

    def block(marker: re.Match[str]) -> str:
        label = marker[1]
        if label not in formulas:
            raise Untied(f"{PAGE} asks for the formula {label}, which no sheet has")
        # Markdown would take an underscore that follows a bracket for emphasis, unless it stands free.
        lines = [re.sub(r"(?<![A-Za-z0-9])_", " _ ", line["latex"]) for line in formulas[label]["lines"]]
        if not label.isalpha():
            kinds = [line["kind"] for line in formulas[label]["lines"]]
            numbered = next((i for i, kind in enumerate(kinds) if kind != "defined"), 0)
            title = shipped.row_of(label) if " " in label else ledger.title(label)
            lines[numbered] += rf" \qquad\qquad \text{{{title}}}"
        return f"<!-- formula {label} -->\n" + "".join(f"\n$$\n{line}\n$$\n" for line in lines)

    return _MARKED.sub(block, text)


def main(arguments: Sequence[str] | None = None, root: Path = ROOT) -> int:
    parser = argparse.ArgumentParser(prog="python -m derivations.formulas", description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a file is stale")
    options = parser.parse_args(arguments)
    try:
        formulas = collect()
        outputs = {PAGE: page((root / PAGE).read_text(encoding="utf-8"), formulas), DATA: data_file(formulas)}
    except Untied as error:
        print(error, file=sys.stderr)
        return 1
    problems = gaps(formulas)
    for name, text in outputs.items():
        problems += refresh(root, name, text, options.check, parser.prog)
    for problem in problems:
        print(problem, file=sys.stderr)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
