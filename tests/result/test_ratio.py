"""The ratio of two outputs, and Fieller's region."""

import numpy as np
import pytest
from scipy import stats

from rkm_ref import Model, estimate, reference
from tests.fast.records import channels, noise
from validation.channels.coverage import PLANT, closed_loop


@pytest.mark.parametrize("input_noise", [0.2, 3])
def test_the_region_is_exact_at_the_fewest_records_with_feedback_and_input_noise(input_noise):
    M = 2**13
    region = closed_loop(5, M, input_noise, real=False).ratio(0, 1).region()
    assert abs(region.contains(PLANT).mean() - 0.95) < 4 * (0.95 * 0.05 / M) ** 0.5  # four standard errors
    assert (np.isinf(region.A1).mean() > 0.8) == (input_noise > 1)


@pytest.mark.equation("beyond:ratio")
@pytest.mark.parametrize(("real", "shifts"), [(True, 1), (False, 1), (True, 2)])
def test_the_region_holds_just_the_ratios_that_pass_the_f_test(real, shifts):
    """For a trial ratio G, y_a − G·y_b is measured as an ordinary output, and its H tested against 0."""
    rng, L, M = np.random.default_rng(3), 7, 16
    v = noise(rng, L, M, real=real)
    y = np.tile(v, shifts)[:, None] * [[1.4], [0.7]] + [[1, 0.5], [0, 1]] @ noise(rng, L, 2, shifts * M, real=real)
    region = estimate(v, y, Model(M, outputs=2, shifts=shifts), np.ones(M)).ratio(0, 1).region(0.9)
    assert 0 < np.isinf(region.A1).sum() < M
    edges = np.arange(M)[:, None] % (M // 2) == 0
    for G in np.linspace(-8, 8, 33) + (0 if real else 0.7j):
        H = estimate(v, y[:, 0] - G * y[:, 1], Model(M, shifts=shifts), np.ones(M)).H
        limit = np.where(edges, stats.f.ppf(0.9, 1, H.dof), stats.f.ppf(0.9, 2, 2 * H.dof))
        np.testing.assert_array_equal(region.contains(G), abs(H.value) ** 2 <= limit * H.var)


def test_to_first_order_the_error_is_that_of_the_difference():
    rng = np.random.default_rng(0)
    v = noise(rng, 12, 4)
    y = v[:, None] * [[2j], [1]] + [[1, 0.5], [0, 1]] @ noise(rng, 12, 2, 4)
    result = estimate(v, y, Model(4, outputs=2), np.ones(4))
    exact = reference.estimate(v, y, Model(4, outputs=2), np.ones(4), bins=[2]).ratio(0, 1)
    ratio, B = result.ratio(0, 1), result.H.value[2, 1, 0, 0]
    difference = estimate(v, (y[:, 0] - ratio.value[2, 0] * y[:, 1]) / B, Model(4), np.ones(4)).H
    for found, row in ((ratio, 2), (exact, 0)):
        moments = [complex(part[row, 0]) for part in (found.value, found.var, found.cov)]
        right = [result.H.value[2, 0, 0, 0] / B, difference.var[2, 0], difference.cov[2, 0]]
        np.testing.assert_allclose(moments, right, rtol=1e-11)


def test_unexcited_bins_and_a_dead_sensor_leave_the_whole_plane():
    rng = np.random.default_rng(0)
    v = np.fft.irfft(np.fft.rfft(rng.normal(size=(8, 8))) * [1, 1, 0, 1, 1])
    y = np.stack([v + 0.01 * rng.normal(size=v.shape), 2 * v, 0 * v], axis=1)
    result = estimate(v, y, Model(8, outputs=3), np.ones(8))
    assert np.flatnonzero(np.isinf(result.ratio(0, 1).region().bounds("abs")[1])).tolist() == [2, 6]
    dead = result.ratio(0, 2)
    assert np.isinf(dead.var).all() and dead.region().contains(123).all()


@pytest.mark.parametrize(
    ("model", "bend"),
    [
        (Model(64, outputs=2, conjugate=True), lambda x: x + 0.1 * x.conj()),
        (Model(64, K_H=2, outputs=2), lambda x: x * np.resize([1.1, 0.9], 64)),
        (Model(64, outputs=2, conjugate=True), lambda x: x + 0.1 * x.conj().mean(axis=1, keepdims=True)),
    ],
)
def test_a_ratio_is_refused_just_where_it_mixes_the_terms_of_a_plant(model, bend):
    rng = np.random.default_rng(0)
    v, n = noise(rng, 32, 64), 1e-3 * noise(rng, 32, 2, 64)

    def plant(system, drive):
        return estimate(v, np.stack([system(drive), drive], axis=1) + n, model, np.ones(64)).ratio(0, 1)

    assert plant(lambda x: 2 * x, bend(v)).region().contains(2)[:, 0].mean() > 0.85
    assert plant(bend, v).region().contains(1)[:, 0].mean() > 0.85
    with pytest.raises(ValueError, match="has no meaning here"):
        plant(bend, bend(v))


@pytest.mark.parametrize("model", [Model(6, 3, conjugate=True), Model(6, 2, 3, inputs=2, outputs=2, shifts=2)], ids=str)
def test_the_covariance_of_H_is_that_of_least_squares(model):
    v, y = channels(model, 40, 6)
    result, mu = estimate(v, y, model, np.ones(6)), 5
    V, lines = np.fft.fft(v), mu + np.arange(0, 6, 6 // model.K_H)
    X = np.concatenate([V[..., lines % 6], V[..., -lines % 6].conj()][: 1 + model.conjugate], axis=-1).reshape(40, -1)
    X -= X.mean(axis=0)
    power = result[0, 0].residual().Phi.value[mu, 0]
    found = result.H_covariance()[mu, 0] if model.several_channels else result.H_covariance()[mu]
    np.testing.assert_allclose(found, 6 * power * np.linalg.inv(X.conj().T @ X), rtol=1e-10)
