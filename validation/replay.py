"""Simulated measurements for the studies of robust error bars, which fit each of them dozens of times."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from rkm_ref import Accumulator, Model, Result, analysis, design_window
from rkm_ref.analysis.group_tests import SPLITS
from rkm_ref.fast.groups import BLOCKS, splits
from rkm_ref.fast.trials import results_of_trials
from rkm_ref.result.robust import robust_result

N = 4
Records = tuple[np.ndarray, np.ndarray]  # one period of each record's excitation, and N periods of its response
Scene = Callable[[np.random.Generator, int, int], Records]  # from a generator, L and M


def normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular Gaussian numbers of power 1."""
    return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


class Replayed(Accumulator):
    """An accumulator of one path that fits its subsets of records in one batch, and once. That is far quicker.

    The records are windowed beforehand, so û is not that of the records.
    """

    def __init__(self, model: Model, window: np.ndarray, v: np.ndarray, y: np.ndarray, groups: int, run: int) -> None:
        super().__init__(model, window, workers=1, groups=groups, run=run)
        self.v, self.folded = v, (y * window).reshape(len(y), -1, model.M).sum(axis=1)
        self.group = np.arange(len(y)) // run % groups

    def _fitted(self, subsets: list[np.ndarray]) -> list[Result]:
        rows = np.array([np.flatnonzero(subset) for subset in subsets])
        results = results_of_trials(self.v[rows], self.folded[rows], self.model, np.ones(self.model.M))
        return [replace(result, window=self.window) for result in results]

    @cached_property
    def _whole(self) -> Result:
        return self._fitted([self.group >= 0])[0]

    @cached_property
    def _parts(self) -> list[Result]:
        return self._fitted([self.group != group for group in np.unique(self.group)])

    @cached_property
    def _robust(self) -> Result:
        return robust_result(self._whole, self._parts, len(self._parts))

    @cached_property
    def _halves(self) -> list[Result]:
        blocks = min(BLOCKS, self.group.max() + 1)
        block = self.group * blocks // (self.group.max() + 1)
        return self._fitted([np.isin(block, half) == side for half in splits(blocks, SPLITS) for side in (True, False)])

    def result(self, robust: bool = False) -> Result:
        return self._robust if robust else self._whole

    def results_without_each_group(self) -> Iterator[Result]:
        return iter(self._parts)

    def results_of_halves(self, splits: int) -> Iterator[Result]:
        return iter(self._halves)


def replays(scene: Scene, model: Model, L: int, trials: int, groups: int = 32, run: int = 1) -> Iterator[Replayed]:
    """Measurements with groups of equal size. The first is checked against an ordinary accumulator."""
    rng, window = np.random.default_rng([L, model.M]), np.asarray(design_window(N, model.M))
    for trial in range(trials):
        v, y = scene(rng, L, model.M)
        replayed = Replayed(model, window, v, y, groups, run)
        if trial == 0:
            ordinary = Accumulator(model, window, groups=groups, run=run)
            ordinary.update(v, y)
            np.testing.assert_allclose(*(x.result(robust=True).Phi.var for x in (ordinary, replayed)), rtol=1e-6)
            np.testing.assert_allclose(*(analysis.significance(x, "u").p_value for x in (ordinary, replayed)), 1e-6)
        yield replayed
