"""Data on which the sums of chapter 7 cancel."""

from functools import cache

import numpy as np
import pytest

from rkm_ref import Model, design_window, estimate, reference
from tests.fast.records import ROUTES, assert_agree, at_once, measurement, noise

M, L = 4, 30  # enough for every route to reach the kernel
W = design_window(2, M)


@cache
def case(name):
    """The records, the model and the reference's result."""
    real = name.startswith("real")
    model = Model(M, conjugate=not real, disturbance="no u" not in name)
    v, y = measurement(M, L, level=1e-10 if "quiet" in name else 0.3, real=real)
    if "late" in name:  # the fit from the first records is useless for the rest
        y[:14] -= np.tile(v[:14] + 0.4 * np.roll(v[:14], 1, axis=1), 2)
        v[:14] = 0
    if "dependent" in name:
        v = v.real + 1e-4j * v.imag
    v, y = v + 1e9 * ("offset v" in name), y + 1e9 * ("offset y" in name)
    return v, y, model, reference.estimate(v, y, model, W, digits=20)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", ["quiet", "quiet, no u", "real quiet", "quiet, late"])
def test_noise_200_dB_down_keeps_four_digits_in_every_bin(name, route, backend):
    v, y, model, expected = case(name)
    np.testing.assert_allclose(route(v, y, model, W).Phi.value, expected.Phi.value.astype(complex), rtol=1e-4)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", ["offset v", "offset y", "real, offset v, offset y"])
@pytest.mark.slow
def test_an_offset_of_a_billion_costs_no_digits(name, route, backend):
    v, y, model, expected = case(name)
    found = route(v, y, model, W)
    assert_agree(found, expected, 1e-13)
    np.testing.assert_allclose(found.U.value[1:], expected.U.value[1:].astype(complex), rtol=1e-12)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.slow
def test_a_nearly_dependent_excitation_loses_its_condition_number_only_once(route, backend):
    v, y, model, expected = case("dependent")
    assert_agree(route(v, y, model, W), expected, 1e-16 * 1e4 * 100)  # through Ĉ it would be 1e-16·1e8


def test_many_quiet_records_give_the_noise_of_the_noise_alone(backend):
    """Φ̂ does not depend on the system, so the same noise without a signal gives the exact answer."""
    rng = np.random.default_rng(0)
    v, n = noise(rng, 20_000, 16), 1e-10 * noise(rng, 20_000, 32)
    model, w = Model(16, 2, 2, conjugate=True), design_window(2, 16)
    found, expected = (estimate(v, y, model, w).Phi.value[:, 0] for y in (np.tile(v, 2) + n, n))
    np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("gain", [0, 1])
def test_without_noise_no_power_or_variance_is_negative(route, gain, backend):
    v, _ = measurement(M, L)
    result = route(v, gain * np.tile(v, 2), Model(M, 2, 2, conjugate=True), W)
    assert ((result.Phi.value[:, 0].real >= 0) & (result.Phi.value[:, 0].real < 1e-28)).all()
    assert all((q.var >= np.abs(q.cov)).all() for q in result.quantities().values())


@pytest.mark.parametrize(("v_scale", "y_scale"), [(2.0**-150, 2.0**-150), (2.0**190, 2.0**190), (2.0**-150, 2.0**150)])
def test_the_units_do_not_matter(v_scale, y_scale, backend):
    v, y = measurement(M, L)
    model = Model(M, conjugate=True)
    plain, scaled = at_once(v, y, model, W), at_once(v * v_scale, y * y_scale, model, W)
    np.testing.assert_allclose(scaled.H.value, plain.H.value * y_scale / v_scale, rtol=1e-14)
    np.testing.assert_allclose(scaled.Phi.var, plain.Phi.var * y_scale**4, rtol=1e-14)


@pytest.mark.parametrize("model", [Model(8, K_Phi=2), Model(18, 2, 3, disturbance=False), Model(6, K_H=3)])
@pytest.mark.parametrize("real", [True, False])
def test_noise_that_is_only_rounding_keeps_the_variances_above_the_pseudo_variances(model, real):
    for seed in range(10):
        L = 2 + model.disturbance + model.K_S * (1 if real else 2)
        v, y = measurement(model.M, L, N=1, level=0, real=real, seed=seed)
        result = estimate(v, y, model, np.ones(model.M))
        assert all((q.var >= np.abs(q.cov)).all() for q in result.quantities().values())
