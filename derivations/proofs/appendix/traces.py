"""Appendix A.7: the traces of products of projectors."""

from functools import reduce
from operator import matmul

import numpy as np
import sympy as sp

from derivations import each, equal, plant, proof, representative, vary
from derivations.prover.matrices import AllSizes, K, L, norm_squared, real_part
from rkm_ref.reference import noise
from rkm_ref.reference.numbers import herm


@proof(
    "A.35",
    "A.37",
    for_all="L, K",
    given="Hermitian factors",
    twins=[vary(sign=1), plant(noise.projector, "return one_perp - ", "return -1 * one_perp - ")],
)
def common_eigenvectors(sign=-1):
    """A projector of rank L − D has trace L − D. A row that is orthogonal to 1 and to each V̆ passes through any
    product of the V⊥ unchanged."""
    representative(
        "factors", because="Each factor passes the row on unchanged, so the next one starts from the same row."
    )
    with AllSizes() as world:
        null_space = world.orthonormal_rows("W", K, L)
        equal(np.trace(world.identity(L) + herm(null_space) @ null_space * sign), L - K, "the trace is the rank")
        x = passed = world.vector("x")
        world.assume_orthogonal(x, world.ones)
        for i in range(4):
            V_breve = world.samples(f"V{i}", sp.Symbol(f"K{i}"))
            world.assume_orthogonal(x, V_breve @ world.one_perp())
            passed = passed @ noise.projector(V_breve, world.one_perp())
            equal(passed, x, f"after {i + 1} factors")


@proof(
    "A.38",
    for_all="L",
    given="Hermitian factors",
    twins=[vary(lost=0), vary(lost=-1)],
)
def trace_bounds(lost=1):
    """For Hermitian projectors with rank defects D_i, L − ΣD_i ≤ Re trace Π and |trace Π| ≤ L, each by a sum of
    squares. The lower bound is sharper than the monograph's L − 2·n·D_max."""
    counts = range(1, 5)
    with AllSizes() as world:
        E, defects, omega = world.identity(L), sp.symbols(f"D:{max(counts)}", positive=True), sp.Symbol("omega")
        factors = [world.projector(f"I{i}", trace=L - D) for i, D in enumerate(defects)]

        def shed(X, projectors):
            """‖X‖² − ‖X·Π‖² as the squares that the factors take away one after the other."""
            return sum(norm_squared(reduce(matmul, projectors[:i], X) @ (E - P)) for i, P in enumerate(projectors))

        below = 0
        for n in each("factors", counts):
            *before, P = factors[:n]
            Pi = reduce(matmul, before, E) @ P
            below += norm_squared((E - P) @ (E - reduce(matmul, before, E))) + shed(E - P, before)
            equal(real_part(np.trace(Pi)) - (L - lost * sum(defects[:n])), below / 2, "the lower bound")
            # With |ω| = 1 and the phase of the trace's conjugate, the left side is 2·(L − |trace Π|).
            above = norm_squared(E * omega.conjugate() - Pi) + shed(E, factors[:n])
            equal(L * (1 + omega * omega.conjugate()) - 2 * real_part(omega * np.trace(Pi)), above, "the upper bound")
