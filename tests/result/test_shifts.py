"""Noise apart from distortion: its regions, its density, and what follows from it in time."""

import numpy as np
import pytest
from scipy.signal import lfilter

from rkm_ref import Model, design_window, estimate
from validation.channels.coverage import noise_and_distortion, resonance_bias


@pytest.mark.parametrize("distortion", [0, 1])
def test_both_parts_are_unbiased_and_their_error_bars_hold(distortion):
    M = 2**12
    result, shape = noise_and_distortion(8, M, 3, distortion, real=False)
    for part, size in ((result.Phi_noise, 1), (result.Phi_distortion, distortion), (result.Phi, 1 + distortion)):
        error = part.value - size * shape
        assert (abs(error.mean(axis=0)) < 4 * np.sqrt(part.var.mean(axis=0) / M)).all()
        # The scatter of a squared error is at most about twice its mean, so this is four standard errors.
        np.testing.assert_allclose(np.mean(abs(error) ** 2, axis=0), part.var.mean(axis=0), rtol=8 / M**0.5)
        coverage = part.region(small_sample=True).contains(size * shape).mean(axis=0)
        assert (coverage > 0.95 - 4 * (0.95 * 0.05 / M) ** 0.5).all() and (coverage < 0.975).all()


def test_a_cubic_is_distortion_and_a_disturbance_is_neither():
    rng, M, L = np.random.default_rng(0), 256, 40
    v = rng.normal(size=(L, M))
    hum = np.sin(0.1234 * np.arange(5 * M))
    y = np.tile(v + 0.1 * v**3, 5) + hum + 0.01 * rng.normal(size=(L, 5 * M))
    result = estimate(v, y, Model(M, shifts=2), design_window(4, M))
    # A Gaussian's cube has the variance 15, of which 9 is linear. Both means are good to about 2 %.
    powers = [result.density(part=part)[1].value.real.sum() / M for part in ("noise", "distortion", "total")]
    np.testing.assert_allclose(powers, [1e-4, 0.06, 0.0601], rtol=0.15)
    assert result.u.value.shape == hum.shape


def test_the_error_bars_of_the_disturbance_count_all_the_noise():
    rng, M, L = np.random.default_rng(0), 1024, 30
    v = rng.normal(size=(L, M))
    model = Model(M, shifts=4, spacing=2)
    u = estimate(v, np.tile(v, 8) + rng.normal(size=(L, 8 * M)), model, design_window(2, M)).u
    assert np.mean(abs(u.value) ** 2) / u.var.mean() == pytest.approx(1, abs=0.07)  # four standard errors


def test_the_time_domain_uses_the_right_noise():
    """With the rectangle, the mean of the shifted windows is the measurement of the averaged periods."""
    rng = np.random.default_rng(0)
    v, y = rng.normal(size=(12, 8)), rng.normal(size=(12, 3, 8))
    result = estimate(v, y.reshape(12, -1), Model(8, shifts=3), np.ones(8))
    averaged = estimate(v, y.mean(axis=1), Model(8), np.ones(8))
    np.testing.assert_allclose(result.impulse_response().var, averaged.impulse_response().var, rtol=1e-12)
    assert result.correlation().value[0, 0] == pytest.approx(result.Phi.value.mean())
    pairs = np.where(np.arange(8) % 4, 2, 1)  # the bins μ and −μ of real signals have the same error
    assert result.correlation().var[0, 0] == pytest.approx(pairs @ result.Phi.var[:, 0] / 64)


@pytest.mark.equation("beyond:shift-bias")
def test_a_narrow_resonance_passes_for_distortion_as_predicted():
    rng, M, L = np.random.default_rng(0), 32, 4000
    y = lfilter([1], [1, -0.9], rng.normal(size=(L, 5 * M + 200)))[:, 200:]
    result = estimate(None, y, Model(M, shifts=2), design_window(4, M))
    predicted = resonance_bias(M, 4, 2) * result.Phi.value[0, 0]
    assert (
        abs(result.Phi_distortion.value[0, 0] - predicted) < 3 * result.Phi_distortion.var[0, 0] ** 0.5 < predicted.real
    )


def test_a_wider_spacing_removes_the_false_distortion():
    rng, M, L = np.random.default_rng(0), 32, 4000
    y = lfilter([1], [1, -0.9], rng.normal(size=(L, 7 * M + 200)))[:, 200:]
    result = estimate(None, y, Model(M, shifts=2, spacing=3), design_window(4, M))
    assert (
        abs(result.Phi_distortion.value[0, 0])
        < 3 * result.Phi_distortion.var[0, 0] ** 0.5
        < 0.06 * result.Phi.value[0, 0].real
    )
