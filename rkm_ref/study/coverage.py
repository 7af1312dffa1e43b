"""Whether confidence regions hold the true values, without working out their axes."""

import numpy as np

from rkm_ref.result import Estimate, Law
from rkm_ref.result.confidence import INCONSISTENT, error_probability, gaussian_outline
from rkm_ref.result.regions import FLAT
from rkm_ref.result.regions_finite import Outline, finite_outline

LINEAR = (Law.LINEAR, Law.LINEAR_SUM)
QUADRATIC = (Law.QUADRATIC, Law.QUADRATIC_SUM)


def covers(estimate: Estimate, true: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """`estimate.region(level, small_sample).contains(true)` for False and for True, several times as fast."""
    alpha, spread = error_probability(level), (estimate.var > 0) & (estimate.var < np.inf)
    weight = 1 / np.where(spread, estimate.var, 1)
    shape = estimate.cov * weight
    eccentricity = abs(shape)
    if estimate.law not in LINEAR + QUADRATIC or eccentricity.max() > 1 + INCONSISTENT:
        return estimate.region(level).contains(true), estimate.region(level, small_sample=True).contains(true)
    flat = eccentricity >= 1 - FLAT
    np.divide(shape, eccentricity, out=shape, where=flat)
    scale = np.sqrt(weight)
    error = (true - estimate.value) * scale  # all lengths are in standard deviations
    plain = _inside(gaussian_outline(shape, flat, alpha), error, flat)
    if not spread.all():
        plain = np.where(spread, plain, (estimate.var != 0) | (error == 0))

    # For a linear estimate, the small-sample region holds the other one.
    chosen = spread & ~plain if estimate.law in LINEAR else spread
    outline = finite_outline(
        estimate, chosen, estimate.value[chosen] * scale[chosen], shape[chosen], flat[chosen], alpha
    )
    small_sample = plain.copy()
    small_sample[chosen] = _inside(outline, error[chosen] - outline.offset, flat[chosen])
    return plain, small_sample


def _inside(outline: Outline, z: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """Whether z, seen from the centre, lies in an ellipse, or on an interval where the element is flat."""
    size, stretch = outline.size, abs(outline.stretch)
    square, aligned = z.real**2 + z.imag**2, (z * z * outline.stretch.conj()).real
    inside = size * square - aligned <= (size - stretch) * (size + stretch)
    if not flat.any():
        return inside
    # An interval may be missed sideways by rounding, as in `Region.contains`.
    length = size + stretch
    on_interval = (square <= length) & (stretch * square - aligned <= 2 * FLAT * length * stretch)
    return np.where(flat, on_interval, inside)
