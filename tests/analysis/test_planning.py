"""Planned record counts against measurements, and the stopping rule against the printed procedure."""

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, analysis, estimate
from rkm_ref.reference import procedure
from rkm_ref.study import Excitation, Experiment, Linear, Noise

M = 4096  # independent bins: a share near 95 % has a standard error of 0.0035


def share_within(ratio, dB):
    return np.mean(abs(10 * np.log10(ratio)) <= dB)


@pytest.mark.parametrize(("snr", "dB", "conjugate"), [(30, 0.1, False), (25, 0.1, True), (5, 1, False)])
def test_the_planned_records_are_just_enough(snr, dB, conjugate):
    experiment = Experiment(Model(M, conjugate=conjugate), Linear([1]), noise=Noise(10 ** (-snr / 10)))
    L = analysis.records_for_snr(snr, dB, model=experiment.model)
    assert 0.938 < share_within(abs(experiment.measure(L, 1, seed=0).H.value) ** 2, dB) < 0.968
    assert np.median(analysis.records_needed(experiment.measure(32, 1, seed=1), dB)) == pytest.approx(L, rel=0.1)


def test_the_planned_records_for_the_noise_spectrum():
    experiment = Experiment(Model(2 * M), noise=Noise(), real=True)
    records = analysis.records_needed(experiment.measure(8, 1, seed=0), 1.5, quantity="Phi")
    assert records[0] == pytest.approx(2 * records[1], abs=2) and len(set(records[1:M])) == 1
    assert 0.938 < share_within(experiment.measure(records[1], 1, seed=1).Phi.value.real, 1.5) < 0.965


def test_no_number_of_records_measures_an_unexcited_bin():
    pilot = Experiment(Model(8), Linear([1]), excitation=Excitation(bins=[1, 2])).measure(8, seed=0)
    assert analysis.records_needed(pilot).tolist() == [np.inf, 5, 5, *[np.inf] * 5]


def six_inputs(L, M, seed):
    rng = np.random.default_rng(seed)
    v = rng.normal(size=(L, 6, M))
    y = v.sum(axis=1, keepdims=True) + 0.1 * rng.normal(size=(L, 1, M))
    return estimate(v, y, Model(M, inputs=6), np.ones(M))


def test_a_plan_for_one_of_several_inputs_counts_them_all():
    pilot = six_inputs(12, 2048, seed=0)
    records = analysis.records_needed(pilot[0, 3], dB=0.3)
    assert np.array_equal(records, analysis.records_needed(pilot, dB=0.3, input=3))
    L = analysis.records_for_snr(20, dB=0.3, model=pilot.model)
    assert np.median(records) == pytest.approx(L, rel=0.1)
    assert 0.935 < share_within(abs(six_inputs(L, 1024, seed=1).H.value) ** 2, 0.3) < 0.97
    assert analysis.records_needed(pilot[0, 0], dB=3).min() == 9  # fewer cannot be fitted


@pytest.mark.parametrize("robust", [False, True])
def test_a_response_of_0_gets_a_plan_only_by_chance(robust):
    pilot = Experiment(Model(2048), Linear([0]), noise=Noise()).accumulate(16, 1, seed=0, groups=16).result(robust)
    # As often as the region misses: in 5 % of the bins, or 7 % for a jackknife over so few records; ± 0.5 %.
    assert 0.03 < np.isfinite(analysis.records_needed(pilot, dB=1)).mean() < 0.085


def test_the_plan_for_the_noise_follows_the_stated_variance_of_shifts_and_of_a_jackknife():
    y = np.random.default_rng(0).normal(size=(32, 512))
    plain = estimate(None, y[:, :256], Model(256), np.ones(256))
    shifted = Accumulator(Model(256, shifts=2), np.ones(256), groups=32)
    shifted.update(None, y)
    single, *double = (
        np.median(analysis.records_needed(pilot, 0.5, quantity="Phi"))
        for pilot in (plain, shifted, shifted.result(True))
    )
    assert double == pytest.approx([single / 2] * 2, rel=0.1)


@pytest.mark.equation("step 19", "step 23")
def test_the_stream_stops_where_the_printed_procedure_does():
    model, f = Model(8, conjugate=True), np.ones(8)
    v, y = Experiment(model, Linear([1]), noise=Noise()).simulate(500, 1, seed=0)
    printed, streamed = zip(v, y, strict=True), zip(v, y, strict=True)
    values = procedure.measure(printed, 8, f, procedure.within_tolerance(8, 0.6, minimum=10))
    accumulator = Accumulator(model, f)
    assert analysis.feed_until(accumulator, streamed, analysis.within_tolerance(8, 0.6, minimum=10))
    assert len(list(printed)) == len(list(streamed)) == 500 - accumulator.L < 490
    np.testing.assert_allclose(analysis.singular_values(accumulator), values["s"], rtol=1e-10)


def test_the_rule_skips_unexcited_bins_and_tells_when_records_run_out():
    v, y = Experiment(Model(8), Linear([1]), excitation=Excitation(bins=[1, 2])).simulate(200, 1, seed=0)
    batches = list(zip(np.split(v, 20), np.split(y, 20), strict=True))
    expected = 32 * np.isin(np.arange(8), [1, 2])
    assert analysis.feed_until(Accumulator(Model(8), np.ones(8)), batches, analysis.within_tolerance(expected, 0.2))
    assert not analysis.feed_until(Accumulator(Model(8), np.ones(8)), batches, analysis.within_tolerance(32, 0.2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.records_for_snr(np.nan), "snr_dB"),
        (lambda: analysis.records_for_snr(20, dB=0), "tolerance"),
        (lambda: analysis.records_for_snr(20, level=95), "level"),
        (lambda: analysis.records_for_snr(-200), "more than"),
        (lambda: analysis.records_needed(20), "Result or an Accumulator"),
        (lambda: analysis.within_tolerance(0, 0.3), "not all 0"),
        (lambda: analysis.within_tolerance(8, -1), "tolerance"),
        (lambda: analysis.within_tolerance([8] * 3, 0.3)(Accumulator(Model(8), np.ones(8))), "shape"),
    ],
)
def test_misuse(call, message):
    with pytest.raises(ValueError, match=message):
        call()
