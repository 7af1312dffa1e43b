"""A plain regression per bin, for looking at single records and for trying other cuts.

The accumulator keeps nothing of a single record, so it cannot say which one went wrong. This one sums products, which
cancel 120 dB below the signal. What is smaller than that counts as no residual at all. No result is taken from here.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from rkm_ref.io.recording.cutting import Cut, extended, power
from rkm_ref.model import Model

RESOLUTION = 1e-12  # of a bin's power
ROUNDING = 1e-26  # of the strongest bin's power
TINY = 1e-250  # keeps a silent signal from dividing by zero
CACHED_VALUES = 2**21
MAX_PRODUCTS = 2**23


class Block(NamedTuple):
    """The spectra of some records, as (records, bins), and their place among all."""

    place: slice
    V: np.ndarray | None
    Y: np.ndarray


class Spectra:
    """The spectra of a cut's records, as often as they are needed. Only a short recording's are kept in memory.

    Without a window, the periods are averaged. `first_pass` may supply the (v, y) that are being read anyway.
    """

    def __init__(
        self,
        cut: Cut,
        model: Model,
        window: np.ndarray | None = None,
        first_pass: Iterable[tuple[np.ndarray | None, np.ndarray]] | None = None,
    ) -> None:
        self.cut, self.model, self.window, self._first_pass = cut, model, window, first_pass
        self.bins = np.arange(cut.M // 2 + 1 if cut.real else cut.M)
        self.omega = 2 * np.pi * np.fft.fftfreq(cut.M)
        # Real values have half the degrees of freedom, and offsets wander, so two bins stay out of all statistics.
        self.ordinary = (2 * self.bins % cut.M != 0) & cut.faithful_bins()[self.bins]
        self._cache: list[Block] | None = None

    def __iter__(self) -> Iterator[Block]:
        if self._cache is not None:
            yield from self._cache
            return
        signals, self._first_pass = self._first_pass or (part.read() for part in self.cut.parts()), None
        small, blocks, done = self.cut.L * self.cut.M <= CACHED_VALUES, [], 0
        transform = scipy.fft.rfft if self.cut.real else scipy.fft.fft
        for v, y in signals:
            V = None if v is None else (transform if self.model.K_H == 1 else scipy.fft.fft)(v)
            block = Block(slice(done, done + len(y)), V, transform(self._fold(y)))
            done += len(y)
            if small:
                blocks.append(block)
            yield block
        self._cache = blocks if small else None

    def _fold(self, y: np.ndarray) -> np.ndarray:
        M, F = self.cut.M, self.cut.F
        window = 1 / np.bincount(np.arange(F) % M)[np.arange(F) % M] if self.window is None else self.window
        if F % M:
            y, window = np.pad(y, ((0, 0), (0, -F % M))), np.pad(window, (0, -F % M))
        return np.einsum("rnk,nk->rk", y.reshape(len(y), -1, M), window.reshape(-1, M))

    def waveform(self, spectrum: np.ndarray, size: int | None = None) -> np.ndarray:
        """The period that has this spectrum, at `size` points if it is to be interpolated."""
        M = self.cut.M
        if self.cut.real:
            return scipy.fft.irfft(spectrum, size or M)
        padded = np.zeros((*spectrum.shape[:-1], size or M), complex)
        padded[..., (self.bins + M // 2) % M - M // 2] = spectrum
        return scipy.fft.ifft(padded)


class Fit:
    """The response regressed on the model's terms, and then on the mirrored bins if the model lacks them.

    Only the records in `used` count. `shifts` delays each record's excitation, in samples.

    Attributes
    ----------
    total, residual, mirrored
        Per bin, sums over the records of the response's power: all of it, what the model leaves, and the part of that
        which the mirrored bins explain.
    rank, mirror_rank, dof
        Per bin, the number of regressors of either kind, and the degrees of freedom of the residual.
    strength, common
        Per bin, the power of the excitation that the model can use, and that of its mean over the records.
    excited
        The ordinary bins in which the excitation passes the model's `rank_tol`.
    """

    def __init__(self, spectra: Spectra, used: np.ndarray | None = None, shifts: np.ndarray | None = None) -> None:
        cut, model = spectra.cut, spectra.model
        self.spectra, self.shifts = spectra, shifts
        self.used = np.ones(cut.L, bool) if used is None else used
        self.L = int(self.used.sum())
        # Past the limit, the side lines count as noise.
        self.lines = model.K_H if model.K_H**2 * cut.M <= MAX_PRODUCTS // 4 else 1
        self.terms = 0 if cut.v is None else self.lines * (2 if model.conjugate and not cut.real else 1)

        self.mean, gram = self._moments()
        mean_products = self.L * self.mean[:, None] * self.mean.conj()
        self.common = mean_products[0, 0].real
        if not model.disturbance:
            gram, self.mean = gram + mean_products, np.zeros_like(self.mean)
        self.strength, self.total = gram[0, 0].real.copy(), gram[-1, -1].real.copy()
        self.cross = gram[-1, 0].copy()
        self._factor, self._inverse = _cholesky(gram, ROUNDING * (self.strength + self.common).max())

        gains, present = power(self._factor[-1]), self._inverse > 0
        self.rank, self.mirror_rank = present[: self.terms].sum(axis=0), present[self.terms :].sum(axis=0)
        self.dof = np.maximum(self.L - model.disturbance - self.rank, 0)
        largest = (self.total + self.L * power(self.mean[-1])).max()
        self.floor = RESOLUTION * self.total + ROUNDING * largest + TINY
        self.residual = np.maximum(self.total - gains[: self.terms].sum(axis=0), 0) + self.floor
        self.mirrored = gains[self.terms :].sum(axis=0)
        self.excited = spectra.ordinary & (self.rank > 0) & (self.strength > model.rank_tol * self.strength.max())

    def regressors(self, block: Block) -> list[np.ndarray]:
        """V on each line of the model, and then V(−μ)* on each."""
        V, bins, M = block.V, self.spectra.bins, self.spectra.cut.M
        if V is None:
            return []
        if self.shifts is not None:
            V = V * np.exp(-1j * np.outer(self.shifts[block.place], self.spectra.omega[: V.shape[1]]))
        lines = [bins + i * M // self.lines for i in range(self.lines)]
        direct = [V[:, : len(bins)], *(V[:, line % M] for line in lines[1:])]
        return direct if self.spectra.cut.real else direct + [V[:, -line % M].conj() for line in lines]

    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The means, and the lower triangle of the centred products. One record is subtracted first, for the digits."""
        pivot = total = gram = None
        for block in self.spectra:
            used = self.used[block.place]
            X = np.stack([*self.regressors(block), block.Y])
            X = X if used.all() else X[:, used]
            if not used.any():
                continue
            if pivot is None:
                pivot = X[:, 0].copy()
                total, gram = np.zeros_like(pivot), np.zeros((len(X), *pivot.shape), complex)
            assert total is not None and gram is not None
            X -= pivot[:, None]
            total += X.sum(axis=1)
            for b in range(len(X)):
                gram[b:, b] += np.einsum("arm,rm->am", X[b:], X[b].conj())
        assert pivot is not None and total is not None and gram is not None
        return pivot + total / self.L, gram - total[:, None] * total.conj() / self.L

    def residuals(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """What the model leaves of these records, and how strongly each pulls the fit towards itself."""
        residuals = block.Y - self.mean[-1]
        leverage = np.full(residuals.shape, self.spectra.model.disturbance / self.L)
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

    @property
    def H(self) -> np.ndarray:
        """The main line of the frequency response, fitted alone."""
        return np.divide(self.cross, self.strength, out=np.zeros_like(self.cross), where=self._inverse[0] > 0)

    def evidence(self) -> np.ndarray:
        """Per bin, −ln of the probability that noise alone would be explained as well as the response is."""
        return surprise(self.residual / (self.total + self.floor), self.dof, self.rank)

    def explained(self, bins: np.ndarray) -> float:
        """The share of the response's power in these bins that the excitation explains, beyond what chance does."""
        noise = self.residual * (self.dof + self.rank) / np.maximum(self.dof, 1)
        return max(0.0, 1 - noise[bins].sum() / ((self.total + self.floor)[bins].sum() + TINY))

    def profile(self, cut: Cut) -> np.ndarray:
        """(E + F,): the power that H leaves of each sample of a few records, less their mean."""
        v = cut.periods(cut.kept_excitation())
        V = scipy.fft.rfft(v) if cut.real else scipy.fft.fft(v)
        left = cut.response() - extended(self.spectra.waveform(self.H * V), cut.E, cut.F)
        left -= left.mean(axis=0) if self.spectra.model.disturbance else left.mean()
        return power(left).mean(axis=0)


def _cholesky(gram: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The factor's columns for all variables but the last, and their inverse pivots: 0 for a dependent variable."""
    factor = np.zeros_like(gram[:, :-1])
    inverse = np.zeros(factor.shape[1:])
    for c in range(len(inverse)):
        column = gram[c:, c] - (factor[c:, :c] * factor[c, :c].conj()).sum(axis=1)
        independent = column[0].real > 1e-9 * gram[c, c].real + least
        inverse[c, independent] = column[0].real[independent] ** -0.5
        factor[c:, c] = column * inverse[c]
    return factor, inverse


def surprise(left: np.ndarray, dof: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """−ln P(`rank` useless regressors leave at most this share of a complex Gaussian's power). Exponential if so."""
    from scipy.special import betainc

    left = np.clip(left, 1e-300, 1)
    exact = -dof * np.log(left)  # for one regressor, and free of underflow
    if rank.max(initial=0) > 1:
        tail = betainc(np.maximum(dof, 1), np.maximum(rank, 1), left)
        exact = np.where((rank > 1) & (tail > 0), -np.log(np.maximum(tail, 1e-300)), exact)
    return np.where((rank > 0) & (dof > 0), exact, 0.0)


def significant(surprises: np.ndarray, false_alarm: float) -> bool:
    """Whether the sum of independent surprises, or the largest, is more than chance gives with this probability."""
    from scipy.special import gammainccinv

    if not len(surprises):
        return False
    in_sum = surprises.sum() > gammainccinv(len(surprises), false_alarm / 2)
    return bool(in_sum or surprises.max() > np.log(2 * len(surprises) / false_alarm))


def smoothed(values: np.ndarray, reach: int = 2) -> np.ndarray:
    """Each bin's value or the mean with its neighbours, whichever is larger: steadier, and a line stays a line."""
    padded = np.pad(values, reach, mode="edge")
    return np.maximum(values, np.convolve(padded, np.full(2 * reach + 1, 1 / (2 * reach + 1)), "valid"))
