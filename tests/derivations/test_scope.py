"""What a proof holds for follows from what it ran."""

import numpy as np
import pytest

from derivations import assumes, claim, cross_check, each, fixed, inherent, particular, proof, representative, symbols
from derivations.algebra import AllSizes, L, Noise, same
from derivations.ch10_algebra import ANY_M, EXACT, window
from derivations.harness import Unsound
from derivations.observation import SELF_MIRRORED_BIN
from rkm_ref.model import Model
from rkm_ref.reference import regression
from rkm_ref.reference.windows import discrete


def observed(action, given=""):
    def body():
        """A statement."""
        action()
        claim(True)

    return proof("1.1", given=given, twins=[])(body).observe()


def for_all_L():
    with AllSizes() as world:
        same(np.trace(world.one_perp()), L - 1, "the trace")


def loop(names, cases, stop=None):
    for case in each(names, cases):
        if case == stop:
            break
        claim(True)


def confirmed():
    for_all_L()
    with cross_check("written out"):
        regression.centering(3, symbols("x", 1))


def noise_at(model, *bins):
    source = Noise(AllSizes(), model)
    return [source.N(mu) for mu in bins]


@pytest.mark.parametrize(
    ("action", "kind", "statement"),
    [
        (for_all_L, "all sizes", "all L"),
        (confirmed, "all sizes", "all L"),
        (lambda: (for_all_L(), regression.centering(3, L)), "fixed sizes", "L = 3"),
        (lambda: loop("M, F", [(2, 5), (3, 7), (4, 9)], stop=(4, 9)), "fixed sizes", "(M, F) = (2, 5), (3, 7)"),
        (lambda: loop("N", range(1, 9)), "fixed sizes", "N = 1 … 8"),
        (lambda: noise_at(Model(3), 0, 1), "fixed sizes", "all L; M = 3; K_H = 1; K_Φ = 1"),
        (lambda: (inherent("K_H", "K_Φ"), noise_at(Model(3), 0, 1)), "fixed sizes", "all L; M = 3"),
        (
            lambda: (inherent("K_H", "K_Φ"), representative("M", because="So."), noise_at(Model(3), 0, 1)),
            "all sizes",
            "all L, M",
        ),
        (
            lambda: discrete.grid_powers(window(3, ANY_M, 0, 2), EXACT),
            "fixed sizes",
            "all M; N = 3; A1 = 0; free zeros = 2",
        ),
        (lambda: (fixed(M=4), particular("one window")), "particular numbers", "M = 4; one window"),
    ],
)
def test_the_statement_follows_the_run(action, kind, statement):
    scope = observed(action)
    assert (scope.kind, scope.statement) == (kind, statement)


def gaussian_moment():
    with AllSizes() as world:
        source = Noise(world, gaussian=True)
        source.expect((source.vector("N") @ world.ones) ** 4)


@pytest.mark.parametrize(
    ("action", "given", "message"),
    [
        (lambda: regression.mean(np.ones(3)), "", "explicit array"),
        (lambda: symbols("x", 3), "", "explicit array"),
        (for_all_L, "M = 4", "states sizes"),
        (gaussian_moment, "any law", "Gaussian moments"),
        (lambda: noise_at(Model(4, K_Phi=2), 0, 1), "", "a circular bin"),
        (lambda: noise_at(Model(3), 0), "", "a circular bin"),
        (lambda: noise_at(Model(3), 1), "", "a self-mirrored bin"),
        (lambda: (noise_at(Model(3), 0, 1), noise_at(Model(4, 2, 2), 0, 1)), "", "a circular bin with K_H > 1"),
    ],
)
def test_a_proof_that_says_more_than_it_ran_is_refused(action, given, message):
    with pytest.raises(Unsound, match=message):
        observed(action, given)


def test_a_proof_about_one_case_says_so():
    assert observed(lambda: (assumes(SELF_MIRRORED_BIN), noise_at(Model(3), 0))).assumptions == {SELF_MIRRORED_BIN}


def test_a_size_counts_only_with_a_claim():
    with pytest.raises(ValueError, match="nothing is claimed for M = 2"):
        observed(lambda: list(each("M", [2])))
