"""The options that place the records: start, delay, drift and records."""

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, design_window, excitation
from rkm_ref.io import measure, open_recording
from rkm_ref.io.readers.signals import Signal
from rkm_ref.recording import resampling
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.findings import format_records, parse_records
from rkm_ref.recording.planning import Options, plan
from validation.recordings.scenes import drifted

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
M, N, E, L = 128, 2, 64, 12
RNG = np.random.default_rng(0)
PERIODS = RNG.normal(size=(L, M))
ROWS = PERIODS[:, np.arange(-E, N * M) % M]
PLAYED = ROWS.ravel()


def noisy(x):
    return x + 1e-4 * np.random.default_rng(1).normal(size=np.shape(x))


def run(v, y, settle=E, disturbance=True, **options):
    with open_recording(v, y, M, N * M, settle=settle, **options) as recording:
        accumulator = Accumulator(Model(M, disturbance=disturbance), design_window(N, M))
        return recording, measure(recording, accumulator).result.H.value[:, 0]


def assert_wire(H):
    np.testing.assert_allclose(H, 1, atol=3e-4)  # eight standard errors


def as_signal(x, **fields):
    return Signal("x", "", x.shape, np.iscomplexobj(x), lambda start, stop: x[start:stop], **fields)


@pytest.mark.parametrize("v", [PLAYED, PERIODS, PERIODS.ravel(), ROWS], ids=["run", "periods", "joined", "rows"])
@pytest.mark.parametrize("delay", [5000, "auto", "each"])
def test_silence_at_both_ends_of_the_response(v, delay):
    recording, H = run(v, noisy(np.pad(PLAYED, (5000, 700))), delay=delay)
    assert (recording.L, recording.left_over, set(recording.delays)) == (L, 700, {5000})
    assert_wire(H)


@pytest.mark.parametrize("options", [{"delay": "auto"}, {"start": 777, "delay": 30, "records": range(1, L + 1)}])
def test_two_measured_channels_with_silence(options):
    v, y = noisy(np.pad(PLAYED, (777, 930))), noisy(np.pad(PLAYED, (807, 900)))
    recording, H = run(v, y, measured=True, **options)
    assert (recording.L, recording.start, set(recording.delays)) == (L, 777, {30})
    assert_wire(H)


def test_a_recorder_that_starts_late_and_stops_early():
    recording, H = run(PLAYED, noisy(PLAYED[700:-10]), delay="auto")
    assert (recording.records.tolist(), recording.delays[0]) == (list(range(3, L)), -700)
    assert "does not hold the whole of records 1-2,12" in recording.describe()["Records"][-1]
    assert_wire(H)


def test_a_single_period_stands_for_all_records():
    y = noisy(np.tile(PERIODS[0], 30))
    assert_wire(run(PERIODS[0], y, 0, False)[1])
    assert_wire(run(PERIODS[0], y, 0, False, start=37)[1])
    recording, H = run(PERIODS[0], np.pad(y, (3001, 4000)), M, False, delay="auto")
    assert (recording.L, recording.delays[0]) == (10, 3001)
    assert_wire(H)
    with pytest.raises(ValueError, match="--no-disturbance"):
        run(PERIODS[0], y, 0)


def test_a_delay_is_removed_from_the_phase_also_if_it_is_a_fraction():
    H = run(PLAYED, noisy(PLAYED), delay=-2.5)[1]
    frequencies = np.fft.fftfreq(M)
    np.testing.assert_allclose(H, np.exp(-5j * np.pi * frequencies) * (frequencies != -0.5), atol=3e-4)


@pytest.mark.parametrize("joined", [False, True])
def test_records_that_were_taken_one_by_one(joined):
    latencies = [0, 3, 17, 9, 0, 1, 12, 5, 20, 2, 8, 19]
    y = noisy([np.pad(row, (k, 0))[: len(row)] for row, k in zip(ROWS, latencies, strict=True)])
    y = y.ravel() if joined else y
    with pytest.warns(UserWarning, match="by up to 20 samples. Use --delay each"):
        run(PERIODS, y)
    recording, H = run(PERIODS, y, delay="each")
    assert recording.delays.tolist() == latencies
    assert_wire(H)


def test_options_that_find_nothing_change_nothing():
    recording, H = run(PLAYED, noisy(PLAYED), delay="each", drift="auto", start="auto")
    np.testing.assert_array_equal(H, run(PLAYED, noisy(PLAYED))[1])
    assert "no drift was found" in recording.describe()["Alignment"][-1]


