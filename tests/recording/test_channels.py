"""Recordings with several channels, a reference or shifts."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from rkm_ref import Accumulator, Model, Result, design_window, estimate
from rkm_ref.excitation import generate, periodic_extension
from rkm_ref.io import accumulate_files, measure, open_recording
from rkm_ref.recording import cutting, spectra
from tests.io.measurement import assert_same
from validation.channels.recordings import MISHAPS, Rig, outcome

M, N, E, L = 64, 2, 16, 12
W = design_window(N, M)


def run(v, y, model, **options):
    options.setdefault("axes", "samples,channels")
    with open_recording(v, y, M, model.record_length(N * M), settle=E, **options) as recording:
        model = replace(model, inputs=recording.inputs, outputs=recording.outputs)
        return measure(recording, Accumulator(model, W), warn=False)


def signals(model, real=True, L=L, seed=0, kind="multisine", bins=None):
    """The periods (L, inputs, M), and what is played and heard as (samples, channels)."""
    rng = np.random.default_rng(seed)
    v = generate(kind, L, M, real=real, inputs=model.inputs, seed=seed, bins=bins).reshape(L, -1, M)
    played = np.hstack(periodic_extension(v, model.record_length(N * M), E)).T
    heard = lfilter([1, 0.5], 1, played, axis=0) @ rng.uniform(0.5, 1, (model.inputs, model.outputs))
    return v, played, heard + 1e-3 * rng.normal(size=heard.shape)


def in_records(samples, L=L):
    return samples.reshape(L, -1, samples.shape[1]).swapaxes(1, 2)[..., E:]


@pytest.mark.parametrize(
    ("model", "real"),
    [
        (Model(M, inputs=2, outputs=3), True),
        (Model(M, inputs=3), False),
        (Model(M, outputs=2, shifts=3, spacing=2), True),
        (Model(M, shifts=2), False),
        (Model(M, K_H=2, conjugate=True, inputs=2, outputs=2, shifts=2), False),
    ],
)
def test_a_recording_gives_what_the_estimator_does_with_its_records(model, real, monkeypatch, tmp_path):
    monkeypatch.setattr(cutting, "BLOCK_SAMPLES", 2000)
    v, played, heard = signals(model, real, L=24)
    expected = estimate(v, in_records(heard, 24), model, W)
    measurement = run(played, heard, model)
    assert not measurement.findings
    assert np.shape(measurement.explained) == (() if model.outputs == 1 else (model.outputs,))
    assert_same(measurement.result, expected)
    np.savez(tmp_path / "a.npz", v=played, y=heard)
    pair = (f"{tmp_path}/a.npz:v", f"{tmp_path}/a.npz:y")
    assert_same(accumulate_files([pair], model, W, settle=E, axes=["samples", "channels"]).result(), expected)


def test_arrays_with_named_axes_are_read_in_the_estimators_shapes():
    v, _, heard = signals(Model(M, inputs=2, outputs=3))
    y = in_records(heard)
    by_period = y.reshape(L, 3, N, M).transpose(3, 1, 0, 2)
    axes = "samples,channels,records,periods"
    with open_recording(v.transpose(2, 1, 0)[..., None], by_period, M, N * M, axes=axes) as recording:
        assert (recording.inputs, recording.outputs, recording.L) == (2, 3, L)
        for read in (recording.read(), next(recording.blocks())):
            assert np.array_equal(read[0], v) and np.array_equal(read[1], y)
        with pytest.raises(ValueError, match="needs a model with inputs=2 and outputs=3"):
            recording.feed(Accumulator(Model(M), W))
        with pytest.raises(ValueError, match=r"F=model\.record_length"):
            recording.feed(Accumulator(Model(M, inputs=2, outputs=3, shifts=2), W))
    with pytest.raises(ValueError, match="give their names"), open_recording(v, y, M, N * M):
        pass


def test_real_and_complex_outputs_can_be_mixed(tmp_path):
    model = Model(M, outputs=3)
    v, played, heard = signals(model)
    np.save(tmp_path / "y.npy", heard)
    y = in_records(np.transpose([heard[:, 0], heard[:, 1] + 1j * heard[:, 2]]))
    assert_same(run(played, f"{tmp_path}/y.npy:1+2,3", model).result, estimate(v, y, Model(M, outputs=2), W))


def test_inputs_that_are_played_apart_cannot_be_aligned_record_by_record():
    rng = np.random.default_rng(0)
    _, played, _ = signals(Model(M), L=24)
    records = played.reshape(24, -1, 1) * np.eye(2)[np.arange(24) % 2, None]
    heard = np.hstack([np.roll(record.sum(axis=1), rng.integers(8)) for record in records])
    with pytest.raises(ValueError, match="played one at a time"):
        run(records.reshape(-1, 2), heard + 1e-3 * rng.normal(size=len(heard)), Model(M), delay="each")


def test_the_spectra_of_several_outputs_need_no_excitation():
    _, _, heard = signals(Model(M, inputs=2, outputs=2))
    heard[3 * (E + N * M) + 50, 1] += 1e3
    measurement = run(None, heard, Model(M))
    assert_same(measurement.result, estimate(None, in_records(heard), Model(M, outputs=2), W))
    assert [(finding.kind, finding.records) for finding in measurement.findings] == [("outliers", (4,))]


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_mishap_is_named_and_mended(mishap):
    assert outcome(Rig.draw(np.random.default_rng(1), M=128, inputs=2, outputs=2), mishap) == []


def test_the_advice_leaves_out_the_bad_records_of_all_outputs():
    _, played, heard = signals(Model(M, inputs=2, outputs=2), L=24)
    heard[2 * (E + N * M) + 70, 0] += 1
    heard[7 * (E + N * M) + 70, 1] += 1
    findings = run(played, heard, Model(M)).findings
    assert [(finding.records, finding.mend) for finding in findings] == [
        ((record,), {"records": "1-2,4-7,9-24"}) for record in (3, 8)
    ]


def test_a_spike_does_not_take_all_records_of_its_input_with_it():
    _, played, _ = signals(Model(M), L=24)
    v = (played.reshape(24, -1, 1) * np.eye(3)[np.arange(24) % 3, None]).reshape(-1, 3)
    y = v.sum(axis=1) + 1e-3 * np.random.default_rng(0).normal(size=len(v))
    y[4 * (E + N * M) + 70] += 1
    assert [finding.records for finding in run(v, y, Model(M)).findings] == [(5,)]


def test_outputs_keep_their_phase_to_each_other_and_one_that_is_far_later_is_named():
    _, played, heard = signals(Model(M, outputs=2), L=24)

    def late(first, second):
        return np.stack([np.pad(y, (delay, 400 - delay)) for y, delay in zip(heard.T, (first, second), strict=True)], 1)

    measurement = run(played, late(305, 300), Model(M), delay="auto")
    assert not measurement.findings
    taps = [abs(measurement.result[output, 0].impulse_response().value[:, 0]).argmax() for output in (0, 1)]
    assert taps == [5, 0]
    (finding,) = run(played, late(100, 300), Model(M), delay="auto").findings
    assert (finding.kind, finding.mend) == ("misaligned", {})
    assert "the response:2" in str(finding) and "Measure this one alone" in str(finding)


def test_each_measured_input_has_its_own_bins():
    model = Model(M, inputs=2, outputs=2)
    played = np.hstack([signals(Model(M), L=24, seed=i, bins=range(1 + i, 30, 2))[1] for i in range(2)])
    noise = np.random.default_rng(5).normal(size=(2, *played.shape))
    v, y = played + 1e-3 * noise[0], played @ [[1, 2], [3, 4]] + 1e-3 * noise[1]
    assert [finding.mend for finding in run(v, y, model).findings] == [{"measured": True}]
    measurement = run(v, y, model, measured=True, band=(0, 20 / M))
    assert not measurement.findings
    assert measurement.excitation_noise == pytest.approx([1e-3, 1e-3], rel=0.1)
    for source in range(2):
        path = measurement.result[1, source]
        bins = np.flatnonzero(np.isfinite(path.H.var[: M // 2, 0]))
        assert bins.tolist() == list(range(1 + source, 21, 2))
        assert path.H.value[bins, 0] == pytest.approx(2 + 2 * source, abs=5e-3)
        assert not path.gain[2 - source].any() and path.gain[1 + source].all()


def test_two_measurements_of_one_signal_are_not_two_inputs():
    _, played, heard = signals(Model(M), L=24)
    twice = played + 1e-3 * np.random.default_rng(1).normal(size=(len(played), 2))
    findings = run(twice, heard, Model(M)).findings
    assert [(finding.kind, finding.mend) for finding in findings] == [("measured", {})] * 2  # it would be a dead end
    with pytest.raises(ValueError, match="no element of H can be determined"):
        run(twice, heard, Model(M), measured=True)


def test_one_measured_input_that_is_the_same_in_all_records_stops_the_measurement():
    _, played, _ = signals(Model(M, inputs=2))
    played[:, 1] = np.tile(played[: E + N * M, 1], L)
    noise = 1e-3 * np.random.default_rng(1).normal(size=(len(played), 3))
    with pytest.raises(ValueError, match="every record of the excitation:2 has the same excitation"):
        run(played + noise[:, :2], played.sum(axis=1) + noise[:, 2], Model(M))


@pytest.mark.parametrize(
    ("periods", "model", "mend"),
    [
        (2, Model(M, shifts=2), {"settle": M, "N": 1}),
        (1, Model(M, shifts=3), {"settle": M, "shifts": 2}),
        (1, Model(M, shifts=2, spacing=2), {"settle": M, "spacing": 1}),
    ],
)
def test_the_advice_against_a_transient_keeps_the_length_of_records_with_shifts(periods, model, mend):
    played = periodic_extension(generate("multisine", L, M, real=True, seed=0), 3 * M)
    heard = lfilter([1], [1, -0.5], played) + 1e-4 * np.random.default_rng(0).normal(size=played.shape)
    with open_recording(played, heard, M, 3 * M) as recording:
        (finding,) = measure(recording, Accumulator(model, design_window(periods, M)), warn=False).findings
    assert (finding.kind, finding.mend) == ("unsettled", mend)


@pytest.mark.parametrize("measured", [False, True])
def test_noise_on_an_input_that_passes_for_distortion_is_named(measured):
    model = Model(M, shifts=2)
    _, played, heard = signals(model, L=40)
    noise = np.random.default_rng(3).normal(size=played.shape)
    measurement = run(played + 2e-3 * noise, heard, model, measured=measured)
    assert measurement.result.Phi_distortion.value.real.mean() > 5e-7  # of a linear system
    assert [finding.kind for finding in measurement.findings] == ["false distortion"]
    assert not run(played + 1e-5 * noise, heard, model, measured=measured).findings


def test_a_reference_removes_the_bias_of_a_noisy_input(tmp_path):
    _, played, _ = signals(Model(M), L=200, bins=range(1, 20))
    noise = np.random.default_rng(2).normal(size=(len(played), 3))
    played = played + 1e-3 * signals(Model(M), L=200, seed=1)[1]
    v, y = played + 0.5 * noise[:, :1], played * [0.5, -2] + 0.05 * noise[:, 1:]
    biased = run(v, y, Model(M))
    assert "--reference" in str(biased.findings[0])
    assert "--reference" in run(v, y, Model(M), measured=True).notes[-1]
    assert biased.result.H.value[1:20, 0].real.mean() < 0.45

    late = [np.pad(x, ((100, 0), (0, 0))) for x in (v, y)]
    measurement = run(*late, Model(M), reference=played, delay="auto")
    assert not measurement.findings
    plant = measurement.plant
    for output, gain in enumerate((0.5, -2)):
        response = plant.response(output)
        assert response.value[1:20].real.mean() == pytest.approx(gain, rel=0.015)  # 3 standard errors
        assert response.region(0.999).contains(gain).all()
        assert np.isinf(response.region(0.999).A1[22 : M // 2]).all()

    plant.save(tmp_path / "plant.npz", 0.9)
    assert_same(Result.load(tmp_path / "plant.npz"), measurement.result)
    with np.load(tmp_path / "plant.npz") as saved:
        centre, radius, hole = (saved[f"plant_{name}"][1 : M // 2, 1] for name in ("centre", "radius", "hole"))
    assert hole.any()
    for G in (-2, -2.05, 0.01, 3j):
        inside = np.where(np.isinf(radius), abs(G - centre) > hole, abs(G - centre) <= radius)
        assert np.array_equal(inside, plant.response(1).region(0.9).contains(G)[1 : M // 2, 0])


def test_what_a_reference_cannot_do_is_refused():
    _, played, heard = signals(Model(M, inputs=2))
    for v, model, message in (
        (played, Model(M), "a plant with one input"),
        (None, Model(M), "measured input"),
        (played[1:, 0], Model(M), "recorded together"),
        (played[:, 0], Model(M, K_H=2), "does not vary in time"),
    ):
        with pytest.raises(ValueError, match=message):
            run(v, heard, model, reference=played[:, 0])


@pytest.mark.slow
def test_the_memory_does_not_grow_with_the_records(monkeypatch):
    monkeypatch.setattr(cutting, "BLOCK_SAMPLES", 2**15)
    monkeypatch.setattr(spectra, "CACHED_VALUES", 0)
    peaks = []
    for records in (2400, 4800):  # enough to fill the few that are looked at together
        _, played, heard = signals(Model(M, inputs=2, outputs=2), L=records)
        tracemalloc.start()
        run(played, heard, Model(M))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.05 * heard.nbytes
