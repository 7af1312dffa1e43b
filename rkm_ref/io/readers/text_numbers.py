"""Numbers as people and programs spell them, and telling a decimal mark from a thousands separator."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
NUMBER = re.compile(rf"[+-]?{_REAL}(?:j|[+-]{_REAL}?j)?", re.ASCII)
# What spreadsheets, R, databases and C runtimes write in place of a number.
MISSING = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])(?![\w ])|(?i:n/?a|null|none|-|\?|-?1\.#\w+|-?nan\(\w*\))$")
GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,'’ \xa0\u202f]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.'’ \xa0\u202f]\d{3})+(,\d*)?"),
}
PLAIN = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?")
MAX_CELL = 1000
TO_ASCII = {ord("−"): "-"} | {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # and the full-width forms
SPACED_SIGN = re.compile(r"(?<=[\d.])\s+([+-])\s+(?=[\d.,]+(?:[eE][+-]?\d+)?\*?[ijIJ])")


@dataclass(frozen=True)
class Notation:
    """The decimal mark of a file, and whether the other mark is known to separate thousands."""

    decimal: str = "."
    grouped: bool = False

    def parse(self, cell: str) -> float | complex | None:
        """The number in `cell`, or None. 1+2i, (1+2j), 1 - 2i, 1.5D+03 and a typographic minus are understood."""
        if len(cell) > MAX_CELL:
            return None
        if self.decimal == "." and cell.isascii() and PLAIN.fullmatch(cell):
            return float(cell)
        text = cell.strip().translate(TO_ASCII)
        if GROUPED[self.decimal].fullmatch(text) and (self.grouped or not set(text) & set(".,") - {self.decimal}):
            text = re.sub(rf"[^\d+\-{self.decimal}]", "", text)
        if self.decimal == ",":
            if "." in text:
                return None
            text = text.replace(",", ".")
        text = SPACED_SIGN.sub(r"\1", text.lower()).replace("d", "e").replace("+-", "-")
        bracketed = text.startswith("(") and text.endswith(")")
        text = re.sub(r"\*?[ij]$", "j", text[1:-1] if bracketed else text)
        if not NUMBER.fullmatch(text):
            return None
        if text.endswith("j"):
            return complex(text)
        return None if bracketed else float(text)  # accountants write −5 as (5)


def is_number(cell: str) -> bool:
    """Whether `cell` is a number in any notation."""
    return bool(PLAIN.fullmatch(cell)) or any(Notation(mark, True).parse(cell) is not None for mark in ".,")


def real_values(cells: Sequence[str]) -> list[float]:
    """The finite real numbers among the cells, with either decimal mark: enough to see whether a column counts."""
    values = [Notation().parse(cell.replace(",", ".")) for cell in cells]
    return [value for value in values if isinstance(value, float) and math.isfinite(value)]


def find_notation(cells: Sequence[tuple[int, str]], separator: str | None, decimal: str | None) -> Notation:
    """Decide from (line, cell) pairs. Raises if 1,234 or 1.234 could as well be a thousand times as much."""
    if decimal:
        return Notation(decimal, grouped=True)
    marked = [(line, cell) for line, cell in cells if "," in cell or "." in cell]
    votes = dict.fromkeys(".,", 0)
    grouped = False
    for _, cell in marked:
        fits = [mark for mark in ".," if Notation(mark, True).parse(cell) is not None]
        if len(fits) == 1:
            votes[fits[0]] += 1
            grouped |= Notation(fits[0]).parse(cell) is None
    if any(votes.values()) or not marked:
        return Notation(max(votes, key=votes.__getitem__), grouped)
    # Every marked number has three digits after its mark. Beside plain integers, that looks like thousands.
    line, cell = marked[0]
    mark = "," if "," in cell else "."
    integers = any(re.fullmatch(r"[+-]?[1-9]\d{0,2}", other) for _, other in cells)
    if integers or (mark == "," and separator != ";"):
        raise ValueError(
            f"line {line}: {cell!r} can be read with a decimal mark or with a thousands separator. "
            "Name the file's decimal mark with --decimal point or --decimal comma."
        )
    return Notation(mark)
