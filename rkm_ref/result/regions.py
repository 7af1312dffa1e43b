"""Confidence intervals and ellipses as shapes: what they hold, and how far they reach."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

# var and |cov| of a real-valued element differ by rounding, which a poorly conditioned excitation amplifies. A complex
# element comes this close in 4 of 100,000 measurements at the smallest L, and far more rarely at any other.
FLAT = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """For each element of an estimate, the ellipse centre + a·A1 + b·A2 with a² + b² ≤ 1.

    Attributes
    ----------
    value
        The estimate, in its own number type. The other arrays are float64.
    offset
        centre − value. It is 0 except in the small-sample regions of Φ and Ψ, whose laws are skewed.
    A1, A2
        The long and the short half axis, as complex numbers at right angles. An interval has A2 = 0.
        An element that the data cannot determine has A1 = A2 = inf.
    level
        1 − α.
    hole
        For a ratio whose denominator cannot be told from 0, the region is the whole plane but for this one, where that
        has any size. None for every other estimate.
    """

    value: np.ndarray
    offset: np.ndarray
    A1: np.ndarray
    A2: np.ndarray
    level: float
    hole: "Region | None" = None

    @property
    def centre(self) -> np.ndarray:
        """The middle of each region."""
        return self.value.astype(complex) + self.offset

    @property
    def is_interval(self) -> np.ndarray:
        """Which regions have no width, as those of real-valued elements."""
        return self.A2 == 0

    def contains(self, x: ArrayLike) -> np.ndarray:
        """Whether a value lies in each region.

        Parameters
        ----------
        x
            A number, or an array that broadcasts to the estimate's shape. (M,) also fits an estimate of (M, 1).

        Returns
        -------
        numpy.ndarray
            Booleans in the estimate's shape. NaN lies in no region.
        """
        x = self._aligned(np.asarray(x))
        unbounded, A1, A2 = self._bounded_axes()
        major, minor = abs(A1), abs(A2)
        # mpmath numbers are subtracted before they are rounded. NaN in x is in no region.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            z = (np.asarray(x - self.value).astype(complex) - self.offset) * np.exp(-1j * np.angle(A1))
            inside = np.hypot(z.real / major, z.imag / minor) <= 1
            rounding = math.sqrt(FLAT) * major + 8 * np.finfo(float).eps * abs(self.centre)
            on_interval = (abs(z.real) <= major) & (abs(z.imag) <= rounding)
        anywhere = x == x
        if self.hole is not None:
            anywhere = anywhere & ~(self.hole.contains(x) & (self.hole.A1 != 0))
        return np.select([unbounded, major == 0, minor == 0], [anywhere, z == 0, on_interval], inside)

    def bounds(self, part: Literal["real", "imag", "abs", "phase"] = "real") -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest real part, imaginary part, magnitude or phase within each region.

        Parameters
        ----------
        part
            The bounds on "abs" are exact for circles and real intervals, and enclose any other region. Those on
            "phase" are in radians and lie about np.angle(value), a full turn apart where the region holds 0.

        Returns
        -------
        low, high : numpy.ndarray
            Both in the estimate's shape.
        """
        if part not in ("real", "imag", "abs", "phase"):
            raise ValueError(f'part must be "real", "imag", "abs" or "phase", got {part!r}')
        unbounded, A1, A2 = self._bounded_axes()
        centre = self.centre
        if part in ("real", "imag"):
            reach = np.where(unbounded, np.inf, np.hypot(getattr(A1, part), getattr(A2, part)))
            return getattr(centre, part) - reach, getattr(centre, part) + reach
        turn, distance = np.exp(-1j * np.angle(centre)), abs(centre)
        A1, A2 = A1 * turn, A2 * turn
        radial, sideways = np.hypot(A1.real, A2.real), np.hypot(A1.imag, A2.imag)
        holds_zero = self.contains(0) | unbounded
        if part == "abs":
            high = np.minimum(distance + abs(A1), np.hypot(distance + radial, sideways))
            return np.where(holds_zero, 0, np.maximum(distance - radial, 0)), np.where(unbounded, np.inf, high)
        # The two tangents from 0, in units that keep the fourth powers in range.
        unit = np.where(holds_zero, 1, distance + abs(A1))
        A1, A2, distance, radial, sideways = (length / unit for length in (A1, A2, distance, radial, sideways))
        tilt = A1.real * A1.imag + A2.real * A2.imag
        root = np.sqrt(np.maximum(tilt**2 + sideways**2 * (distance**2 - radial**2), 0))
        phase = np.angle(self.value.astype(complex))
        middle = phase + np.angle(np.exp(-1j * phase) / turn)
        low, high = middle - np.arctan2(sideways**2, root - tilt), middle + np.arctan2(sideways**2, root + tilt)
        return np.where(holds_zero, phase - np.pi, low), np.where(holds_zero, phase + np.pi, high)

    def _bounded_axes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        unbounded = np.isinf(self.A1)
        return unbounded, np.where(unbounded, 0, self.A1), np.where(unbounded, 0, self.A2)

    def _aligned(self, x: np.ndarray) -> np.ndarray:
        """NumPy would cross (M,) with (M, 1) into M² comparisons, which is never meant."""
        own = self.value.shape
        if x.dtype.kind not in "biufcO":
            raise ValueError(f"x must hold numbers, got {x.dtype}")
        if x.ndim == 1 and own == (len(x), 1):
            return x[:, None]
        if any(size not in (1, mine) for size, mine in zip(reversed(x.shape), reversed(own), strict=False)):
            raise ValueError(f"x has shape {x.shape}, which does not broadcast to the estimate's shape {own}")
        return x

    def __repr__(self) -> str:
        return f"<Region at {100 * self.level:g} %, shape {self.value.shape}>"
