"""The numbers of a text table, piece by piece.

NumPy's parser, written in C, takes each piece. What it refuses is gone through cell by cell, which names the bad line
or understands a rare spelling such as 1.234,5.
"""

import cmath
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from rkm_ref.io.readers.signals import printable
from rkm_ref.io.readers.text_columns import label
from rkm_ref.io.readers.text_layout import STAMP, Layout
from rkm_ref.io.readers.text_lines import COMMENT_MARKS, Line, is_blank, is_comment, read_pieces, split, without_comment
from rkm_ref.io.readers.text_numbers import Notation, is_number

STAMPED_LINE = re.compile(rf'\n[ "]*(?:{STAMP.pattern})')
MAX_COMMENTS = 100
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
    """

    def __init__(self, layout: Layout, notations: dict[int, Notation]) -> None:
        self.layout, self.notations = layout, notations
        self.blanks = self.first_blank = self.last_line = self._pending_blanks = 0
        self.comments: list[Line] = []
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
        for first, text, lines in read_pieces(path):
            if first < start:
                lines, first = lines[start - first :], start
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
        if plain is None or not lines:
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
            with warnings.catch_warnings(action="ignore"):  # of a piece that is all blank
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
                cell = cells[column] if column < len(cells) else ""
                value = self.notations[column].parse(cell)
                if value is None or not cmath.isfinite(value):
                    raise ValueError(f"line {number}, column {label(layout, column)} {_fault(cell, value)}")
                if isinstance(value, complex):
                    complex_columns.add(column)
                values.append(value)
        is_complex = np.isin(self._columns, list(complex_columns))
        return Piece(numbers, lines, np.array(values).reshape(len(lines), -1), is_complex)


def _fault(cell: str, number: complex | None) -> str:
    if not cell:
        return "is empty. Every sample needs a value."
    if number is not None:
        return f"holds {printable(cell)!r}. Every sample must be finite."
    if is_number(cell):
        return f"holds {printable(cell)!r}, unlike the numbers above it. Repair it, or give --decimal point or comma."
    return f"holds {printable(cell)!r}, which is not a number. Repair the line, or put # in front of a remark."
