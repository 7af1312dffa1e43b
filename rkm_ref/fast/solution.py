"""From a summary to the result.

The rows of a summary's factor serve as records: they have the same inner products, and chapter 3 needs nothing else.
So each formula here is the monograph's, with sample vectors of a few rows in place of L.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy.fft

from rkm_ref.common import checks
from rkm_ref.common.tags import equation
from rkm_ref.fast.linalg import inner, principal_components, reciprocal, squared_length, triangularise
from rkm_ref.fast.noise import noise_spectra
from rkm_ref.fast.summary import Summary, mean_spectrum, repeat_halves
from rkm_ref.model import Model
from rkm_ref.result import Result, absorb_rounding


class Sides(NamedTuple):
    """The sample vectors of X(μ) and of X(−μ)* as (rows, M) arrays. Bins M/K_S apart share the basis of the rows."""

    direct: np.ndarray
    mirrored: np.ndarray


def solve(summary: Summary) -> Result:
    """Every quantity of the model, with its variance and pseudo-variance."""
    layout, L = summary.layout, summary.records
    model, n = layout.model, 2 * layout.model.K_S * layout.excited
    factor, mean = summary.factor, mean_spectrum(summary)
    if not model.disturbance:  # 1⊥ is the identity: undo the centring
        factor = triangularise(factor, np.sqrt(L) * mean)
    factor, mean = repeat_halves(factor, layout), repeat_halves(mean, layout)

    # The factor is triangular, so the excitation lies in its first rows.
    V_breve, Y, N = factor[:n, : layout.regressors], factor[n:, : layout.regressors], factor[n:].copy()
    rank, threshold, real_excitation = np.zeros(layout.groups, int), 0.0, layout.real
    if layout.excited:
        threshold = _rank_threshold(summary, V_breve)
        rank = _project(V_breve, N[:, : layout.regressors], threshold)
        real_excitation = checks.is_real(summary.pivot[: model.M]) and checks.is_real(summary.drift[: model.M])
    checks.check_record_count(L, int(rank.max()), model, layout.excited, real_excitation)
    place = np.arange(model.M) % (model.M // model.K_S)
    dof = L - model.disturbance - rank[np.minimum(place, model.M // model.K_S - place)]

    arrays, gains = noise_spectra(*_unfold(N, model), dof, model), {}
    response = np.zeros(model.M, complex)
    leverage = Sides(*np.zeros((2, 0, model.M)))
    if layout.excited:
        fit = Fit(_unfold(V_breve, model), threshold, model)
        if fit.undetermined.all():
            raise checks.undetermined_error(model, int(rank.max()), real_excitation)
        H = fit.transfer_functions(_unfold(Y, model).direct)
        arrays |= _transfer_estimates(H, fit, arrays, model)
        gains = fit.gains()
        if model.disturbance:
            response, leverage = fit.mean_response(H, _unfold(mean[:n], model))
    if model.disturbance:
        arrays |= _disturbance_estimates(summary, _unfold(mean[n:], model).direct[0], response, leverage, arrays)
    absorb_rounding(arrays, 1e-9)  # one rounding error, times the condition number that rank_tol allows by default
    return Result.from_flat(arrays, dof=dof, model=model, window=layout.window.copy(), L=L, real=layout.real, **gains)


def _rank_threshold(summary: Summary, V_breve: np.ndarray) -> float:
    """The largest squared length of a sample vector that counts as zero."""
    model = summary.layout.model
    threshold = max(model.rank_tol, checks.SAMPLE_ROUNDING**2) * squared_length(V_breve).max()
    if not model.disturbance:
        return threshold
    constant = summary.pivot[: model.M]
    rounding = abs(checks.SAMPLE_ROUNDING * constant.mean()) ** 2 + checks.WAVEFORM_ROUNDING**2 * constant.var()
    return max(threshold, (summary.records - 1) * model.M * rounding)


@equation("3.25", "3.28")
def _project(V_breve: np.ndarray, Y: np.ndarray, threshold: float) -> np.ndarray:
    """Turn Y into Y·V⊥ in place, and return K(μ) for each group."""
    _, components = principal_components(V_breve)
    power = squared_length(components)
    for component, weight in zip(components, reciprocal(power, power > threshold), strict=True):
        Y -= (inner(Y, component) * weight)[:, None] * component
    return (power > threshold).sum(axis=0)


@equation("3.33")
def _unfold(vectors: np.ndarray, model: Model) -> Sides:
    """Spread one signal's groups over all M bins. Group P − g is group g conjugated, its variables in reverse order."""
    P, rows = model.M // model.K_S, vectors.shape[1]
    upper = vectors[::-1, :, P - vectors.shape[-1] : 0 : -1].conj()
    every_group = np.concatenate([vectors, upper], axis=-1).reshape(2, model.K_S, rows, P)
    return Sides(*every_group.transpose(0, 2, 1, 3).reshape(2, rows, model.M))


