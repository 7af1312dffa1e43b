"""How often the robust error bars hold the true value, and what they cost; the tables of docs/evidence/regions.md.

python -m validation.robust [--M 64] [--trials 500]
python -m validation.robust --speed
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.signal import lfilter

from rkm_ref import Accumulator, Estimate, Model, analysis, design_window, estimate, study
from validation.replay import N, Records, normal, replays
from validation.significance import cubic, gaussian, impulsive

# By title: what is taken from a result, and its true value.
Figures = dict[str, tuple[Callable[[Any], Estimate], Any]]
Coverage = dict[str, str]


def coverage(measurements: Iterable[Accumulator], figures: Figures, gaussian_too: bool = True) -> Coverage:
    """For each figure, the share in % of the Gaussian and of the robust regions that hold the truth."""
    hits: dict[str, list[list[float]]] = {title: [] for title in figures}
    for measurement in measurements:
        results = [measurement.result(robust) for robust in (False, True)[not gaussian_too :]]
        for title, (figure, true) in figures.items():
            hits[title].append([_held(figure(result), true) for result in results])
    return {title: _cell(np.array(each)) for title, each in hits.items()}


def _held(found: Estimate, true: Any) -> float:
    """The mean over the elements that are determined. NaN in `true` leaves one out."""
    held = found.region(small_sample=True).contains(true)
    counted = np.isfinite(found.var) & np.isfinite(np.reshape(true, found.var.shape) if np.ndim(true) else true)
    return held[counted].mean()


def _cell(hits: np.ndarray) -> str:
    error = 100 * hits[:, -1].std() / np.sqrt(len(hits))
    return " → ".join(f"{100 * share:.1f}" for share in hits.mean(axis=0)) + f" ± {error:.1f}"


def of_a_cubic(M: int, L: int, trials: int) -> Coverage:
    """v − 0.05·v³ of white v with power 1 has the gain 0.85, and white distortion of the power 6·0.05²."""
    figures: Figures = {
        "first tap of h, cubic": (lambda result: result.impulse_response(), np.r_[0.85, np.full(M - 1, np.nan)]),
        "Ĥ, cubic": (lambda result: result.H, 0.85),
        "Φ̂, cubic": (lambda result: result.Phi, 0.015 + 1e-6),
    }
    return coverage(replays(cubic, Model(M), L, trials), figures)


def of_noise(M: int, L: int, trials: int) -> Coverage:
    found = {}
    for title, scene, power in (("Gaussian noise", gaussian, 1), ("impulsive noise", impulsive, 10 - 1 / M)):
        figures: Figures = {f"Ĥ, {title}": (lambda x: x.H, 1), f"Φ̂, {title}": (lambda x: x.Phi, power)}
        found |= coverage(replays(scene, Model(M), L, max(trials * 64 // M, trials // 8)), figures)
    return found


def of_an_impulse(M: int, L: int, trials: int) -> Coverage:
    """An impulse as the excitation leaves the window's ripple in the variance of the taps."""

    def impulse(rng: np.random.Generator, L: int, M: int) -> Records:
        v = np.sqrt(M) * np.exp(2j * np.pi * rng.random((L, 1))) * np.eye(1, M)
        return v, np.tile(v, N) + 0.1 * normal(rng, L, N * M)

    ripple = np.sum(np.reshape(design_window(N, M), (N, M)) ** 2, axis=0)
    true = np.where(ripple > np.quantile(ripple, 7 / 8), np.eye(1, M)[0], np.nan)
    figures: Figures = {"the noisiest eighth of h, excited by impulses": (lambda x: x.impulse_response(), true)}
    return coverage(replays(impulse, Model(M), L, max(trials * 16 // M, trials // 20)), figures)


def of_an_amplifier(M: int, L: int, trials: int) -> Coverage:
    """It compresses a Gaussian excitation that fills a quarter of the bins, and has noise 40 dB down."""
    bins, beside = np.arange(-M // 8, M // 8), np.arange(M // 8, 3 * M // 8)
    channel, adjacent = ((part[0] / M, part[-1] / M) for part in (bins, beside))
    amplifier = study.Experiment(
        Model(M),
        study.Static(lambda v: v - 0.05 * v * abs(v) ** 2),
        excitation=study.Excitation(bins=bins),
        noise=study.Noise(1e-4),
    )
    true = amplifier.true_values(N)
    noise, signal = true["Phi"][:, 0].real / M, abs(true["H"][0, 0]) ** 2
    inside, outside = noise[bins].sum(), noise[beside].sum()
    figures: Figures = {
        "power in the channel": (lambda x: analysis.band_power(x, channel), signal + inside),
        "noise and distortion in it": (lambda x: analysis.band_power(x, channel, "noise"), inside),
        "noise power ratio": (lambda x: analysis.noise_power_ratio(x, channel), signal / inside),
        "adjacent-channel leakage": (
            lambda x: analysis.adjacent_channel_leakage(x, channel, adjacent),
            outside / (signal + inside),
        ),
        "group delay": (lambda x: analysis.group_delay(x)[1], 0.0),
    }
    return coverage(replays(lambda rng, L, _: amplifier.simulate(L, N, rng), Model(M), L, trials), figures, False)


def of_a_plant(M: int, L: int, trials: int) -> Coverage:
    """The cubic behind a reference, with noisy sensors on its input and output, and two shifts."""
    rng, model, window = np.random.default_rng([L, M]), Model(M, outputs=2, shifts=2), design_window(N, M)

    def measurement() -> Accumulator:
        v, accumulator = rng.normal(size=(L, M)), Accumulator(model, window, groups=32)
        clean = np.tile(np.stack([v - 0.05 * v**3, v], axis=1), N + 1)
        accumulator.update(v, clean + 0.1 * rng.normal(size=clean.shape))
        return accumulator

    figures: Figures = {
        "the cubic as a plant behind a reference": (lambda result: result.ratio(0, 1), 0.85),
        "its distortion, from two shifts": (lambda result: result[0, 0].Phi_distortion, 0.015),
        "a distortion of 0, from two shifts": (lambda result: result[1, 0].Phi_distortion, 0),
    }
    return coverage((measurement() for _ in range(max(trials * 16 // M, trials // 20))), figures)


def wandering(rng: np.random.Generator, L: int, M: int) -> Records:
    """A gain that scatters by 1 % about 1, with a correlation of 0.9 from one record to the next."""
    gain = 1 + 0.01 * np.sqrt(1 - 0.81) * lfilter([1], [1, -0.9], rng.normal(size=L + 100))[100:, None]
    v = np.fft.ifft(np.exp(2j * np.pi * rng.random((L, M))), norm="ortho")
    return v, gain * v + 1e-3 * normal(rng, L, M)


def of_a_wandering_gain(M: int, trials: int) -> Coverage:
    rng, hits = np.random.default_rng(M), np.empty((trials, 2))
    for trial in range(trials):
        records = wandering(rng, 256, M)
        for column, run in enumerate((1, 32)):
            accumulator = Accumulator(Model(M), np.ones(M), groups=8, run=run)
            accumulator.update(*records)
            hits[trial, column] = accumulator.jackknife(lambda result: abs(result.H.value[3, 0])).region().contains(1)
    return {"a wandering gain, L = 256 in 8 groups: run=1 → run=32": _cell(hits)}


def biases(M: int, trials: int) -> Coverage:
    """Of the coherence of pure noise, and of Φ̂ when a stream stops as soon as one bin's error bar is small enough."""
    rng = np.random.default_rng(M)
    nothing = [
        estimate(rng.normal(size=(6, 3, M)), rng.normal(size=(6, 1, M)), Model(M, inputs=3), np.ones(M))
        for _ in range(trials * 128 // M + 1)
    ]
    plain, corrected = (np.mean([getattr(x, name) for x in nothing]) for name in ("coherence", "corrected_coherence"))
    stopped = []
    for _ in range(max(trials * 8 // M, 2)):  # each bin counts as a stream of its own
        accumulator, at_stop = Accumulator(Model(M), np.ones(M)), np.full((2, M), np.nan)
        accumulator.update(*normal(rng, 2, 4, M))
        while np.isnan(at_stop).any():
            accumulator.update(*normal(rng, 2, M))
            result = accumulator.result()
            now = np.isnan(at_stop[0]) & (result.H.var[:, 0] < 0.08)
            at_stop[0, now], at_stop[1, now] = result.Phi.value[now, 0].real, result.L
        stopped.append(at_stop.mean(axis=1))
    Phi, L = np.mean(stopped, axis=0)
    return {
        "coherence of pure noise, 3 inputs, L = 6: plain → corrected": f"{plain:.3f} → {corrected:.3f}",
        f"Φ̂ over Φ after stopping on the variance of Ĥ, at L = {L:.1f} on average": f"{Phi:.3f}",
    }


def speed(repeats: int = 5) -> None:
    """The whole command for 32 records of M = 8192, with and without --robust; the least of some runs."""
    times: dict[str, list[tuple[float, float]]] = {"": [], "--robust": []}
    with tempfile.TemporaryDirectory() as folder:
        v, y = cubic(np.random.default_rng(0), 32, 8192)
        np.savez(f"{folder}/data.npz", v=v, y=y)
        command = [sys.executable, "-m", "rkm_ref", "estimate", f"{folder}/data.npz:v", f"{folder}/data.npz:y"]
        for _ in range(repeats):
            for flag, each in times.items():
                start = time.perf_counter(), sum(os.times()[2:4])
                subprocess.run([*command, "--M", "8192", *flag.split()], check=True, capture_output=True)
                each.append((time.perf_counter() - start[0], sum(os.times()[2:4]) - start[1]))
    for kind, plain, robust in zip(("wall", "processor"), *np.min(list(times.values()), axis=1), strict=True):
        print(f"{kind} time: plain {plain:.2f} s, --robust {robust:.2f} s, ratio {robust / plain:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--M", type=int, default=64)
    parser.add_argument("--trials", type=int, default=500, help="fewer are run where each has many bins to count")
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()
    M, trials = arguments.M, arguments.trials
    if arguments.speed:
        return speed()
    print(f"| M = {M} | L = 32 | L = 16 |\n|---|---|---|")
    for scene in (of_a_cubic, of_noise, of_an_impulse, of_a_plant, of_an_amplifier):
        many, few = scene(M, 32, trials), scene(M, 16, trials)
        print(*(f"| {title} | {many[title]} | {few[title]} |" for title in many), sep="\n", flush=True)
    for title, cell in (of_a_wandering_gain(M, trials // 2) | biases(M, trials)).items():
        print(f"{title}: {cell}")


if __name__ == "__main__":
    main()
