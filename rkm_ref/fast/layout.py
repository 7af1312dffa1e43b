"""How records become spectra, and how the bins are arranged into groups that are estimated together."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.fft

from rkm_ref.common.tags import equation
from rkm_ref.model import Model

_CACHE_BYTES = 2**21  # for a block. Smaller blocks would fit a faster cache, but lose more to the interpreter.
_ARGUMENTS = ("model", "window", "excited", "real")


class BinLayout:
    """The shape of one kind of measurement.

    With P = M/K_S, group g = 0 … P/2 holds V(g + i·P) and V(−g − i·P)* for i = 0 … K_S−1 of each input, which is
    V̆(g), and then the same bins of each output's Y_f. By (3.33) these are all that any of its bins is regressed on or
    multiplied with. For real signals the conjugated half repeats the other and is left out.

    The *signals* are the inputs and then the outputs, each with one record per row. A *waveform* is one record of each,
    joined end to end.
    """

    def __init__(self, model: Model, window: np.ndarray, excited: bool, real: bool) -> None:
        M, K_S = model.M, model.K_S
        self.model, self.window, self.excited, self.real = model, window, excited, real
        self.dtype = np.dtype(float if real else complex)
        self.inputs = model.inputs if excited else 0
        self.lengths = (M,) * self.inputs + (model.record_length(len(window)),) * model.outputs
        self.groups = M // K_S // 2 + 1
        self.width = K_S if real else 2 * K_S  # the variables that each signal has in a group
        self.regressors = self.width * self.inputs
        self.responses = self.width * model.outputs
        self.variables = self.regressors + self.responses
        # 16 bytes per sample for real signals too: their FFT does not work in place.
        self.block = min(max(_CACHE_BYTES // (max(2, len(self.lengths)) * M * 16), 1), 256)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """All else is worked out anew, so it does not matter what an earlier release stored beside the arguments."""
        BinLayout.__init__(self, *(state[name] for name in _ARGUMENTS))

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
    def periods(self) -> np.ndarray:
        """The window as one row per period, padded with zeros."""
        return in_periods(self.window, self.model.M)

    @cached_property
    def rectangle(self) -> bool:
        """Whether a record is one period under a window of ones, so that there is nothing to weight or to fold."""
        return self.lengths[-1] == self.model.M == len(self.window) and bool((self.window == 1).all())

    @cached_property
    def weights(self) -> np.ndarray:
        """The mean of the window's shifted copies as one row per period, laid out like samples viewed as float64."""
        mean, shifts, spacing = self.periods, self.model.shifts, self.model.spacing
        if shifts > 1:
            mean = np.zeros((len(self.periods) + (shifts - 1) * spacing, self.model.M))
            for start in range(0, shifts * spacing, spacing):
                mean[start : start + len(self.periods)] += self.periods
            mean /= shifts
        return mean if self.real else np.repeat(mean, 2, axis=1)

    def as_complex(self) -> "BinLayout":
        """The layout that a real measurement continues in when a complex record arrives."""
        return BinLayout(self.model, self.window, self.excited, real=False)

    def samples(self, records: np.ndarray) -> np.ndarray:
        """The records as contiguous float64 or complex128, copied only if they are something else."""
        return np.ascontiguousarray(records.real if self.real else records, self.dtype)

    def split(self, waveform: np.ndarray) -> list[np.ndarray]:
        """Views of the signals in a waveform."""
        signals, start = [], 0
        for length in self.lengths:
            signals.append(waveform[..., start : start + length])
            start += length
        return signals

    @equation("I-2.25")
    def fold(self, y: np.ndarray, out: np.ndarray) -> None:
        """Window the records of y and add up their periods (step 10)."""
        if self.rectangle:
            out[:] = y
        else:
            np.einsum("rnk,nk->rk", in_periods(y, self.model.M).view(float), self.weights, out=out.view(float))

    def transform(self, folded: np.ndarray) -> np.ndarray:
        """The spectra of folded samples (signals, records, M), which are overwritten."""
        return scipy.fft.rfft(folded) if self.real else scipy.fft.fft(folded, overwrite_x=True)

    @equation("I-2.7")
    def sample_vectors(self, signals: Sequence[np.ndarray]) -> np.ndarray:
        """(variables, records, groups): the spectra of some records."""
        folded = np.empty((len(signals), len(signals[0]), self.model.M), self.dtype)
        for index, signal in enumerate(signals):
            if index < self.inputs:
                folded[index] = signal
            else:
                self.fold(signal, out=folded[index])
        return self.gather(self.transform(folded))

    def differences(self, outputs: Sequence[np.ndarray]) -> np.ndarray:
        """(responses, records·shifts, groups): each shifted window's spectrum, less the mean of them all."""
        M, shifts, spacing = self.model.M, self.model.shifts, self.model.spacing
        folded: np.ndarray = np.zeros((len(outputs), len(outputs[0]), shifts, M), self.dtype)
        for copies, y in zip(folded, outputs, strict=True):
            periods = in_periods(y, M)
            changes = periods - periods[:, :1]  # whatever repeats drops out here, and takes no digits from the noise
            for n, weight in enumerate(self.periods):
                copies += weight * changes[:, n::spacing][:, :shifts]
        folded -= folded.mean(axis=2, keepdims=True)
        return self.gather(self.transform(folded.reshape(len(outputs), -1, M)))

    def gather(self, spectra: np.ndarray, groups: slice = slice(None), out: np.ndarray | None = None) -> np.ndarray:
        """Sort spectra (signals, records, bins) into sample vectors (variables, records, groups)."""
        start, stop, _ = groups.indices(self.groups)
        runs = self.runs[: len(spectra) * self.width].tolist()
        if out is None:
            out = np.empty((len(runs), spectra.shape[1], stop - start), complex)
        for vector, (signal, first, direction) in zip(out, runs, strict=True):
            if direction > 0:
                vector[:] = spectra[signal, :, first + start : first + stop]
            else:
                np.conjugate(spectra[signal, :, (first - start) % self.model.M], out=vector[:, 0])
                np.conjugate(spectra[signal, :, first - stop + 1 : first - start][:, ::-1], out=vector[:, 1:])
        return out

    def spectrum(self, waveforms: np.ndarray) -> np.ndarray:
        """(variables, waveforms, groups): the spectra of one waveform, or of one per row."""
        return self.sample_vectors(self.split(np.atleast_2d(waveforms)))


def in_periods(samples: np.ndarray, M: int) -> np.ndarray:
    """The last axis cut into periods, the last of which is filled up with zeros."""
    if missing := -samples.shape[-1] % M:
        samples = np.concatenate([samples, np.zeros_like(samples, shape=(*samples.shape[:-1], missing))], axis=-1)
    return samples.reshape(*samples.shape[:-1], -1, M)


Layout = BinLayout  # the name in accumulators that 0.1.0 and 0.2.0 pickled
