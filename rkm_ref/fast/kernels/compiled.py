"""The inner loop over records as fused numba loops on both sides of the FFT."""

from collections.abc import Sequence

import numba
import numpy as np

from rkm_ref.fast.kernels.plain import Kernel, blocks
from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.workspace import work_arrays

# Only fused multiply-adds are allowed: reordering could move the subtraction of the pivot, and NaN must spread.
compile_loop = numba.njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
compile_inline = numba.njit(forceinline=True, fastmath={"contract"}, error_model="numpy")


class CompiledKernel(Kernel):
    """The kernel of the `fast` extra.

    Real and imaginary parts lie in separate arrays, with rows that start on a cache line. Only then does the compiler
    put the innermost loops on vector registers.
    """

    def __init__(self, layout: BinLayout, pivot: np.ndarray, fit: np.ndarray) -> None:
        super().__init__(layout, pivot, fit)
        self.windows = [np.ones_like(layout.weights[:1])] * layout.inputs + [layout.weights] * layout.model.outputs

    def sums(self, signals: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        layout, total = self.layout, np.zeros_like(self.pivot)
        pivots, totals = ([part.view(float) for part in layout.split(waveform)] for waveform in (self.pivot, total))
        kinds = [(shape, float) for shape in self._state_shapes()]
        with work_arrays(((len(signals), layout.block, layout.model.M), layout.dtype), *kinds) as (room, *state):
            self._start(state)
            for block in blocks(signals, layout.block):
                folded = room[:, : len(block[0])]
                for index, (signal, out) in enumerate(zip(block, folded, strict=True)):
                    records = layout.samples(signal).view(float)
                    records.flags.writeable = False  # one compiled version serves writable arrays and mapped files
                    _centre_and_fold(records, pivots[index], totals[index], self.windows[index], out.view(float))
                self._add(np.ascontiguousarray(layout.transform(folded)).view(float), state)
            return total, self._gram(state)

    def _state_shapes(self) -> list[tuple[int, ...]]:
        """Those of one record's vectors, of the fit and of the inner products."""
        layout, padded = self.layout, self.layout.groups + -self.layout.groups % 8
        return [
            (2, layout.variables, padded),
            (2, layout.responses, layout.regressors, padded),
            (2, layout.variables, layout.variables, padded),
        ]

    def _start(self, state: list[np.ndarray]) -> None:
        for array in state:
            array.fill(0)
        _, fit, _ = state
        fit[..., : self.layout.groups] = self.fit.real, self.fit.imag

    def _add(self, spectra: np.ndarray, state: list[np.ndarray]) -> None:
        layout, (vectors, fit, gram) = self.layout, state
        _add_products(spectra, layout.runs, layout.model.M, layout.groups, *vectors, *fit, *gram)

    def _gram(self, state: list[np.ndarray]) -> np.ndarray:
        _, _, parts = state
        gram = np.empty((*parts.shape[1:3], self.layout.groups), complex)
        gram.real, gram.imag = parts[..., : self.layout.groups]
        return gram


@compile_loop
def _centre_and_fold(
    records: np.ndarray, pivot: np.ndarray, total: np.ndarray, weights: np.ndarray, folded: np.ndarray
) -> None:
    """Two records at a time share the loads of the pivot, the total and the window. An odd last one runs twice."""
    periods, length = weights.shape
    for one in range(0, len(records), 2):
        paired = one + 1 < len(records)
        two, share = one + paired, 1.0 * paired
        out_1, out_2 = folded[one], folded[two] if paired else np.empty(length)
        for period in range(periods):
            part = slice(period * length, (period + 1) * length)
            x_1, x_2, x_0, sums, f = records[one, part], records[two, part], pivot[part], total[part], weights[period]
            for k in range(len(x_0)):
                centred_1, centred_2, weight = x_1[k] - x_0[k], x_2[k] - x_0[k], f[k]
                sums[k] += centred_1 + share * centred_2
                if period:
                    out_1[k] += weight * centred_1
                    out_2[k] += weight * centred_2
                else:
                    out_1[k], out_2[k] = weight * centred_1, weight * centred_2


@compile_loop
def _add_products(
    spectra: np.ndarray,
    runs: np.ndarray,
    M: int,
    groups: int,
    re: np.ndarray,
    im: np.ndarray,
    fit_re: np.ndarray,
    fit_im: np.ndarray,
    gram_re: np.ndarray,
    gram_im: np.ndarray,
) -> None:
    variables, padded = re.shape
    regressors = fit_re.shape[1]
    for record in range(spectra.shape[1]):
        for a in range(variables):
            _gather(spectra[runs[a, 0], record], runs[a, 1], runs[a, 2], M, groups, re[a], im[a])
            for b in range(regressors if a >= regressors else 0):
                for g in range(padded):
                    h_re, h_im = fit_re[a - regressors, b, g], fit_im[a - regressors, b, g]
                    x_re, x_im, z_re, z_im = re[b, g], im[b, g], re[a, g], im[a, g]
                    re[a, g] = z_re - h_re * x_re + h_im * x_im
                    im[a, g] = z_im - h_re * x_im - h_im * x_re
            for b in range(a):
                for g in range(padded):
                    x_re, x_im, z_re, z_im = re[b, g], im[b, g], re[a, g], im[a, g]
                    gram_re[a, b, g] = gram_re[a, b, g] + z_re * x_re + z_im * x_im
                    gram_im[a, b, g] = gram_im[a, b, g] + z_im * x_re - z_re * x_im
            for g in range(padded):
                gram_re[a, a, g] = gram_re[a, a, g] + re[a, g] * re[a, g] + im[a, g] * im[a, g]


@compile_loop
def _gather(
    spectrum: np.ndarray, first: int, direction: int, M: int, groups: int, re: np.ndarray, im: np.ndarray
) -> None:
    """One run of bins from a spectrum viewed as float64. Unsigned indices spare the test for negative ones."""
    if direction > 0:
        for g in range(groups):
            place = np.uintp(2 * (first + g))
            re[g], im[g] = spectrum[place], spectrum[place + np.uintp(1)]
    else:
        re[0], im[0] = spectrum[2 * (first % M)], -spectrum[2 * (first % M) + 1]
        for g in range(groups - 1):
            place = np.uintp(2 * (first - 1 - g))
            re[g + 1], im[g + 1] = spectrum[place], -spectrum[place + np.uintp(1)]
