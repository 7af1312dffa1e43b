"""All that is kept of the records, and how two such summaries become one.

Chapter 7 keeps sums of products and subtracts them at the end, which cancels when the noise is far below the signal.
A summary keeps a triangular factor of those sums instead. Its entries have the size of amplitudes, not of powers, and
the noise has entries of its own.
"""

from typing import NamedTuple

import numpy as np

from rkm_ref.fast.layout import Layout
from rkm_ref.fast.linalg import triangularise


class Summary(NamedTuple):
    """A number of records. Never changed in place.

    Their mean waveform is pivot + drift; in two parts, a large offset takes no digits from it. `factor` has the shape
    (variables, variables, groups): a few made-up records whose inner products equal those of the centred spectra.
    """

    layout: Layout
    records: int
    pivot: np.ndarray
    drift: np.ndarray
    factor: np.ndarray

    def as_complex(self) -> "Summary":
        """The same records in the layout of complex signals."""
        if not self.layout.real:
            return self
        factor = triangularise(repeat_halves(self.factor, self.layout))
        return Summary(self.layout.as_complex(), self.records, self.pivot + 0j, self.drift + 0j, factor)


def repeat_halves(vectors: np.ndarray, layout: Layout) -> np.ndarray:
    """Sample vectors with the conjugated halves in place, which the layout of real signals leaves out."""
    if not layout.real:
        return vectors
    signals = vectors.reshape(-1, layout.width, *vectors.shape[1:])
    return np.repeat(signals, 2, axis=0).reshape(-1, *vectors.shape[1:])


def combine(a: Summary | None, b: Summary) -> Summary:
    """The summary of both sets of records. The difference of their means enters as one more record."""
    if a is None:
        return b
    if a.layout.real != b.layout.real:
        a, b = a.as_complex(), b.as_complex()
    records = a.records + b.records
    step = (b.pivot - a.pivot) + (b.drift - a.drift)
    between = a.layout.spectrum(step) * np.sqrt(a.records * b.records / records)
    drift = a.drift + step * (b.records / records)
    pivot = a.pivot + drift
    return Summary(a.layout, records, pivot, drift - (pivot - a.pivot), triangularise(a.factor, b.factor, between))


def mean_spectrum(summary: Summary) -> np.ndarray:
    """(variables, 1, groups): the mean of the spectra.

    Each signal's offset is transformed apart from the rest, so that its rounding does not spread over the other bins.
    """
    layout, M = summary.layout, summary.layout.model.M
    offsets = np.array([signal.mean() for signal in layout.split(summary.pivot)])
    varying = layout.spectrum((summary.pivot - np.repeat(offsets, layout.lengths)) + summary.drift)

    level, ripple = _folded_window(layout)
    folded = np.zeros((len(offsets), 1, M), layout.dtype)
    folded[-1, 0] = offsets[-1] * ripple
    spectra = layout.transform(folded)
    offsets[-1] *= level
    spectra[:, 0, 0] += M * offsets
    return varying + layout.gather(spectra)


def _folded_window(layout: Layout) -> tuple[float, np.ndarray]:
    """Σ_κ f(k + κM) as a constant and a ripple. The sum is compensated, since the ripple may be mere rounding."""
    total, error = np.zeros((2, layout.model.M))
    for period in layout.weights[:, :: 1 if layout.real else 2]:
        new = total + period
        added = new - total
        error += (total - (new - added)) + (period - added)
        total = new
    level = float(total.mean())
    return level, (total - level) + error
