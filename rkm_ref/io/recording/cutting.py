"""Cutting an excitation and a response into records, and streaming them into an accumulator."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.io.readers.formats import open_signal
from rkm_ref.io.readers.signals import BLOCK_SAMPLES, Signal
from rkm_ref.io.recording.diagnostics import RepeatWatch, TransientWatch
from rkm_ref.io.recording.rates import common_rate
from rkm_ref.model import MAX_M, whole_number

if TYPE_CHECKING:
    from rkm_ref.fast.accumulator import Accumulator

MAX_RECORD = 2**27
# More jumps than this are a time column printed with too few digits, not lost rows.
MAX_HOLES = 10


class Recording:
    """Open files, cut into L records of E + F samples. Made by `open_recording`.

    Attributes
    ----------
    L, left_over
        The number of records, and the samples of the response after the last one.
    fs
        The sample rate in Hz, or None if neither the caller nor the files give one.
    """

    def __init__(self, v: Signal | None, y: Signal, M: int, F: int, settle: int, fs: float | None) -> None:
        self._v, self._y, self._M, self._F, self._E = v, y, M, F, settle
        self._length = settle + F
        self._rate = common_rate([y] if v is None else [v, y], fs)
        self.fs = float(self._rate.fs) if self._rate else None
        self._doubts = [*(v.doubts if v else ()), *y.doubts]
        self.L, self.left_over = self._count_records()
        self._v_length = 0 if v is None else self._excitation_length(v)
        self._remarks: list[str] = []

    def _record_size(self) -> str:
        periods = f"N*M = {self._F // self._M}*{self._M}" if self._F % self._M == 0 else f"F = {self._F}"
        return f"{self._length} samples ({f'E = {self._E} to settle, then ' if self._E else ''}{periods})"

    def _count_records(self) -> tuple[int, int]:
        y = self._y
        if len(y.shape) == 2:
            if y.shape[1] != self._length:
                raise _rows_error(y, self._record_size(), (self._length,))
            return y.shape[0], 0
        self._doubts += _check_jumps(y, self._length)
        if y.shape[0] < self._length:
            raise ValueError(
                f"{y.label} has {y.shape[0]} samples, but one record takes {self._record_size()}. "
                "Record for longer, or choose a smaller N or M."
            )
        return divmod(y.shape[0], self._length)

    def _excitation_length(self, v: Signal) -> int:
        """How many samples of the excitation belong to each record: E + F if it runs parallel, or else M."""
        L, M, length = self.L, self._M, self._length
        if len(v.shape) == 2:
            if v.shape[1] not in (length, M):
                raise _rows_error(v, f"{self._record_size()}, or one period of M = {M}", (length, M))
            if v.shape[0] != L:
                raise ValueError(f"{v.label} has {v.shape[0]} rows, but {self._y.label} holds {L} records")
            own = v.shape[1]
        elif v.shape[0] in (L * length, L * length + self.left_over, L * M):
            own = M if v.shape[0] == L * M else length
            self._doubts += _check_jumps(v, own)
        else:
            total = L * length + self.left_over
            periods = f", or {L * M} for one period per record" if length != M else ""
            raise ValueError(
                f"{v.label} has {v.shape[0]} samples, but {self._y.label} has {total}: {L} records of "
                f"{self._record_size()}. The excitation needs {total} samples to run parallel to it{periods}."
            )
        if own != M and self._F < M:
            raise ValueError(f"a record keeps {self._F} samples, which is less than one period of M = {M}")
        return own

    def _rows(self, signal: Signal, length: int, start: int, stop: int) -> np.ndarray:
        step = length if len(signal.shape) == 1 else 1
        return signal.read(start * step, stop * step).reshape(-1, length)

    def _settled(self, start: int, stop: int) -> tuple[np.ndarray | None, np.ndarray]:
        y = self._rows(self._y, self._length, start, stop)[:, self._E :]
        if self._v is None:
            return None, y
        v = self._rows(self._v, self._v_length, start, stop)
        return v[:, self._E if self._v_length == self._length else 0 :], y

    def read(self, start: int = 0, stop: int | None = None) -> tuple[np.ndarray | None, np.ndarray]:
        """The records start … stop − 1, by default all: v of shape (records, M) or None, and y of (records, F)."""
        start = whole_number("start", start, 0, self.L - 1)
        v, y = self._settled(start, self.L if stop is None else whole_number("stop", stop, start + 1, self.L))
        return None if v is None else v[:, : self._M], y

    def feed(self, accumulator: "Accumulator", progress: Callable[[int], object] | None = None) -> None:
        """Add all records in blocks. Warn if the excitation does not repeat or the response has not settled.

        `progress` is called with the number of records after each block. An error in a later block leaves the
        earlier ones in the accumulator.
        """
        for problem in self._accumulate(accumulator, progress):
            warnings.warn(problem, stacklevel=2)

    def _accumulate(self, accumulator: "Accumulator", progress: Callable[[int], object] | None) -> list[str]:
        """Return the warnings, so that a worker can send them home."""
        repeats, transient = RepeatWatch(self._M), TransientWatch(self._M)
        step = max(1, BLOCK_SAMPLES // self._length)
        for start in range(0, self.L, step):
            v, y = self._settled(start, min(start + step, self.L))
            accumulator.update(None if v is None else v[:, : self._M], y)
            if v is not None:
                repeats.add(v, start)
                transient.add(v, y, start)
            if progress:
                progress(len(y))
        self._remarks = repeats.remarks()
        problems = ((self._v, repeats.problem()), (self._y, transient.problem()))
        return [f"{signal.label} {problem}" for signal, problem in problems if signal and problem]

    def describe(self) -> dict[str, list[str]]:
        """How the files were read and cut, as lines under headings."""

        def read_as(signal: Signal) -> list[str]:
            size = " rows of ".join(map(str, signal.shape))
            return [f"{signal.label}: {size} {'complex' if signal.is_complex else 'real'} samples", signal.description]

        excitation = ["none: only the spectrum of the response is estimated"]
        if self._v is not None:
            use = "runs parallel to the response; the first period that is kept of each record is used"
            if self._v_length == self._M:
                use = "one period per record"
                if self._E:
                    use += ", starting at the first sample that is kept"
            excitation = [*read_as(self._v), use, *self._remarks]
        rate = f"{self.fs:.10g} Hz, from {self._rate.source}" if self._rate else "not given: --fs gives Hz"
        return {
            "Excitation": excitation,
            "Response": read_as(self._y),
            "Records": [f"L = {self.L} of {self._record_size()}; {self.left_over} samples left over"],
            "Sample rate": [rate],
        }

    def __repr__(self) -> str:
        return f"<Recording {self._y.label}: {self.L} records of {self._record_size()}>"


def _rows_error(signal: Signal, expected: str, lengths: tuple[int, ...]) -> ValueError:
    rows, width = signal.shape
    advice = f"If its columns are channels, choose one, as in {signal.label}:1"
    if rows in lengths:
        advice = "It looks transposed"
    elif rows < width:
        advice = "Check M, N and the samples to settle"
    return ValueError(f"{signal.label} has {rows} rows of {width} samples, but a record takes {expected}. {advice}.")


def _check_jumps(signal: Signal, length: int) -> list[str]:
    """Time may jump between records. Inside one, rows were lost or doubled, and all that follows is out of step."""
    lines = [line for sample, line in signal.jumps.items() if sample % length]
    if len(lines) > MAX_HOLES:
        message = f"{signal.label}: its time or index column is uneven, first at line {lines[0]}"
        return [f"{message}. The samples are taken as evenly spaced."]
    if lines:
        raise ValueError(
            f"{signal.label}: the time or index column jumps at line {lines[0]}, inside a record of {length} samples, "
            "so rows are missing or doubled. Repair the file, or remove that column if the samples are evenly spaced."
        )
    return []


@contextmanager
def open_recording(
    excitation: StrPath | None,
    response: StrPath,
    M: int,
    F: int,
    *,
    settle: int = 0,
    fs: float | None = None,
    decimal: str | None = None,
) -> Iterator[Recording]:
    """Open two signals, each FILE[:NAME], as records of `settle` + F samples, of which the first `settle` are dropped.

    The excitation runs parallel to the response, holds one period of M samples per record, or is None. A matrix
    holds one record per row. `fs` must agree with any rate that the files state. `decimal` is as for `read_signal`.
    """
    with open_quietly(excitation, response, M, F, settle, fs, decimal) as recording:
        for doubt in recording._doubts:
            warnings.warn(doubt, stacklevel=3)
        yield recording


@contextmanager
def open_quietly(
    excitation: StrPath | None, response: StrPath, M: int, F: int, settle: int, fs: float | None, decimal: str | None
) -> Iterator[Recording]:
    """`open_recording` for a worker, which sends its warnings home instead of showing them."""
    M, F = whole_number("M", M, maximum=MAX_M), whole_number("F", F)
    settle = whole_number("settle", settle, minimum=0)
    length = whole_number("the length of a record, E + N*M", settle + F, maximum=MAX_RECORD)
    with ExitStack() as files:
        v = None if excitation is None else files.enter_context(open_signal(excitation, (length, M), decimal))
        yield Recording(v, files.enter_context(open_signal(response, (length,), decimal)), M, F, settle, fs)
