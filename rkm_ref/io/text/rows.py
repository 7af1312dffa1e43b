"""The numbers of a text table, piece by piece, and the doubts that they raise.

NumPy's parser, written in C, takes each piece. What it refuses is gone through cell by cell, which names the bad line
or understands a rare spelling such as 1.234,5.
"""

import cmath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, groupby, pairwise
from pathlib import Path

import numpy as np

from rkm_ref.io.readers.clock import words
from rkm_ref.io.readers.rates import agree, stated_rate
from rkm_ref.io.readers.signals import printable
from rkm_ref.io.readers.units import key
from rkm_ref.io.text.cells import (
    COMMENT_MARKS,
    Line,
    Notation,
    cell_at,
    ends_with_newline,
    is_blank,
    is_comment,
    is_number,
    read_pieces,
    split,
    without_comment,
    without_units,
)
from rkm_ref.io.text.columns import KEY_WORDS, label
from rkm_ref.io.text.layout import STAMP, TextLayout

STAMPED_LINE = re.compile(rf'\n[ "]*(?:{STAMP.pattern})')
MAX_COMMENTS = 100
MAX_IN_TURN = 8
COUNT_NAMES = ("length", "recordlength", "points", "numberofpoints", "numberofsamples", "lengthprocessed")
ROWS_TO_COMPARE = 20  # fewer do not show how long a number is as a rule
_END: tuple[int, str, list[str]] = (0, "", [])
FIELD_TYPES = {"real": "f8", "complex": "c16", "unused": "U1", "extra": "U1"}


@dataclass(frozen=True)
class Piece:
    """Rows of a table: their line numbers, their text, and a column of `values` for each column that is read.

    `is_complex` says of each of these columns whether it is written as complex.
    """

    numbers: np.ndarray
    lines: list[str]
    values: np.ndarray
    is_complex: np.ndarray


