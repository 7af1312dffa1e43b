"""A batch of trials: drawing their records, running every estimator on them, and adding up the errors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.fast.trials import estimate_trials, results_of_trials
from rkm_ref.result import Estimate, Result
from rkm_ref.study import estimators, records, tally
from rkm_ref.study.experiment import Experiment

BATCH_SAMPLES = 2**20  # trials share a random stream, and are estimated together, up to this many samples
BATCH_TRIALS = 256

Arrays = dict[str, np.ndarray]


def stream(seed: int, L: int, number: int) -> np.random.SeedSequence:
    """No trial has L = 0, which leaves those streams for other uses."""
    return np.random.SeedSequence(seed, spawn_key=(L, number))


def estimates_of(result: Result, derived: bool) -> dict[str, Estimate]:
    """The quantities that a study follows, by name."""
    return result.quantities() | (_sequences(result) if derived else {})


def _sequences(result: Result) -> dict[str, Estimate]:
    found = []
    if result.H is not None:
        found.append(result.impulse_response())
        if result.H_conj is not None:
            found.append(result.impulse_response(conjugate=True))
        if not result.real:
            found += result.real_impulse_responses().values()
    return {estimate.name: estimate for estimate in (*found, result.correlation(), result.correlation(True))}


@dataclass(frozen=True, eq=False)
class Trials:
    """The trials of one L and one window. Their records do not depend on the estimators."""

    experiment: Experiment
    L: int
    count: int
    empty: Accumulator
    true: Arrays
    level: float
    seed: int
    derived: bool
    others: Mapping[str, estimators.Estimator]

    @property
    def f(self) -> np.ndarray:
        """The window."""
        return self.empty.window

    @property
    def per_stream(self) -> int:
        """How many trials are drawn at once. With callables, which may be slow, that leaves work for many workers."""
        experiment = self.experiment
        most = BATCH_SAMPLES // (self.L * (len(self.f) + (experiment.settle or 0)))
        if any(map(callable, (experiment.system, experiment.excitation, experiment.noise, experiment.input_noise))):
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
        found = self._streamed(batch) if self._too_long() else self._batched(batch)
        return {
            estimator: {name: tally.block_sums(q, self.true[name], self.level) for name, q in estimates.items()}
            for estimator, estimates in found.items()
        }

    def _too_long(self) -> bool:
        """Whether one trial is better streamed than held. Another estimator needs all its records at once."""
        return self.L * (len(self.f) + (self.experiment.settle or 0)) > 4 * BATCH_SAMPLES and not self.others

    def _streamed(self, batch: range) -> dict[str, dict[str, Estimate]]:
        seeds = (stream(self.seed, self.L, trial) for trial in batch)
        results = (records.fed(self.experiment, self.empty, self.L, seed).result() for seed in seeds)
        return {estimators.OURS: _stacked([estimates_of(result, self.derived) for result in results])}

    def _batched(self, batch: range) -> dict[str, dict[str, Estimate]]:
        model, (v, y) = self.experiment.model, self._draw(batch)
        ours = estimate_trials(v, y, model, self.f)
        if self.derived:
            ours |= _stacked([_sequences(result) for result in results_of_trials(v, y, model, self.f)])
        found = {estimators.OURS: ours}
        for name, function in self.others.items():
            theirs = []
            for trial in range(len(batch)):
                pair = None if v is None else v[trial], y[trial]
                theirs.append(estimators.call(name, function, pair, _single(ours, trial), model, self.f))
            estimators.check_same_quantities(name, theirs)
            found[name] = _stacked(theirs)
        return found

    def _draw(self, batch: range) -> records.Records:
        """v as (trials, L, M) or None, and y as (trials, L, F)."""
        first = batch.start - batch.start % self.per_stream
        count, own = min(self.per_stream, self.count - first), slice(batch.start - first, batch.stop - first)
        rng = np.random.default_rng(stream(self.seed, self.L, first))
        v, y = records.draw(self.experiment, rng, count * self.L, len(self.f))
        return None if v is None else v.reshape(count, self.L, -1)[own], y.reshape(count, self.L, -1)[own]


def _arrays(estimate: Estimate) -> Arrays:
    """All that differs from trial to trial. What only broadcasts against the values gets their shape."""
    arrays = {part: getattr(estimate, part) for part in ("value", "var", "cov")}
    for part in ("dof", "impropriety"):
        if getattr(estimate, part) is not None:
            arrays[part] = np.broadcast_to(getattr(estimate, part), estimate.value.shape)
    if estimate.shares is not None:
        arrays["shares"] = np.expand_dims(estimate.shares, tuple(range(estimate.shares.ndim, estimate.value.ndim)))
    return arrays


def _stacked(trials: Sequence[Mapping[str, Estimate]]) -> dict[str, Estimate]:
    """Each quantity with the trials on axis 1, as `estimate_trials` gives them."""
    stacked = {}
    for name, first in trials[0].items():
        arrays = [_arrays(trial[name]) for trial in trials]
        changes: dict[str, Any] = {part: np.stack([each[part] for each in arrays], axis=1) for part in arrays[0]}
        stacked[name] = replace(first, **changes)
    return stacked


def _single(stacked: Mapping[str, Estimate], trial: int) -> dict[str, Estimate]:
    """The reverse of `_stacked`, for one trial."""
    single = {}
    for name, estimate in stacked.items():
        changes: dict[str, Any] = {part: array[:, trial] for part, array in _arrays(estimate).items()}
        single[name] = replace(estimate, **changes)
    return single
