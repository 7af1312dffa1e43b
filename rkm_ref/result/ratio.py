"""The ratio of two outputs' responses to one input, and Fieller's region for it.

For the true ratio G, the difference Ĥ_a − G·Ĥ_b is the fit of the noise N_a − G·N_b alone. Its variance is estimated by
that noise's own residuals, so the two have the F law of any Ĥ, whatever G is. The region is the set of all G that pass
this test. Its condition is quadratic in G, so it is a disc, or the plane outside one.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from rkm_ref.common.bins import side_lines
from rkm_ref.common.tags import equation
from rkm_ref.result.channels import channel_number
from rkm_ref.result.density import row_bins
from rkm_ref.result.estimate import Estimate, Law, Ratio
from rkm_ref.result.jackknife import deviations
from rkm_ref.result.regions import Region
from rkm_ref.result.regions_finite import student_quantile
from rkm_ref.result.result import Result
from rkm_ref.result.robust import replicates_of

_EPS = float(np.finfo(float).eps)
_FALSE_REFUSAL = 1e-6  # the probability of refusing a ratio that is right
_ROUNDING = 1e-9  # ratios that agree to this share are equal, however small the noise


def plant_response(result: Result, a: int, b: int) -> Ratio:
    """`Result.ratio`: the ratio, unless it shows that it is not the response of what lies between the two outputs.

    A plant that is time-invariant and has no H* multiplies all of a bin by one factor, so the side lines and H* give
    the same ratio as the main line. If they do not, the main line is a mixture of the plant's terms.
    """
    found = ratio(result, a, b)
    branches = [found] + ([] if result.H_conj is None else [ratio(result, a, b, conjugate=True)])
    if result.model.K_H > 1 or result.H_conj is not None:
        # The first chance finds a small difference in many bins, and the second a large one in a single bin.
        for chance in (0.01, _FALSE_REFUSAL / (10 * found.value.size)):
            regions = [branch.region(1 - chance) for branch in branches]
            centre = np.hstack([region.centre for region in regions])
            radius = np.hstack([abs(region.A1) for region in regions]) + _ROUNDING * abs(centre)
            apart, compared = abs(centre - centre[:, :1]) > radius + radius[:, :1], np.isfinite(radius + radius[:, :1])
            if apart.any() and special.bdtrc(apart.sum() - 1, compared[:, 1:].sum(), 2 * chance) < _FALSE_REFUSAL:
                raise ValueError(
                    f"the ratio of the outputs {a} and {b} has no meaning here: the plant between them has an H* or "
                    "varies in time, and so does the way from the reference to its input, so that the ratio mixes "
                    "their terms. Fit the plant with its measured input as the excitation."
                )
    return found


@equation("beyond:ratio")
def ratio(result: Result, a: int, b: int, conjugate: bool = False) -> Ratio:
    """Each element of one output's H, or H*, over that of another."""
    model, H = result.model, result.H_conj if conjugate else result.H
    if H is None or model.inputs != 1 or model.outputs < 2:
        raise ValueError(
            "a ratio needs one input, the reference, and at least two outputs; this result has "
            f"{0 if H is None else model.inputs} and {model.outputs}"
        )
    a, b = channel_number("output", a, model.outputs), channel_number("output", b, model.outputs)
    if a == b:
        raise ValueError(f"a ratio needs two different outputs, got {a} twice")
    A, B = H.value[:, a, 0], H.value[:, b, 0]
    known = (H.var[:, b, 0] != np.inf) & (B != 0)
    with result.precision():  # also where B is undetermined, so that a jackknife sees that the value rests on it
        value = np.where(B != 0, A / np.where(B != 0, B, 1), 0 * A)
    G, B = value.astype(complex), np.where(known, B, 1).astype(complex)
    if result.robust:
        replicates, sizes = replicates_of(result)
        changes = replicates["H_conj" if conjugate else "H"][:, :, [a, b], 0] - H.value[:, [a, b], 0]
        of_A, of_B = np.moveaxis(deviations(changes, sizes), 2, 0) / B
        error = of_A - G * of_B
        products = abs(error) ** 2, error**2, error * of_B.conj(), abs(of_B) ** 2
        var, cov, coupling, uncertainty = (product.mean(axis=0) for product in products)
        dof = np.full((len(G), 1), len(sizes) - 1)
    else:
        var, cov, coupling, uncertainty = _gaussian_terms(result, H, [a, b], G, B, known)
        dof = result.dof[:, None]
    mu = row_bins(result)[:, None]
    if result.real:  # the elements that are real numbers
        own_mirror = (2 * (mu + np.arange(0, model.M, model.M // model.K_H)) % model.M == 0) & (2 * mu % model.M == 0)
        cov = np.where(own_mirror, var, cov)
    return Ratio(
        value,
        np.where(known, var, np.inf),
        np.where(known, cov, 0),
        "ratio",
        dof,
        law=Law.RATIO,
        uncertainty=uncertainty,
        coupling=coupling,
        circular=~model.is_self_mirrored(mu),
    )


def _gaussian_terms(
    result: Result, H: Estimate, outputs: list[int], G: np.ndarray, B: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The outputs share their regressors, so the covariance of two H is that of their noises times a common weight."""
    (a, b), mu, residual = outputs, row_bins(result), result.residual()
    Phi = residual.Phi.value[..., :1].astype(complex)
    Psi = residual.Psi.value[np.arange(len(mu)), :, :, result.model.mirror_line(mu)][..., None].astype(complex)
    weight, pseudo_weight = (
        _common_weight(np.where(known[:, None], moment[:, outputs, 0], 0), noise[:, outputs, outputs])
        for moment, noise in ((H.var, Phi), (H.cov, Psi))
    )
    weight = weight.real / abs(B) ** 2
    var, coupling, uncertainty = error_terms(G, weight, Phi[:, a, a], Phi[:, a, b], Phi[:, b, b])
    # Noise that passes through the plant is in both outputs, and cancels here; what is left is at least rounding.
    var = np.maximum(var.real, 8 * _EPS * weight * (Phi[:, a, a] + abs(G) ** 2 * Phi[:, b, b]).real)
    cov = pseudo_weight / B**2 * (Psi[:, a, a] - 2 * G * Psi[:, a, b] + G**2 * Psi[:, b, b])
    cov *= np.divide(var, abs(cov), out=np.ones_like(var), where=abs(cov) > var)
    return var, cov, coupling, uncertainty.real


def ratio_as_path(result: Result, a: int, b: int) -> Result:
    """A path whose H is the ratio G, and whose noise is (N_a − G·N_b)/Ĥ_b, which to first order causes the error of G.

    Only its impulse response has a meaning. The model has neither H* nor side lines of H.
    """
    G, path, residual = ratio(result, a, b), result[a, 0].residual(), result.residual()
    assert result.H is not None
    known = np.isfinite(G.region().A1)
    inverse = np.divide(1, result.H.value[:, b, 0], out=np.zeros_like(G.value), where=known)
    weights, lines = np.hstack([inverse, -G.value * inverse]), side_lines(result.model.M, result.model.K_Phi)

    def combined(spectrum: Estimate, others: np.ndarray) -> np.ndarray:
        return np.einsum("ma,mabi,mib->mi", weights, spectrum.value[:, [a, b]][:, :, [a, b]], others)

    return replace(
        path,
        H=replace(G, var=np.where(known, G.var, np.inf)),
        Phi_residual=replace(path.Phi, value=combined(residual.Phi, weights[lines].conj())),
        Psi_residual=replace(path.Psi, value=combined(residual.Psi, weights[-lines])),
    )


def error_terms(G: Any, weight: Any, Phi_aa: Any, Phi_ab: Any, Phi_bb: Any) -> tuple[Any, Any, Any]:
    """`Ratio.var`, `coupling` and `uncertainty` of G = Ĥ_a/Ĥ_b, where var Ĥ_b = weight·|Ĥ_b|²·Φ̂_bb."""
    shared = Phi_ab - G * Phi_bb
    return weight * (Phi_aa - G * Phi_ab.conjugate() - G.conjugate() * shared), weight * shared, weight * Phi_bb


@equation("beyond:ratio")
def boundary(var: Any, coupling: Any, uncertainty: Any, t: Any) -> tuple[Any, Any]:
    """The centre and the squared radius of the circle |δ|² = t·(var − 2·Re(δ*·coupling) + |δ|²·uncertainty)."""
    widened = t / (1 - t * uncertainty)
    centre = -widened * coupling
    return centre, centre * centre.conjugate() + widened * var


def _f_quantile(half_dof: np.ndarray, alpha: float) -> np.ndarray:
    """What the F law with 2 and 2·half_dof degrees of freedom exceeds with the probability α."""
    return half_dof * np.expm1(-math.log(alpha) / half_dof)


def _common_weight(moments: np.ndarray, noises: np.ndarray) -> np.ndarray:
    """w in moments = w·noises, from whichever of the two outputs on axis 1 has any noise."""
    larger = abs(noises).argmax(axis=1, keepdims=True)
    moment, noise = (np.take_along_axis(x.astype(complex), larger, axis=1)[:, 0] for x in (moments, noises))
    return np.divide(moment, noise, out=np.zeros_like(moment), where=noise != 0)


def fieller_region(estimate: Ratio, level: float) -> Region:
    """All G = value + δ with |δ|² ≤ t·(var − 2·Re(δ*·coupling) + |δ|²·uncertainty).

    t is exact for circular noise (F with 2 and 2ν degrees of freedom) and for real elements (Student's t²). A
    complex element with improper noise gets the larger of the two limits for real noise: t², and F with 2 and ν.
    """
    alpha, shape = 1 - level, estimate.value.shape
    nu = np.broadcast_to(estimate.dof, shape).astype(float)
    real_t = student_quantile(nu.ravel(), alpha).reshape(shape) ** 2
    known = estimate.var != np.inf
    var = np.where(known, estimate.var, 0)
    flat = ~estimate.circular & (estimate.cov == var)
    improper_t = np.maximum(real_t, _f_quantile(nu / 2, alpha))
    t = np.select([np.broadcast_to(estimate.circular, shape), flat], [_f_quantile(nu, alpha), real_t], improper_t)

    room = 1 - t * estimate.uncertainty
    bounded = known & (room > 0)
    coupling = np.where(flat, estimate.coupling.real, estimate.coupling)
    offset, square = boundary(var, coupling, estimate.uncertainty, np.where(known & (room != 0), t, 0))
    radius = np.sqrt(np.maximum(square.real, 0)) + 0j
    disc = Region(estimate.value, offset, radius, np.where(flat, 0, 1j * radius), level)
    hole = replace(disc, A1=np.where(bounded, 0, disc.A1), A2=np.where(bounded, 0, disc.A2))
    A1, A2 = (np.where(bounded, axis, np.inf) for axis in (disc.A1, disc.A2))
    return Region(estimate.value, np.where(bounded, offset, 0), A1, A2, level, hole)
