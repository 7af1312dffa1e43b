"""What a study reports, and that it does not depend on where it runs."""

import csv
import json
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rkm_ref import Model, design_window, study
from rkm_ref.study import Excitation, Experiment, Linear, Noise, tally, tasks

EXPERIMENT = Experiment(Model(16), Linear([1, 0.5]), disturbance=study.Tone(0.1, 0.2), noise=Noise(0.1, b=[1, 0.5]))
SAMPLES = Path(__file__).parents[1] / "samples"


def small(experiment=EXPERIMENT, L=6, **options):
    return study.run(experiment, L, **{"trials": 8, "progress": False} | options)


@pytest.fixture(scope="module")
def report():
    return small(L=16, trials=100)


def test_a_fitting_model_shows_no_fault(report):
    assert [row["quantity"] for row in report.rows()] == ["H", "U", "u", "Phi", "Psi"]
    for row in report.rows():
        for key, target in (("bias", 0), ("squared_bias", 0), ("variance_ratio", 1), ("small_sample_coverage", 0.95)):
            assert abs(row[key] - target) < 4 * row[f"{key}_error"] < 0.25, (key, row)


def test_figures_per_element(report):
    found = report.points[0].elements("Phi")
    true = report.points[0].true["Phi"].real
    observed, error = found["observed"]
    assert np.all(abs(found["mean_error"][0]) < 4.5 * found["mean_error"][1])
    assert np.mean(observed * 13 / true**2) == pytest.approx(1, abs=0.15)  # (3.60.a) with 13 degrees of freedom
    assert np.mean(error / observed) == pytest.approx(np.sqrt(2.5 / 100), rel=0.2)  # a kurtosis of 3.5


def test_statistics_and_standard_errors_of_known_errors():
    """Errors with a bias of half a standard deviation, twice the stated variance, and strong correlation."""
    rng, true, figures = np.random.default_rng(0), np.full(6, 2j), []
    for _ in range(150):
        error = 1j * (1 + np.sqrt(2) * (rng.standard_normal((64, 1)) + rng.standard_normal((64, 6))))
        ones, hit = np.ones(error.shape), abs(error - 1j) < 2
        terms = np.stack([ones, error.real, error.imag, abs(error) ** 2, 2 * ones, hit, hit], axis=1)
        figures.append(tally.summary(terms.reshape(16, 4, 7, 6).sum(axis=1), true, np.zeros(6)))
    for key, target in (("bias", 0.5), ("squared_bias", 0.25), ("variance_ratio", 0.5), ("coverage", 0.6827)):
        values, errors = np.array([figure[key] for figure in figures]).T
        assert abs(values.mean() - target) < 4 * values.std() / np.sqrt(150), key
        assert errors.mean() == pytest.approx(values.std(), rel=0.2), key  # the scatter itself is known to 6 %


def test_impulsive_noise_shows_in_the_variance_of_Phi():
    figures = small(replace(EXPERIMENT, noise=Noise(law="impulsive")), 16, trials=32).points[0].summary("Phi")
    assert figures["variance_ratio"].value + 4 * figures["variance_ratio"].error < 0.6


def test_true_values_without_a_closed_form_are_measured():
    report = small(replace(EXPERIMENT, system=lambda x: x + 0.5 * np.roll(x, 1)), trials=32, pilot=5000, derived=True)
    assert "measured with L = 5000" in report.table()
    point = report.points[0]
    assert np.all(abs(point.true["H"] - EXPERIMENT.true_values()["H"]) < 4 * np.sqrt(point.true_variance["H"]))
    assert all(abs(row["squared_bias"]) < 4 * row["squared_bias_error"] for row in report.rows())


def test_undetermined_elements_are_left_out():
    report = small(replace(EXPERIMENT, excitation=Excitation(bins=[1, 2, 3])), derived=True)
    counts = {row["quantity"]: row["elements"] for row in report.rows()}
    assert counts["H"] == 3 and "h" not in counts and "nan" not in report.table()
    assert np.isinf(report.points[0].elements("H")["stated"][0]).sum() == 13
    with pytest.raises(ValueError, match="no element of h"):
        report.points[0].summary("h")


def test_no_excitation_and_no_noise(tmp_path):
    assert [row["quantity"] for row in small(Experiment(Model(4), noise=Noise())).rows()] == ["U", "u", "Phi", "Psi"]
    silent = small(Experiment(Model(4)))
    silent.save(tmp_path / "silent.json")
    assert json.loads((tmp_path / "silent.json").read_text())["rows"][0]["variance_ratio"] is None
    assert silent.plot(tmp_path / "silent.png")


def test_the_seed_alone_fixes_a_point():
    sweep = small(L=[5, 6], windows=[1, 4, design_window(2, 16)])
    assert [point.window for point in sweep.points[::2]] == ["N=1", "N=4", "#3:F=32"]
    assert [row for row in sweep.rows() if (row["L"], row["window"]) == (6, "N=4")] == small().rows()
    assert small(seed=1).rows() != small().rows()


@pytest.mark.slow
def test_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert small(trials=40, executor=pool).rows() == small(trials=40).rows()
        with pytest.raises(ValueError, match="cannot be sent to other processes"):
            small(replace(EXPERIMENT, system=lambda x: x), executor=pool)


