"""The minimum phase of D_Ē by the monograph's own route: bilinear map, cepstrum and adaptive length."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from mpmath import mp

from rkm_ref.common.tags import equation
from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.reference.numbers import Scalar, Vector, roots_of_unity

MAX_LENGTH = 2**17


@dataclass(frozen=True)
class CepstralPhase:
    """The cepstrum C(0) … C(M̃/2) of the minimum-phase part of D̃_N, for the map with parameter c."""

    C: Vector
    c: Scalar
    degree: int

    @equation("10.47", "10.48")
    def __call__(self, kind: ModuleType, frequency: Scalar) -> Scalar:
        """e^(j·phase), without the window's delay: the sine series, and Ω̃/2 for each factor of D̃_P."""
        Omega = kind.mapped_frequency(self.c, frequency)
        series = mp.fsum(2 * self.C[k] * mp.sin(k * Omega) for k in range(1, len(self.C) - 1))
        return mp.expj(self.degree * Omega / 2 - series)


def _fft(x: Vector, twiddles: Vector) -> Vector:
    if len(x) == 1:
        return x
    even, odd = _fft(x[::2], twiddles[::2]), _fft(x[1::2], twiddles[::2]) * twiddles[: len(x) // 2]
    return np.concatenate([even + odd, even - odd])


@equation("10.14")
def least_noise(logarithms: Vector, eps: Scalar) -> Scalar:
    """σ̄: the spread that rounding the logarithms alone leaves in the cepstrum."""
    return eps / (len(logarithms) * mp.sqrt(48)) * mp.sqrt(mp.fsum(max(value**2, 1) for value in logarithms))


@equation("10.15")
def most_noise(logarithms: Vector, eps: Scalar) -> Scalar:
    """σ̂: the error in the cepstrum if all rounding errors add up."""
    length = len(logarithms)
    return eps * (2 + mp.log(length, 2)) / (2 * length) * mp.fsum(max(abs(value), 1) for value in logarithms)


@equation("10.13")
def bound(k: int, degree: int, length: int, sigma: Scalar, lib: Any = mp) -> Scalar:
    """The largest |C(k)| of `degree` roots whose cepstrum has fallen to σ̄ at k = M̃/2."""
    return lib.convert(degree) / k * (length * sigma / (2 * degree)) ** (2 * lib.convert(k) / length)


@equation("10.17")
def delta_c(psi: Scalar, lib: Any = mp) -> Scalar:
    """The further map that takes a root at the angle ψ towards the imaginary axis."""
    return lib.sin((2 / lib.pi) ** 2 * psi**3 - 6 / lib.pi * psi**2 + psi + lib.pi / 2) / 3


@equation("10.18")
def slowest_angle(C: Vector) -> Scalar:
    """The angle of the root nearest to the circle: where the spectrum of k·C(k), M̃/4 ≤ k < M̃/2, peaks."""
    quarter = (len(C) - 1) // 2
    k = np.arange(quarter, 2 * quarter)
    peaks = np.abs(_fft(k * C[k], roots_of_unity(quarter, mp.one)))[: quarter // 2 + 1]
    return 2 * mp.pi * int(peaks.argmax()) / quarter


def cepstrum(p: WindowParameters, kind: ModuleType, c: Scalar, length: int) -> tuple[Vector, Vector]:
    """C(0) … C(M̃/2), and the M̃ values of ln D̃_N that it comes from, with their range centred on 0."""
    D_N = kind.mapped_remainder(p, c)
    half = np.array([mp.log(D_N(2 * mp.pi * eta / length)) for eta in range(length // 2 + 1)])
    logarithms = np.concatenate([half, half[-2:0:-1]]) - (half.max() + half.min()) / 2
    twice = _fft(logarithms, roots_of_unity(length, mp.one))[: len(half)] / length
    return np.array([value.real / 2 for value in twice]), logarithms


def find_phase(p: WindowParameters, kind: ModuleType, earlier: CepstralPhase | None) -> CepstralPhase:
    """Double M̃ and adjust c until the cepstrum has decayed, going on from any `earlier`, coarser pass."""
    c, length = kind.first_c(p), max(16, 2 ** int(mp.ceil(mp.log(kind.least_length(p, mp.prec), 2))))
    if earlier:
        c, length = earlier.c, 2 * (len(earlier.C) - 1)
    while length <= MAX_LENGTH:
        eps = +mp.eps
        with mp.extraprec(2 * p.F.bit_length()):  # 1 − c and the angles cancel; the criterion expects errors of eps
            C, logarithms = cepstrum(p, kind, c, length)
        least, most = least_noise(logarithms, eps), most_noise(logarithms, eps)
        if all(abs(C[k]) <= most or abs(C[k]) <= bound(k, p.degree, length, least) for k in range(1, len(C))):
            return CepstralPhase(C, c, p.degree)
        c, length = kind.next_c(c, delta_c(slowest_angle(C))), 2 * length
    raise ValueError(f"the cepstrum did not converge up to a length of {MAX_LENGTH}; use method='roots'")
