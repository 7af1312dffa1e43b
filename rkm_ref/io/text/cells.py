"""From the bytes of a text file to lines, from a line to cells, and from a cell to a number."""

import codecs
import csv
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rkm_ref.io.readers.units import POWERS

MAX_LINE = 2**24
PIECE_CHARACTERS = 2**18
COMMENT_MARKS = ("#", "%", "//", "!")
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
REMARK = re.compile(r"(?<=\S)\s+(?:#|//) (.*)")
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
# A cell such as "12 mV". The unit must end the cell, or stand before the next number.
QUANTITY = re.compile(
    rf"(?<=\d)(?:[eE](?P<exponent>[+-]?\d{{1,3}}))?[ \xa0\u202f]?(?P<prefix>[{''.join(POWERS)}]?)(?P<unit>s|V|A|Pa|N|g)"
    r'(?= *(?:[,;|\t"]|$)| +[-+\d#/])',
    re.MULTILINE,
)
Line = tuple[int, str]
Row = tuple[int, list[str]]


def encoding_of(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`, or None if it is not text."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        for encoding in ("utf-16-le", "utf-16-be"):
            text = head.decode(encoding, "replace")
            if "\0" not in text and sum(map(str.isascii, text)) > 0.8 * len(text):
                return encoding
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        if len(head) > 256 and b"\n" not in head and b"\r" not in head:
            return None
        return "cp1252"  # a wrong guess can only garble names: digits are the same in every code page
    return "utf-8"


def find_encoding(path: Path) -> str:
    with open(path, "rb") as file:
        return encoding_of(file.read(2**16)) or "utf-8"


def read_pieces(path: Path) -> Iterator[tuple[int, str, list[str]]]:
    """Whole lines, many at a time: the number of the first, counted from 1 as in an editor, their text, and each."""
    number = 1
    with open(path, encoding=find_encoding(path), errors="replace") as file:
        while text := file.read(min(PIECE_CHARACTERS, MAX_LINE)):
            text = (text + file.readline(MAX_LINE + 1)).removesuffix("\n")
            if "\ufeff" in text or "\x1a" in text:
                text = "\n".join(line.strip("\ufeff\x1a") for line in text.split("\n"))
            lines = text.split("\n")
            if len(lines[-1]) > MAX_LINE:
                last = number + len(lines) - 1
                raise ValueError(f"line {last} is past the limit of {MAX_LINE} characters. Write a sample per line.")
            yield number, text, lines
            number += len(lines)


def read_lines(path: Path) -> Iterator[Line]:
    for number, _, lines in read_pieces(path):
        yield from enumerate(lines, number)


def ends_with_newline(path: Path) -> bool:
    with open(path, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 8))
        return file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


def is_blank(line: str) -> bool:
    return not line.strip(" \t,;|\xa0")


def is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(COMMENT_MARKS) and not MISSING.match(text)


def without_comment(line: str) -> str:
    return REMARK.sub("", line) if "#" in line or "//" in line else line


def without_units(text: str) -> str:
    """The text with 12e-3 for each "12 mV", since a column may go on with "1.2 V"."""

    def exponent(cell: re.Match[str]) -> str:
        power = int(cell["exponent"] or 0) + POWERS[cell["prefix"]]
        return f"e{power}" if power else ""

    return QUANTITY.sub(exponent, text)


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, trimmed, without a trailing comment and without empty cells at the end."""
    line = without_comment(line)
    if '"' in line:
        try:
            quoted = [line if separator else line.replace("\t", " ").strip()]
            cells = next(csv.reader(quoted, delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:  # a cell of more than 128 kB, which is reported as not being a number
            cells = [line]
    else:
        cells = line.split(separator) if separator else SPACED_SIGN.sub(r"\1", line).split()
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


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


def cell_at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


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
