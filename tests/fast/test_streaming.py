"""Threads, memory, checkpoints and interrupted runs."""

import copy
import json
import pickle
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, design_window, estimate
from rkm_ref.common.storage import atomic_path
from rkm_ref.fast import batches
from tests.fast.records import assert_agree, assert_identical, measurement, singly

MODEL, W = Model(6, K_H=2, conjugate=True), design_window(2, 6)
ROOT = Path(__file__).parents[2]


def filled(L=20, model=MODEL):
    accumulator = Accumulator(model, W)
    accumulator.update(*measurement(6, L))
    return accumulator


def test_the_number_of_threads_changes_no_bit(backend):
    v, y = measurement(512, 1600)
    model, w = Model(512, conjugate=True), design_window(2, 512)
    assert_identical(estimate(v, y, model, w, workers=3), estimate(v, y, model, w, workers=1))


@pytest.mark.parametrize("real", [False, True])
def test_a_band_limited_batch_is_not_done_twice(real, backend, monkeypatch):
    v, y = measurement(512, 700, real=real)
    v = np.fft.ifft(np.fft.fft(v) * (np.abs(np.fft.fftfreq(512)) < 0.1))
    arguments = v.real if real else v, y, Model(512), design_window(2, 512)
    expected = singly(*arguments)
    monkeypatch.setattr(batches, "by_qr", by_qr := Mock(wraps=batches.by_qr))
    assert_agree(estimate(*arguments), expected, tolerance=1e-12)
    assert sum(len(call.args[1][0]) for call in by_qr.call_args_list) < len(y) / 4


def test_memory_does_not_grow_with_the_records():
    v, y = measurement(6, 100)
    accumulator, held = Accumulator(MODEL, W), []
    tracemalloc.start()
    for updates in (20, 100):
        for _ in range(updates):
            accumulator.update(v, y)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 10 * y.nbytes  # keeping the records would take ten times this


@pytest.mark.parametrize("L", [20, 100])
def test_the_callers_arrays_are_neither_kept_nor_changed(L, backend):
    (v, y), w = measurement(6, L), np.array(W)
    accumulator = Accumulator(MODEL, w)
    accumulator.update(v, y)
    np.testing.assert_array_equal(np.hstack([v, y]), np.hstack(measurement(6, L)))
    v[:], y[:], w[:] = 0, 0, 0
    assert_identical(accumulator.result(), filled(L).result())


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_goes_its_own_way(duplicate):
    original = filled()
    twin = duplicate(original)
    twin.update(*measurement(6, 3, seed=1))
    twin.merge(original)
    assert twin.result().L == 43
    assert_identical(original.result(), filled().result())


@pytest.mark.parametrize("kind", ["complex", "real", "no v", "empty"])
def test_a_checkpoint_resumes_bit_for_bit(kind, tmp_path):
    v, y = measurement(6, 30, real=kind == "real")
    first, second = ((None if kind == "no v" else v[part], y[part]) for part in (slice(20), slice(20, 30)))
    accumulator = Accumulator(Model(6, K_Phi=3), W)
    if kind != "empty":
        accumulator.update(*first)
    accumulator.save(tmp_path / "state")
    resumed = Accumulator.load(tmp_path / "state")
    for each in (accumulator, resumed):
        each.update(*second)
    assert_identical(resumed.result(), accumulator.result())


