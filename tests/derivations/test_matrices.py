"""The all-L proofs are only as good as their algebra. Here it is compared with NumPy on explicit matrices."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derivations import ClaimFailed, equal, symbols
from derivations.prover.claims import OutsideDomain
from derivations.prover.matrices import AllSizes, Array, K, L, Noise
from derivations.prover.rational import is_zero
from rkm_ref.reference import noise, numbers, regression
from rkm_ref.reference.numbers import herm

# Rounding in products of up to a dozen well-conditioned matrices with elements near 1.
ROUNDING = {"rtol": 1e-9, "atol": 1e-9}


def draw(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def evaluate(x, world, matrices, sizes):
    """The explicit value of an abstract array or scalar, for these values of its letters."""

    def explicit(word, size):
        factors = [np.conj(matrices[f.name]) if f.conjugated else matrices[f.name] for f in word]
        return reduce(np.matmul, [A.T if f.transposed else A for A, f in zip(factors, word, strict=True)], np.eye(size))

    def rows(size):
        return sizes.get(size, size)

    if isinstance(x, Array):
        height = rows(x.shape[0]) if len(x.shape) == 2 else 1
        total = sum(evaluate(c, world, matrices, sizes) * explicit(word, height) for c, word in x.terms)
        return total[0] if len(x.shape) == 1 and x.terms else total
    words = {symbol: world.relations.words[symbol] for symbol in x.free_symbols - sizes.keys()}
    values = {symbol: np.trace(explicit(word, rows(word[0].rows))) for symbol, word in words.items()}
    for symbol, value in values.items():
        assert not symbol.is_real or abs(value.imag) <= 1e-9 * (1 + abs(value))
    return complex(x.xreplace({key: sp.sympify(value) for key, value in (values | sizes).items()}))


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 6), st.booleans(), st.booleans()), min_size=1, max_size=5))
def test_products_traces_and_forms_agree_with_numpy(factors):
    rng, count = np.random.default_rng(1), 5
    A, x, V, Q = draw(rng, count, count), draw(rng, 1, count), draw(rng, 2, count), np.linalg.qr(draw(rng, count, 3))[0]
    one_perp, ones = regression.centering(count, V), np.ones((1, count))
    rest, U = V @ one_perp, np.linalg.qr(A)[0]
    explicit = [A, Q @ herm(Q), U, one_perp, noise.projector(V, one_perp), herm(x) @ ones, herm(V) @ V]
    matrices = {
        "1": ones,
        "A": A,
        "P": explicit[1],
        "U": U,
        "x": x,
        "V°": rest,
        "mean V": V.mean(axis=1, keepdims=True),
    }
    matrices["(V°·V°ᴴ)⁻¹"] = np.linalg.inv(rest @ herm(rest))

    def multiply(choices):
        chosen = [(np.conj(choices[i]) if conjugated else choices[i], flipped) for i, conjugated, flipped in factors]
        return reduce(lambda a, b: a @ b, [B.T if flipped else B for B, flipped in chosen])

    with AllSizes() as world:
        row, rows = world.vector("x"), world.samples("V", K)
        abstract = [world.matrix("A", L, L), world.projector("P"), world.orthonormal_rows("U", L, L), world.one_perp()]
        abstract += [
            noise.projector(rows, world.one_perp()),
            herm(row.as_row()) @ world.ones.as_row(),
            herm(rows) @ rows,
        ]
        found, expected = multiply(abstract), multiply(explicit)
        pairs = [(found, expected), (np.trace(found), np.trace(expected)), (found @ row, expected @ x[0])]
        pairs.append((row @ found @ herm(row), x[0] @ expected @ herm(x[0])))
        for left, right in pairs:
            np.testing.assert_allclose(evaluate(left, world, matrices, {L: count, K: 2}), right, **ROUNDING)


@pytest.mark.parametrize("seed", range(4))
def test_pairing_agrees_with_gauss_hermite_quadrature(seed):
    """Two records of two improper, correlated variables. Three nodes per dimension are exact up to degree 5."""
    rng, count = np.random.default_rng(seed), 2
    mix, A, B, c = draw(rng, 2, 3), draw(rng, count, count), draw(rng, count, count), draw(rng, 1, count)
    choice = rng.integers(0, 4, 4)

    def polynomial(N_1, N_2, A, B, c):
        w, x, y, z = ([N_1, N_2, np.conj(N_1), np.conj(N_2)][i] for i in choice)
        return (w @ A @ x + x @ c) * (y @ B @ z + c @ A @ y) + (w @ c) * (x @ B @ y) * (z @ c) + (w @ A @ z) ** 2

    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    expected = sum(
        np.prod(weights[list(i)] / weights.sum()) * polynomial(*(mix @ nodes[list(i)].reshape(3, count)), A, B, c[0])
        for i in product(range(3), repeat=3 * count)
    )
    with AllSizes() as world:
        source = Noise(world, gaussian=True)
        arguments = source.vector("N1"), source.vector("N2"), world.matrix("A", L, L), world.matrix("B", L, L)
        found = source.expect(polynomial(*arguments, world.vector("c")))
    matrices = {"A": A, "B": B, "c": c, "⟨N1⟩": mix[:1], "⟨N2⟩": mix[1:]}
    np.testing.assert_allclose(evaluate(found, world, matrices, {L: count}), expected, **ROUNDING)


def test_what_is_false_for_matrices_is_not_accepted():
    with AllSizes() as world:
        A, B, P = world.matrix("A", L, L), world.matrix("B", L, L), world.projector("P")
        U = world.orthonormal_rows("U", K, L)
        wrong = [(A @ B, B @ A), (P.T, P), (herm(U) @ U, world.identity(L)), (U @ U.T, world.identity(K))]
        wrong += [(np.trace(A), np.trace(np.conj(A))), (np.trace(A @ B @ P), np.trace(B @ A @ P)), (A, 0)]
        for left, right in wrong:
            with pytest.raises(ClaimFailed):
                equal(left, right, "a false identity")
        with pytest.raises(ValueError, match="is needed"):
            U @ U


@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_primitives_that_the_algebra_exchanges_do_what_their_stand_ins_assume(size):
    A, B, E = symbols("A", size, size), symbols("B", size, size), sp.eye(size)
    equal(numbers.identity(size, A), E)
    equal(numbers.inverse(A) @ A, E)
    equal(numbers.trace_of_product(A, B), np.trace(A @ B))
    equal(numbers.projector_product(A, B), sp.Matrix(A) * sp.Matrix(B))
    equal(regression.centering(size, A), E - sp.ones(size) / size)


def test_the_zero_test_is_exact():
    x, y = sp.symbols("x y")
    third = (-1 + sp.sqrt(3) * sp.I) / 2
    assert is_zero(1 / (x - y) - 1 / (x + y) - 2 * y / (x**2 - y**2))
    assert is_zero(third**3 - 1)
    assert not is_zero(third**2 - third)
    assert not is_zero(x - x.conjugate())
    with pytest.raises(OutsideDomain):
        is_zero(0.5 * x)
    with pytest.raises(ZeroDivisionError):
        is_zero(x / (third**2 + third + 1))


def test_an_expectation_needs_a_polynomial():
    with AllSizes() as world:
        source = Noise(world)
        N = source.vector("N")
        with pytest.raises(ValueError, match="polynomial"):
            source.expect(1 / (N @ N))


def test_the_reference_is_restored_afterwards():
    before = dict(vars(regression))
    with pytest.raises(ClaimFailed), AllSizes() as world:
        equal(world.one_perp(), 0, "a false identity")
    assert vars(regression) == before
