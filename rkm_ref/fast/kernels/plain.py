"""The inner loop over records, in NumPy."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.linalg import tiles
from rkm_ref.fast.workspace import work_arrays


class Kernel:
    """Sums over records, in blocks that fit the cache. Several threads may use one kernel at once."""

    def __init__(self, layout: BinLayout, pivot: np.ndarray, fit: np.ndarray) -> None:
        self.layout, self.pivot, self.fit = layout, pivot, fit

    def sums(self, signals: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The sum of the waveforms less the pivot, and the inner products gram[a, b], b ≤ a, of their spectra.

        The response's spectra enter less fit·(the excitation's), so that their products are those of the noise.
        """
        raise NotImplementedError


class NumpyKernel(Kernel):
    """The kernel of a plain install."""

    def sums(self, signals: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Wherever a step allows it, complex arrays are viewed as float64, for which NumPy has faster loops."""
        layout, total = self.layout, np.zeros_like(self.pivot)
        gram = np.zeros((layout.variables, layout.variables, layout.groups), complex)
        pivots, totals = ([part.view(float) for part in layout.split(waveform)] for waveform in (self.pivot, total))

        def centre(index: int, records: np.ndarray, out: np.ndarray) -> np.ndarray:
            centred = np.subtract(layout.samples(records).view(float), pivots[index], out=out.view(float))
            totals[index] += np.add.reduce(centred)
            return out

        M, F = layout.model.M, layout.lengths[-1]
        with work_arrays(
            ((len(layout.lengths), layout.block, M), layout.dtype),
            ((min(max(1, 2 * layout.block * M // F), layout.block), F), layout.dtype),
            ((layout.variables + 2, layout.block, layout.groups), complex),
        ) as (room, response, vectors):
            for block in blocks(signals, layout.block):
                folded = room[:, : len(block[0])]
                for index, signal in enumerate(block):
                    if index < layout.inputs or layout.rectangle:
                        centre(index, signal, folded[index])
                        continue
                    for y, out in blocks([signal, folded[index]], len(response)):
                        layout.fold(centre(index, y, response[: len(y)]), out)
                self._add_products(layout.transform(folded), vectors[:, : len(block[0])], gram)
        return total, gram

    def _add_products(self, spectra: np.ndarray, vectors: np.ndarray, gram: np.ndarray) -> None:
        layout, n = self.layout, self.layout.regressors
        z, conjugate, product = layout.gather(spectra, out=vectors[:-2]), vectors[-2], vectors[-1]
        for a, b in itertools.product(range(layout.responses), range(n)):
            np.multiply(z[b], self.fit[a, b], out=product)
            np.subtract(z[n + a].view(float), product.view(float), out=z[n + a].view(float))
        for b in range(layout.variables):
            squares = np.einsum("rk,rk->k", z[b].view(float), z[b].view(float))
            gram[b, b].real += squares[::2] + squares[1::2]
            if b + 1 < layout.variables:
                np.conjugate(z[b], out=conjugate)
            for a in range(b + 1, layout.variables):
                gram[a, b] += np.add.reduce(np.multiply(z[a], conjugate, out=product).view(float)).view(complex)


class WideKernel(NumpyKernel):
    """The kernel for many variables per group, whose products are quickest as products of matrices."""

    def _add_products(self, spectra: np.ndarray, vectors: np.ndarray, gram: np.ndarray) -> None:
        layout, n = self.layout, self.layout.regressors
        z = layout.gather(spectra, out=vectors[:-2])
        for groups in tiles(layout.groups, z[..., 0].size):
            tile = np.ascontiguousarray(z[..., groups].transpose(2, 0, 1))
            tile[:, n:] -= np.ascontiguousarray(self.fit[..., groups].transpose(2, 0, 1)) @ tile[:, :n]
            gram[..., groups] += (tile @ tile.conj().transpose(0, 2, 1)).transpose(1, 2, 0)


def blocks(signals: Sequence[np.ndarray], size: int) -> Iterator[list[np.ndarray]]:
    """The same `size` records of each signal, then the next."""
    for start in range(0, len(signals[0]), size):
        yield [signal[start : start + size] for signal in signals]
