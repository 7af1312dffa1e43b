"""Appendices A.2 and A.3."""

import math
from fractions import Fraction

import numpy as np
import pytest

from rkm_ref.reference import conditioning
from tests.result.systems import normal


@pytest.mark.equation("A.9", "A.10", "A.12", "A.13", "A.14", "A.15", "A.16", "A.19", "A.23")
@pytest.mark.parametrize(("L", "n"), [(100, 20), (400, 3)])
def test_the_bounds_hold_for_drawn_covariances(L, n):
    rng, draws = np.random.default_rng(0), 1000
    A = np.hstack([np.eye(3), 1j * np.eye(3)]) + 0.15 * normal(rng, 3, 6)
    C, V = A @ A.conj().T, A @ rng.standard_normal((draws, 6, L)) + 5
    centred = V - V.mean(axis=-1, keepdims=True)
    C_hat = centred @ centred.conj().swapaxes(1, 2) / (L - 1)
    s, s_hat, deviation = np.linalg.eigvalsh(C), np.linalg.eigvalsh(C_hat), np.linalg.norm(C_hat - C, axis=(1, 2))
    assert np.all(s_hat[:, -1] <= s[-1] + deviation) and np.all(s_hat[:, 0] >= s[0] - deviation)
    x = normal(rng, draws, 3, 1)
    length, true, error, found = (np.linalg.norm(z, axis=(1, 2)) for z in (x, C @ x, (C_hat - C) @ x, C_hat @ x))
    assert np.all((s[0] * length <= true) & (true <= np.linalg.norm(C, 2) * length) & (error <= deviation * length))
    assert np.all(abs(found - true) <= error)
    near, condition = deviation < s[0], s_hat[:, -1] / s_hat[:, 0]
    assert near.sum() > draws / 2
    assert np.all(condition[near] <= conditioning.condition_bound(s[-1], s[0], deviation[near]))

    safe, bound = conditioning.safe_deviation(s[-1], s[0], n), conditioning.ill_conditioning_bound(C, L, n, A @ A.T)
    assert np.mean(condition >= n * s[-1] / s[0]) <= np.mean(deviation >= safe) <= bound < 1
    squares = deviation**2
    assert abs(squares.mean() - bound * safe**2) < 4 * squares.std() / math.sqrt(draws)  # four standard errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((2, 2)), 9, 2), "positive definite"),
        (([[2, 1], [0, 2]], 9, 2), "Hermitian"),
        ((np.eye(2), 1, 2), "at least 2"),
        ((np.eye(2), 9, 1), "greater than 1"),
        ((np.eye(2), 9, 2, np.eye(3)), "shape"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        conditioning.ill_conditioning_bound(*arguments)


def test_the_lottery_figure_of_appendix_A3():
    """With 2⁶⁴ equally likely values and L = 2, two jackpots are likelier than a zero variance for M ≤ 94334."""
    one_bin = 2**64 * conditioning.zero_variance_probability([Fraction(1, 2**64)], 2)
    assert 94334 * one_bin < Fraction(1, math.comb(49, 6) ** 2) < 94335 * one_bin
