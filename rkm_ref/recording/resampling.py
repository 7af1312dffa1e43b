"""Reading a signal at any place: past its ends, and between its samples."""

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from rkm_ref.io.readers.signals import Signal

MARGIN = 8192  # samples over which a stretch fades out, so that its DFT interpolates it as the whole signal's would
GUARD = 12 / MARGIN  # cycles per sample by which the fade spreads a tone, to 160 dB down. Past fs/2 that aliases.
CHUNK = 2**16  # samples that are resampled at a time
CACHED_CHUNKS = 64


def total_samples(signal: Signal) -> int:
    """The length of a signal, with the rows of a matrix joined."""
    return math.prod(signal.shape)


def span(signal: Signal, start: int, stop: int) -> np.ndarray:
    """Samples start … stop − 1, with the rows of a matrix joined, and zeros outside the signal."""
    width = signal.shape[1] if len(signal.shape) == 2 else 1
    first, last = max(start, 0), min(stop, total_samples(signal))
    if first >= last:
        return np.zeros(stop - start, complex if signal.is_complex else float)
    rows = signal.read(first // width, -(-last // width))
    inside = rows.reshape(-1)[first % width :][: last - first]
    return inside if len(inside) == stop - start else np.pad(inside, (first - start, stop - last))


def level_span(signal: Signal, start: int, stop: int) -> tuple[np.ndarray, complex]:
    """`span` less the mean of the samples that exist, and that mean. An offset then makes no step at the ends."""
    samples = span(signal, start, stop).copy()
    inside = samples[max(-start, 0) : max(total_samples(signal) - start, 0)]
    mean = inside.mean() if len(inside) else 0.0
    inside -= mean
    return samples, mean


class Resampler:
    """Reads signals on another clock. It keeps the latest chunks, since a search reads the same records many times.

    Each chunk is the sum of a stretch's Fourier series at the new times, by Bluestein's chirp z-transform. Resamplers
    for audio would not do: they cut off the top tenth of the band, which `rkm excite` uses.
    """

    def __init__(self) -> None:
        self._chunks: dict[tuple[int, int, float, int], np.ndarray] = {}

    def read(self, signal: Signal, origin: int, step: float, first: int, stop: int) -> np.ndarray:
        """The band-limited signal at the times origin + k·step, for k = first … stop − 1."""
        count, pieces = min(CHUNK, total_samples(signal) + MARGIN), []
        for k in range(first // count * count, stop, count):
            key = id(signal), origin, step, k
            if key not in self._chunks:
                if len(self._chunks) >= CACHED_CHUNKS:
                    del self._chunks[next(iter(self._chunks))]
                self._chunks[key] = _interpolate(signal, origin + k * step, step, count)
            pieces.append(self._chunks[key][max(first - k, 0) : stop - k])
        return np.concatenate(pieces)


def _interpolate(signal: Signal, start: float, step: float, count: int) -> np.ndarray:
    fade, lines, before, kernel, after = _chirps(step, count, signal.is_complex)
    first, size = int(np.floor(start)) - MARGIN, len(fade)
    samples, mean = level_span(signal, first, first + size)
    spectrum = (scipy.fft.fft if signal.is_complex else scipy.fft.rfft)(samples * fade, norm="forward")[lines]
    spectrum *= before * np.exp(2j * np.pi * (start - first) / size * lines)
    values = scipy.fft.ifft(scipy.fft.fft(spectrum, len(kernel)) * kernel)[len(lines) - 1 :][:count] * after
    return (values if signal.is_complex else values.real) + mean


@lru_cache(maxsize=2)
def _chirps(step: float, count: int, is_complex: bool) -> tuple[np.ndarray, ...]:
    """The fade, the spectral lines n, and the three chirps in n·k = (n² − (k − n)² + k²)/2."""
    from scipy.special import erfc

    size = scipy.fft.next_fast_len(int(count * step) + 2 * MARGIN + 2, real=True)
    rise = erfc(np.linspace(4.3, -4.3, MARGIN)) / 2  # it starts 185 dB down
    fade = np.concatenate([rise, np.ones(size - 2 * MARGIN), rise[::-1]])
    lines = np.arange(-((size - 1) // 2) if is_complex else 0, (size + 1) // 2)

    def chirp(n: np.ndarray) -> np.ndarray:
        return np.exp(1j * np.pi * step / size * n.astype(float) ** 2)

    lags = np.arange(-lines[-1], count - lines[0])
    kernel = scipy.fft.fft(chirp(lags).conj(), scipy.fft.next_fast_len(len(lags)))
    weights = 1 if is_complex else np.where(lines, 2, 1)
    return fade, lines, weights * chirp(lines), kernel, chirp(np.arange(count))
