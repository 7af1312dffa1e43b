"""The mean of the periods and the periodic local polynomial method, and what a comparison with them concludes."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from rkm_ref import Model, estimate, study
from rkm_ref.study import Excitation, Experiment, Linear, Noise, Static

RIVALS = {"mean": study.period_mean, "periodic-lpm": study.periodic_local_polynomial}
RESONANCE = Experiment(Model(64), Linear([0.1], a=[1, -1.3, 0.9]), noise=Noise(1e-6), real=True)
F = np.ones(4 * 64)


def compared(experiment, estimators=RIVALS):
    return study.run(experiment, 16, trials=8, estimators=estimators, progress=False)


@pytest.fixture(scope="module")
def settled():
    return compared(RESONANCE)


@pytest.mark.parametrize("disturbance", [True, False])
def test_the_mean_is_ours_with_the_rectangle_and_shifts(disturbance):
    v, y = replace(RESONANCE, disturbance=study.Tone(0.01, 0.1)).simulate(6, seed=0)
    ours = estimate(v, y, Model(64, disturbance=disturbance, shifts=4), np.ones(64)).flat()
    found = study.period_mean(v, y, F, 64, 1, 1, False, disturbance, skip=0)
    for name in found.keys() - {"estimates"}:
        np.testing.assert_allclose(found[name], ours[name], atol=1e-9 * abs(ours[name]).max(), err_msg=name)


@pytest.mark.parametrize(("settle", "skip"), [(None, 0), (64, 1), (0, 2)])
def test_the_mean_leaves_out_the_periods_that_have_not_settled(settle, skip):
    v, y = replace(RESONANCE, settle=settle).simulate(16, seed=0)
    np.testing.assert_array_equal(study.period_mean(v, y, F, 64)["H"], study.period_mean(v, y, F, 64, skip=skip)["H"])


@pytest.mark.parametrize(("periods", "lines"), [(4, [1, 2, 3]), (2, [1, 3, 5])])
@pytest.mark.parametrize("real", [True, False])
def test_the_periodic_method_subtracts_a_quadratic_through_the_empty_lines(periods, lines, real):
    v, y = replace(RESONANCE, settle=0, real=real).simulate(6, periods, seed=0)
    found = study.periodic_local_polynomial(v, y, F[: y.shape[1]], 64, disturbance=False)
    V, Y, offsets = np.fft.fft(v), np.fft.fft(y) / periods, np.r_[lines, np.negative(lines)]
    for mu in (0, 8, 32):
        polynomials, squares, *_ = np.polyfit(offsets, Y[:, periods * mu + offsets].T, 2, full=True)
        H = np.vdot(V[:, mu], Y[:, periods * mu] - polynomials[-1]) / np.vdot(V[:, mu], V[:, mu])
        assert found["H"][mu, 0] == pytest.approx(H)
        assert found["Phi_noise"][mu, 0] == pytest.approx(squares.mean() / 3 * periods / 64)


def test_the_window_costs_the_averaging_of_the_periods(settled):
    """Six lines give a quadratic's value at their centre half the variance of one, so that method has 1.5/4."""
    for point, share in zip(settled.points, (1, 1 / 4, 1.5 / 4), strict=True):
        error = point.summary("H")["mean_square_error"]
        assert abs(error.value - share * 1e-6 / 14) < 4 * error.error
    assert settled.points[0].summary("Phi")["own_spectrum_rms"].value == pytest.approx(np.sqrt(1 / 14), rel=0.15)


def test_the_rivals_state_their_errors_rightly_and_tell_noise_from_distortion(settled):
    cubic = Experiment(Model(64, shifts=2), Static(lambda v: v - 0.02 * v**3), noise=Noise(0.003), real=True)
    distorted = [row for row in compared(cubic).rows() if row["quantity"].startswith("Phi_")]
    for row in settled.rows() + distorted:
        assert abs(row["bias"]) < 4 * row["bias_error"], row
    assert all(row["small_sample_coverage"] > 0.9 for row in settled.rows())


def test_the_spectrum_of_an_estimator_without_the_window_is_held_against_the_noises_own():
    experiment = replace(RESONANCE, noise=Noise(a=[1, -0.95]), excitation=Excitation("multisine"))
    ours, mean = compared(experiment, {"mean": partial(study.period_mean, skip=0)}).points
    np.testing.assert_allclose(mean.true["Phi"][:, 0], experiment.noise.spectrum(64))
    np.testing.assert_array_equal(ours.true["Phi"], experiment.true_values()["Phi"])


def test_the_summary_names_the_system_the_best_estimator_and_each_fault(settled):
    assert "taps (0.1) over (1, -1.3, 0.9)" in str(settled) and "H at L = 16: mean is best; rkm has " in str(settled)
    assert str(settled).count("no bias found; no fault found in its error bars") == 3

    def scaled(gain, spread, v, y, f, **model):
        H = estimate(v, y, Model(**model), f).H
        return {"H": replace(H, value=gain * H.value, var=spread * H.var, cov=spread * H.cov)}

    faults = {"high": (1.01, 1), "tight": (1, 0.3), "loose": (1, 5)}
    text = compared(RESONANCE, {name: partial(scaled, *factors) for name, factors in faults.items()}).summary()
    assert "high: biased in H, by " in text and "tight: no bias found; error bars too small for H." in text
    assert "loose: no bias found; error bars too large for H." in text and "are level" in text


@pytest.mark.slow
def test_the_summary_fits_a_screen_whatever_the_study():
    name = "an estimator with a name that is far too long for any table"
    report = study.run(RESONANCE, range(8, 15), [1, 2], trials=8, estimators={name: study.welch_h1}, progress=False)
    lines = report.summary().splitlines()
    assert len(lines) <= 30 and max(map(len, lines)) <= 80 and "more rows" in report.summary()


def test_a_low_coverage_from_few_trials_is_not_passed_as_faultless():
    cubic = Experiment(Model(64, shifts=2), Static(lambda v: v - 0.05 * v**3), noise=Noise(0.01), real=True)
    report = study.run(cubic, 32, trials=32, progress=False)
    assert report.points[0].summary("Phi")["small_sample_coverage"].value < 0.9
    assert "too small for Phi" in str(report)


def test_errors_that_are_rounding_are_no_fault():
    assert str(compared(replace(RESONANCE, noise=None), None)).endswith("All errors are mere rounding.")


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (study.period_mean, {"skip": 4}, "skip = 4 is past the limit of 3"),
        (study.periodic_local_polynomial, {"skip": 3}, "at least 2 periods"),
        (study.periodic_local_polynomial, {"degree": 5}, "more lines than coefficients"),
    ],
)
def test_bad_settings(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(*RESONANCE.simulate(6, seed=0), F, 64, **options)
