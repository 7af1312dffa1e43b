"""A batch of trials: drawing their records, running every estimator on them, and adding up the errors."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np

from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.fast.trials import estimate_trials, results_of_trials
from rkm_ref.model import Model
from rkm_ref.result import Result
from rkm_ref.result.jackknife import LEAST_GROUPS
from rkm_ref.study import channels, estimators, records, tally
from rkm_ref.study.experiment import Experiment
from rkm_ref.study.quantities import Estimates, estimates_of, is_plain, sequences, single, stacked_by_name

BATCH_SAMPLES = 2**20  # trials share a random stream, and are estimated together, up to this many samples
BATCH_TRIALS = 256
ROBUST_GROUPS = 32

Arrays = dict[str, np.ndarray]


def stream(seed: int, L: int, number: int) -> np.random.SeedSequence:
    """No trial has L = 0, which leaves those streams for other uses."""
    return np.random.SeedSequence(seed, spawn_key=(L, number))


def with_robust_error_bars(
    model: Model, derived: bool, reference: bool, v: np.ndarray | None, y: np.ndarray, f: np.ndarray, **_: object
) -> Estimates:
    """Ours as a further estimator, with the jackknife's error bars."""
    accumulator = Accumulator(model, f, workers=1, groups=max(LEAST_GROUPS, min(len(y), ROBUST_GROUPS)))
    accumulator.update(v, y)
    return estimates_of(accumulator.result(robust=True), derived, reference)


@dataclass(frozen=True, eq=False)
class Trials:
    """The trials of one L and one window. Their records do not depend on the estimators."""

    experiment: Experiment
    L: int
    count: int
    empty: Accumulator
    true: Mapping[str, Arrays]  # by estimator
    level: float
    seed: int
    derived: bool
    others: Mapping[str, estimators.Estimator]

    @property
    def f(self) -> np.ndarray:
        """The window."""
        return self.empty.window

    @property
    def samples(self) -> int:
        """Those of one trial."""
        return self.L * records.record_samples(self.experiment, len(self.f))

    @property
    def per_stream(self) -> int:
        """How many trials are drawn at once. Where they may be slow, that leaves work for many workers."""
        experiment, most = self.experiment, BATCH_SAMPLES // self.samples
        parts = channels.parts_of(experiment.system, experiment.excitation, experiment.noise, experiment.input_noise)
        if any(map(callable, parts)) or not is_plain(experiment.model):
            most = min(most, self.count // tally.BLOCKS)
        return int(np.clip(most, 1, BATCH_TRIALS))

    def batches(self) -> Iterator[range]:
        """The trials of each stream. A user's estimators may be slow too, so for them it is shared out further."""
        size = min(self.per_stream, max(1, self.count // tally.BLOCKS)) if self.others else self.per_stream
        for first in range(0, self.count, self.per_stream):
            drawn = range(first, min(first + self.per_stream, self.count))
            yield from (drawn[start : start + size] for start in range(0, len(drawn), size))

    def run(self, batch: range) -> dict[str, Arrays]:
        """`tally.block_sums` by estimator and quantity."""
        # A long trial is better streamed than held, but another estimator needs all its records at once.
        found = self._streamed(batch) if self.samples > 4 * BATCH_SAMPLES and not self.others else self._held(batch)
        return {
            estimator: {name: tally.block_sums(q, self.true[estimator][name], self.level) for name, q in own.items()}
            for estimator, own in found.items()
        }

    def _streamed(self, batch: range) -> dict[str, Estimates]:
        seeds = (stream(self.seed, self.L, trial) for trial in batch)
        results = (records.fed(self.experiment, self.empty, self.L, seed).result() for seed in seeds)
        return {estimators.OURS: self._stacked(results)}

    def _held(self, batch: range) -> dict[str, Estimates]:
        model, (v, y) = self.experiment.model, self._draw(batch)
        pairs = [(None if v is None else v[trial], y[trial]) for trial in range(len(batch))]
        if is_plain(model):
            ours = estimate_trials(v, y, model, self.f)
            if self.derived:
                ours |= stacked_by_name([sequences(result) for result in results_of_trials(v, y, model, self.f)])
        else:
            ours = self._stacked(map(self._result, pairs))
        found = {estimators.OURS: ours}
        if self.others:
            forms = [{name: single(q, trial) for name, q in ours.items()} for trial in range(len(batch))]
        for name, function in self.others.items():
            theirs = [
                estimators.call(name, function, *trial, model, self.f) for trial in zip(pairs, forms, strict=True)
            ]
            estimators.check_same_quantities(name, theirs)
            found[name] = stacked_by_name(theirs)
        return found

    def _result(self, pair: records.Records) -> Result:
        accumulator = copy(self.empty)
        accumulator.update(*pair)
        return accumulator.result()

    def _stacked(self, results: Iterator[Result]) -> Estimates:
        return stacked_by_name([estimates_of(result, self.derived, self.experiment.reference) for result in results])

    def _draw(self, batch: range) -> records.Records:
        """v or None, and y, with the trials on a first axis."""
        first = batch.start - batch.start % self.per_stream
        count, own = min(self.per_stream, self.count - first), slice(batch.start - first, batch.stop - first)
        rng = np.random.default_rng(stream(self.seed, self.L, first))
        drawn = self.L + -self.L % self.experiment.model.inputs  # each trial starts a block of orthogonal multisines

        def by_trial(x: np.ndarray) -> np.ndarray:
            return x.reshape(count, drawn, *x.shape[1:])[own, : self.L]

        v, y = records.draw(self.experiment, rng, count * drawn, len(self.f))
        return None if v is None else by_trial(v), by_trial(y)
