"""What `rkm explain` says of a row of the ledger: its formula, the code that runs, and the evidence."""

import re
from collections.abc import Iterator
from typing import Any

from rkm_ref.spec import formulas, ledger

# A line of an explanation: a heading, or none to continue, and a text.
Field = tuple[str, str]

_FAST = re.compile(r"rkm_ref/(fast/|result/|common/|model\.py)")
# What `reference.estimate`, its result and its windows run. The rest is there for proofs and comparisons.
_LITERAL = re.compile(
    r"rkm_ref/reference/(windows/|(spectra|regression|noise|variances|tables|impulse|correlation"
    r"|channels|outputs|measurement)\.py::)"
    r"(?!symmetric_coefficients)"
)


def functions_run(label: str) -> dict[str, list[str]]:
    """The functions that compute an equation's value in the "fast" implementation and in the "reference".

    Each is given as "path::name". Where they get the value by another equation, that one's functions are named.
    """
    rows = ledger.all_rows()

    def places(labels: list[str], wanted: re.Pattern[str]) -> list[str]:
        return list(dict.fromkeys(place for other in labels for place in rows[other]["code"] if wanted.match(place)))

    via = _via(label)
    # The fast implementation has only the symmetric form (3.34) of (3.29).
    fast = ["3.34" if other == "3.29" else other for other in [*via, label]]
    return {"fast": places(fast, _FAST), "reference": places(via or [label], _LITERAL)}


def _via(label: str) -> list[str]:
    return list(dict.fromkeys(other for formula in formulas.of_row(label).values() for other in formula["via"]))


def fields(label: str, verbose: bool = False) -> Iterator[Field]:
    """The lines of an explanation. The formula comes first; `verbose` adds all proofs and tests."""
    yield from statement(label)
    yield from standing(label, verbose)


def statement(label: str) -> Iterator[Field]:
    """What a row says: its formula, its description and its symbols."""
    row, parts = ledger.all_rows()[label], formulas.of_row(label)
    for part, formula in parts.items():
        first, *others = (line["text"] for line in formula["lines"])
        yield _heading(part, parts), first
        yield from _under("", others)
    yield "says" if parts else ledger.title(label), row["says"]
    yield from _under("where", list(dict.fromkeys(text for formula in parts.values() for text in formula["symbols"])))


def standing(label: str, verbose: bool = False) -> Iterator[Field]:
    """Where a row is coded, and what shows that it is true."""
    data, row, parts = ledger.load(), ledger.all_rows()[label], formulas.of_row(label)
    run = functions_run(label)
    via = " and ".join(map(ledger.title, _via(label)))
    yield from _under("runs", run["fast"])
    yield from _under("reference", [f"{place}, by way of {via}" if via else place for place in run["reference"]])
    others = [place for place in row["code"] if place not in run["fast"] + run["reference"]]
    if not any(run.values()):
        yield from _under("code", others or ["no function implements it on its own"])
    elif verbose:
        yield from _under("also in", others)

    yield "status", ledger.status_of(row) + (f": {row['reason']}" if "reason" in row else "")
    if len(set(row["parts"].values())) > 1:
        yield "", ", ".join(f"({letter}) {status}" for letter, status in row["parts"].items())
    yield from _under("derived in", row["derivations"])
    if verbose:
        yield from _evidence(row, data["proofs"], parts)
    for name in row["errata"]:
        yield from _erratum(data["errata"][name])
    if label.startswith("I-"):
        yield "note", "An equation of Part 1, reconstructed from how Part 2 uses it."
    elif label in ("2.20", "2.27"):
        yield "note", f"The window condition with this number is Part 1's: rkm explain I-{label}"


def _heading(part: str, parts: dict[str, Any]) -> str:
    """Only an equation shows the letter of its part. A table or a step is headed once."""
    if " " not in part:
        return ledger.title(part)
    return formulas.row_of(part) if part == next(iter(parts)) else ""


def _under(heading: str, texts: list[str]) -> Iterator[Field]:
    for text in texts:
        yield heading, text
        heading = ""


def _evidence(row: dict[str, Any], proofs: dict[str, Any], parts: dict[str, Any]) -> Iterator[Field]:
    ties = {
        "rendered": "rendered from the reference's function, run on named symbols",
        "typed": "typed, and checked numerically against the reference",
        "defined": "a definition, checked numerically through the formulas that use it",
    }
    kinds = dict.fromkeys(line["kind"] for formula in parts.values() for line in formula["lines"])
    yield from _under("formula", [ties[kind] for kind in kinds])
    for kind, head in (("proofs", "proof"), ("steps", "step in")):
        for name in row[kind]:
            proof = proofs[name]
            yield head, f"{proof['file']}::{name.rpartition('.')[2]}"
            yield "", proof["shows"]
            yield from (("", f"{heading.capitalize()}: {text}") for heading, text in ledger.conditions(proof))
            yield "", f"Rejects: {'; '.join(proof['twins'])}"
    for place in row["tests"]:
        yield "test", place


def _erratum(entry: dict[str, Any]) -> Iterator[Field]:
    is_misprint = entry["kind"] != "clarification"
    yield ("misprint", f"{entry['place']}, which {entry['kind']}") if is_misprint else ("note", entry["place"])
    yield "", f"Printed: {entry['printed']}"
    yield "", f"{'Right' if is_misprint else 'Meant'}: {entry['right']}"
