"""Exact means and variances with several inputs and outputs and with shifted windows, by the rules of `expectations`.

The noise of a record is G·w with G of shape (outputs, samples, sources). Every true value comes from G and a plain DFT.
"""

import numpy as np
import pytest

from rkm_ref import Model
from rkm_ref.reference.theory import system_model
from rkm_ref.reference.theory.shift_bias import false_distortion
from tests.properties.expectations import Moments, degree_3_rule, degree_5_rule
from tests.properties.scenes import Scene, assert_close, both, designed, fast, literal, normal

# These rules take a hundred runs or so, which is too many for the reference to be among the quick tests.
fast_and_slow = pytest.mark.parametrize(
    "estimator", [fast, pytest.param(literal, marks=pytest.mark.slow)], ids=["fast", "reference"]
)


def make_scene(model, L, real, f, excited=True):
    """Every output responds to every input by convolution in time. The inputs are correlated, and have a mean."""
    rng, M, length = np.random.default_rng(L), model.M, model.record_length(len(f))
    u = normal(rng, model.outputs, length, real=real) * model.disturbance
    clean, truth = np.tile(u, (L, 1, 1)), {"u": u.T} if model.disturbance else {}
    v = normal(rng, L, model.inputs, M, real=real) + normal(rng, L, 1, M, real=real) + 0.5
    for name, signal in [("H", v), ("H_conj", v.conj())][: excited + model.conjugate]:
        truth[name] = np.empty((M, model.outputs, model.inputs, model.K_H), complex)
        for a, p in np.ndindex(model.outputs, model.inputs):
            h, x = normal(rng, model.K_H, M + 2, real=real), signal[:, p]
            clean[:, a] += np.transpose(
                [system_model.response(h, lambda n, x=x: x[:, n % M], k) for k in range(length)]
            )
            truth[name][:, a, p] = system_model.transfer_function(h, M)
    played = (v if model.inputs > 1 else v[:, 0]) if excited else None
    return Scene(model, (), L, f, played, clean, truth)


def moments_of(scene, estimator, G, rule):
    """`Moments` takes a record as one row, so the outputs are joined end to end for it."""

    def run(v, y, model, f):
        return estimator(v, y.reshape(scene.clean.shape), model, f)

    joined = Scene(scene.model, (), scene.seed, scene.f, scene.v, scene.clean.reshape(len(scene.clean), -1), {})
    return Moments(joined, run, G.reshape(-1, G.shape[-1]), rule)


