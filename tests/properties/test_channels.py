"""Exact means and variances with several inputs and outputs and with shifted windows, by the rules of `expectations`.

Every true value comes from G and a plain DFT.
"""

import numpy as np
import pytest
from hypothesis import given, settings

from rkm_ref import Model
from rkm_ref.reference.theory.shift_bias import false_distortion
from tests.properties.expectations import Moments, degree_2_rule, degree_5_rule, spectra_by_dft
from tests.properties.scenes import PERIODS, assert_close, both, fast_and_slow, literal, make_scene, normal, scenes
from tests.properties.streams import histories


def scene_of(model, L, real, window, excited=True):
    """Without an excitation, an odd seed makes the signals real."""
    return make_scene(model, ("real" if real else "complex") if excited else None, window, L, seed=int(real))


def periodic_sources(scene, rng, count):
    """Pairs of sources that repeat with the period M and have no leakage. All sets of side lines share them."""
    model = scene.model
    k, G = np.arange(scene.clean.shape[-1]), 0
    for mu in range(model.M // model.K_Phi // 2 + 1):
        a, b = normal(rng, 2, model.outputs, model.K_Phi, count, 1)[:, :, k % model.K_Phi]
        tone = np.outer(np.exp(2j * np.pi * mu * k / model.M), [1, 1j])[:, None]
        G = G + (a * tone + b * tone.conj()).reshape(model.outputs, len(k), -1)
    return G.real if scene.real else G


def fresh_in_each_period(G, M):
    """The same sources drawn anew for each period. Rectangular windows see these as uncorrelated."""
    period = np.arange(G.shape[1]) // M
    return np.concatenate([G * (period == n)[:, None] for n in np.unique(period)], axis=-1)


def assert_error_bars(moments, name, pseudo=np.s_[:]):
    variance = moments.variance(name)
    assert_close(moments.mean(f"{name}_var"), variance, f"{name}_var")
    assert_close(moments.mean(f"{name}_cov")[pseudo], moments.pseudo_variance(name)[pseudo], f"{name}_cov", variance)


def assert_unbiased_for_any_noise(estimator, scene):
    G = normal(scene.rng(), *scene.clean.shape[1:], 1, real=scene.real)
    moments, spectra = Moments(scene, estimator, G, degree_2_rule), spectra_by_dft(scene, G)
    for name, truth in scene.truth.items():
        assert_close(moments.mean(name), truth, name)
    for name in {"H", "H_conj", "U"} & moments.values.keys():
        assert_error_bars(moments, name, pseudo=scene.model.is_self_mirrored(np.arange(scene.model.M)))
    for name, truth in spectra.items():
        assert_close(moments.mean(name), truth, name, scale=spectra["Phi"])


several_channels = scenes(PERIODS[:4], spare=(0, 1), excitations=["complex", "real", "improper", None], channels=True)


@pytest.mark.equation("beyond:inputs", "beyond:cross-spectra")
@settings(max_examples=12)
@given(several_channels, histories())
def test_paths_and_cross_spectra_are_unbiased_for_any_noise(scene, history):
    assert_unbiased_for_any_noise(history, scene)


@pytest.mark.equation("beyond:inputs", "beyond:cross-spectra")
@pytest.mark.slow
@settings(max_examples=8)
@given(several_channels)
def test_so_are_those_of_the_reference(scene):
    assert_unbiased_for_any_noise(literal, scene)


@pytest.mark.equation("beyond:shifts", "beyond:noise", "beyond:distortion")
@fast_and_slow
@pytest.mark.parametrize(
    ("model", "L", "real"),
    [(Model(3, outputs=2, shifts=2), 4, True), (Model(2, disturbance=False, outputs=2, shifts=3, spacing=2), 2, False)],
    ids=str,
)
def test_white_noise_and_distortion_are_told_apart_without_bias(estimator, model, L, real):
    scene = scene_of(model, L, real, "short", excited=real)
    rng, length = scene.rng(), scene.clean.shape[-1]
    white = normal(rng, 2, 1, 1, real=real) * np.eye(length)
    repeating = normal(rng, 2, model.M, 1, real=real)[:, np.arange(length) % model.M]
    moments = Moments(scene, estimator, np.concatenate([white, repeating], axis=-1), degree_2_rule)
    noise, distortion = spectra_by_dft(scene, white), spectra_by_dft(scene, repeating)
    for name in ("Phi", "Psi"):
        assert_close(moments.mean(f"{name}_noise"), noise[name], f"{name}_noise")
        assert_close(moments.mean(f"{name}_distortion"), distortion[name], f"{name}_distortion")
        assert_close(moments.mean(f"{name}_residual"), distortion[name] + noise[name] / model.shifts, "the residual")


@pytest.mark.equation("beyond:shifts")
@fast_and_slow
@pytest.mark.parametrize(
    ("model", "real"), [(Model(2, outputs=2, shifts=3), True), (Model(2, 1, 2, outputs=2, shifts=2), False)], ids=str
)
def test_the_disturbance_in_time_keeps_all_of_its_noise(estimator, model, real):
    """Ĥ and Û gain from the shifts, but û(k) is the mean of one sample. The sources are white, with the period K_Φ."""
    scene = scene_of(model, 4 if real else 7, real, "rectangle")
    k = np.arange(scene.clean.shape[-1])
    white = normal(scene.rng(), 2, model.K_Phi, 1, real=real)[:, k % model.K_Phi] * np.eye(len(k))
    moments = Moments(scene, estimator, white, degree_2_rule)
    for name in ("H", "U", "u"):
        assert_error_bars(moments, name)


@pytest.mark.equation("beyond:shift-bias")
@fast_and_slow
def test_coloured_noise_passes_for_distortion_as_the_formula_says(estimator):
    model = Model(3, disturbance=False, outputs=2, shifts=2, spacing=2)
    scene = scene_of(model, 2, False, "short", excited=False)
    taps = normal(scene.rng(), 5)
    G = np.array([np.convolve(row, taps[::-1]) for row in np.eye(scene.clean.shape[-1])])
    G = np.array([G, 0 * G])
    moments = Moments(scene, estimator, G, degree_2_rule)
    r, roots = np.correlate(taps, taps, "full")[len(taps) - 1 :], np.exp(2j * np.pi * np.arange(3) / 3)
    bias = np.array([false_distortion(r, scene.f, mu, roots, model.shifts, model.spacing) for mu in range(3)])
    assert_close(moments.mean("Phi_distortion")[:, 0, 0, 0], bias, "the distortion")
    assert_close(moments.mean("Phi_noise")[:, 0, 0, 0], spectra_by_dft(scene, G)["Phi"][:, 0, 0, 0] - bias, "the noise")


@pytest.mark.equation("beyond:cross-spectra")
@pytest.mark.slow
@both
@pytest.mark.parametrize(
    ("model", "L", "real", "excited"),
    [(Model(3, inputs=2, outputs=2), 5, True, True), (Model(6, K_Phi=2, outputs=2), 3, False, False)],
    ids=str,
)
def test_error_bars_of_the_cross_spectra_are_unbiased(estimator, model, L, real, excited):
    scene = scene_of(model, L, real, "short", excited)
    G = periodic_sources(scene, scene.rng(), 2)
    moments = Moments(scene, estimator, G, degree_5_rule)
    for name, truth in spectra_by_dft(scene, G).items():
        assert_close(moments.mean(name), truth, name)
        assert_error_bars(moments, name)


@pytest.mark.equation("beyond:noise", "beyond:distortion")
@pytest.mark.slow
@both
@pytest.mark.parametrize(
    ("model", "L", "real", "excited"),
    [
        (Model(3, disturbance=False, outputs=2, shifts=3), 2, True, False),
        (Model(6, K_Phi=2, disturbance=False, outputs=2, shifts=2), 2, False, False),
    ],
    ids=str,
)
def test_error_bars_of_noise_and_distortion_are_unbiased(estimator, model, L, real, excited):
    scene = scene_of(model, L, real, "rectangle", excited)
    rng = scene.rng()
    noise, distortion = fresh_in_each_period(periodic_sources(scene, rng, 1), model.M), periodic_sources(scene, rng, 1)
    moments = Moments(scene, estimator, np.concatenate([noise, distortion], axis=-1), degree_5_rule)
    for part, G in (("noise", noise), ("distortion", distortion)):
        for name, truth in spectra_by_dft(scene, G).items():
            assert_close(moments.mean(f"{name}_{part}"), truth, f"{name}_{part}")
    for name in ("Phi", "Psi"):
        for part in ("", "_noise", "_distortion", "_residual"):
            assert_error_bars(moments, name + part)