@pytest.mark.parametrize(
    ("v", "y", "options", "message"),
    [
        (PLAYED, noisy(0 * PLAYED), {"delay": "auto"}, "not found in the response at any delay"),
        (None, PLAYED, {"delay": "auto"}, "need an excitation"),
        (None, PLAYED, {"band": (0, 0.1)}, "need an excitation"),
        (PERIODS, PLAYED, {"start": "each"}, "with its pauses"),
        (PLAYED, ROWS, {"drift": 20}, "holds a record per row"),
        (PLAYED, PLAYED, {"delay": True}, "--delay must be"),
        (PLAYED, PLAYED, {"band": 0.1}, "two frequencies"),
        (PLAYED, PLAYED, {"records": []}, "empty"),
        (PLAYED, PLAYED, {"records": 3}, "must be numbers from 1"),
        (PLAYED, PLAYED, {"start": 3800}, "of which --start skips 3800"),
        (PLAYED, PLAYED.reshape(2, 2, -1), {}, "got shape"),
    ],
)
def test_what_cannot_be_done_is_refused(v, y, options, message):
    with pytest.raises(ValueError, match=message):
        run(v, y, **options)


@pytest.mark.parametrize("latency", [0, 5000])
@pytest.mark.parametrize("repeated", [False, True])
def test_odd_multisines_are_not_aligned_half_a_period_off(latency, repeated):
    periods = excitation.generate("multisine", L, M, real=True, bins=range(1, 64, 2), seed=0)
    v = excitation.periodic_extension(periods[[0] * L] if repeated else periods, N * M, E).ravel()
    recording, H = run(v, noisy(np.pad(v, (latency, 0))), disturbance=not repeated, delay="auto")
    assert set(recording.delays) == {latency}
    assert_wire(H[1::2])


@pytest.mark.parametrize(("latency", "removed"), [(0, 0), (3, 0), (30, 30), (5000, 5000)])
def test_the_latency_is_removed_and_the_system_keeps_its_phase(latency, removed):
    taps = [0.3, 0.6, 0.2]
    recording, H = run(PLAYED, noisy(np.pad(np.convolve(PLAYED, taps), (latency, 0))), delay="auto")
    assert (recording.L, recording.delays[0]) == (L, removed)
    np.testing.assert_allclose(H, np.fft.fft(np.pad(taps, (latency - removed, 0)), M), atol=3e-4)


@pytest.mark.parametrize("measured", [False, True])
@pytest.mark.parametrize("longest", [5, 2000])
def test_records_are_found_after_their_pauses(longest, measured):
    pauses = [0, *excitation.random_pauses(L, longest, seed=0)]
    v = np.concatenate([np.pad(row, (pause, 0)) for row, pause in zip(ROWS, pauses, strict=True)])
    y = noisy(np.pad(v, (900, 100)))
    v = v + measured * 1e-5 * RNG.normal(size=len(v))
    recording, H = run(v, y, start="each", delay="auto", measured=measured)
    np.testing.assert_allclose(recording.read()[0], PERIODS, atol=1e-4)
    assert (set(recording.delays), recording.left_over) == ({900}, 100)
    assert_wire(H)


def test_a_search_reports_its_progress_and_resamples_each_sample_once_per_estimate(monkeypatch):
    counts, steps, interpolate = [], [], resampling._interpolate
    monkeypatch.setattr(resampling, "_interpolate", lambda *job: steps.append(job[1:]) or interpolate(*job))
    recording, _ = run(PLAYED, noisy(drifted(np.pad(PLAYED, (0, 99)), 200)), drift="auto", progress=counts.append)
    assert recording.drift == pytest.approx(200, rel=0.01) and sum(counts) > L
    assert len(steps) == len(set(steps))


def test_records_may_be_an_array():
    assert run(PLAYED, noisy(PLAYED), records=np.arange(1, 7))[0].records.tolist() == [1, 2, 3, 4, 5, 6]


def test_lists_of_records():
    assert parse_records(" 9-, 1-3 ,2,5", 10).tolist() == [0, 1, 2, 4, 8, 9]
    assert format_records(parse_records(np.array([10, 9, 1, 2, 3, 5]), 10)) == "1-3,5,9-10"


def test_a_break_that_the_file_states_is_refused_only_inside_a_record_that_is_used():
    y = as_signal(PLAYED, breaks={1000: "5 samples are lost at sample 1000"})
    with pytest.raises(ValueError, match="5 samples are lost at sample 1000, inside record 4"):
        plan(Cut((), (y,), M, N * M, E), Options())
    assert plan(Cut((), (y,), M, N * M, E), Options(records="1-3")).doubts == [f"x: {y.breaks[1000]}"]


@pytest.mark.parametrize("ppm", [0.1, -300])
@pytest.mark.parametrize("frequency", [0.01, 0.39, -0.47, 0.498])
def test_resampling_is_accurate_up_to_the_guard(monkeypatch, ppm, frequency):
    monkeypatch.setattr(resampling, "CHUNK", 3000)
    tone = np.exp(2j * np.pi * frequency * np.arange(30000))
    times = 7 + (1 + 1e-6 * ppm) * np.arange(10000, 15000)
    for part in (np.real, np.asarray):
        got = resampling.Resampler().read(as_signal(part(tone)), 7, 1 + 1e-6 * ppm, 10000, 15000)
        np.testing.assert_allclose(got, part(np.exp(2j * np.pi * frequency * times)), atol=1e-8)  # 160 dB
