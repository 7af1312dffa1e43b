"""Each mishap is named with the option that mends it, and healthy recordings draw no message."""

from dataclasses import replace

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, design_window, estimate, excitation
from rkm_ref.io import measure, open_recording
from rkm_ref.recording import cutting, spectra
from tests.io.measurement import assert_same, simulate
from validation.recordings import mishaps, scenes
from validation.recordings.trials import alarms, outcome


def scene(make=scenes.draw, seed=0, **fixed):
    """By default a wire of gain 0.5 with the noise 60 dB down."""
    usual = {"M": 128, "N": 4, "E": 128, "L": 16, "real": True, "system": "wire", "kind": "multisine", "top": 0.4}
    made = make(np.random.default_rng(seed), **usual | fixed)
    return made if make is not scenes.draw else replace(made, y=made.noisy(made.clean, 5e-5), sigma=5e-5)


def only(made, **options):
    (finding,) = scenes.run(made, **options)[1].findings
    return finding


@pytest.mark.parametrize("make", scenes.HEALTHY, ids=lambda make: make.__name__)
def test_healthy_recordings_stay_silent(make):
    for seed in range(3):
        assert alarms(make(np.random.default_rng(seed), M=256)) == []


@pytest.mark.parametrize("make", mishaps.MISHAPS, ids=lambda make: make.__name__)
@pytest.mark.parametrize(
    "setting",
    [
        pytest.param({"N": 4, "system": "resonant"}, marks=pytest.mark.slow),
        {"N": 1, "system": "long delay", "real": False},
    ],
)
def test_a_mishap_is_named_and_its_option_gives_the_right_H(make, setting):
    if make in (mishaps.iq_imbalance, mishaps.carrier_offset, mishaps.phase_per_record, mishaps.swapped_iq):
        setting = setting | {"real": False}
    if make is mishaps.steep_tilt:
        setting = setting | {"real": True}
    named, mended, said = outcome(make(np.random.default_rng(1), M=256, L=16, **setting))
    assert named and mended is not False, said


def test_findings_are_warnings_too_unless_that_is_declined():
    made = scene()
    made.y[5 * made.length + 300] += 0.1
    with (
        open_recording(made.v, made.y, 128, 512, settle=128) as recording,
        pytest.warns(UserWarning, match=r"record 6 of the response stands out .* Use --records 1-5,7-16\."),
    ):
        (finding,) = measure(recording, Accumulator(Model(128), design_window(4, 128))).findings
    assert (finding.kind, finding.records, finding.options) == ("outliers", (6,), ["--records", "1-5,7-16"])


def test_a_large_spike_does_not_hide_a_small_one_nor_one_where_the_window_is_low():
    made = scene()
    made.y[[2 * made.length + 300, 9 * made.length + 300, 13 * made.length - 1]] += [10, 0.01, 0.1]
    assert only(made).records == (3, 10, 13)
    assert only(replace(made, v=None, y=made.y - made.clean)).records == (3, 10, 13)


@pytest.mark.parametrize("N", [1, 4])
def test_a_change_of_gain_stands_out_but_the_distortion_of_one_high_peak_does_not(N):
    made = scene(N=N, kind="gaussian")
    knee = np.sort(abs(made.clean).reshape(16, -1).max(axis=1))[-2]
    assert alarms(replace(made, y=made.y - 0.5 * (made.clean - np.clip(made.clean, -knee, knee)))) == []
    made.y[3 * made.length : 4 * made.length] *= 0.98
    assert only(made).records == (4,)


def test_samples_that_both_channels_lose():
    made = scene()
    v, y = (np.delete(x, np.s_[6000:6040]) for x in (made.noisy(made.v), made.y))
    finding = only(replace(made, v=v, y=y), measured=True)
    assert (finding.kind, finding.records[0], finding.mend) == ("not periodic", 10, {"records": "1-9"})


def test_a_response_that_stops_half_way():
    made = scene()
    made.y[8 * made.length :] -= made.clean[8 * made.length :]
    assert only(made).mend == {"records": "1-8"}


