"""The two implementations agree, and both respect the symmetries of the problem."""

from functools import partial

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rkm_ref import reference
from tests.properties.scenes import EXCITATIONS, PERIODS, assert_same, fast, fast_and_slow, literal, normal, scenes

excited_scenes = scenes(excitations=EXCITATIONS[:-1])


def scaled(result, **factors):
    """The flat arrays of a result in which each named quantity is multiplied by a factor."""
    flat = result.flat()
    for name in factors.keys() & flat.keys():
        for suffix, factor in (("", factors[name]), ("_var", abs(factors[name]) ** 2), ("_cov", factors[name] ** 2)):
            flat[name + suffix] = flat[name + suffix] * factor
    return flat


@settings(max_examples=6)
@given(scenes(PERIODS[:4], spare=(0, 1)))
def test_both_equal_the_reference_in_multiprecision(scene):
    expected = scene.run(partial(reference.estimate, digits=20), scene.noisy()).flat()
    for estimator in (fast, literal):
        assert_same(scene.run(estimator, scene.noisy()), expected)


@fast_and_slow
@given(scenes())
def test_the_order_of_the_records_does_not_matter(estimator, scene):
    y, order = scene.noisy(), scene.rng().permutation(len(scene.clean))
    shuffled = scene.run(estimator, y[order], v=None if scene.v is None else scene.v[order])
    assert_same(shuffled, scene.run(estimator, y).flat())


@fast_and_slow
@given(scenes())
def test_scaling(estimator, scene):
    rng, y = scene.rng(), scene.noisy()
    a, b = normal(rng, 2) * 10.0 ** rng.integers(-20, 21, 2)
    expected = scaled(scene.run(estimator, y), H=b / a, H_conj=b / a.conj(), U=b, u=b, Phi=abs(b) ** 2, Psi=b**2)
    assert_same(scene.run(estimator, b * y, v=None if scene.v is None else a * scene.v), expected)


@fast_and_slow
@given(excited_scenes, st.integers(1, 20))
def test_delaying_the_excitation_advances_the_systems(estimator, scene, delay):
    model, y = scene.model, scene.noisy()
    mu, i = np.indices((model.M, model.K_H))
    phase = np.exp(2j * np.pi * delay * (mu / model.M + i / model.K_H))
    expected = scaled(scene.run(estimator, y), H=phase, H_conj=phase)
    assert_same(scene.run(estimator, y, v=np.roll(scene.v, delay, axis=1)), expected)


@fast_and_slow
@given(scenes(), st.integers(1, 20))
def test_delaying_the_response_with_its_window_delays_everything(estimator, scene, delay):
    model, y = scene.model, scene.noisy()
    phase = np.exp(-2j * np.pi * delay * np.arange(model.M) / model.M)
    lines = np.exp(2j * np.pi * delay * np.arange(model.K_Phi) / model.K_Phi)
    expected = scaled(scene.run(estimator, y), H=phase[:, None], H_conj=phase[:, None], U=phase, Phi=lines, Psi=lines)
    result = scene.run(estimator, np.pad(y, ((0, 0), (delay, 0)), mode="edge"), f=np.pad(scene.f, (delay, 0)))
    for name in expected.keys() & {"u", "u_var", "u_cov"}:
        expected[name] = np.append(result.flat()[name][:delay], expected[name])  # the new samples have no counterpart
    assert_same(result, expected)


@fast_and_slow
@given(scenes())
def test_conjugating_all_signals_mirrors_the_bins(estimator, scene):
    def mirrored(array):
        return np.roll(np.flip(array), 1, axis=tuple(range(array.ndim)))

    y = scene.noisy()
    expected = {
        name: (x if name[0] == "u" else mirrored(x)).conj() for name, x in scene.run(estimator, y).flat().items()
    }
    assert_same(scene.run(estimator, y.conj(), v=None if scene.v is None else scene.v.conj()), expected)


@fast_and_slow
@given(excited_scenes.filter(lambda scene: scene.model.conjugate))
def test_conjugating_the_excitation_exchanges_the_two_systems(estimator, scene):
    expected = scene.run(estimator, scene.noisy()).flat()
    for part in ("", "_var", "_cov"):
        expected[f"H{part}"], expected[f"H_conj{part}"] = expected[f"H_conj{part}"], expected[f"H{part}"]
    assert_same(scene.run(estimator, scene.noisy(), v=scene.v.conj()), expected)
