"""Where each record lies in the two signals, and reading it from there."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
import scipy.fft

from rkm_ref.io.readers.signals import BLOCK_SAMPLES, Signal
from rkm_ref.recording.resampling import GUARD, Resampler, span, total_samples

SAMPLED_RECORDS = 16  # per input, where a look at some of the records is enough
Form = Literal["parallel", "periods", "single"]
Progress = Callable[[int], object]


@dataclass(frozen=True)
class Cut:
    """One way of cutting a measurement into records of E + F samples. Cheap to make, so that others can be tried."""

    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    M: int
    F: int
    E: int
    form: Form = "single"  # whether v runs parallel to y, holds one period per record, or a single period for all
    start: int = 0  # the samples that are skipped in both signals
    records: np.ndarray = field(default_factory=lambda: np.arange(0))  # those that are used, rising and counted from 0
    delays: np.ndarray = field(default_factory=lambda: np.zeros(0))  # by how many samples each response comes late
    lead: int = 0  # samples by which the response is read earlier, to keep the next record out. H does not change.
    drift: float = 0.0  # by how many ppm the excitation's clock is faster than the response's
    averaged: bool = False  # whether a record's period of v is the mean of all that are kept, rather than the first
    pauses: np.ndarray | None = None  # for every record that was played, the samples of all pauses before it
    progress: Progress = lambda records: None  # a search calls it with the number of records that it has looked at
    resampler: Resampler = field(default_factory=Resampler)

    @property
    def v(self) -> Signal | None:
        """The first input. Any others have its shape."""
        return self.inputs[0] if self.inputs else None

    @property
    def y(self) -> Signal:
        """The first output. Any others have its shape."""
        return self.outputs[0]

    @property
    def L(self) -> int:
        return len(self.records)

    @property
    def length(self) -> int:
        """The samples that are played per record."""
        return self.E + self.F

    @property
    def step(self) -> float:
        """The response's samples per sample of the excitation."""
        return 1 / (1 + 1e-6 * self.drift)

    @property
    def in_rows(self) -> bool:
        """Whether the response is a matrix, whose records share no time axis."""
        return len(self.y.shape) == 2

    @property
    def real(self) -> bool:
        return not any(signal.is_complex for signal in (*self.inputs, self.y))

    @property
    def offsets(self) -> np.ndarray:
        """Where each record begins in what was played, counted from `start`."""
        return self.records * self.length + (0 if self.pauses is None else self.pauses[self.records])

    @property
    def moves(self) -> np.ndarray:
        """The whole samples by which each response is read later. The excitation is delayed by the rest."""
        whole = np.round(self.delays / self.step).astype(int)
        return np.clip(whole, -self.E, 0) if self.in_rows else whole - self.lead

    @property
    def positions(self) -> np.ndarray:
        """Where each record begins in the response's file, its E samples included."""
        return self.start + (self.offsets + self.moves) * self.step

    def take(self, chosen: np.ndarray | slice) -> "Cut":
        """Some of the records."""
        return replace(self, records=self.records[chosen], delays=self.delays[chosen])

    def each_input(self) -> list["Cut"]:
        """The cut with each of its inputs alone."""
        return [replace(self, inputs=(v,)) for v in self.inputs]

    def each_output(self) -> list["Cut"]:
        """The cut with each of its outputs alone."""
        return [replace(self, outputs=(y,)) for y in self.outputs]

    def sample(self) -> "Cut":
        """Some records, evenly chosen: about `SAMPLED_RECORDS` per input, or a quarter of that if they are long."""
        count = np.clip(BLOCK_SAMPLES // (4 * self.length), SAMPLED_RECORDS // 4, SAMPLED_RECORDS) * len(self.inputs)
        return self.take(np.unique(np.linspace(0, self.L - 1, count).round().astype(int)))

    def delayed(self, samples: float | np.ndarray) -> "Cut":
        return replace(self, delays=self.delays + samples)

    def inside(self) -> np.ndarray:
        """Whether the response holds all the kept samples of each record."""
        first = self.positions + self.E * self.step
        return (first > -1) & (first + (self.F - 1) * self.step < total_samples(self.y))

    def faithful_bins(self) -> np.ndarray:
        """(M,) False next to fs/2 if the signals are shifted by fractions of a sample, which is ambiguous there."""
        frequencies = abs(np.fft.fftfreq(self.M))
        if self.drift:
            return frequencies < 0.5 - GUARD - 0.5e-6 * abs(self.drift)
        return (frequencies < 0.5) | np.array_equal(self.delays, np.round(self.delays))

    def parts(self) -> Iterator["Cut"]:
        """The records in portions that fit the memory."""
        size = max(1, BLOCK_SAMPLES // (self.length * max(len(self.inputs), len(self.outputs))))
        return (self.take(slice(at, at + size)) for at in range(0, self.L, size))

    def heard(self, first: int, stop: int) -> np.ndarray:
        """Samples of the first output on the excitation's clock, counted from `start`."""
        if self.drift:
            return self.resampler.read(self.y, self.start, self.step, first, stop)
        return span(self.y, self.start + first, self.start + stop)

    def response(self) -> np.ndarray:
        """(L, E + F): the first output."""
        return _rows(self.heard, self.offsets + self.moves, self.length)

    def played(self) -> np.ndarray:
        """The first input as the file holds it: (L, E + F) if it runs parallel, or else (L, M)."""
        assert self.v is not None
        if self.form == "single":
            return np.tile(np.roll(span(self.v, 0, self.M), -self.start), (self.L, 1))
        if self.form == "periods":
            return _rows(partial(span, self.v), self.records * self.M, self.M)
        return _rows(partial(span, self.v), self.start + self.offsets, self.length)

    def kept_excitation(self) -> np.ndarray:
        """`played` without the samples to settle."""
        return self.played()[:, self.E if self.form == "parallel" else 0 :]

    def periods(self, kept: np.ndarray) -> np.ndarray:
        """(L, M): the period that each record's response is compared with, from `kept_excitation`."""
        periods = kept[:, : self.M]
        if self.averaged:
            periods = kept[:, : kept.shape[1] // self.M * self.M].reshape(len(kept), -1, self.M).mean(axis=1)
        rest = self.delays / self.step - self.moves
        if not rest.any():
            return np.ascontiguousarray(periods)  # a view would keep all the periods in memory
        turned = scipy.fft.ifft(scipy.fft.fft(periods) * np.exp(-2j * np.pi * np.outer(rest, np.fft.fftfreq(self.M))))
        return turned if np.iscomplexobj(periods) else turned.real

    def excitation(self) -> np.ndarray | None:
        """`periods` of all inputs, `stacked`."""
        return stacked([one.periods(one.kept_excitation()) for one in self.each_input()]) if self.inputs else None

    def read(self) -> tuple[np.ndarray | None, np.ndarray]:
        """All channels as the estimator takes them."""
        return self.excitation(), stacked([one.response()[:, self.E :] for one in self.each_output()])

    def describe(self) -> str:
        """The size of a record, in words."""
        count, rest = divmod(self.F, self.M)
        kept = f"F = {self.F}" if rest else f"{count} period{'s' if count > 1 else ''} of {self.M}"
        return f"{self.length} samples ({f'E = {self.E}, then ' if self.E else ''}{kept})"


def stacked(channels: list[np.ndarray]) -> np.ndarray:
    """Each channel's records as the estimator takes them: (L, channels, samples), or (L, samples) for one."""
    return channels[0] if len(channels) == 1 else np.stack(channels, axis=1)


def extended(periods: np.ndarray, E: int, F: int) -> np.ndarray:
    """(L, E + F): each period as it is played."""
    return np.take(periods, np.arange(-E, F) % periods.shape[1], axis=1)


def power(x: np.ndarray) -> np.ndarray:
    """|x|²"""
    return x.real**2 + x.imag**2 if np.iscomplexobj(x) else x**2


def _rows(read: Callable[[int, int], np.ndarray], firsts: np.ndarray, length: int) -> np.ndarray:
    """A row of samples from each of these places. Rows that follow one another without a gap are read at once."""
    runs = [read(run[0], run[-1] + length) for run in np.split(firsts, np.flatnonzero(np.diff(firsts) != length) + 1)]
    return (runs[0] if len(runs) == 1 else np.concatenate(runs)).reshape(len(firsts), length)
