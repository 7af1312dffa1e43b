"""Beyond the monograph: the noise of several outputs, the coherence, and noise apart from distortion.

Several inputs need nothing new, since chapter 3 holds for any number of rows of Ṽ. Neither do the variances of the
cross spectra: (3.58) and (3.61) are about two noise spectra, and these may belong to different outputs.
"""

from dataclasses import dataclass

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, herm
from rkm_ref.reference.regression import covariance


@dataclass(frozen=True)
class Line:
    """A bin of one output. It takes the place of a bin in (3.58) and (3.61)."""

    output: int
    bin: int

    def __neg__(self) -> "Line":
        return Line(self.output, -self.bin)


@equation("beyond:coherence")
def coherence(H: Vector, V_tilde: Matrix, copies: Matrix, one_perp: Matrix) -> Scalar:
    """The power of Ĥ·Ṽ over that of Y_f. The rows of `copies` are Y_f under each shifted window, or the only one."""
    power = np.trace(covariance(copies, copies, one_perp)) / len(copies)
    return 0 * power if power == 0 else covariance(H @ V_tilde, H @ V_tilde, one_perp) / power


@equation("beyond:shifts")
def shifted_windows(f: Vector, M: int, shifts: int) -> Matrix:
    """Row s is f(k − s·M) over the whole record. Ĥ and Û are those of the rows' mean."""
    windows = np.zeros((shifts, len(f) + (shifts - 1) * M), f.dtype)
    for s in range(shifts):
        windows[s, s * M : s * M + len(f)] = f
    return windows


@equation("beyond:noise")
def noise_between_shifts(copies_1: Matrix, copies_2: Matrix, one_perp: Matrix, M: int) -> Scalar:
    """The noise's part of Φ̂, from Y_f under each shifted window at μ₁ and at μ₂; of Ψ̂, with conjugates at −μ₂.

    What repeats in a record is the same under every window, and drops out with their mean. The disturbance is the same
    in every record, and 1⊥ removes it.
    """
    shifts = len(copies_1)
    differences_1, differences_2 = (copies - copies.sum(axis=0) / shifts for copies in (copies_1, copies_2))
    return np.trace(differences_1 @ one_perp @ herm(differences_2)) / (M * (shifts - 1) * np.trace(one_perp))


@equation("beyond:distortion")
def split(residual: Scalar, noise: Scalar, shifts: int) -> tuple[Scalar, Scalar]:
    """The total and the distortion. The mean of the shifted windows keeps all distortion and 1/shifts of the noise."""
    distortion = residual - noise / shifts
    return distortion + noise, distortion


@equation("beyond:distortion")
def split_variances(residual: Scalar, noise: Scalar, shifts: int) -> tuple[Scalar, Scalar]:
    """Their variances, or pseudo-variances, from those of the two estimates, which are independent."""
    return residual + noise * (shifts - 1) ** 2 / shifts**2, residual + noise / shifts**2
