from functools import partial

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rkm_ref import Model, design_window, estimate, reference
from rkm_ref.excitation import generate
from tests.properties.expectations import degree_5_rule
from tests.result.systems import assert_close, assert_same_estimate, normal, periodic_noise_factor, respond

literal = partial(reference.estimate, digits=None)
both = pytest.mark.parametrize("estimator", [estimate, literal], ids=["fast", "reference"])


@pytest.mark.equation("4.4", "4.5")
@pytest.mark.parametrize(("M", "K_Phi", "N"), [(9, 1, 3), (9, 3, 2), (12, 4, 1)])
def test_the_sequences_are_unbiased_exactly(M, K_Phi, N):
    """Both are quadratic in the noise, so the sum over one run per source is their expectation."""
    rng, F, taps = np.random.default_rng(0), N * M, (M + 1) // 2
    impulses = np.eye(F + M)  # a period this long keeps the two ends of the record apart
    G = np.hstack([respond(h, impulses, F).T for h in normal(rng, 2, taps, K_Phi)])
    model, w = Model(M, K_Phi=K_Phi, disturbance=False), design_window(N, M)
    results = [estimate(None, [source, source], model, w) for source in G.T]
    for complementary, true in ((False, G @ G.conj().T), (True, G @ G.T)):
        mean = sum(result.correlation(complementary).value for result in results)
        for kappa in range(1 - taps, taps):
            for k in range(K_Phi):
                start = next(n for n in range(k, F, K_Phi) if n + kappa >= 0)
                assert abs(mean[kappa, k] - true[start + kappa, start]) < 1e-12 * abs(true).max()  # rounding


@pytest.mark.equation("4.5")
@pytest.mark.parametrize(
    ("M", "K_Phi", "L", "real", "excited", "tones"),
    [
        (3, 1, 4, False, True, [1]),
        (6, 2, 3, True, False, None),
        (9, 3, 2, False, False, [0, 1]),
        (4, 2, 2, False, False, None),
    ],
)
def test_the_variances_are_unbiased_exactly(M, K_Phi, L, real, excited, tones):
    """They are of degree 4 in the Gaussian noise, and the rule is exact up to degree 5."""
    rng = np.random.default_rng(1)
    model, G = Model(M, K_Phi=K_Phi, disturbance=real), periodic_noise_factor(rng, M, K_Phi, real, tones)
    v = normal(rng, L, M) if excited else None
    points, weights = degree_5_rule(L * G.shape[1])
    results = [estimate(v, point.reshape(L, -1) @ G.T, model, np.ones(M)) for point in points]
    mean = partial(np.tensordot, weights, axes=1)
    for complementary in (False, True):
        runs = [result.correlation(complementary) for result in results]
        error = np.array([run.value for run in runs]) - mean([run.value for run in runs])
        assert_close(mean([run.var for run in runs]), mean(abs(error) ** 2))
        assert_close(mean([run.cov for run in runs]), mean(error**2))


@pytest.mark.equation("4.4", "4.5")
@settings(max_examples=15)
@given(
    K=st.sampled_from([(1, 1), (2, 1), (1, 3), (2, 2), (1, 4), (2, 3)]),
    combs=st.integers(1, 3),
    excitation=st.sampled_from(["none", "real", "complex", "narrow"]),
    seed=st.integers(0, 99),
)
def test_both_implementations_agree_and_bound_the_pseudo_variance_at_the_smallest_L(K, combs, excitation, seed):
    rng, K_S = np.random.default_rng(seed), int(np.lcm(*K))
    M, real = max(K_S * combs, 2), excitation == "real"
    L, w = 3 + K_S * {"none": 0, "real": 1}.get(excitation, 2), design_window(2, M)
    v = generate("gaussian", L, M, real=real, bins=[1] if excitation == "narrow" else None, seed=rng)
    v, y = None if excitation == "none" else v, generate("gaussian", L, 2 * M, real=real, seed=rng)
    fast, slow = estimate(v, y, Model(M, *K), w), literal(v, y, Model(M, *K), w)
    for complementary in (False, True):
        found = slow.correlation(complementary)
        assert_same_estimate(fast.correlation(complementary), found, 1e-9)  # so few records condition Ĉ badly
        assert np.all(abs(found.cov) <= found.var + 1e-9 * found.var.max())


@both
@pytest.mark.parametrize(("M", "lags"), [(1, [0]), (2, [0]), (5, [0, 1, 2, -2, -1]), (6, [0, 1, 2, -2, -1])])
def test_the_lag_is_the_index(estimator, M, lags):
    phi = estimator(None, normal(np.random.default_rng(2), 4, M), Model(M), np.ones(M)).correlation()
    assert phi.lags.tolist() == lags and phi.value.shape == (len(lags), 1)
    assert_close(phi.value[-phi.lags], phi.value.conj())
    assert phi.region(0.9, small_sample=True).is_interval[0, 0]


@pytest.mark.parametrize("estimator", [estimate, literal, partial(reference.estimate, digits=20)])
@pytest.mark.filterwarnings("ignore:the window w breaks")
def test_a_lag_that_the_window_does_not_span_is_undetermined(estimator):
    phi = estimator(None, normal(np.random.default_rng(3), 5, 3), Model(10), [1, 0, 2]).correlation()
    lost = phi.var[:, 0] == np.inf
    assert sorted(phi.lags[~lost]) == [-2, 0, 2]
    assert np.all(phi.value[lost] == 0) and np.all(phi.cov[lost] == 0)


def test_a_result_with_digits_keeps_them():
    v, y = normal(np.random.default_rng(4), 2, 9, 9)
    arguments = v, y, Model(9, K_Phi=3), np.ones(9)
    coarse, fine = (reference.estimate(*arguments, digits).correlation(True) for digits in (40, 130))
    assert [type(part[1, 0]) for part in (coarse.value, coarse.var, coarse.cov)] == [mpmath.mpc, mpmath.mpf, mpmath.mpc]
    assert coarse.var[1, 0].bc > 40 * np.log2(10)
    assert_same_estimate(coarse, fine, 1e-40)
    assert_same_estimate(estimate(*arguments).correlation(True), coarse)


def test_unequal_projectors_are_refused():
    v, y = normal(np.random.default_rng(5), 2, 6, 4)
    with pytest.raises(ValueError, match="V_breve='symmetric'"):
        literal(v, y, Model(4), np.ones(4), V_breve="smallest").correlation()


def test_thousands_of_lags_of_white_noise_scatter_as_stated():
    M, L = 2**14, 8
    phi = estimate(None, normal(np.random.default_rng(6), L, M), Model(M, K_Phi=2), np.ones(M)).correlation()
    ratio = np.mean(abs(phi.value[1:]) ** 2 / phi.var[1:])
    assert abs(ratio - 1) < 4 * np.sqrt(3 / M)  # four standard errors: M squares, and M/2 combs behind the variance
