"""CSV and other text tables. The file is parsed once, in pieces, into a temporary binary copy."""

import cmath
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from rkm_ref.io.readers.binary import stored_array
from rkm_ref.io.readers.signals import Request, Signal, as_complex, printable
from rkm_ref.io.readers.text_columns import choose_columns, find_axes, is_time, label, time_unit
from rkm_ref.io.readers.text_layout import (
    SEPARATORS,
    STAMP,
    Layout,
    Line,
    Row,
    find_encoding,
    find_layout,
    is_blank,
    is_comment,
    read_lines,
    split,
)
from rkm_ref.io.readers.text_numbers import Notation, find_notation, is_number

PIECE_CELLS = 2**16
MAX_JUMPS = 2**16
MAX_NAMED_CHANNELS = 16  # a narrower table with names holds channels, even if a record is just as long


@dataclass
class Clock:
    """Follows a time or index column: its mean step, and the samples at which it jumps."""

    usual: float = 0.0
    last: float | None = None
    samples: int = 0
    span: float = 0.0
    steps: int = 0
    jitter: float = 0.0
    jumps: dict[int, int] = field(default_factory=dict)

    def follow(self, times: np.ndarray, rows: list[Row]) -> None:
        steps = np.diff(times, prepend=times[0] if self.last is None else self.last)
        skip = int(self.last is None)
        if skip and len(times) > 1:
            self.usual = float(np.quantile(steps[1:], 0.5, method="lower"))
        regular = np.abs(steps - self.usual) < 0.75 * self.usual
        for at in np.flatnonzero(~regular[skip:])[: MAX_JUMPS - len(self.jumps)] + skip:
            self.jumps[self.samples + int(at)] = rows[at][0]
        self.span += float(steps[regular].sum())
        self.steps += int(regular.sum())
        self.jitter = max(self.jitter, float(np.abs(steps[regular] - self.usual).max(initial=0)))
        self.last, self.samples = times[-1], self.samples + len(times)

    def applied_to(self, signal: Signal, name: str) -> Signal:
        """The signal with the jumps, and with the rate or step if the column is a time that is fine enough to tell."""
        if self.usual <= 0:  # it numbers the records, or is too coarse to follow the samples
            return signal
        signal = replace(signal, jumps=self.jumps)
        if not is_time(name) or self.steps < 0.9 * (self.samples - 1) or not self.steps:
            return signal
        # Printed times are rounded. That shows as jitter, and each end of each even stretch may be off by as much.
        error = 1e-6 + 2 * self.jitter * (1 + len(self.jumps)) / self.span
        signal = replace(signal, fs_source=f"the column {printable(name)}", fs_error=error)
        step, unit = self.span / self.steps, time_unit(name)
        if unit is None:
            return replace(signal, step=step)
        fs = 1 / (step * unit)
        roundest = (float(f"{fs:.{digits}g}") for digits in range(1, 18))
        return replace(signal, fs=next(rate for rate in roundest if abs(rate - fs) <= error * fs))


@contextmanager
def _naming(request: Request) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{request.path}: {error}") from None


