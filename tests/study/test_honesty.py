"""A study shows the faults that an average, a pilot or a window could hide, and invents none."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from rkm_ref import Model, study
from rkm_ref.fast.trials import estimate_trials
from rkm_ref.study import Excitation, Experiment, Linear, Noise, Static, trials
from rkm_ref.study.coverage import covers

ONE_POLE = Experiment(Model(16), Linear([0.05], a=[1, -0.95]), noise=Noise(1e-4), settle=0)


def one_pole(x):
    return signal.lfilter([0.05], [1, -0.95], x)


def run(experiment, L=16, windows=1, **options):
    return study.run(experiment, L, windows, **{"trials": 32, "progress": False} | options)


@pytest.mark.parametrize(
    "experiment",
    [ONE_POLE, replace(ONE_POLE, system=one_pole), replace(ONE_POLE, noise=lambda rng, F: rng.normal(0, 0.01, F))],
    ids=["described", "callable", "described, with a pilot"],
)
def test_an_unsettled_system_shows_its_bias(experiment):
    point = run(experiment).points[0]
    left = np.mean(0.95 ** np.arange(1, 17))  # of a step response, over the record
    assert point.true["H"][0, 0] == pytest.approx(1, abs=0.01)
    assert point.elements("H")["mean_error"][0][0, 0] == pytest.approx(-left, abs=0.01)
    assert point.worst("H")["bias"].element == (0, 0) and point.worst("H")["bias"].chance < 1e-9


def test_a_linear_system_from_rest_is_the_filter_and_settles_to_the_steady_state():
    np.testing.assert_allclose(
        ONE_POLE.simulate(3, seed=0)[1], replace(ONE_POLE, system=one_pole).simulate(3, seed=0)[1]
    )
    varying = Experiment(Model(6), Linear([[1, 2, 3], [0.5j, 0, 1]], [[0.2, 0], [0, 0.3]], a=[1, 0.3]))
    np.testing.assert_allclose(replace(varying, settle=41).simulate(3, seed=0)[1], varying.simulate(3, seed=0)[1])


@pytest.mark.parametrize(
    ("system", "remark"),
    [(lambda x: x * np.ones(32), "refuses a longer run-in"), (lambda x: x + 1e-3 * np.arange(len(x)), "not settle")],
)
def test_a_pilot_that_cannot_settle_says_so(system, remark):
    assert remark in run(Experiment(Model(16), system, noise=Noise()), trials=8, pilot=16).truth


def test_given_true_values():
    H = 0.05 / (1 - 0.95 * np.exp(-2j * np.pi * np.arange(16) / 16))
    report = run(replace(ONE_POLE, system=one_pole), true={"H": H, "U": 0}, derived=True, trials=8, pilot=32)
    point = report.points[0]
    assert report.truth.startswith("True values of H, U given, the others measured")
    np.testing.assert_allclose(point.true["h"][:, 0], np.fft.ifft(H))
    assert not point.true_variance["H"].any() and point.true_variance["Phi"].all()
    everything = {"H": H, "U": 0, "u": 0, "Phi": 1e-4, "Psi": 0}
    assert run(replace(ONE_POLE, system=one_pole), true=everything, trials=8).truth == "True values given."
    for true, message in (({"h": H}, "has only H"), ({"H": H[1:]}, "expected \\(16, 1\\)"), (H, "dictionary")):
        with pytest.raises(ValueError, match=message):
            run(ONE_POLE, true=true)


@pytest.mark.parametrize("noise", [Noise(), lambda rng, F: rng.normal(size=F)], ids=["described", "callable"])
@pytest.mark.slow
def test_a_hann_window_loses_a_quarter_of_the_noise_and_is_warned_of_once(noise):
    with pytest.warns(UserWarning, match="I-2.20") as caught:
        report = run(
            Experiment(Model(16), Linear([1]), noise=noise), [8, 16], signal.get_window("hann", 32), derived=True
        )
    bias = report.points[1].summary("Phi")["own_spectrum_bias"]
    assert len(caught) == 1 and abs(bias.value + 0.25) < 4 * bias.error < 0.08
    assert "noise's own spectrum" in report.table()


def test_the_own_spectrum_is_what_a_long_window_sees():
    noise = Noise(0.3, b=[1, 0.5j], a=[1, -0.4], envelope=[1, 0.5j, 2, 0])
    seen = Experiment(Model(4096), noise=noise).true_values(4)["Phi"][::256, 0]
    np.testing.assert_allclose(noise.spectrum(16), seen.real, rtol=1e-4)


def test_the_worst_tap_of_a_cubic_stands_out():
    report = run(Experiment(Model(64), Static(lambda v: v - 0.05 * v**3), real=True), trials=100, derived=True)
    (row,) = (row for row in report.rows() if row["quantity"] == "h")
    assert row["variance_ratio"] > 0.8 and row["worst_variance_ratio"] < 0.3
    assert row["worst_variance_ratio_element"] == "[0, 0]" and row["worst_variance_ratio_chance"] < 0.01
    assert f"[0, 0] {row['worst_variance_ratio']:.2f} *" in report.table()


@pytest.mark.parametrize("count", [8, 16])
def test_few_trials_of_many_bins_show_no_fault(count):
    for row in run(Experiment(Model(2048), Linear([1, 0.5]), noise=Noise()), trials=count).rows():
        for key, target in (("bias", 0), ("squared_bias", 0), ("variance_ratio", 1)):
            assert abs(row[key] - target) < 4 * row[f"{key}_error"] < 0.08, (key, row)
        assert row["worst_bias_chance"] > 0.01 and row["worst_variance_ratio_chance"] > 0.01


def test_noise_on_the_input_shrinks_H():
    experiment = Experiment(Model(16), Linear([2]), input_noise=Noise(0.25), noise=lambda rng, F: np.zeros(F))
    point = run(experiment).points[0]
    assert point.true["H"] == pytest.approx(2) and not point.expected
    assert point.elements("H")["mean_error"][0].mean() == pytest.approx(2 / 1.25 - 2, abs=0.03)


@pytest.mark.parametrize("real", [False, True])
def test_the_quick_coverage_is_that_of_the_regions(real):
    noise = Noise(b=[1, 0.5], impropriety=0 if real else 0.6j, envelope=[1, 0.5])
    experiment = Experiment(Model(8, 2, 2), Linear([1]), excitation=Excitation(bins=[0, 1, 4]), noise=noise, real=real)
    v, y = (x.reshape(200, 8, -1) for x in experiment.simulate(1600, 2, seed=0))
    for name, q in estimate_trials(v, y, experiment.model, experiment.window_samples(2)).items():
        true = experiment.true_values(2)[name][:, None]
        for found, small_sample in zip(covers(q, true, 0.8), (False, True), strict=True):
            np.testing.assert_array_equal(found, q.region(0.8, small_sample).contains(true), name)
            assert 0.3 < found.mean() < 0.99


def test_long_trials_are_streamed_to_the_same_figures(monkeypatch):
    monkeypatch.setattr(trials, "BATCH_SAMPLES", 16 * 16)
    held = run(ONE_POLE, trials=8, derived=True).points[0].sums
    monkeypatch.setattr(trials, "BATCH_SAMPLES", 1)
    for name, sums in run(ONE_POLE, trials=8, derived=True).points[0].sums.items():
        np.testing.assert_allclose(sums, held[name], atol=1e-12, err_msg=name)