class Body:
    """Reads the columns that have `notations`, in rising order, and notes what stands between the rows.

    `blanks` counts the blank rows up to the last row of numbers. In a single column they may be lost samples.
    `cut` is the warning for a file that seems to end inside its last line.
    """

    def __init__(self, layout: TextLayout, notations: dict[int, Notation]) -> None:
        self.layout, self.notations = layout, notations
        self.blanks = self.first_blank = self.last_line = self._pending_blanks = 0
        self.comments: list[Line] = []
        self.cut: str | None = None
        self._columns = sorted(notations)
        self._spellings = set(notations.values())
        self._complex = {
            column
            for _, cells in layout.rows
            for column, cell in enumerate(cells)
            if column in notations
            and cell.endswith(tuple("ijIJ)"))
            and isinstance(notations[column].parse(cell), complex)
        }

    def pieces(self, path: Path) -> Iterator[Piece]:
        is_complex = np.isin(self._columns, list(self._complex))
        start = self.layout.rows[0][0]
        for (first, text, lines), following in pairwise(chain(read_pieces(path), [_END])):
            if following is _END and not ends_with_newline(path) and self._is_cut(first + len(lines) - 1, lines[-1]):
                lines = lines[:-1]
            if first < start or following is _END:
                lines, first = lines[max(0, start - first) :], max(first, start)
                text = "\n".join(lines)
            if self.layout.has_units:
                lines = [line if is_comment(line) else without_units(line) for line in lines]
                text = "\n".join(lines)
            numbers = np.arange(first, first + len(lines))
            values = None if any(mark in text for mark in COMMENT_MARKS) else self._quickly(text, lines)
            if values is None:
                numbers, lines = self._sifted(first, lines)
                if not lines:
                    continue
                values = self._quickly("\n".join(lines), lines)
            else:
                self.blanks, self._pending_blanks = self.blanks + self._pending_blanks, 0
            self.last_line = int(numbers[-1])
            yield self._carefully(numbers, lines) if values is None else Piece(numbers, lines, values, is_complex)

    def _is_cut(self, number: int, line: str) -> bool:
        """Whether a last line without an end is surely half written: it lacks a cell, or digits of a fixed format."""
        above = [cells for other, cells in self.layout.rows if other != number and cells]
        cells = split(without_units(line) if self.layout.has_units else line, self.layout.separator)
        is_row = cells and re.match(r"[-+(.\d]", cells[min(self.layout.numeric[0], len(cells) - 1)])
        if len(above) < ROWS_TO_COMPARE or not is_row or cells[-1].endswith(tuple("ij")):
            return False
        digits = np.array([_digits(row[-1]) for row in above])
        is_short = (_digits(cells[-1]) < digits.min(axis=0)).any()
        is_broken = len(cells) < min(map(len, above)) or re.search(r"(^|\d)[eE]?[-+]$|\d[eE]$", cells[-1])
        if is_broken or (is_short and (digits == digits[0]).all()):
            self.cut = f"it is cut short: line {number} is half written, and was left out."
            return True
        if is_short:
            self.cut = f"it may be cut short: line {number} has no end, and fewer digits than the others."
        return False

    def _sifted(self, first: int, lines: list[str]) -> tuple[np.ndarray, list[str]]:
        """The line numbers and the text of the rows, without comments and blank rows."""
        numbers, kept = [], []
        for number, line in enumerate(lines, first):
            if is_comment(line):
                if len(self.comments) < MAX_COMMENTS:
                    self.comments.append((number, line))
            elif is_blank(line) or (line.count('"') > 2 and not split(line, self.layout.separator)):
                self._pending_blanks += 1  # but "" alone is how a missing value is written in a single column
                self.first_blank = self.first_blank or number
            else:
                self.blanks, self._pending_blanks = self.blanks + self._pending_blanks, 0
                numbers.append(number)
                kept.append(without_comment(line))
        return np.array(numbers), kept

    def _respelled(self, text: str) -> str | None:
        """The text with its numbers as Python spells them, or None if that takes a closer look."""
        if any(notation.decimal == "," for notation in self._spellings):
            if self.layout.separator == "," or Notation(".", grouped=True) in self._spellings:
                return None
            text = text.replace(".", "?").replace(",", ".")
        if self._complex:
            text = text.replace("i", "j")
            if text.count("(") != text.count("j)"):  # accountants write −5 as (5)
                return None
        return text.replace("D", "e")

    def _use(self, column: int) -> str:
        if column in self.notations:
            return "complex" if column in self._complex else "real"
        return "unused" if column < len(self.layout.names) else "extra"

    def _quickly(self, text: str, lines: list[str]) -> np.ndarray | None:
        """The values, if every line is a full row and they are all finite. Never more lenient than `_carefully`."""
        layout, plain = self.layout, self._respelled(text)
        if plain is None or not plain.strip():  # NumPy would warn of a piece that is all blank
            return None
        if layout.stamped and len(STAMPED_LINE.findall("\n" + text)) != len(lines):
            return None
        quoted = len(split(lines[0], layout.separator)) if '"' in lines[0] else 0
        count = quoted or len(lines[0].split(layout.separator))
        if count <= (self._columns[-1] if layout.separator else max(self._columns[-1], layout.numeric[-1])):
            return None
        # With a field for every cell, a row of another length is refused. Of an unused cell, one letter is kept.
        runs = groupby(map(self._use, range(count)))
        fields = [(f"{use} {i}", FIELD_TYPES[use], (len(list(run)),)) for i, (use, run) in enumerate(runs)]
        try:
            rows = lines if plain == text else plain.split("\n")
            table = np.loadtxt(rows, fields, comments=None, delimiter=layout.separator, quotechar='"', ndmin=1)
        except ValueError:
            return None
        if len(table) != len(lines) or any((table[name] != "").any() for name, *_ in fields if "extra" in name):
            return None
        values = np.hstack([table[name] for name, kind, _ in fields if kind != "U1"])
        return values if np.isfinite(values).all() else None

    def _carefully(self, numbers: np.ndarray, lines: list[str]) -> Piece:
        layout, values, complex_columns = self.layout, [], set()
        fewest, most = layout.numeric[-1] + 1, len(layout.names)
        for number, line in zip(numbers, lines, strict=True):
            cells = split(line, layout.separator)
            if len(cells) > most or (layout.separator is None and 0 < len(cells) < fewest):
                raise ValueError(
                    f"line {number} has {len(cells)} values where the table has {most}: {printable(line)!r}. "
                    "Repair it, or put # in front of it if it is a remark."
                )
            if layout.stamped and not (cells and STAMP.match(cells[0])):
                raise ValueError(
                    f"line {number} lacks the date or time of the rows above: {printable(line)!r}. Remove it."
                )
            for column in self._columns:
                cell = cell_at(cells, column)
                value = self.notations[column].parse(cell)
                if value is None or not cmath.isfinite(value):
                    raise ValueError(f"line {number}, column {label(layout, column)} {_fault(cell, value)}")
                if isinstance(value, complex):
                    complex_columns.add(column)
                values.append(value)
        is_complex = np.isin(self._columns, list(complex_columns))
        return Piece(numbers, lines, np.array(values).reshape(len(lines), -1), is_complex)


