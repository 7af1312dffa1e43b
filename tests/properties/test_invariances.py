"""The two implementations agree, and both respect the symmetries of the problem."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rkm_ref import Accumulator, reference
from tests.properties.scenes import EXCITATIONS, PERIODS, assert_same, both, fast, literal, normal, scenes

excited_scenes = scenes(excitations=EXCITATIONS[:-1])


def scaled(result, **factors):
    """The flat arrays of a result in which each named quantity is multiplied by a factor."""
    flat = result.flat()
    for name in factors.keys() & flat.keys():
        for suffix, factor in (("", factors[name]), ("_var", abs(factors[name]) ** 2), ("_cov", factors[name] ** 2)):
            flat[name + suffix] = flat[name + suffix] * factor
    return flat


@pytest.mark.equation("3.5", "3.8", "3.13", "3.14", "3.34", "3.44", "3.48", "3.53", "3.58", "3.61")
@pytest.mark.parametrize("backend", ["numpy", "numba"])
@settings(max_examples=60)
@given(scenes(spare=(0, 1, 4, 30)))
def test_fast_equals_reference(backend, scene):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RKM_BACKEND", backend)
        result, expected = scene.run(fast, scene.noisy()), scene.run(literal, scene.noisy())
    assert_same(result, expected.flat())
    assert result.dof.tolist() == expected.dof.tolist()


@settings(max_examples=6)
@given(scenes(PERIODS[:4], spare=(0, 1)))
def test_both_equal_the_reference_in_multiprecision(scene):
    expected = scene.run(partial(reference.estimate, digits=20), scene.noisy()).flat()
    for estimator in (fast, literal):
        assert_same(scene.run(estimator, scene.noisy()), expected)


@both
@given(scenes())
def test_the_order_of_the_records_does_not_matter(estimator, scene):
    y, order = scene.noisy(), scene.rng().permutation(len(scene.clean))
    shuffled = scene.run(estimator, y[order], v=None if scene.v is None else scene.v[order])
    assert_same(shuffled, scene.run(estimator, y).flat())


@settings(max_examples=40)
@given(scenes(spare=(0, 4, 30)), st.data())
def test_any_split_and_any_tree_of_merges_gives_the_references_result(scene, data):
    def in_pieces(v, y, model, f):
        """Deal the records to accumulators, of which some may stay empty, and merge these in pairs."""
        pieces = [Accumulator(model, f) for _ in range(data.draw(st.integers(1, 6)))]
        cuts = sorted(data.draw(st.sets(st.integers(1, len(y) - 1))))
        for batch in np.split(scene.rng().permutation(len(y)), cuts):
            pieces[data.draw(st.integers(0, len(pieces) - 1))].update(None if v is None else v[batch], y[batch])
        while len(pieces) > 1:
            other = pieces.pop(data.draw(st.integers(0, len(pieces) - 1)))
            pieces[data.draw(st.integers(0, len(pieces) - 1))].merge(other)
        return pieces[0].result()

    assert_same(scene.run(in_pieces, scene.noisy()), scene.run(literal, scene.noisy()).flat())


@both
@given(scenes())
def test_scaling(estimator, scene):
    rng, y = scene.rng(), scene.noisy()
    a, b = normal(rng, 2) * 10.0 ** rng.integers(-20, 21, 2)
    expected = scaled(scene.run(estimator, y), H=b / a, H_conj=b / a.conj(), U=b, u=b, Phi=abs(b) ** 2, Psi=b**2)
    assert_same(scene.run(estimator, b * y, v=None if scene.v is None else a * scene.v), expected)


@both
@given(excited_scenes, st.integers(1, 20))
def test_delaying_the_excitation_advances_the_systems(estimator, scene, delay):
    model, y = scene.model, scene.noisy()
    mu, i = np.indices((model.M, model.K_H))
    phase = np.exp(2j * np.pi * delay * (mu / model.M + i / model.K_H))
    expected = scaled(scene.run(estimator, y), H=phase, H_conj=phase)
    assert_same(scene.run(estimator, y, v=np.roll(scene.v, delay, axis=1)), expected)


@both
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


@both
@given(scenes())
def test_conjugating_all_signals_mirrors_the_bins(estimator, scene):
    def mirrored(array):
        return np.roll(np.flip(array), 1, axis=tuple(range(array.ndim)))

    y = scene.noisy()
    expected = {
        name: (x if name[0] == "u" else mirrored(x)).conj() for name, x in scene.run(estimator, y).flat().items()
    }
    assert_same(scene.run(estimator, y.conj(), v=None if scene.v is None else scene.v.conj()), expected)


@both
@given(excited_scenes.filter(lambda scene: scene.model.conjugate))
def test_conjugating_the_excitation_exchanges_the_two_systems(estimator, scene):
    expected = scene.run(estimator, scene.noisy()).flat()
    for part in ("", "_var", "_cov"):
        expected[f"H{part}"], expected[f"H_conj{part}"] = expected[f"H_conj{part}"], expected[f"H{part}"]
    assert_same(scene.run(estimator, scene.noisy(), v=scene.v.conj()), expected)
