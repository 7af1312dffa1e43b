"""The inner loop over records, in NumPy and compiled with numba, and the choice between the two."""

import os
from functools import cache

from rkm_ref.common.extras import require
from rkm_ref.fast.kernels.plain import Kernel, NumpyKernel, WideKernel
from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.linalg import WIDE

# Below this many samples of y in all, loading numba takes far longer than the work.
_WORTH_COMPILING = 2**22


def choose_kernel(layout: BinLayout, records: int) -> type[Kernel]:
    """The kernel for a measurement of this size. The environment variable RKM_BACKEND overrides the choice."""
    backend, large = requested_backend(), records * sum(layout.lengths[layout.inputs :]) >= _WORTH_COMPILING
    if layout.variables >= WIDE and backend != "numba":
        return WideKernel
    if backend == "numpy" or (backend == "auto" and not (large and _can_compile())):
        return NumpyKernel
    if not layout.real and layout.regressors == layout.responses == 2:
        from rkm_ref.fast.kernels.compiled_pairs import PairKernel

        return PairKernel
    from rkm_ref.fast.kernels.compiled import CompiledKernel

    return CompiledKernel


def requested_backend() -> str:
    """The value of RKM_BACKEND, checked."""
    backend = os.environ.get("RKM_BACKEND") or "auto"
    if backend not in ("auto", "numpy", "numba"):
        raise ValueError(f"the environment variable RKM_BACKEND must be auto, numpy or numba, got {backend!r}")
    if backend == "numba":
        require("numba", "fast", "RKM_BACKEND=numba")
    return backend


@cache
def _can_compile() -> bool:
    try:
        import rkm_ref.fast.kernels.compiled_pairs  # noqa: F401
    except (ImportError, RuntimeError):  # numba raises the second if it has nowhere to cache its code
        return False
    return True
