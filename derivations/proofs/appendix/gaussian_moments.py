"""Fourth moments of Gaussian noise, and the covariances of empirical covariances (A.66 and A.8).

As for the linear estimates, each statement holds for every given excitation, and so for their expectation.
"""

from itertools import product

import numpy as np
import sympy as sp

from derivations import cross_check, each, equal, inherent, plant, proof, symbols
from derivations.prover.matrices import AllSizes, L, Noise
from rkm_ref.reference.numbers import herm
from rkm_ref.reference.theory import moments


@proof(
    "A.66",
    for_all="B",
    given="jointly Gaussian variables with mean 0",
    twins=[
        plant(moments.moment_products, "E(N_2, N_4).conjugate()", "E(N_2, N_4)"),
        plant(moments.fourth_moment, "+ K_tilde[2]", "- K_tilde[2]"),
    ],
)
def fourth_moment():
    """E{N₁·N₂*·N₃·N₄*} is the sum over the three pairings. The variables are any complex combinations of eight real
    standard normal ones, and the moments are derivatives of their generating function exp(|t|²/2)."""
    variables, sources = inherent(variables=4, sources=8)
    mix, s = symbols("B", variables, sources), symbols("s", variables)

    def E(*rows):
        """The mean of a product of combinations: its term in the series of E{exp(Σ sᵢ·rowᵢ·x)}."""
        ring, *weights = sp.ring([*s[: len(rows)], *sorted({x for row in rows for x in row}, key=str)], sp.QQ)
        t = sum(np.array([ring(x) for x in row]) * np.array(weight) for row, weight in zip(rows, weights, strict=False))
        order = len(rows) // 2
        series = (sum(x * x for x in t) / 2) ** order / sp.factorial(order)
        for weight in weights[: len(rows)]:
            series = series.diff(weight)
        return series.as_expr()

    direct = E(mix[0], np.conj(mix[1]), mix[2], np.conj(mix[3]))
    equal(moments.fourth_moment(moments.moment_products(E, mix)), direct, "the fourth moment")


def four_vectors(world):
    source = Noise(world, gaussian=True)
    return source, [source.vector(f"N{i}") for i in range(1, 5)]


@proof(
    "I-A.5.9",
    for_all="L",
    steps=["A.66"],
    twins=[
        plant(moments.product_expectation, "A @ B.T", "A @ herm(B)"),
        plant(moments.product_expectation, "np.trace(A @ B)", "np.trace(A @ B.T)"),
    ],
)
def product_of_two_forms():
    """E{N₁·A·N₂ᴴ · N₃·B·N₄ᴴ} has one product of traces for each pairing, since different records are uncorrelated.
    This is also the rule by which the other proofs take expectations of the fourth degree."""
    with AllSizes() as world:
        source, N = four_vectors(world)
        A, B, K_tilde = world.matrix("A", L, L), world.matrix("B", L, L), moments.moment_products(source.moment, N)
        paired = source.expect((N[0] @ A @ herm(N[1])) * (N[2] @ B @ herm(N[3])))
        equal(moments.product_expectation(A, B, K_tilde), paired, "by pairing")
    with cross_check("term by term"):
        for count in each("L", (1, 2, 3)):
            A, B, direct = symbols("A", count, count), symbols("B", count, count), 0
            for a, b, c, d in product(range(count), repeat=4):
                in_one_record = np.array([a == b and c == d, a == c and b == d, a == d and b == c], dtype=int)
                direct += A[a, b] * B[c, d] * moments.fourth_moment(K_tilde * in_one_record)
            equal(moments.product_expectation(A, B, K_tilde), direct, f"L = {count}")


@proof(
    "A.39",
    "A.41",
    "A.45",
    "A.46",
    "A.48",
    for_all="L",
    given="any four Hermitian idempotent matrices",
    twins=[
        plant(moments.substitutions, "V_1 @ V_3.T", "V_1 @ V_3"),
        plant(moments.cross_traces, "trace(V_1 @ herm(V_4) @ V_3 @ herm(V_2))", "trace(V_1 @ herm(V_2) @ V_3 @ V_4)"),
        plant(moments.coupling, "c[:, None]", "c"),
        plant(moments.kept_pairings, "[1] * (not second_vanishes)", "[1] * second_vanishes"),
        plant(moments.mixing, "+ D_inverse_S", "- D_inverse_S"),
        plant(moments.central_moment_weights, " @ unmixing(D_inverse_S)", ""),
    ],
)
def covariances_of_covariances():
    """E{K̂} = F·K̃. So F⁻¹·K̂ is unbiased for K̃, and (A.47) for the central moments (A.41). The same holds for the
    smaller systems when the pairings that they leave out are 0."""
    with AllSizes() as world:
        source, N = four_vectors(world)
        V = [world.projector(f"V{i}") for i in range(1, 5)]
        rows = moments.substitutions(N, V)
        c, S = moments.normalisers(rows), moments.cross_traces(V)
        K_hat, K_tilde = moments.empirical_products(rows), moments.moment_products(source.moment, N)
        equal([moments.moment_products(source.moment, row.N)[0] for row in rows], K_tilde, "a row for each pairing")
        second, third = source.moment(N[0], N[2]), source.moment(N[0], np.conj(N[3]))
        for vanish in product((False, True), repeat=2):
            zeros = {
                x: 0 for moment, zero in zip((second, third), vanish, strict=True) if zero for x in moment.free_symbols
            }

            def E(values, zeros=zeros):
                return np.array([source.expect(x).xreplace(zeros) for x in values])

            kept = moments.kept_pairings(*vanish)
            coupling, hat, tilde = moments.coupling(c, S, kept), K_hat[kept], E(K_tilde[kept])
            equal(E(hat), moments.mixing(coupling) @ tilde, "(A.39)")
            equal(E(hat) - tilde, moments.central_moments(coupling, tilde), "(A.41)")
            equal(E(moments.unmixing(coupling) @ hat), tilde, "(A.46)")
            equal(E(moments.central_moment_weights(coupling) @ hat), E(hat) - tilde, "(A.48)")