def test_the_share_of_clipped_samples_and_the_records_that_hold_them():
    made = scene()
    clipped = np.clip(made.y, -0.11, 0.1)
    share = np.mean((clipped != made.y).reshape(16, -1)[:, 128:])
    assert only(replace(made, y=clipped)).size == pytest.approx(share, abs=1e-12)
    drifting = replace(made, y=np.clip(scenes.drifted(made.y, 100), -0.11, 0.1))
    assert only(drifting, drift=100).size == pytest.approx(share, rel=0.1)

    made.y[3 * made.length : 4 * made.length] += 0.2
    findings = scenes.run(replace(made, y=np.minimum(made.y, 0.22)))[1].findings
    assert (findings[0].kind, findings[0].mend) == ("clipping", {"records": "1-3,5-16"})


def test_a_binary_excitation_is_not_taken_for_clipping():
    made = scene()
    v = np.sign(made.v)
    assert alarms(replace(made, v=v, y=np.round(100 * np.convolve(v, [0.9, 0.06, 0.04])[: len(v)]))) == []


@pytest.mark.parametrize("level", [0, 1])
def test_a_dead_channel(level):
    made = scene()
    assert only(replace(made, y=0 * made.y + level)).kind == "unexplained"


def test_a_spike_does_not_distract_from_a_wrong_channel_nor_pass_for_one():
    made = scene()
    spike = 1e6 * (np.arange(len(made.y)) == 3000)
    assert only(replace(made, y=made.y - made.clean + spike)).kind == "unexplained"
    assert only(replace(made, y=made.y + spike)).kind == "outliers"


def test_another_input_is_told_from_noise():
    made, other = scene(), scene(seed=1)
    finding = only(replace(made, y=made.y + 3 * other.y))
    assert (finding.kind, finding.size) == ("unexplained", pytest.approx(0.1, abs=0.03))
    measurement = scenes.run(replace(made, y=made.noisy(made.y, 3 * 0.05 / np.sqrt(0.8))))[1]
    assert (measurement.findings, measurement.explained) == ((), pytest.approx(0.1, abs=0.03))


def test_the_advice_on_a_transient_keeps_the_records_in_place():
    made = scene(E=0, system="resonant")
    assert only(made).mend == {"settle": 128, "N": 3}
    assert outcome(replace(made, truth={"kind": "unsettled"}))[:2] == (True, True)


def test_the_stated_bias_of_a_measured_excitation_is_the_true_one():
    made = scene(L=200)
    measurement = scenes.run(replace(made, v=made.noisy(made.v, 0.05)), measured=True)[1]
    known = np.isfinite(measurement.result.H.var[:, 0])
    assert known.sum() == 2 * len(made.bins)
    true = 0.05**2 / 4 / (0.1**2 * 128 / known.sum() + 0.05**2 / 4)
    assert measurement.excitation_noise == pytest.approx(0.05, rel=0.01)
    assert measurement.bias[known].mean() == pytest.approx(true, rel=0.02)
    # The mean over 51 bins has a standard error of 0.16 %.
    assert 1 - measurement.result.H.value[known, 0].real.mean() / 0.5 == pytest.approx(true, abs=0.005)


@pytest.mark.parametrize(
    ("factors", "words", "size"),
    [
        (10 ** np.linspace(0, -0.3, 16), "the gain of the response falls steadily", 6),
        (np.repeat([1, 2], [6, 10]), "steps after record 6", 6.02),
        (np.resize([1, 0.5, 0.7], 16), "the gain of the response scatters", 6.02),
        (np.exp(2j * np.pi * np.arange(16) / 16), "the phase of the response turns steadily", 337.5),  # H is 0
    ],
)
def test_the_pattern_and_the_size_of_a_changing_gain(factors, words, size):
    made = scene(real=False)
    finding = only(replace(made, y=made.y * factors.repeat(made.length)))
    assert words in finding.message and finding.size == pytest.approx(size, abs=0.01)
    assert finding.mend == ({"records": "7-16"} if "steps" in words else {})


def test_a_first_pulse_from_rest_is_not_taken_for_distortion():
    v = np.tile(np.fft.irfft(np.arange(65) < 20), 10)
    made = scene(N=1, E=0)
    y = np.convolve(v, 0.7 ** np.arange(128))[: len(v)]
    assert only(replace(made, v=made.noisy(v), y=made.noisy(y)), disturbance=False, measured=True).records == (1,)


