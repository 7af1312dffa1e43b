"""Appendix A.1: the solutions of the normal equations."""

import sympy as sp

from derivations import equal, plant, proof, vary
from derivations.prover.matrices import AllSizes, K, R
from rkm_ref.reference import regression
from rkm_ref.reference.numbers import herm


@proof(
    *("A.4", "A.6", "A.7"),
    for_all="L, K, R",
    steps=["A.5"],
    given="any law of equally likely outcomes",
    twins=[vary(in_subspace=False), plant(regression.covariance, "herm(B)", "B.T")],
)
def same_solutions(in_subspace=True):
    """The covariance of Ṽ with all spectral values is its own covariance times a matrix. So two solutions of (2.22)
    give the same left side of (A.7): if (A.7) can be solved at all, both have the same solutions."""
    with AllSizes() as world:
        one_perp, U = world.one_perp(), world.orthonormal_rows("U", K, R)  # the K principal axes with a variance

        def C(A, B):
            return regression.covariance(A, B, one_perp)

        V_acute, V_grave = world.samples("V_acute", K), world.samples("V_grave", sp.Symbol("r", positive=True))
        V_tilde = herm(U) @ V_acute if in_subspace else world.samples("V", R)
        equal(C(U @ V_tilde, U @ V_tilde), U @ C(V_tilde, V_tilde) @ herm(U), "(A.4)")
        equal(herm(U) @ C(U @ V_tilde, V_grave), C(V_tilde, V_grave), "(A.6)")
        factor = herm(U) @ world.inverse(C(V_acute, V_acute)) @ C(V_acute, V_grave)
        equal(C(V_tilde, V_tilde) @ factor, C(V_tilde, V_grave), "the factor, from (A.5)")
