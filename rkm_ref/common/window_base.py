"""What a window offers, in float64 and in mpmath alike. The numerics are each implementation's own."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common.window_parameters import WindowParameters


class AnyWindow(ABC):
    """A window of chapter 10. Its methods take a number or an array of any shape, and return the same."""

    def __init__(self, parameters: WindowParameters, coefficients: np.ndarray) -> None:
        self._parameters, self._coefficients = parameters, coefficients

    @property
    def N(self) -> int:
        """The length in periods of the excitation; for a continuous window, in symbols."""
        return self._parameters.N

    @property
    def A0(self) -> int:
        """N − 1 − 2·A1 − len(zeros). A discrete window ends in this many zeros."""
        return self._parameters.A0

    @property
    def A1(self) -> int:
        """The number of further pairs of zeros on the grid, next to the pass band."""
        return self._parameters.A1

    @property
    def zeros(self) -> tuple[complex, ...]:
        """The free zeros of the base window: the real ones, then the conjugate pairs."""
        return self._parameters.zeros

    @property
    def coefficients(self) -> np.ndarray:
        """The Fourier coefficients for ν = 0 … N − 1 − A1: F(2πν/F)/F, or F∞(2πν) for a continuous window."""
        return self._coefficients.copy()

    @abstractmethod
    def _evaluate(self, what: str, name: str, argument: Any) -> Any:
        """The "values", "spectrum" or "autocorrelation" at the argument that the user knows by `name`."""

    def __repr__(self) -> str:
        M = "" if self._parameters.M is None else f", M={self._parameters.M}"
        return f"{type(self).__name__}(N={self.N}{M}, A1={self.A1}, zeros={self.zeros})"


class AnyDiscreteWindow(AnyWindow):
    """A sequence f(k) of F = N·M samples that meets (I-2.20) and (I-2.27)."""

    _samples: np.ndarray | None = None

    @property
    def M(self) -> int:
        """The period of the excitation and the number of bins."""
        return self.F // self.N

    @property
    def F(self) -> int:
        """The number of samples."""
        return self._parameters.F

    @property
    def samples(self) -> np.ndarray:
        """f(0) … f(F − 1), read-only. They add up to M."""
        if self._samples is None:
            self._samples = self._compute_samples()
        self._samples.flags.writeable = False  # here, since pickling and copying drop the flag
        return self._samples

    @abstractmethod
    def _compute_samples(self) -> np.ndarray: ...

    def __call__(self, k: ArrayLike) -> Any:
        """The window f(k), also between the samples.

        Parameters
        ----------
        k
            The time in samples: a real number, or an array of any shape.

        Returns
        -------
        number or numpy.ndarray
            Real, in the shape of k. Zero outside 0 ≤ k < F.
        """
        return self._evaluate("values", "k", k)

    def spectrum(self, Omega: ArrayLike) -> Any:
        """F(Ω) = Σ f(k)·e^(−jΩk), with full relative accuracy however deep in the stop band.

        Parameters
        ----------
        Omega
            The frequency in rad per sample: a real number, or an array of any shape.

        Returns
        -------
        number or numpy.ndarray
            Complex, in the shape of Omega. It is M at 0.
        """
        return self._evaluate("spectrum", "Omega", Omega)

    def autocorrelation(self, k: ArrayLike) -> Any:
        """d(k) = Σ f(n)·f(n + k)/M, also between whole lags.

        Parameters
        ----------
        k
            The lag in samples: a real number, or an array of any shape.

        Returns
        -------
        number or numpy.ndarray
            Real, in the shape of k. It is 1 at 0, and 0 at the other multiples of M.
        """
        return self._evaluate("autocorrelation", "k", k)

    def __len__(self) -> int:
        return self.F

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.samples, dtype=dtype, copy=copy)


class AnyContinuousWindow(AnyWindow):
    """A function f∞(t) on 0 ≤ t < 1 with area 1, whose autocorrelation vanishes at the multiples of 1/N."""

    def __call__(self, t: ArrayLike) -> Any:
        """The window f∞(t).

        Parameters
        ----------
        t
            The time in lengths of the window: a real number, or an array of any shape.

        Returns
        -------
        number or numpy.ndarray
            Real, in the shape of t. Zero outside 0 ≤ t < 1.
        """
        return self._evaluate("values", "t", t)

    def spectrum(self, omega: ArrayLike) -> Any:
        """F∞(ω) = ∫ f∞(t)·e^(−jωt) dt, with full relative accuracy however deep in the stop band.

        Parameters
        ----------
        omega
            The frequency in rad per length of the window: a real number, or an array of any shape.

        Returns
        -------
        number or numpy.ndarray
            Complex, in the shape of omega. It is 1 at 0.
        """
        return self._evaluate("spectrum", "omega", omega)

    def autocorrelation(self, t: ArrayLike) -> Any:
        """d∞(t) = ∫ f∞(τ)·f∞(τ + t) dτ.

        Parameters
        ----------
        t
            The lag in lengths of the window: a real number, or an array of any shape.

        Returns
        -------
        number or numpy.ndarray
            Real, in the shape of t. It is N at 0, and 0 at the other multiples of 1/N.
        """
        return self._evaluate("autocorrelation", "t", t)
