"""The projectors 1⊥ and V⊥ of §3.3."""

import numpy as np
import sympy as sp

from derivations import equal, plant, proof
from derivations.prover.matrices import AllSizes, K, L, R
from rkm_ref.reference import noise, regression
from rkm_ref.reference.numbers import herm


@proof(
    "3.9",
    for_all="L",
    twins=[
        plant(regression.centering, "E - np.full", "E + np.full"),
        plant(regression.centering, "/ L)", "/ (L - 1))"),
    ],
)
def centering():
    """1⊥ is real, Hermitian and idempotent, annihilates 1, and has trace L − 1."""
    with AllSizes() as world:
        one_perp, ones = world.one_perp(), world.ones.as_row()
        equal(one_perp, world.identity(L) - ones.T @ ones / L, "1⊥")
        equal([herm(one_perp), one_perp.T, one_perp @ one_perp], [one_perp] * 3, "1⊥ᴴ, 1⊥ᵀ and 1⊥·1⊥")
        equal(world.ones @ one_perp, 0, "1·1⊥")
        equal(np.trace(one_perp), L - 1, "the trace")


@proof(
    "3.25",
    "3.28",
    "3.33.b",
    for_all="L, K, R",
    steps=["3.16", "3.27"],
    given="a regular Ĉ",
    twins=[
        plant(noise.projector, "one_perp - one_perp", "one_perp + one_perp"),
        plant(noise.projector, "inverse(C)", "np.conj(inverse(C))"),
        plant(noise.projector, "/ np.trace(one_perp)", "/ (np.trace(one_perp) + 1)"),
        plant(noise.residual, "Y @ V_perp", "V_perp @ Y"),
    ],
)
def projector():
    """V⊥ is Hermitian and idempotent, annihilates 1, V̆ and every Ṽ in the span of V̆, and has trace L − 1 − K. So the
    residual holds noise alone. Without the disturbance the trace is L − K."""
    for disturbance in (True, False):
        with AllSizes() as world:
            V_breve = world.samples("V", K, disturbance)
            V_perp = noise.projector(V_breve, world.one_perp(disturbance))
            equal([herm(V_perp), V_perp @ V_perp], [V_perp] * 2, "V⊥ᴴ and V⊥·V⊥")
            equal(np.trace(V_perp), L - int(disturbance) - K, "the trace")
            equal(V_breve @ V_perp, 0, "V̆·V⊥")
            V_tilde, N = world.matrix("T", R, K) @ V_breve, world.vector("N")
            U = world.ones * (sp.Symbol("U") if disturbance else 0)
            equal(noise.residual(world.vector("H", R) @ V_tilde + U + N, V_perp), N @ V_perp, "N̂ of (3.16)")
