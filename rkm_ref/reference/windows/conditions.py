"""The two window conditions in their time-domain forms, at mpmath's current precision."""

from typing import Any

from mpmath import mp

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Scalar


@equation("I-2.27")
def amplitude_error(f: Any, M: int, lib: Any = mp) -> Scalar:
    """The largest error in Σ_κ f(k + κM) = 1."""
    return lib.norm([lib.fsum(f[k::M]) - 1 for k in range(M)], lib.inf)


@equation("I-2.20")
def power_error(f: Any, M: int, lib: Any = mp) -> Scalar:
    """The largest error in d(κM) = 1, 0, 0, …"""
    misses = [lib.fdot(f[lag:], f[: len(f) - lag]) / M - int(lag == 0) for lag in range(0, len(f), M)]
    return lib.norm(misses, lib.inf)
