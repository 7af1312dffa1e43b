"""Systems whose steady-state response to a periodic excitation, and whose best linear approximation, are known."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import scipy.fft

from rkm_ref.study.arguments import denominator, finite_array, returned


def folded_spectrum(x: np.ndarray, M: int, first: int = 0) -> np.ndarray:
    """Σ x(k)·e^(−j2πμk/M) along the first axis, for a sequence of any length that starts at k = `first`."""
    folded = np.zeros((M, *x.shape[1:]), complex)
    np.add.at(folded, (first + np.arange(len(x))) % M, x)
    return np.fft.fft(folded, axis=0)


@dataclass(frozen=True, eq=False)
class Linear:
    """A linear, widely linear or periodically varying system.

    Parameters
    ----------
    h
        The impulse response. A table of shape (taps, K) varies with period K: [k, κ] is h_κ(k + κ), the response
        k samples after an impulse at time κ, as in `Result.impulse_response`.
    h_conj
        The same for the system on v*.
    a
        The denominator of a recursive filter on the output, as for `scipy.signal.lfilter`.
    """

    h: Any
    h_conj: Any = 0
    _: KW_ONLY
    a: Any = 1

    def __post_init__(self) -> None:
        for name in ("h", "h_conj"):
            taps = finite_array(name, getattr(self, name), most_dimensions=2)
            object.__setattr__(self, name, taps.reshape(len(taps), -1))
        object.__setattr__(self, "a", denominator(self.a))

    def transfer_functions(self, M: int) -> tuple[np.ndarray, np.ndarray]:
        """H and H* by (2.13), each as (M, its period); [μ, i] is H(μ, μ + i·M/period).

        :meta private:
        """
        for taps in (self.h, self.h_conj):
            if M % taps.shape[1]:
                raise ValueError(
                    f"M = {M} must be a multiple of the system's period, {taps.shape[1]}. "
                    "The period is the number of columns of h: one column for each time at which an impulse arrives."
                )
        recursion = folded_spectrum(self.a, M)[:, None]
        H, H_conj = (np.fft.ifft(folded_spectrum(taps, M), axis=1) / recursion for taps in (self.h, self.h_conj))
        return H, H_conj

    def respond(self, v: np.ndarray) -> np.ndarray:
        """One period of the settled response to each row of v.

        :meta private:
        """
        x = scipy.fft.ifft(output_spectrum(*self.transfer_functions(v.shape[-1]), v), overwrite_x=True)
        return x if any(np.iscomplexobj(part) for part in (v, self.h, self.h_conj, self.a)) else x.real

    def respond_from_rest(self, x: np.ndarray, first: int) -> np.ndarray:
        """The response to each row of x, which starts at k = `first`. Before that the system is at rest.

        :meta private:
        """
        from scipy.signal import lfilter

        times = first + np.arange(x.shape[-1])
        y = np.zeros(x.shape)
        for taps, signal in ((self.h, x), (self.h_conj, x.conj())):
            for kappa, column in enumerate(taps.T):
                if column.any():
                    y = y + lfilter(column, self.a, signal * (times % taps.shape[1] == kappa))
        return y


def output_spectrum(H: np.ndarray, H_conj: np.ndarray, v: np.ndarray) -> np.ndarray:
    """H(μ)·Ṽ(μ) of (2.16), for the periods along the last axis of v."""
    X = _branch_spectrum(H, v)
    return X + _branch_spectrum(H_conj, v.conj()) if H_conj.any() else X


def _branch_spectrum(H: np.ndarray, v: np.ndarray) -> np.ndarray:
    (M, K), X = H.shape, scipy.fft.fft(v)
    shifted = sum(H[:, i] * np.roll(X, -i * (M // K), axis=-1) for i in range(1, K))
    X *= H[:, 0]
    return X + shifted if K > 1 else X


@dataclass(frozen=True, eq=False)
class Static:
    """A nonlinearity without memory: y(k) = function(v(k)).

    Parameters
    ----------
    function
        It is called on arrays, and acts element by element.
    """

    function: Callable[[np.ndarray], np.ndarray]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"Static needs a function such as np.tanh, got {type(self.function).__name__}")

    def respond(self, v: np.ndarray) -> np.ndarray:
        """The function of each element of v.

        :meta private:
        """
        return returned("static function", self.function(v.flatten()), v.size).reshape(v.shape)
