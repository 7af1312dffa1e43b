"""`rkm explain`: one row of the equation ledger."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from typing import Annotated

import typer

from rkm_ref.spec import ledger


def command(
    place: Annotated[
        list[str], typer.Argument(help="An equation (3.34, A.32, I-2.27 for Part 1), 'table 3.3' or 'step 35'.")
    ],
) -> None:
    """Show what a formula of the monograph says, where it is coded, and what shows that it is true."""
    width = min(max(shutil.get_terminal_size().columns, 60), 120)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = "\n\n".join(_explanation(label, width) for label in ledger.find(" ".join(place)))
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _explanation(label: str, width: int) -> str:
    wrapper = textwrap.TextWrapper(width - 11, break_long_words=False, break_on_hyphens=False)
    return "\n".join(f"{head:11}" + f"\n{'':11}".join(wrapper.wrap(text)) for head, text in _fields(label))


def _fields(label: str) -> Iterator[tuple[str, str]]:
    """The lines of an explanation, as a heading (or none, to continue) and a text."""
    data = ledger.load()
    row = data["rows"][label]
    yield ledger.title(label), row["says"]
    yield "status", row["status"] + (f": {row['reason']}" if "reason" in row else "")
    if len(set(row["parts"].values())) > 1:
        yield "", ", ".join(f"({letter}) {status}" for letter, status in row["parts"].items())
    for place in row["code"] or ["no function implements it on its own"]:
        yield "code", place
    for kind, head in (("proofs", "proof"), ("steps", "step in")):
        for name in row[kind]:
            proof = data["proofs"][name]
            yield head, f"{proof['file']}::{name.rpartition('.')[2]}"
            yield "", proof["shows"]
            yield "", f"Holds for: {proof['holds']}"
            yield "", f"Rejects: {'; '.join(proof['twins'])}"
    for place in row["tests"]:
        yield "test", place
    for entry in (data["errata"][name] for name in row["errata"]):
        if "right" in entry:
            yield "misprint", entry["place"]
            yield "", f"Printed: {entry['printed']}"
            yield "", f"Right: {entry['right']}"
        else:
            yield "note", f"{entry['place']} is right as printed ({entry['printed']}), not {entry['suspected']}"
    if label.startswith("I-"):
        yield "note", "An equation of Part 1, reconstructed from how Part 2 uses it."
    elif label in ("2.20", "2.27"):
        yield "note", f"The window condition with this number is Part 1's: rkm explain I-{label}"
