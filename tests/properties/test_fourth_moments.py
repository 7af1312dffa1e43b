"""The error bars of Φ̂ and Ψ̂ are quartic in the noise, so a rule of degree 5 gives their Gaussian expectation."""

from functools import partial

import numpy as np
import pytest

from rkm_ref import Model
from tests.properties.expectations import Moments, degree_5_rule, leak_free_factor, true_spectra
from tests.properties.scenes import assert_close, both, literal, make_scene

# Each has self-mirrored bins, (3.58), and circular ones, (3.61). The trace of V⊥ is 2 or 3.
CASES = {
    "stationary": (Model(3, conjugate=True), "complex", 5),
    "real": (Model(6, K_H=2, K_Phi=2), "real", 5),
    "three lines": (Model(9, K_Phi=3), None, 4),
    "no disturbance": (Model(4, disturbance=False), "improper", 5),
}


def exact_moments(estimator, model, excitation, L):
    """Four sources drive every set of side lines. No error bar spans two sets, so they may share the sources."""
    scene = make_scene(model, excitation, "designed", L, seed=L)
    rng, sets = scene.rng(), range(model.M // model.K_Phi // 2 + 1)
    G = np.hstack([sum(leak_free_factor(scene, rng, mu) for mu in sets) for _ in range(2)])
    moments, spectra = Moments(scene, estimator, G, degree_5_rule), true_spectra(scene, G)
    for name, truth in spectra.items():
        variance = moments.variance(name)
        assert_close(moments.mean(name), truth, name)
        assert_close(moments.mean(f"{name}_var"), variance, f"{name}_var")
        assert_close(moments.mean(f"{name}_cov"), moments.pseudo_variance(name), f"{name}_cov", scale=variance)
    return moments, spectra


def test_the_rule_gives_the_gaussian_moments():
    points, weights = degree_5_rule(9)
    directions = np.random.default_rng(0).standard_normal((9, 40))
    x = points @ (directions / np.linalg.norm(directions, axis=0))
    for power, moment in ((0, 1), (2, 1), (4, 3)):
        assert_close(weights @ x**power, np.full(40, moment), f"power {power}", tolerance=1e-13)


@pytest.mark.equation("3.56.a", "3.58", "3.60.a", "3.61", "Table 3.3")
@both
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_error_bars_of_the_spectra_are_unbiased(estimator, case):
    model = CASES[case][0]
    moments, spectra = exact_moments(estimator, *CASES[case])
    mu, i = np.indices((model.M, model.K_Phi))
    step = model.M // model.K_Phi
    nu, power = (mu + i * step) % model.M, spectra["Phi"][:, 0]
    improper = model.is_self_mirrored(mu) * np.abs(spectra["Psi"][mu, (-nu - mu) % model.M // step]) ** 2
    assert_close(moments.variance("Phi"), (power[mu] * power[nu] + improper) / moments.dof[mu], "(3.56.a), (3.60.a)")


@pytest.mark.equation("3.29", "3.58", "3.61", "Table 3.2", "Table 3.3")
@pytest.mark.slow
def test_they_are_unbiased_with_unequal_projectors_too():
    """With V̆ = Ṽ every bin has a projector of its own, and the general column of Table 3.3 is needed."""
    moments, _ = exact_moments(partial(literal, V_breve="smallest"), Model(9, K_Phi=3), "complex", 5)
    assert (moments.dof == 3).all()
