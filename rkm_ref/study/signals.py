"""The excitation, the disturbance and the noise of a simulated measurement, each with its exact moments."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import next_fast_len

from rkm_ref import excitation
from rkm_ref.study.arguments import denominator, finite_array, finite_number
from rkm_ref.study.systems import folded_spectrum

MAX_TAPS = 2**16
DIRECT_TAPS = 8  # a longer filter is quicker by FFTs

# Real samples of mean 0 and variance 1.
LAWS: dict[str, Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]] = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "uniform": lambda rng, shape: rng.uniform(-math.sqrt(3), math.sqrt(3), shape),
    "laplace": lambda rng, shape: rng.laplace(0, math.sqrt(0.5), shape),
    "binary": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
    "exponential": lambda rng, shape: rng.exponential(1, shape) - 1,
    "impulsive": lambda rng, shape: 10 * rng.standard_normal(shape) * (rng.random(shape) < 0.01),
}


def mixing(impropriety: complex) -> tuple[float, complex]:
    """a and b for which a·z + b·z* has the power of a proper z, and this share of it as its pseudo-variance."""
    a = (math.sqrt(1 + abs(impropriety)) + math.sqrt(max(1 - abs(impropriety), 0))) / 2
    return a, impropriety / (2 * a)


def mirror(spectrum: np.ndarray) -> np.ndarray:
    """Row −μ in the place of row μ."""
    return spectrum[-np.arange(len(spectrum))]


def convolve(x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The full convolution along the last axis."""
    length = x.shape[-1] + len(h) - 1
    size = next_fast_len(length)
    full = np.fft.ifft(np.fft.fft(x, size) * np.fft.fft(h, size))[..., :length]
    return full if np.iscomplexobj(x) or np.iscomplexobj(h) else full.real


