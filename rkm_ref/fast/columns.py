"""The last axis of the arrays from which a result is worked out, and the way there from the groups of a summary."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.fast.layout import BinLayout
from rkm_ref.model import Model


class MirrorColumns(NamedTuple):
    """The few columns that meet their own mirror image, and where that lies."""

    mu: np.ndarray  # those of case (3.55.a): −μ is on a side line of μ
    minus_mu: np.ndarray
    line: np.ndarray  # that side line
    nu: np.ndarray  # (2, K_Phi, len(mu)): the side lines ν of each μ, and their negatives
    line_to_minus_nu: np.ndarray  # (K_Phi, len(mu)): the side line of μ on which −ν lies
    line_of_nu: np.ndarray  # `line` for each entry of `nu`
    twice: np.ndarray  # those of the groups that hold both μ and −μ on each side
    minus_twice: np.ndarray


class Columns:
    """The bins of one measurement, or of several trials side by side: column μ·trials + t is bin μ of trial t.

    So a side line lies count/K columns further on, just as it lies M/K bins further on.
    """

    def __init__(self, layout: BinLayout, trials: int) -> None:
        self.layout, self.model, self.trials = layout, layout.model, trials
        self.count = layout.model.M * trials
        self.side_line_steps = range(0, self.count, self.count // self.model.K_Phi)
        self.mirrors = _mirror_columns(self.model, trials)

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
    def unfold(self, vectors: np.ndarray, mirrored: bool = True) -> np.ndarray:
        """Spread the signals' groups over all bins. Group P − g is group g conjugated, its variables reversed.

        The result is (sides, channels, rows, columns). Side 0 holds the sample vectors of X(μ), and side −1 those of
        X(−μ)*, unless `mirrored` is false. For real signals the two are one. Bins M/K_S apart share the basis of the
        rows.
        """
        layout, K_S = self.layout, self.model.K_S
        P, rows, sides = self.model.M // K_S, vectors.shape[1], layout.width // K_S
        signals = vectors.reshape(-1, sides, K_S, rows, layout.groups, self.trials).transpose(1, 0, 3, 2, 4, 5)
        lower, upper = signals, signals[::-1, :, :, ::-1, P - layout.groups : 0 : -1]
        if not mirrored:
            lower, upper = lower[:1], upper[:1]
        out = np.empty((*lower.shape[:4], P, self.trials), vectors.dtype)
        out[..., : layout.groups, :] = lower
        if vectors.dtype.kind == "c":
            np.conjugate(upper, out=out[..., layout.groups :, :])
        else:
            out[..., layout.groups :, :] = upper
        return out.reshape(*lower.shape[:3], self.count)


def repeated(values: np.ndarray, length: int) -> np.ndarray:
    """The last axis repeated until it has this length. np.tile is several times slower, and always copies."""
    *others, period = values.shape
    if period == length:
        return values
    out = np.empty((*others, -(-length // period), period), values.dtype)
    out[:] = values[..., None, :]
    return out.reshape(*others, -1)[..., :length]


@lru_cache(maxsize=8)
def _mirror_columns(model: Model, trials: int) -> MirrorColumns:
    count = model.M * trials
    step = count // model.K_Phi

    def multiples(factor: int) -> np.ndarray:
        """The columns whose bin times this factor is a multiple of M."""
        bins = np.arange(0, model.M, model.M // np.gcd(model.M, factor))
        return (bins[:, None] * trials + np.arange(trials)).ravel()

    def negative(columns: np.ndarray) -> np.ndarray:
        return (2 * (columns % trials) - columns) % count

    def line(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return (end - start) % count // step

    mu, twice = multiples(2 * model.K_Phi), multiples(2 * model.K_S)
    side_lines = (mu + np.arange(0, count, step)[:, None]) % count
    nu = np.stack([side_lines, negative(side_lines)])
    return MirrorColumns(
        mu, negative(mu), line(mu, negative(mu)), nu, line(mu, nu[1]), line(nu, nu[::-1]), twice, negative(twice)
    )
