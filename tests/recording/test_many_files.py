"""Many files on an executor give what one pass gives, also when a worker dies."""

import multiprocessing
import os
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, design_window, estimate
from rkm_ref.io import accumulate_files
from tests.io.measurement import assert_same, simulate

MODEL = Model(16, conjugate=True)
W = design_window(4, 16)
V, PLAYED, Y = simulate(L=18, E=5, real=False)


@pytest.fixture
def pairs(tmp_path, monkeypatch):
    monkeypatch.setenv("RKM_BACKEND", "numpy")  # each new process would otherwise spend seconds loading numba
    for i in range(6):  # three records each: too few for a result of their own
        np.savez(tmp_path / f"{i}.npz", v=PLAYED[3 * i : 3 * i + 3].ravel(), y=Y[3 * i : 3 * i + 3].ravel(), fs=100)
    return [(f"{tmp_path}/{i}.npz:v", f"{tmp_path}/{i}.npz:y") for i in range(6)]


def assert_identical_to_serial(accumulator, pairs):
    serial = accumulate_files(pairs, MODEL, W, settle=5).result()
    assert_same(serial, estimate(V, Y[:, 5:], MODEL, W))
    np.testing.assert_equal(accumulator.result().flat(), serial.flat())


def test_a_process_pool_and_its_errors_and_warnings(pairs, tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_identical_to_serial(accumulate_files(iter(pairs), MODEL, W, settle=5, executor=pool), pairs)
        (tmp_path / "y.csv").write_text("1\n\n" + "2\n" * 70)
        with pytest.warns(UserWarning, match=r"y\.csv") as caught:
            accumulate_files([(None, tmp_path / "y.csv")], MODEL, W, settle=5, executor=pool)
        assert "line 2 is blank" in str(caught[0].message)
        assert "2 samples after the last record" in str(caught[1].message)
        with pytest.raises(FileNotFoundError, match=r"absent\.npy"):
            accumulate_files([*pairs, (None, tmp_path / "absent.npy")], MODEL, W, settle=5, executor=pool)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(pairs, tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = str(tmp_path / "died")

    def arm():
        """Make the first worker that opens the fourth file end on the spot, with that task half done."""
        from rkm_ref.recording import many_files

        original = many_files.open_recording

        def open_or_die(excitation, *arguments, **options):
            if "3.npz" in excitation and not os.path.exists(marker):
                os.mkdir(marker)
                os._exit(1)
            return original(excitation, *arguments, **options)

        many_files.open_recording = open_or_die

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(arm)
        total = accumulate_files(pairs, MODEL, W, settle=5, executor=client.get_executor())
    assert os.path.exists(marker)
    assert_identical_to_serial(total, pairs)


@pytest.mark.slow
def test_dask_reads_a_file_again_after_it_has_changed(pairs, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=1, processes=False, protocol="tcp://", silence_logs=50, **options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor, kept = client.get_executor(), []
        submit = client.map
        # Dask forgets an outcome some time after its future is released. Holding them makes that time long.
        client.map = lambda *arguments, **keywords: kept.append(submit(*arguments, **keywords)) or kept[-1]
        accumulate_files(pairs, MODEL, W, settle=5, executor=executor)
        np.savez(tmp_path / "0.npz", v=V[:3], y=2 * Y[:3])
        total = accumulate_files(pairs, MODEL, W, settle=5, executor=executor)
    assert kept
    np.testing.assert_equal(total.result().flat(), accumulate_files(pairs, MODEL, W, settle=5).result().flat())


def test_a_thread_pool_loses_no_warning_and_leaves_the_filters_alone(tmp_path):
    paths = [tmp_path / f"{i}.csv" for i in range(24)]
    for path in paths:
        path.write_text("1\n\n" + "2\n" * 700)
    with warnings.catch_warnings(record=True, action="always") as caught, ThreadPoolExecutor(8) as pool:
        filters = list(warnings.filters)
        accumulate_files([(None, path) for path in paths], MODEL, W, settle=5, executor=pool)
        assert warnings.filters == filters
    assert [str(warning.message).partition(".csv")[0] for warning in caught] == [
        str(path.with_suffix("")) for path in paths for _ in range(2)
    ]


def test_groups_give_a_robust_result(pairs):
    total = accumulate_files(pairs, MODEL, W, settle=5, groups=18)
    whole = Accumulator(MODEL, W, groups=18)
    whole.update(V, Y[:, 5:])
    np.testing.assert_allclose(total.result(robust=True).H.var, whole.result(robust=True).H.var, rtol=1e-8)


def test_files_at_different_rates_are_refused(pairs, tmp_path):
    np.savez(tmp_path / "5.npz", v=V[:3], y=Y[:3], fs=200)
    with ThreadPoolExecutor(2) as pool, pytest.raises(ValueError, match=r"100 Hz .*0\.npz.* 200 Hz .*5\.npz"):
        accumulate_files(pairs, MODEL, W, settle=5, executor=pool)


@pytest.mark.parametrize("bad", [[], ["ab"], [("a", "b", "c")]])
def test_anything_but_pairs_is_refused(bad):
    with pytest.raises(ValueError, match="expected pairs"):
        accumulate_files(bad, MODEL, W)