def _digits(cell: str) -> np.ndarray:
    """How many digits a number has after its decimal mark and in its exponent, and whether it is imaginary."""
    parts = re.search(r"(?:[.,](\d*))?(?:[eED][+-]?(\d*))?([ij]?\)?)$", cell)
    return np.array([len(part or "") for part in parts.groups()] if parts else [0, 0, 0])


def _fault(cell: str, number: complex | None) -> str:
    if not cell:
        return "is empty. Every sample needs a value."
    if "\0" in cell:
        return "holds zero bytes, as when a file is cut short by a crash. Remove the damaged lines."
    if number is not None:
        return f"holds {printable(cell)!r}. Every sample must be finite."
    if is_number(cell):
        return f"holds {printable(cell)!r}, unlike the numbers above it. Repair it, or give --decimal point or comma."
    return f"holds {printable(cell)!r}, which is not a number. Repair the line, or put # in front of a remark."


def refuse_second_rate(layout: TextLayout, body: Body) -> None:
    """Files that were joined keep their headers as comments."""
    first = stated_rate(layout.statements)
    for number, line in body.comments:
        rate = stated_rate([line])
        if first and rate and number < body.last_line and not agree(first._replace(error=0), rate):
            raise ValueError(
                f"the sample rate changes at line {number}, from {first.fs:.10g} Hz to {rate.fs:.10g} Hz. "
                "Split the file there."
            )
        first = first or rate


def _second_heading(layout: TextLayout, body: Body) -> int | None:
    """The line of a comment between the rows that seems to head another variable, as "# y" does after "# v"."""

    def gist(line: str) -> list[str]:
        found = words(line)
        return found if KEY_WORDS.intersection(found) else [word for word in found if not word.isdecimal()]

    headings = [gist(line) for _, line in layout.above if is_comment(line)]
    for number, line in body.comments:
        if number < body.last_line and gist(line) not in headings and len(gist(line)) in map(len, headings):
            return number
    return None


def _lost_first_sample(layout: TextLayout) -> int | None:
    """The line just above a single column, if it is blank or a dash, and only the column's name is above that."""
    above = [(number, line) for number, line in layout.above if not is_comment(line)]
    if not above or not (is_blank(above[-1][1]) or above[-1][1].strip() == "-"):
        return None
    named = len(above) > 1 and re.fullmatch(r"[^\s,;:=]+( [^\s,;:=]+)?", above[-2][1].strip())
    return above[-1][0] if len(layout.above) == 1 or named else None


def doubts(layout: TextLayout, body: Body, count: int, clock: int | None) -> Iterator[str]:
    """For a signal of `count` samples, whose column `clock` counts time."""
    if body.cut:
        yield body.cut
    lengths = [int(value) for name, value in layout.settings if key(name) in COUNT_NAMES and value.isdecimal()]
    if lengths and count < min(lengths):
        yield f"it may be cut short: its header announces {min(lengths)} samples, and it holds {count}."
    if len(layout.names) == 1 and body.blanks < count - 1:  # more blanks are double spacing
        if body.blanks:
            yield f"line {body.first_blank} is blank and was skipped. If it is a lost sample, fill it in."
        elif line := _lost_first_sample(layout):
            yield f"line {line} holds no number and was skipped. If it is a lost first sample, fill it in."
    if line := _second_heading(layout, body):
        yield (
            f"the numbers below the comment in line {line} were joined to those above. If they are another signal, "
            "give each a column or a file."
        )
    if clock is not None and "record" not in layout.names[clock].lower():
        times = [cells[clock] for _, cells in layout.rows if clock < len(cells)]
        repeats = [len(list(run)) for _, run in groupby(times)][:-1]
        if len(repeats) > 2 and len(set(repeats)) == 1 and 1 < repeats[0] <= MAX_IN_TURN:
            yield (
                f"each time or index stands in {repeats[0]} rows, which were read as one signal. If they are "
                "channels that take turns, give each a column."
            )
