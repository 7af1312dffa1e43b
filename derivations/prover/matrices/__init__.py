"""Matrices of unknown size, on which the reference's functions run unchanged. A proof with them holds for all L.

A matrix is a sum of *words*, products of named matrices that do not commute, with sympy expressions as coefficients.
Words are shortened only by relations that the proof declares, such as 1·1ᴴ = L or P·P = P. A trace or an inner product
that cannot be shortened becomes a sympy symbol. So whatever cancels here cancels for matrices of every size::

    with AllSizes() as world:
        V_perp = noise.projector(world.samples("V", K), world.one_perp())
        equal(np.trace(V_perp), L - 1 - K, "the trace")

Inside the block, the few primitives with which the reference builds or inverts an array are exchanged for abstract
ones. tests/derivations/test_matrices.py ties those to the real ones, and compares the whole algebra with NumPy.

An assumption, such as that a matrix has an inverse, is granted only if explicit matrices meet it (`example`). While the
ledger is generated, every accepted claim is computed anew on those matrices (`opinion`). A claim that the
relations do not show is false only if such matrices refute it.
"""

from derivations.prover.matrices.arrays import Array, decide, free_names, norm_squared, real_part
from derivations.prover.matrices.expectation import Noise
from derivations.prover.matrices.sizes import AbstractMeasurement, AllSizes, fit
from derivations.prover.matrices.words import K, L, M, R, is_trace

__all__ = [
    "AbstractMeasurement",
    "AllSizes",
    "Array",
    "K",
    "L",
    "M",
    "Noise",
    "R",
    "decide",
    "fit",
    "free_names",
    "is_trace",
    "norm_squared",
    "real_part",
]
