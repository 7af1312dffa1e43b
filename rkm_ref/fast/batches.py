"""Adding a batch of records to a summary.

A QR update is safe for any data, and few records take it. Of many, only the first do. The rest are reduced to residuals
against the fit so far, whose plain sums of products are quicker and do not cancel. Each group then checks that they did
not, and if one fails (a dependent excitation, a system that has changed), the batch is done again by QR.
"""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from rkm_ref.fast.kernels import choose_kernel
from rkm_ref.fast.kernels.plain import blocks
from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.linalg import EPS, WIDE, cholesky, regress, squared_length, unbuffer_long_rows
from rkm_ref.fast.slabs import Map, by_qr, differences_factor
from rkm_ref.fast.summary import RecordSummary, combine

# Sums of products are trusted if every pivot keeps this share of its variable's power: at most 2 digits are lost.
_LEAST_PIVOT = 1e-2
# Threads share out chunks of a fixed size, so the result does not depend on their number.
_BLOCKS_PER_CHUNK = 4
_LEAST_CHUNK = 32  # records
_WORTH_THREADS = 2**21  # samples of y
# Up to this many records, setting up the sums of products costs more than they save.
FEW_RECORDS = 64
# An excitation's spectrum with less than this share of its strongest bin's power is mere rounding. The rank rule drops
# it in any case, since that never goes below 1024·EPS².
_ROUNDING = 256 * EPS**2


@np.errstate()
def add_batch(
    summary: RecordSummary | None, layout: BinLayout, signals: Sequence[np.ndarray], workers: int
) -> RecordSummary:
    """The summary with these records added. NaN or an overflow in them spreads to it."""
    _set_up_thread()
    if summary is not None and not layout.real:
        summary = summary.as_complex()
    enough = 2 * layout.variables + 4  # records for a useful fit, and for sums of products of full rank
    missing = max(0, enough - (summary.records if summary else 0))
    with _threads(workers if signals[-1].size * layout.model.outputs >= _WORTH_THREADS else 1) as share_out:
        if len(signals[0]) <= max(FEW_RECORDS, missing + enough):
            return _joined(summary, by_qr(layout, signals, share_out), signals)
        if summary is None or missing:
            first, signals = _cut(signals, missing)
            summary = _joined(summary, by_qr(layout, first, share_out), first)
        addition = _by_residuals(summary, signals, share_out) or by_qr(layout, signals, share_out)
        return _joined(summary, addition, signals)


def _set_up_thread() -> None:
    """NumPy keeps these settings for each thread. The caller's own come back when it leaves `np.errstate`."""
    np.seterr(all="ignore")  # NaN is looked for afterwards
    unbuffer_long_rows()


@contextmanager
def _threads(workers: int) -> Iterator[Map]:
    if workers == 1:
        yield map
        return
    pool = ThreadPoolExecutor(workers, initializer=_set_up_thread)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def _cut(signals: Sequence[np.ndarray], count: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    return [signal[:count] for signal in signals], [signal[count:] for signal in signals]


def _joined(summary: RecordSummary | None, addition: RecordSummary, signals: Sequence[np.ndarray]) -> RecordSummary:
    if addition.layout.model.shifts > 1:
        addition = addition._replace(differences=differences_factor(addition, signals))
    return combine(summary, addition)


def _is_rounding(power: np.ndarray, layout: BinLayout) -> np.ndarray:
    """Which regressors hold rounding only, as outside the band of an excitation, from their powers."""
    by_input = power[: layout.regressors].reshape(layout.inputs, layout.width * layout.groups)
    return (by_input < _ROUNDING * by_input.max(axis=1, keepdims=True)).reshape(layout.regressors, layout.groups)


def _by_residuals(earlier: RecordSummary, signals: Sequence[np.ndarray], share_out: Map) -> RecordSummary | None:
    """The summary of these records, or None if their sums of products have cancelled."""
    layout, pivot, count, n = earlier.layout, earlier.pivot, len(signals[0]), earlier.layout.regressors
    fit, empty = regress(earlier.factor, n), _is_rounding(squared_length(earlier.factor), layout)
    fit *= ~empty
    kernel = choose_kernel(layout, earlier.records + count)(layout, pivot, fit)

    def explained(vectors: np.ndarray) -> np.ndarray:
        if layout.variables >= WIDE:
            return (fit.transpose(2, 0, 1) @ vectors[:n].transpose(2, 0, 1)).transpose(1, 2, 0)
        return sum((fit[:, b, None] * vectors[b] for b in range(n)), np.zeros_like(vectors[n:]))

    total, gram = _add_up(share_out(kernel.sums, blocks(signals, max(_BLOCKS_PER_CHUNK * layout.block, _LEAST_CHUNK))))
    drift = total / count
    mean = layout.spectrum(drift)
    mean[n:] -= explained(mean)
    power = np.einsum("aag->ag", gram).real.copy()
    gram -= count * mean * mean[:, 0].conj()
    # The rounding in the mean's spectrum is not the mean of that in the records', and would fail the check.
    if (empty := empty & _is_rounding(power, layout)).any():
        for array in (power[:n], gram[:n].swapaxes(0, 1), gram[:, :n]):
            array *= ~empty
    factor, trusted = cholesky(gram, _LEAST_PIVOT * power)
    if not trusted.all() and np.isfinite(drift).all():
        return None
    factor[n:] += explained(factor)
    return RecordSummary(layout, count, pivot, drift, factor)


def _add_up(chunks: Iterable[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    parts = iter(chunks)
    total, gram = next(parts)
    for more_total, more_gram in parts:
        total += more_total
        gram += more_gram
    return total, gram
