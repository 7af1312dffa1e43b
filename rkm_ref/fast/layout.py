"""How records become spectra, and how the bins are arranged into groups that are estimated together."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.fft

from rkm_ref.common.tags import equation
from rkm_ref.model import Model

_CACHE_BYTES = 2**21  # for a block. Smaller blocks would fit a faster cache, but lose more to the interpreter.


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
        # 16 bytes per sample for real signals too: their FFT does not work in place.
        self.block = int(np.clip(_CACHE_BYTES // (2 * M * 16), 1, 256))

    @cached_property
    def runs(self) -> np.ndarray:
        """A row (signal, bin, direction) for each variable: in group g it is bin + direction·g, conjugated for −1."""
        M = self.model.M
        lines = range(0, M, M // self.model.K_S)
        if self.real:  # only the bins up to M/2 are computed
            runs = [(line, 1) if 2 * line < M else (M - line, -1) for line in lines]
        else:
            runs = [(line, 1) for line in lines] + [(M - line, -1) for line in lines]
        return np.array([(signal, *run) for signal in range(len(self.lengths)) for run in runs])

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
        M = self.model.M
        return [waveform[..., :M], waveform[..., M:]] if self.excited else [waveform]

    @equation("I-2.25")
    def fold(self, y: np.ndarray, out: np.ndarray) -> None:
        """Window the records of y and add up their periods (step 10)."""
        if y.shape[1] % self.model.M:
            y = np.pad(y, ((0, 0), (0, -y.shape[1] % self.model.M)))
        periods = y.view(float).reshape(len(y), *self.weights.shape)
        np.einsum("rnk,nk->rk", periods, self.weights, out=out.view(float))

    def transform(self, folded: np.ndarray) -> np.ndarray:
        """The spectra of folded samples (signals, records, M), which are overwritten."""
        return scipy.fft.rfft(folded) if self.real else scipy.fft.fft(folded, overwrite_x=True)

    @equation("I-2.7")
    def sample_vectors(self, signals: Sequence[np.ndarray]) -> np.ndarray:
        """(variables, records, groups): the spectra of some records."""
        folded = np.empty((len(signals), len(signals[0]), self.model.M), self.dtype)
        if self.excited:
            folded[0] = signals[0]
        self.fold(signals[-1], out=folded[-1])
        return self.gather(self.transform(folded))

    def gather(self, spectra: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Sort spectra (signals, records, bins) into sample vectors (variables, records, groups)."""
        if out is None:
            out = np.empty((self.variables, spectra.shape[1], self.groups), complex)
        for vector, (signal, first, direction) in zip(out, self.runs.tolist(), strict=True):
            if direction > 0:
                vector[:] = spectra[signal, :, first : first + self.groups]
            else:
                vector[:, 0] = spectra[signal, :, first % self.model.M]
                vector[:, 1:] = spectra[signal, :, first - 1 : first - self.groups : -1]
                self.conjugate(vector, out=vector)
        return out

    def conjugate(self, vectors: np.ndarray, out: np.ndarray) -> None:
        """np.conjugate for (records, groups), in half its time."""
        np.multiply(vectors.view(float), self._signs, out=out.view(float))

    @cached_property
    def _signs(self) -> np.ndarray:
        return np.tile([1.0, -1.0], self.groups)

    def spectrum(self, waveform: np.ndarray) -> np.ndarray:
        """(variables, 1, groups): the spectra of one waveform."""
        return self.sample_vectors(self.split(waveform[None]))
