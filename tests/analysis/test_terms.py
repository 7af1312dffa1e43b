"""The tests over all bins hold their level, and find what is there."""

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, analysis
from rkm_ref.fast.trials import results_of_trials
from rkm_ref.study import Excitation, Experiment, Linear, Noise, Static, Tone
from validation.replay import normal
from validation.significance import Case, alarms, impulsive, scattered_drive, weak_terms

WIRE = Linear([1, 0.5])
GROUPS = [None, pytest.param(16, marks=pytest.mark.slow)]


def results(experiment, L, trials):
    f = experiment.window_samples(4)
    v, y = (x.reshape(trials, L, -1) for x in experiment.simulate(trials * L, f, seed=0))
    return list(results_of_trials(v, y, experiment.model, f))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("experiment", "terms"),
    [
        (Experiment(Model(32, conjugate=True), WIRE, noise=Noise(b=[1, 0.5])), ["H_conj", "u", "Psi"]),
        (Experiment(Model(32, 2, 2), WIRE, noise=Noise(), real=True), ["u", "H side lines", "Phi side lines"]),
        (Experiment(Model(32, 2, 2), WIRE, noise=Noise(impropriety=0.9)), ["u", "Phi side lines"]),
    ],
)
def test_the_level_holds_with_eight_records(experiment, terms):
    measurements = results(experiment, 8, 300)
    for term in terms:
        p = np.array([analysis.significance(result, term).p_value for result in measurements])
        assert 0.03 < np.mean(p <= 0.1) < 0.14, term  # about 0.08, with a standard error of 0.016


@pytest.mark.slow
@pytest.mark.parametrize(("scene", "term"), [(impulsive, "Psi"), (scattered_drive, "H_conj")])
def test_groups_hold_the_level_where_the_gaussian_test_does_not(scene, term):
    gaussian, robust = alarms(Case("", scene, 16, 8), 32, 60)[term]
    assert gaussian > 0.4 and robust < 0.14  # three standard errors above 0.05


@pytest.mark.slow
def test_groups_keep_their_power_over_thousands_of_bins():
    assert min(robust for _, robust in alarms(Case("", weak_terms, 16, 16), 2048, 5).values()) >= 0.6


def test_without_halves_the_strongest_bin_is_tested_and_a_warning_says_so():
    experiment = Experiment(Model(16, conjugate=True), WIRE, disturbance=3, noise=Noise())
    accumulator = experiment.accumulate(8, 1, seed=0, groups=8)
    for measurement, cause in ((accumulator, "too few records: got L = 4"), (accumulator.result(True), "accumulator")):
        with pytest.warns(UserWarning, match=f"only the strongest bin.*{cause}"):
            tone, nothing = (analysis.significance(measurement, term) for term in ("u", "Psi"))
        assert tone.robust and tone.p_value < 0.001 and nothing.p_value > 0.05


@pytest.mark.parametrize("groups", GROUPS)
def test_weak_terms_in_many_bins_are_found(groups):
    experiment = Experiment(Model(256, conjugate=True), Linear([1], [0.2]), noise=Noise(impropriety=0.3))
    accumulator = experiment.accumulate(16, seed=0, groups=groups)
    assert all(analysis.significance(accumulator, term).p_value < 0.001 for term in ("H_conj", "Psi"))
    assert analysis.significance(accumulator, "u").p_value > 0.01


@pytest.mark.parametrize(("disturbance", "where"), [(0.5, 0), (Tone(0.3, 0.25), 1024)])
def test_one_strong_bin_among_thousands_is_found(disturbance, where):
    result = Experiment(Model(4096), WIRE, disturbance=disturbance, noise=Noise(0.01), real=True).measure(8, 1, seed=0)
    found = analysis.significance(result, "u")
    assert found.p_value < 0.001 and found.bin in (where, 4096 - where) and found.bins == 4096


@pytest.mark.parametrize("groups", GROUPS)
def test_a_term_is_found_in_its_own_path(groups):
    rng = np.random.default_rng(0)
    v, noise = normal(rng, 24, 2, 32), normal(rng, 24, 2, 64)
    v[:, 1] += v[:, 0]
    accumulator = Accumulator(Model(32, conjugate=True, inputs=2, outputs=2, shifts=2), np.ones(32), groups=groups)
    accumulator.update(v, np.tile(v + [[0], [0.3]] * v[:, :1].conj(), 2) + noise)
    choices = [{}, {"output": 1, "input": 0}, {"output": 0}, {"input": 1}]
    found = [analysis.significance(accumulator, "H_conj", **choice).p_value < 0.01 for choice in choices]
    assert found == [True, True, False, False]
    with pytest.raises(ValueError, match="belongs to an output"):
        analysis.significance(accumulator, "u", input=0)


def test_unexcited_bins_are_left_out():
    experiment = Experiment(Model(64, conjugate=True), WIRE, excitation=Excitation(bins=range(-5, 9)), noise=Noise())
    assert analysis.significance(experiment.measure(8, seed=0), "H_conj").bins == 14


@pytest.mark.parametrize("groups", GROUPS)
def test_the_periods_are_chosen(groups):
    experiment = Experiment(Model(120, 6, 6), Linear([[1, 1.2]]), noise=Noise(0.1, envelope=[1, 2, 1]), real=True)
    assert analysis.choose_periods(experiment.accumulate(48, 1, seed=0, groups=groups), level=0.99) == (2, 3)


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (Model(8), ["H_conj"], "conjugate=True"),
        (Model(8, disturbance=False), ["u"], "no disturbance"),
        (Model(8), ["Psi"], "Psi is Phi"),
        (Model(8), ["H side lines"], "no side lines"),
        (Model(8, 4), ["H side lines", 3], "multiple of 3"),
        (Model(8), ["u", 2], "side lines only"),
        (Model(8), ["H"], "must be one of"),
        (Model(4, 1, 4), ["Phi side lines"], "window itself correlates"),
    ],
)
def test_misuse(model, arguments, message):
    result = Experiment(model, Static(np.tanh), noise=Noise(), real=True).measure(16, seed=0)
    with pytest.raises(ValueError, match=message):
        analysis.significance(result, *arguments)


def test_rounding_is_not_tested():
    accumulator = Experiment(Model(64, conjugate=True), WIRE).accumulate(16, seed=0, groups=16)
    with pytest.raises(ValueError, match="no noise but rounding"):
        analysis.significance(accumulator, "H_conj")
