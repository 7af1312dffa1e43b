"""Short runs of the examples of chapter 9, and the variance of û without the neglect in (3.52)."""

import numpy as np
import pytest

from rkm_ref import Model, design_window, estimate, study
from validation.examples import ripple, stereo


@pytest.mark.equation("3.52")
@pytest.mark.parametrize(("model", "bins"), [(Model(4, K_H=2, conjugate=True), None), (Model(3, K_Phi=3), [0, 1])])
def test_exact_variance_is_that_of_the_fast_estimator(model, bins):
    """û is linear in the noise, so its responses to single noise samples give its variance."""
    L, f = 12, np.asarray(design_window(2, model.M))
    v = study.Excitation(bins=bins, mean=1 + 1j).draw(np.random.default_rng(0), L, model.M, real=False)
    noise = study.Noise(b=[1, 0.7j], impropriety=0.5j, envelope=[1, 2, 1j])
    units = np.eye(L * len(f)).reshape(L, len(f), L, len(f))
    weights = np.array([[estimate(v, y, model, f).u.value for y in record] for record in units])
    R, R_pseudo = noise.covariances(len(f))
    var, cov = study.disturbance_variance(v, model, f, noise)
    np.testing.assert_allclose(var, np.einsum("lik,ij,ljk->k", weights, R, weights.conj()), rtol=1e-11)
    np.testing.assert_allclose(cov, np.einsum("lik,ij,ljk->k", weights, R_pseudo, weights), rtol=1e-11)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": Model(4, disturbance=False)}, "no disturbance"),
        ({"v": np.ones(4)}, "v has shape"),
        ({"noise": (np.eye(3), np.eye(3))}, "two matrices of shape"),
        ({"noise": (np.tri(4), np.eye(4))}, "Hermitian"),
        ({"v": np.ones((5000, 4))}, "too large"),
    ],
)
def test_exact_variance_refuses(change, message):
    with pytest.raises(ValueError, match=message):
        study.disturbance_variance(
            **{"v": np.eye(4), "model": Model(4), "w": np.ones(4), "noise": study.Noise()} | change
        )


@pytest.mark.equation("3.52", "3.53")
@pytest.mark.slow
def test_the_ripple_is_predicted_and_missed_by_the_printed_estimate():
    curves = ripple.simulate(trials=50)
    for part in (0, 1):
        observed, stated, exact = (ripple.harmonic(curve, 1)[:, part] for curve in curves)
        left_over, missed = ripple.mean_of(observed - exact), ripple.mean_of(observed - stated)
        assert abs(left_over.value) < 3 * left_over.error and abs(missed.value) > 4 * missed.error
    assert len(ripple.table(curves)) == 7


@pytest.mark.equation("9.1", "9.2")
def test_stereo_decoder_with_a_fiftieth_of_the_records():
    result = stereo.measure(stereo.Decoder(), stereo.L // 50)
    # 0.0009 dB of scatter at this L, and 0.0006 dB from the unknown ripple
    assert stereo.decibels(result.U.value[0]) == pytest.approx(stereo.PRINTED_OFFSET, abs=0.004)
    assert stereo.decibels(result.U.value[0]) == pytest.approx(stereo.Decoder().expected_offset(), abs=0.003)
    for conjugate in (False, True):  # the printed range, and 2 % for the scatter of the variances
        np.testing.assert_allclose(np.sqrt(result.impulse_response(conjugate).var / 50), 3.35e-7, rtol=0.035)
    assert 3e-11 < np.median(result.H.var[:200, 0]) / 50 < 4e-11
    assert np.median(stereo.decibels(result.H.value[60:200, 1])) == pytest.approx(-74, abs=0.5)
    assert all(len(row) == 3 for row in stereo.table(result))