def _filtered(x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The part of the convolution in which h lies wholly within each row of x, which may be overwritten."""
    if len(h) == 1 and not np.iscomplexobj(h):
        np.multiply(x.view(float), h[0], out=x.view(float))
        return x
    delay = len(h) - 1
    if len(h) > DIRECT_TAPS:
        return convolve(x, h)[:, delay : x.shape[1]]
    total = h[0] * x[:, delay:]
    for k in range(1, len(h)):
        total += h[k] * x[:, delay - k : -k]
    return total


def _improper(z: np.ndarray, impropriety: complex) -> np.ndarray:
    a, b = mixing(impropriety)
    return a * z + b * z.conj() if impropriety else z


def correlation_matrix(correlation: float, channels: int) -> np.ndarray:
    """1 on the diagonal, and the correlation beside it."""
    return correlation + (1 - correlation) * np.eye(channels)


def correlated(x: np.ndarray, correlation: float) -> np.ndarray:
    """Independent channels (L, channels, samples), times the symmetric root of their `correlation_matrix`."""
    if not correlation:
        return x
    apart, common = math.sqrt(1 - correlation), math.sqrt(1 + (x.shape[1] - 1) * correlation)
    return apart * x + (common - apart) * x.mean(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Excitation:
    """A new random period for each record.

    Parameters
    ----------
    kind, bins, rms
        As for `rkm_ref.excitation.generate`: "gaussian", "multisine", "chirp" or "delayed-chirp", on these bins.
    impropriety
        E{v²}/E{|v|²} about the mean, less than 1 in magnitude. It also excites the mirror images of `bins`.
    mean
        A constant that is added to every sample.
    correlation
        Between any two of several inputs, from 0 up to but not including 1.
    """

    kind: str = "gaussian"
    _: KW_ONLY
    bins: ArrayLike | None = None
    rms: float = 1.0
    impropriety: complex = 0
    mean: complex = 0
    correlation: float = 0

    def __post_init__(self) -> None:
        for name in ("impropriety", "mean"):
            object.__setattr__(self, name, finite_number(f"the excitation's {name}", getattr(self, name)))
        if abs(self.impropriety) >= 1:
            raise ValueError("the excitation's impropriety must be less than 1 in magnitude; for 1, set real=True")
        if not 0 <= finite_number("the excitation's correlation", self.correlation, real=True) < 1:
            raise ValueError(f"the excitation's correlation must be at least 0 and below 1, got {self.correlation}")

    def draw(self, rng: np.random.Generator, L: int, M: int, real: bool, channels: int = 1) -> np.ndarray:
        """(L, M) samples, or (L, channels, M).

        :meta private:
        """
        if real and (self.impropriety or self.mean.imag):
            raise ValueError("with real=True the excitation can have neither an impropriety nor a complex mean")
        z = excitation.generate(self.kind, L, M, real=real, bins=self.bins, rms=self.rms, seed=rng, inputs=channels)
        z = _improper(z if channels == 1 else correlated(z, self.correlation), self.impropriety)
        return z + self.mean if self.mean else z

    def source_spectrum(self, M: int, real: bool) -> np.ndarray:
        """The power spectrum, of mean 1, before rms, impropriety and mean are applied.

        :meta private:
        """
        excited = np.zeros(M, bool)
        excited[slice(None) if self.bins is None else np.asarray(self.bins, int)] = True
        excited |= real & mirror(excited)
        return excited / excited.mean()

    def spectra(self, M: int, real: bool) -> tuple[np.ndarray, np.ndarray]:
        """E{|V(μ)|²}/M and E{V(μ)·V(−μ)}/M about the mean. No other pairs of bins are correlated, but in a chirp.

        :meta private:
        """
        S = self.rms**2 * self.source_spectrum(M, real)
        a, b = mixing(self.impropriety)
        return (S, S) if real else (a**2 * S + abs(b) ** 2 * mirror(S), a * b * (S + mirror(S)))


@dataclass(frozen=True)
class Tone:
    """The disturbance amplitude·e^(j·2π·frequency·k), or its real part in a real experiment.

    Parameters
    ----------
    amplitude
        Its magnitude, and its phase at k = 0.
    frequency
        In cycles per sample.
    """

    amplitude: complex
    frequency: float

    def __post_init__(self) -> None:
        finite_number("the tone's amplitude", self.amplitude)
        finite_number("the tone's frequency", self.frequency, real=True)

    def __call__(self, k: np.ndarray) -> np.ndarray:
        """The tone at the times k.

        :meta private:
        """
        return self.amplitude * np.exp(2j * np.pi * self.frequency * k)


@dataclass(frozen=True, eq=False)
class Noise:
    """n(k) = envelope(k)·(filtered white noise)(k), independent from record to record and of the excitation.

    Parameters
    ----------
    variance
        Of the white noise.
    b, a
        The numerator and denominator of the filter that colours it, as for `scipy.signal.lfilter`.
    impropriety
        E{w²}/E{|w|²} of the white noise, at most 1 in magnitude.
    envelope
        One period of factors, from k = 0. More than one make the noise cyclostationary.
    law
        Of the real and imaginary parts of the white noise, before they are made improper: "gaussian", "uniform",
        "laplace", "binary", "exponential" (skewed) or "impulsive" (Gaussian in 1 % of the samples and 0 in the others).
    correlation
        Between any two channels, from 0 to 1, where this one noise describes them all.
    """

    variance: float = 1.0
    _: KW_ONLY
    b: Any = 1
    a: Any = 1
    impropriety: complex = 0
    envelope: Any = 1
    law: str = "gaussian"
    correlation: float = 0

    def __post_init__(self) -> None:
        checked = {
            "variance": finite_number("the noise's variance", self.variance, real=True),
            "impropriety": finite_number("the noise's impropriety", self.impropriety),
            "b": finite_array("the noise's filter b", self.b),
            "a": denominator(self.a),
            "envelope": finite_array("the noise's envelope", self.envelope),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.variance < 0:
            raise ValueError(f"the noise's variance cannot be negative, got {self.variance}")
        if abs(self.impropriety) > 1 + 1e-15:
            raise ValueError(f"the noise's impropriety must be at most 1 in magnitude, got {self.impropriety}")
        if not 0 <= finite_number("the noise's correlation", self.correlation, real=True) <= 1:
            raise ValueError(f"the noise's correlation must lie from 0 to 1, got {self.correlation}")
        if self.law not in LAWS:
            raise ValueError(f"the noise's law must be one of {', '.join(LAWS)}; got {self.law!r}")

    @cached_property
    def taps(self) -> np.ndarray:
        """The filter's impulse response up to where it has died away, times the standard deviation."""
        if len(self.a) == 1:
            return math.sqrt(self.variance) * self.b / self.a[0]
        from scipy.signal import lfilter

        h = lfilter(self.b, self.a, np.eye(1, 2 * MAX_TAPS)[0])
        length = np.flatnonzero(abs(h) >= 1e-16 * abs(h).max())[-1] + 1 if h.any() else 1
        if length > MAX_TAPS:
            raise ValueError(f"the noise's filter rings for over {MAX_TAPS} samples; move its poles away from |z| = 1")
        return math.sqrt(self.variance) * h[:length]

    def draw(self, rng: np.random.Generator, L: int, F: int, real: bool, channels: int = 1) -> np.ndarray:
        """(L, F) samples, or (L, channels, F).

        :meta private:
        """
        if channels > 1:
            return correlated(self.draw(rng, L * channels, F, real).reshape(L, channels, F), self.correlation)
        h = self.taps
        if real and (self.impropriety or np.iscomplexobj(h) or np.iscomplexobj(self.envelope)):
            raise ValueError("with real=True the noise can have no impropriety, complex filter or complex envelope")
        white = LAWS[self.law](rng, (L, (F + len(h) - 1) * (1 if real else 2)))
        if not real:
            white, h = _improper(white.view(complex), self.impropriety), h / math.sqrt(2)
        if len(self.envelope) > 1:
            return _filtered(white, h) * np.resize(self.envelope, F)
        return _filtered(white, h * self.envelope)

    def spectrum(self, M: int) -> np.ndarray:
        """The power spectrum at the bins' frequencies, averaged over the envelope and seen through no window.

        Parameters
        ----------
        M
            The number of bins.

        Returns
        -------
        numpy.ndarray
            (M,), scaled as Φ is.
        """
        n, envelope = len(self.taps), self.envelope
        overlap = np.fft.ifft(abs(np.fft.fft(envelope)) ** 2) / len(envelope)
        correlation = self.correlations(n, real=False)[0] * overlap[np.arange(1 - n, n) % len(envelope)]
        return folded_spectrum(correlation, M, first=1 - n).real

    def correlations(self, F: int, real: bool) -> tuple[np.ndarray, np.ndarray]:
        """E{n(k + κ)·n(k)*} and E{n(k + κ)·n(k)} before the envelope, for κ = 1 − F … F − 1.

        :meta private:
        """
        h = self.taps
        both = convolve(h, h[::-1].conj()), (1 if real else self.impropriety) * convolve(h, h[::-1])
        plain, complementary = (np.pad(r, F)[len(h) : len(h) + 2 * F - 1] for r in both)
        return plain, complementary

    def covariances(self, F: int, real: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The second moments of one record.

        Parameters
        ----------
        F
            Its length.
        real
            Whether the noise is real.

        Returns
        -------
        tuple of numpy.ndarray
            The (F, F) matrices E{n(k₁)·n(k₂)*} and E{n(k₁)·n(k₂)}.
        """
        plain, complementary = self.correlations(F, real)
        lag, envelope = np.subtract.outer(np.arange(F), np.arange(F)) + F - 1, np.resize(self.envelope, F)
        return plain[lag] * np.outer(envelope, envelope.conj()), complementary[lag] * np.outer(envelope, envelope)
