"""Summarising records by QR, a slab of them at a time. This is safe for any data, and quickest for few records.

Each step works on pieces that fit the cache: stretches of samples, then records, then groups of bins. Threads share out
the pieces, whose sizes are fixed, so the result does not depend on their number.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rkm_ref.fast.layout import Layout
from rkm_ref.fast.linalg import tiles, triangular_factor, triangularise
from rkm_ref.fast.summary import Summary, combine, renormalised

# `map`, or that of a pool of threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_STRETCH_BYTES = 2**19
_LEAST_SLAB = 32  # records; joining two slabs costs as much as several records


def slab_size(layout: Layout) -> int:
    """The most records whose spectra are held at once."""
    return max(_LEAST_SLAB, layout.block, 4 * layout.variables)


def by_qr(layout: Layout, signals: Sequence[np.ndarray], share_out: Map = map) -> Summary:
    """The summary of these records, but for the differences between shifted windows."""
    count = len(signals[0])
    slabs = -(-count // slab_size(layout))
    summary = None
    for index in range(slabs):
        records = slice(count * index // slabs, count * (index + 1) // slabs)
        summary = combine(summary, _slab(layout, [signal[records] for signal in signals], share_out))
    assert summary is not None
    return summary


def differences_factor(summary: Summary, signals: Sequence[np.ndarray]) -> np.ndarray:
    """`Summary.differences` for the records that `summary` stands for."""
    layout = summary.layout
    factors: list[np.ndarray] = []
    outputs = list(zip(signals, layout.split(summary.pivot), layout.split(summary.drift), strict=True))[layout.inputs :]
    step = max(1, slab_size(layout) // layout.model.shifts)
    for start in range(0, summary.records, step):
        centred = [(layout.samples(y[start : start + step]) - pivot) - drift for y, pivot, drift in outputs]
        factors = [triangularise(*factors, layout.differences(centred))]
    return factors[0]


def _slab(layout: Layout, signals: Sequence[np.ndarray], share_out: Map) -> Summary:
    count, M = len(signals[0]), layout.model.M
    # Real samples are folded into the rows that their spectra will take, so that memory is needed for one of the two.
    spectra = np.empty((len(signals), count, M // 2 + 1 if layout.real else M), complex)
    folded = spectra.view(float)[..., :M] if layout.real else spectra
    pivot, drift = np.empty((2, sum(layout.lengths)), layout.dtype)
    factor = np.empty((layout.variables, layout.variables, layout.groups), complex)

    def transform(records: slice) -> None:
        result = layout.transform(folded[:, records])
        if not np.may_share_memory(result, spectra):
            spectra[:, records] = result

    def factorise(groups: slice) -> None:
        factor[..., groups] = triangular_factor(layout.gather(spectra, groups))

    folds = []
    for index, signal in enumerate(signals):
        periods = 1 if index < layout.inputs else len(layout.weights)
        step = max(64, _STRETCH_BYTES // (count * periods * layout.dtype.itemsize))
        means = layout.split(pivot)[index], layout.split(drift)[index]
        for start in range(0, M, step):
            stretch = slice(start, min(start + step, M))
            folds.append(partial(_fold, layout, signal, index >= layout.inputs, stretch, folded[index], *means))
    step = max(1, layout.block // 2)
    _run(share_out, folds)
    _run(share_out, [partial(transform, slice(start, start + step)) for start in range(0, count, step)])
    _run(share_out, [partial(factorise, tile) for tile in tiles(layout.groups, layout.variables * count)])
    return Summary(layout, count, pivot, drift, factor)


def _run(share_out: Map, jobs: list[partial[None]]) -> None:
    for _ in share_out(_quietly, jobs):
        pass


@np.errstate(all="ignore")  # NaN is looked for afterwards, and each thread has an error state of its own
def _quietly(job: Callable[[], None]) -> None:
    job()


def _fold(
    layout: Layout,
    signal: np.ndarray,
    windowed: bool,
    stretch: slice,
    folded: np.ndarray,
    pivot: np.ndarray,
    drift: np.ndarray,
) -> None:
    """Centre one stretch of every period, window it and add the periods up; and note the mean in its two parts.

    The first record is subtracted before anything else, so that an offset takes no digits from what varies.
    """
    M, count, floats = layout.model.M, len(signal), layout.dtype.itemsize // 8
    out = folded[:, stretch].view(float)
    starts = range(0, signal.shape[1], M)
    centred = np.empty((len(starts), count, stretch.stop - stretch.start), layout.dtype)
    first = np.zeros_like(centred[:, 0])
    places = [slice(start + stretch.start, min(start + stretch.stop, signal.shape[1])) for start in starts]
    for period, place in enumerate(places):
        samples = signal[:, place].real if layout.real else signal[:, place]
        length = samples.shape[1]
        first[period, :length] = samples[0]
        np.subtract(samples, first[period, :length], out=centred[period, :, :length], dtype=layout.dtype)
        centred[period, :, length:] = 0  # a record need not end with a period
    mean = np.add.reduce(centred.view(float), axis=1) / count
    if windowed:
        weights = layout.weights[:, floats * stretch.start : floats * stretch.stop]
        np.einsum("nrk,nk->rk", centred.view(float), weights, out=out)
        out -= np.einsum("nk,nk->k", mean, weights)
    else:
        np.subtract(centred[0].view(float), mean, out=out)
    for place, high, low in zip(places, *renormalised(first, mean.view(layout.dtype)), strict=True):
        length = len(pivot[place])
        pivot[place], drift[place] = high[:length], low[:length]