def true_spectra(scene, G):
    """Φ̃ and Ψ̃ of all pairs of outputs, as the first window sees them."""
    M, F = scene.model.M, len(scene.f)
    N = np.einsum("mk,aks->mas", np.exp(-2j * np.pi * np.outer(range(M), range(F)) / M) * scene.f, G[:, :F])
    nu = np.arange(M)[:, None] + np.arange(0, M, M // scene.model.K_Phi)
    partners = {"Phi": N[nu % M].conj(), "Psi": N[-nu % M]}
    return {name: np.einsum("mas,mlbs->mabl", N, partner) / M for name, partner in partners.items()}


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


@pytest.mark.equation("beyond:inputs", "beyond:cross-spectra")
@fast_and_slow
@pytest.mark.parametrize(
    ("model", "L", "real"),
    [
        (Model(3, conjugate=True, inputs=2, outputs=2), 7, False),
        (Model(6, K_H=2, K_Phi=2, inputs=2, outputs=2, shifts=2), 7, True),
        (Model(4, K_Phi=2, disturbance=False, inputs=3, outputs=2), 8, True),
    ],
    ids=str,
)
def test_paths_and_cross_spectra_are_unbiased_for_any_noise(estimator, model, L, real):
    scene = make_scene(model, L, real, designed(2, model.M))
    G = normal(scene.rng(), *scene.clean.shape[1:], 1, real=real)
    moments = moments_of(scene, estimator, G, degree_3_rule)
    for name, truth in scene.truth.items():
        assert_close(moments.mean(name), truth, name)
    for name in {"H", "H_conj", "U"} & moments.values.keys():
        assert_error_bars(moments, name, pseudo=model.is_self_mirrored(np.arange(model.M)))
    each_window = [true_spectra(scene, G[:, s * model.M :]) for s in range(model.shifts)]
    for name in ("Phi", "Psi"):
        assert_close(moments.mean(name), np.mean([spectra[name] for spectra in each_window], axis=0), name)
    coherence = scene.run(estimator, scene.noisy()).coherence
    assert ((coherence > 0) & (coherence < 1)).all()


@pytest.mark.equation("beyond:shifts", "beyond:noise", "beyond:distortion")
@fast_and_slow
@pytest.mark.parametrize(
    ("model", "L", "real"),
    [(Model(3, outputs=2, shifts=2), 4, True), (Model(2, disturbance=False, outputs=2, shifts=3, spacing=2), 2, False)],
    ids=str,
)
def test_white_noise_and_distortion_are_told_apart_without_bias(estimator, model, L, real):
    scene = make_scene(model, L, real, designed(2, model.M), excited=real)
    rng, length = scene.rng(), scene.clean.shape[-1]
    white = normal(rng, 2, 1, 1, real=real) * np.eye(length)
    repeating = normal(rng, 2, model.M, 1, real=real)[:, np.arange(length) % model.M]
    moments = moments_of(scene, estimator, np.concatenate([white, repeating], axis=-1), degree_3_rule)
    noise, distortion = true_spectra(scene, white), true_spectra(scene, repeating)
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
    scene = make_scene(model, 4 if real else 7, real, np.ones(model.M))
    k = np.arange(scene.clean.shape[-1])
    white = normal(scene.rng(), 2, model.K_Phi, 1, real=real)[:, k % model.K_Phi] * np.eye(len(k))
    moments = moments_of(scene, estimator, white, degree_3_rule)
    for name in ("H", "U", "u"):
        assert_error_bars(moments, name)


@pytest.mark.equation("beyond:shift-bias")
@fast_and_slow
def test_coloured_noise_passes_for_distortion_as_the_formula_says(estimator):
    model = Model(3, disturbance=False, outputs=2, shifts=2, spacing=2)
    scene = make_scene(model, 2, False, designed(2, model.M), excited=False)
    taps = normal(scene.rng(), 5)
    G = np.array([np.convolve(row, taps[::-1]) for row in np.eye(scene.clean.shape[-1])])
    G = np.array([G, 0 * G])
    moments = moments_of(scene, estimator, G, degree_3_rule)
    r, roots = np.correlate(taps, taps, "full")[len(taps) - 1 :], np.exp(2j * np.pi * np.arange(3) / 3)
    bias = np.array([false_distortion(r, scene.f, mu, roots, model.shifts, model.spacing) for mu in range(3)])
    assert_close(moments.mean("Phi_distortion")[:, 0, 0, 0], bias, "the distortion")
    assert_close(moments.mean("Phi_noise")[:, 0, 0, 0], true_spectra(scene, G)["Phi"][:, 0, 0, 0] - bias, "the noise")


@pytest.mark.equation("beyond:cross-spectra")
@pytest.mark.slow
@both
@pytest.mark.parametrize(
    ("model", "L", "real", "excited"),
    [(Model(3, inputs=2, outputs=2), 5, True, True), (Model(6, K_Phi=2, outputs=2), 3, False, False)],
    ids=str,
)
def test_error_bars_of_the_cross_spectra_are_unbiased(estimator, model, L, real, excited):
    scene = make_scene(model, L, real, designed(2, model.M), excited)
    G = periodic_sources(scene, scene.rng(), 2)
    moments = moments_of(scene, estimator, G, degree_5_rule)
    for name, truth in true_spectra(scene, G).items():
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
    scene = make_scene(model, L, real, np.ones(model.M), excited)
    rng = scene.rng()
    noise, distortion = fresh_in_each_period(periodic_sources(scene, rng, 1), model.M), periodic_sources(scene, rng, 1)
    moments = moments_of(scene, estimator, np.concatenate([noise, distortion], axis=-1), degree_5_rule)
    for part, G in (("noise", noise), ("distortion", distortion)):
        for name, truth in true_spectra(scene, G).items():
            assert_close(moments.mean(f"{name}_{part}"), truth, f"{name}_{part}")
    for name in ("Phi", "Psi"):
        for part in ("", "_noise", "_distortion", "_residual"):
            assert_error_bars(moments, name + part)
