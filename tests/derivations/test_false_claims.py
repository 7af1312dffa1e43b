"""False statements that look like theorems are not proved, and true ones are not called false."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from derivations import ClaimFailed, claim, differ, equal, fixed, proof, vary
from derivations.prover import sums, trigonometry
from derivations.prover.claims import OutsideDomain, Undecided, Unsound
from derivations.prover.matrices import AllSizes, K, L, norm_squared
from rkm_ref.reference import noise, regression

t = sp.Symbol("t", real=True)


def as_proof(statement, for_all):
    def body(wrong=False):
        """A statement."""
        statement()
        claim(not wrong)

    return proof("1.1", for_all=for_all, twins=[vary(wrong=True)])(body)


def commuting_covariances(rows):
    with AllSizes() as world:
        samples = [world.samples(name, rows) for name in "AB"]
        first, second = (regression.covariance(X, X, world.one_perp()) for X in samples)
        equal(first @ second, second @ first)


def three_degrees_lost(rows):
    with AllSizes() as world:
        V_perp = noise.projector(world.samples("V", rows), world.one_perp())
        equal(np.trace(V_perp), L - 3)


def real_spectrum(M):
    signal, mu = sums.sequence("v", M, real=True), sums.index("mu", M)
    value = sums.total(lambda k: signal(k) * sums.turn(-mu * k / M), M)
    equal(value - value.conjugate(), 0)


def eulers_primes():
    claim(all(sp.isprime(M * (M + 1) + 41) for M in range(40)))


def waves_average_out():
    harmonic = sp.Symbol("n", integer=True)
    equal(trigonometry.integral(sp.exp(2 * sp.pi * sp.I * harmonic * t), t, 0, 1), 0)


def side_diagonal_is_the_trace():
    with AllSizes() as world:
        A = world.matrix("A", L, L)
        equal(np.trace(A, offset=1) - np.trace(A), 0)


def muting_bin_0_changes_nothing():
    M = sums.size("M", 3, 4)
    X = sums.array("X", M)
    equal(sums.table(lambda mu: X[mu] * int(mu not in {0}), M), X)


def doubled_index_can_be_halved():
    M = sums.size("m", 3, 2) * 2
    X, k = sums.array("X", M), sums.index("k", M)
    doubled = (k * 2) % M
    equal(X[doubled * Fraction(1, 2) % M], X[k])


def null_vector_has_a_direction():
    with AllSizes() as world:
        power = norm_squared(world.vector("a") @ world.projector("P", trace=fixed(rank=0)))
        equal(L * power / power, L)


def sum_differs_from_its_terms():
    a, i = sp.IndexedBase("a"), sp.Symbol("i", integer=True)
    differ(sp.Sum(a[i], (i, 1, 3)), a[1] + a[2] + a[3])


# Each holds at one size only: the statement, its sizes, the one that is a number, that number, and a symbol for it.
TRUE_AT_ONE_SIZE = [
    (commuting_covariances, "L", "K", 1, K),
    (three_degrees_lost, "L", "K", 2, K),
    (real_spectrum, "", "M", 2, sums.size("M", 2, 3)),
]


@pytest.mark.parametrize(("statement", "free", "name", "number", "symbol"), TRUE_AT_ONE_SIZE)
def test_what_holds_at_one_size_is_proved_for_that_size_alone(statement, free, name, number, symbol):
    with pytest.raises(OutsideDomain, match=f"the length {number} is a number"):
        as_proof(lambda: statement(number), f"{free}, {name}").run()
    with pytest.raises(ClaimFailed):
        as_proof(lambda: statement(symbol), f"{free}, {name}").run()
    with pytest.raises(Unsound, match=f"claims all {name}"):
        as_proof(lambda: statement(fixed(**{name: number})), f"{free}, {name}").run()
    scope = as_proof(lambda: statement(fixed(**{name: number})), free).run()
    assert scope.kind == "fixed sizes" and scope.statement.endswith(f"{name} = {number}")


@pytest.mark.parametrize(
    ("statement", "for_all", "error", "message"),
    [
        (eulers_primes, "", Unsound, "declares no sizes"),
        (eulers_primes, "M", Unsound, "claims all M"),
        (waves_average_out, "n", OutsideDomain, "may be 0"),
        (side_diagonal_is_the_trace, "L", OutsideDomain, "only the plain trace"),
        (muting_bin_0_changes_nothing, "M", OutsideDomain, "in a set"),
        (doubled_index_can_be_halved, "m", OutsideDomain, "does not survive"),
        (null_vector_has_a_direction, "L", OutsideDomain, "a projector of trace 0"),
        (sum_differs_from_its_terms, "a", OutsideDomain, "no algebra models"),
    ],
)
def test_a_false_statement_is_refused_for_its_cause(statement, for_all, error, message):
    with pytest.raises(error, match=message):
        as_proof(statement, for_all).run()


def rank_one_projector():
    with AllSizes() as world:
        PA = world.projector("P", fixed(rank=1)) @ world.matrix("A", L, L)
        equal(np.trace(PA @ PA), np.trace(PA) ** 2)


def square_rows_are_unitary():
    with AllSizes() as world:
        V = world.matrix("V", K, K)
        equal(V.conjugate().T @ world.inverse(V @ V.conjugate().T) @ V, world.identity(K))


def square_of_a_whole_number():
    M = sums.size("M", 3, 4)
    equal(sums.turn(M * (M + 1) / 2), 1)


def dependent_angles():
    equal(sp.sin(sp.pi * L * (L + 1) / 2) * sp.cos(t), 0)


@pytest.mark.parametrize(
    "truth", [rank_one_projector, square_rows_are_unitary, square_of_a_whole_number, dependent_angles]
)
def test_a_true_twin_that_the_rules_cannot_show_is_not_rejected(truth):
    def body(twin=False):
        """A statement."""
        truth() if twin else equal(L, L)

    with pytest.raises(Undecided):
        truth()
    with pytest.raises(Unsound, match=r"Undecided.*not in a refuted claim"):
        proof("1.1", for_all="L", twins=[vary(twin=True)])(body).run()
