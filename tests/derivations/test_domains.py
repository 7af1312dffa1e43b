"""Each rule of the prover refuses what lies outside its domain."""

import numpy as np
import pytest
import sympy as sp

from derivations import ClaimFailed, differ, equal
from derivations.errata.ch02 import circle_mean
from derivations.errata.common import Ensemble, z
from derivations.proofs.ch10.common import limit_at
from derivations.prover import trigonometry
from derivations.prover.claims import OutsideDomain
from derivations.prover.matrices import AllSizes, K, L, Noise, R
from derivations.prover.rational import is_zero
from rkm_ref.reference.numbers import herm, roots_of_unity

x, y = sp.symbols("x y")


def test_a_nested_radical_keeps_its_value():
    root = sp.sqrt(2 + sp.sqrt(2))
    equal((root + 1) * (root - 1), 1 + sp.sqrt(2), "the true value")
    with pytest.raises(ClaimFailed):
        equal((root + 1) * (root - 1), 2, "the truncated one")


@pytest.mark.parametrize("M", [3, 5, 7, 8, 12])
def test_the_roots_of_unity_are_exact(M):
    roots = roots_of_unity(M, x)
    w = roots[1]
    equal([w * w.conjugate(), w**M, w * w, sum(roots * x)], [1, 1, roots[2], 0], "true claims")
    with pytest.raises(ClaimFailed):
        equal(w * w.conjugate(), sp.re(w) ** 2, "a false one")


def test_dependent_roots_are_seen_to_cancel():
    hidden_zero = (sp.sqrt(2) + 1) * (sp.sqrt(3) + 1) - sp.sqrt(6) - sp.sqrt(2) - sp.sqrt(3) - 1
    assert is_zero(hidden_zero * x)
    assert is_zero((sp.cbrt(2) + 1) ** 3 - 3 * sp.cbrt(2) * (sp.cbrt(2) + 1) - 3)
    with pytest.raises(ZeroDivisionError):
        is_zero(1 / (1 + 1 / hidden_zero))
    with pytest.raises(ClaimFailed):
        differ(hidden_zero, 0)


@pytest.mark.parametrize("value", [sp.pi, sp.sqrt(x), sp.Abs(x), sp.oo, 0.5 * x])
def test_the_zero_test_takes_only_rational_functions_of_algebraic_numbers(value):
    with pytest.raises(OutsideDomain):
        is_zero(value + y)


def test_whole_turns_cancel_and_half_turns_do_not():
    n, t = sp.Symbol("n", integer=True), sp.Symbol("t", real=True)
    assert trigonometry.is_zero(sp.sin(t + sp.pi * n / 2) * sp.exp(sp.I * sp.pi * n) - sp.sin(t - sp.pi * n / 2))
    assert not trigonometry.is_zero(sp.sin(t + sp.pi * n / 2) - sp.sin(t - sp.pi * n / 2))
    assert not trigonometry.is_zero(sp.exp(2 * sp.pi * sp.I * n / L) - 1)


def test_floats_and_sets_do_not_cancel_unseen():
    with pytest.raises(OutsideDomain, match="floating-point"):
        equal(0.1 * x, 0.1 * x, "floats")
    with pytest.raises(OutsideDomain, match="expected a scalar"):
        equal({1}, {1, 2})


def test_a_moment_is_bilinear():
    with AllSizes() as world:
        source = Noise(world)
        N, P = source.vector("N"), source.vector("P")
        equal(source.moment(2 * N + P * x, N), source.expect((2 * N + P * x) @ N) / L, "the mean over the records")
        with pytest.raises(ClaimFailed):
            equal(source.moment(2 * N, N), source.moment(N, N), "a lost factor")


def projected_noise(world, source):
    return source.vector("N") @ world.projector("P")


def orthogonal_noise(world, source):
    N = source.vector("N")
    world.assume_orthogonal(N, world.ones)
    return source.expect(N @ N)


def inverted_noise(world, source):
    N = source.vector("N").as_row()
    return source.expect(np.trace(world.inverse(N @ herm(N))))


def singular_afterwards(world, source):
    A = world.regular("A", L)
    world.assume_orthogonal(A, world.ones)


