"""CSV and other text tables. One pass over the file copies all signals that are asked for to temporary binary files."""

import math
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import IO

import numpy as np

from rkm_ref.common.shell import quote
from rkm_ref.io.readers.binary import stored_array
from rkm_ref.io.readers.clock import Timeline, is_time, time_unit
from rkm_ref.io.readers.rates import stated_rate, with_rate
from rkm_ref.io.readers.signals import Chooser, File, Signal, SignalRequest, as_complex, choice_error, printable
from rkm_ref.io.readers.units import UNIT_NAMES, key, not_applied, unit_in_name
from rkm_ref.io.text.cells import Notation, find_encoding, find_notation, is_number, read_lines, real_values
from rkm_ref.io.text.columns import BY_NAME, BY_POSITION, choose_columns, find_axes, find_channels, label, lone_part
from rkm_ref.io.text.layout import SEPARATORS, find_layout
from rkm_ref.io.text.rows import Body, doubts, refuse_second_rate

MAX_NAMED_CHANNELS = 16  # a narrower table with names holds channels, even if a record is just as long


@dataclass
class _Copy:
    """One signal on its way to a temporary file: its columns, the channel whose rows it takes, and its time column."""

    request: SignalRequest
    columns: tuple[int, ...]
    by_rows: bool
    channel: str | None
    clock_column: int | None
    stream: IO[bytes]
    clock: Timeline = field(default_factory=Timeline)
    count: int = 0
    is_complex: bool = False

    def append(self, values: np.ndarray) -> None:
        if len(self.columns) == 2 and not self.by_rows:
            if np.iscomplexobj(values):
                raise ValueError("these columns are complex already; choose one of them")
            values = as_complex(values[:, 0], values[:, 1])
        if np.iscomplexobj(values) and not self.is_complex:
            self.stream.seek(0)
            earlier = np.frombuffer(self.stream.read())  # as a rule there are none
            self.stream.seek(0)
            self.stream.write(earlier.astype(complex).tobytes())
            self.is_complex = True
        self.stream.write(np.ascontiguousarray(values, complex if self.is_complex else float).data)
        self.count += len(values)


