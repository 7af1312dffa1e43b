from functools import partial

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rkm_ref import Model, design_window, estimate, reference
from rkm_ref.excitation import generate
from tests.result.systems import assert_close, assert_same_estimate, normal, periodic_noise_factor, respond

literal = partial(reference.estimate, digits=None)
both = pytest.mark.parametrize("estimator", [estimate, literal], ids=["fast", "reference"])


def responses(result):
    found = {"h": result.impulse_response(), **result.real_impulse_responses()}
    return found | ({"h_conj": result.impulse_response(conjugate=True)} if result.model.conjugate else {})


@both
@pytest.mark.equation("4.1", "2.1")
@pytest.mark.parametrize(("K_H", "K_Phi"), [(1, 1), (3, 4), (4, 3)])
def test_four_real_varying_systems_are_recovered_tap_by_tap(estimator, K_H, K_Phi):
    rng, M, L = np.random.default_rng(0), 12, 28
    v, w = normal(rng, L, M), design_window(2, M)
    true = dict(zip(("alpha", "beta", "gamma", "delta"), rng.standard_normal((4, M, K_H)), strict=True))
    alpha, beta, gamma, delta = true.values()
    y = respond(alpha + 1j * gamma, v.real, 2 * M) + respond(beta + 1j * delta, v.imag, 2 * M)
    found = responses(estimator(v, y + normal(rng, 2 * M), Model(M, K_H, K_Phi, conjugate=True), w))
    for name, h in true.items():
        assert_close(found[name].value, h)
        assert not found[name].value.imag.any()
    assert_close(respond(found["h"].value, v, 2 * M) + respond(found["h_conj"].value, v.conj(), 2 * M), y)


@pytest.mark.equation("4.2", "4.3")
@pytest.mark.parametrize(
    ("model", "L", "real"),
    [
        (Model(12, 3, 4, conjugate=True), 27, False),
        (Model(12, 4, 3), 15, True),
        (Model(5, conjugate=True, disturbance=False), 4, False),
    ],
)
@pytest.mark.slow
def test_the_variances_are_unbiased_exactly(model, L, real):
    """ĥ is linear in the noise and its variance quadratic, so one run per noise source gives their expectations."""
    rng, M = np.random.default_rng(1), model.M
    v = generate("gaussian", L, M, real=real, seed=rng)
    G = periodic_noise_factor(rng, M, model.K_Phi, real, tones=[1] if model.K_Phi == 4 else [0, 1])
    sources = np.eye(L * G.shape[1]).reshape(-1, L, G.shape[1])
    runs = [responses(estimate(v, source @ G.T, model, np.ones(M))) for source in sources]
    scale = sum(run["h"].var for run in runs).max()
    for name in runs[0]:
        errors = np.array([run[name].value for run in runs])
        for part, true in (("var", np.sum(abs(errors) ** 2, axis=0)), ("cov", np.sum(errors**2, axis=0))):
            stated = sum(getattr(run[name], part) for run in runs)
            assert np.abs(stated - true).max() < 1e-11 * scale, (name, part)  # rounding


@pytest.mark.equation("4.2", "4.3")
@settings(max_examples=12)
@given(
    K=st.sampled_from([(1, 1), (2, 1), (1, 3), (2, 2), (3, 2), (3, 3)]),
    combs=st.integers(1, 3),
    flags=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    seed=st.integers(0, 99),
)
def test_both_implementations_agree_and_bound_the_pseudo_variance_at_the_smallest_L(K, combs, flags, seed):
    (conjugate, disturbance, real), rng, K_S = flags, np.random.default_rng(seed), int(np.lcm(*K))
    model = Model(K_S * combs, *K, conjugate and not real, disturbance)
    L, w = K_S * (1 if real else 2) + disturbance + 2, np.ones(model.M)
    v, y = generate("gaussian", 2 * L, model.M, real=real, seed=rng).reshape(2, L, -1)
    fast, slow = responses(estimate(v, y, model, w)), responses(literal(v, y, model, w))
    for name in fast.keys() - ({"beta", "gamma"} if real else set()):
        assert_same_estimate(fast[name], slow[name], 1e-9)  # so few records condition Ĉ badly
        assert np.all(abs(slow[name].cov) <= slow[name].var * (1 + 1e-9))


def test_unequal_projectors_can_break_the_bound():
    v, y = normal(np.random.default_rng(87), 2, 5, 2)
    h = literal(v, y, Model(2, K_H=2), np.ones(2), V_breve="smallest").impulse_response()
    assert np.any(abs(h.cov) > 1.4 * h.var)


@both
def test_a_real_system_has_one_real_response(estimator):
    v, y = np.random.default_rng(2).standard_normal((2, 9, 6))
    found = responses(estimator(v, y, Model(6, 2), np.ones(6)))
    for name in ("alpha", "delta"):
        assert_close(found[name].value, found["h"].value)
        assert_close(found[name].var, found["h"].var)
    assert found["h"].region(0.9).is_interval.all()
    assert np.abs(found["beta"].value).max() < 1e-15 and np.abs(found["gamma"].var).max() < 1e-15  # rounding of 0


@pytest.mark.parametrize("estimator", [estimate, literal, partial(reference.estimate, digits=20)])
def test_one_undetermined_bin_spoils_every_tap(estimator):
    v = generate("gaussian", 7, 4, bins=[0, 1, 2], seed=0)
    for response in responses(estimator(v, 2 * v, Model(4, conjugate=True), np.ones(4))).values():
        assert np.all(response.var == np.inf) and np.all(response.cov == 0)
        assert np.isfinite(response.value.astype(complex)).all()
        assert response.region(0.95, small_sample=True).contains(1e9).all()


def test_a_result_with_digits_keeps_them():
    rng, model = np.random.default_rng(3), Model(6, 3, conjugate=True)
    v, y = normal(rng, 2, 9, 6)
    coarse, fine = (responses(reference.estimate(v, y, model, np.ones(6), digits)) for digits in (40, 130))
    rounded = responses(estimate(v, y, model, np.ones(6)))
    assert mpmath.mp.dps == 15
    for name, response in coarse.items():
        assert [type(part[0, 0]) for part in (response.value, response.var, response.cov)] == [
            mpmath.mpc, mpmath.mpf, mpmath.mpc,
        ]  # fmt: skip
        assert response.var[0, 0].bc > 40 * np.log2(10)
        assert_same_estimate(response, fine[name], 1e-40)
        assert_same_estimate(rounded[name], response)


@both
def test_what_the_model_lacks_is_refused(estimator):
    v, y = normal(np.random.default_rng(4), 2, 6, 4)
    with pytest.raises(ValueError, match="conjugate=True"):
        estimator(v, y, Model(4), np.ones(4)).impulse_response(conjugate=True)
    with pytest.raises(ValueError, match="without an excitation"):
        estimator(None, y, Model(4), np.ones(4)).real_impulse_responses()
