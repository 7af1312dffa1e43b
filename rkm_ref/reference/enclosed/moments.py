"""One pass over the records, which leaves their means and covariances as balls.

The bins g + i·M/K_S form the group g. Its lines are, for each signal X, the sample vectors X(g + i·M/K_S) and then the
mirrored ones X(−g − i·M/K_S)*. Whatever a bin is regressed on or correlated with is a line of its own group, so one
matrix per group holds all that the estimates need. The signals are the excitations, then the folded responses,
and with shifts each response under each copy of the window.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_mat, arb, fmpz_mat

from rkm_ref.common.bins import side_lines
from rkm_ref.model import Model
from rkm_ref.reference.enclosed.balls import dft, integers

Block = tuple[np.ndarray | None, np.ndarray]
_MOST_BALLS = 2**18  # samples that are transformed at a time

_complex_balls = np.frompyfunc(acb, 2, 1)


@dataclass(frozen=True)
class Moments:
    """What is kept of L records.

    Attributes
    ----------
    mean
        (groups, lines) the mean of each line.
    scatter
        (groups, lines, lines) the sums of products of lines, about their means if the model has the disturbance. They
        are L − 1 times the covariances (3.10), or else L times those of chapter 8.
    mean_y
        (outputs, samples) the mean of the records of each response.
    inputs, real_excitation
        How many of the signals are excitations, and whether those are real.
    """

    model: Model
    L: int
    mean: np.ndarray
    scatter: np.ndarray
    mean_y: np.ndarray
    inputs: int
    real_excitation: bool

    def line(self, signal: int, i: int, mirrored: bool = False) -> int:
        """The place of X(g + i·M/K_S) among the lines, or that of X(−g − i·M/K_S)*."""
        return (2 * signal + mirrored) * self.model.K_S + i % self.model.K_S

    def conjugated(self, lines: Iterable[int], group: int) -> tuple[int, ...]:
        """The places of the conjugates of lines, in a group that is its own mirror image."""
        K_S = self.model.K_S
        turn = -2 * group * K_S // self.model.M
        return tuple((line // K_S ^ 1) * K_S + (turn - line) % K_S for line in lines)

    def between(self, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
        """(groups, rows, columns) of `scatter`."""
        return self.scatter[:, list(rows)][:, :, list(columns)]


def _parts(records: np.ndarray) -> tuple[np.ndarray, int]:
    """(L, 2, samples): the real and the imaginary parts as integers, and their exponent."""
    return integers(np.stack([records.real, records.imag], axis=1).astype(float))


def _folded(y: np.ndarray, f: np.ndarray, M: int) -> np.ndarray:
    """Step 10, exactly, on integers."""
    windowed = y * f
    padding = np.zeros((*y.shape[:-1], -len(f) % M), dtype=object)
    return np.concatenate([windowed, padding], axis=-1).reshape(*y.shape[:-1], -1, M).sum(axis=-2)


def _balls(parts: np.ndarray) -> np.ndarray:
    return _complex_balls(parts[..., 0, :], parts[..., 1, :])


def spectra(records: np.ndarray, f: np.ndarray, M: int) -> np.ndarray:
    """(L, M): the spectra (I-2.25) of the records under the window f."""
    (parts, exponent), (window, window_exponent) = _parts(records), integers(f)
    return dft(_balls(_folded(parts, window, M))) * arb(2) ** (exponent + window_exponent)


def _transformed(periods: np.ndarray) -> np.ndarray:
    """The DFTs of (L, signals, 2, M) integers. Two real records a and b share that of a + j·b, to save time."""
    count = 0 if periods[:, :, 1].any() else len(periods) // 2
    half = dft(_complex_balls(periods[:count, :, 0], periods[count : 2 * count, :, 0])) * arb(0.5)
    mirrored = np.conj(half[..., -np.arange(periods.shape[3])])
    return np.concatenate([half + mirrored, (mirrored - half) * acb(0, 1), dft(_balls(periods[2 * count :]))])


def _lines(periods: np.ndarray, model: Model, groups: int) -> np.ndarray:
    """From (L, signals, 2, M) integers to the (groups, lines, L) balls of the first groups."""
    X, bins = _transformed(periods), side_lines(model.M, model.K_S)[:groups]
    lines = np.stack([X[..., bins], np.conj(X[..., -bins])], axis=2)
    return lines.transpose(3, 1, 2, 4, 0).reshape(groups, -1, len(periods))


def _products(periods: np.ndarray, model: Model, groups: int) -> np.ndarray:
    """(groups, lines, lines): the sums of products of lines over the records."""
    size, partners = periods[0].size, None
    if len(periods) > 3 * size:  # sum the products of samples exactly, and transform that matrix from both sides
        X = fmpz_mat(periods.reshape(-1, size).tolist())
        shape = (size, *periods.shape[1:])
        periods = np.array((X.transpose() * X).entries(), dtype=object).reshape(shape)
        partners = np.eye(size, dtype=int).astype(object).reshape(shape)
    step = max(1, _MOST_BALLS // size)
    sums: list[acb_mat] = []
    for start in range(0, len(periods), step):
        left = [acb_mat(Z.tolist()) for Z in _lines(periods[start : start + step], model, groups)]
        right = left
        if partners is not None:
            right = [acb_mat(Z.tolist()) for Z in _lines(partners[start : start + step], model, groups)]
        terms = [A * B.conjugate().transpose() for A, B in zip(left, right, strict=True)]
        sums = [total + term for total, term in zip(sums, terms, strict=True)] if sums else terms
    return np.array([total.tolist() for total in sums], dtype=object)


def _with_mirror_images(half: np.ndarray, model: Model) -> np.ndarray:
    """The group M/K_S − g holds the conjugates of the lines of the group g, in another order."""
    K_S, places = model.K_S, np.arange(half.shape[1])
    order = (places // K_S ^ 1) * K_S + (-1 - places) % K_S
    images = half[model.M // K_S - len(half) : 0 : -1, order]
    return np.concatenate([half, np.conj(images if half.ndim == 2 else images[:, :, order])])


def _by_channel(records: np.ndarray) -> np.ndarray:
    return records.reshape(len(records), -1, records.shape[-1]).swapaxes(0, 1)


def accumulate(blocks: Iterable[Block], model: Model, f: np.ndarray) -> Moments:
    """The moments of all records in the blocks (v, y). The samples are taken as exact."""
    groups = model.M // model.K_S // 2 + 1  # the others are their mirror images
    window, window_exponent = integers(f)
    L, inputs, real_excitation = 0, 0, True
    sums = products = sum_y = np.zeros((), dtype=object)
    for v, y in blocks:
        signals = [] if v is None else [(parts, arb(2) ** exponent) for parts, exponent in map(_parts, _by_channel(v))]
        inputs, real_excitation = len(signals), real_excitation and (v is None or not v.imag.any())
        totals, copies = [], []
        for samples, exponent in map(_parts, _by_channel(y)):
            totals.append(_balls(samples.sum(axis=0)) * arb(2) ** exponent)
            starts = [shift * model.spacing * model.M for shift in range(model.shifts)]
            folded = [_folded(samples[..., start : start + len(f)], window, model.M) for start in starts]
            step = arb(2) ** (exponent + window_exponent)
            signals.append((sum(folded[1:], folded[0]), step / model.shifts))
            copies += [(parts, step) for parts in folded]
        if model.shifts > 1:
            signals += copies
        periods = np.stack([parts for parts, _ in signals], axis=1)
        unit = np.repeat([step for _, step in signals], 2 * model.K_S)
        sum_y = sum_y + np.array(totals)
        sums = sums + _lines(periods.sum(axis=0, keepdims=True), model, groups)[..., 0] * unit
        products = products + _products(periods, model, groups) * np.outer(unit, unit)
        L += len(y)
    if not L:
        raise ValueError("too few records: got L = 0")
    mean = sums / L
    if model.disturbance:
        products = products - sums[:, :, None] * np.conj(mean)[:, None, :]
    mean, scatter = _with_mirror_images(mean, model), _with_mirror_images(products, model)
    return Moments(model, L, mean, scatter, sum_y / L, inputs, real_excitation)
