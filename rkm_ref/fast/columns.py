"""The last axis of the arrays from which a result is worked out, and the way there from the groups of a summary."""

from typing import NamedTuple

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.fast.layout import BinLayout


class Sides(NamedTuple):
    """The sample vectors of X(μ) and of X(−μ)*, each (channels, rows, columns).

    Bins M/K_S apart share the basis of the rows.
    """

    direct: np.ndarray
    mirrored: np.ndarray


class Columns:
    """The bins of one measurement, or of several trials side by side: column μ·trials + t is bin μ of trial t.

    So a side line lies count/K columns further on, just as it lies M/K bins further on.
    """

    def __init__(self, layout: BinLayout, trials: int) -> None:
        self.layout, self.model, self.trials = layout, layout.model, trials
        self.count = layout.model.M * trials
        M, K_Phi = self.model.M, self.model.K_Phi
        # The columns of case (3.55.a), and the side line on which −μ lies.
        self.self_mirrored = self.multiples(2 * K_Phi)
        self.mirror_line = self.model.mirror_line(self.self_mirrored // trials)
        self.side_line_steps = range(0, self.count, M // K_Phi * trials)

    def multiples(self, factor: int) -> np.ndarray:
        """The columns whose bin times this factor is a multiple of M."""
        M = self.model.M
        bins = np.arange(0, M, M // np.gcd(M, factor))
        return (bins[:, None] * self.trials + np.arange(self.trials)).ravel()

    def negative(self, columns: np.ndarray) -> np.ndarray:
        """The columns of the bins −μ."""
        return (2 * (columns % self.trials) - columns) % self.count

    def by_trial(self, values: np.ndarray) -> np.ndarray:
        """A view with the last axis split into bins, or groups, and trials."""
        return values.reshape(*values.shape[:-1], -1, self.trials)

    def reflected(self, values: np.ndarray) -> np.ndarray:
        """The values at −μ."""
        bins = self.by_trial(values)
        return np.concatenate([bins[..., :1, :], bins[..., :0:-1, :]], axis=-2).reshape(values.shape)

    def spread(self, per_group: np.ndarray) -> np.ndarray:
        """For each column the value of its group."""
        groups, P = self.by_trial(per_group), self.model.M // self.model.K_S
        return np.concatenate([groups, groups[P - len(groups) : 0 : -1]] * self.model.K_S).ravel()

    @equation("3.33")
    def unfold(self, vectors: np.ndarray) -> Sides:
        """Spread the signals' groups over all bins. Group P − g is group g conjugated, its variables reversed."""
        layout, K_S = self.layout, self.model.K_S
        P, rows = self.model.M // K_S, vectors.shape[1]
        signals = vectors.reshape(-1, layout.width, rows, layout.groups, self.trials)
        upper = signals[:, ::-1, :, P - layout.groups : 0 : -1]
        sides = []
        for start in range(0, layout.width, K_S):
            side = np.empty((len(signals), rows, K_S, P, self.trials), complex)
            side[..., : layout.groups, :] = signals[:, start : start + K_S].swapaxes(1, 2)
            np.conjugate(upper[:, start : start + K_S].swapaxes(1, 2), out=side[..., layout.groups :, :])
            sides.append(side.reshape(len(signals), rows, self.count))
        return Sides(sides[0], sides[-1])  # for real signals the two are the same
