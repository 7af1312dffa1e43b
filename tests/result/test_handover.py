"""The covariance of Ĥ between outputs, python-control's form, and the corrected coherence."""

from dataclasses import replace

import numpy as np
import pytest

from rkm_ref import Model, estimate
from tests.fast.records import channels, noise


@pytest.mark.parametrize("model", [Model(6, 3, conjugate=True, outputs=2), Model(6, inputs=2, outputs=3)], ids=str)
def test_the_covariance_between_outputs_is_that_of_least_squares(model):
    """These models fit on all of V̆ or half of it, so the residuals below come from V and V* together."""
    v, y = channels(model, 40, 6)
    result, mu = estimate(v, y, model, np.ones(6)), 5
    V, Y = np.fft.fft(v - v.mean(axis=0)), np.fft.fft(y - y.mean(axis=0))[..., mu]
    lines = mu + np.arange(0, 6, 6 // model.K_H)
    branches = [V[..., lines % 6], V[..., -lines % 6].conj()]
    X, every = (np.concatenate(part, axis=-1).reshape(40, -1) for part in (branches[: 1 + model.conjugate], branches))
    left = Y - every @ np.linalg.lstsq(every, Y, rcond=None)[0]
    expected = np.kron(left.T @ left.conj() / (39 - every.shape[1]), np.linalg.inv(X.conj().T @ X))
    np.testing.assert_allclose(result.H_covariance(between_outputs=True)[mu], expected, rtol=1e-9)


@pytest.mark.parametrize("shifts", [1, 2])
def test_the_covariance_is_that_of_the_errors(shifts):
    """The bins are the trials. Inputs and noises are correlated with a phase, so a wrong conjugate would show."""
    rng, M, gains = np.random.default_rng(0), 4096, np.array([[1, 2j], [0.5, -1]])

    def white(*shape):
        return rng.normal(size=(*shape, 2)) @ [1, 1j]

    v = np.array([[1, 0], [1j, 1]]) @ white(12, 2, M)
    y = np.tile(gains @ v, shifts) + np.array([[1, 0], [1 + 1j, 0.5]]) @ white(12, 2, shifts * M)
    result = estimate(v, y, Model(M, inputs=2, outputs=2, shifts=shifts), np.ones(M))
    errors, stated = (result.H.value[..., 0] - gains).reshape(M, 4), result.H_covariance(True).mean(axis=0)
    scale = np.sqrt(np.outer(stated.diagonal(), stated.diagonal())).real
    assert (abs(errors.T @ errors.conj() / M - stated) < 0.07 * scale).all()  # four standard errors
    assert abs(stated[0, 3]) > 0.5 * scale[0, 3]


def test_frequency_response_data_holds_the_determined_bins():
    control = pytest.importorskip("control")
    v = np.fft.irfft(np.fft.rfft(np.random.default_rng(0).normal(size=(8, 2, 8))) * [0, 1, 1, 0, 1])
    y = np.stack([v[:, 0] + 0.5 * np.roll(v[:, 0], 1, axis=1), 3 * v[:, 1], 2 * v[:, 0]], axis=1)
    frd = replace(estimate(v, y, Model(8, inputs=2, outputs=3), np.ones(8)), fs=80).to_frd()
    assert (frd.noutputs, frd.ninputs, frd.dt) == (3, 2, 1 / 80)
    np.testing.assert_allclose(frd.omega, 2 * np.pi * np.array([10, 20, 40]))
    np.testing.assert_allclose(
        frd.eval(frd.omega)[0, 0], control.tf([1, 0.5], [1, 0], 1 / 80)(np.exp(1j * frd.omega / 80))
    )
    np.testing.assert_allclose(frd.eval(frd.omega)[1], [[0] * 3, [3] * 3], atol=1e-12)


def test_a_plant_of_complex_signals_keeps_its_negative_frequencies():
    pytest.importorskip("control")
    v = noise(np.random.default_rng(0), 8, 4)
    frd = estimate(v, np.stack([np.roll(v, 1, axis=1), 2 * v], axis=1), Model(4, outputs=2), np.ones(4)).to_frd((0, 1))
    np.testing.assert_allclose(frd.omega, np.pi * np.array([-1, -0.5, 0, 0.5]))
    np.testing.assert_allclose(frd.eval(frd.omega), np.exp(-1j * frd.omega) / 2)


@pytest.mark.parametrize(("shifts", "copies", "plain"), [(1, False, 0.6), (1, True, 0.4), (2, False, 0.3)])
def test_the_corrected_coherence_of_pure_noise_is_0(shifts, copies, plain):
    rng, M = np.random.default_rng(0), 4096
    v = rng.normal(size=(6, 3, M))
    if copies:  # two inputs are undetermined, and count as one regressor
        v[:, 2] = 1e6 * v[:, 1]
    result = estimate(v, rng.normal(size=(6, 1, shifts * M)), Model(M, inputs=3, shifts=shifts), np.ones(M))
    assert np.array_equal(result[0, 1].corrected_coherence, result.corrected_coherence[:, 0])
    assert result.coherence.mean() == pytest.approx(plain, abs=0.02)  # four standard errors
    assert result.corrected_coherence.mean() == pytest.approx(0, abs=0.045)
