"""The sections of the benchmark."""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import mpmath
import numpy as np
import scipy.signal

from rkm_ref import Accumulator, Model, design_window, estimate, reference
from validation.benchmark.timing import BACKENDS, L, M, N, backend, best_floor, race, records, report

CHAPTER_7 = Model(M, conjugate=True)


def _ours(v: np.ndarray, y: np.ndarray, model: Model, kernel: str, workers: int = 1) -> Callable[[], None]:
    w = design_window(N, model.M)

    def run() -> None:
        with backend(kernel):
            estimate(v, y, model, w, workers)

    return run


def throughput() -> None:
    """All estimates with their variances, against the floor."""
    (v, y), real = records(L), records(L, real=True)
    entrants = {"floor": best_floor(y)}
    for kernel in BACKENDS:
        entrants[kernel, 1] = _ours(v, y, CHAPTER_7, kernel)
        entrants[kernel, 2] = _ours(v, y, CHAPTER_7, kernel, workers=2)
        entrants[kernel, "real"] = _ours(*real, Model(M), kernel)
        entrants[kernel, "periodic"] = _ours(v, y, Model(M, 2, 2, conjugate=True), kernel)
    t = race(entrants, rounds=31)
    report("the floor", t["floor"] * 1e3, "ms")
    for kernel, one, two in (("numpy", 3.5, None), ("numba", 1.8, 1.1))[: len(BACKENDS)]:
        report(f"{kernel}, one thread", t[kernel, 1] / t["floor"], "× floor", most=one)
        report(f"{kernel}, two threads", t[kernel, 2] / t["floor"], "× floor", most=two)
        report(f"{kernel}, real signals", t[kernel, "real"] / t[kernel, 1], "× complex", most=0.6)
        report(f"{kernel}, K_H = K_Phi = 2", t[kernel, "periodic"] / t[kernel, 1], "× K = 1", most=2.5)


def excitations() -> None:
    """Excitations whose spectra are empty or linearly dependent in many bins."""
    (v, y), kernel = records(L), BACKENDS[-1]
    in_band = np.abs(np.fft.fftfreq(M)) < 0.2
    kinds = {"band-limited": np.fft.ifft(np.fft.fft(v) * in_band), "real v with a complex y": v.real.copy()}
    entrants = {name: _ours(x, y + np.tile(x - v, N), Model(M), kernel) for name, x in kinds.items()}
    t = race({"floor": best_floor(y), **entrants}, rounds=9)
    for name in kinds:
        report(f"{kernel}, {name}", t[name] / t["floor"], "× floor")


def peers() -> None:
    """Other libraries on the same records. They give H and the spectra, without H*, u or variances."""
    (v, y), w, kernel = records(L), np.asarray(design_window(N, M)), BACKENDS[-1]
    periodic = np.tile(v, N)

    def with_scipy() -> None:
        options = {"window": w, "noverlap": 0, "detrend": False, "return_onesided": False}
        scipy.signal.csd(periodic.ravel(), y.ravel(), **options)
        scipy.signal.welch(periodic.ravel(), **options)
        scipy.signal.welch(y.ravel(), **options)

    t = race({"floor": best_floor(y), "peer": with_scipy, "ours": _ours(v, y, CHAPTER_7, kernel, 2)}, rounds=5)
    report("scipy.signal.csd and two welch calls", t["peer"] / t["floor"], "× floor")
    report(f"the same against {kernel} on two threads", t["peer"] / t["ours"], "× ours", least=30)
    if find_spec("pyFRF"):
        from pyFRF import FRF

        v, y = records(L, real=True)
        periodic = np.tile(v, N)

        def with_pyfrf() -> None:
            FRF(1, periodic[:, None], y[:, None], resp_type="a", window="hann").get_H1()

        t = race({"floor": best_floor(y), "peer": with_pyfrf, "ours": _ours(v, y, Model(M), kernel, 2)}, rounds=3)
        report("pyFRF, real signals", t["peer"] / t["floor"], "× floor")
        report(f"the same against {kernel} on two threads", t["peer"] / t["ours"], "× ours")


def latency() -> None:
    """One record at a time, the batches that this sets off included; and the result."""
    (v, y), accumulator = records(L), Accumulator(CHAPTER_7, design_window(N, M), workers=1)

    def singly(kernel: str) -> None:
        with backend(kernel):
            for record in zip(v, y, strict=True):
                accumulator.update(*record)

    for kernel, seconds in race({kernel: partial(singly, kernel) for kernel in BACKENDS}, rounds=9).items():
        report(f"{kernel}, a single record on average", seconds / L * 1e6, "µs", most=100)

    def with_a_full_queue() -> None:
        accumulator.update(v[:50], y[:50])
        accumulator.update(v[:50], y[:50])
        accumulator.result()

    with backend("numpy"):
        t = race({"queue": with_a_full_queue, "result": accumulator.result}, rounds=31)
    report("result()", t["result"] * 1e3, "ms", most=20)
    report("result() with 100 records waiting", t["queue"] * 1e3, "ms", most=20)


def many_records() -> None:
    """Time and memory up to ten times L."""
    v, y = records(10 * L)
    for kernel in BACKENDS:
        t = race({n: _ours(v[:n], y[:n], CHAPTER_7, kernel) for n in (L, 10 * L)}, rounds=5)
        report(f"{kernel}, L = {10 * L}", t[10 * L] / t[L], f"× L = {L}")
    for n in (L // 10, L, 10 * L):
        _report_memory(f"L = {n}", _ours(v[:n], y[:n], CHAPTER_7, "numpy"))


def long_periods() -> None:
    """48 records with M up to 2^20, result included. The last needs 4 GB for the records and 3 GB to work in."""
    for size in (M, 10 * M, 2**16, 2**18, 2**20):
        _time_period(48, size)


def _time_period(count: int, size: int) -> None:
    v, y = records(count, size)
    entrants = {kernel: _ours(v, y, Model(size, conjugate=True), kernel) for kernel in BACKENDS}
    for kernel, seconds in race(entrants, rounds=3 if size > 2**16 else 9).items():
        report(f"{kernel}, M = {size}", seconds / (count * size * np.log2(size)) * 1e9, "ns/(L·M·log₂M)")
    _report_memory(f"M = {size}", entrants["numpy"])


def _report_memory(what: str, run: Callable[[], None]) -> None:
    tracemalloc.start()
    run()
    report(f"peak memory beside the records, {what}", tracemalloc.get_traced_memory()[1] / 1e6, "MB")
    tracemalloc.stop()


def precise() -> None:
    """The 50-digit reference at M = L = 16, K_H = K_Phi = 2 with H*, on each of mpmath's back ends."""
    program = f"from {__name__} import _time_reference; _time_reference()"
    for setting in ("", "import os; os.environ['MPMATH_NOGMPY'] = '1'; ")[not find_spec("gmpy2") :]:
        subprocess.run([sys.executable, "-c", setting + program], check=True)


def _time_reference() -> None:
    run = partial(reference.estimate, *records(16, 16), Model(16, 2, 2, conjugate=True), design_window(N, 16))
    report(f"back end {mpmath.libmp.BACKEND}", race({0: run}, rounds=3)[0], "s", most=20)


SECTIONS = (throughput, excitations, peers, latency, many_records, long_periods, precise)
