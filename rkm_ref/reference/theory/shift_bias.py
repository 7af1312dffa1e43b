"""Beyond the monograph: how much coloured noise passes for distortion between shifted windows."""

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Scalar, Vector


def _overlap(f: Vector, lag: int, M: int) -> Scalar:
    """d(lag) = Σ f(k)·f(k + lag)/M."""
    lag = abs(lag)
    return f[: max(len(f) - lag, 0)] @ f[lag:] / M


@equation("beyond:shift-bias")
def false_distortion(r: Vector, f: Vector, mu: int, roots: Vector, shifts: int, spacing: int = 1) -> Scalar:
    """The mean of the distortion's estimate for stationary noise alone; the noise's estimate is too low by as much.

    It is the covariance of Y_f(μ) under two different windows, over M, averaged over all such pairs. `r` holds the
    correlation E{n(k + κ)·n(k)*} for κ = 0, 1, …, and is 0 past its end. With (I-2.20), lag 0 adds nothing.
    """
    M = len(roots)
    total = 0
    for kappa in range(1 - len(r), len(r)):
        correlation = r[kappa] if kappa >= 0 else np.conj(r[-kappa])
        apart = [s for s in range(1 - shifts, shifts) if s]
        overlaps = sum((shifts - abs(s)) * _overlap(f, kappa + s * spacing * M, M) for s in apart)
        total += correlation * roots[-mu * kappa % M] * overlaps
    return total / (shifts * (shifts - 1))
