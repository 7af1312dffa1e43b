"""The mean of a bilinear form, and its value from covariances alone: (A.32)–(A.34)."""

from functools import partial
from itertools import product

import numpy as np
import sympy as sp

from derivations import cross_check, each, equal, plant, proof, symbols
from derivations.prover.matrices import AllSizes, K, L, M, Noise, R
from rkm_ref.reference import covariance_forms, noise, regression, tables
from rkm_ref.reference.numbers import herm
from rkm_ref.reference.theory import moments


def independent_records(A, moment, mean_1, mean_2):
    """E{N₁·A·N₂ᴴ} term by term, from (A.31)."""
    pairs = product(range(len(A)), repeat=2)
    return sum(A[i, k] * (moment if i == k else mean_1 * mean_2.conjugate()) for i, k in pairs)


@proof(
    "A.32",
    for_all="L",
    steps=["A.30", "A.31"],
    given="any law",
    twins=[
        plant(moments.bilinear_expectation, "(moment - means)", "(moment + means)"),
        plant(moments.bilinear_expectation, "mean_2.conjugate()", "mean_2"),
    ],
)
def bilinear_form():
    """Over independent records, E{N₁·A·N₂ᴴ} is the covariance times the trace of A, plus the product of the means
    times the sum of A. This is also the rule by which the other proofs take expectations."""
    moment, mean_1, mean_2 = sp.symbols("moment mean_1 mean_2")
    means = mean_1 * mean_2.conjugate()
    with cross_check("term by term"):
        for count in each("L", range(1, 6)):
            A = symbols("A", count, count)
            equal(
                moments.bilinear_expectation(A, moment, mean_1, mean_2),
                independent_records(A, moment, mean_1, mean_2),
                "E",
            )
    with AllSizes() as world:
        A, E, source = world.matrix("A", L, L), world.identity(L), Noise(world)
        outer = E * moment + (world.full((L, L), 1) - E) * means  # E{N₂ᴴ·N₁}, which is (A.31) as a matrix
        equal(
            moments.bilinear_expectation(A, moment, mean_1, mean_2),
            np.trace(A @ outer),
            "E of trace(A·N₂ᴴ·N₁), by (A.31)",
        )
        N_1, N_2 = source.vector("N1"), source.vector("N2")
        paired = source.expect((N_1 + world.ones * mean_1) @ A @ herm(N_2 + world.ones * mean_2))
        equal(
            paired, moments.bilinear_expectation(A, source.moment(N_1, np.conj(N_2)) + means, mean_1, mean_2), "pairs"
        )


@proof(
    "A.33",
    "A.34",
    for_all="L, K, R, M",
    twins=[
        plant(covariance_forms.projected_form, "+ C(Y_1, V_1)", "- C(Y_1, V_1)"),
        plant(covariance_forms.projected_trace, "shape[1] - 1", "shape[1]"),
        plant(tables.traces, "d=np.trace(AB)", "d=np.trace(AB_conj)"),
    ],
)
def accumulator_forms():
    """Even for two unrelated V̆, the numerator and the trace in Φ̂ need only covariances, and so no stored records."""
    with AllSizes() as world:
        Y_1, Y_2, one_perp = world.vector("Y1"), world.vector("Y2"), world.one_perp()
        V_1, V_2 = world.samples("V1", K), world.samples("V2", R)
        A, B = noise.projector(V_1, one_perp), noise.projector(V_2, one_perp)
        C = partial(regression.covariance, one_perp=one_perp)
        form, d = covariance_forms.projected_form(C, Y_1, V_1, Y_2, V_2), covariance_forms.projected_trace(C, V_1, V_2)
        equal(form * (L - 1), noise.residual(Y_1, A) @ herm(noise.residual(Y_2, B)), "(A.33)")
        equal(d, tables.traces(A, B, one_perp).d, "(A.34)")
        equal(form * (L - 1) / (M * d), noise.power_spectrum(Y_1, A, Y_2, B, M), "Φ̂")