KILLED_WHILE_SAVING = """
import os, signal, sys
import numpy as np
from tests.fast.test_streaming import MODEL, W, Accumulator, measurement

def die(file, **entries):
    file.write(b"half a file")
    file.flush()
    os.kill(os.getpid(), signal.SIGKILL)

v, y = measurement(6, 40)
accumulator = Accumulator(MODEL, W)
for start in range(0, 40, 10):
    accumulator.update(v[start : start + 10], y[start : start + 10])
    if start == 20:
        np.savez = die
    accumulator.save(sys.argv[1])
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_run_killed_while_saving_resumes(tmp_path):
    run = subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, tmp_path / "state.npz"], cwd=ROOT)
    assert run.returncode == -signal.SIGKILL
    resumed = Accumulator.load(tmp_path / "state.npz")
    assert resumed.L == 20
    v, y = measurement(6, 40)
    resumed.update(v[20:], y[20:])
    assert_agree(resumed.result(), estimate(v, y, MODEL, W), 1e-12)
    assert len(list(tmp_path.iterdir())) == 2
    with atomic_path(tmp_path / "busy") as scratch:  # a running program's scratch file stays
        scratch.write_text("half")
        resumed.save(tmp_path / "state.npz")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["busy", "state.npz"]


def test_a_flipped_or_missing_byte_never_changes_the_result(tmp_path):
    path, accumulator = tmp_path / "state.npz", filled()
    accumulator.save(path)
    whole, expected = path.read_bytes(), accumulator.result()
    refused = 0
    places = range(0, len(whole), 29)
    for place in places:
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]):
            path.write_bytes(damaged)
            try:
                loaded = Accumulator.load(path)
            except ValueError as error:
                assert "state.npz" in str(error)
                refused += 1
            else:  # the byte was a time stamp or the like
                assert_identical(loaded.result(), expected)
    assert refused > 1.8 * len(places)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4}, "format version 4.*Upgrade"),
        ({"format": "rkm_ref result"}, "not an rkm_ref checkpoint file"),
        ({"factor": np.zeros((2, 2, 2), complex)}, "factor is complex128 of shape"),
        ({"drift": np.full(18, np.nan + 0j)}, "not finite"),
        ({"meta": json.dumps({"L": 3})}, "lacks the entry 'model'"),
        ({"window": np.array([{}], dtype=object)}, "damaged"),
    ],
)
def test_a_mismatched_checkpoint(change, message, tmp_path):
    path = tmp_path / "state.npz"
    filled().save(path)
    with np.load(path) as stored:
        entries = dict(stored) | change
    np.savez(path, **entries)
    with pytest.raises(ValueError, match=message):
        Accumulator.load(path)


def test_a_failed_save_leaves_nothing_behind(tmp_path):
    with pytest.raises(OSError, match=r"folder .* does not exist"):
        filled().save(tmp_path / "missing" / "state.npz")
    with pytest.raises(OSError, match="is a folder"):
        filled().save(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_checkpoint_of_format_2_still_opens():
    """The sample holds the first 20 of these records."""
    n = np.arange(30 * 2 * 24).reshape(30, 2, 24)
    samples = n**3 % 101 + 1j * (n**2 % 97)
    v, y, model = samples[..., :6], samples[..., 6:], Model(6, inputs=2, outputs=2, shifts=2)
    resumed, whole = Accumulator.load(ROOT / "tests" / "samples" / "checkpoint-v2.npz"), Accumulator(model, W, groups=3)
    resumed.update(v[20:], y[20:])
    whole.update(v, y)
    for found, expected in zip(resumed.results_without_each_group(), whole.results_without_each_group(), strict=True):
        assert_agree(found, expected, 1e-12)


@pytest.mark.parametrize(("kind", "model"), [("complex", MODEL), ("real", Model(6, K_Phi=3))])
def test_checkpoints_of_format_1_still_open(kind, model):
    """The samples hold the first 20 of these records."""
    n = np.arange(30 * 18).reshape(30, 18)
    samples = n**3 % 101 + (kind == "complex") * 1j * (n**2 % 97)
    v, y = samples[:, :6], samples[:, 6:]
    resumed = Accumulator.load(ROOT / "tests" / "samples" / f"checkpoint-v1-{kind}.npz")
    resumed.update(v[20:], y[20:])
    assert resumed.model == model
    assert_agree(resumed.result(), estimate(v, y, model, resumed.window), 1e-12)
