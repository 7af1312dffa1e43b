"""Work arrays are used again, and the host process sees no other trace of them."""

import platform
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from rkm_ref import Model, design_window, estimate
from rkm_ref.fast import workspace
from rkm_ref.fast.workspace import KEPT_BLOCKS, LARGEST_KEPT, work_arrays
from tests.fast.records import measurement

KIND = (100, 3), complex


def test_memory_is_used_again_but_never_lent_twice():
    with work_arrays(KIND, ((5,), float), KIND) as outer, work_arrays(KIND) as inner:
        arrays = outer + inner
        assert not any(np.shares_memory(a, b) for a in arrays for b in arrays if a is not b)
        assert all(array.ctypes.data % 64 == 0 for array in arrays)
    with work_arrays(KIND) as [again]:
        assert np.shares_memory(again, outer[0])


def test_memory_is_not_used_again_after_an_interrupt():
    with pytest.raises(KeyboardInterrupt), work_arrays(KIND) as [abandoned]:
        raise KeyboardInterrupt
    with work_arrays(KIND) as [other]:
        assert not np.shares_memory(other, abandoned)


@pytest.mark.parametrize(("size", "blocks"), [(LARGEST_KEPT - 64, KEPT_BLOCKS), (LARGEST_KEPT, 0)])
def test_at_most_32_megabytes_are_kept(size, blocks):
    workspace.release()
    tracemalloc.start()
    with ExitStack() as stack:
        for _ in range(3 * KEPT_BLOCKS):
            stack.enter_context(work_arrays(((size,), np.uint8)))
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert round(kept / size) == blocks and round(kept / 2**20) <= 32


@pytest.mark.parametrize("L", [20, 90])
def test_measurements_on_several_threads_do_not_disturb_each_other(L, backend):
    model, w = Model(256, conjugate=True), design_window(2, 256)
    data = [measurement(256, L, seed=seed) for seed in range(4)]
    alone = [estimate(v, y, model, w).flat() for v, y in data]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda records: estimate(*records, model, w).flat(), 2 * data))
    np.testing.assert_equal(together, 2 * alone)


def test_the_settings_of_numpy_are_left_as_they_were():
    before = np.geterr(), np.getbufsize()
    estimate(*measurement(4, 90), Model(4), design_window(2, 4))
    assert (np.geterr(), np.getbufsize()) == before


HOST = """
import numpy as np, psutil
import rkm_ref.fast
before = psutil.Process().memory_info().rss
arrays = [np.ones(2**20, np.uint8) for _ in range(60)]
del arrays[:-1]
print((psutil.Process().memory_info().rss - before) // 2**20)
"""


@pytest.mark.slow
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the allocator in question is glibc's")
def test_the_import_does_not_make_the_process_keep_freed_memory():
    """Once glibc has seen a larger block freed, it takes arrays of 1 MB from its heap, and would keep all 60."""
    assert int(subprocess.run([sys.executable, "-c", HOST], capture_output=True, check=True).stdout) < 10
