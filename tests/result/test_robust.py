"""A robust result is an ordinary result, and all that follows from it has the jackknife's error bars."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from rkm_ref import Accumulator, Model, design_window
from tests.fast.records import channels


def filled(model, L=24, real=False, groups=8, run=1):
    accumulator = Accumulator(model, design_window(2, model.M), groups=groups, run=run)
    accumulator.update(*channels(model, L, 2 * model.M, real))
    return accumulator


def assert_same_error_bars(found, expected):
    for part in ("value", "var", "cov", "dof"):
        np.testing.assert_allclose(getattr(found, part), getattr(expected, part), rtol=1e-7, atol=1e-13, err_msg=part)


@pytest.mark.parametrize("real", [True, False])
def test_each_quantity_has_the_jackknife_of_its_value(real):
    accumulator = filled(Model(4, 1, 2, not real, outputs=2, shifts=2), 19, real, groups=5, run=2)
    robust, parts = accumulator.result(robust=True), list(accumulator.results_without_each_group())
    accumulator.results_without_each_group = lambda: iter(parts)
    assert robust.group_sizes.tolist() == [4, 4, 4, 4, 3] and "robust" in repr(robust)
    for name, found in robust.quantities().items():
        expected = accumulator.jackknife(lambda result, name=name: getattr(result, name))
        linear = np.full(found.var.shape, True) if found.log_scale is None else np.isinf(found.log_scale)
        np.testing.assert_array_equal(found.value, expected.value)
        np.testing.assert_allclose(found.var[linear], expected.var[linear], rtol=1e-7, atol=1e-13, err_msg=name)
    for name in ("Phi", "Phi_noise", "Phi_residual", *(["Psi"] if real else [])):
        power = accumulator.jackknife(lambda result, name=name: getattr(result, name).value[:, 1, 1, 0].real, log=True)
        bounds = np.array(getattr(robust[1, 0], name).region().bounds())[..., 0]
        np.testing.assert_allclose(bounds, power.region().bounds(), rtol=1e-7, err_msg=name)


@pytest.mark.parametrize(
    "follow",
    [
        lambda result: result[1, 1].H,
        lambda result: result[1, 0].impulse_response(conjugate=True),
        lambda result: result[0, 1].real_impulse_responses()["beta"],
        lambda result: result[1, 0].correlation(complementary=True),
    ],
)
def test_what_follows_from_a_robust_result_is_robust(follow):
    accumulator = filled(Model(6, conjugate=True, inputs=2, outputs=2, shifts=2), groups=4)
    assert_same_error_bars(follow(accumulator.result(robust=True)), accumulator.jackknife(follow))


def test_a_density_keeps_the_interval_of_the_spectrum():
    robust = filled(Model(6, shifts=2), real=True).result(robust=True)
    density = robust.density(fs=10, part="distortion")[1].region().bounds()
    np.testing.assert_allclose(np.array(density)[:, 1], np.array(robust.Phi_distortion.region().bounds())[:, 1, 0] / 5)


def test_a_robust_ratio_holds_just_the_ratios_whose_difference_passes_the_test():
    accumulator = filled(Model(6, outputs=2))
    ratio = accumulator.result(robust=True).ratio(0, 1)
    for G in ratio.value[1, 0] + np.sqrt(ratio.var[1, 0]) * np.array([1, -1.8, 2.1j, 3]):
        difference = accumulator.jackknife(lambda result, G=G: result.H.value[1, :, 0, 0] @ [1, -G])
        passes = abs(difference.value) ** 2 <= stats.f.ppf(0.95, 2, 14) * difference.var
        assert ratio.region().contains(G)[1, 0] == passes


def test_the_robust_covariance_gives_the_variance_of_any_combination():
    accumulator, weights = filled(Model(4, inputs=2, outputs=2)), np.array([1, 2j, -1, 0.5])
    covariance = accumulator.result(robust=True).H_covariance(between_outputs=True)
    combination = accumulator.jackknife(lambda result: result.H.value.reshape(4, 4) @ weights)
    np.testing.assert_allclose(weights @ covariance @ weights.conj(), combination.var, rtol=1e-9)


def test_nothing_is_certain_in_an_unexcited_bin():
    v, y = channels(Model(6, outputs=2), 12, 6)
    V = np.fft.fft(v)
    V[..., 1], V[1:, :, 2] = 0, 0  # bin 2 is lost when the first record is left out
    accumulator = Accumulator(Model(6, outputs=2), np.ones(6), groups=12)
    accumulator.update(np.fft.ifft(V), y)
    robust = accumulator.result(robust=True)
    for found in (robust[0, 0].H, robust.ratio(0, 1), accumulator.jackknife(lambda result: result.ratio(0, 1).value)):
        assert np.flatnonzero(np.isinf(found.var)).tolist() == [1, 2]
    assert np.isinf(robust[0, 0].impulse_response().var).all()


def test_without_its_replicates_a_result_gives_no_gaussian_error_bars_in_their_place():
    stripped = replace(filled(Model(4, outputs=2)).result(robust=True), replicates=None)
    for follow in (lambda: stripped.ratio(0, 1), stripped.H_covariance, stripped[0, 0].correlation):
        with pytest.raises(ValueError, match="Save it as NPZ"):
            follow()


def test_a_group_that_alone_holds_complex_records():
    """Without that group the signals are real, and Ψ̂ must still have its replicate."""
    v, y = np.random.default_rng(0).normal(size=(2, 24, 4))
    accumulator = Accumulator(Model(4), np.ones(4), groups=4, run=6)
    accumulator.update(v[:18], y[:18])
    assert accumulator.result().real
    accumulator.update(v[18:], 1j * y[18:])
    expected = accumulator.jackknife(lambda result: result.Psi.value)
    np.testing.assert_allclose(accumulator.result(robust=True).Psi.var, expected.var, rtol=1e-9)
