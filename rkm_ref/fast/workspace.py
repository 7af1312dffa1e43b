"""Work arrays that are used again from call to call.

The allocator hands a large array back to the system when it is freed, and faulting its pages in again costs a small
measurement a third of its time. So a few blocks of memory are kept here. Each is lent to one thread at a time.
"""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import DTypeLike

# At most 32 MB are kept. A block of 8 MB holds the arrays of one kernel, or of 32 real records with M = 16384.
KEPT_BLOCKS, LARGEST_KEPT = 4, 2**23
_CACHE_LINE = 64

# A deque pops and appends atomically, so there is no lock that a fork or an interrupt could leave closed.
_idle: deque[np.ndarray] = deque(maxlen=KEPT_BLOCKS)


@contextmanager
def work_arrays(*kinds: tuple[tuple[int, ...], DTypeLike]) -> Iterator[list[np.ndarray]]:
    """Arrays of these shapes and types, each starting on a cache line. No view of them may outlive the block."""
    sizes = [math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in kinds]
    needed = sum(sizes) + _CACHE_LINE * len(kinds)
    block = _idle_block(needed) if needed <= LARGEST_KEPT else _new_block(needed)
    arrays, start = [], 0
    for size, (shape, dtype) in zip(sizes, kinds, strict=True):
        arrays.append(np.ndarray(shape, dtype, block, start))
        start += size + -size % _CACHE_LINE
    yield arrays
    # After an exception the block is not taken back, since other threads may still be writing to it.
    if needed <= LARGEST_KEPT:
        _idle.append(block)


def release() -> None:
    """Let go of the blocks that are kept."""
    _idle.clear()


def _idle_block(size: int) -> np.ndarray:
    """The block that was used last, which is likeliest to be in the cache; or a larger one in its place."""
    try:
        block = _idle.pop()
    except IndexError:
        return _new_block(size)
    return block if len(block) >= size else _new_block(size)


def _new_block(size: int) -> np.ndarray:
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE :][:size]
