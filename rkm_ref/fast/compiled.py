"""`kernels.residual_sums` as two fused numba loops, one on each side of the FFT."""

from collections.abc import Sequence

import numba
import numpy as np

from rkm_ref.fast.layout import Layout

# Only fused multiply-adds are allowed: reordering could move the subtraction of the pivot, and NaN must spread.
_compile = numba.njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")


def residual_sums(
    layout: Layout, signals: Sequence[np.ndarray], pivot: np.ndarray, fit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """See `kernels.residual_sums`."""
    block = min(layout.block, len(signals[0]))
    total = np.zeros_like(pivot)
    gram = np.zeros((layout.variables, layout.variables, 2, layout.groups))
    folded = np.empty((block, len(signals), layout.model.M), layout.dtype)
    fit_parts = np.stack([fit.real, fit.imag], axis=2)
    pivots, totals = ([part.view(float) for part in layout.split(waveform)] for waveform in (pivot, total))
    index, sign = layout.source
    for start in range(0, len(signals[0]), block):
        records = [layout.samples(signal[start : start + block]).view(float) for signal in signals]
        for array in records:  # one compiled version serves writable arrays and mapped files
            array.flags.writeable = False
        out = folded[: len(records[0])]
        if layout.excited:
            _centre(records[0], pivots[0], totals[0], out.view(float))
        _centre_and_fold(records[-1], pivots[-1], totals[-1], layout.weights, out.view(float))
        _add_products(layout.transform(out), index.view(np.uintp), sign, fit_parts, gram)
    return total, gram[:, :, 0] + 1j * gram[:, :, 1]


@_compile
def _centre(v: np.ndarray, pivot: np.ndarray, total: np.ndarray, folded: np.ndarray) -> None:
    for record in range(len(v)):
        samples, out = v[record], folded[record, 0]
        for k in range(len(out)):
            out[k] = centred = samples[k] - pivot[k]
            total[k] += centred


@_compile
def _centre_and_fold(
    y: np.ndarray, pivot: np.ndarray, total: np.ndarray, weights: np.ndarray, folded: np.ndarray
) -> None:
    periods, length = weights.shape
    for record in range(len(y)):
        out = folded[record, -1]
        out[:] = 0.0
        for period in range(periods):
            start, stop = period * length, (period + 1) * length
            samples, own_pivot, own_total, f = (
                y[record, start:stop],
                pivot[start:stop],
                total[start:stop],
                weights[period],
            )
            for k in range(len(samples)):
                centred = samples[k] - own_pivot[k]
                own_total[k] += centred
                out[k] += f[k] * centred


@_compile
def _add_products(spectra: np.ndarray, index: np.ndarray, sign: np.ndarray, fit: np.ndarray, gram: np.ndarray) -> None:
    """Real and imaginary parts lie in rows of their own, so that each innermost loop runs on vector registers."""
    variables, groups = index.shape
    regressors = fit.shape[1]
    re, im = np.empty((variables, groups)), np.empty((variables, groups))
    for spectrum in spectra:
        for a in range(variables):
            a_re, a_im, place, flip = re[a], im[a], index[a], sign[a]
            for g in range(groups):
                z = spectrum[place[g]]
                a_re[g], a_im[g] = z.real, z.imag * flip[g]
            for b in range(regressors if a >= regressors else 0):
                b_re, b_im, fit_re, fit_im = re[b], im[b], fit[a - regressors, b, 0], fit[a - regressors, b, 1]
                for g in range(groups):
                    x_re, x_im, h_re, h_im = b_re[g], b_im[g], fit_re[g], fit_im[g]
                    a_re[g] -= h_re * x_re - h_im * x_im
                    a_im[g] -= h_re * x_im + h_im * x_re
            for b in range(a):
                b_re, b_im, sum_re, sum_im = re[b], im[b], gram[a, b, 0], gram[a, b, 1]
                for g in range(groups):
                    z_re, z_im, x_re, x_im = a_re[g], a_im[g], b_re[g], b_im[g]
                    sum_re[g] += z_re * x_re + z_im * x_im
                    sum_im[g] += z_im * x_re - z_re * x_im
            power = gram[a, a, 0]
            for g in range(groups):
                power[g] += a_re[g] * a_re[g] + a_im[g] * a_im[g]
