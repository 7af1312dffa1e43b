"""The float64 windows, and the functions that design them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common.window_base import AnyContinuousWindow, AnyDiscreteWindow, AnyWindow
from rkm_ref.common.window_parameters import WindowParameters, continuous_parameters, discrete_parameters, real_argument
from rkm_ref.fast.windows import series, spectrum
from rkm_ref.fast.windows.cepstrum import find_cepstrum
from rkm_ref.fast.windows.roots import find_roots


class _Float64Window(AnyWindow):
    def __init__(self, p: WindowParameters) -> None:
        self._factor = find_cepstrum(p) or find_roots(p)
        super().__init__(p, spectrum.on_the_grid(p, self._factor) / (1 if p.M is None else p.N))

    @property
    def cepstrum_length(self) -> int:
        """The FFT length M̃ that the phase needed, or 0 if no length was enough and it came from the roots."""
        return self._factor.length

    def _evaluate(self, what: str, name: str, argument: Any) -> Any:
        p, at = self._parameters, real_argument(name, argument).astype(float)
        if what == "spectrum":
            found = spectrum.anywhere(p, self._factor, at.ravel(), gain=p.M or 1)
        else:
            found = (series.values if what == "values" else series.autocorrelation)(p, self._coefficients, at.ravel())
        return found.reshape(at.shape)[()]


class Window(_Float64Window, AnyDiscreteWindow):
    """A discrete window in float64, from `design_window`. Wherever an array is expected, it stands for its samples."""

    def _compute_samples(self) -> np.ndarray:
        return series.samples(self._coefficients, self.F)


class ContinuousWindow(_Float64Window, AnyContinuousWindow):
    """A continuous window in float64, from `continuous_window`."""


def design_window(N: int, M: int, A1: int = 0, zeros: ArrayLike = ()) -> Window:
    r"""The window of N·M samples that leaves Ĥ unbiased (I-2.27) and the total noise power right (I-2.20).

    Parameters
    ----------
    N
        The length in periods, 1 to 256. 1 is the rectangle; each further period steepens the stop band by 20 dB per
        decade.
    M
        The period of the excitation, at least 2. N·M can be up to 2**26.
    A1
        0 to (N − 1) // 2. Each step narrows the transition band and costs 40 dB per decade of slope.
    zeros
        Up to N − 1 − 2·A1 free zeros of the base window's z-transform, complex ones with their conjugates. Their order
        does not matter, and z₀ gives the same window as 1/z₀*.

    Returns
    -------
    Window
        It stands for its samples wherever an array is expected.

    Notes
    -----
    The two conditions are, for every k and every whole κ:

    .. math::

        \sum_n f(k + nM) &= 1

        \sum_n f(n) f(n + \kappa M) &= M \delta_{\kappa,0}

    Examples
    --------
    >>> design_window(2, 4).samples.round(3)[:4].tolist()
    [0.5, 1.0, 1.207, 1.0]
    """
    return Window(discrete_parameters(N, M, A1, zeros))


def continuous_window(N: int, A1: int = 0, zeros: ArrayLike = ()) -> ContinuousWindow:
    """The limit of N·f(N·M·t) for M → ∞, on 0 ≤ t < 1 (§10.7).

    Parameters
    ----------
    N, A1
        As for `design_window`.
    zeros
        Up to N − 1 − 2·A1 free zeros of the base window's Laplace transform, in the s-plane, complex ones with their
        conjugates. s₀ gives the same window as −s₀*.

    Returns
    -------
    ContinuousWindow
        A function of t with the area 1, whose autocorrelation vanishes at the multiples of 1/N other than 0.

    Examples
    --------
    >>> continuous_window(2).coefficients.round(12).tolist()
    [(1+0j), (-0.5-0.5j)]
    """
    return ContinuousWindow(continuous_parameters(N, A1, zeros))
