"""Summarising records by QR, a slab of them at a time. This is safe for any data, and quickest for few records.

Each step works on pieces that fit the cache: stretches of samples, then records, then groups of bins. Threads share out
the pieces, whose sizes are fixed, so the result does not depend on their number.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate
from operator import call
from typing import Any

import numpy as np

from rkm_ref.fast.layout import BinLayout, in_periods
from rkm_ref.fast.linalg import energy, tiles, triangular_factor, triangularise
from rkm_ref.fast.summary import RecordSummary, combine, renormalised
from rkm_ref.fast.workspace import work_arrays

# `map`, or that of a pool of threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_STRETCH_BYTES = 2**22
_LEAST_SLAB = 32  # records; joining two slabs costs as much as several


def slab_size(layout: BinLayout) -> int:
    """The most records whose spectra are held at once."""
    return max(_LEAST_SLAB, layout.block, 4 * layout.variables)


def by_qr(layout: BinLayout, signals: Sequence[np.ndarray], share_out: Map = map) -> RecordSummary:
    """The summary of these records, but for the differences between shifted windows."""
    count = len(signals[0])
    slabs = -(-count // slab_size(layout))
    summary = None
    for index in range(slabs):
        records = slice(count * index // slabs, count * (index + 1) // slabs)
        summary = combine(summary, _slab(layout, [signal[records] for signal in signals], share_out))
    assert summary is not None
    return summary


def differences_factor(summary: RecordSummary, signals: Sequence[np.ndarray]) -> np.ndarray:
    """`RecordSummary.differences` for the records that `summary` stands for."""
    layout = summary.layout
    factors: list[np.ndarray] = []
    outputs = list(zip(signals, layout.split(summary.pivot), layout.split(summary.drift), strict=True))[layout.inputs :]
    step = max(1, slab_size(layout) // layout.model.shifts)
    for start in range(0, summary.records, step):
        centred = [(layout.samples(y[start : start + step]) - pivot) - drift for y, pivot, drift in outputs]
        factors = [triangularise(*factors, layout.differences(centred))]
    return factors[0]


def _slab(layout: BinLayout, signals: Sequence[np.ndarray], share_out: Map) -> RecordSummary:
    count, M = len(signals[0]), layout.model.M
    factor = np.empty((layout.variables, layout.variables, layout.groups), complex)

    def transform(records: slice) -> None:
        result = layout.transform(folded[:, records])
        if not np.may_share_memory(result, spectra):
            spectra[:, records] = result

    def factorise(groups: slice) -> None:
        tile = (layout.variables, count, groups.stop - groups.start), complex
        with work_arrays(tile, tile) as (room, scratch):
            # With one variable per signal, the spectra already are the sample vectors.
            vectors = spectra[..., groups] if layout.width == 1 else layout.gather(spectra, groups, out=room)
            triangular_factor(vectors, scratch, out=factor[..., groups])

    with work_arrays(((len(signals), count, M // 2 + 1 if layout.real else M), complex)) as [spectra]:
        # Real samples are folded into the rows that their spectra will take, which halves the memory.
        folded = spectra.view(float)[..., :M] if layout.real else spectra
        pivot, drift = _fold_all(layout, signals, folded, share_out)
        starts = range(0, count, layout.block)
        _run(share_out, [partial(transform, slice(start, start + layout.block)) for start in starts])
        _run(share_out, [partial(factorise, tile) for tile in tiles(layout.groups, layout.variables * count)])
    return RecordSummary(layout, count, pivot, drift, factor)


def _fold_all(layout: BinLayout, signals: Sequence[np.ndarray], folded: np.ndarray, share_out: Map) -> np.ndarray:
    """Write the centred and folded records to `folded`, and return the two parts of the mean waveform."""
    M, jobs = layout.model.M, []
    starts = list(accumulate((length + -length % M for length in layout.lengths), initial=0))  # in whole periods
    means = np.zeros((2, starts[-1]), layout.dtype)
    for index, signal in enumerate(signals):
        periods, weights = in_periods(signal, M), None if index < layout.inputs or layout.rectangle else layout.weights
        mean = means[:, starts[index] : starts[index + 1]].reshape(2, -1, M)
        step = max(64, _STRETCH_BYTES // (periods[..., 0].size * layout.dtype.itemsize))
        for start in range(0, M, step):
            jobs.append(partial(_fold, layout, periods, weights, slice(start, start + step), folded[index], mean))
    _run(share_out, jobs)
    if starts[-1] == sum(layout.lengths):
        return means
    return np.hstack([means[:, start : start + length] for start, length in zip(starts, layout.lengths, strict=False)])


def _run(share_out: Map, jobs: list[partial[None]]) -> None:
    for _ in share_out(call, jobs):
        pass


def _fold(
    layout: BinLayout,
    periods: np.ndarray,
    weights: np.ndarray | None,
    stretch: slice,
    folded: np.ndarray,
    means: np.ndarray,
) -> None:
    """Centre one stretch of every period, window it and add the periods up; and note the mean in its two parts.

    `periods` is (records, periods, M), and `means` (2, periods, M). Under a rectangle there are no `weights`.
    """
    samples = periods[..., stretch].real if layout.real else periods[..., stretch]
    if samples.dtype != layout.dtype or samples.strides[-1] != samples.itemsize:
        samples = np.ascontiguousarray(samples, layout.dtype)
    samples, out = samples.view(float), folded[:, stretch].view(float)
    pivot, drift = means[..., stretch].view(float)
    mean = np.divide(np.add.reduce(samples, out=pivot), len(samples), out=pivot)
    if energy(mean) > energy(samples[0] - mean):
        # A mean this large would take digits from what varies, so the first record is subtracted before all else.
        first = samples[0]
        samples = samples - first
        mean = np.add.reduce(samples) / len(samples)
        pivot[:], drift[:] = renormalised(first, mean.copy())
    if weights is None:
        np.subtract(samples[:, 0], mean, out=out)
    else:
        weights = weights.view(layout.dtype)[:, stretch].view(float)
        np.einsum("rnk,nk->rk", samples, weights, out=out)
        out -= np.einsum("nk,nk->k", mean, weights)
