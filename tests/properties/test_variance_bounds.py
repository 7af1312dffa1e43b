"""Variance ≥ |pseudo-variance|, without which a confidence ellipse has an imaginary axis."""

import numpy as np
import pytest
from hypothesis import given, settings

from tests.properties.scenes import SLACK, assert_bounded_pseudo_variances, both, literal, normal, scenes
from tests.properties.streams import histories


def rank_one(scene, rng):
    """One real source per record, which makes most of the bounds equalities."""
    return scene.clean + np.multiply.outer(rng.standard_normal(len(scene.clean)), normal(rng, *scene.clean.shape[1:]))


RESPONSES = {
    "noisy": lambda scene, rng: scene.noisy(),
    "noise-free": lambda scene, rng: scene.clean,
    "silent": lambda scene, rng: 0 * scene.clean,
    "repeated": lambda scene, rng: np.broadcast_to(scene.noisy()[0], scene.clean.shape),
    "imaginary": lambda scene, rng: 1j * scene.noisy().real,
    "rank one": rank_one,
    "one sample": lambda scene, rng: 1.0 * (np.arange(scene.clean.size) == 1).reshape(scene.clean.shape),
    "offset": lambda scene, rng: 1e9 + scene.noisy(),
    "tiny": lambda scene, rng: 1e-50 * rank_one(scene, rng),
    "huge": lambda scene, rng: 1e50 * rank_one(scene, rng),
}


def assert_bounds(estimator, scene):
    model = scene.model
    nu = (np.arange(model.M)[:, None] + np.arange(0, model.M, model.M // model.K_Phi)) % model.M
    for kind, response in RESPONSES.items():
        result = scene.run(estimator, response(scene, scene.rng()))
        assert_bounded_pseudo_variances(result, kind)
        path = result[-1, -1].residual()
        size = np.sqrt(path.Phi.value[:, 0].real)
        assert (np.abs(path.Phi.value) <= size[:, None] * size[nu] + SLACK * size.max() ** 2).all(), kind
        assert (np.abs(path.Psi.value) <= size[:, None] * size[-nu] + SLACK * size.max() ** 2).all(), kind


@pytest.mark.equation("3.36", "3.59", "3.62")
@settings(max_examples=20)
@given(scenes(spare=(0, 0, 0, 1, 5, 100), channels=True), histories())
def test_no_pseudo_variance_exceeds_its_variance(scene, history):
    assert_bounds(history, scene)


@pytest.mark.equation("3.36", "3.59", "3.62")
@settings(max_examples=12)
@given(scenes(spare=(0, 0, 0, 1, 5)))
def test_nor_does_one_of_the_reference(scene):
    assert_bounds(literal, scene)


@both
@given(scenes(spare=(0,), excitations=["complex", "real", None]))
def test_those_scenes_have_the_fewest_records_there_can_be(estimator, scene):
    assert (scene.run(estimator, scene.noisy()).dof == 2).all()
    with pytest.raises(ValueError, match=f"at least {len(scene.clean)} are needed"):
        scene.run(estimator, scene.noisy()[1:], v=None if scene.v is None else scene.v[1:])
