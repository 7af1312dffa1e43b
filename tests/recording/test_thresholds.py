"""Each threshold has a recording near it, which comes out right, and wrong if the threshold is tripled."""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, design_window
from rkm_ref.io import measure, open_recording
from rkm_ref.io.readers.signals import Signal
from rkm_ref.recording import chance
from rkm_ref.recording.checks.clipping import ClipWatch
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.planning import Options, plan
from tests.recording.test_examination import scene
from validation.recordings import mishaps, scenes
from validation.recordings.trials import alarms, outcome

SIGMA = 5e-5  # the noise of `scene`, whose response has 0.05 rms
# These bound the time, the memory, the text or the rounding, and decide nothing about a recording.
LIMITS = """CACHED_CHUNKS CACHED_VALUES CHUNK DEPENDENT FIRST_RECORDS GAIN_ROUNDS GUARD LEVEL_SAMPLES MARGIN MAX_DRIFT
MAX_EXAMINED MAX_PRODUCTS MAX_RECORD MAX_ROUNDS MAX_SEARCHES MAX_STEPS OVERSAMPLING RESOLUTION ROUNDING SAMPLED_RECORDS
SHOWN_JUMPS TINY BLOCK_SAMPLES MAX_M"""
CASES = {}


def near(name):
    return lambda case: CASES.setdefault(name, case)


def said(made, **options):
    return " ".join(alarms(replace(made, options=made.options | options)))


def rows(signal, made):
    """(records, samples that are kept), as a view."""
    return signal.reshape(made.L, -1)[:, made.E :]


def scaled(made, gains):
    return replace(made, y=made.y * np.resize(gains, made.L).repeat(made.length))


def delay_found(made, taps, latency):
    y = made.noisy(np.pad(np.convolve(made.v, taps), (latency, 0)))
    return scenes.run(replace(made, y=y), delay="auto")[0].delays[0]


def fed(made):
    with open_recording(made.v, made.y, made.M, made.N * made.M, settle=made.E) as recording:
        return " ".join(recording.feed_quietly(Accumulator(Model(made.M), design_window(made.N, made.M))))


@near("QUIET")
def a_weak_first_record_is_no_silence():
    made = scene(N=1, E=0)
    made.v[:128] *= 0.4
    return scenes.run(replace(made, y=made.v), start="auto")[0].L == 16


@near("UNRELATED")
def a_lead_in_shows_in_the_samples_to_settle():
    return outcome(scene(mishaps.lead_in, N=1))[:2] == (True, True)


@near("LEAST_LATENCY")
def a_latency_of_12_samples_is_removed():
    return delay_found(scene(), [0.5], 12) == 12


@near("SHARP")
def a_first_tap_17_dB_above_the_noise_is_the_start():
    return delay_found(scene(), [2.7e-3, 0.5], 300) == 300


@near("FEWEST_RECORDS")
def four_records_are_enough_for_a_search():
    return delay_found(scene(L=4), [0.5], 3000) == 3000


@near("ALIKE")
def one_excitation_is_found_where_it_begins():
    return delay_found(scene(repeated=True), [0.5], 3000) == 3000


@near("FOUND")
def a_response_under_the_noise_is_found():
    return delay_found(replace(scene(L=6), sigma=0.14), [0.5], 3000) == 3000


@near("DECISIVE")
def single_records_are_located_in_noise():
    made = scene()
    records = made.noisy(made.y, 0.085).reshape(16, -1)
    y = np.array([np.roll(record, 7 * number % 23) for number, record in enumerate(records)])
    return np.ptp(scenes.run(replace(made, y=y), delay="each")[0].delays) == pytest.approx(22, abs=1)


@near("MORE_EVIDENCE")
def a_drift_in_heavy_noise_is_named():
    made = scene(M=1024, N=1, L=40)
    return "drift:" in said(replace(made, y=made.noisy(scenes.drifted(made.clean, 12), 0.1)))


@near("JUMP")
def four_losses_in_forty_records_are_no_changing_latency():
    made = scene(L=40)
    y = np.delete(made.y, np.arange(5, 40, 10) * made.length + 300)
    return "lost samples:" in said(replace(made, y=np.pad(y, (0, 4))))


