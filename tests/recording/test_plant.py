"""The impulse response and the group delay of a plant that is measured against a reference."""

import numpy as np
import pytest

from rkm_ref import Accumulator, Model
from rkm_ref.io import Plant
from tests.fast.records import noise

M = 1024


def measured(real, K_Phi=1, robust=False, gap=False):
    """The plant is a gain of 0.5 after 3 samples. Its sensors share improper noise, whose level alternates with K_Φ."""
    rng = np.random.default_rng(0)
    reference = noise(rng, 24, M, real=real)
    if gap:
        reference = reference - reference.mean(axis=1, keepdims=True)
    drive = (1 if real else 1j) * (reference + 0.5 * np.roll(reference, 1, axis=1))
    n = 0.1 * np.array([[1, 1], [0, 1]]) @ noise(rng, 24, 2, M, real=real) * np.resize([1, 3][:K_Phi], M)
    accumulator = Accumulator(Model(M, K_Phi=K_Phi, outputs=2), np.ones(M), groups=12 if robust else None)
    accumulator.update(reference, np.stack([0.5 * np.roll(drive, 3, axis=1), drive], axis=1) + n)
    return Plant(accumulator.result(robust))


@pytest.mark.parametrize(("real", "K_Phi", "robust"), [(True, 1, False), (False, 2, False), (True, 1, True)])
def test_the_taps_and_the_delay_lie_within_their_error_bars(real, K_Phi, robust):
    plant = measured(real, K_Phi, robust)
    for found, true in ((plant.impulse_response(), 0.5 * np.eye(M)[3]), (plant.group_delay()[1], 3)):
        # Four standard errors of 512 independent elements.
        assert found.region(0.9, small_sample=True).contains(true).mean() == pytest.approx(0.9, abs=0.053)


def test_an_unexcited_bin_leaves_the_taps_and_the_delay_beside_it_undetermined():
    plant = measured(real=True, gap=True)
    assert np.isinf(plant.impulse_response().var).all()
    assert np.flatnonzero(np.isinf(plant.group_delay()[1].var)).tolist() == [0, M - 1]