class _Table:
    def __init__(self, file: File) -> None:
        self.file = file
        self.copies: list[_Copy] = []
        self.notations: dict[int, Notation] = {}
        with self._naming():
            layout = find_layout(read_lines(file.stored), file.decimal)
        if layout.may_be_header and any(re.match(rf"{BY_NAME}\d|0\b", name or "") for name in file.names):
            layout = replace(layout, names=layout.rows[0][1], rows=layout.rows[1:], may_be_header=False)
        self.layout = layout
        with self._naming():
            self.channels = find_channels(file.stored, layout)

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.file.path}: {error}") from None

    def _notation(self, columns: Sequence[int]) -> Notation:
        cells = [(line, row[i]) for line, row in self.layout.rows for i in columns[:100] if i < len(row)]
        return find_notation([cell for cell in cells if is_number(cell[1])], self.layout.separator, self.file.decimal)

    def _channel(self, name: str | None) -> tuple[str | None, str | None]:
        """The column's name and the channel in [COLUMN:]CHANNEL."""
        if self.channels is None:
            return name, None
        column, _, wanted = (name or "").rpartition(":")
        if channel := self.channels.find(wanted):
            return column or None, channel
        is_column = name and name.lower() in (other.lower() for other in self.layout.names)
        before = name if is_column else column
        problem = f"holds the rows of {len(self.channels.names)} channels"
        options = [(other, f"channel {printable(other)}") for other in self.channels.names]
        raise choice_error(f"{self.file.path}:{before}" if before else self.file.path, problem, options)

    def choose(self, request: SignalRequest) -> Callable[[], Signal]:
        layout = self.layout
        name, channel = self._channel(request.name)
        samples = layout.numeric[1:] if layout.names[:2] == ["", "0"] else layout.numeric  # pandas' index comes first
        width = len(samples)
        one_row = len(layout.rows) == 1 and not any(layout.names)
        named = any(layout.names) and layout.names[-width:] != [str(i) for i in range(width)]
        record_wide = width in request.record_lengths and width > (MAX_NAMED_CHANNELS if named else 2)
        by_rows = name is None and (one_row or record_wide)
        if by_rows:
            axes, columns = [], tuple(samples)
        else:
            axes, keys = find_axes(layout), []
            if self.channels and self.channels.key is not None:
                keys = [self.channels.key]
            elif self.channels and width == 2:  # Audacity's index or time, which stands twice
                axes = layout.numeric[:1]
            columns = choose_columns(self.file, replace(request, name=name), layout, axes + keys)
        clock_column = next((axis for axis in axes if axis not in columns), None)
        with self._naming():
            notation = self._notation(columns)
        self.notations |= dict.fromkeys(columns, notation)
        if clock_column is not None and clock_column not in self.notations:
            try:
                self.notations[clock_column] = self._notation([clock_column])
            except ValueError:  # 998, 999, 1,000
                self.notations[clock_column] = Notation(notation.decimal, grouped=True)
        stream = self.file.resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self.copies.append(_Copy(request, columns, by_rows, channel, clock_column, stream))
        return partial(self._signal, self.copies[-1])

    @cached_property
    def body(self) -> Body:
        """The one pass."""
        body, rows_before = Body(self.layout, self.notations), 0
        columns = np.array(sorted(self.notations))
        with self._naming():
            for piece in body.pieces(self.file.stored):
                owners = self.channels and self.channels.of_rows(piece.lines, rows_before, self.layout.separator)
                for copy in self.copies:
                    own = slice(None) if copy.channel is None else owners == copy.channel
                    values, numbers = piece.values[own], piece.numbers[own]
                    if not len(values):
                        continue
                    at = np.searchsorted(columns, copy.columns)
                    copy.append(values[:, at] if piece.is_complex[at].any() else values[:, at].real)
                    if copy.clock_column is not None:
                        copy.clock.follow(values[:, np.searchsorted(columns, copy.clock_column)].real, numbers)
                rows_before += len(piece.lines)
            refuse_second_rate(self.layout, body)
        return body

    def _description(self, copy: _Copy) -> str:
        layout, body, encoding = self.layout, self.body, find_encoding(self.file.stored)
        facts = ["text" if encoding == "utf-8" else f"{encoding} text"]
        if len(layout.names) > 1:
            facts.append(f"separated by {SEPARATORS[layout.separator]}")
        if self.notations[copy.columns[0]].decimal == ",":
            facts.append("decimal commas")
        facts.append(f"lines {layout.rows[0][0]} to {body.last_line}")
        if body.blanks:
            rows = "row" if body.blanks == 1 else "rows"
            facts.append(f"{body.blanks} blank {rows} skipped (first at line {body.first_blank})")
        if copy.channel is not None:
            facts.append(f"the rows of channel {printable(copy.channel)}")
        if not copy.by_rows and (len(layout.names) > 1 or copy.channel is None):
            facts.append("column " + " + j*".join(label(layout, column) for column in copy.columns))
        clock = "" if copy.clock_column is None else f" (column {label(layout, copy.clock_column)} counts time)"
        return ", ".join(facts) + clock

    def _first_row_doubts(self, copy: _Copy) -> Iterator[str]:
        """A first row such as 0 or 0,1 is taken for samples if they then fill whole records, or if the user says so."""
        lengths, path = copy.request.record_lengths, self.file.path
        if not self.layout.may_be_header or (copy.request.name or "").startswith(BY_POSITION) or copy.by_rows:
            return
        if any(copy.count % length == 0 for length in lengths):
            return
        line, cells = self.layout.rows[0]
        as_name = ",".join(BY_NAME + cells[column] for column in copy.columns)
        as_sample = ",".join(f"{BY_POSITION}{column + 1}" for column in copy.columns)
        problem = f"starts with {printable(','.join(cells))} in line {line}, which may be a header, as pandas writes it"
        if any(copy.count % length == 1 for length in lengths):
            options = [(as_name, f"if line {line} is a header"), (as_sample, "if it holds samples")]
            raise choice_error(path, problem, options)
        if any(cells == other for _, other in self.layout.rows[1:]):  # nothing out of the ordinary, then
            return
        yield f"{path} {problem}. It was read as samples; if it is a header, type {quote(f'{path}:{as_name}')}"

    def _with_times(self, signal: Signal, clock: Timeline, column: int) -> Signal:
        """The signal with the jumps of its time or index column, and with the rate or the step of a time."""
        name, source = self.layout.names[column], f"the column {label(self.layout, column)}"
        with self._naming():
            clock.refuse_change(source, "line", time_unit(name))
        if clock.usual <= 0:  # it numbers the records, or is too coarse to follow the samples
            return signal
        signal = with_rate(replace(signal, jumps=clock.jumps), clock.rate(source, time_unit(name)))
        # A unit that is not understood says nothing, but without one the step can be compared with other rates.
        if is_time(name) and not time_unit(name) and not re.search(r"[(\[/]", name) and (step := clock.step()):
            signal = replace(signal, step=step[0])
            return signal if signal.fs else replace(signal, fs_source=source, fs_error=step[1])
        return signal

    def _unit(self, copy: _Copy) -> str | None:
        """That in the names of its columns, or else in a line such as "Vertical Units,V"."""
        units = {unit_in_name(self.layout.names[column]) for column in copy.columns[:2]}
        if len(units - {None}) > 1:
            raise ValueError(
                f"{self.file.path}: the columns of one signal are in {' and '.join(sorted(map(str, units)))}"
            )
        if units == {None}:
            units = {unit_in_name(f"({value})") for name, value in self.layout.settings if key(name) in UNIT_NAMES}
        return units.pop() if len(units) == 1 else None

    def _signal(self, copy: _Copy) -> Signal:
        layout, path, name = self.layout, self.file.path, copy.request.name
        description = self._description(copy)
        copy.stream.flush()
        shape: tuple[int, ...] = (copy.count,)
        if copy.by_rows:
            shape = (copy.count, len(copy.columns)) if copy.count > 1 else (len(copy.columns),)
        dtype = np.dtype(complex if copy.is_complex else float)
        stored = stored_array(copy.stream, 0, (shape[0], math.prod(shape[1:])), dtype)

        def fetch(start: int, stop: int) -> np.ndarray:
            return stored((slice(start, stop), slice(None))).reshape(-1, *shape[1:])

        signal = Signal(f"{path}:{name}" if name else str(path), description, shape, copy.is_complex, fetch)
        numbers = [(setting, value) for setting, text in layout.settings for value in real_values([text])]
        scales = not_applied(str(path), numbers)
        signal = replace(signal, unit=None if scales else self._unit(copy), doubts=scales)
        signal = with_rate(signal, stated_rate(layout.statements))
        found = doubts(layout, self.body, math.prod(shape), None if self.channels else copy.clock_column)
        signal = signal.doubting(*self._first_row_doubts(copy), *(f"{path}: {doubt}" for doubt in found))
        if name is None and not copy.is_complex and not copy.by_rows and lone_part(layout, copy.columns[0]):
            alone = label(layout, copy.columns[0])
            signal = signal.doubting(
                f"{path}: the column {alone} is named like half of a complex signal, but the other half is missing. "
                f"It was read as real; if that is right, type {quote(f'{path}:{alone}')}"
            )
        return signal if copy.clock_column is None else self._with_times(signal, copy.clock, copy.clock_column)


def open_text(file: File) -> Chooser:
    return _Table(file).choose
