"""Print the coverage of the robust error bars, as in docs/evidence/analysis.md."""

import argparse
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rkm_ref import Accumulator, Estimate, Model, Result, analysis, study
from rkm_ref.fast.trials import results_of_trials

M, N, GROUPS = 64, 4, 32
CUBIC = study.Experiment(Model(M), study.Static(lambda v: v - 0.05 * v**3), real=True)


def impulse(rng: np.random.Generator, M: int) -> np.ndarray:
    """An impulse at k = 0 with a random phase."""
    return np.sqrt(M) * np.exp(2j * np.pi * rng.random()) * np.eye(1, M)[0]


class Row(NamedTuple):
    """One row of the table."""

    title: str
    quantity: str
    elements: slice = slice(None)


CASES = {
    CUBIC: [Row("first tap of h, y = v − 0.05·v³", "h", slice(1)), Row("Φ̂, that cubic's distortion", "Phi")],
    study.Experiment(Model(M), study.Linear([1]), noise=study.Noise(law="impulsive")): [
        Row("Φ̂, impulsive noise", "Phi")
    ],
    study.Experiment(Model(M), study.Linear([1]), excitation=impulse, noise=study.Noise(0.01)): [
        Row("taps of h, an impulse as the excitation", "h")
    ],
}


class Replayed(Accumulator):
    """An accumulator whose results without each group are all fitted in one batch, which is ten times as fast."""

    def __init__(self, experiment: study.Experiment, L: int, window: np.ndarray, rng: np.random.Generator) -> None:
        super().__init__(experiment.model, window, workers=1, groups=GROUPS)
        self.records = v, y = experiment.simulate(L, window, rng)
        groups = min(L, GROUPS)
        kept = np.array([np.flatnonzero(np.arange(L) % groups != group) for group in range(groups)])
        self.parts = list(results_of_trials(v[kept], y[kept], self.model, window))
        (self.whole,) = results_of_trials(v[None], y[None], self.model, window)

    def result(self) -> Result:
        return self.whole

    def results_without_each_group(self) -> Iterator[Result]:
        return iter(self.parts)


def replays(experiment: study.Experiment, L: int, trials: int, N: int = N) -> Iterator[Replayed]:
    """Simulated measurements. The first is checked against an ordinary accumulator."""
    rng, window = np.random.default_rng(L), experiment.window_samples(N)
    for trial in range(trials):
        replayed = Replayed(experiment, L, window, rng)
        if trial == 0:
            ordinary = Accumulator(experiment.model, window, groups=GROUPS)
            ordinary.update(*replayed.records)
            variances = (analysis.robust_estimates(each)["Phi"].var for each in (ordinary, replayed))
            np.testing.assert_allclose(*variances, rtol=1e-6)
        yield replayed


def cells(estimates: Sequence[Estimate], true: np.ndarray, log: bool, elements: slice = slice(None)) -> str:
    """stated/observed and the coverage: the mean over the elements, and their range if there are several."""
    values, stated = (np.array([getattr(q, part) for q in estimates]) for part in ("value", "var"))
    if log:
        values, stated = np.log(values.real), stated / values.real**2
    ratio = np.atleast_1d(stated.mean(axis=0) / values.var(axis=0, ddof=1))[elements]
    hits = [np.atleast_1d(q.region(small_sample=True).contains(true))[elements] for q in estimates]
    coverage, error = 100 * np.mean(hits, axis=0), 100 * np.std([each.mean() for each in hits]) / np.sqrt(len(hits))
    if ratio.size == 1:
        return f"{ratio.item():.2f} | {coverage.item():.1f} ± {error:.1f}"
    return f"{ratio.mean():.2f} ({ratio.min():.2f} to {ratio.max():.2f}) | {coverage.mean():.1f} ± {error:.1f}"


def standard_quantities(counts: list[int], trials: int) -> None:
    print(
        "| case | L | printed: stated/observed | coverage % | robust: stated/observed | coverage % |\n"
        + "|---" * 6
        + "|"
    )
    for experiment, rows in CASES.items():
        spectra = experiment.true_values(N)
        true = {"h": np.fft.ifft(spectra["H"], axis=0), "Phi": spectra["Phi"].real}
        for L in counts:
            found = [[_both_kinds(each, row.quantity) for row in rows] for each in replays(experiment, L, trials)]
            for (title, quantity, elements), pairs in zip(rows, zip(*found, strict=True), strict=True):
                printed, robust = zip(*pairs, strict=True)
                left = cells(printed, true[quantity], False, elements)
                right = cells(robust, true[quantity], quantity == "Phi", elements)
                print(f"| {title} | {L} | {left} | {right} |", flush=True)


def _both_kinds(measurement: Accumulator, quantity: str) -> tuple[Estimate, Estimate]:
    if quantity == "h":
        return measurement.result().impulse_response(), measurement.jackknife(_taps)
    return measurement.result().Phi, measurement.jackknife(lambda result: result.Phi.value.real, log=True)


def _taps(result: Result) -> np.ndarray:
    return np.fft.ifft(result.H.value, axis=0)


def engineers_figures(counts: list[int], trials: int) -> None:
    """An amplifier that compresses, with a complex excitation on a quarter of the bins."""
    channel, adjacent, bins = (-8 / M, 7 / M), (8 / M, 23 / M), np.arange(-8, 8)
    amplifier = study.Experiment(
        Model(M),
        study.Static(lambda v: v - 0.05 * v * abs(v) ** 2),
        excitation=study.Excitation(bins=bins),
        noise=study.Noise(1e-4),
    )
    true = amplifier.true_values(N)
    noise, signal = true["Phi"][:, 0].real / M, abs(true["H"][0, 0]) ** 2
    inside, outside = noise[bins].sum(), noise[8:24].sum()
    figures = {
        "power in the channel": (lambda a: analysis.band_power(a, channel), signal + inside),
        "noise and distortion in it": (lambda a: analysis.band_power(a, channel, "noise"), inside),
        "noise power ratio": (lambda a: analysis.noise_power_ratio(a, channel), signal / inside),
        "adjacent-channel leakage": (
            lambda a: analysis.adjacent_channel_leakage(a, channel, adjacent),
            outside / (signal + inside),
        ),
        "group delay, 7 bins": (lambda a: analysis.group_delay(a)[1], 0.0),
    }
    print("\n| figure | L | stated/observed | coverage % |\n" + "|---" * 4 + "|")
    for L in counts:
        found = [[figure(each) for figure, _ in figures.values()] for each in replays(amplifier, L, trials)]
        for (title, (_, target)), estimates in zip(figures.items(), zip(*found, strict=True), strict=True):
            row = cells(estimates, np.array(target), log=target > 0, elements=slice(7))
            print(f"| {title} | {L} | {row} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--L", type=int, nargs="+", default=[32, 16], help=f"up to {GROUPS}, or multiples of that")
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--figure-trials", type=int, default=400)
    arguments = parser.parse_args()
    standard_quantities(arguments.L, arguments.trials)
    engineers_figures(arguments.L, arguments.figure_trials)


if __name__ == "__main__":
    main()