def open_text(request: Request) -> Signal:
    with _naming(request):
        encoding = find_encoding(request.path)
        layout = find_layout(read_lines(request.path, encoding), request.decimal)
    width = len(layout.numeric)
    one_row = len(layout.rows) == 1 and not any(layout.names)
    record_wide = width in request.record_lengths and width > (MAX_NAMED_CHANNELS if any(layout.names) else 2)
    by_rows = request.name is None and (one_row or record_wide)
    if by_rows:
        axes, columns = [], tuple(layout.numeric)
    else:
        axes = find_axes(layout)
        columns = choose_columns(request, layout, axes)
    clock_column = next((axis for axis in axes if axis not in columns), None)

    def notation_of(chosen: Sequence[int]) -> Notation:
        cells = [(line, row[i]) for line, row in layout.rows for i in chosen[:100] if i < len(row)]
        return find_notation([cell for cell in cells if is_number(cell[1])], layout.separator, request.decimal)

    copy = request.resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    clock, blanks, count, is_complex = Clock(), Blanks(), 0, False
    with _naming(request):
        notation = notation_of(columns)
        try:
            clock_notation = notation_of([] if clock_column is None else [clock_column])
        except ValueError:  # 998, 999, 1,000
            clock_notation = Notation(notation.decimal, grouped=True)
        for rows in _pieces(read_lines(request.path, encoding), layout, blanks):
            values = _parse(rows, columns, layout, notation)
            if len(columns) == 2 and not by_rows:
                if np.iscomplexobj(values):
                    raise ValueError("these columns are complex already; choose one of them")
                values = as_complex(values[:, 0], values[:, 1])
            if clock_column is not None:
                clock.follow(_parse(rows, [clock_column], layout, clock_notation)[:, 0].real, rows)
            is_complex |= np.iscomplexobj(values)
            copy.write(values.astype(complex).tobytes())
            count, last_line = count + len(rows), rows[-1][0]
    copy.flush()
    shape = (count,) if not by_rows else (width,) if count == 1 else (count, width)
    stored = stored_array(copy, 0, shape, np.dtype(complex))

    facts = ["text" if encoding == "utf-8" else f"{encoding} text"]
    if len(layout.names) > 1:
        facts.append(f"separated by {SEPARATORS[layout.separator]}")
    if notation.decimal == ",":
        facts.append("decimal commas")
    facts.append(f"lines {layout.rows[0][0]} to {last_line}")
    if blanks.count:
        facts.append(f"{blanks.count} blank row{'s' * (blanks.count > 1)} skipped (first at line {blanks.first})")
    if not by_rows:
        facts.append("column " + " + j*".join(label(layout, column) for column in columns))
    signal = Signal(
        f"{request.path}:{request.name}" if request.name else str(request.path),
        ", ".join(facts) + ("" if clock_column is None else f" (column {label(layout, clock_column)} counts time)"),
        shape,
        is_complex,
        lambda start, stop: stored(0, start, stop) if is_complex else stored(0, start, stop).real,
    )
    if len(layout.names) == 1 and 0 < blanks.count < count - 1:
        doubt = f"{request.path}: line {blanks.first} is blank and was skipped. If it is a lost sample, fill it in."
        signal = replace(signal, doubts=(doubt,))
    return signal if clock_column is None else clock.applied_to(signal, layout.names[clock_column])


@dataclass
class Blanks:
    """The blank rows between rows of numbers. In a single column they may be lost samples, so they are reported."""

    count: int = 0
    first: int = 0


def _pieces(lines: Iterator[Line], layout: Layout, blanks: Blanks) -> Iterator[list[Row]]:
    rows: list[Row] = []
    first_line, fewest, most = layout.rows[0][0], layout.numeric[-1] + 1, len(layout.names)
    pending = 0
    for number, line in lines:
        if number < first_line or is_comment(line):
            continue
        cells = [] if is_blank(line) else split(line, layout.separator)
        if not cells and line.count('"') != 2:  # "" alone is how a missing value is written in a single column
            pending, blanks.first = pending + 1, blanks.first or number
            continue
        blanks.count, pending = blanks.count + pending, 0
        if len(cells) > most or (layout.separator is None and 0 < len(cells) < fewest):
            raise ValueError(
                f"line {number} has {len(cells)} values where the table has {most}: {printable(line)!r}. "
                "Repair it, or put # in front of it if it is a remark."
            )
        if layout.stamped and not (cells and STAMP.match(cells[0])):
            raise ValueError(f"line {number} lacks the date or time of the rows above: {printable(line)!r}. Remove it.")
        rows.append((number, cells + [""] * (most - len(cells))))
        if len(rows) * most >= PIECE_CELLS:
            yield rows
            rows = []
    if rows:
        yield rows


def _parse(rows: list[Row], columns: Sequence[int], layout: Layout, notation: Notation) -> np.ndarray:
    cells = [row[column] for _, row in rows for column in columns]
    values = notation.parse_plain(cells)
    if values is None:
        numbers = [notation.parse(cell) for cell in cells]
        for at, (cell, number) in enumerate(zip(cells, numbers, strict=True)):
            if number is None or not cmath.isfinite(number):
                row, column = divmod(at, len(columns))
                place = f"line {rows[row][0]}, column {label(layout, columns[column])}"
                raise ValueError(f"{place} {_fault(cell, number)}")
        values = np.array(numbers)
    return values.reshape(len(rows), len(columns))


def _fault(cell: str, number: complex | None) -> str:
    if not cell:
        return "is empty. Every sample needs a value."
    if number is not None:
        return f"holds {printable(cell)!r}. Every sample must be finite."
    if is_number(cell):
        return f"holds {printable(cell)!r}, unlike the numbers above it. Repair it, or give --decimal point or comma."
    return f"holds {printable(cell)!r}, which is not a number. Repair the line, or put # in front of a remark."
