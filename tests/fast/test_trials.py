"""Trials side by side give what each gives alone."""

import numpy as np
import pytest

from rkm_ref import Model, design_window, estimate
from rkm_ref.fast.trials import estimate_trials, results_of_trials
from tests.fast.records import measurement


@pytest.mark.parametrize("kind", ["complex", "real", "no v"])
@pytest.mark.parametrize("model", [Model(8), Model(5, disturbance=False), Model(12, 2, 3), Model(9, 3, 1)], ids=str)
def test_each_trial_is_its_own_measurement(model, kind):
    w = np.asarray(design_window(2, model.M))
    v, y = map(np.array, zip(*(measurement(model.M, 17, real=kind == "real", seed=t) for t in range(3)), strict=True))
    v[1] = 1e-9 * np.fft.ifft(np.fft.fft(v[1]) * (np.arange(model.M) > 0)).real  # a threshold and a rank of its own
    together = estimate_trials(None if kind == "no v" else v, y, model, w)
    for t in range(3):
        alone = estimate(None if kind == "no v" else v[t], y[t], model, w).quantities()
        assert together.keys() == alone.keys()
        for name, right in alone.items():
            found = together[name]
            np.testing.assert_allclose(found.value[:, t], right.value, rtol=0, atol=1e-12 * abs(right.value).max())
            sizes = abs(found.region(small_sample=True).A1[:, t]), abs(right.region(small_sample=True).A1)
            np.testing.assert_allclose(*sizes, rtol=1e-7)  # the regions round their constants to nine digits


@pytest.mark.parametrize("model", [Model(8, conjugate=True), Model(12, 2, 3)], ids=str)
def test_the_results_of_trials_give_the_sequences(model):
    w = np.asarray(design_window(2, model.M))
    v, y = map(np.array, zip(*(measurement(model.M, 17, seed=t) for t in range(3)), strict=True))
    for t, result in enumerate(results_of_trials(v, y, model, w)):
        alone = estimate(v[t], y[t], model, w)
        for found, right in ((result.impulse_response(), alone.impulse_response()), (result.u, alone.u)):
            np.testing.assert_allclose([found.value, found.var], [right.value, right.var], rtol=1e-8)
