"""The figures by which a window is judged: its stop band, and what it does to Ĥ and to the total power."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len, rfft

from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.fast.windows.spectrum import magnitude

_DENSE_BINS = 34  # the slope is read off below this; beyond it, a designed window is known by its lobes' tops alone


@dataclass(frozen=True)
class Response:
    """|F| relative to its peak over frequency in bins, up to M/2. Values below `floor` are only rounding."""

    M: int
    bins: np.ndarray
    gain: np.ndarray
    floor: float
    edge: float | None  # where the stop band begins
    order: int | None = None  # the power of sin(Ω/2) with which it falls in the limit, if that is known

    def _peak(self, start: float, stop: float) -> tuple[float, float]:
        """Place and height of the highest lobe in a range, from a parabola through its top three points."""
        inside = np.flatnonzero((self.bins >= start) & (self.bins <= stop))
        i = inside[self.gain[inside].argmax()]
        top = self.gain[i]
        if 0 < i < len(self.bins) - 1 and np.isclose(self.bins[i - 1] + self.bins[i + 1], 2 * self.bins[i], rtol=1e-12):
            left, right = self.gain[[i - 1, i + 1]] / (top or 1)
            if top and max(left, right) < 1:
                top *= 1 + (left - right) ** 2 / (8 * (2 - left - right))
        return float(self.bins[i]), float(top)

    def level(self) -> float | None:
        """The highest side lobe in dB, if there is one."""
        return None if self.edge is None else 20 * float(np.log10(self._peak(self.edge, self.M / 2)[1] or self.floor))

    def slope(self) -> tuple[float, float, float] | None:
        """The fall of the side lobes in dB per decade of sin(Ω/2), and the two bins between which it was measured."""
        upper = min(32, self.M // 4)
        while self.edge is not None and upper // 2 >= max(self.edge, 2) and self.bins[1] < 0.1:
            (near, high), (far, low) = self._peak(upper // 2, upper // 2 + 1), self._peak(upper, upper + 1)
            if min(low, high) > 100 * self.floor:
                decades = np.log10(np.sin(np.pi * far / self.M) / np.sin(np.pi * near / self.M))
                return float(20 * np.log10(high / low) / decades), upper // 2, upper
            upper //= 2
        return None


def designed_response(p: WindowParameters) -> Response:
    """The response of a discrete window of chapter 10, at any depth."""
    M, dense = p.F // p.N, min(_DENSE_BINS * p.N, p.F / 2)
    per_step = 32 if p.N <= 16 else 8
    x = np.arange(int(dense * per_step) + 1) / per_step
    if dense + 1 < p.F / 2:
        x = np.concatenate([x, np.unique(np.floor(np.geomspace(dense, p.F / 2 - 0.5, 400))) + 0.5])
    edge = (p.N - p.A1) / p.N
    order = None if p.zeros else p.N - 2 * p.A1
    return Response(M, x / p.N, magnitude(p, x), 1e-300, edge if 2 * edge < M else None, order)


def sampled_response(f: np.ndarray, M: int) -> Response:
    """The response of any window, by FFT. Its stop band begins at the first dip below a quarter of the peak."""
    size = 2 * next_fast_len(min(16 * len(f) + 512, max(2 * len(f), 2**22)), real=True)
    gain = np.abs(rfft(f, size))
    gain /= gain.max()
    bins = np.arange(len(gain)) * (M / size)
    dips = (gain[1:-1] <= np.minimum(gain[:-2], 0.25)) & (gain[1:-1] < gain[2:]) & (bins[1:-1] > bins[gain.argmax()])
    return Response(M, bins, gain, 1e-16, float(bins[1 + dips.argmax()]) if dips.any() else None)


def noise_bandwidth(f: np.ndarray, M: int) -> float:
    """The equivalent noise bandwidth in bins. The two conditions together make it 1."""
    unit = f / np.abs(f).max()
    return float(M * (unit @ unit) / unit.sum() ** 2) if abs(unit.sum()) > 1e-13 * len(f) else np.inf


def _periods(f: np.ndarray, M: int) -> np.ndarray:
    return np.pad(f, (0, -len(f) % M)).reshape(-1, M)


def bias_in_H(f: np.ndarray, M: int) -> tuple[float, float]:
    """The factor on the true H(μ) in Ĥ(μ), and the power that all other bins leak into one, for a flat |H·V|² of 1."""
    folded = _periods(f, M).sum(axis=0)
    return float(folded.mean()), float(folded.var())


def power_factors(f: np.ndarray, M: int) -> tuple[float, float, float]:
    """The mean of Φ̂ over the true power: for white noise, and at the least and the most for a narrow line."""
    periods = _periods(f, M)
    count = len(periods)
    d = np.fft.irfft((np.abs(rfft(periods, 2 * count, axis=0)) ** 2).mean(axis=1), 2 * count)[:count]
    over_frequency = 2 * rfft(d, 2 * next_fast_len(max(4 * count, 512), real=True)).real - d[0]
    return float(d[0]), max(float(over_frequency.min()), 0.0), float(over_frequency.max())