@pytest.mark.slow
def test_dask_cluster_with_a_worker_that_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    home, marker = os.getpid(), tmp_path / "died"

    def system(x):
        if os.getpid() != home and x[0].real > 1.5 and not marker.exists():
            marker.touch()
            os._exit(1)
        return x + 0.1 * x**2

    experiment = replace(EXPERIMENT, system=system)
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        rows = small(experiment, trials=16, pilot=20, executor=client.get_executor()).rows()
    assert marker.exists() and rows == small(experiment, trials=16, pilot=20).rows()


def test_a_failure_cancels_the_tasks_that_wait():
    calls = []

    def failing(x):
        calls.append(x)
        if len(calls) > 12:  # after the trial run and the pilot
            raise RuntimeError("broken")
        return x

    with ThreadPoolExecutor(1) as pool, pytest.raises(RuntimeError, match="broken"):
        small(replace(EXPERIMENT, system=failing), range(6, 7), trials=10**5, pilot=6, executor=pool)
    assert len(calls) < 100


def test_progress(capsys, monkeypatch):
    seen = []
    small(L=[5, 6], progress=lambda *counts: seen.append(counts))
    assert seen == [(40, 88), (88, 88)]

    def printed(quiet_seconds, terminal, progress=True):
        monkeypatch.setattr(tasks, "QUIET_SECONDS", quiet_seconds)
        monkeypatch.setattr(tasks.sys.stderr, "isatty", lambda: terminal)
        small(L=[6, 42], progress=progress)
        return capsys.readouterr().err

    assert printed(1e9, terminal=True) == printed(0, terminal=False) == printed(0, terminal=True, progress=False) == ""
    lines = printed(0, terminal=True).strip().splitlines()
    assert "12 % of 384 records, about" in lines[0] and "100 % of 384 records, done" in lines[-1]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_saved_tables_keep_the_layout_of_the_samples(report, tmp_path, version):
    name = f"study-v{version}"
    for suffix in ("csv", "json"):
        report.save(tmp_path / f"{name}.{suffix}")
    new, old = (json.loads((folder / f"{name}.json").read_text()) for folder in (tmp_path, SAMPLES))
    assert new["rows"] == report.rows() and (old["format_version"], new["format_version"]) == (version, 3)
    assert old.keys() <= new.keys() and old["rows"][0].keys() <= new["rows"][0].keys()
    new, old = (
        list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines())) for folder in (tmp_path, SAMPLES)
    )
    assert old[0].keys() <= new[0].keys() and float(new[0]["bias"]) == report.rows()[0]["bias"]
    kept = 18 if version == 1 else len(old[0])  # version 2 moved the settings of version 1
    assert list(new[0])[:kept] == list(old[0])[:kept]


def test_the_columns_are_the_same_for_every_model(tmp_path):
    model = Model(4, inputs=2, outputs=2, shifts=2, spacing=2)
    small(Experiment(model, [[Linear([1])] * 2] * 2, noise=Noise()), 8).save(tmp_path / "channels.csv")
    headers = [path.read_text().partition("\n")[0] for path in (tmp_path / "channels.csv", SAMPLES / "study-v3.csv")]
    assert headers[0] == headers[1]


@pytest.mark.slow
def test_a_picture_of_several_estimators_gives_each_a_colour(tmp_path):
    report = small(L=[6, 8], estimators={"only H": lambda M, **_: {"H": np.ones(M)}, "mean": study.period_mean})

    def drawn(**options):
        axes = report.plot(tmp_path / "study.svg", **options).axes
        return {bars.get_label(): (bars[0].get_color(), list(bars[0].get_ydata())) for bars in axes[4].containers}

    def column(quantity, key, factor=1):
        return [factor * row[key] for row in report.rows() if (row["quantity"], row["estimator"]) == (quantity, "mean")]

    H, Phi = drawn(), drawn(quantity="Phi")
    assert list(H) == ["rkm", "only H", "mean"] and len({colour for colour, _ in H.values()}) == 3
    assert H["mean"][1] == column("H", "mean_square_error")
    assert Phi["mean"] == (H["mean"][0], column("Phi", "own_spectrum_rms", 100))
    with pytest.raises(ValueError, match="no quantity 'G'; it has H, U"):
        report.plot(tmp_path / "study.svg", quantity="G")


def test_plot_over_the_windows(tmp_path):
    report = small(windows=[1, 2])
    axes = report.plot(tmp_path / "study.svg").axes[2]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["N=1", "N=2"]
    assert list(axes.containers[0][0].get_ydata()) == [100 * row["coverage"] for row in report.rows()[:2]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"L": [16, 3]}, "too few records"),
        ({"L": []}, "at least one L"),
        ({"L": 6.5}, "whole number"),
        ({"trials": 2}, "trials must be at least 8"),
        ({"level": 95}, "level"),
        ({"seed": -1}, "seed"),
        ({"executor": 4}, "Executor"),
        ({"experiment": Experiment(Model(2**17)), "windows": 1}, "the limit is"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        small(**options)
