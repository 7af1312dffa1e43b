"""Robust estimates and the figures for a band, against values that are known."""

import numpy as np
import pytest
from scipy import stats

from rkm_ref import Accumulator, Model, analysis
from rkm_ref.study import Excitation, Experiment, Linear, Noise, Static
from validation.replay import replays
from validation.significance import cubic

CHANNEL, ADJACENT = (-4 / 32, 3 / 32), (4 / 32, 11 / 32)


def measured(experiment, L=64, groups=8, window=2):
    return experiment.accumulate(L, window, seed=0, groups=groups)


def near(estimate, true):
    """Within four standard errors, which are small enough to mean something."""
    error = np.sqrt(estimate.var)
    return bool(np.all(abs(estimate.value - true) < 4 * error) and np.all(error < 0.15 * abs(true)))


@pytest.fixture(scope="module")
def amplifier():
    system = Static(lambda v: v - 0.05 * v * abs(v) ** 2)
    experiment = Experiment(Model(32), system, excitation=Excitation(bins=range(-4, 4)), noise=Noise(1e-4))
    return measured(experiment, 2000, 16), experiment.true_values(2)


def test_the_figures_of_an_amplifier(amplifier):
    accumulator, true = amplifier
    noise, signal = true["Phi"][:, 0].real / 32, 0.9**2
    inside, outside = noise[np.arange(-4, 4)].sum(), noise[4:12].sum()
    assert near(analysis.band_power(accumulator, CHANNEL, "signal"), signal)
    assert near(analysis.band_power(accumulator, ADJACENT), outside)
    assert near(analysis.band_power(accumulator, part="noise"), noise.sum())
    assert near(analysis.noise_power_ratio(accumulator, CHANNEL), signal / inside)
    assert near(analysis.adjacent_channel_leakage(accumulator, CHANNEL, ADJACENT), outside / (signal + inside))


def test_decibels_and_hertz_give_the_same_interval(amplifier):
    plain = analysis.noise_power_ratio(amplifier[0], CHANNEL).region().bounds()
    in_dB = analysis.noise_power_ratio(amplifier[0], (-4000, 3000), fs=32000, dB=True).region().bounds()
    np.testing.assert_allclose(10 * np.log10(plain), in_dB, rtol=1e-9)


def test_an_interval_is_longer_on_the_side_of_its_skew():
    y = np.random.default_rng(0).normal(size=(32, 64))
    y[:3] *= 2
    accumulator = Accumulator(Model(64), np.ones(64), groups=32)
    accumulator.update(None, y)
    found = analysis.band_power(accumulator, dB=True)
    plain = accumulator.jackknife(lambda result: 10 * np.log10(result.Phi.value.real.mean())).region().bounds()
    assert found.skewness == pytest.approx(stats.skew(y.var(axis=1), bias=False) / np.sqrt(32), rel=0.1)
    down, up = (np.array(found.region().bounds()) - found.value) / (np.array(plain) - found.value)
    assert down == pytest.approx(1) and 1.3 < up < 1.6  # 1 + 0.5·(2t² + 1)/(6t) is 1.43 for t = 2.4


def test_shifts_part_the_noise_in_a_band():
    rng = np.random.default_rng(0)
    v = rng.normal(size=(32, 256))
    clean = np.tile(np.stack([v - 0.05 * v**3, v], axis=1), 2)
    accumulator = Accumulator(Model(256, outputs=2, shifts=2), np.ones(256), groups=16)
    accumulator.update(v, clean + 0.1 * rng.normal(size=clean.shape))
    result = accumulator.result(robust=True)
    for part, true in (("noise alone", 0.01), ("distortion", 0.015), ("noise", 0.025), ("signal", 0.85**2)):
        assert near(analysis.band_power(result, part=part), true), part
    assert analysis.band_power(result, part="distortion", output=1).region(0.999).contains(0)
    with pytest.raises(ValueError, match="cannot be told from 0"):
        analysis.band_power(result, part="distortion", output=1, dB=True)


@pytest.mark.parametrize(
    ("model", "real", "bins"),
    [(Model(12), True, None), (Model(12, 3, 1, True), False, None), (Model(12, 2, 1, True), False, [0, 1, 2, 7])],
)
def test_the_total_power_is_that_of_the_records(model, real, bins):
    """With K_S = K_H, and H* in the model for complex signals, the split into signal and noise loses nothing."""
    system = Linear([[1] * model.K_H, np.arange(model.K_H) - 0.5], [0.3])
    experiment = Experiment(model, system, excitation=Excitation(bins=bins), noise=Noise(0.5), real=real)
    power = np.fft.fft(experiment.simulate(20, 1, seed=0)[1]).var(axis=0, ddof=1) / 12**2
    found = analysis.band_power(measured(experiment, 20, 4, 1), (1 / 12, 4 / 12))
    assert found.value == pytest.approx(power[1:5].sum() * (2 if real else 1), rel=1e-10)
    assert np.isfinite(found.var)