REFUSED = {
    "a third moment": (lambda w, s: s.expect((s.vector("N") @ w.ones) ** 3), "depends on the law"),
    "a fourth moment": (lambda w, s: s.expect((s.vector("N") @ s.vector("N")) ** 2), "depends on the law"),
    "a moment of a product": (lambda w, s: s.moment(projected_noise(w, s), s.vector("N")), "sample vectors"),
    "a moment of a fixed vector": (lambda w, s: s.moment(w.vector("a"), s.vector("N")), "sample vectors"),
    "a random factor": (lambda w, s: s.moment(s.vector("N") * (s.vector("N") @ w.ones), s.vector("N")), "sample"),
    "constrained noise": (orthogonal_noise, "independent records"),
    "noise in a denominator": (inverted_noise, "not a polynomial"),
    "noise of two laws": (lambda w, s: (s.vector("N"), Noise(w).vector("N")), "other noise"),
    "a projector's inverse": (lambda w, s: w.inverse(w.projector("P")), "a regular P"),
    "one of lower rank": (lambda w, s: w.inverse(w.projector("P", L - 1)), "a regular P"),
    "a tall product's": (lambda w, s: w.inverse(herm(w.matrix("V", K, L)) @ w.matrix("V", K, L)), "a regular"),
    "a product through a projector": (lambda w, s: w.inverse(w.regular("A", L) @ w.projector("P")), "a regular"),
    "a wide matrix's": (lambda w, s: w.inverse(w.matrix("V", K, L)), "no inverse"),
    "a sum's": (lambda w, s: w.inverse(w.one_perp()), "one product"),
    "a regular matrix with a null space": (singular_afterwards, "no explicit matrices"),
    "one name for two shapes": (lambda w, s: (w.matrix("A", K, K), w.matrix("A", R, R)), "another shape"),
    "one name for two kinds": (lambda w, s: (w.projector("P"), w.matrix("P", L, L, hermitian=True)), "or kind"),
    "two traces": (lambda w, s: (w.projector("P", K), w.projector("P", R)), "or kind"),
    "a name that spells a word": (lambda w, s: w.matrix("A*", L, L), "spelt"),
    "a wide Hermitian matrix": (lambda w, s: w.matrix("A", K, L, hermitian=True), "not square"),
    "a trace above L": (lambda w, s: w.projector("P", L + 1), "no explicit matrices"),
    "a fractional trace": (lambda w, s: w.projector("P", sp.S.Half), "no explicit matrices"),
    "a complex trace": (lambda w, s: w.projector("P", x), "is real"),
    "too many orthonormal rows": (lambda w, s: w.orthonormal_rows("U", K + 1, K), "no explicit matrices"),
    "1 orthogonal to itself": (lambda w, s: w.assume_orthogonal(w.ones, w.ones), "no explicit matrices"),
    "a factor that may be 0": (lambda w, s: w.assume_orthogonal(w.vector("a") * x, w.ones), "only two products"),
    "a branch on an array": (lambda w, s: w.ones == w.vector("a"), "branches"),
    "a NumPy function": (lambda w, s: np.diag(w.projector("P")), "only the plain trace"),
    "arrays of two blocks": (lambda w, s: w.ones + AllSizes().ones, "two different"),
}


@pytest.mark.parametrize(("attempt", "message"), REFUSED.values(), ids=REFUSED)
def test_the_matrix_algebra_refuses(attempt, message):
    with pytest.raises(ValueError, match=message), AllSizes() as world:
        attempt(world, Noise(world))


def test_traces_of_two_blocks_cannot_be_compared():
    traces = [np.trace(AllSizes().matrix("A", size, size)) for size in (K, L)]
    with pytest.raises(OutsideDomain, match="two different"):
        equal(*traces, "two matrices of one name")


@pytest.mark.parametrize("function", [lambda v: 1 / v, sp.Abs, sp.exp, sp.sqrt])
def test_an_ensemble_averages_only_polynomials(function):
    law = Ensemble()
    with pytest.raises(ValueError, match="not a polynomial"):
        law.mean(function(law.centred(law.variables("v", 1)[0])))


def test_the_helpers_of_chapters_2_and_10_refuse_what_they_cannot_do():
    t = sp.Symbol("t", real=True)
    for attempt in (
        lambda: circle_mean(1 / (z - 2), 1),
        lambda: limit_at(sp.sin(t) ** 2 / t**2, t, 0),
        lambda: trigonometry.is_zero(sp.exp(2 * sp.I * sp.atan(t) ** 2) - 1),
        lambda: trigonometry.EXACT.arg(x),
    ):
        with pytest.raises(ValueError):
            attempt()
