"""All that is kept of the records, and how two such summaries become one.

Chapter 7 keeps sums of products and subtracts them at the end, which cancels when the noise is far below the signal.
A summary keeps a triangular factor of those sums instead. Its entries have the size of amplitudes, not of powers, and
the noise has entries of its own.
"""

from typing import NamedTuple

import numpy as np

from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.linalg import triangularise


class RecordSummary(NamedTuple):
    """A number of records. Never changed in place.

    Their mean waveform is pivot + drift; in two parts, a large offset takes no digits from it. `factor` has the shape
    (variables, variables, groups): a few made-up records whose inner products equal those of the centred spectra.
    With shifted windows, `differences` (responses, responses, groups) is the same for `BinLayout.differences`.
    """

    layout: BinLayout
    records: int
    pivot: np.ndarray
    drift: np.ndarray
    factor: np.ndarray
    differences: np.ndarray | None = None

    def as_complex(self) -> "RecordSummary":
        """The same records in the layout of complex signals."""
        if not self.layout.real:
            return self
        factor = triangularise(repeat_halves(self.factor, self.layout))
        differences = None if self.differences is None else triangularise(repeat_halves(self.differences, self.layout))
        return RecordSummary(
            self.layout.as_complex(), self.records, self.pivot + 0j, self.drift + 0j, factor, differences
        )


def repeat_halves(vectors: np.ndarray, layout: BinLayout) -> np.ndarray:
    """Sample vectors with the conjugated halves in place, which the layout of real signals leaves out."""
    if not layout.real:
        return vectors
    signals = vectors.reshape(-1, layout.width, *vectors.shape[1:])
    return np.repeat(signals, 2, axis=0).reshape(-1, *vectors.shape[1:])


def combine(a: RecordSummary | None, b: RecordSummary) -> RecordSummary:
    """The summary of both sets of records. The difference of their means enters as one more record."""
    if a is None:
        return b
    if a.layout.real != b.layout.real:
        a, b = a.as_complex(), b.as_complex()
    layout, records = a.layout, a.records + b.records
    step = (b.pivot - a.pivot) + (b.drift - a.drift)
    weight = np.sqrt(a.records * b.records / records)
    factor = triangularise(a.factor, b.factor, layout.spectrum(step) * weight)
    differences = None
    if a.differences is not None and b.differences is not None:
        differences = triangularise(a.differences, b.differences, waveform_differences(layout, step) * weight)
    return RecordSummary(
        layout, records, *renormalised(a.pivot, a.drift + step * (b.records / records)), factor, differences
    )


def renormalised(pivot: np.ndarray, drift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same sum, with nothing but its rounding in the second part. `drift` is overwritten."""
    total = pivot + drift
    drift -= total - pivot
    return total, drift


def waveform_differences(layout: BinLayout, waveform: np.ndarray) -> np.ndarray:
    """`BinLayout.differences` of one waveform."""
    return layout.differences(layout.split(waveform[None])[layout.inputs :])


def mean_spectrum(summary: RecordSummary) -> np.ndarray:
    """(variables, waveforms, groups): the mean of the spectra.

    Each signal's offset is transformed apart from the rest, so that its rounding does not spread over the other bins.
    """
    layout, M = summary.layout, summary.layout.model.M
    pivots, drifts = layout.split(np.atleast_2d(summary.pivot)), layout.split(np.atleast_2d(summary.drift))
    folded = np.empty((len(pivots), len(pivots[0]), M), layout.dtype)
    offsets = np.array([np.add.reduce(pivot, axis=1, keepdims=True) / pivot.shape[1] for pivot in pivots])
    plain = len(pivots) if layout.rectangle else layout.inputs  # the signals that need no window
    for index in range(plain):
        np.subtract(pivots[index], offsets[index], out=folded[index])
        folded[index] += drifts[index]
    if plain < len(pivots):
        level, ripple = _folded_window(layout)
        for index in range(plain, len(pivots)):
            varying = pivots[index] - offsets[index]
            varying += drifts[index]
            layout.fold(varying, out=folded[index])
            folded[index] += offsets[index] * ripple
            offsets[index] *= level
    spectra = layout.transform(folded)
    spectra[..., :1] += M * offsets
    return layout.gather(spectra)


def _folded_window(layout: BinLayout) -> tuple[float, np.ndarray]:
    """Σ_κ f(k + κM) as a constant and a ripple. The sum is compensated, since the ripple may be mere rounding."""
    total, error = layout.periods[0], 0.0
    for period in layout.periods[1:]:
        new = total + period
        added = new - total
        error += (total - (new - added)) + (period - added)
        total = new
    level = float(total.sum()) / len(total)
    return level, (total - level) + error


Summary = RecordSummary  # the name in accumulators that 0.1.0 and 0.2.0 pickled
