"""The compiled kernel for the commonest measurement: complex, one input and one output, K_S = 1.

A group is then just the bins μ and −μ. Its four variables fit the registers, so one loop does what takes the general
kernel eighteen.
"""

from functools import cached_property

import numpy as np

from rkm_ref.fast.kernels.compiled import CompiledKernel, compile_inline, compile_loop

# The state is cut into tiles of groups that stay in the first-level cache while all records pass. A tile holds a run
# of real parts and a run of imaginary parts for each of the 4 elements of the fit and the 10 inner products.
_FIT, _PRODUCTS = 4, 10
_TILE = 128
_RUN = _TILE + 8  # runs a power of two apart would compete for the same few places in the cache


class PairKernel(CompiledKernel):
    """`CompiledKernel` with its inner products in one fused loop."""

    @cached_property
    def _tiled_fit(self) -> np.ndarray:
        # Group 0 is its own mirror image, and stands alone at the end of the first tile.
        tiles, places = np.divmod(np.arange(self.layout.groups) + _TILE - 1, _TILE)
        tiled, fit = np.zeros((tiles[-1] + 1, _FIT, 2, _RUN)), self.fit.reshape(_FIT, -1).T
        tiled[tiles, :, :, places] = np.stack([fit.real, fit.imag], axis=-1)
        return tiled

    def _state_shapes(self) -> list[tuple[int, ...]]:
        return [(len(self._tiled_fit), _FIT + _PRODUCTS, 2, _RUN)]

    def _start(self, state: list[np.ndarray]) -> None:
        [tiles] = state
        tiles[:, :_FIT], tiles[:, _FIT:] = self._tiled_fit, 0

    def _add(self, spectra: np.ndarray, state: list[np.ndarray]) -> None:
        [tiles] = state
        _add_pairs(spectra[0], spectra[1], self.layout.groups, tiles.reshape(len(tiles), -1))

    def _gram(self, state: list[np.ndarray]) -> np.ndarray:
        [tiles] = state
        runs = tiles[:, _FIT:, :, :_TILE].transpose(2, 1, 0, 3).reshape(2, _PRODUCTS, -1)
        gram, lower = np.zeros((4, 4, self.layout.groups), complex), np.tri(4, dtype=bool)
        gram.real[lower], gram.imag[lower] = runs[..., _TILE - 1 : _TILE - 1 + self.layout.groups]
        return gram


@compile_loop
def _add_pairs(V: np.ndarray, Y: np.ndarray, groups: int, state: np.ndarray) -> None:
    """The spectra are viewed as float64."""
    M = V.shape[1] // 2
    for record in range(len(V)):
        _add_group(state[0], _TILE - 1, V[record], Y[record], 0, V[record], Y[record], 0)
    for tile in range(1, len(state)):
        runs, first = state[tile], 1 + (tile - 1) * _TILE
        count = min(_TILE, groups - first)
        mirror = M - first - count + 1
        for record in range(len(V)):
            V_up, Y_up = V[record, 2 * first :], Y[record, 2 * first :]
            V_down, Y_down = V[record, 2 * mirror :], Y[record, 2 * mirror :]
            for g in range(count):
                _add_group(runs, g, V_up, Y_up, g, V_down, Y_down, count - 1 - g)


@compile_inline
def _add_group(
    runs: np.ndarray, g: int, V: np.ndarray, Y: np.ndarray, mu: int, V_down: np.ndarray, Y_down: np.ndarray, nu: int
) -> None:
    a, b = _bin(V, mu), _bin(V_down, nu).conjugate()
    c = _bin(Y, mu) - _entry(runs, 0, g) * a - _entry(runs, 1, g) * b
    d = _bin(Y_down, nu).conjugate() - _entry(runs, 2, g) * a - _entry(runs, 3, g) * b
    _add_power(runs, 4, g, a)
    _add_product(runs, 5, g, b, a)
    _add_power(runs, 6, g, b)
    _add_product(runs, 7, g, c, a)
    _add_product(runs, 8, g, c, b)
    _add_power(runs, 9, g, c)
    _add_product(runs, 10, g, d, a)
    _add_product(runs, 11, g, d, b)
    _add_product(runs, 12, g, d, c)
    _add_power(runs, 13, g, d)


@compile_inline
def _bin(spectrum: np.ndarray, mu: int) -> complex:
    """Unsigned indices spare the test for negative ones."""
    return complex(spectrum[np.uintp(2 * mu)], spectrum[np.uintp(2 * mu + 1)])


@compile_inline
def _entry(runs: np.ndarray, entry: int, g: int) -> complex:
    return complex(runs[2 * entry * _RUN + g], runs[(2 * entry + 1) * _RUN + g])


@compile_inline
def _add_power(runs: np.ndarray, entry: int, g: int, z: complex) -> None:
    runs[2 * entry * _RUN + g] += z.real * z.real + z.imag * z.imag


@compile_inline
def _add_product(runs: np.ndarray, entry: int, g: int, z: complex, x: complex) -> None:
    product = z * x.conjugate()
    runs[2 * entry * _RUN + g] += product.real
    runs[(2 * entry + 1) * _RUN + g] += product.imag
