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
from rkm_ref.fast import workspace
from validation.benchmark.command import text_file
from validation.benchmark.study import monte_carlo
from validation.benchmark.timing import BACKENDS, L, M, N, backend, best_floor, race, records, report

CHAPTER_7 = Model(M, conjugate=True)


def _ours(v: np.ndarray, y: np.ndarray, model: Model, kernel: str, workers: int = 1) -> Callable[[], None]:
    w = design_window(y.shape[1] // model.M, model.M)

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
    t = race(entrants, rounds=15)
    report("the floor", t["floor"] * 1e3, "ms")
    for kernel in BACKENDS:
        report(f"{kernel}, one thread", t[kernel, 1] / t["floor"], "× floor")
        report(f"{kernel}, two threads", t[kernel, 2] / t["floor"], "× floor")
        report(f"{kernel}, real signals", t[kernel, "real"] / t[kernel, 1], "× complex")
        report(f"{kernel}, K_H = K_Phi = 2", t[kernel, "periodic"] / t[kernel, 1], "× K = 1")


def _with_scipy(v: np.ndarray, y: np.ndarray) -> Callable[[], None]:
    """H and the spectra, without H*, u or variances."""
    periods = y.shape[1] // v.shape[1]
    periodic, w = np.tile(v, periods).ravel(), np.asarray(design_window(periods, v.shape[1]))
    options = {"window": w, "noverlap": 0, "detrend": False, "return_onesided": not np.iscomplexobj(y)}

    def run() -> None:
        scipy.signal.csd(periodic, y.ravel(), **options)
        scipy.signal.welch(periodic, **options)
        scipy.signal.welch(y.ravel(), **options)

    return run


def shapes() -> None:
    """Measurements of the sizes that users have, on two threads with the default back end, and SciPy beside them."""
    for size, periods, count, real, K, rounds in (
        (2560, 1, 15, False, 1, 101),
        (8192, 4, 32, True, 1, 31),
        (65536, 4, 32, False, 1, 9),
        (1024, 4, 256, False, 8, 21),
        (M, N, L, False, 1, 5),
    ):
        v, y = records(count, size, real, periods)
        entrants = {"floor": best_floor(y, size), "ours": _ours(v, y, Model(size, K, K, not real), "auto", workers=2)}
        t = race(entrants, rounds)
        peer = race({"floor": entrants["floor"], "SciPy": _with_scipy(v, y)}, min(rounds, 3 + rounds // 5))
        work = f"M = {size}, N = {periods}, L = {count}, K = {K}, {'real' if real else 'complex'}"
        report(work, t["ours"] / t["floor"], "× floor")
        report("  in all", t["ours"] * 1e3, "ms")
        report("  scipy.signal.csd and two welch calls", peer["SciPy"] / peer["floor"], "× floor")


def excitations() -> None:
    """Excitations whose spectra are empty or linearly dependent in many bins."""
    (v, y), kernel = records(L), BACKENDS[-1]
    in_band = np.abs(np.fft.fftfreq(M)) < 0.2
    kinds = {"band-limited": np.fft.ifft(np.fft.fft(v) * in_band), "real v with a complex y": v.real.copy()}
    entrants = {name: _ours(x, y + np.tile(x - v, N), Model(M), kernel) for name, x in kinds.items()}
    t = race({"floor": best_floor(y), **entrants}, rounds=9)
    for name in kinds:
        report(f"{kernel}, {name}", t[name] / t["floor"], "× floor")


def pyfrf() -> None:
    """pyFRF on real records. It gives H and the spectra, without u or variances."""
    from pyFRF import FRF

    v, y = records(L, real=True)
    periodic = np.tile(v, N)

    def with_pyfrf() -> None:
        FRF(1, periodic[:, None], y[:, None], resp_type="a", window="hann").get_H1()

    t = race({"floor": best_floor(y), "peer": with_pyfrf, "ours": _ours(v, y, Model(M), "auto", 2)}, rounds=3)
    report("pyFRF", t["peer"] / t["floor"], "× floor")
    report("the same against rkm_ref on two threads", t["peer"] / t["ours"], "× ours")


def latency() -> None:
    """One record at a time, the batches that this sets off included; and the result."""
    (v, y), accumulator = records(L), Accumulator(CHAPTER_7, design_window(N, M), workers=1)

    def singly(kernel: str) -> None:
        with backend(kernel):
            for record in zip(v, y, strict=True):
                accumulator.update(*record)

    for kernel, seconds in race({kernel: partial(singly, kernel) for kernel in BACKENDS}, rounds=9).items():
        report(f"{kernel}, a single record on average", seconds / L * 1e6, "µs")

    def with_a_full_queue() -> None:
        accumulator.update(v[:50], y[:50])
        accumulator.update(v[:50], y[:50])
        accumulator.result()

    with backend("numpy"):
        t = race({"queue": with_a_full_queue, "result": accumulator.result}, rounds=31)
    report("result()", t["result"] * 1e3, "ms")
    report("result() with 100 records waiting", t["queue"] * 1e3, "ms")


def many_records() -> None:
    """Time and memory up to ten times L."""
    v, y = records(10 * L)
    for kernel in BACKENDS:
        t = race({n: _ours(v[:n], y[:n], CHAPTER_7, kernel) for n in (L, 10 * L)}, rounds=2)
        report(f"{kernel}, L = {10 * L}", t[10 * L] / t[L], f"× L = {L}")
    for n in (L // 10, L, 10 * L):
        _report_memory(f"L = {n}", _ours(v[:n], y[:n], CHAPTER_7, "numpy"))


def long_periods() -> None:
    """48 records with M up to 2^18, result included. So few records use no kernel."""
    count = 48
    for size in (M, 10 * M, 2**16, 2**18):
        run = _ours(*records(count, size), Model(size, conjugate=True), "numpy")
        seconds = race({size: run}, rounds=2 if size >= 2**16 else 9)[size]
        report(f"M = {size}", seconds / (count * size * np.log2(size)) * 1e9, "ns/(L·M·log₂M)")
        _report_memory(f"M = {size}", run)


def _report_memory(what: str, run: Callable[[], None]) -> None:
    workspace.release()  # so that the work arrays count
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
    report(f"back end {mpmath.libmp.BACKEND}", race({0: run}, rounds=1)[0], "s")


SECTIONS = (
    shapes,
    throughput,
    monte_carlo,
    text_file,
    excitations,
    pyfrf,
    latency,
    many_records,
    long_periods,
    precise,
)
