"""For a fixed excitation Ĥ, Û and û are linear in the noise, and Φ̂, Ψ̂ and their error bars quadratic."""

import numpy as np
import pytest
from hypothesis import given, settings

from tests.properties.expectations import Moments, degree_3_rule, leak_free_factor, true_spectra
from tests.properties.scenes import PERIODS, assert_close, both, normal, scenes

small_scenes = scenes(PERIODS[:-2], spare=(0, 1))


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
@given(small_scenes)
def test_with_any_noise(estimator, scene):
    """The noise need not even be cyclostationary. Only û's error bars, and cov off (3.55.a), neglect leakage."""
    G = normal(scene.rng(), len(scene.f), 2, real=scene.real)
    moments = Moments(scene, estimator, G, degree_3_rule)
    assert_unbiased(scene, moments, G, scene.model.is_self_mirrored, names=("H", "H_conj", "U"))


@pytest.mark.equation("3.44", "3.48", "3.52", "3.53")
@both
@settings(max_examples=12)
@given(small_scenes)
def test_without_leakage_every_error_bar_of_the_linear_estimates_is_unbiased(estimator, scene):
    rng = scene.rng()
    G = leak_free_factor(scene, rng, rng.integers(scene.model.M))
    moments = Moments(scene, estimator, G, degree_3_rule)
    assert_unbiased(scene, moments, G, lambda index: index >= 0, names=scene.truth)
