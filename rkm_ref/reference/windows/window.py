"""Windows to a stated number of digits, and the functions that design them."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from mpmath import mp
from numpy.typing import ArrayLike

from rkm_ref.common.tags import equation
from rkm_ref.common.window_base import AnyContinuousWindow, AnyDiscreteWindow, AnyWindow
from rkm_ref.common.window_parameters import (
    WindowParameters,
    check_exact_length,
    continuous_parameters,
    discrete_parameters,
    real_argument,
)
from rkm_ref.model import whole_number
from rkm_ref.reference.numbers import Scalar
from rkm_ref.reference.windows import cepstrum, continuous, discrete, roots
from rkm_ref.reference.windows.sums import fourier_series

MAX_DIGITS = 1000
_FLOAT64_DIGITS = 20
_GUARD_DIGITS = 10
_METHODS: dict[str, Callable[..., Any]] = {"roots": roots.find_phase, "cepstrum": cepstrum.find_phase}


def _depth(p: WindowParameters) -> int:
    """How many decades the samples at the two ends can lie below the largest. They need that many more digits."""
    if p.M is None:
        return 0
    return int((p.N - 2 * p.A1) * mp.log10(p.F) + p.N / 2 + sum(abs(mp.log10(abs(zero))) for zero in p.zeros))


class _ReferenceWindow(AnyWindow):
    def __init__(self, p: WindowParameters, digits: int | None, method: str) -> None:
        if not isinstance(method, str) or method not in _METHODS:
            raise ValueError(f"method must be 'roots' or 'cepstrum', got {method!r}")
        self.digits = None if digits is None else whole_number("digits", digits, maximum=MAX_DIGITS)
        self._parameters, self._phase = p, None
        self._accuracy = (self.digits or _FLOAT64_DIGITS) + _GUARD_DIGITS + _depth(p)
        # Raise the working precision until two passes agree in every coefficient.
        guard, earlier = _GUARD_DIGITS, None
        while True:
            self._dps = self._accuracy + guard
            with mp.workdps(self._dps):
                self._phase = _METHODS[method](p, self._kind, self._phase)
                self._exact = self._design()
                if earlier and max(abs(a / b - 1) for a, b in zip(earlier, self._exact, strict=True)) < self._noise:
                    break
            guard, earlier = 2 * guard, self._exact
        super().__init__(p, self._deliver(self._exact, complex))

    @property
    def _kind(self) -> ModuleType:
        return continuous if self._parameters.M is None else discrete

    @property
    def _noise(self) -> Scalar:
        return mp.mpf(10) ** -self._accuracy

    def _rotation(self, frequency: Scalar) -> Scalar:
        assert self._phase is not None
        return self._phase(self._kind, frequency) * mp.expj(-self._kind.delay(self._parameters) * frequency)

    def _design(self) -> list[Scalar]:
        p = self._parameters
        powers, mean = self._kind.grid_powers(p), mp.mpf(p.M or 1) / p.F
        higher = [
            mean * mp.sqrt(powers[nu] / powers[0]) * self._rotation(2 * mp.pi * nu / p.F)
            for nu in range(1, len(powers))
        ]
        return [mp.mpc(mean), *higher]

    def _deliver(self, values: Any, dtype: type) -> np.ndarray:
        """An array of the type that was asked for, without the working digits."""
        with mp.workdps((self.digits or _FLOAT64_DIGITS) + _GUARD_DIGITS):
            return np.array([+value for value in values], dtype=object if self.digits else dtype)

    def _amplitude(self, frequency: Scalar) -> Scalar:
        p = self._parameters
        return self._kind.stop_band_amplitude(p, frequency) * mp.sqrt(self._kind.remainder(p, frequency).real)

    def _spectrum(self, frequencies: list[Scalar]) -> list[Scalar]:
        gain, values = (self._parameters.M or 1) / self._amplitude(mp.zero), []
        for frequency in frequencies:
            # A frequency can lie as close to a zero or a pole as its own bits allow, and whole turns cost bits too.
            with mp.extraprec(2 * frequency.bc + max(mp.mag(frequency), 0) + 64):
                values.append(gain * self._amplitude(frequency) * self._rotation(frequency))
        return values

    @equation("10.21")
    def _values(self, times: list[Scalar]) -> list[Scalar]:
        p = self._parameters
        return [fourier_series(p, self._exact, time, mp) if 0 <= time < p.F else mp.zero for time in times]

    def _autocorrelation(self, lags: list[Scalar]) -> list[Scalar]:
        p, kind = self._parameters, self._kind
        S = kind.sine_coefficients(p, self._exact)
        return [kind.autocorrelation(p, self._exact, S, abs(lag)) if abs(lag) < p.F else mp.zero for lag in lags]

    def _evaluate(self, what: str, name: str, argument: Any) -> Any:
        at = real_argument(name, argument)
        with mp.workdps(self._dps):
            points = [mp.convert(point) for point in at.flat]
            if what == "spectrum":
                found = self._deliver(self._spectrum(points), complex)
            else:
                found = self._in_time(self._values(points) if what == "values" else self._autocorrelation(points))
        return found.reshape(at.shape)[()]

    def _in_time(self, values: Any) -> np.ndarray:
        """Real values. What is zero to all the digits worked with is exactly zero."""
        noise = self._noise
        return self._deliver((value if abs(value) > noise else mp.zero for value in values), float)


class Window(_ReferenceWindow, AnyDiscreteWindow):
    """A discrete window in mpmath numbers, from `design_window`.

    Attributes
    ----------
    digits
        The number of correct digits, or None for float64.
    """

    def _compute_samples(self) -> np.ndarray:
        check_exact_length(self._parameters)
        F = self.F
        with mp.workdps(self._dps):
            # `fourier_series` at whole k, where all terms can share one table of cosines and sines.
            table = [mp.cospi_sinpi(mp.mpf(2 * k) / F) for k in range(F)]
            weights = [(2 * c.real, -2 * c.imag) if nu else (c.real, mp.zero) for nu, c in enumerate(self._exact)]
            flat = [part for pair in weights for part in pair]
            return self._in_time(
                mp.fdot(flat, [part for nu in range(len(weights)) for part in table[nu * k % F]]) for k in range(F)
            )


class ContinuousWindow(_ReferenceWindow, AnyContinuousWindow):
    """A continuous window in mpmath numbers, from `continuous_window`.

    Attributes
    ----------
    digits
        The number of correct digits, or None for float64.
    """


def design_window(
    N: int, M: int, A1: int = 0, zeros: ArrayLike = (), digits: int | None = 50, method: str = "roots"
) -> Window:
    """`rkm_ref.design_window` with `digits` correct digits, whatever mpmath's precision is set to.

    Every coefficient, sample and value of the spectrum has that many significant digits, the tiny samples at the ends
    too. Values between the samples and the autocorrelation have them at least relative to their peak.

    Parameters
    ----------
    N, M, A1
        As for `rkm_ref.design_window`.
    zeros
        Likewise. Floats are taken as the exact numbers that they are. Give mpmath numbers for more digits.
    digits
        1 to 1000. None gives float64 and complex128, rounded from 20 digits.
    method
        How the phase is found: ``"roots"``, or ``"cepstrum"`` as in the monograph, which is slower.

    Returns
    -------
    Window
        With mpmath numbers in arrays of the type object, unless `digits` is None.

    Examples
    --------
    >>> mp.nstr(design_window(2, 4, digits=30).samples[2], 30)
    '1.2071067811865475244008443621'
    """
    return Window(discrete_parameters(N, M, A1, zeros), digits, method)


def continuous_window(
    N: int, A1: int = 0, zeros: ArrayLike = (), digits: int | None = 50, method: str = "roots"
) -> ContinuousWindow:
    """`rkm_ref.continuous_window` with `digits` correct digits.

    Parameters
    ----------
    N, A1, zeros
        As for `rkm_ref.continuous_window`.
    digits, method
        As for `design_window`.

    Returns
    -------
    ContinuousWindow
        With mpmath numbers in arrays of the type object, unless `digits` is None.
    """
    return ContinuousWindow(continuous_parameters(N, A1, zeros), digits, method)
