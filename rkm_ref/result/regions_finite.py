"""The laws of the estimates for Gaussian noise and finite L. docs/evidence/regions.md gives their coverage.

Given the excitation, the residuals of a bin are ν = L − 1 − K(μ) independent samples of the noise, independent of Ĥ and
Û. All lengths here are in units of the element's stated standard deviation, and `shape` is cov/var.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from rkm_ref.result.estimate import Estimate, Law

ROUNDING = 1e-6
TINY = 1e-300  # below this, a number has no direction


class Outline(NamedTuple):
    """An ellipse about value + offset, with half axes² of size ± |stretch|, turned by half the angle of stretch."""

    offset: np.ndarray
    size: np.ndarray
    stretch: np.ndarray


def finite_outline(
    estimate: Estimate, chosen: np.ndarray, value: np.ndarray, shape: np.ndarray, flat: np.ndarray, alpha: float
) -> Outline:
    """The regions of the `chosen` elements."""
    nu = np.broadcast_to(np.asarray(estimate.dof, float), chosen.shape)[chosen]
    if not np.all(nu > 1):
        raise ValueError(f"a small-sample region needs more than 1 degree of freedom, {estimate.name} has {nu.min():g}")
    if estimate.law in (Law.JACKKNIFE, Law.JACKKNIFE_LOG):
        return jackknife_outline(estimate, chosen, shape, flat, nu, alpha)
    if estimate.law is Law.QUADRATIC:
        return quadratic_outline(value, shape, flat, nu, alpha)
    if estimate.law is Law.QUADRATIC_SUM:
        nu = correlation_dof(value, shape, flat, pooled_dof(nu, estimate.shares, chosen))
        return quadratic_outline(value, shape, flat, nu, alpha)
    rho = abs(shape)  # failing better knowledge, the excitation adds nothing round: Hotelling's case, the widest
    if estimate.law is Law.LINEAR_SUM:
        nu = pooled_dof(nu, estimate.shares, chosen)
    elif estimate.impropriety is not None:
        rho = np.broadcast_to(estimate.impropriety, chosen.shape)[chosen]
    scale = np.where(flat, student_quantile(nu, alpha) ** 2 / 2, linear_scale(abs(shape), rho, nu, alpha))
    return Outline(np.zeros_like(shape), scale, scale * shape)


def _distinct(values: Any) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` with the inverse. Equal values come in long runs, so only the first of each run is sorted."""
    row = np.ravel(values)
    starts = np.ones(row.shape, bool)
    starts[1:] = row[1:] != row[:-1]
    distinct, position = np.unique(row[starts], return_inverse=True)
    return distinct, position[starts.cumsum() - 1].reshape(np.shape(values))


def student_quantile(nu: np.ndarray, alpha: float) -> np.ndarray:
    distinct, position = _distinct(nu)
    return -special.stdtrit(distinct, alpha / 2)[position]


def pooled_dof(nu: np.ndarray, shares: np.ndarray | None, chosen: np.ndarray) -> np.ndarray:
    """Satterthwaite's degrees of freedom for a variance that sums over bins, allowing for the scatter of the shares."""
    if shares is None:
        return nu * len(chosen)
    shares = np.where((shares > 0) & (shares != np.inf), shares, 0)
    total = shares.sum(axis=0)
    concentration = np.sum((shares / np.where(total > 0, total, 1)).astype(float) ** 2, axis=0)
    return (nu + 1) / np.broadcast_to(np.where(total > 0, concentration, 1), chosen.shape)[chosen] - 1


def jackknife_outline(
    estimate: Estimate, chosen: np.ndarray, shape: np.ndarray, flat: np.ndarray, nu: np.ndarray, alpha: float
) -> Outline:
    """The ν + 1 pseudo-values count as Gaussian samples: Hotelling's T², or Student's t for a real element."""
    hotelling = nu * np.expm1(-2 * math.log(alpha) / (nu - 1)) / 2
    down = up = student_quantile(nu, alpha)
    if estimate.skewness is not None:
        skewness = np.broadcast_to(estimate.skewness, chosen.shape)[chosen]
        down, up = skewed_reach(down, -skewness), skewed_reach(up, skewness)
    log_scale = estimate.value.real if estimate.law is Law.JACKKNIFE_LOG else estimate.log_scale
    if log_scale is not None:
        scale = np.broadcast_to(log_scale, chosen.shape)[chosen] / np.sqrt(np.asarray(estimate.var)[chosen])
        down = down * special.exprel(-down / scale)
        up = up * special.exprel(np.minimum(up / scale, 150))  # the square of e^150 is still a float
    size = np.where(flat, (down + up) ** 2 / 8, hotelling)
    return Outline(np.where(flat, (up - down) / 2, 0j), size, size * shape)


def skewed_reach(t: np.ndarray, skewness: np.ndarray) -> np.ndarray:
    """How many stated errors the truth may lie above an estimate with this skewness, in place of Student's `t`.

    This is Cornish and Fisher's first term, but never less than t: the skewness is measured on the same few groups, and
    shortening the other side by it loses what the longer side has won.
    """
    return t + np.maximum(skewness, 0) * (2 * t**2 + 1) / 6


