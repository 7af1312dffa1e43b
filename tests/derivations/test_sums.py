"""The formal sums against plain Python loops, and what each of their rules refuses."""

import cmath
import random
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp

from derivations import equal
from derivations.prover import claims, sums
from derivations.prover.claims import ClaimFailed, Contradicted, OutsideDomain, Undecided
from derivations.prover.sums import (
    Law,
    array,
    as_array,
    circle_mean,
    frequency,
    identity,
    if_multiple,
    if_zero,
    index,
    periodic,
    roots,
    run,
    sequence,
    size,
    table,
    total,
    turn,
    written_out,
)
from derivations.prover.sums.decision import vanishes
from rkm_ref.reference import procedure, spectra

K, COMBS, N = size("K", 3, 2), size("combs", 2, 3), size("N", 2, 3)
M = K * COMBS
FORMAL = SimpleNamespace(
    K=K,
    M=M,
    combs=COMBS,
    F=N * M,
    k=index("k"),
    X=sequence("X", periodic(M)),
    W=sequence("W", periodic(COMBS)),
    f=sequence("f", N * M),
    total=total,
    turn=turn,
    if_multiple=if_multiple,
    if_zero=if_zero,
)


def plain(K, combs, N, k):
    """The names of `FORMAL` as numbers and Python loops."""
    M, draw = K * combs, random.Random(0)
    X, W, f = ([complex(draw.random(), draw.random()) for _ in range(count)] for count in (M, combs, N * M))
    return SimpleNamespace(
        K=Fraction(K),
        M=Fraction(M),
        combs=Fraction(combs),
        F=Fraction(N * M),
        k=k,
        X=lambda i: X[int(i) % M],
        W=lambda i: W[int(i) % combs],
        f=lambda i: f[int(i)] if 0 <= i < N * M else 0,
        total=lambda summand, *counts: sum(summand(*at) for at in product(*(range(int(n)) for n in counts))),
        turn=lambda x: cmath.exp(2j * cmath.pi * x),
        if_multiple=lambda x, modulus: int(x % modulus == 0),
        if_zero=lambda x: int(x == 0),
    )


PLAIN = [
    plain(*sizes) for sizes in ((1, 1, 1, 0), (3, 2, 1, 1), (2, 3, 2, -1), (1, 4, 1, 2), (4, 1, 2, 3), (2, 2, 1, 5))
]
LENGTHS = ("M", "M", "K", "combs", "F")
CHANGES = (
    {"sign": -1},
    {"shift": 1},
    {"sign": -1, "shift": 2},
    {"sign": 2},
    {"conjugate": True},
    {"offset": 1},
    {"conditioned": False},
)


def drawn_sum(draw):
    """A double sum with drawn ranges, arguments, phase and condition, as a function of `FORMAL` or of one of `PLAIN`.

    Its further arguments are the `CHANGES`, each of which leaves some such sums as they are.
    """
    lengths, modulus, divisor = [draw.choice(LENGTHS) for _ in range(2)], draw.choice(LENGTHS), draw.choice(LENGTHS)
    names, condition = (
        draw.choices(["X", "X", "W", "f"], k=draw.randint(1, 2)),
        draw.choice(["none", "multiple", "zero"]),
    )
    slopes = [draw.choices([0, 0, 1, 1, -1, 2, "combs"], k=3) for _ in range(4)]

    def formula(x, sign=1, shift=0, conjugate=False, offset=0, conditioned=True):
        def summand(i, j):
            i = sign * i + shift
            forms = [
                sum((x.combs if slope == "combs" else slope) * at for slope, at in zip(row, (i, j, x.k), strict=True))
                for row in slopes
            ]
            value = x.turn(forms[2] * (-i if conjugate else i) / getattr(x, divisor)) if not slopes[2][0] else 1
            for name, form in zip(names, forms, strict=False):
                value = getattr(x, name)(form + offset) * value
            if not conditioned:
                return value
            if condition == "multiple":
                return value * x.if_multiple(forms[3], getattr(x, modulus))
            return value * x.if_zero(forms[3]) if condition == "zero" else value

        return x.total(summand, *(getattr(x, name) for name in lengths))

    return formula


@pytest.mark.parametrize("seed", range(4))
def test_a_drawn_claim_is_accepted_only_if_plain_loops_confirm_it(seed):
    draw, accepted, false = random.Random(seed), 0, 0
    for _ in range(100):
        formula = drawn_sum(draw)
        change = draw.choice(CHANGES)
        true = all(abs(formula(x) - formula(x, **change)) < 1e-9 for x in PLAIN)
        try:
            shown = vanishes(formula(FORMAL) - formula(FORMAL, **change))
        except OutsideDomain:  # the phase has become quadratic in an index
            shown = False
        assert true or not shown
        accepted += shown
        false += not true
    assert accepted >= 10  # so that both kinds are drawn
    assert false >= 30


def test_the_sums_that_hold_the_proofs_together():
    X, f, k, omega = FORMAL.X, FORMAL.f, FORMAL.k, frequency()
    with claims.doubting():
        equal(total(lambda mu: turn(mu * k / M), M), if_multiple(k, M) * M, "orthogonality")
        equal(total(lambda c, i: X(c + i * COMBS), COMBS, K), total(X, M), "combs")
        equal(total(lambda c, n: f(c + n * M), M, None), total(f, N * M), "folding")
        equal(circle_mean(lambda omega: turn(omega * k)), if_zero(k), "the circle")
        equal(turn(omega) ** k, turn(omega * k), "a power")
        equal(identity(M) @ as_array(X), as_array(X), "the identity")


