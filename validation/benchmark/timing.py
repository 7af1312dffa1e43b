"""The standard work, its floor, and timing as ratios within one run."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from unittest import mock

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

M, N, L = 1024, 4, 4096
BACKENDS = ("numpy", "numba") if find_spec("numba") else ("numpy",)


def records(L: int, M: int = M, real: bool = False, N: int = N) -> tuple[np.ndarray, np.ndarray]:
    """A Gaussian excitation and a response with noise 40 dB down."""
    rng = np.random.default_rng(0)
    dtype, width = (float, M) if real else (complex, 2 * M)
    v = rng.standard_normal((L, width))
    y = rng.standard_normal((L, N, width))
    y *= 0.01
    y += v[:, None]
    return v.view(dtype), y.reshape(L, -1).view(dtype)


def floor(y: np.ndarray, M: int, block: int) -> None:
    """Read y once and do two FFTs of length M per record, on data that is in the cache."""
    ones, scratch = np.ones(block), np.zeros((2 * block, M), y.dtype)
    for start in range(0, len(y), block):
        rows = y[start : start + block].view(float)
        ones[: len(rows)] @ rows  # the quickest way that NumPy has to read memory
        if y.dtype == complex:
            scipy.fft.fft(scratch, overwrite_x=True)
        else:
            scipy.fft.rfft(scratch)


def best_floor(y: np.ndarray, M: int = M) -> Callable[[], None]:
    """The floor at the block size that makes it lowest."""
    times = race({size: partial(floor, y, M, size) for size in (1, 4, 16, 32, 64) if size <= len(y)}, rounds=5)
    return partial(floor, y, M, min(times, key=lambda size: np.median(times[size])))


def race(entrants: dict, rounds: int) -> dict:
    """The times of each in every round, after one round to warm up.

    They take turns, so that two times of one round have met the same state of the machine and their ratio is fair.
    """
    times = {name: np.empty(rounds + 1) for name in entrants}
    for turn in range(rounds + 1):
        for name, run in entrants.items():
            start = time.perf_counter()
            run()
            times[name][turn] = time.perf_counter() - start
    return {name: seconds[1:] for name, seconds in times.items()}


@contextmanager
def backend(name: str) -> Iterator[None]:
    """Force one of the fast path's two kernels."""
    with mock.patch.dict(os.environ, RKM_BACKEND=name):
        yield


def report(what: str, values: ArrayLike, unit: str) -> None:
    """Print the median of a figure over the rounds, and its quartiles."""
    low, value, high = np.percentile(values, [25, 50, 75])
    spread = f"({low:.3g} to {high:.3g})" if np.size(values) > 1 else ""
    print(f"  {what:<58}{float(f'{value:.3g}'):>7g} {unit:<16}{spread}".rstrip(), flush=True)