def test_advice_that_would_leave_too_few_records_is_not_given():
    made = scene(L=5, real=False)
    made.y[300] += 1
    finding = only(made)
    assert (finding.records, finding.mend) == ((1,), {})


@pytest.mark.parametrize(
    ("repeated", "N", "advice"),
    [(False, 1, r"Use --N 1\.$"), (True, 1, "--N 1 --no-disturbance"), (False, 4, r"noise\)$")],
)
def test_too_few_records_suggest_N_1_only_where_that_would_do(repeated, N, advice):
    made = scene(N=N, L=12 // N, E=0, repeated=repeated)
    with pytest.raises(ValueError, match=f"too few records.*{advice}"):
        scenes.run(replace(made, v=made.noisy(made.v), options={}), N=4)


def test_a_band_in_a_notch_is_for_robust_figures():
    made = scene()
    with open_recording(made.v, made.y, 128, 512, settle=128, band=(0.42, 0.48)) as recording:
        result = measure(recording, Accumulator(Model(128), design_window(4, 128), groups=16), robust=True).result
        assert result.robust and np.isinf(result.H.var).all()
        with pytest.raises(ValueError, match="add --robust"):
            measure(recording, Accumulator(Model(128), design_window(4, 128)))


@pytest.mark.parametrize("model", [Model(64, conjugate=True), Model(64, K_H=2)])
def test_a_response_outside_the_excited_bins_that_the_model_explains_is_healthy(model):
    v = excitation.generate("multisine", 16, 64, bins=range(1, 20), seed=0)
    y = scene().noisy((v.conj() if model.conjugate else v * (-1) ** np.arange(64)).ravel())
    with open_recording(v.ravel(), y, 64, 64) as recording:
        measurement = measure(recording, Accumulator(model, np.ones(64)), warn=False)
    assert (measurement.findings, measurement.explained) == ((), pytest.approx(1))


def test_a_pilot_tone_is_no_repeated_excitation():
    made = scene()
    v = made.v + 3 * np.sin(2 * np.pi * np.arange(len(made.v)) / 16)
    assert alarms(replace(made, v=v, y=made.noisy(0.5 * v, 0.05))) == []


@pytest.mark.parametrize("model", [Model(16), Model(16, 2, 2, conjugate=True)])
def test_a_band_leaves_elements_out_and_changes_nothing_else(model):
    v, _, y = simulate(L=30, E=3, real=False)
    whole = estimate(v, y[:, 3:], model, design_window(4, 16))
    with open_recording(v, y, 16, 64, settle=3, fs=16, band=(-2, 5)) as recording:
        result = measure(recording, Accumulator(model, whole.window)).result
        with pytest.raises(ValueError, match="use measure"):
            recording.feed(Accumulator(model, whole.window))
    inputs = (np.arange(16)[:, None] + np.arange(model.K_H) * 8) % 16
    band = [14, 15, 0, 1, 2, 3, 4, 5]
    for name, bins in (("H", inputs), ("H_conj", -inputs % 16))[: 1 + model.conjugate]:
        inside = np.isin(bins, band)
        np.testing.assert_allclose(getattr(result, name).value, getattr(whole, name).value * inside, atol=1e-12)
        np.testing.assert_array_equal(np.isfinite(getattr(result, name).var), inside)
    np.testing.assert_allclose(result.Phi.value, whole.Phi.value, atol=1e-15)
    if model.K_H == 1:
        assert np.flatnonzero(result.coherence).tolist() == sorted(band)
        np.testing.assert_allclose(result.gain[:, 0, 0, 0], whole.gain[:, 0, 0, 0] * inside[:, 0])


def test_examining_changes_no_result_and_blocks_change_no_finding(monkeypatch):
    made = scene(mishaps.lost_samples)
    recording, whole = scenes.run(made)
    assert_same(whole.result, estimate(*recording.read(), Model(128), design_window(4, 128)))
    monkeypatch.setattr(cutting, "BLOCK_SAMPLES", 2000)
    monkeypatch.setattr(spectra, "CACHED_VALUES", 0)
    assert scenes.run(made)[1].findings == whole.findings != ()
