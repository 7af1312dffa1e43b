"""The groups of an accumulator, and the jackknife on them."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from rkm_ref import Accumulator, Law, Model, design_window, estimate
from tests.fast.records import assert_agree, measurement

MODEL, W = Model(6, conjugate=True), design_window(2, 6)
SAMPLES = Path(__file__).parents[1] / "samples"


def filled(v, y, groups, model=MODEL, run=1):
    accumulator = Accumulator(model, W, groups=groups, run=run)
    accumulator.update(v, y)
    return accumulator


def H(result):
    return result.H.value


def test_equal_groups_give_the_textbook_jackknife():
    v, y = measurement(6, 24)
    accumulator = filled(v, y, 8)
    assert_agree(accumulator.result(), estimate(v, y, MODEL, W), 1e-12)
    others = np.array([H(estimate(v[kept], y[kept], MODEL, W)) for kept in np.arange(24) % 8 != np.c_[:8]])
    found, spread = accumulator.jackknife(H), others - others.mean(axis=0)
    assert (found.law, found.name) == (Law.JACKKNIFE, "H") and np.all(found.dof == 7)
    np.testing.assert_allclose(found.var, 7 / 8 * np.sum(abs(spread) ** 2, axis=0), rtol=1e-10)
    np.testing.assert_allclose(found.cov, 7 / 8 * np.sum(spread**2, axis=0), rtol=1e-10)


def test_a_mean_gets_students_interval():
    _, y = measurement(6, 9, real=True)
    y[:, 0] = np.arange(9)  # light tails
    region = filled(None, y, 32).jackknife(lambda result: result.u.value[0].real).region(0.9)
    np.testing.assert_allclose(region.bounds(), stats.ttest_1samp(y[:, 0], 0).confidence_interval(0.9), rtol=1e-10)


def test_heavy_tails_cost_degrees_of_freedom():
    _, y = measurement(6, 16, real=True)
    y[3] *= 10
    found = filled(None, y, 16).jackknife(lambda result: result.u.value.real)
    excess = np.maximum(stats.kurtosis(y, bias=False), 0)
    np.testing.assert_allclose(found.dof, 2 / (2 / 15 + excess / 16), rtol=1e-9)
    assert found.dof.min() < 3


def test_unequal_groups_give_an_unbiased_variance_of_a_mean():
    """The variance is a quadratic form in the records, so its mean for white noise is the sum over the unit vectors."""
    y = np.hstack([np.eye(7), np.zeros((7, 5))])
    assert filled(None, y, 3).jackknife(lambda result: result.u.value).var.sum() == pytest.approx(1 / 7)


def test_a_logarithmic_interval_is_that_of_the_logarithm():
    accumulator = filled(*measurement(6, 12), 12)
    power = accumulator.jackknife(lambda result: result.Phi.value, log=True).region().bounds()
    level = accumulator.jackknife(lambda result: np.log(result.Phi.value.real)).region().bounds()
    np.testing.assert_allclose(power, np.exp(level), rtol=1e-10)


def test_streaming_merging_and_checkpoints_keep_the_groups(tmp_path):
    v, y = measurement(6, 150)
    first = filled(v[:2], y[:2], 7)
    first.save(tmp_path / "state")
    first = Accumulator.load(tmp_path / "state")
    for record in zip(v[2:10], y[2:10], strict=True):
        first.update(*record)
    first.merge(pickle.loads(pickle.dumps(filled(v[10:], y[10:], 7))))
    np.testing.assert_allclose(first.jackknife(H).var, filled(v, y, 7).jackknife(H).var, rtol=1e-9)
    plain = Accumulator(MODEL, W)
    plain.merge(first)
    assert_agree(plain.result(), first.result(), 1e-13)


@pytest.mark.parametrize("cuts", [[], [1, 2, 3, 17], [5, 30]])
def test_a_group_takes_runs_of_consecutive_records(cuts, tmp_path):
    v, y = measurement(6, 41)
    accumulator = Accumulator(MODEL, W, groups=4, run=3)
    for batch in zip(np.split(v, cuts), np.split(y, cuts), strict=True):
        accumulator.update(*batch)
        accumulator.save(tmp_path / "state")
        accumulator = Accumulator.load(tmp_path / "state")
    for group, found in enumerate(accumulator.results_without_each_group()):
        kept = np.arange(41) // 3 % 4 != group
        assert_agree(found, estimate(v[kept], y[kept], MODEL, W), 1e-11)


def test_merged_parts_that_end_within_a_run_survive_a_pickle():
    v, y = measurement(6, 21)
    total = filled(v[:7], y[:7], 4, run=5)
    for part in (slice(7, 14), slice(14, 21)):
        total.merge(filled(v[part], y[part], 4, run=5))
    robust = pickle.loads(pickle.dumps(total)).result(robust=True)
    assert robust.group_sizes.tolist() == [5, 7, 7, 2]
    assert_agree(robust, total.result(robust=True), 0)


def fixed_records(real):
    """The stored accumulators hold the first 20 of these."""
    n = np.arange(30 * 18).reshape(30, 18)
    samples = n**3 % 101 + (0 if real else 1j * (n**2 % 97))
    return samples[:, :6], samples[:, 6:]


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_the_pickles_of_every_release_go_on(release):
    empty, real, complex_ = pickle.loads((SAMPLES / f"accumulators-{release}.pickle").read_bytes())
    for resumed, (v, y) in ((real, fixed_records(True)), (complex_, fixed_records(False))):
        whole = Accumulator(resumed.model, resumed.window, groups=resumed.groups, run=resumed.run)
        whole.update(v, y)
        resumed.update(v[20:], y[20:])
        assert_agree(*(each.result(robust=bool(each.groups)) for each in (resumed, whole)), 1e-11)
    empty.merge(complex_)
    assert_agree(empty.result(), whole.result(), 1e-11)
    assert (real.model, complex_.groups) == (Model(6, K_Phi=3), None if release == "0.1.0" else 3)


def test_a_checkpoint_of_format_3_opens():
    v, y = fixed_records(False)
    resumed = Accumulator.load(SAMPLES / "checkpoint-v3.npz")
    resumed.update(v[20:], y[20:])
    assert_agree(resumed.result(robust=True), filled(v, y, 3, run=4).result(robust=True), 1e-11)


def test_what_rests_on_an_unexcited_bin_is_undetermined():
    v, y = measurement(6, 12)
    V = np.fft.fft(v)
    V[:, 1], V[1:, 2] = 0, 0  # bin 2 is lost when the first record is left out
    accumulator = filled(np.fft.ifft(V), y, 12, Model(6))
    assert np.flatnonzero(np.isinf(accumulator.jackknife(H).var)).tolist() == [1, 2]
    sums = accumulator.jackknife(lambda result: [H(result).sum(), H(result)[3:].sum()])
    assert np.isinf(sums.var).tolist() == [True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda v, y: filled(v, y, None).jackknife(H), "groups=32"),
        (lambda v, y: filled(v, y, 2), "groups must be at least 3"),
        (lambda v, y: filled(v[:5], y[:5], 5).jackknife(H), "leaves out 1 of 5 records, and then: too few"),
        (lambda v, y: filled(v, y, 4).jackknife(H, log=True), "must be real"),
        (lambda v, y: filled(v, y, None, run=2), "needs groups="),
        (lambda v, y: filled(v, y, 4, run=6).result(robust=True), "L = 12 fills 2 groups"),
        (lambda v, y: filled(v, y, 4).merge(filled(v, y, 4, run=2)), "run=2, but this one has run=1"),
        (lambda v, y: filled(v, y, 4).jackknife(lambda result: np.ones(result.L)), "has shape"),
        (lambda v, y: filled(v, y, 4).merge(filled(v, y, 5)), "groups=5, but this one has groups=4"),
    ],
)
def test_misuse(call, message):
    with pytest.raises(ValueError, match=message):
        call(*measurement(6, 12))