def correlation_dof(s: np.ndarray, shape: np.ndarray, flat: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """A correlation value is a sample covariance too: of `pooled` samples, or of as many as its precision implies."""
    along = np.maximum(1 + (shape * np.exp(-2j * np.angle(s))).real, ROUNDING) / 2
    nu = np.maximum(pooled, (1 + flat) * abs(s) ** 2 / along)
    return 2 ** (np.ceil(8 * np.log2(nu)) / 8)  # in steps of 9 %, so that few sets of constants are needed


def linear_scale(eccentricity: np.ndarray, rho: np.ndarray, nu: np.ndarray, alpha: float) -> np.ndarray:
    """What takes the place of −ln α for a complex estimate that is linear in the noise.

    eccentricity = |cov|/var is the measured impropriety ρ of the noise times that of the regression weights, r. The
    squared distance of the true value is χ²₂/W, where W comes from the errors in var and cov. W is given the gamma law
    with its mean and variance. That is exact for circular bins (F with 2 and 2ν), for real noise (F with 2 and ν) and
    for r = 1 (Hotelling's T²); in between it is a Behrens–Fisher problem, for which no exact region is known.
    """
    r = np.minimum(np.divide(eccentricity, rho, out=np.zeros_like(nu), where=rho > 0), 1)
    rho = np.sqrt(np.clip(((nu + 1) * rho**2 - 2) / (nu - np.minimum(rho**2, 1)), 0, 1 - 1e-12))  # without its bias
    # The share of the noise's stronger component in the variance along the long and along the short axis.
    long, short = (1 + r) * (1 + rho) / (2 + 2 * r * rho), (1 - r) * (1 + rho) / (2 - 2 * r * rho)
    mean = (long + short) / 2
    size_error = 2 * (mean**2 + (1 - mean) ** 2) / nu
    shape_error = ((long - short) ** 2 + r**2 * (1 - rho**2) / (1 - (r * rho) ** 2)) / (2 * nu)
    theta = size_error + shape_error
    return np.expm1(-math.log(alpha) * theta / (1 - shape_error)) / theta


def quadratic_outline(s: np.ndarray, shape: np.ndarray, flat: np.ndarray, nu: np.ndarray, alpha: float) -> Outline:
    """The regions of Φ̂ and Ψ̂. By (3.58) and (3.61), a real element with var ≤ 2·s²/(ν + 2) is a power."""
    is_power = flat & (2 * abs(s) ** 2 >= (nu + 2) * (1 - ROUNDING))
    others = ~is_power
    outline = Outline(np.zeros_like(s), np.zeros_like(nu), np.zeros_like(s))
    powers = power_outline(s[is_power], nu[is_power], alpha)
    covariances = covariance_outline(s[others], shape[others], flat[others], nu[others], alpha)
    for part, of_powers, of_others in zip(outline, powers, covariances, strict=True):
        part[is_power], part[others] = of_powers, of_others
    return outline


def chi_square_limits(n: Any, tail: float) -> tuple[Any, Any]:
    """The limits of true/estimate for an estimate that is true·χ²ₙ/n, with this probability past each."""
    distinct, position = _distinct(n)
    low, high = special.gammainccinv(distinct / 2, tail), special.gammaincinv(distinct / 2, tail)
    return n / (2 * low[position]), n / (2 * high[position])


def power_outline(s: np.ndarray, nu: np.ndarray, alpha: float) -> Outline:
    """The χ² interval of Φ̂(μ, μ): exact with 2ν degrees of freedom at a circular bin, and with ν for real noise.

    Improper noise lies between, at 2ν/(1 + ρ²). The lower limit takes ρ² without its bias, which is Satterthwaite's
    rule. The upper limit takes it as measured, because a Φ̂ that came out too small also shows too little impropriety.
    """
    square = abs(s) ** 2
    circular = abs(square - nu - 1) <= ROUNDING * square
    measured = np.clip((nu - 1) * (nu + 2) / (nu * square) - (nu - 2) / nu, 0, 1)
    unbiased = np.clip(((nu + 1) * measured - 2) / (nu - measured), 0, 1)
    n_low, n_high = (2 * nu / (1 + np.where(circular, 0, rho2.round(9))) for rho2 in (unbiased, measured))
    low, high = chi_square_limits(n_low, alpha / 2)[0], chi_square_limits(n_high, alpha / 2)[1]
    stretch = (s * (high - low)) ** 2 / 8
    return Outline(s * ((low + high) / 2 - 1), abs(stretch), stretch)


def covariance_outline(s: np.ndarray, shape: np.ndarray, flat: np.ndarray, nu: np.ndarray, alpha: float) -> Outline:
    """The region of the sample covariance s of two different noise spectra.

    With P the product of their powers and γ = |s|/√P, |s| is the difference of two χ² variables, √P·(1 ± γ)/2, with n
    degrees of freedom each. P and n follow from the stated moments, by (3.58) and (3.61), where the two spectra are
    circular (n = 2ν), real, or each other's conjugates (n = ν).
    """
    magnitude = abs(s)
    direction, axis = np.divide(s, magnitude, out=np.ones_like(s), where=magnitude > TINY), np.sqrt(shape[flat])
    direction[flat] = np.where((s[flat] / axis).real < 0, -axis, axis)
    turned, square = shape * direction.conj() ** 2, magnitude**2
    circular = abs(turned * (nu + 1) - square) <= ROUNDING * square
    paired = flat | (abs(turned * (nu + 2) - 2 * square) <= ROUNDING * square)
    # What remains are side lines at self-mirrored bins, whose law depends on a whole 4×4 covariance. They are drawn
    # towards the circular case and widened a little, by amounts that were chosen in simulations and vanish as 1/ν.
    general = ~circular & ~paired
    turned = np.where(general, turned + 2 / nu * (np.minimum(square / (nu + 1), 0.999) - turned), turned)
    n = np.where(paired, nu, 2 * nu - general)
    factor, margin = (nu - 1) * (n + 2) / nu, np.sqrt(1 + general / (2 * nu))
    along, across = (1 + turned.real) / 2, np.where(flat, 0, (1 - turned.real) / 2)
    power = margin * np.sqrt(np.maximum(factor * along - square * (nu - 2) / nu, square))
    gamma = magnitude / power

    kinds, position = _distinct(n + 1j * np.where(flat, -nu, nu))
    table = np.array([covariance_limits(k.real, abs(k.imag), k.imag < 0, alpha) for k in kinds]).reshape(-1, 5)
    down, up, cross, width_at_0, width_at_1 = table[position].T
    a, b = (1 + gamma) / 2, (1 - gamma) / 2
    below = np.sqrt(np.maximum((a * down) ** 2 + (b * up) ** 2 + cross * a * b, 0))
    above = np.sqrt(np.maximum((a * up) ** 2 + (b * down) ** 2 + cross * a * b, 0))
    length = power * (above + below) / 2
    width = margin * np.sqrt(factor * across) * (width_at_0 + (width_at_1 - width_at_0) * gamma**2)

    # Where the error's own axes are askew to s, the region is sheared with them.
    slope = np.where(flat, 0, turned.imag / (2 * along))
    lean = 1 + 1j * slope
    upright = width**2 * (1 - np.divide(slope**2 * along, across, out=np.zeros_like(nu), where=across > 0))
    size, stretch = (abs(length * lean) ** 2 + upright) / 2, ((length * lean) ** 2 - upright) / 2
    return Outline(direction * lean * power * (above - below) / 2, size, stretch * direction**2)


@lru_cache(maxsize=1024)
def covariance_limits(n: float, nu: float, flat: bool, alpha: float) -> tuple[float, ...]:
    """The constants of `covariance_outline`, chosen so that its coverage is exact at the true coherences 0 and 1.

    The ends are the modified large-sample limits for a difference of variances: χ² limits added in squares, with a
    cross term that puts 0 on the boundary just when the exact test of γ = 0 is at its limit.
    """
    tail = alpha / 2 if flat else special.erfc(math.sqrt(-math.log(alpha))) / 2
    low, high = chi_square_limits(n, tail)
    down, up = 1 - low, high - 1
    spare = n * (nu - 1) / nu  # the real degrees of freedom that are left after one spectrum is fitted to the other
    incoherence = special.betaincinv(spare / 2, n / nu / 2 if flat else 1, alpha)  # 1 − γ² at the limit of the test
    ratio = incoherence / (1 + math.sqrt(1 - incoherence)) ** 2  # b/a there
    cross = ((1 - ratio) ** 2 - down**2 - (ratio * up) ** 2) / ratio
    width_at_0 = math.sqrt(max(down**2 + up**2 + cross, 0)) / 2
    return down, up, cross, width_at_0, 0.0 if flat else coherent_width(n, spare, down, up, alpha)


def coherent_width(n: float, spare: float, down: float, up: float, alpha: float) -> float:
    """The short half axis over √(P − |s|²) that gives exact coverage as the true coherence tends to 1.

    There the true value is x·|s| along s, with x = n/χ²ₙ, and x·√(P − |s|²)·t/√spare across, with Student's t.
    """
    from scipy.optimize import brentq

    edges = special.chdtr(n, n / (1 + up)), special.chdtr(n, n / (1 - down))
    angle = (np.arange(256) + 0.5) * np.pi / 256  # nodes crowd towards the ends, where the ellipse closes
    probability = edges[0] + (edges[1] - edges[0]) * np.sin(angle / 2) ** 2
    weight = np.sin(angle) * (edges[1] - edges[0]) / np.sin(angle).sum()
    x = n / (2 * special.gammaincinv(n / 2, probability))
    room = 2 * np.sqrt(np.maximum((x - 1 + down) * (1 + up - x), 0)) / (up + down) / x
    outside = edges[0] + special.chdtrc(n, n / (1 - down))

    def excess(log_width: float) -> float:
        return outside + 2 * weight @ special.stdtr(spare, -math.exp(log_width) * room) - alpha

    return math.exp(brentq(excess, -60, 120)) / math.sqrt(spare)
