"""One measurement, with the equations of chapter 3 applied bin by bin and each intermediate value computed once."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rkm_ref.common.checks import SAMPLE_ROUNDING, WAVEFORM_ROUNDING
from rkm_ref.common.tags import equation
from rkm_ref.model import Model
from rkm_ref.reference import noise, regression, spectra, tables, variances
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, roots_of_unity

Value = TypeVar("Value")


def _once(method: Callable[..., Value]) -> Callable[..., Value]:
    """Remember the value of a method whose arguments are bins, which count modulo M."""

    @wraps(method)
    def remembered(self: "LiteralMeasurement", *bins: int) -> Value:
        key = (method, *(int(mu) % self.model.M for mu in bins))
        if key not in self.known:
            self.known[key] = method(self, *key[1:])
        return self.known[key]

    return remembered


def rank_threshold(v: np.ndarray, model: Model) -> float:
    """The largest eigenvalue of the excitation's covariance that counts as zero. Being a bound, it is a float."""
    # Through Ĉ, complex128 cannot see an eigenvalue below one rounding error of the largest.
    share = max(model.rank_tol, SAMPLE_ROUNDING**2 if v.dtype == object else SAMPLE_ROUNDING)
    if not model.disturbance:
        return share * float(np.max(np.mean(np.abs(np.fft.fft(v.astype(complex))) ** 2, axis=0)))
    variance = np.var(np.fft.fft((v - v[0]).astype(complex)), axis=0, ddof=1)
    constant = v.astype(complex).mean(axis=0)
    rounding = model.M * (abs(SAMPLE_ROUNDING * constant.mean()) ** 2 + WAVEFORM_ROUNDING**2 * np.var(constant))
    return float(max(share * variance.max(), rounding))


def evened_out(v: np.ndarray, model: Model) -> tuple[np.ndarray, float]:
    """For inputs v (L, inputs, M): the factors that give them all the same `rank_threshold`, and that threshold."""
    thresholds = np.array([rank_threshold(v[:, i], model) for i in range(v.shape[1])])
    common = float(thresholds.max())
    return np.array([math.sqrt(common) / math.sqrt(own) if own else 0.0 for own in thresholds]), common


class Fit(NamedTuple):
    """The regression at one bin."""

    V_tilde: Matrix
    C_inverse: Matrix
    H: Vector
    C_n: Matrix
    undetermined: np.ndarray


class LiteralMeasurement:
    """The records v (L, M) and y (L, F) and the window f, all of one number type. No excitation is v = 0.

    Several inputs are v (L, inputs, M): each adds its rows to Ṽ and V̆. Several outputs are several of these.
    """

    def __init__(self, v: Matrix, y: Matrix, f: Vector, model: Model, symmetric: bool) -> None:
        self.v, self.y, self.f, self.model, self.symmetric = v, y, f, model, symmetric
        self.roots = roots_of_unity(model.M, y)
        self.one_perp = regression.centering(len(y), y, model.disturbance)
        self.scale, self.threshold = evened_out(v, model) if v.ndim == 3 else (np.array([1]), rank_threshold(v, model))
        self.known: dict[tuple, Any] = {}

    def side_lines(self, mu: int) -> range:
        """μ + μ̃·M/K_Φ for all μ̃."""
        return range(mu, mu + self.model.M, self.model.M // self.model.K_Phi)

    @_once
    def V(self, mu: int) -> Vector:
        return spectra.spectrum(self.v, mu, self.roots)

    @equation("beyond:inputs")
    def rows(self, rule: Callable[[spectra.Spectrum, int, Model], Matrix], mu: int) -> Matrix:
        """The regressors that this rule picks, from one input after the other."""
        if self.v.ndim == 2:
            return rule(self.V, mu, self.model)
        return np.concatenate(np.moveaxis(rule(self.V, mu, self.model), -1, 0))

    def _factors(self, rows: Matrix) -> Matrix:
        """A column with the factor of each row's input. The rank rule applies to the rows times these."""
        return np.repeat(self.scale, len(rows) // len(self.scale))[:, None]

    @_once
    def Y(self, mu: int) -> Vector:
        return spectra.windowed_spectrum(self.y, self.f, mu, self.roots)

    @_once
    def fit(self, mu: int) -> Fit:
        V_tilde = self.rows(spectra.regressors, mu)
        factors = self._factors(V_tilde)
        U, D = regression.diagonalise(regression.covariance(V_tilde * factors, V_tilde * factors, self.one_perp))
        C_inverse = regression.limited_inverse(U, D, self.threshold) * factors * factors.T
        H = regression.transfer_functions(self.Y(mu), V_tilde, C_inverse, self.one_perp)
        C_n = variances.transfer_weights(V_tilde, C_inverse, self.one_perp)
        return Fit(V_tilde, C_inverse, H, C_n, regression.undetermined(U, D, self.threshold))

    @_once
    def C_U(self, mu: int) -> Vector:
        return variances.disturbance_weights(self.fit(mu).V_tilde, self.fit(mu).C_inverse, self.one_perp)

    def _first_alike(self, mu: int) -> int:
        """The lowest bin whose V̆ has the same rows in another order, and hence the same V⊥."""
        return mu % (self.model.M // (self.model.K_S if self.symmetric else self.model.K_H))

    def V_perp(self, mu: int) -> Matrix:
        return self._V_perp(self._first_alike(mu))

    @_once
    def _V_perp(self, mu: int) -> Matrix:
        candidates = self.rows(spectra.symmetric_regressors if self.symmetric else spectra.regressors, mu)
        candidates = candidates * self._factors(candidates)
        return noise.projector(noise.independent_rows(candidates, self.one_perp, self.threshold), self.one_perp)

    def dof(self, mu: int) -> int:
        """The trace of V⊥(μ)."""
        return round(float(np.trace(self.V_perp(mu)).real))

    def traces(self, mu: int, nu: int) -> tables.Traces:
        return self._traces(self._first_alike(mu), self._first_alike(nu), self._first_alike(-nu))

    @_once
    def _traces(self, *bins: int) -> tables.Traces:
        return tables.traces(*(self.V_perp(mu) for mu in bins))

    @_once
    def Phi(self, mu: int, nu: int) -> Scalar:
        return noise.power_spectrum(self.Y(mu), self.V_perp(mu), self.Y(nu), self.V_perp(nu), self.model.M)

    @_once
    def Psi(self, mu: int, nu: int) -> Scalar:
        return noise.complementary_spectrum(self.Y(mu), self.V_perp(mu), self.Y(-nu), self.V_perp(-nu), self.model.M)

    def U_covariance(self, mu: int, nu: int) -> Scalar:
        return variances.disturbance_covariance(self.C_U(mu), self.C_U(nu), self.Phi(mu, nu), self.model.M)

    def U_pseudo_covariance(self, mu: int, nu: int) -> Scalar:
        return variances.disturbance_pseudo_covariance(self.C_U(mu), self.C_U(-nu), self.Psi(mu, nu), self.model.M)