def test_the_signal_power_is_free_of_the_fitted_noise():
    accumulator = measured(Experiment(Model(2048), Linear([0.5]), noise=Noise(1)), L=8)
    assert analysis.band_power(accumulator, part="signal").value == pytest.approx(0.25, abs=0.02)  # else 0.39


@pytest.mark.parametrize("delay", [3, 15])
def test_group_delay(delay):
    accumulator = measured(Experiment(Model(32), Linear(np.eye(delay + 1)[-1]), noise=Noise(0.01)))
    frequencies, found = analysis.group_delay(accumulator, fs=100)
    assert frequencies[[0, -1]] == pytest.approx([50 / 32, -50 / 32])
    assert found.value == pytest.approx(delay / 100, abs=0.003) and found.region(0.999).contains(delay / 100).all()
    wide = analysis.group_delay(accumulator, fs=100, aperture=4)[1]
    assert np.sqrt(wide.var.mean() / found.var.mean()) == pytest.approx(1 / 4, rel=0.25)


def test_group_delay_needs_both_bins(amplifier):
    assert np.flatnonzero(np.isfinite(analysis.group_delay(amplifier[0])[1].var)).tolist() == [0, 1, 2, 28, 29, 30, 31]


def test_robust_estimates_keep_the_values_and_match_the_gaussian_variances_in_gaussian_noise():
    accumulator = measured(Experiment(Model(64, 1, 2, True), Linear([1, 0.5]), noise=Noise()), 200, 20, 1)
    result, found = accumulator.result(), analysis.robust_estimates(accumulator, derived=True)
    printed = result.quantities() | {"h": result.impulse_response(), "h_conj": result.impulse_response(True)}
    assert found.keys() == printed.keys() | {"Phi_side_lines"}
    for name, estimate in found.items():
        columns = {"Phi": np.s_[:, :1], "Phi_side_lines": np.s_[:, 1:]}.get(name, ...)
        right = printed[name.removesuffix("_side_lines")]
        np.testing.assert_array_equal(estimate.value, right.value[columns])
        assert np.mean(estimate.var / right.var[columns]) == pytest.approx(1, abs=0.2), name  # 4 standard errors


def test_a_spectrum_alone():
    accumulator = measured(Experiment(Model(8, disturbance=False), noise=Noise(2), real=True))
    assert list(analysis.robust_estimates(accumulator)) == ["Phi"]
    assert near(analysis.band_power(accumulator), 2)


@pytest.mark.slow
def test_the_broadband_gain_of_a_cubic_is_covered():
    hits = np.zeros(2)
    for each in replays(cubic, Model(64), 16, trials=150):
        kinds = each.result().impulse_response(), each.result(robust=True).impulse_response()
        hits += [kind.region(small_sample=True).contains(0.85)[0, 0] for kind in kinds]
    assert hits[0] / 150 < 0.75 and hits[1] / 150 > 0.87  # the standard errors are 0.04 and 0.02


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: analysis.band_power(a.result()), "need the Accumulator"),
        (lambda a: analysis.band_power(a, (100, 200)), "within ±fs/2"),
        (lambda a: analysis.band_power(a, 0.1), "two frequencies"),
        (lambda a: analysis.band_power(a, part="all"), "part must be"),
        (lambda a: analysis.noise_power_ratio(a, ADJACENT), "no linear response"),
        (lambda a: analysis.adjacent_channel_leakage(a, (0, 0.125), (0.125, 0.25)), "share bin 4"),
        (lambda a: analysis.group_delay(a, aperture=32), "aperture"),
        (lambda a: analysis.band_power(a, part="distortion"), "shifts=2"),
        (lambda a: analysis.robust_estimates(measured(Experiment(Model(4), noise=Noise()), groups=None)), "groups=32"),
    ],
)
def test_misuse(amplifier, call, message):
    with pytest.raises(ValueError, match=message):
        call(amplifier[0])


def test_the_residual_view_of_a_result_has_no_band_power():
    """Its Φ̂ is not the one that the replicates belong to."""
    result = measured(Experiment(Model(4, shifts=2), Linear([1]), noise=Noise()), 16).result(robust=True)
    with pytest.raises(ValueError, match=r"not its residual\(\)"):
        analysis.band_power(result.residual(), part="noise")
