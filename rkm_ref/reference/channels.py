"""Beyond the monograph: the noise of several outputs, the coherence, and noise apart from distortion.

Several inputs need nothing new, since chapter 3 holds for any number of rows of Ṽ. Neither do the variances of the
cross spectra: (3.58) and (3.61) are about two noise spectra, and these may belong to different outputs.
"""

from dataclasses import dataclass

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector
from rkm_ref.reference.regression import covariance


@dataclass(frozen=True)
class Line:
    """A bin of one output. It takes the place of a bin in (3.58) and (3.61)."""

    output: int
    bin: int

    def __neg__(self) -> "Line":
        return Line(self.output, -self.bin)


def output_power(copies: Matrix, one_perp: Matrix) -> Scalar:
    """The mean power of Y_f. The rows of `copies` are Y_f under each shifted window, or under the only one."""
    return sum(covariance(Y, Y, one_perp) for Y in copies) / len(copies)


@equation("beyond:coherence")
def coherence(H: Vector, V_tilde: Matrix, power: Scalar, one_perp: Matrix) -> Scalar:
    """The power of Ĥ·Ṽ over the `output_power`, or 0 if there is none."""
    return power if power == 0 else covariance(H @ V_tilde, H @ V_tilde, one_perp) / power


@equation("beyond:shifts")
def shifted_windows(f: Vector, step: int, shifts: int) -> Matrix:
    """Row s is f(k − s·step) over the record, for a step of whole periods. Ĥ and Û are those of the rows' mean."""
    windows = np.zeros((shifts, len(f) + (shifts - 1) * step), f.dtype)
    for s in range(shifts):
        windows[s, s * step : s * step + len(f)] = f
    return windows


@equation("beyond:noise")
def noise_between_shifts(copies_1: Matrix, copies_2: Matrix, one_perp: Matrix, M: int) -> Scalar:
    """The noise's part of Φ̂, from Y_f under each shifted window at μ₁ and at μ₂; of Ψ̂, with conjugates at −μ₂.

    What repeats in a record is the same under every window, and drops out with their mean. The disturbance is the same
    in every record, and 1⊥ removes it.
    """
    shifts = len(copies_1)
    mean_1, mean_2 = sum(copies_1) / shifts, sum(copies_2) / shifts
    scatter = sum(covariance(copies_1[s] - mean_1, copies_2[s] - mean_2, one_perp) for s in range(shifts))
    return scatter / (M * (shifts - 1))


@equation("beyond:distortion")
def split(residual: Scalar, noise: Scalar, shifts: int) -> tuple[Scalar, Scalar]:
    """The total and the distortion. The mean of the shifted windows keeps all distortion and 1/shifts of the noise."""
    distortion = residual - noise / shifts
    return distortion + noise, distortion


@equation("beyond:distortion")
def split_variances(residual: Scalar, noise: Scalar, shifts: int) -> tuple[Scalar, Scalar]:
    """Their variances, or pseudo-variances, from those of the two estimates, which are independent."""
    return residual + noise * (shifts - 1) ** 2 / shifts**2, residual + noise / shifts**2


@equation("beyond:shifts")
def unaveraged_noise(noise: Scalar, M: int, L: int, shifts: int) -> Scalar:
    """What (3.53) must add to the covariance (3.48) of Û: û(k) holds the noise of y(k), which no shift averages."""
    return M * noise * (shifts - 1) / (shifts * L)
