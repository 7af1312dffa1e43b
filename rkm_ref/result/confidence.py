"""From an estimate to its confidence region, as in steps 49–54 or from the finite-L laws of `regions_finite`."""

import math
import numbers
from typing import Any

import numpy as np
from scipy.special import erfcinv

from rkm_ref.common.tags import equation
from rkm_ref.result.estimate import Estimate, Law, Ratio, WeightedSum
from rkm_ref.result.ratio import fieller_region
from rkm_ref.result.regions import FLAT, Region
from rkm_ref.result.regions_finite import Outline, finite_outline

# Past this excess of |cov| over var, the two describe no ellipse.
INCONSISTENT = 1e-6


@equation("step 48")
def error_probability(level: Any) -> float:
    """α for the confidence level 1 − α."""
    if not isinstance(level, numbers.Real) or not 0 < 1 - float(level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95 for 95 %, got {level!r}")
    return 1 - float(level)


@equation("step 49", "step 50", "step 51", "step 52", "step 53", "step 54", "I-3.72", "I-3.80")
def gaussian_outline(shape: np.ndarray, flat: np.ndarray, alpha: float) -> Outline:
    """Half axes² of −ln α·(var ± |cov|), or for a real-valued element the half width √(2·var)·erfc⁻¹(α)."""
    scale = np.where(flat, erfcinv(alpha) ** 2, -math.log(alpha))
    return Outline(np.zeros_like(shape), scale, scale * shape)


def confidence_region(estimate: Estimate, level: float = 0.95, small_sample: bool = False) -> Region:
    """The region that holds the true value of each element with probability `level`.

    Steps 49–54 take the estimated variances for the true ones and every estimate for Gaussian, which holds for large
    L. With `small_sample` the regions come from the laws that hold for Gaussian noise at the actual L.
    """
    alpha = error_probability(level)
    if isinstance(estimate, Ratio) and estimate.law is Law.RATIO:
        return fieller_region(estimate, float(level))
    if isinstance(estimate, WeightedSum) and estimate.law is Law.WEIGHTED_SUM and small_sample:
        return _weighted_sum_region(estimate, float(level))
    if estimate.law is Law.RATIO or (estimate.law is Law.WEIGHTED_SUM and small_sample):
        raise ValueError(f"{estimate.name} has the law {estimate.law.name}, but lacks the parts that it was made of")
    value, var, cov = (np.asarray(part) for part in (estimate.value, estimate.var, estimate.cov))
    if np.any(var != var):
        raise ValueError(f"the variance of {estimate.name} holds NaN, so it has no confidence region")
    # Everything is divided by the standard deviation in the estimate's own number type, and only then rounded.
    spread = (var > 0) & (var != np.inf)
    sigma = var[spread] ** 0.5
    shape = (cov[spread] / var[spread]).astype(complex)
    # Only a V̆ that breaks (3.33) can give |cov| > var, or var < 0. These get a circle, and the whole plane.
    inconsistent = abs(shape) > 1 + INCONSISTENT
    sigma = sigma * np.sqrt(np.where(inconsistent, 1 + abs(shape), 1))
    shape[inconsistent] = 0
    flat = abs(shape) >= 1 - FLAT
    shape[flat] /= abs(shape[flat])
    if small_sample or estimate.law in (Law.JACKKNIFE, Law.JACKKNIFE_LOG):
        outline = finite_outline(estimate, spread, (value[spread] / sigma).astype(complex), shape, flat, alpha)
    else:
        outline = gaussian_outline(shape, flat, alpha)

    sigma = sigma.astype(float)
    axis = sigma * np.exp(0.5j * np.angle(outline.stretch))
    offset = np.zeros(value.shape, complex)
    A1 = np.where(var == 0, 0, np.inf).astype(complex)
    A2 = A1.copy()
    offset[spread] = sigma * outline.offset
    A1[spread] = axis * np.sqrt(outline.size + abs(outline.stretch))
    A2[spread] = 1j * axis * np.sqrt(np.where(flat, 0, np.maximum(outline.size - abs(outline.stretch), 0)))
    return Region(value, offset, A1, A2, float(level))


def _weighted_sum_region(estimate: WeightedSum, level: float) -> Region:
    """Add the regions of the independent terms in squares: the modified large-sample method for variance components.

    For real elements the reaches down and up are added apart. For the others, each term's offset counts as much as
    the term does, which is the same to first order.
    """
    regions = [(weight, term.region(level, small_sample=True)) for weight, term in estimate.terms]
    offsets = np.array([weight * region.offset for weight, region in regions])
    axes = np.array([[weight * region.A1, weight * region.A2] for weight, region in regions])
    unit = abs(axes).max(axis=(0, 1))  # keeps the squares in range
    unit = np.where(unit > 0, unit, 1)
    offsets, axes = offsets / unit, axes / unit
    sizes, stretch = np.sum(abs(axes) ** 2, axis=1) / 2, np.sum(axes**2, axis=(0, 1)) / 2
    size = sizes.sum(axis=0)
    offset = np.sum(offsets * np.sqrt(sizes / np.where(size > 0, size, 1)), axis=0)
    direction = np.exp(0.5j * np.angle(stretch))
    long, short = np.sqrt(size + abs(stretch)), np.sqrt(np.maximum(size - abs(stretch), 0))

    flat = abs(stretch) >= size * (1 - FLAT)
    along, reach = (offsets / direction).real, abs(axes[:, 0])
    down, up = (np.sqrt(np.sum((reach + sign * along) ** 2, axis=0)) for sign in (-1, 1))
    offset = np.where(flat, direction * (up - down) / 2, offset)
    long, short = np.where(flat, (up + down) / 2, long), np.where(flat, 0, short)
    return Region(estimate.value, unit * offset, unit * direction * long, 1j * unit * direction * short, level)
