"""Variance ≥ |pseudo-variance|, without which a confidence ellipse has an imaginary axis."""

import numpy as np
import pytest
from hypothesis import given, settings

from tests.properties.scenes import both, normal, scenes


def rank_one(scene, rng):
    """One real source per record, which makes most of the bounds equalities."""
    return scene.clean + np.outer(rng.standard_normal(len(scene.clean)), normal(rng, len(scene.f)))


RESPONSES = {
    "noisy": lambda scene, rng: scene.noisy(),
    "noise-free": lambda scene, rng: scene.clean,
    "silent": lambda scene, rng: 0 * scene.clean,
    "repeated": lambda scene, rng: np.tile(scene.noisy()[0], (len(scene.clean), 1)),
    "imaginary": lambda scene, rng: 1j * scene.noisy().real,
    "rank one": rank_one,
    "one sample": lambda scene, rng: 1.0 * (np.arange(scene.clean.size) == 1).reshape(scene.clean.shape),
    "offset": lambda scene, rng: 1e9 + scene.noisy(),
    "tiny": lambda scene, rng: 1e-50 * rank_one(scene, rng),
    "huge": lambda scene, rng: 1e50 * rank_one(scene, rng),
}

# A few hundred roundings of the largest term: where a bound is an equality, rounding falls on either side.
SLACK = 1e-13


@pytest.mark.equation("3.36", "3.59", "3.62")
@both
@settings(max_examples=20)
@given(scenes(spare=(0, 0, 0, 1, 5)))
def test_no_pseudo_variance_exceeds_its_variance(estimator, scene):
    model = scene.model
    nu = (np.arange(model.M)[:, None] + np.arange(0, model.M, model.M // model.K_Phi)) % model.M
    for kind, response in RESPONSES.items():
        result = scene.run(estimator, response(scene, scene.rng()))
        for name, q in result.quantities().items():
            assert np.isfinite(q.value).all() and np.isfinite(q.cov).all(), (kind, name)
            assert (q.var >= 0).all(), (kind, name)
            assert (np.abs(q.cov) <= q.var + SLACK * q.var[q.var < np.inf].max(initial=0)).all(), (kind, name)
        size = np.sqrt(result.Phi.value[:, 0].real)
        assert (np.abs(result.Phi.value) <= size[:, None] * size[nu] + SLACK * size.max() ** 2).all(), kind
        assert (np.abs(result.Psi.value) <= size[:, None] * size[-nu] + SLACK * size.max() ** 2).all(), kind


@both
@given(scenes(spare=(0,), excitations=["complex", "real", None]))
def test_those_scenes_have_the_fewest_records_there_can_be(estimator, scene):
    assert (scene.run(estimator, scene.noisy()).dof == 2).all()
    with pytest.raises(ValueError, match=f"at least {len(scene.clean)} are needed"):
        scene.run(estimator, scene.noisy()[1:], v=None if scene.v is None else scene.v[1:])
