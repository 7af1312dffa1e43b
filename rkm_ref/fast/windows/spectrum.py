"""The spectrum of a window, relative to its value at frequency 0, as magnitude times phase (§10.2)."""

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.fast.windows.cepstrum import Cepstrum
from rkm_ref.fast.windows.magnitude import Scaled, direction, grid_magnitudes, in_blocks, product, remainder
from rkm_ref.fast.windows.roots import Roots
from rkm_ref.fast.windows.series import turn


def on_the_grid(p: WindowParameters, factor: Cepstrum | Roots) -> np.ndarray:
    """The spectrum at ν = 0 … N − 1 − A1."""
    nu = np.arange(p.highest + 1)
    delay = turn(nu, 2) if p.M is None else turn(-nu * (p.F - 1 - p.A0), 2 * p.F)
    return grid_magnitudes(p) * np.exp(1j * factor.phase(direction(p, nu))) * delay


def _split(p: WindowParameters, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest grid point, and the offset from it in steps of the grid.

    Next to a zero of the spectrum, its value is proportional to this offset, and Ω·F/2π rounded would not leave a digit
    of it. So Ω·F/2 is formed without error, as a sum of two floats, and left to the exact range reduction of the sine.
    """
    mantissa, exponent = np.frexp(frequency / 2)
    head = np.ldexp(np.round(np.ldexp(mantissa, 26)), exponent - 26)
    angle = frequency / 2 * p.F
    rest = (head * p.F - angle) + (frequency / 2 - head) * p.F
    rotation = np.exp(1j * angle) * np.exp(1j * rest)
    offset = np.arctan2(rotation.imag * np.copysign(1, rotation.real), np.abs(rotation.real)) / np.pi
    reduced = frequency if p.M is None else np.angle(np.exp(1j * frequency))
    return np.round(reduced / (2 * np.pi) * p.F - offset), offset


@equation("10.7", "10.22")
def _amplitude(p: WindowParameters, nearest: np.ndarray, offset: np.ndarray) -> Scaled:
    """√(D_E·D_Ē) up to a constant, signed as the equidistant zeros demand, but for the factor (−1)^nearest."""
    # On a grid point of the pass band a zero meets a pole. Their ratio is flat there, so step off it.
    offset = np.where((np.abs(nearest) <= p.highest) & (np.abs(offset) < 1e-100), 1e-100, offset)
    poles, poles_exponent = product(direction(p, nearest - np.arange(-p.highest, p.highest + 1)[:, None] + offset)[0])
    rest, rest_exponent = remainder(p, direction(p, nearest + offset))
    return np.sin(np.pi * offset) * np.sqrt(rest) / poles, rest_exponent // 2 - poles_exponent


def anywhere(p: WindowParameters, factor: Cepstrum | Roots, frequency: np.ndarray, gain: float) -> np.ndarray:
    """The spectrum at a vector of frequencies Ω or ω, scaled to `gain` at 0."""
    unit, unit_exponent = _amplitude(p, np.zeros(1), np.zeros(1))
    values = np.empty(len(frequency), complex)
    for block in in_blocks(p, len(frequency)):
        nearest, offset = _split(p, frequency[block])
        amplitude, exponent = _amplitude(p, nearest, offset)
        # Of the delay's phase, whole grid steps would only cancel the sign that `_amplitude` leaves out.
        delay = np.pi * (offset if p.M is None else offset - (1 + p.A0) * (nearest + offset) / p.F)
        angle = factor.phase(direction(p, nearest + offset)) - delay
        values[block] = np.ldexp(gain * (amplitude / unit), exponent - unit_exponent) * np.exp(1j * angle)
    return values


def magnitude(p: WindowParameters, x: np.ndarray) -> np.ndarray:
    """|F|/|F(0)| at x steps of the grid, for 0 ≤ x ≤ F/2. It needs no cepstrum, so it exists for any free zeros."""
    unit, unit_exponent = _amplitude(p, np.zeros(1), np.zeros(1))
    parts = [_amplitude(p, np.round(x[block]), x[block] - np.round(x[block])) for block in in_blocks(p, len(x))]
    return np.concatenate([np.ldexp(np.abs(part / unit), exponent - unit_exponent) for part, exponent in parts])
