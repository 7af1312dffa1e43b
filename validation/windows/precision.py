"""The float64 windows against the reference and the author's values, and how long a design takes."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rkm_ref.fast import windows as fast
from rkm_ref.reference import windows as reference
from validation.benchmark.timing import race, report

AUTHOR = Path(__file__).parents[2] / "tests" / "fast" / "windows" / "author_windows.json"
PERIODS = (2, 3, 7, 64, 1021, 65536)


def _without_zeros() -> Iterator[tuple]:
    for N in range(1, 17):
        yield from ((N, M, A1) for M in PERIODS for A1 in sorted({0, (N - 1) // 4, (N - 1) // 2}))


def _with_zeros() -> Iterator[tuple]:
    """Drawn: inside and outside the circle, within 0.001 of it, and on it."""
    rng = np.random.default_rng(0)
    for _ in range(100):
        N, M, zeros = int(rng.integers(2, 17)), int(rng.choice(PERIODS)), []
        A1 = int(rng.integers(N // 2))
        count = rng.integers(1, N - 2 * A1)
        while len(zeros) < count:
            radius = rng.choice([rng.uniform(0.05, 0.95), rng.uniform(1.05, 5), 1 + rng.uniform(-1e-3, 1e-3), 1])
            zero = radius * np.exp(1j * np.pi * rng.random() * rng.choice([1, min(1, 4 / M)]))
            zeros += [zero, zero.conjugate()] if count - len(zeros) > 1 else [radius * rng.choice([-1, 1])]
        yield N, M, A1, zeros


def _on_the_circle() -> Iterator[tuple]:
    """Drawn: one pair of zeros on the circle or within 1e-6 of it, at a long period. Few of their cepstra decay."""
    rng = np.random.default_rng(1)
    for _ in range(20):
        zero = rng.choice([1, 1 + rng.uniform(-1e-6, 1e-6)]) * np.exp(1j * np.pi * rng.random())
        yield int(rng.integers(3, 17)), 2 ** int(rng.integers(16, 21)), 0, [zero, zero.conjugate()]


def _against_the_reference(what: str, cases: Iterator[tuple]) -> None:
    samples, spectra, by_roots = [], [], 0
    for case in cases:
        w = fast.design_window(*case)
        by_roots += w.cepstrum_length == 0
        exact, k = reference.design_window(*case, digits=None), np.unique(np.linspace(0, w.F - 1, 64).astype(int))
        Omega = np.array([0.3 / w.M, -2 * np.pi / w.F, 2 * np.pi / w.M, 7 / w.M, 3.0, 100.0])
        samples.append(abs(w.samples[k] - exact(k)).max())
        spectra.append(abs(w.spectrum(Omega) / exact.spectrum(Omega) - 1).max())
    report(f"{len(samples)} windows {what}, 64 samples each", np.max(samples), "absolute", most=4e-15)
    report("their spectra", np.max(spectra), "relative")
    print(f"  {by_roots} of them took their phase from the roots")


def _against_the_author(module, **options) -> None:
    def numbers(pairs: list) -> np.ndarray:
        return np.reshape(pairs, (-1, 2)) @ [1, 1j]

    in_time, spectra = [], []
    for kind, entries in json.loads(AUTHOR.read_text(encoding="utf-8")).items():
        design, sizes, names = {
            "discrete": (module.design_window, ("N", "M", "A1"), ("k", "samples", "Omega")),
            "continuous": (module.continuous_window, ("N", "A1"), ("t", "values", "omega")),
        }[kind]
        for entry in entries:
            w = design(*(entry[size] for size in sizes), numbers(entry["zeros"]), **options)
            times, values, frequencies = (entry[name] for name in names)
            pairs = (w(times), values), (w.autocorrelation(times), entry["autocorrelation"])
            for found, expected in (*pairs, (w.coefficients, numbers(entry["coefficients"]))):
                in_time.append(abs(found - expected).max() / np.abs(expected).max())
            spectra.append(abs(w.spectrum(frequencies) / numbers(entry["spectrum"]) - 1).max())
    report(f"the author's {len(spectra)} windows, {module.__name__}", np.max(in_time), "of peak", most=1e-13)
    report("their spectra", np.max(spectra), "relative", most=1e-10)


def accuracy() -> None:
    """The largest errors, for N ≤ 16 against the reference. This takes a minute or two."""
    _against_the_reference("without free zeros", _without_zeros())
    _against_the_reference("with free zeros", _with_zeros())
    _against_the_reference("with zeros on the circle", _on_the_circle())
    _against_the_author(fast)
    _against_the_author(reference, digits=None)


def speed() -> None:
    """Designing the window for N = 4, M = 1024 and computing all its samples."""
    report("float64", 1e3 * race({0: lambda: fast.design_window(4, 1024).samples}, rounds=50)[0], "ms", most=5)
    report("50 digits", race({0: lambda: reference.design_window(4, 1024).samples}, rounds=3)[0], "s", most=2)