class Fit:
    """The regression on Ṽ(μ). By (8.5) it is solved for μ < M/K_H only; the other bins permute its elements.

    `weights` is Ĉ⁻¹·Ṽ·1⊥/(L − 1) of (3.41) as (elements, rows, M/K_H), and `mirrored_weights` is the conjugate of the
    same at −μ, in the basis of μ.
    """

    def __init__(self, V: Sides, threshold: float, model: Model) -> None:
        self.model, self.period = model, model.M // model.K_H
        self.weights, self.undetermined = _pseudo_inverse(self._regressors(V), threshold)
        if model.conjugate:  # (8.8): Ṽ(−μ)* has the rows of Ṽ(μ)
            self.mirrored_weights = np.roll(self.weights, model.K_H, axis=0)
        else:
            self.mirrored_weights = _pseudo_inverse(self._regressors(Sides(V.mirrored, V.direct)), threshold)[0]

    def _regressors(self, V: Sides) -> np.ndarray:
        sides = V[: 1 + self.model.conjugate]
        return np.concatenate([side.reshape(-1, self.model.K_H, self.period).transpose(1, 0, 2) for side in sides])

    def _order(self, bins: np.ndarray, direction: int = 1) -> np.ndarray:
        """(elements, bins): where each element of these bins (of their negatives, for direction −1) is kept."""
        K_H = self.model.K_H
        branch, line = np.divmod(np.arange(len(self.weights))[:, None], K_H)
        return branch * K_H + (bins // self.period + direction * line) % K_H

    def per_bin(self, values: np.ndarray) -> np.ndarray:
        """(M, elements) in each bin's own order, from (elements, M) or (elements, M/K_H) in the order of the fit."""
        bins = np.arange(self.model.M)
        return values[self._order(bins), bins % values.shape[1]].T

    def weights_at(self, bins: np.ndarray, mirrored: bool = False) -> np.ndarray:
        """(elements, rows, bins): the weights at these bins, or the conjugated ones at their negatives."""
        weights, order = (
            (self.mirrored_weights, self._order(bins, -1)) if mirrored else (self.weights, self._order(bins))
        )
        return weights[order, :, bins % self.period].transpose(0, 2, 1)

    @equation("3.8")
    def transfer_functions(self, Y: np.ndarray) -> np.ndarray:
        """Ĥ as (elements, M), in the order of the fit."""
        return np.hstack([inner(part, self.weights) for part in np.split(Y, self.model.K_H, axis=-1)])

    @equation("3.46", "3.50")
    def mean_response(self, H: np.ndarray, mean: Sides) -> tuple[np.ndarray, Sides]:
        """Ĥ·(the mean of Ṽ), and the leverage Ĉ_u(μ)/(L − 1) with which the error of Ĥ enters Û."""
        K_H = self.model.K_H
        direct, mirrored = self._regressors(mean), self._regressors(Sides(mean.mirrored, mean.direct))
        pairs = ((direct, self.weights), (mirrored, self.mirrored_weights))
        leverage = Sides(*(np.tile((V.conj() * weights).sum(axis=0), K_H) for V, weights in pairs))
        return (H * np.tile(direct[:, 0], K_H)).sum(axis=0), leverage

    def gains(self) -> dict[str, np.ndarray]:
        """The matrix products of (4.2), as `Result` describes them."""
        M, count = self.model.M, len(self.weights)
        gains = {}
        for name, mirrored in (("gain", False), ("pseudo_gain", True)):
            gains[name] = np.empty((self.period, self.model.K_Phi, count, count), complex)
            for line, shift in enumerate(range(0, M, M // self.model.K_Phi)):
                for row, vector in enumerate(self.weights_at(np.arange(self.period) + shift, mirrored)):
                    gains[name][:, line, row] = inner(vector, self.weights).T
        return gains


@equation("3.12", "3.13")
def _pseudo_inverse(V_tilde: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """(Ṽ·Ṽᴴ)⁺·Ṽ, and the elements whose variance the dropped directions would dominate even at the threshold."""
    U, components = principal_components(V_tilde)
    power = squared_length(components)
    inverse = reciprocal(power, power > threshold)
    terms = (u.conj()[:, None] * (x * scale) for u, x, scale in zip(U, components, inverse, strict=True))
    balance = np.where(power > threshold, -threshold * inverse, 1.0)
    return reduce(np.add, terms), (np.abs(U) ** 2 * balance[:, None]).sum(axis=0) > 0


def _improper_bins(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The bins μ of case (3.55.a), and the side line on which −μ lies."""
    bins = np.flatnonzero(model.is_self_mirrored(np.arange(model.M)))
    return bins, model.mirror_line(bins)


@equation("3.44")
def _transfer_estimates(H: np.ndarray, fit: Fit, noise: dict[str, np.ndarray], model: Model) -> dict[str, np.ndarray]:
    value, undetermined = fit.per_bin(H), fit.per_bin(fit.undetermined)
    var = model.M * fit.per_bin(squared_length(fit.weights)) * noise["Phi"][:, :1].real
    cov = np.zeros_like(value)
    bins, lines = _improper_bins(model)
    # The rows' basis is complex, so the conjugate of the weights at μ is fetched as the mirror image of −μ.
    square = inner(fit.weights_at(-bins % model.M, mirrored=True), fit.weights_at(bins))
    cov[bins] = model.M * (square * noise["Psi"][bins, lines]).T
    var[undetermined], cov[undetermined] = np.inf, 0
    branches = (("H", slice(model.K_H)), ("H_conj", slice(model.K_H, None)))[: 1 + model.conjugate]
    parts = (("", value), ("_var", var), ("_cov", cov))
    return {name + suffix: part[:, columns].copy() for name, columns in branches for suffix, part in parts}


@equation("3.5", "3.14", "3.48", "3.53")
def _disturbance_estimates(
    summary: Summary, Y_mean: np.ndarray, response: np.ndarray, leverage: Sides, noise: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    layout, model = summary.layout, summary.layout.model
    M, F = model.M, len(layout.window)
    shifts = range(0, M, M // model.K_Phi)
    covariance, pseudo_covariance = (
        M * noise[name] * np.stack([inner(np.roll(side, -s, axis=-1), leverage.direct) for s in shifts], axis=1)
        + M * noise[name] / summary.records
        for name, side in zip(("Phi", "Psi"), leverage, strict=True)
    )
    U_cov = np.zeros(M, complex)
    bins, lines = _improper_bins(model)
    U_cov[bins] = pseudo_covariance[bins, lines]

    u = (summary.pivot[-F:] - _periodic(scipy.fft.ifft(response), F)) + summary.drift[-F:]
    u_var, u_cov = (_periodic(scipy.fft.fft(C.sum(axis=0)) / M**2, F) for C in (covariance, pseudo_covariance))
    if layout.real:
        u.imag, u_cov = 0, u_var.real + 0j
    U_var = covariance[:, 0].real.copy()
    return {"U": Y_mean - response, "U_var": U_var, "U_cov": U_cov, "u": u, "u_var": u_var.real.copy(), "u_cov": u_cov}


def _periodic(period: np.ndarray, length: int) -> np.ndarray:
    return np.tile(period, -(-length // len(period)))[:length]
