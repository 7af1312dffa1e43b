"""Misprints in appendices A.1 and A.2."""

import numpy as np
import sympy as sp

from derivations import claim, equal, erratum
from derivations.proofs.appendix.covariance import covariance_errors
from rkm_ref.reference import conditioning


@erratum(
    "text after (A.3)",
    labels=["A.3"],
    printed="the solutions of (2.22) have the dimension of the rank of the covariance",
    right="of its rank defect",
    changes_a_number=False,
)
def dimension_of_the_solutions(printed):
    """A regular covariance leaves one solution. The check counts the free parameters for R = 3 and rank 2."""
    C = sp.diag(2, 1, 0)
    equal(len(C.T.nullspace()), C.rank() if printed else C.rows - C.rank())


@erratum(
    "text after (A.19)",
    labels=["A.19"],
    printed="bounds the probability that the condition number is at most n times the true one",
    right="at least n times, as in (A.19) itself",
    changes_a_number=False,
)
def side_of_the_bound(printed):
    """A 1×1 covariance always has the condition number 1, so the printed event is certain. The bound goes to 0."""
    n, condition = 2, 1
    probability = int(condition <= n if printed else condition >= n)
    claim(probability <= conditioning.ill_conditioning_bound(np.eye(1), L=1000, n=n))


@erratum("(A.23)", labels=["A.23"], printed="i and j run to L", right="to R", changes_a_number=True)
def range_of_the_sums(printed):
    """The covariance is an R×R matrix. With R = 3 and L = 2 the printed sums miss five of its elements."""
    R, L = 3, 2
    variances, last = covariance_errors(R, L)[1], L if printed else R
    equal(variances[:last, :last].sum(), variances.sum())
