"""What both implementations of chapter 4 share: the layout of its results and the rules for undetermined elements."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rkm_ref.result.estimate import Estimate, Law
from rkm_ref.result.result import Result

# A window autocorrelation (4.4) below this share of its largest value counts as a zero: the lag cannot be measured.
ZERO_OVERLAP = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Correlation(Estimate):
    """A correlation sequence. Element [κ, k] belongs to n(k + κ) and n(k), for every |κ| < M/2 and k < K_Phi.

    The lag is the index, negative lags included: ``value[-3, 0]`` is κ = −3. `lags` lists the rows in their order
    0, 1, …, −1, which ``numpy.fft.fftshift(…, axes=0)`` turns into a rising one.

    Attributes
    ----------
    value, var, cov, name, dof, impropriety, shares, law, log_scale, skewness
        As for `Estimate`.
    """

    @property
    def lags(self) -> np.ndarray:
        """The lag κ of each row."""
        return lags(len(self.value))


def lags(M: int) -> np.ndarray:
    """All κ with |κ| < M/2, in the order 0, 1, …, −1."""
    last = (M - 1) // 2
    return np.r_[0 : last + 1, -last:0]


def branches(result: Result, conjugate: bool | None = None) -> dict[bool, Estimate]:
    """The transfer functions by whether they act on v*: the chosen one, or all that the model has."""
    if result.H is None:
        raise ValueError("there is no impulse response without an excitation; estimate with v")
    if result.gain is None or result.pseudo_gain is None:
        raise ValueError("the impulse response's variances need the gains of the fit, which CSV does not keep")
    present = {False: result.H} if result.H_conj is None else {False: result.H, True: result.H_conj}
    if conjugate is None:
        return present
    if conjugate not in present:
        raise ValueError("the model has no system on v*; estimate with Model(..., conjugate=True)")
    return {bool(conjugate): present[conjugate]}


def response_estimate(
    result: Result, name: str, used: Mapping[bool, Estimate], value: np.ndarray, var: np.ndarray, cov: np.ndarray
) -> Estimate:
    """An impulse response. Each tap mixes all elements of the `used` branches: one undetermined spoils them all."""
    if any(np.any(H.var == np.inf) for H in used.values()):
        var, cov = 0 * var + np.inf, 0 * cov
    shares = np.sum([H.var for H in used.values()], axis=(0, 2))
    return Estimate(value, var, cov, name, np.asarray(result.dof.min()), shares=shares, law=Law.LINEAR_SUM)


def correlation_estimate(
    result: Result, complementary: bool, d: np.ndarray, value: np.ndarray, var: np.ndarray, cov: np.ndarray
) -> Correlation:
    """Divide the double sums of (4.5) and their moments by d_k(κ). Where that is zero, the lag is undetermined."""
    lost = np.abs(d) <= ZERO_OVERLAP * np.abs(d).max()
    d = np.where(lost, 1, d)
    return Correlation(
        np.where(lost, 0 * value, value / d),
        np.where(lost, 0 * var + np.inf, var / d**2),
        np.where(lost, 0 * cov, cov / d**2),
        "psi" if complementary else "phi",
        np.asarray(result.dof.min()),
        shares=result.Phi.var[:, 0],
        law=Law.QUADRATIC_SUM,
    )


def summed_over_parts(result: Result, correlation: Callable[[Result], Correlation]) -> Correlation:
    """With shifts, Φ̂ and Ψ̂ are sums of two independent estimates, each with the law of (3.58); so is the sequence."""
    total, shifts = correlation(result.residual()), result.model.shifts
    if result.Phi_noise is None or result.Psi_noise is None:
        return total
    noise_dof = np.full_like(result.dof, (shifts - 1) * (result.L - result.model.disturbance))
    noise = correlation(replace(result, Phi=result.Phi_noise, Psi=result.Psi_noise, dof=noise_dof))
    with result.precision():
        value = total.value + noise.value * (shifts - 1) / shifts
        var = total.var + noise.var * (shifts - 1) ** 2 / shifts**2
        cov = total.cov + noise.cov * (shifts - 1) ** 2 / shifts**2
    return replace(total, value=value, var=var, cov=cov)
