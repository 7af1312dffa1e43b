"""A plain regression per bin, for looking at single records and for trying other cuts.

The accumulator keeps nothing of a single record, so it cannot say which one went wrong. This one sums products, which
cancel 120 dB below the signal. What is smaller than that counts as no residual at all. No result is taken from here.
"""

import numpy as np

from rkm_ref.recording.chance import TINY, significant, surprise
from rkm_ref.recording.cutting import Cut, extended, power
from rkm_ref.recording.spectra import Block, Spectra

RESOLUTION = 1e-12  # of a bin's power
ROUNDING = 1e-26  # of the strongest bin's power
DEPENDENT = 1e-9  # of a regressor's power: what rounding may leave of one that the others explain
MAX_PRODUCTS = 2**21  # past this many products of regressors, the side lines count as noise


class Regression:
    """The response regressed on the model's terms, and then on the mirrored bins if the model lacks them.

    Only the records in `used` count. `shifts` delays each record's excitation, in samples, and `gains` scales it.

    Attributes
    ----------
    total, residual, mirrored, noise
        Per bin, sums over the records of the response's power: all of it, what the model leaves, the part of that
        which the mirrored bins explain, and the residual per degree of freedom.
    rank, mirror_rank, dof
        Per bin, the number of regressors of either kind, and the degrees of freedom of the residual.
    strength, common, varying
        Per input and bin, the excitation's power: what the model can use, what all records share, and the rest. An
        input is `repeated` if the records share most of it.
    H, own
        Per input and bin, the frequency response if the main lines are fitted alone, and the share of `strength` that
        the other inputs do not explain.
    mixing
        [i, j, bin] is the power with which input j enters that part of input i. It is 1 for i = j.
    driven, excited, reached
        The ordinary bins in which each input passes `rank_tol`, any does, or any does on a side line or as v*.
    """

    def __init__(
        self,
        spectra: Spectra,
        used: np.ndarray | None = None,
        shifts: np.ndarray | None = None,
        gains: np.ndarray | None = None,
    ) -> None:
        cut, model = spectra.cut, spectra.model
        self.spectra, self.cut, self.model, self.shifts, self.gains = spectra, cut, model, shifts, gains
        self.used = np.ones(cut.L, bool) if used is None else used
        self.L = int(self.used.sum())
        count = len(cut.inputs)
        self.lines = model.K_H if (count * model.K_H) ** 2 * cut.M <= MAX_PRODUCTS else 1
        self.terms = count * self.lines * (2 if model.conjugate and not cut.real else 1)

        self.mean, gram = self._moments()
        common = self.L * power(self.mean)
        self.varying = np.einsum("aam->am", gram[:count, :count]).real.copy()
        self.repeated = common[:count, 1:].sum(axis=1) > self.varying[:, 1:].sum(axis=1)
        if not model.disturbance:
            gram += self.L * self.mean[:, None] * self.mean.conj()
            self.mean = np.zeros_like(self.mean)
        powers = np.einsum("aam->am", gram).real.copy()
        self.strength, self.common, self.total = powers[:count], common[:count], powers[-1]
        least = ROUNDING * (self.strength + self.common).max(axis=1)
        self._factor, self._inverse = _cholesky(gram, np.resize(least, len(gram) - 1))
        present = self.strength > least[:, None]
        self.H, self.own, self.mixing = _main_lines(gram[:count, :count], gram[-1, :count], present)

        parts, present = power(self._factor[-1]), self._inverse > 0
        self.rank, self.mirror_rank = present[: self.terms].sum(axis=0), present[self.terms :].sum(axis=0)
        self.dof = np.maximum(self.L - model.disturbance - self.rank, 0)
        largest = (self.total + self.L * power(self.mean[-1])).max()
        self.floor = RESOLUTION * self.total + ROUNDING * largest + TINY
        self.residual = np.maximum(self.total - parts[: self.terms].sum(axis=0), 0) + self.floor
        self.mirrored = parts[self.terms :].sum(axis=0)
        self.noise = self.residual / np.maximum(self.dof, 1)
        tolerance = np.resize(model.rank_tol * self.strength.max(axis=1), self.terms)[:, None]
        strong = spectra.ordinary & (self.rank > 0) & (powers[: self.terms] > tolerance)
        self.driven, self.excited, self.reached = strong[:count], strong[:count].any(axis=0), strong.any(axis=0)

    def counted(self, bins: np.ndarray) -> np.ndarray:
        """The bins that an input reaches and in which it counts, given the M bins that count for each."""
        return np.any((self.driven | self.reached & ~self.excited) & bins[:, self.spectra.bins], axis=0)

    def inputs(self, block: Block) -> np.ndarray:
        """(inputs, records, bins): V on the main line."""
        return self._shifted(block)[..., : len(self.spectra.bins)]

    def _shifted(self, block: Block) -> np.ndarray:
        assert block.V is not None
        if self.shifts is None:
            return block.V
        return block.V * np.exp(-1j * np.outer(self.shifts[block.place], self.spectra.omega[: block.V.shape[-1]]))

    def regressors(self, block: Block) -> list[np.ndarray]:
        """Each input's V on each line of the model, and then V(−μ)* on each."""
        if block.V is None:
            return []
        spectra, bins, M = self._shifted(block), self.spectra.bins, self.cut.M
        lines = [bins + i * M // self.lines for i in range(self.lines)]
        direct = [*spectra[..., : len(bins)], *(V[:, line % M] for line in lines[1:] for V in spectra)]
        mirrored = [] if self.cut.real else [V[:, -line % M].conj() for line in lines for V in spectra]
        return [x if self.gains is None else x * self.gains[block.place, None] for x in direct + mirrored]

    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The means, and the lower triangle of the centred products. One record is subtracted first, for the digits."""
        pivot, total, gram = np.zeros((3, 0), complex)
        for block in (block for block in self.spectra if self.used[block.place].any()):
            X, used = np.stack([*self.regressors(block), block.Y]), self.used[block.place]
            X = X if used.all() else X[:, used]
            if not pivot.size:
                pivot, total, gram = X[:, 0].copy(), 0 * X[:, 0], np.zeros((len(X), *X[:, 0].shape), complex)
            X -= pivot[:, None]
            total += X.sum(axis=1)
            for b in range(len(X)):
                gram[b:, b] += np.einsum("arm,rm->am", X[b:], X[b].conj())
        return pivot + total / self.L, gram - total[:, None] * total.conj() / self.L

    def residuals(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """What the model leaves of these records, and how strongly each pulls the fit towards itself."""
        residuals = block.Y - self.mean[-1]
        leverage = np.full(residuals.shape, self.model.disturbance / self.L)
        units: list[np.ndarray] = []
        for c, regressor in enumerate(self.regressors(block)[: self.terms]):
            unit = regressor - self.mean[c]
            for b, earlier in enumerate(units):
                unit -= self._factor[c, b] * earlier
            unit *= self._inverse[c]
            units.append(unit)
            residuals -= self._factor[-1, c] * unit
            leverage += power(unit)
        return residuals, leverage

    def expected(self, block: Block) -> np.ndarray:
        """(records, bins): the response that all of the model's systems give to these records."""
        weights = np.zeros((self.terms, len(self.total)), complex)
        for c in reversed(range(self.terms)):
            later = np.sum(weights[c + 1 :] * self._factor[c + 1 : self.terms, c], axis=0)
            weights[c] = (self._factor[-1, c] - later) * self._inverse[c]
        return sum(map(np.multiply, weights, self.regressors(block)), np.zeros_like(block.Y))

    def _to_explain(self, index: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Per bin, the power and the number of regressors: of all inputs, or of one with what the others leave."""
        if index is None or len(self.H) == 1:
            return self.total + self.floor, self.rank
        return self.residual + power(self.H[index]) * self.strength[index] * self.own[index], np.minimum(self.rank, 1)

    def evidence(self, index: int | None = None) -> np.ndarray:
        """Per bin, −ln of the probability that noise alone would be explained as well, by all inputs or by one."""
        total, rank = self._to_explain(index)
        return surprise(self.residual / total, self.dof, rank)

    def explains(self, bins: np.ndarray) -> bool:
        """Whether the excitation explains more of the response in these bins than chance does."""
        return significant(self.evidence()[bins])

    def explained(self, bins: np.ndarray) -> float:
        """The share of the response's power in these bins that the inputs explain, beyond what chance does."""
        noise, total = self.noise * (self.dof + self.rank), self.total + self.floor
        return max(0.0, 1 - noise[bins].sum() / (total[bins].sum() + TINY))

    def follows(self, bins: np.ndarray, index: int | None = None) -> float:
        """Like `explained`, but the mean of the bins' own shares, so that hum or a resonance does not decide."""
        total, rank = self._to_explain(index)
        return float(np.sum(1 - (self.noise * (self.dof + rank) / total)[bins]) / max(bins.sum(), 1))

    def profile(self, cut: Cut) -> np.ndarray:
        """(E + F,): the power that the model leaves of each sample of a few records, less their mean."""
        expected = np.vstack([self.expected(block) for block in Spectra(cut, self.model)])
        left = cut.response() - extended(self.spectra.waveform(expected), cut.E, cut.F)
        left -= left.mean(axis=0) if self.model.disturbance else left.mean()
        return power(left).mean(axis=0)


def _main_lines(gram: np.ndarray, cross: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """H, `own` and `mixing` from the lower triangle of the inputs' products. Dependent ones share a response."""
    scale = np.where(present, np.einsum("iim->im", gram).real, np.inf) ** -0.5
    if len(gram) < 2:
        return cross * scale**2, np.ones(scale.shape), np.ones(gram.shape)
    lower = np.tril(np.moveaxis(gram * scale * scale[:, None], -1, 0), -1)
    inverse = np.linalg.inv(lower + lower.conj().swapaxes(1, 2) + (1 + RESOLUTION) * np.eye(len(gram)))
    inverse = np.moveaxis(inverse, 0, -1)
    own = 1 / abs(np.einsum("iim->im", inverse))
    mixing = power(inverse * (own / np.where(present, scale, np.inf))[:, None] * scale)
    return np.einsum("im,ijm->jm", cross * scale, inverse) * scale, own, mixing


def _cholesky(gram: np.ndarray, least: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The factor's columns for all variables but the last, and their inverse pivots: 0 for a dependent variable."""
    factor = np.zeros_like(gram[:, :-1])
    inverse = np.zeros(factor.shape[1:])
    for c in range(len(inverse)):
        column = gram[c:, c] - (factor[c:, :c] * factor[c, :c].conj()).sum(axis=1)
        independent = column[0].real > DEPENDENT * gram[c, c].real + least[c]
        inverse[c, independent] = column[0].real[independent] ** -0.5
        factor[c:, c] = column * inverse[c]
    return factor, inverse
