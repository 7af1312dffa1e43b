"""Where each record lies in the two signals, and reading it from there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.fft

from rkm_ref.io.readers.signals import BLOCK_SAMPLES, Signal
from rkm_ref.recording.resampling import GUARD, resample, span, total_samples

EDGE = 32
Form = Literal["parallel", "periods", "single"]


@dataclass(frozen=True)
class Cut:
    """One way of cutting a measurement into records of E + F samples. Cheap to make, so that others can be tried.

    Attributes
    ----------
    inputs, y
        All channels of the excitation, and one of the response. The other outputs are cut at the same places.
    form
        Whether v runs parallel to y, holds one period per record, or holds a single period for all.
    start
        The samples that are skipped in both signals.
    records
        The records that are used, rising and counted from 0.
    delays
        For each of them, the further samples by which the response comes late.
    lead
        By how many samples the response is read earlier than that, to keep the next record out. The excitation is
        turned to match, so H does not depend on it.
    drift
        By how many ppm the excitation's clock is faster than the response's.
    averaged
        Whether a record's period of v is the mean of all that are kept, rather than the first.
    """

    inputs: tuple[Signal, ...]
    y: Signal
    M: int
    F: int
    E: int
    form: Form
    start: int
    records: np.ndarray
    delays: np.ndarray
    lead: int = 0
    drift: float = 0.0
    averaged: bool = False

    @property
    def v(self) -> Signal | None:
        """The first input. Any others have its shape."""
        return self.inputs[0] if self.inputs else None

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
    def moves(self) -> np.ndarray:
        """The part of each delay by which the response is read later. The excitation is delayed by the rest."""
        whole = np.round(self.delays)
        return np.clip(whole, -self.E, 0) if self.in_rows else whole - self.lead

    @property
    def positions(self) -> np.ndarray:
        """Where each record begins in the response, its E samples included."""
        return self.start + self.moves + self.records * (self.length * self.step)

    def take(self, chosen: np.ndarray | slice) -> "Cut":
        """Some of the records."""
        return replace(self, records=self.records[chosen], delays=self.delays[chosen])

    def each_input(self) -> list["Cut"]:
        """The cut with each of its inputs alone."""
        return [replace(self, inputs=(v,)) for v in self.inputs]

    def spread(self, count: int) -> "Cut":
        """At most `count` of the records, evenly chosen."""
        return self.take(slice(None, None, -(-self.L // count)))

    def sample(self, records: int, samples: int) -> "Cut":
        """A spread of about this many records per input, or of more if they fit into so many samples."""
        return self.spread(max(records * len(self.inputs), samples // (self.length * len(self.inputs))))

    def delayed(self, samples: float | np.ndarray) -> "Cut":
        return replace(self, delays=self.delays + samples)

    def inside(self, slack: int = 0) -> np.ndarray:
        """Whether the response holds all the kept samples of each record, or all but `slack`."""
        first = self.positions + self.E * self.step
        return (first + slack > -1) & (first + (self.F - 1) * self.step - slack < total_samples(self.y))

    def near_the_ends(self) -> np.ndarray:
        """Whether each record is resampled next to an end of the response, where the missing samples are felt."""
        first = self.positions + self.E
        return ((first < EDGE) | (first + self.F > total_samples(self.y) - EDGE)) & bool(self.drift)

    def faithful_bins(self) -> np.ndarray:
        """(M,) False next to fs/2 if the signals are shifted by fractions of a sample, which is ambiguous there."""
        frequencies = abs(np.fft.fftfreq(self.M))
        if self.drift:
            return frequencies < 0.5 - GUARD - 0.5e-6 * abs(self.drift)
        return (frequencies < 0.5) | np.array_equal(self.delays, np.round(self.delays))

    def parts(self, outputs: int = 1) -> Iterator["Cut"]:
        """The records in portions that fit the memory, also if this many outputs are read."""
        size = max(1, BLOCK_SAMPLES // (self.length * max(len(self.inputs), outputs)))
        return (self.take(slice(at, at + size)) for at in range(0, self.L, size))

    def response(self) -> np.ndarray:
        """(L, E + F): the response, on the excitation's clock."""
        runs, positions = [], self.positions
        for first, stop in _runs(self.records, self.moves):
            count = (stop - first) * self.length
            if self.drift:
                runs.append(resample(self.y, positions[first], self.step, count))
            else:
                runs.append(span(self.y, int(positions[first]), int(positions[first]) + count))
        return _joined(runs).reshape(self.L, -1)

    def kept_excitation(self) -> np.ndarray:
        """The first input as the file holds it: (L, F) if it runs parallel, or else (L, M)."""
        assert self.v is not None
        if self.form == "single":
            return np.tile(np.roll(span(self.v, 0, self.M), -self.start), (self.L, 1))
        width, skipped = (self.length, self.E) if self.form == "parallel" else (self.M, 0)
        runs = [
            span(self.v, self.start + self.records[first] * width, self.start + (self.records[stop - 1] + 1) * width)
            for first, stop in _runs(self.records, np.zeros(self.L))
        ]
        return _joined(runs).reshape(self.L, -1)[:, skipped:]

    def periods(self, kept: np.ndarray) -> np.ndarray:
        """(L, M): the period that each record's response is compared with, from `kept_excitation`."""
        periods = mean_period(kept, self.M) if self.averaged else kept[:, : self.M]
        rest = (self.delays - self.moves) / self.step
        if not rest.any():
            return np.ascontiguousarray(periods)  # a view would keep all the periods in memory
        turned = scipy.fft.ifft(scipy.fft.fft(periods) * np.exp(-2j * np.pi * np.outer(rest, np.fft.fftfreq(self.M))))
        return turned if np.iscomplexobj(periods) else turned.real

    def excitation(self) -> np.ndarray | None:
        """`periods` of all inputs, `stacked`."""
        return stacked([one.periods(one.kept_excitation()) for one in self.each_input()]) if self.inputs else None

    def kept_response(self) -> np.ndarray:
        """(L, F)"""
        return self.response()[:, self.E :]


def stacked(channels: list[np.ndarray]) -> np.ndarray:
    """Each channel's records as the estimator takes them: (L, channels, samples), or (L, samples) for one."""
    return channels[0] if len(channels) == 1 else np.stack(channels, axis=1)


def mean_period(records: np.ndarray, M: int) -> np.ndarray:
    """(L, M): the mean of the whole periods in each record."""
    return records[:, : records.shape[1] // M * M].reshape(len(records), -1, M).mean(axis=1)


def extended(periods: np.ndarray, E: int, F: int) -> np.ndarray:
    """(L, E + F): each period as it is played."""
    return np.take(periods, np.arange(-E, F) % periods.shape[1], axis=1)


def power(x: np.ndarray) -> np.ndarray:
    """|x|²"""
    return x.real**2 + x.imag**2 if np.iscomplexobj(x) else x**2


def _runs(records: np.ndarray, moves: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first index and the end of each run of records that follow one another without a gap."""
    breaks = (np.flatnonzero((np.diff(records) != 1) | (np.diff(moves) != 0)) + 1).tolist()
    return zip([0, *breaks], [*breaks, len(records)], strict=True)


def _joined(runs: list[np.ndarray]) -> np.ndarray:
    return runs[0] if len(runs) == 1 else np.concatenate(runs)
