"""Matrices of unknown size, on which the reference's functions run unchanged. A proof with them holds for all L.

A matrix is a sum of *words*, products of named matrices that do not commute, with sympy expressions as coefficients.
Words are shortened only by relations that the proof declares, such as 1·1ᴴ = L or P·P = P. A trace or an inner product
that cannot be shortened becomes a sympy symbol. So whatever cancels here cancels for matrices of every size::

    with AllSizes() as world:
        V_perp = noise.projector(world.samples("V", K), world.one_perp())
        same(np.trace(V_perp), L - 1 - K, "the trace")

Inside the block, the few primitives with which the reference builds or inverts an array are exchanged for abstract
ones. `derivations.ch03_projectors.primitives` ties those to the real ones, and tests/derivations/test_algebra.py
compares the whole algebra with NumPy.

An assumption, such as that a matrix has an inverse, is granted only if explicit matrices meet it (`example`). While the
ledger is generated, every accepted claim is computed anew on those matrices (`opinion`).
"""

from derivations.algebra.arrays import Array, Rows, norm_squared, real_part, same
from derivations.algebra.expectation import Noise
from derivations.algebra.sizes import AbstractMeasurement, AllSizes, fit
from derivations.algebra.words import K, L, M, R

__all__ = [
    "AbstractMeasurement",
    "AllSizes",
    "Array",
    "K",
    "L",
    "M",
    "Noise",
    "R",
    "Rows",
    "fit",
    "norm_squared",
    "real_part",
    "same",
]
