"""The projectors 1⊥ and V⊥, their symmetries, and the traces of their products (§3.3, A.7)."""

from functools import reduce
from itertools import product
from operator import matmul

import numpy as np
import sympy as sp

from derivations import claim, each, equal, plant, proof, representative, symbols, vary
from derivations.algebra import AllSizes, K, L, R, norm_squared, real_part, same
from rkm_ref.model import Model
from rkm_ref.reference import noise, numbers, regression
from rkm_ref.reference.numbers import herm


@proof(
    "3.9",
    twins=[
        plant(numbers.inverse, "work[row] - work[i]", "work[row] + work[i]"),
        plant(numbers.trace_of_product, "B.T", "B"),
        plant(regression.centering, "one_like(like) / L", "one_like(like) / (L + 1)"),
    ],
)
def primitives():
    """On explicit symbolic matrices, the primitives that the all-L proofs exchange do what their stand-ins assume."""
    for size in each("L", (1, 2, 3)):
        A, B = symbols("A", size, size), symbols("B", size, size)
        E, ones = np.array(sp.eye(size)), np.array(sp.ones(1, size))
        same(numbers.identity(size, A), E, "E")
        same(numbers.inverse(A) @ A, E, "A⁻¹·A")
        same(numbers.trace_of_product(A, B), np.trace(A @ B), "trace(A·B)")
        same(numbers.projector_product(A, B), np.array(sp.Matrix(A) * sp.Matrix(B)), "A·B")
        same(regression.centering(size, A), E - ones.T @ ones / size, "1⊥")


@proof(
    "3.9",
    generalises=[primitives],
    twins=[
        plant(regression.centering, "E - np.full", "E + np.full"),
        plant(regression.centering, "/ L)", "/ (L - 1))"),
    ],
)
def centering():
    """1⊥ is real, Hermitian and idempotent, annihilates 1, and has trace L − 1."""
    with AllSizes() as world:
        one_perp, ones = world.one_perp(), world.ones.as_row()
        same(one_perp, world.identity(L) - ones.T @ ones / L, "1⊥")
        same([herm(one_perp), one_perp.T, one_perp @ one_perp], [one_perp] * 3, "1⊥ᴴ, 1⊥ᵀ and 1⊥·1⊥")
        same(world.ones @ one_perp, 0, "1·1⊥")
        same(np.trace(one_perp), L - 1, "the trace")


@proof(
    "3.25",
    "3.26",
    "3.28",
    "3.33.b",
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
            same([herm(V_perp), V_perp @ V_perp], [V_perp] * 2, "V⊥ᴴ and V⊥·V⊥")
            same(np.trace(V_perp), L - int(disturbance) - K, "the trace")
            same(V_breve @ V_perp, 0, "V̆·V⊥")
            V_tilde, N = world.matrix("T", R, K) @ V_breve, world.vector("N")
            U = world.ones * (sp.Symbol("U") if disturbance else 0)
            same(noise.residual(world.vector("H", R) @ V_tilde + U + N, V_perp), N @ V_perp, "N̂ of (3.16)")


def small_models():
    sizes = product(range(1, 13), range(1, 5), range(1, 5))
    return [Model(M, K_H, K_Phi, conjugate=True) for M, K_H, K_Phi in sizes if M % K_H == M % K_Phi == 0]


@proof(
    "3.31",
    "3.55",
    twins=[plant(Model.is_self_mirrored, "2 * mu", "mu"), plant(Model.K_S, "math.lcm", "max"), vary(sign=1)],
)
def self_mirrored_bins(sign=-1):
    """−μ lies on a side line of μ exactly if μ is a multiple of M/(2·K_Φ). K_S is the fewest lines that hold the side
    lines of both the system and the noise."""
    spacing, mu_hat, mu_tilde = sp.symbols("spacing mu_hat mu_tilde")
    mu = mu_hat * spacing / 2
    equal(-mu, mu + sign * mu_hat * spacing, "(3.55.b)")
    equal(-mu - mu_tilde * spacing, mu + (sign * mu_hat - mu_tilde) * spacing, "(3.55.c)")
    for model in small_models():
        M, noise_step, system_step = model.M, model.M // model.K_Phi, model.M // model.K_H
        reached = {(i + k) % M for i in range(0, M, noise_step) for k in range(0, M, system_step)}
        claim(len(reached) == model.K_S, "K_S")
        for mu in range(M):
            claim(model.is_self_mirrored(mu) == (-mu % M in range(mu % noise_step, M, noise_step)), "(3.55.a)")


@proof(
    "A.35",
    "A.36",
    "A.37",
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
        same(np.trace(world.identity(L) + herm(null_space) @ null_space * sign), L - K, "the trace is the rank")
        x = passed = world.vector("x")
        world.assume_orthogonal(x, world.ones)
        for i in range(4):
            V_breve = world.samples(f"V{i}", sp.Symbol(f"K{i}"))
            world.assume_orthogonal(x, V_breve @ world.one_perp())
            passed = passed @ noise.projector(V_breve, world.one_perp())
            same(passed, x, f"after {i + 1} factors")


@proof(
    "A.38",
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
            same(real_part(np.trace(Pi)) - (L - lost * sum(defects[:n])), below / 2, "the lower bound")
            # With |ω| = 1 and the phase of the trace's conjugate, the left side is 2·(L − |trace Π|).
            above = norm_squared(E * omega.conjugate() - Pi) + shed(E, factors[:n])
            same(L * (1 + omega * omega.conjugate()) - 2 * real_part(omega * np.trace(Pi)), above, "the upper bound")
