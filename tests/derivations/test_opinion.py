"""The second opinion catches a faulty rule, and drawn false claims are rejected."""

from contextlib import suppress
from functools import reduce
from operator import matmul

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derivations import ClaimFailed, equal
from derivations.prover import rational, trigonometry
from derivations.prover.claims import Contradicted, Undecided, doubting
from derivations.prover.matrices import AllSizes, K, L, arrays, words
from derivations.prover.rational import is_zero
from rkm_ref.reference import noise
from rkm_ref.reference.numbers import herm

x = sp.Symbol("x")


def test_a_faulty_rule_for_words_is_contradicted():
    with pytest.raises(Contradicted, match="Uᴴ·U = E"), doubting(), AllSizes() as world:
        U = world.orthonormal_rows("U", K, L)
        world.relations.declare((herm(U) @ U).terms[0][1], 1)
        equal(herm(U) @ U, world.identity(L), "Uᴴ·U = E")


def test_a_faulty_rule_for_traces_is_contradicted(monkeypatch):
    monkeypatch.setattr(words, "_first_spelling", lambda word: tuple(sorted(word, key=str)))
    with pytest.raises(Contradicted, match="a trace"), doubting(), AllSizes() as world:
        A, B, C = (world.matrix(name, L, L) for name in "ABC")
        equal(np.trace(A @ B @ C), np.trace(B @ A @ C), "any order")


@pytest.mark.parametrize(
    ("algebra", "make"),
    [
        (rational, lambda world: x),
        (trigonometry, lambda world: sp.sin(x)),
        (arrays, lambda world: world.vector("a")),
        (arrays, lambda world: np.trace(world.projector("P"))),
    ],
)
def test_a_faulty_zero_test_is_contradicted(monkeypatch, algebra, make):
    monkeypatch.setattr(algebra, "is_zero", lambda expression: True)
    root = sp.sqrt(2 + sp.sqrt(2))
    with pytest.raises(Contradicted), doubting(), AllSizes() as world:
        equal(make(world) * ((root + 1) * (root - 1)), make(world) * 2, "a truncated radicand")


def matrices(world):
    """L×L matrices of every kind. The first three are regular."""
    A, P, V = world.regular("A", L), world.projector("P", L - K), world.samples("V", K)
    a = world.vector("a").as_row()
    world.assume_orthogonal(a, P)
    regular = [A, world.inverse(A), world.orthonormal_rows("U", L, L)]
    return [*regular, P, world.projector("Q", real=True), noise.projector(V, world.one_perp()), herm(a) @ a]


FACTOR = st.tuples(st.integers(0, 6), st.sampled_from([lambda A: A, np.conj, herm, lambda A: A.T]))


def product(choices, factors):
    return reduce(matmul, [turn(choices[number]) for number, turn in factors])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(FACTOR, min_size=1, max_size=3), st.lists(FACTOR, min_size=1, max_size=3))
def test_a_drawn_claim_is_rejected_or_stands_the_second_opinion(first, second):
    """Most of these are false, and one that was accepted all the same would end in `Contradicted`."""
    with doubting(), AllSizes() as world:
        choices = matrices(world)
        A, B = product(choices, first), product(choices, second)
        equal(np.trace(A @ B), np.trace(B @ A), "a true claim")
        with pytest.raises(ClaimFailed):
            equal(A @ B + choices[0], herm(herm(B) @ herm(A)), "a true claim, with a regular matrix added")
        for left, right in ((A, B), (A @ B, B @ A), (A @ A, A), (np.trace(A), np.trace(B))):
            with suppress(ClaimFailed, Undecided):
                equal(left, right, "a drawn claim")


NUMBERS = [sp.sqrt(2), sp.sqrt(3), sp.sqrt(6), sp.sqrt(2 + sp.sqrt(2)), sp.I, sp.Rational(1, 3), x, x.conjugate()]
SUMS = st.lists(st.sampled_from(NUMBERS), min_size=1, max_size=2).map(sum)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(SUMS, SUMS, st.sampled_from(NUMBERS), st.integers(0, 40))
def test_a_drawn_identity_is_false_after_the_least_change(a, b, change, digits):
    true = sp.expand((a + 1) * (b - 1) * (a - 1)) / (b + 2) - (a + 1) * (b - 1) * (a - 1) / (b + 2)
    assert is_zero(true)
    assert not is_zero(true + change / 10**digits)
