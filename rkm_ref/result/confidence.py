"""From an estimate to its confidence region, as in steps 49–54 or from the finite-L laws of `regions_finite`."""

import math
import numbers
from typing import Any

import numpy as np
from scipy.special import erfcinv

from rkm_ref.common.tags import equation
from rkm_ref.result.estimate import Estimate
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
    if small_sample:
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
