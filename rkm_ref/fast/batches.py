"""Adding a batch of records to a summary.

A QR update is safe for any data, but slow. So only the first few records take it. The rest are reduced to residuals
against the fit so far, whose plain sums of products do not cancel. Each group then checks that they did not, and a
group that fails (a dependent excitation, a system that has changed) is done again by QR.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rkm_ref.fast.kernels import choose_kernel
from rkm_ref.fast.kernels.plain import blocks
from rkm_ref.fast.layout import Layout
from rkm_ref.fast.linalg import EPS, cholesky, regress, squared_length, triangularise
from rkm_ref.fast.summary import Summary, combine

# Sums of products are trusted if every pivot keeps this share of its variable's power: at most 2 digits are lost.
_LEAST_PIVOT = 1e-2
# Threads share out chunks of a fixed size, so the result does not depend on their number.
_BLOCKS_PER_CHUNK = 4
_LEAST_CHUNK = 32  # records
_WORTH_THREADS = 2**20  # samples of y
# In an empty bin, the rounding of the mean's spectrum fails the check until the pivot is the mean of this many records.
# So they go first, and only they are done again.
_SETTLED = 128


def add_batch(summary: Summary | None, layout: Layout, signals: Sequence[np.ndarray], workers: int) -> Summary:
    """The summary with these records added. NaN or an overflow in them spreads to it."""
    enough = 2 * layout.variables + 4  # records for a useful fit, and for sums of products of full rank
    missing = max(0, enough - (summary.records if summary else 0))
    if len(signals[0]) < missing + enough:
        return combine(summary, _by_qr(layout, signals))
    if summary is None or missing:
        summary = combine(summary, _by_qr(layout, [signal[:missing] for signal in signals]))
    rest = [signal[missing:] for signal in signals]
    if summary.records < _SETTLED and len(rest[0]) >= 4 * _SETTLED and _has_empty_bins(summary):
        summary = combine(summary, _by_residuals(summary, [signal[:_SETTLED] for signal in rest], workers))
        rest = [signal[_SETTLED:] for signal in rest]
    return combine(summary, _by_residuals(summary, rest, workers))


def _has_empty_bins(summary: Summary) -> bool:
    """Whether some bin holds rounding only, as outside the band of an excitation."""
    power = squared_length(summary.factor).reshape(len(summary.layout.lengths), -1)
    return bool(np.any(power.min(axis=1) < (1e3 * EPS) ** 2 * power.max(axis=1)))


def _by_qr(layout: Layout, signals: Sequence[np.ndarray]) -> Summary:
    records = np.concatenate([layout.samples(signal) for signal in signals], axis=1)
    first = records[0].copy()
    drift = (records - first).mean(axis=0)
    pivot = first + drift
    drift -= pivot - first
    return Summary(layout, len(records), pivot, drift, _centred_factor(layout, signals, pivot, drift, slice(None)))


def _centred_factor(
    layout: Layout, signals: Sequence[np.ndarray], pivot: np.ndarray, drift: np.ndarray, groups: np.ndarray | slice
) -> np.ndarray:
    factors: list[np.ndarray] = []
    for block in blocks(signals, max(layout.block, 3 * layout.variables)):
        parts = zip(block, layout.split(pivot), layout.split(drift), strict=True)
        vectors = layout.sample_vectors([(layout.samples(signal) - high) - low for signal, high, low in parts])
        factors = [triangularise(*factors, vectors[..., groups])]
    return factors[0]


def _by_residuals(earlier: Summary, signals: Sequence[np.ndarray], workers: int) -> Summary:
    layout, pivot, count, n = earlier.layout, earlier.pivot, len(signals[0]), earlier.layout.regressors
    fit = regress(earlier.factor, n)
    kernel = choose_kernel(layout, earlier.records + count)(layout, pivot, fit)

    def explained(vectors: np.ndarray) -> np.ndarray:
        return sum((fit[:, b, None] * vectors[b] for b in range(n)), np.zeros_like(vectors[n:]))

    chunks = blocks(signals, max(_BLOCKS_PER_CHUNK * layout.block, _LEAST_CHUNK))
    if workers > 1 and signals[-1].size >= _WORTH_THREADS:
        pool = ThreadPoolExecutor(workers)
        try:
            total, gram = _add_up(pool.map(kernel.sums, chunks))
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        total, gram = _add_up(map(kernel.sums, chunks))

    drift = total / count
    mean = layout.spectrum(drift)
    mean[n:] -= explained(mean)
    power = np.einsum("aag->ag", gram).real
    factor, trusted = cholesky(gram - count * mean * mean[:, 0].conj(), _LEAST_PIVOT * power)
    factor[n:] += explained(factor)
    if not trusted.all() and np.isfinite(drift).all():
        factor[..., ~trusted] = _centred_factor(layout, signals, pivot, drift, ~trusted)
    return Summary(layout, count, pivot, drift, factor)


def _add_up(parts: Iterator[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    total, gram = next(parts)
    for more_total, more_gram in parts:
        total += more_total
        gram += more_gram
    return total, gram
