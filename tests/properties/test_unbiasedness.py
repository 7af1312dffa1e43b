"""For a fixed excitation Ĥ, Û and û are linear in the noise, and Φ̂, Ψ̂ and their error bars quadratic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rkm_ref import Model
from tests.properties.expectations import Moments, degree_2_rule, leak_free_factor, true_spectra
from tests.properties.scenes import PERIODS, assert_close, literal, make_scene, normal, scenes
from tests.properties.streams import BACKENDS, Batch, History, histories

small_scenes = scenes(PERIODS[:-2], spare=(0, 1))
both = pytest.mark.parametrize(
    "estimators", [histories(), pytest.param(st.just(literal), marks=pytest.mark.slow)], ids=["fast", "reference"]
)


def assert_unbiased(scene, moments, G, with_pseudo_variance, names):
    spectra = true_spectra(scene, G)
    for name, truth in spectra.items():
        assert_close(moments.mean(name), truth, name, scale=spectra["Phi"])
    for name, truth in scene.truth.items():
        known = np.isfinite(moments.mean(f"{name}_var"))
        assert known.all() or scene.kinds[0] == "gaps"
        assert_close(moments.mean(name)[known], truth[known], name)
        if name in names:
            variance = moments.variance(name)
            assert_close(moments.mean(f"{name}_var")[known], variance[known], f"{name}_var", scale=variance)
            known[~with_pseudo_variance(np.arange(len(known)))] = False
            estimated, true = moments.mean(f"{name}_cov"), moments.pseudo_variance(name)
            assert_close(estimated[known], true[known], f"{name}_cov", scale=variance)


@pytest.mark.equation("2.39", "2.50", "3.5", "3.8", "3.14", "3.18", "3.21", "3.24", "3.34", "3.37", "3.44", "3.48")
@both
@settings(max_examples=12)
@given(scene=small_scenes, data=st.data())
def test_with_any_noise(estimators, scene, data):
    """The noise need not even be cyclostationary. Only û's error bars, and cov off (3.55.a), neglect leakage."""
    G = normal(scene.rng(), len(scene.f), 2, real=scene.real)
    moments = Moments(scene, data.draw(estimators), G, degree_2_rule)
    assert_unbiased(scene, moments, G, scene.model.is_self_mirrored, names=("H", "H_conj", "U"))


@pytest.mark.equation("3.44", "3.48", "3.52", "3.53")
@both
@settings(max_examples=12)
@given(scene=small_scenes, data=st.data())
def test_without_leakage_every_error_bar_of_the_linear_estimates_is_unbiased(estimators, scene, data):
    rng = scene.rng()
    G = leak_free_factor(scene, rng, rng.integers(scene.model.M))
    moments = Moments(scene, data.draw(estimators), G, degree_2_rule)
    assert_unbiased(scene, moments, G, lambda index: index >= 0, names=scene.truth)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("excitation", ["real", "complex"])
def test_in_a_long_batch(excitation, backend, routes):
    """Complex noise needs two sources for N(μ) and N(−μ)* to be independent, or the batch would be done again by QR."""
    scene = make_scene(Model(3, conjugate=excitation == "complex"), excitation, "short", 65, seed=0)
    G = normal(scene.rng(), len(scene.f), 1 if scene.real else 2, real=scene.real)
    moments = Moments(scene, History((Batch(65, backend),)), G, degree_2_rule)
    assert_unbiased(scene, moments, G, scene.model.is_self_mirrored, names=("H", "H_conj", "U"))
    assert routes and "QR again" not in routes
