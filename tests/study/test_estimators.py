"""Other estimators beside ours, and the variances in closed form."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from rkm_ref import Model, estimate, study
from rkm_ref.study import Excitation, Experiment, Linear, NoClosedForm, Noise, Static

EXPERIMENT = Experiment(Model(16), Linear([1, 0.5]), noise=Noise(0.1))


def run(estimators, experiment=EXPERIMENT, **options):
    return study.run(experiment, 8, 2, estimators=estimators, **{"trials": 8, "progress": False} | options)


def ours_again(v, y, f, **model):
    found = estimate(v, y, Model(**model), f).flat()
    v[:], y[:] = 0, 0  # which must harm nobody
    return found


def test_every_estimator_gets_the_same_records():
    report = run({"first": ours_again, "second": ours_again}, trials=40)
    ours, first, second = report.points
    assert [point.estimator for point in report.points] == ["rkm", "first", "second"]
    for name, sums in run(None, trials=40).points[0].sums.items():
        for point in (ours, first, second):
            np.testing.assert_allclose(point.sums[name], sums, atol=1e-9)


def test_threads_give_the_same_bits():
    with ThreadPoolExecutor(3) as pool:
        assert run(None, trials=700, executor=pool).rows() == run(None, trials=700).rows()


@pytest.mark.slow
def test_an_estimator_without_variances(tmp_path):
    report = run({"welch": study.welch_h1, "lpm": study.local_polynomial})
    welch, lpm = (row for row in report.rows() if row["quantity"] == "H" and row["estimator"] != "rkm")
    assert welch["coverage"] is None and welch["mean_square_error"] > 0 and lpm["coverage"] > 0.8
    assert "nan" not in report.table() and len(report.plot(tmp_path / "all.png").axes) == 5


def test_an_estimate_brings_its_own_regions():
    def doubled(v, y, f, **model):
        H = estimate(v, y, Model(**model), f).H
        return {"H": replace(H, var=4 * H.var, cov=4 * H.cov)}

    ours, wide = (point.summary("H") for point in run({"wide": doubled}).points)
    assert wide["variance_ratio"].value == pytest.approx(4 * ours["variance_ratio"].value)
    assert wide["coverage"].value > ours["coverage"].value


@pytest.mark.parametrize("real", [False, True])
def test_welch_is_scipys(real):
    v, y = replace(EXPERIMENT, real=real).simulate(5, 3, seed=0)
    options = {"nperseg": 16, "detrend": False, "return_onesided": False}
    cross, power = signal.csd(np.tile(v, 3), y, **options)[1], signal.welch(np.tile(v, 3), **options)[1]
    np.testing.assert_allclose(study.welch_h1(v, y, np.ones(48), 16)["H"], cross.sum(axis=0) / power.sum(axis=0))


def test_the_local_polynomial_method_removes_a_transient_and_states_its_variance():
    experiment = Experiment(Model(128), Linear([1], a=[1, -0.6]), noise=Noise(1e-4), settle=0)
    report = study.run(experiment, 6, 1, estimators={"lpm": study.local_polynomial}, trials=32)
    ours, lpm = (point.summary("H") for point in report.points)
    assert lpm["mean_square_error"].value < ours["mean_square_error"].value / 20
    settled = run({"lpm": study.local_polynomial}, Experiment(Model(64), Linear([1]), noise=Noise()), trials=32)
    for name, key, target in (("H", "variance_ratio", 1), ("Phi", "own_spectrum_bias", 0)):
        figure = settled.points[1].summary(name)[key]
        assert abs(figure.value - target) < 4 * figure.error < 0.25


@pytest.mark.parametrize(
    ("estimators", "message"),
    [
        ([ours_again], "dictionary such as"),
        ({"rkm": ours_again}, "package's own"),
        ({"=1+1": ours_again}, "starts with a letter"),
        ({"a": 3}, "must be a function"),
        ({"a": lambda **_: np.ones(16)}, "dictionary of arrays"),
        ({"a": lambda **_: {"G": 1}}, "none of the study's quantities"),
        ({"a": lambda **_: {"H": np.ones(9)}}, "H of the estimator 'a' has shape"),
        ({"a": lambda **_: {"H": np.full(16, np.nan)}}, "not finite"),
        ({"a": lambda **_: {"H": np.ones(16), "H_var": -np.ones(16)}}, "NaN or negative"),
        ({"a": lambda v, **_: {"H" if v[0, 0].real > 0 else "Phi": np.ones(16)}}, "always return the same"),
    ],
)
def test_bad_estimators(estimators, message):
    with pytest.raises(ValueError, match=message):
        run(estimators)


def test_the_closed_forms_of_the_standard_case():
    experiment = Experiment(Model(8, conjugate=True), Linear([1]), excitation=Excitation(rms=2), noise=Noise(0.1))
    expected, bound = experiment.expected_variances(10), experiment.cramer_rao_bound(10)
    np.testing.assert_allclose(expected["H"][:2, 0], [0.025 / 6, 0.025 / 7])  # bin 0 has two real regressors
    np.testing.assert_allclose([bound["H"][1, 0], bound["U"][1], bound["Phi"][1, 0]], [0.0025, 0.08, 0.001])
    assert expected["Phi"][1, 0] == pytest.approx(0.01 / 7)
    with pytest.raises(ValueError, match="at least 5"):
        experiment.expected_variances(4)


@pytest.mark.parametrize(
    "experiment",
    [
        Experiment(Model(8), Linear([1]), noise=Noise(b=[1, 0.5]), real=True),
        Experiment(Model(8, 1, 4), Linear([1]), noise=Noise(envelope=[1, 2, 0.3, 1]), real=True),
        Experiment(Model(8, 2, 1, False, False), Linear([1]), excitation=Excitation(bins=[0, 1, 2, 5]), noise=Noise()),
        Experiment(Model(8, conjugate=True), Linear([1]), excitation=Excitation(bins=[0, 1, 2, -2]), noise=Noise()),
        Experiment(
            Model(8, 2, 2, True),
            Linear([[1, 2]], [0.2]),
            excitation=Excitation(impropriety=0.6j),
            noise=Noise(impropriety=0.5, envelope=[1, 0.3]),
        ),
    ],
)
@pytest.mark.slow
def test_each_element_has_its_expected_variance_and_keeps_the_bound(experiment):
    point = study.run(experiment, 14, 1, trials=4000, progress=False).points[0]
    assert point.expected.keys() == point.bound.keys() == point.sums.keys() - {"u"}
    for name, variance in point.expected.items():
        known = point.determined(name)
        np.testing.assert_array_equal(np.isfinite(variance), known)
        observed, error = (part[known] for part in point.elements(name)["observed"])
        assert np.all(abs(observed - variance[known]) < 4.5 * error), name
        assert np.nanmax(point.bound[name][known] / variance[known]) <= 1 + 1e-12  # some improper bins have none


@pytest.mark.parametrize(
    "change",
    [
        {"system": Static(np.tanh)},
        {"system": Linear([1], [0.1])},
        {"system": Linear([[1, 2]])},
        {"settle": 0},
        {"excitation": Excitation("multisine")},
    ],
)
def test_no_closed_form(change):
    with pytest.raises(NoClosedForm):
        replace(EXPERIMENT, **change).expected_variances(16)
