"""The minimum phase of D_Ē, from its cepstrum after a bilinear map.

The map is tan(Ω/2) = γ·tan(Ω̃/2) with γ = c/(2 − c), or ω/2π = γ·tan(Ω̃/2) with γ = c∞. In terms of γ, the discrete and
the continuous window follow the same rules.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from rkm_ref.common.tags import equation
from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.fast.windows.magnitude import Direction, free_zero_weights, in_blocks, product, remainder

_EPS = float(np.finfo(float).eps)
_MAX_LENGTH = 2**21
_MAX_DISTANCES = 2**28  # per attempt; keeps a design that cannot converge from running for minutes


@dataclass(frozen=True)
class Cepstrum:
    """Twice the cepstrum, at k = 0 … M̃/2, of D_Ē divided by a polynomial with the real roots jτ = ±`known_roots`.

    τ is tan(Ω/2) or ω/2π. The monograph divides by D̃_P, whose roots all lie at γ.
    """

    values: np.ndarray
    gamma: float
    known_roots: np.ndarray

    @property
    def length(self) -> int:
        """M̃."""
        return 2 * (len(self.values) - 1)

    @equation("10.43", "10.48")
    def phase(self, at: Direction) -> np.ndarray:
        """The phase of F, without the delay of (F − 1 − A0)/2 samples."""
        half_angle = np.arctan2(at[0], self.gamma * at[1])  # Ω̃/2
        k = np.arange(self.length // 2 - 1, 0, -1)  # the smallest terms first
        series = np.zeros(len(half_angle))
        for part in np.array_split(k, 1 + len(k) * len(half_angle) // 2**18):
            series += (np.sin(np.outer(2 * half_angle, part)) * self.values[part]).sum(axis=1)
        roots, counts = np.unique(self.known_roots, return_counts=True)
        return counts @ np.arctan2(at[0], roots[:, None] * at[1]) - series


@equation("10.51", "10.52", "I-6.30", "I-6.31")
def _start(p: WindowParameters) -> tuple[float, int]:
    """γ and M̃ as they suit the standard window."""
    length = 52 * 2 ** np.log(p.N / 3)
    if p.M is None:
        gamma = (p.N / 2) ** (4 / 3)
    else:
        gamma, length = np.tan(np.pi / (2 * p.M)) * (p.N / 2) ** (p.M / (3 * p.M - 3)), length * 3.6 ** (1 / p.M)
    return float(gamma), max(16, 2 ** int(np.ceil(np.log2(length))))


def _log_remainder(p: WindowParameters, gamma: float, length: int, known_roots: np.ndarray) -> np.ndarray:
    """The logarithm that the cepstrum comes from, at η = 0 … M̃/2, with its range centred on 0."""
    sine = np.sin(np.pi * np.arange(length // 2 + 1) / length)
    mantissa, exponent = np.empty(len(sine)), np.empty(len(sine), int)
    moved = known_roots[known_roots != gamma, None]  # a root at γ contributes sin² + cos²
    for block in in_blocks(p, len(sine)):
        S, C = gamma * sine[block], sine[::-1][block]
        (top, top_exponent), (bottom, bottom_exponent) = remainder(p, (S, C)), product((S / moved) ** 2 + C**2)
        mantissa[block], exponent[block] = top / bottom, top_exponent - bottom_exponent
    exponent -= (exponent.max() + exponent.min()) // 2
    logarithm = np.log(mantissa) + np.log(2) * exponent
    return logarithm - (logarithm.max() + logarithm.min()) / 2


@equation("10.13", "10.14", "10.15")
def _has_decayed(p: WindowParameters, cepstrum: Cepstrum, logarithm: np.ndarray) -> bool:
    """Whether the cepstrum falls fast enough to reach the rounding noise by k = M̃/2."""
    length, k = cepstrum.length, np.arange(1, len(logarithm))
    size = np.maximum(np.abs(np.concatenate([logarithm, logarithm[1:-1]])), 1)
    least_noise = _EPS * np.linalg.norm(size) / (length * np.sqrt(48))
    most_noise = _EPS * (2 + np.log2(length)) * size.sum() / (2 * length)
    bound = p.degree / k * (length * least_noise / (2 * p.degree)) ** (2 * k / length)
    return bool(np.all(np.abs(cepstrum.values[1:]) / 2 <= np.maximum(bound, most_noise)))


@equation("10.16", "10.17", "10.18")
def _next_gamma(cepstrum: Cepstrum) -> float:
    """Move the root that decays slowest towards the imaginary axis, where it is farthest from the circle."""
    k = np.arange(cepstrum.length // 4, cepstrum.length // 2)
    peaks = np.abs(np.fft.rfft(k * cepstrum.values[k]))
    offset = 1 - 2 * int(peaks.argmax()) / (len(peaks) - 1)  # 1 − 2ψ/π
    delta = np.sin(np.pi * offset * (1 - offset**2 / 2)) / 3
    return float(cepstrum.gamma * (1 - delta) / (1 + delta))


def _attempt(p: WindowParameters, gamma: float, length: int, known_roots: np.ndarray) -> tuple[Cepstrum, bool]:
    """The cepstrum for one γ and M̃, and whether M̃ was enough."""
    logarithm = _log_remainder(p, gamma, length, known_roots)
    cepstrum = Cepstrum(dct(logarithm, type=1) / length, gamma, known_roots)  # the inverse FFT of an even sequence
    return cepstrum, p.degree == 0 or _has_decayed(p, cepstrum, logarithm)


def _flattened(p: WindowParameters, cepstrum: Cepstrum) -> Cepstrum:
    """The same phase with less rounding, where there are free zeros.

    They can pull γ far from the pass band. ln D̃_N then spans hundreds, and its rounding shows in the samples. Real
    roots about as far out as the true ones take up most of that span, and their phase is known.
    """
    width = _start(p)[0]
    near_zeros = []
    for a, b in np.abs(free_zero_weights(p)):  # a zero at frequency 0 or π gives roots about one pass band from there
        near_zeros.append(np.hypot(b, a * width) / (a if p.M is None else np.hypot(a, b * width)))
    known_roots = np.concatenate([width * np.geomspace(0.9, 1.1, p.N - 1), near_zeros])
    for length in (cepstrum.length, 2 * cepstrum.length):  # with less noise, the test can ask for a longer tail
        flat, enough = _attempt(p, cepstrum.gamma, length, known_roots)
        if enough:
            return flat
    return cepstrum


def attempts(p: WindowParameters) -> Iterator[tuple[Cepstrum, bool]]:
    """Double M̃ and adjust the map until the cepstrum has decayed, or the limit is reached."""
    gamma, length = _start(p)
    while True:
        cepstrum, enough = _attempt(p, gamma, length, np.full(p.degree, gamma))
        yield cepstrum, enough
        if enough or length >= _MAX_LENGTH or length * p.N * (2 + len(p.zeros)) > _MAX_DISTANCES:
            return
        gamma, length = _next_gamma(cepstrum), 2 * length


def find_cepstrum(p: WindowParameters) -> Cepstrum | None:
    """The cepstrum at the first length that is enough. None if no map keeps all roots clear of the unit circle."""
    for cepstrum, enough in attempts(p):
        if enough:
            return _flattened(p, cepstrum) if p.zeros else cepstrum
    return None
