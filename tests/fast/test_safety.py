"""An accumulator loses nothing: not to an interrupt, to a mask, to tiny numbers or to a full memory."""

import copy
import sys
import tracemalloc
from collections import deque
from itertools import count

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, design_window, estimate, reference
from rkm_ref.common import memory
from rkm_ref.fast import workspace
from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.needs import bytes_needed
from tests.fast.records import assert_agree, channels, measurement

MODEL, W = Model(4), design_window(2, 4)
REAL, COMPLEX = measurement(4, 3, real=True, seed=1), measurement(4, 70, seed=2)


def filled(*parts, groups=None):
    accumulator = Accumulator(MODEL, W, groups=groups)
    for part in parts:
        accumulator.update(*part)
    return accumulator


def interrupted(call, line):
    """Run with a Ctrl-C before the given line that the accumulator executes. Return whether it came to that."""
    lines = count()

    def trace(frame, event, _):
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        # The other modules are handed values and return new ones; a line that calls them stands for all of theirs.
        return trace if frame.f_code.co_filename.endswith(("accumulator.py", "groups.py")) else None

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        with np.errstate():
            call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    return False


FEW = COMPLEX[0][:2], COMPLEX[1][:2]
CHANGES = {
    "first small update": ([], [FEW], "update"),
    "first batch": ([], [COMPLEX], "update"),
    "complex after queued real records": ([REAL], [FEW], "update"),
    "batch after queued records": ([FEW], [COMPLEX], "update"),
    "merge": ([REAL], [FEW], "merge"),
    "result": ([REAL, REAL, FEW], [], "result"),
}


@pytest.mark.parametrize("groups", [None, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("before", "added", "method"), CHANGES.values(), ids=CHANGES)
def test_an_interrupt_at_any_line_adds_all_records_or_none(before, added, method, groups):
    after = measurement(4, 6, real=True, seed=3)
    outcomes = [filled(*before, after).result(), filled(*before, *added, after).result()]
    for line in count():
        accumulator, other = filled(*before, groups=groups), filled(*added, groups=groups)
        arguments = {"update": added and added[0], "merge": [other], "result": []}[method]
        stopped = interrupted(lambda: getattr(accumulator, method)(*arguments), line)  # noqa: B023
        accumulator.update(*after)
        result = accumulator.result()
        assert_agree(result, outcomes[result.L != outcomes[0].L], 1e-11)
        assert sum(len(y) for _, y in added) == other.L
        if not stopped:
            break
    assert line > 10 and result.L == outcomes[1].L


@pytest.mark.parametrize("wrap", [list, tuple, deque, lambda rows: [list(row) for row in rows]])
def test_masked_rows_are_refused_however_they_come(wrap):
    v, y = measurement(4, 6, real=True)
    with pytest.raises(ValueError, match="y has masked samples"):
        estimate(v, wrap(np.ma.masked_greater(y, 1)), MODEL, W)
    assert estimate(v, wrap(np.ma.masked_greater(y, 1e9)), MODEL, W).L == 6


def test_an_accumulator_does_not_merge_with_itself():
    accumulator = filled(COMPLEX)
    with pytest.raises(ValueError, match="count twice"):
        accumulator.merge(accumulator)
    assert accumulator.L == copy.copy(accumulator).L == 70


@pytest.mark.parametrize(("v_scale", "y_scale"), [(1e-78, 1e-78), (1, 1e-100), (1e59, 1e-110), (1e-120, 1e-120)])
def test_tiny_signals_have_finite_regions_that_hold_the_true_values(v_scale, y_scale):
    v, y = measurement(4, 12)
    plain = estimate(v, y, MODEL, W)
    with pytest.warns(UserWarning, match="cannot hold some variances"):
        tiny = estimate(v * v_scale, y * y_scale, MODEL, W)
    for name, scale in (("H", y_scale / v_scale), ("u", y_scale), ("Phi", y_scale**2), ("Psi", y_scale**2)):
        right, found = getattr(plain, name), getattr(tiny, name)
        np.testing.assert_allclose(found.value, right.value * scale, rtol=1e-10)
        for small_sample in (False, True):
            region = found.region(small_sample=small_sample)
            assert np.isfinite([region.A1, region.A2, region.offset]).all()
        assert found.region().contains((right.value + 0.9 * right.region().A1) * scale).all()


@pytest.mark.parametrize("name", ["v", "y"])
def test_signals_whose_squares_vanish_are_refused(name):
    signals = dict(zip("vy", measurement(4, 12), strict=True))
    signals[name] *= 1e-170
    with pytest.raises(ValueError, match=f"{name} is only about .e-1[67]"):
        estimate(**signals, model=MODEL, w=W)


@pytest.mark.parametrize("run", [estimate, reference.estimate])
@pytest.mark.parametrize("model", [Model(4, conjugate=True), Model(4, K_H=2, disturbance=False)])
@pytest.mark.parametrize("record", [0, 7])
def test_one_very_loud_record_is_named(run, model, record):
    v, y = measurement(4, 12)
    v[record] *= 1e9
    y[record] *= 1e9
    with pytest.raises(ValueError, match="one record of the excitation is so much louder"):
        run(v, y, model, W)


def test_a_size_past_the_memory_is_refused_before_the_first_record(monkeypatch):
    M = 2**19
    monkeypatch.setattr(memory, "available_memory", lambda: 4 * 10**8)
    with pytest.raises(ValueError, match=r"needs about .* GB of memory, but only 0.4 GB.*fewer groups"):
        Accumulator(Model(M), np.ones(M), groups=32)
    accumulator = Accumulator(Model(M), np.ones(M))  # this would do for real signals without an excitation
    with pytest.raises(ValueError, match="needs about"):
        accumulator.update(np.full(M, 1j), np.full(M, 1j))
    assert accumulator.L == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "N", "real", "groups"),
    [
        (Model(2**15, conjugate=True), 4, False, None),
        (Model(2**15), 1, True, None),
        (Model(2**14), 16, True, 8),
        (Model(2**13, 4, 4, conjugate=True), 2, False, None),
        (Model(2**14, inputs=3, outputs=3, shifts=2), 1, True, None),
    ],
)
@pytest.mark.parametrize("L", [20, 100])
def test_the_stated_need_is_near_the_measured_peak(model, N, real, groups, L):
    w = np.asarray(design_window(N, model.M))
    v, y = channels(model, L, len(w), real)
    workspace.release()
    tracemalloc.start()
    accumulator = Accumulator(model, w, workers=2, groups=groups)
    accumulator.update(v, y)
    accumulator.result()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.7 < bytes_needed(BinLayout(model, w, True, real), groups or 1, L) / peak < 2