@near("WEAK")
def inputs_that_sound_27_dB_down_link_the_records():
    first, second = scene(), scene(seed=1)
    levels = np.resize([[1, 0.045], [0.045, 1]], (16, 2)).repeat(first.length, axis=0)
    v = np.c_[first.v, second.v] * levels
    y = np.hstack([np.roll(record, 3 * number % 7) for number, record in enumerate(v.sum(axis=1).reshape(16, -1))])
    with open_recording(v, first.noisy(y), 128, 512, settle=128, axes="samples,channels", delay="each") as recording:
        return np.ptp(recording.delays) > 5


@near("SYSTEM_CHANGES")
def changing_friction_is_no_latency():
    made, s = scene(repeated=True, L=8), 1j * np.arange(1, 66)
    friction = 2 + 0.5 * made.rng.normal(size=(8, 1))
    periods = np.fft.irfft(np.fft.rfft(made.v[:128]) / (s + friction))
    return "latency" not in said(replace(made, y=made.noisy(np.tile(periods, 5).ravel(), 1e-4)))


@near("FAR_MORE")
def another_input_12_dB_above_the_noise_is_named():
    made = scene()
    return "Another input" in said(replace(made, y=made.noisy(made.y + 3 * scene(seed=1).y, 0.04)))


@near("LOW_SHARE")
def a_response_that_is_half_explained_passes():
    made = scene()
    return not said(replace(made, y=made.y + scene(seed=1).y))


def _first_periods_noisier(made, times):
    first = rows(made.y, made)[:, : made.M]
    first += np.sqrt(times) * SIGMA * made.rng.normal(size=first.shape)
    return "may not have settled" in fed(made)


@near("UNSETTLED")
def a_transient_that_triples_the_change_is_named():
    return _first_periods_noisier(scene(), 4)


@near("SAMPLES_PER_DOF")
def a_transient_shows_in_80_samples():
    return _first_periods_noisier(scene(M=16, E=16, L=5), 22)


@near("FEW_STEPS")
def a_transient_of_48_steps_of_the_converter_is_named():
    made = scene()
    y = np.round(100 * made.clean)
    rows(y, made)[:, :3] += 1
    return "may not have settled" in fed(replace(made, y=y))


@near("GAIN_MATTERS")
def a_gain_that_triples_the_noise_is_named():
    return "gain:" in said(scaled(scene(), [1.0014, 0.9986]))


@near("FEWEST_BINS")
def a_gain_shows_in_twelve_bins():
    return "gain:" in said(scaled(scene(top=0.1), [1.1, 0.9]))


@near("PATTERN")
def a_trend_under_as_much_scatter_is_scatter():
    return "scatters" in said(scaled(scene(), np.linspace(0.9, 1.1, 16) + np.resize([0.05, -0.05], 16)))


@near("HALVES_DIFFER")
def a_change_that_doubles_the_noise_is_named():
    made = scene()
    return "changing:" in said(replace(made, y=made.y + 1e-3 * np.roll(made.clean, 9) * np.repeat([1, -1], 8 * 640)))


@near("INNOCENT")
def the_highest_peak_of_an_overdriven_system_passes():
    return not alarms(scenes.overdriven(np.random.default_rng(3), M=64, N=1, L=40))


@near("EQUAL")
def periods_that_differ_by_2_percent_do_not_repeat():
    made = scene()
    rows(made.v, made)[:, 128:] += 0.002
    return "does not repeat" in fed(made)


@near("GLITCHES")
def two_samples_in_a_thousand_are_no_glitches():
    made = scene()
    rows(made.v, made)[:12, 300] = 1
    return "does not repeat" in fed(made)


@near("GROSS")
def errors_of_eight_standard_deviations_are_no_noise():
    made = scene()
    v = made.noisy(made.v, 0.03)
    rows(v, made)[:, 300] += 0.35
    return "not periodic" in said(replace(made, v=v), measured=True)


