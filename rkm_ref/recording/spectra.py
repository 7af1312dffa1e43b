"""The spectra of a cut's records, for the regression that examines them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from rkm_ref.model import Model
from rkm_ref.recording.cutting import Cut

CACHED_VALUES = 2**21


class Block(NamedTuple):
    """The spectra of some records, V as (inputs, records, bins) and Y as (records, bins), and their place."""

    place: slice
    V: np.ndarray | None
    Y: np.ndarray


class Spectra:
    """The spectra of a cut's records, as often as they are needed. Only a short recording's are kept in memory.

    `window` is as long as a record; without one, the periods are averaged.
    `first_pass` may supply the (v, y) that are being read anyway.
    """

    def __init__(
        self,
        cut: Cut,
        model: Model,
        window: np.ndarray | None = None,
        first_pass: Iterable[tuple[np.ndarray | None, np.ndarray]] | None = None,
    ) -> None:
        self.cut, self.model, self.window, self._first_pass = cut, model, window, first_pass
        self.bins = np.arange(cut.M // 2 + 1 if cut.real else cut.M)
        self.transform = scipy.fft.rfft if cut.real else scipy.fft.fft
        self.omega = 2 * np.pi * np.fft.fftfreq(cut.M)
        # Real values have half the degrees of freedom, and offsets wander, so two bins stay out of all statistics.
        self.ordinary = (2 * self.bins % cut.M != 0) & cut.faithful_bins()[self.bins]
        self._cache: list[Block] | None = None

    def __iter__(self) -> Iterator[Block]:
        if self._cache is not None:
            yield from self._cache
            return
        cut = self.cut
        signals = self._first_pass or map(Cut.read, cut.parts())
        self._first_pass = None
        small = cut.L * cut.M * max(len(cut.inputs), 1) * self.model.outputs <= CACHED_VALUES
        blocks, done = [], 0
        for v, y in signals:
            transform = self.transform if self.model.K_H == 1 else scipy.fft.fft  # side lines need all bins
            V = None if v is None else transform(v.reshape(len(v), -1, cut.M).swapaxes(0, 1))
            block = Block(slice(done, done + len(y)), V, self.transform(self._fold(y)))
            done += len(y)
            del v, y  # before the next block is read
            if small:
                blocks.append(block)
            yield block
        self._cache = blocks if small else None

    def _fold(self, y: np.ndarray) -> np.ndarray:
        M, F = self.cut.M, self.cut.F
        window = 1 / np.bincount(np.arange(F) % M)[np.arange(F) % M] if self.window is None else self.window
        if F % M:
            y, window = np.pad(y, ((0, 0), (0, -F % M))), np.pad(window, (0, -F % M))
        return np.einsum("rnk,nk->rk", y.reshape(len(y), -1, M), window.reshape(-1, M))

    def in_all_bins(self, powers: np.ndarray) -> np.ndarray:
        """Powers over `bins` on the last axis, with the negative frequencies that real signals lack there."""
        mu = np.arange(self.cut.M)
        return powers[..., np.minimum(mu, self.cut.M - mu) if self.cut.real else mu]

    def waveform(self, spectrum: np.ndarray, size: int | None = None) -> np.ndarray:
        """The period that has this spectrum, at `size` points if it is to be interpolated."""
        M = self.cut.M
        if self.cut.real:
            return scipy.fft.irfft(spectrum, size or M)
        padded = np.zeros((*spectrum.shape[:-1], size or M), complex)
        padded[..., (self.bins + M // 2) % M - M // 2] = spectrum
        return scipy.fft.ifft(padded)
