"""How records become spectra, and how the bins are arranged into groups that are estimated together."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.fft

from rkm_ref.model import Model
from rkm_ref.tags import equation

_CACHE_BYTES = 2**19


class Layout:
    """The shape of one kind of measurement.

    With P = M/K_S, group g = 0 … P/2 holds V(g + i·P) and V(−g − i·P)* for i = 0 … K_S−1, which is V̆(g), and then
    the same bins of Y_f. By (3.33) these are all that any of its bins is regressed on or multiplied with. For real
    signals the conjugated half repeats the other and is left out.

    The *signals* are (v, y), or (y,) without an excitation. A *waveform* is one record of each, joined end to end.
    """

    def __init__(self, model: Model, window: np.ndarray, excited: bool, real: bool) -> None:
        M, K_S = model.M, model.K_S
        self.model, self.window, self.excited, self.real = model, window, excited, real
        self.dtype = np.dtype(float if real else complex)
        self.lengths = (M, len(window)) if excited else (len(window),)
        self.groups = M // K_S // 2 + 1
        self.width = K_S if real else 2 * K_S  # the variables that each signal has in a group
        self.regressors = self.width * excited
        self.variables = self.regressors + self.width
        self.block = int(np.clip(_CACHE_BYTES // (2 * M * self.dtype.itemsize), 1, 256))

    @cached_property
    def source(self) -> tuple[np.ndarray, np.ndarray]:
        """For each variable and group: its place in a record's joined spectra, and −1 if it is conjugated, else 1."""
        M, K_S = self.model.M, self.model.K_S
        bins = np.arange(M).reshape(K_S, -1)[:, : self.groups]
        if self.real:
            index, sign, stored = np.minimum(bins, M - bins), np.where(2 * bins > M, -1.0, 1.0), M // 2 + 1
        else:
            index, sign, stored = np.vstack([bins, -bins % M]), np.repeat([1.0, -1.0], K_S)[:, None], M
        index = np.vstack([index + signal * stored for signal in range(len(self.lengths))])
        return index, np.tile(np.broadcast_to(sign, (self.width, self.groups)), (len(self.lengths), 1))

    @cached_property
    def weights(self) -> np.ndarray:
        """The window as one row per period, padded with zeros, and laid out like samples viewed as float64."""
        padded = np.pad(self.window, (0, -len(self.window) % self.model.M))
        return np.repeat(padded, 1 if self.real else 2).reshape(len(padded) // self.model.M, -1)

    def as_complex(self) -> "Layout":
        """The layout that a real measurement continues in when a complex record arrives."""
        return Layout(self.model, self.window, self.excited, real=False)

    def samples(self, records: np.ndarray) -> np.ndarray:
        """The records as contiguous float64 or complex128, copied only if they are something else."""
        return np.ascontiguousarray(records.real if self.real else records, self.dtype)

    def split(self, waveform: np.ndarray) -> list[np.ndarray]:
        """Views of the signals in a waveform."""
        return np.split(waveform, np.cumsum(self.lengths[:-1], dtype=int), axis=-1)

    @equation("I-2.25")
    def fold(self, y: np.ndarray, out: np.ndarray) -> None:
        """Window the records of y and add up their periods (step 10)."""
        if y.shape[1] % self.model.M:
            y = np.pad(y, ((0, 0), (0, -y.shape[1] % self.model.M)))
        periods = y.view(float).reshape(len(y), *self.weights.shape)
        np.einsum("rnk,nk->rk", periods, self.weights, out=out.view(float))

    def transform(self, folded: np.ndarray) -> np.ndarray:
        """The joined spectra of each record, from (records, signals, M) folded samples, which are overwritten."""
        spectra = scipy.fft.rfft(folded) if self.real else scipy.fft.fft(folded, overwrite_x=True)
        return spectra.reshape(len(folded), -1)

    @equation("I-2.7")
    def sample_vectors(self, signals: Sequence[np.ndarray]) -> np.ndarray:
        """(variables, records, groups): the spectra of some records."""
        folded = np.empty((len(signals[0]), len(signals), self.model.M), self.dtype)
        if self.excited:
            folded[:, 0] = signals[0]
        self.fold(signals[-1], out=folded[:, -1])
        return self.gather(self.transform(folded)).transpose(1, 0, 2)

    def gather(self, spectra: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """(records, variables, groups), from the joined spectra."""
        index, sign = self.source
        out = np.take(spectra, index, axis=1, out=out, mode="clip")
        out.imag *= sign
        return out

    def spectrum(self, waveform: np.ndarray) -> np.ndarray:
        """(variables, 1, groups): the spectra of one waveform."""
        return self.sample_vectors(self.split(waveform[None]))
