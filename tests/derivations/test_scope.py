"""A proof holds for the sizes that it declares, or it is refused."""

import numpy as np
import pytest
import sympy as sp

from derivations import (
    assumes,
    claim,
    cross_check,
    each,
    equal,
    fixed,
    inherent,
    particular,
    proof,
    representative,
    symbols,
)
from derivations.proofs.ch10.common import window
from derivations.prover import sums
from derivations.prover.claims import OutsideDomain, Unsound
from derivations.prover.matrices import AllSizes, K, L, Noise
from derivations.prover.scope import SELF_MIRRORED_BIN
from rkm_ref.model import Model


def established(action, for_all="", given=""):
    def body():
        """A statement."""
        action()
        claim(True)

    return proof("1.1", for_all=for_all, given=given, twins=[])(body).establish()


def for_all_L():
    with AllSizes() as world:
        equal(np.trace(world.one_perp()), L - 1, "the trace")


def rows_sum_to_0(rows):
    with AllSizes() as world:
        equal(world.samples("V", rows) @ world.one_perp() @ world.ones, 0, "their sums")


def mirrored_sum():
    period = sums.size("K_H", 2, 3)
    M = sums.multiple("M", period, 2, 1)
    X = sums.sequence("X", sums.periodic(M))
    equal(sums.total(lambda mu: X(-mu), M), sums.total(X, M), "the sum")


def loop(names, cases):
    for _ in each(names, cases):
        claim(True)


def confirmed():
    for_all_L()
    with cross_check("written out"):
        rows_sum_to_0(fixed(K=2))


def noise_at(model, *bins):
    representative("M, K_H, K_Φ", because="So.")
    source = Noise(AllSizes(), model)
    return [source.N(mu) for mu in bins]


@pytest.mark.parametrize(
    ("action", "for_all", "kind", "statement"),
    [
        (for_all_L, "L", "all sizes", "all L"),
        (confirmed, "L", "all sizes", "all L"),
        (mirrored_sum, "M, K_H", "all sizes", "all M, K_H"),
        (lambda: rows_sum_to_0(K), "L, K", "all sizes", "all L, K"),
        (lambda: rows_sum_to_0(inherent(K=1)), "L", "all sizes", "all L; K = 1 by definition"),
        (lambda: rows_sum_to_0(fixed(K=2)), "L", "fixed sizes", "all L; K = 2"),
        (lambda: loop("M, F", [(2, 5), (3, 7)]), "", "fixed sizes", "(M, F) = (2, 5), (3, 7)"),
        (lambda: loop("N", range(1, 9)), "", "fixed sizes", "N = 1 … 8"),
        (lambda: noise_at(Model(3), 0, 1), "", "representative sizes", "representative M, K_H, K_Φ"),
        (lambda: (fixed(M=4), particular("one window")), "", "particular numbers", "M = 4; one window"),
    ],
)
def test_the_statement_says_what_was_shown(action, for_all, kind, statement):
    scope = established(action, for_all)
    assert (scope.kind, scope.statement) == (kind, statement)


def gaussian_moment():
    for_all_L()
    with AllSizes() as world:
        source = Noise(world, gaussian=True)
        source.expect((source.vector("N") @ world.ones) ** 4)


def only_in_a_cross_check():
    for_all_L()
    with cross_check("aside", for_all="K"):
        rows_sum_to_0(K)


@pytest.mark.parametrize(
    ("action", "for_all", "given", "message"),
    [
        (for_all_L, "", "", "declares no sizes"),
        (for_all_L, "L, K", "", "claims all K"),
        (lambda: (for_all_L(), sums.size("M", 3, 4)), "L, M", "", "claims all M"),
        (lambda: (for_all_L(), claim(K.is_positive)), "L, K", "", "claims all K"),
        (only_in_a_cross_check, "L, K", "", "claims all K"),
        (lambda: (for_all_L(), fixed(L=4)), "L", "", "also takes a number"),
        (lambda: (for_all_L(), symbols("x", 3)), "L", "", "explicit array of length 3"),
        (for_all_L, "L", "M = 4", "states sizes"),
        (gaussian_moment, "L", "any law", "Gaussian moments"),
        (lambda: noise_at(Model(4, K_Phi=2), 0, 1), "", "", "a circular bin"),
        (lambda: noise_at(Model(3), 0), "", "", "a circular bin"),
        (lambda: noise_at(Model(3), 1), "", "", "a self-mirrored bin"),
        (lambda: (noise_at(Model(3), 0, 1), noise_at(Model(4, 2, 2), 0, 1)), "", "", "a circular bin with K_H > 1"),
    ],
)
def test_a_proof_that_says_more_than_it_showed_is_refused(action, for_all, given, message):
    with pytest.raises(Unsound, match=message):
        established(action, for_all, given)


@pytest.mark.parametrize(
    "action",
    [
        lambda: AllSizes().matrix("A", L, 3),
        lambda: AllSizes().vector("a", sp.Integer(3)),
        lambda: AllSizes().projector("P", 3),
        lambda: AllSizes().orthonormal_rows("U", 3, L),
        lambda: Noise(AllSizes(), Model(3)).N(1),
        lambda: sums.array("x", sums.periodic(3)),
        lambda: sums.total(lambda i: 1, 3),
        lambda: window(3, None),
    ],
)
def test_a_number_is_a_size_only_once_it_is_on_record(action):
    with pytest.raises(OutsideDomain, match="3 is a number"):
        established(lambda: (for_all_L(), action()), "L")


def test_a_proof_about_one_case_says_so():
    assert established(lambda: (assumes(SELF_MIRRORED_BIN), noise_at(Model(3), 0))).assumptions == {SELF_MIRRORED_BIN}


def test_a_size_counts_only_with_a_claim():
    with pytest.raises(Unsound, match="nothing is claimed for M = 2"):
        established(lambda: list(each("M", [2])))