@pytest.mark.parametrize(
    "claim",
    [
        lambda x: (total(lambda mu: turn(mu * x.k / M), M), if_zero(x.k) * M),
        lambda x: (total(lambda mu: turn(mu * x.k / M), COMBS), if_multiple(x.k, M) * COMBS),
        lambda x: (total(lambda mu: x.X(2 * mu), M), total(x.X, M)),
        lambda x: (total(lambda n: x.f(n + 1), x.F), total(x.f, x.F)),
        lambda x: (total(lambda n: x.f(n), M), total(x.f, x.F)),
        lambda x: (total(lambda mu: turn(mu * frequency()), M), 0),
        lambda x: (x.X(x.k) * x.X(x.k).conjugate(), x.X(x.k) ** 2),
        lambda x: (x.X(x.k + COMBS), x.X(x.k)),
        lambda x: (as_array(x.X), as_array(x.W)),
    ],
)
def test_a_false_claim_fails(claim):
    with pytest.raises(ClaimFailed):
        equal(*claim(FORMAL), "false")


def test_a_claim_that_holds_only_at_the_examples_is_undecided():
    with pytest.raises(Undecided):
        equal(sums.as_sum((K - 2) * (K - 3)), 0, "true for K = 2 and 3")


def test_the_second_opinion_notices_a_wrong_rule(monkeypatch):
    monkeypatch.setattr(sums, "vanishes", lambda difference: True)
    with claims.doubting(), pytest.raises(Contradicted):
        equal(FORMAL.X(0), FORMAL.X(1), "false")


def test_the_second_opinion_notices_a_loop_that_is_read_wrongly():
    def interleaved(x):
        return procedure.np.array([value for element in x for value in (element, -element)])

    with claims.doubting(), pytest.raises(Contradicted):
        run(interleaved, array("x", M))


def accumulating(x):
    result = 0
    for element in x:
        result = result + element
    return result


@pytest.mark.parametrize(
    "attempt",
    [
        lambda x: bool(x.k),
        lambda x: x.k == 0,
        lambda x: x.k % M == 0,
        lambda x: bool(x.X(0)),
        lambda x: M // N,
        lambda x: M / (K + 1),
        lambda x: x.k % M % N,
        lambda x: x.X(x.k / K),
        lambda x: x.X(frequency()),
        lambda x: x.X(0) * x.k,
        lambda x: x.X(0) * sp.Float(0.5),
        lambda x: x.X(0) / x.X(1),
        lambda x: x.X(0) ** x.k,
        lambda x: turn(x.k / M) ** frequency(),
        lambda x: total(x.X, None),
        lambda x: total(lambda a, b: x.f(a - b), None, None),
        lambda x: total(x.X, M - 2),
        lambda x: total(x.X, x.k),
        lambda x: as_array(x.X)[x.k],
        lambda x: as_array(x.X)[x.k % K],
        lambda x: as_array(x.X)[x.k % M * 2],
        lambda x: as_array(x.X)[1],
        lambda x: as_array(x.X)[0::N],
        lambda x: as_array(x.X)[K::K],
        lambda x: as_array(x.X)[-1::K],
        lambda x: as_array(x.X)[0:K],
        lambda x: as_array(x.X) + as_array(x.W),
        lambda x: as_array(x.X) @ as_array(x.W),
        lambda x: list(as_array(x.X)),
        lambda x: sequence("g", M, mirror=lambda i: (-i,)),
        lambda x: sequence("g", periodic(M), mirror=lambda i: (i + 1,)),
        lambda x: (law := Law()).mean(law.centred("n") ** 4),
        lambda x: run(accumulating, as_array(x.X)),
    ],
)
def test_what_lies_outside_the_rules_is_refused(attempt):
    with pytest.raises(OutsideDomain):
        attempt(FORMAL)


def test_bounds_hold_for_the_smallest_sizes_too():
    i = index("i", K)
    assert (i - K).lies_within(-M, 0)
    assert not (i - K).lies_within(-M, 0, strictly=True)  # i = 0 and one comb
    assert not (M - 2).is_at_least(0)
    assert not index("k").is_at_least(0)


def test_records_are_uncorrelated_and_combs_do_not_leak():
    L = size("L", 3, 2)
    law, mu, nu = Law(records=L, combs=COMBS), index("mu", M), index("nu", M)
    noise = law.spectrum("N", M)
    within = law.mean(noise[mu, 0] * noise[nu, 0].conjugate())
    equal(law.mean(noise[mu].sum() * noise[nu].sum().conjugate()), within * L, "L records")
    equal(within, within * if_multiple(mu - nu, COMBS), "one comb")
    with pytest.raises(ClaimFailed):
        equal(within, within * if_multiple(mu - nu, M), "side lines are correlated")
    with pytest.raises(ClaimFailed):
        equal(law.mean(noise[mu, 0] * noise[-mu, 0]), 0, "the noise is not proper")


def test_a_run_written_out_is_the_reference_at_that_size():
    v, mu = sequence("v", periodic(M)), index("mu", M)
    formula, samples = run(spectra.spectrum, as_array(v), mu, roots(M)), np.array([1, 2, -3, 5, 7, 0])
    found = [complex(written_out(formula, [(K, 2), (COMBS, 3), (mu, at)], {v: samples})) for at in range(6)]
    np.testing.assert_allclose(found, np.fft.fft(samples), atol=1e-13)
    assert spectra.np is np
    assert "range" not in vars(spectra)
    equal(table(lambda mu: run(spectra.spectrum, as_array(v), mu, roots(M)), M).sum(), v(0) * M, "the inverse at 0")
