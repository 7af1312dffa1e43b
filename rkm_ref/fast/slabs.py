"""Summarising records by QR, a slab of them at a time. This is safe for any data, and quickest for few records.

Each step works on pieces that fit the cache: stretches of samples, then records, then groups of bins. Threads share out
the pieces, whose sizes are fixed, so the result does not depend on their number.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rkm_ref.fast.layout import BinLayout, in_periods
from rkm_ref.fast.linalg import tiles, triangular_factor, triangularise
from rkm_ref.fast.summary import RecordSummary, combine, renormalised

# `map`, or that of a pool of threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_STRETCH_BYTES = 2**22
_LEAST_SLAB = 32  # records; joining two slabs costs as much as several


# glibc hands freed memory back to the system, unless it has seen a larger block freed. Faulting the pages in again for
# each temporary array costs a small measurement a third of its time, so it is shown one. No page of it is touched.
np.empty(2**25 - 2**16, np.uint8)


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
    # Real samples are folded into the rows that their spectra will take, so that memory is needed for one of the two.
    spectra = np.empty((len(signals), count, M // 2 + 1 if layout.real else M), complex)
    folded = spectra.view(float)[..., :M] if layout.real else spectra
    pivot, drift = _fold_all(layout, signals, folded, share_out)
    factor = np.empty((layout.variables, layout.variables, layout.groups), complex)

    def transform(records: slice) -> None:
        result = layout.transform(folded[:, records])
        if not np.may_share_memory(result, spectra):
            spectra[:, records] = result

    def factorise(groups: slice) -> None:
        factor[..., groups] = triangular_factor(layout.gather(spectra, groups))

    step = max(1, layout.block // 2)
    _run(share_out, [partial(transform, slice(start, start + step)) for start in range(0, count, step)])
    _run(share_out, [partial(factorise, tile) for tile in tiles(layout.groups, layout.variables * count)])
    return RecordSummary(layout, count, pivot, drift, factor)


def _fold_all(layout: BinLayout, signals: Sequence[np.ndarray], folded: np.ndarray, share_out: Map) -> np.ndarray:
    """Write the centred and folded records to `folded`, and return the two parts of the mean waveform."""
    M, jobs, means = layout.model.M, [], []
    for index, signal in enumerate(signals):
        periods, weights = in_periods(signal, M), None if index < layout.inputs else layout.weights
        means.append(np.empty((2, *periods.shape[1:]), layout.dtype))
        step = max(64, _STRETCH_BYTES // (periods[..., 0].size * layout.dtype.itemsize))
        for start in range(0, M, step):
            jobs.append(partial(_fold, layout, periods, weights, slice(start, start + step), folded[index], means[-1]))
    _run(share_out, jobs)
    return np.hstack([mean.reshape(2, -1)[:, :length] for mean, length in zip(means, layout.lengths, strict=True)])


def _run(share_out: Map, jobs: list[partial[None]]) -> None:
    for _ in share_out(_quietly, jobs):
        pass


@np.errstate(all="ignore")  # NaN is looked for afterwards, and each thread has an error state of its own
def _quietly(job: Callable[[], None]) -> None:
    job()


def _fold(
    layout: BinLayout,
    periods: np.ndarray,
    weights: np.ndarray | None,
    stretch: slice,
    folded: np.ndarray,
    means: np.ndarray,
) -> None:
    """Centre one stretch of every period, window it and add the periods up; and note the mean in its two parts.

    `periods` is (records, periods, M), and `means` (2, periods, M). An input has no `weights`.
    """
    samples = periods[..., stretch].real if layout.real else periods[..., stretch]
    if samples.dtype != layout.dtype or samples.strides[-1] != samples.itemsize:
        samples = np.ascontiguousarray(samples, layout.dtype)
    samples, out = samples.view(float), folded[:, stretch].view(float)
    pivot, drift = means[..., stretch].view(float)
    pivot[:] = mean = np.add.reduce(samples) / len(samples)
    drift[:] = 0
    varying = samples[0] - mean
    if np.einsum("nk,nk->", mean, mean) > np.einsum("nk,nk->", varying, varying):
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
