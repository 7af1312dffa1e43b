"""Reading a signal at any place: past its ends, and between its samples."""

import numpy as np
import scipy.fft

from rkm_ref.io.readers.signals import Signal

# A stretch is faded out over this margin, so that its DFT interpolates it as the whole signal's would.
MARGIN = 8192
# The fade spreads a frequency by this many cycles per sample, to 160 dB down. Nearer to fs/2, it aliases.
GUARD = 0.0015
CHUNK = 2**17


def total_samples(signal: Signal) -> int:
    """The length of a signal, with the rows of a matrix joined."""
    return int(np.prod(signal.shape))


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


def resample(signal: Signal, start: float, step: float, count: int) -> np.ndarray:
    """The band-limited signal at the times start + k·step, for k = 0 … count − 1."""
    chunks = [_interpolate(signal, start + k * step, step, min(CHUNK, count - k)) for k in range(0, count, CHUNK)]
    return np.concatenate(chunks)


def _interpolate(signal: Signal, start: float, step: float, count: int) -> np.ndarray:
    """Sum a stretch's Fourier series at the new times, which is a chirp z-transform of its spectrum.

    Resamplers for audio would not do: they cut off the top tenth of the band, which `rkm excite` uses.
    """
    from scipy.signal import zoom_fft  # slow to import
    from scipy.special import erfc

    first = int(np.floor(start)) - MARGIN
    samples, mean = level_span(signal, first, int(np.ceil(start + count * step)) + MARGIN)
    fade = erfc(np.linspace(4.3, -4.3, MARGIN)) / 2
    samples[:MARGIN] *= fade
    samples[-MARGIN:] *= fade[::-1]
    size = scipy.fft.next_fast_len(len(samples))
    spectrum = scipy.fft.fftshift(scipy.fft.fft(samples, size, norm="forward"))
    begin = start - first
    sums = zoom_fft(spectrum, [-begin, -begin - count * step], count, fs=size)
    values = sums * np.exp(-2j * np.pi * (size // 2) / size * (begin + step * np.arange(count))) + mean
    return values if signal.is_complex else values.real
