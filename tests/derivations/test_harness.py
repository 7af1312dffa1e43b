"""The prover itself must fail when it should."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from derivations import ClaimFailed, claim, clarification, close, equal, erratum, plant, proof, symbols, vary
from derivations import __main__ as runner
from derivations.prover.claims import OutsideDomain, Undecided, Unsound

x, y = sp.symbols("x y")


def square(a):
    """a * a, a text that also stands in the body."""
    return a * a


def binomial(middle=2):
    """The square of a sum."""
    equal(square(x + y), x**2 + middle * x * y + y**2)


def proved(body, *twins):
    return proof("1.1", for_all="x, y", twins=twins)(body)


def test_a_planted_error_is_rejected_and_removed_again():
    proved(binomial, plant(square, "a * a", "a + a"), vary(middle=1)).run()
    assert square(3) == 9


@pytest.mark.parametrize(
    ("twins", "message"),
    [
        ([], "needs a twin"),
        ([plant(square, "a * a", "a ** 2")], "accepts the twin"),
        ([plant(square, "a * a", "a * b")], "NameError.*not in a refuted claim"),
        ([vary(misspelt=1)], "TypeError.*not in a refuted claim"),
    ],
)
def test_a_twin_must_end_in_a_failed_claim(twins, message):
    with pytest.raises(Unsound, match=message):
        proved(binomial, *twins).run()
    assert square(3) == 9


def test_a_twin_whose_text_has_left_the_code_fails():
    with pytest.raises(ValueError, match="must occur once"):
        proved(binomial, plant(square, "a * c", "a")).run()


def test_a_proof_needs_exact_claims():
    def empty(wrong=False):
        """Nothing."""

    def numerical(wrong=False):
        """Nearly."""
        binomial()
        close(1.0 + wrong, 1.0, 1e-9)

    for body, message in ((empty, "claims nothing"), (numerical, "numerical claim")):
        with pytest.raises(Unsound, match=message):
            proved(body, vary(wrong=True)).run()


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (1 / x + 1 / y, (x + y) / (x * y)),
        (sp.sin(x) ** 2, 1 - sp.cos(x) ** 2),
        (sum(sp.exp(2 * sp.pi * sp.I * k / 5) for k in range(5)), 0),
        (sp.eye(2), np.eye(2, dtype=int)),
        (Fraction(2, 4), Fraction(1, 2)),
    ],
)
def test_equal_accepts(left, right):
    equal(left, right)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (x, sp.conjugate(x)),
        (symbols("a", 2, 2), symbols("a", 2, 2).T),
        (np.ones((2, 1), int), np.ones((1, 2), int)),
        (1 + sp.Rational(1, 10**60), 1),
        ([x, x], [[x, x], [x, x]]),
        ({"a": x}, {"b": x}),
        (sp.sin(x), sp.cos(x)),
    ],
)
def test_equal_rejects(left, right):
    with pytest.raises(ClaimFailed):
        equal(left, right)


def test_floats_unknowns_and_nan_establish_nothing():
    with pytest.raises(OutsideDomain, match="floating-point"):
        equal(0.5 * x, x / 2)
    with pytest.raises(OutsideDomain):
        equal(sp.nan, sp.nan)
    with pytest.raises(Undecided):
        claim(x.is_positive)
    with pytest.raises(ClaimFailed):
        close([np.nan, 1], [1, 1], 1e-9)


def test_errata_check_both_forms():
    def misprinted(printed):
        """The middle term."""
        binomial(1 if printed else 2)

    def blind(printed):
        """Looks at neither form."""
        binomial()

    erratum("here", printed="1", right="2", changes_a_number=True)(misprinted).run()
    clarification("here", printed="a factor", meant="2")(misprinted).run()
    with pytest.raises(Unsound, match="accepts the printed form"):
        erratum("here", printed="1", right="2", changes_a_number=True)(blind).run()


def test_the_command_fails_if_a_proof_fails_or_a_topic_is_broken(monkeypatch, capsys):
    good, bad = proved(binomial, vary(middle=1)), proved(binomial, vary(middle=2))
    for checks, broken, status in (([good], {}, 0), ([good, bad], {}, 1), ([good], {"topic": ImportError()}, 1)):
        monkeypatch.setattr(runner, "discover", lambda found=(checks, broken): found)
        assert runner.main(["(1.1)"]) == status
        assert capsys.readouterr().out.count("FAIL") == status
    with pytest.raises(SystemExit, match="2"):
        runner.main(["9.9"])