def _dithered(share, disturbance):
    one, other = scene(N=1, E=0, repeated=True), scene(N=1, E=0, seed=1)
    v = one.v + np.sqrt(share) * other.v
    return said(replace(other, v=v, y=other.noisy(0.5 * v + np.sqrt(disturbance) * np.roll(one.clean, 7))))


@near("TINY_SHARE")
def H_may_rest_on_2_percent_of_the_excitation():
    return not _dithered(0.02, 1)


@near("DISAGREE")
def H_that_rests_on_less_has_to_agree_within_10_percent():
    return "--no-disturbance" in _dithered(0.003, 0.02) and not _dithered(0.003, 0.005)


@near("NOTABLE_BIAS")
def a_bias_of_two_in_a_thousand_is_named():
    made = scene(top=0.5)
    return "too low" in said(replace(made, v=made.noisy(made.v, 0.0045)))


@near("NOTABLE_DISTORTION")
def input_noise_that_is_a_third_of_the_residual_is_named():
    made = scene(L=40)
    with open_recording(made.noisy(made.v, 5e-5), made.y, 128, 512, settle=128) as recording:
        findings = measure(recording, Accumulator(Model(128, shifts=2), design_window(3, 128)), warn=False).findings
    return "false distortion" in [finding.kind for finding in findings]


def _piled(counts):
    watch = ClipWatch()
    watch.add(np.repeat(np.arange(len(counts), dtype=float), counts)[None])
    return watch.clipped()[0] == counts[-1]


@near("LEVELS")
def clipping_shows_with_three_bits():
    return _piled([100] * 7 + [9000])


@near("PILED")
def six_times_as_many_samples_at_the_limit_are_clipping():
    return _piled([100] * 20 + [600])


@near("GAP")
def a_floor_17_dB_down_is_left_out():
    made = scene(N=1, L=40, top=0.25)
    return scenes.run(replace(made, v=made.noisy(made.v, 0.02)), measured=True)[1].counted.sum() == 64


@near("MAX_HOLES")
def twenty_jumps_are_an_uneven_time_column():
    y = Signal("y", "", (640,), False, np.arange, jumps={k: k for k in range(1, 21)})
    return "is uneven" in plan(Cut((), (y,), 16, 64, 0), Options()).doubts[0]


@near("MATTERS")
def an_image_that_adds_a_fifth_to_the_noise_is_named():
    made = scene(real=False, L=40, top=0.5)
    return "conjugate:" in said(replace(made, y=made.y + 4.7e-4 * made.clean.conj()))


@near("OUTLYING")
def a_record_with_five_times_the_noise_stands_out():
    made = scene()
    rows(made.y, made)[5] += 2 * SIGMA * made.rng.normal(size=512)
    return "record 6 " in said(made)


@near("OUTLIER_ALARMS")
def what_chance_gives_to_one_recording_in_500_is_no_outlier():
    return not chance.outlying(np.exp([0] * 15 + [4.6]), np.ones(16, bool), terms=1).any()


@near("FALSE_ALARM")
def what_chance_gives_once_in_5000_is_not_significant():
    return not chance.significant(-np.log([2e-4]))


@near("NEIGHBOURS")
def a_line_leaves_the_noise_three_bins_away_alone():
    return chance.smoothed(np.eye(31)[15])[12] == 0


def holders(name):
    return [module for path, module in sys.modules.items() if "rkm_ref.recording." in path and name in vars(module)]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_case_near_the_threshold_is_right_but_not_if_that_is_tripled(name, monkeypatch):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        assert CASES[name]()
        for module in holders(name):
            monkeypatch.setattr(module, name, 3 * getattr(module, name))
        try:
            still_right = CASES[name]()
        except ValueError:
            still_right = False
    assert not still_right


def test_every_threshold_has_a_case():
    modules = [vars(module) for path, module in sys.modules.items() if "rkm_ref.recording." in path]
    numbers = {name for names in modules for name, value in names.items() if name.isupper() and np.isscalar(value)}
    assert numbers - {"REFERENCE", "TYPE_CHECKING"} - set(LIMITS.split()) == set(CASES)
