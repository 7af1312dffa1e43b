"""Certificates that are shared, kept, or made in other processes are the same as those that are made on the spot."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from rkm_ref.conformance.cases import answers, cache, certificates
from rkm_ref.conformance.cases.case import Outcome
from rkm_ref.conformance.cases.factors import Design
from rkm_ref.conformance.selection import Selection

SMALL = Design(M=4, N=2, real=False, conjugate=True)


def case_of(design=SMALL, **changes):
    return Selection.checked().case_of(replace(design, **changes))


def same(first, second):
    assert (first.dof, set(first.expected)) == (second.dof, set(second.expected))
    return all(np.array_equal(first.expected[name], second.expected[name]) for name in first.expected) and all(
        np.array_equal(first.remainder[name], second.remainder[name]) for name in first.remainder
    )


@pytest.fixture
def made(monkeypatch, tmp_path):
    """An empty cache, and a list of the certificates that this process makes."""
    requests, make = [], certificates.certificate
    monkeypatch.setenv("RKM_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(certificates, "certificate", lambda request: requests.append(request) or make(request))
    return requests


@pytest.mark.parametrize("design", [SMALL, replace(SMALL, K_H=2, excitation="band"), Design(M=4, outputs=2, shifts=2)])
def test_a_scaled_certificate_is_that_of_the_scaled_signals(design):
    case = case_of(design, v_amplitude="low", y_amplitude="high")
    case = replace(case, levels=(-38, 33))  # any levels will do; unlike ones tell the powers of v and of y apart
    shared, direct = (answers.completed(x, case.optional_names) for x in (case, replace(case, levels=(0, 0))))
    assert set(shared.expected) == case.quantities | case.optional_names
    assert all(np.array_equal(shared.expected[name], direct.expected[name]) for name in shared.expected)
    assert np.allclose(shared.remainder["H"], direct.remainder["H"], rtol=1e-9, atol=0)


def test_amplitudes_and_streams_share_one_certificate_even_without_the_cache(made, tmp_path):
    cases = [case_of(), case_of(y_amplitude="low"), case_of(feed="merge"), case_of(offset=True), case_of(N=3)]
    with cache.caching(False):
        done = answers.certify_all(cases, {case.name: Outcome("ok") for case in cases[:4]})
    assert (len(made), [bool(case.expected) for case in done], os.listdir(tmp_path)) == (2, [True] * 4 + [False], [])


def test_a_certificate_is_kept_for_the_same_inputs_and_code_alone(made, monkeypatch):
    case = case_of()
    assert (same(answers.completed(case), answers.completed(case)), len(made)) == (True, 1)
    answers.completed(case, ["Akku_V"])
    answers.completed(case, ["Akku_V"])
    assert len(made) == 2
    answers.completed(replace(case, inputs={**case.inputs, "f": np.nextafter(case.inputs["f"], 2)}))
    answers.completed(replace(case, V_breve="smallest"))
    answers.completed(replace(case, parameters={**case.parameters, "disturbance": False}))
    monkeypatch.setattr(cache, "_code", lambda: b"another release")
    answers.completed(case)
    assert len(made) == 6


def test_a_recording_or_a_fuzzed_case_is_not_kept(made, tmp_path):
    answers.completed(replace(case_of(), digits=0))
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("damage", ["emptied", "cut", "flipped", "swapped"])
def test_a_damaged_file_is_replaced(made, damage):
    answers.completed(case_of(offset=True))
    (other,) = cache.folder().iterdir()
    right = answers.completed(case_of())
    (path,) = set(cache.folder().iterdir()) - {other}
    raw = path.read_bytes()
    flipped = raw[:-500] + bytes([raw[-500] ^ 1]) + raw[-499:]
    path.write_bytes({"emptied": b"", "cut": raw[:-16], "flipped": flipped, "swapped": other.read_bytes()}[damage])
    assert (same(answers.completed(case_of()), right), len(made), path.read_bytes() == raw) == (True, 3, True)


def test_a_cache_that_cannot_be_written_changes_nothing(made, monkeypatch, tmp_path):
    with cache.caching(False):
        right = answers.completed(case_of())

    def full(path, contents):
        path.touch()
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(type(tmp_path), "write_bytes", full)
        assert (same(answers.completed(case_of()), right), list(cache.folder().iterdir())) == (True, [])
    (tmp_path / "file").touch()
    monkeypatch.setenv("RKM_CACHE_DIR", str(tmp_path / "file"))
    assert same(answers.completed(case_of()), right)


def test_runs_that_share_a_cache_and_trim_it_agree(made, monkeypatch):
    cases = [case_of(), case_of(offset=True)]
    right = [answers.completed(case) for case in cases]
    (cache.folder() / "notes.txt").write_text("not ours")
    monkeypatch.setattr(cache, "MOST_BYTES", 1)
    cache.trim()
    with ThreadPoolExecutor(4) as pool:
        assert all(map(same, pool.map(answers.completed, cases * 4), right * 4))
    assert [path.name for path in cache.folder().iterdir()] == ["notes.txt"]


@pytest.mark.slow
@pytest.mark.parametrize(("python", "here"), [(sys.executable, 0), ("false", 3), ("no such program", 3)])
def test_workers_give_the_same_certificates_and_may_fail(made, monkeypatch, python, here):
    cases = [case_of(N=N) for N in (1, 2, 3)]
    monkeypatch.setattr(certificates, "WORK_PER_PROCESS", 1e-9)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(sys, "executable", python)
    with cache.caching(False):
        done = answers.certify_all(cases, {case.name: Outcome("ok") for case in cases})
        assert len(made) == here
        assert all(same(case, answers.completed(plain)) for case, plain in zip(done, cases, strict=True))
