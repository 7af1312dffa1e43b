"""The inner loop over records, in NumPy, and the choice between it and its compiled twin."""

import os
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module

import numpy as np

from rkm_ref.extras import require
from rkm_ref.fast.layout import Layout

Kernel = Callable[[Layout, Sequence[np.ndarray], np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

# Below this many samples of y in all, loading numba takes far longer than the work.
_WORTH_COMPILING = 2**22


def residual_sums(
    layout: Layout, signals: Sequence[np.ndarray], pivot: np.ndarray, fit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sum of the waveforms less the pivot, and the inner products gram[a, b], b ≤ a, of their spectra.

    The response's spectra enter less fit·(the excitation's), so that their products are those of the noise.
    """
    block, n = min(layout.block, len(signals[0])), layout.regressors
    total = np.zeros_like(pivot)
    gram = np.zeros((layout.variables, layout.variables, layout.groups), complex)
    folded = np.empty((block, len(signals), layout.model.M), layout.dtype)
    response = np.empty((block, layout.lengths[-1]), layout.dtype)
    vectors = np.empty((block, layout.variables, layout.groups), complex)
    conjugate, product = np.empty((2, block, layout.groups), complex)
    pivots, totals = layout.split(pivot), layout.split(total)
    for start in range(0, len(signals[0]), block):
        size = min(block, len(signals[0]) - start)
        centred = [folded[:size, 0], response[:size]][-len(signals) :]
        for signal, own_pivot, own_total, out in zip(signals, pivots, totals, centred, strict=True):
            np.subtract(layout.samples(signal[start : start + size]), own_pivot, out=out)
            own_total += out.sum(axis=0)
        layout.fold(response[:size], out=folded[:size, -1])
        z = layout.gather(layout.transform(folded[:size]), out=vectors[:size])
        for a, b in np.ndindex(layout.width, n):
            z[:, n + a] -= np.multiply(z[:, b], fit[a, b], out=product[:size])
        for b in range(layout.variables):
            np.conjugate(z[:, b], out=conjugate[:size])
            for a in range(b, layout.variables):
                gram[a, b] += np.multiply(z[:, a], conjugate[:size], out=product[:size]).sum(axis=0)
    return total, gram


def choose_kernel(samples: int) -> Kernel:
    """The kernel for a measurement of this size. The environment variable RKM_BACKEND overrides the choice."""
    backend = requested_backend()
    if backend == "numba" or (backend == "auto" and samples >= _WORTH_COMPILING and _can_compile()):
        return import_module("rkm_ref.fast.compiled").residual_sums
    return residual_sums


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
        import_module("rkm_ref.fast.compiled")
    except (ImportError, RuntimeError):  # numba raises the second if it has nowhere to cache its code
        return False
    return True
