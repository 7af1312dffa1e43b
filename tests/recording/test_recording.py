"""Cutting signals into records, sample rates, and the warnings about a wrong cut."""

import warnings

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, design_window, estimate
from rkm_ref.io import open_recording
from rkm_ref.recording import cutting
from tests.io.measurement import assert_same, simulate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def files(tmp_path):
    def files(v, y):
        np.save(tmp_path / "v.npy", v)
        np.save(tmp_path / "y.npy", y)
        return tmp_path / "v.npy", tmp_path / "y.npy"

    return files


def run(paths, M=16, N=4, disturbance=True, **options):
    accumulator = Accumulator(Model(M, disturbance=disturbance), design_window(N, M))
    with open_recording(*paths, M, N * M, **options) as data:
        data.feed(accumulator)
        return accumulator.result(), data


@pytest.mark.parametrize("E", [0, 5, 16, 21])
@pytest.mark.parametrize("parallel", [True, False])
@pytest.mark.parametrize("rows", [True, False])
def test_every_arrangement_in_blocks_equals_the_arrays(files, monkeypatch, E, parallel, rows):
    monkeypatch.setattr(cutting, "BLOCK_SAMPLES", 260)
    v, played, y = simulate(E=E, real=False)
    source = played if parallel else v
    joined = np.append(source, np.ones(7 * parallel)), np.append(y, np.ones(7))
    result, data = run(files(source, y) if rows else files(*joined), settle=E)
    assert (data.L, data.left_over) == (10, 0 if rows else 7)
    assert_same(result, estimate(v, y[:, E:], Model(16), design_window(4, 16)))


def test_a_text_table_with_a_record_per_row(tmp_path):
    v, _, y = simulate(real=False)
    np.savetxt(tmp_path / "v.txt", v)
    np.savetxt(tmp_path / "y.csv", y, delimiter=",")
    with open_recording(tmp_path / "v.txt", tmp_path / "y.csv", 16, 64) as data:
        for got, expected in zip(data.read(2, 5), (v, y), strict=True):
            np.testing.assert_array_equal(got, expected[2:5])


@pytest.mark.parametrize(
    ("v", "y", "message"),
    [
        ((639,), (640,), "has 639 samples, but .* has 640.* or 160 for one period"),
        ((16,), (63,), r"has 63 samples, but one record takes 64 samples \(4 periods of 16\)"),
        ((9, 16), (10, 64), "has 9 rows, but .* holds 10 records"),
        ((10, 16), (10, 48), "10 rows of 48 samples, but a record takes 64"),
        ((10, 16), (64, 10), "transposed"),
        ((10, 15), (10, 64), "10 rows of 15 samples.* M = 16"),
        ((640,), (640, 2), r"choose one, as in .*y\.npy:1"),
    ],
)
def test_lengths_that_do_not_fit_name_both_numbers(files, v, y, message):
    with pytest.raises(ValueError, match=message):
        run(files(np.ones(v), np.ones(y)))


def timed(path, head, step, samples, lose=()):
    rows = [f"{k * step:.9g},{x}" for k, x in enumerate(np.ravel(samples)) if k not in lose]
    path.write_text("\n".join([head, *rows]))
    return path


@pytest.mark.parametrize(
    ("first", "second", "fs", "outcome"),
    [
        (("t (s)", 1e-3), ("t (ms)", 1), None, 1000),
        (("t (s)", 1 / 44100), ("index", 1), 44100, 44100),
        (("time", 400), ("time", 0.4), 2500, 2500),
        (("time", 400), ("time", 400), None, None),
        (("t (s)", 1e-3), ("t (s)", 2e-3), None, "1000 Hz from .* 500 Hz from"),
        (("t (s)", 1e-3), ("index", 1), 1001, "1001 Hz from --fs, but 1000 Hz"),
        (("time", 0.4), ("time", 0.5), None, "by 0.4 in .* by 0.5 in"),
        (("time", 0.4), ("index", 1), 2000, "2000 Hz from --fs, but .* by 0.4"),
    ],
)
def test_sample_rates_must_agree(tmp_path, first, second, fs, outcome):
    _, played, y = simulate()
    paths = [
        timed(tmp_path / f"{i}.csv", f"{c[0]},x", c[1], s) for i, (c, s) in enumerate([(first, played), (second, y)])
    ]
    if isinstance(outcome, str):
        with pytest.raises(ValueError, match="sample rates differ.*" + outcome):
            run(paths, fs=fs)
    else:
        assert run(paths, fs=fs)[1].fs == outcome


def test_time_may_jump_between_records_but_not_inside_one(tmp_path):
    y = simulate()[2]
    assert run([None, timed(tmp_path / "y.csv", "t (s),y", 0.01, y, lose=range(128, 192))])[0].L == 9
    with pytest.raises(ValueError, match="jumps at line 102"):
        run([None, timed(tmp_path / "y.csv", "t (s),y", 0.01, y, lose=[100])])


def test_a_column_that_cannot_follow_the_samples_stops_nothing(tmp_path):
    y, k = simulate()[2].ravel(), np.arange(640)
    np.savetxt(tmp_path / "y.csv", np.c_[k // 64, y], header="record y")
    assert run([None, tmp_path / "y.csv"])[0].L == 10
    np.savetxt(tmp_path / "y.csv", np.c_[np.round(1.2 * k), y], header="t_ms y")
    with pytest.warns(UserWarning, match="is uneven, first at line 5"):
        assert run([None, tmp_path / "y.csv"])[1].fs is None


def test_an_excitation_that_does_not_repeat_gives_a_warning(files):
    _, played, y = simulate(M=20, N=4)
    with pytest.warns(UserWarning, match="does not repeat with M = 16"):
        run(files(played.ravel(), y.ravel()))


@pytest.mark.parametrize("at", [3, 639])
def test_one_glitch_is_only_remarked_on(files, at):
    _, played, y = (signal.ravel() for signal in simulate())
    played[at], y[3] = 9, 9
    data = run(files(played, y))[1]
    assert "its periods agree, except in" in data.describe()["Excitation"][-1]


@pytest.mark.parametrize("N", [2, 3, 4])
def test_a_transient_gives_a_warning_until_it_is_dropped(files, N):
    with pytest.warns(UserWarning, match="may not have settled"):
        run(files(*simulate(N=N, pole=0.7)[1:]), N=N)
    for noise in (0.01, 0):
        run(files(*simulate(N=N, pole=0.7, E=120, noise=noise)[1:]), N=N, settle=120)


def test_with_one_period_per_record_a_repeated_excitation_shows_the_transient(files):
    _, played, y = simulate(L=1, N=12, pole=0.7)
    with pytest.warns(UserWarning, match="may not have settled"):
        run(files(played, y), N=1, disturbance=False)


@pytest.mark.parametrize("drift", [False, True])
def test_noise_alone_is_not_taken_for_a_transient(files, drift):
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(20):
            _, played, y = simulate(L=5, noise=1, seed=seed)
            run(files(played, y + drift * np.arange(64)))
    assert not caught
