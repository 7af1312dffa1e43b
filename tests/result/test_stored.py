"""Stored results: every format loads back, and holds the same numbers for other programs."""

import csv
import json
from dataclasses import fields, replace
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy.io import loadmat

from rkm_ref import Accumulator, Estimate, Model, Result, design_window, estimate, reference
from tests.io.measurement import measured, simulate

SAMPLES = Path(__file__).parents[1] / "samples"
NOT_IN_CSV = ["replicates", "group_sizes", "signal_power", "gain", "pseudo_gain"]


def sample_result(estimator=estimate, **options):
    """The result that tests/samples/result-v1.* hold. Bin 0 is not excited, and H(1) is 2."""
    v = np.array([[1, -1, 0, 0], [0, 2, -2, 0], [3, 0, 0, -3], [1, 1, -1, -1], [0, 0, 4, -4], [2, -3, 1, 0]])
    y = 2 * v + np.array([1, -1, 2, 0, 1, -3])[:, None] / 3
    return replace(estimator(v, y, Model(4), np.ones(4), **options), fs=100.0)


def channels_result(robust=False):
    """The result that tests/samples/result-v2.* hold, or if robust result-v3.*. Its records follow a fixed rule."""
    v = (np.arange(12 * 2 * 4) ** 2 % 29 - 14).reshape(12, 2, 4)
    noise = (np.arange(12 * 2 * 8) ** 3 % 37 - 18).reshape(12, 2, 8) / 16
    y = np.tile([[2, 1], [0, -1]] @ v, 2) + noise
    accumulator = Accumulator(Model(4, inputs=2, outputs=2, shifts=2), np.ones(4), groups=4 if robust else None)
    accumulator.update(v, y)
    return replace(accumulator.result(robust), fs=100.0)


RESULTS = {
    "channels": channels_result,
    "robust": lambda: channels_result(robust=True),
    "robust path": lambda: channels_result(robust=True)[1, 0],
    "one bin": lambda: estimate(*np.random.default_rng(0).normal(size=(2, 6, 1)), Model(1), np.ones(1)),
    "full": lambda: replace(measured(Model(8, K_H=2, K_Phi=2, conjugate=True, rank_tol=1e-9)), fs=48e3),
    "no disturbance": lambda: measured(Model(5, disturbance=False), real=True),
    "no excitation": lambda: estimate(None, simulate()[2], Model(16), np.tile([0.5, 0, 0, 0], 16), workers=1),
    "undetermined": sample_result,
    "50 digits": lambda: sample_result(reference.estimate),
    "chosen bins": lambda: sample_result(reference.estimate, digits=30, bins=[3, 0], V_breve="smallest"),
}


def assert_identical(a, b):
    for field in fields(a):
        ours, theirs = getattr(a, field.name), getattr(b, field.name)
        if isinstance(ours, Estimate):
            assert_identical(ours, theirs)
        elif field.name == "terms":
            for (our_weight, our_term), (their_weight, their_term) in zip(ours, theirs, strict=True):
                assert our_weight == their_weight
                assert_identical(our_term, their_term)
        elif isinstance(ours, dict):
            np.testing.assert_equal(ours, theirs)
        elif isinstance(ours, np.ndarray):
            np.testing.assert_array_equal(ours, theirs, strict=True, err_msg=field.name)
        else:
            assert ours == theirs, field.name


@pytest.mark.filterwarnings("ignore:the window")
@pytest.mark.parametrize("kind", RESULTS)
def test_npz_loads_back_whole(tmp_path, kind):
    result = RESULTS[kind]()
    for suffix in ("NPZ", "csv", "json"):
        result.save(tmp_path / f"r.{suffix}")
    assert_identical(result, Result.load(tmp_path / "r.NPZ"))
    with np.load(tmp_path / "r.NPZ") as plain:
        for name, array in result.flat().items():
            np.testing.assert_array_equal(plain[name], array.astype(plain[name].dtype))


@pytest.mark.filterwarnings("ignore:the window")
@pytest.mark.parametrize("suffix", ["mat", "csv", "json"])
@pytest.mark.parametrize("kind", [kind for kind in RESULTS if kind not in ("50 digits", "chosen bins")])
def test_the_other_formats_load_back_bit_for_bit(tmp_path, kind, suffix):
    result = RESULTS[kind]()
    result.save(tmp_path / f"r.{suffix}")
    lacking = {"mat": [], "json": ["replicates"]}.get(suffix, NOT_IN_CSV)
    assert_identical(replace(result, **dict.fromkeys(lacking)), Result.load(tmp_path / f"r.{suffix}"))


@pytest.mark.filterwarnings("ignore:.*rounded to float64")
@pytest.mark.parametrize(("suffix", "digits"), [("mat", None), ("csv", 30), ("json", 30)])
def test_many_digits_and_chosen_bins_load_back(tmp_path, suffix, digits):
    result = RESULTS["chosen bins"]()
    result.save(tmp_path / f"r.{suffix}")
    loaded = Result.load(tmp_path / f"r.{suffix}")
    assert (loaded.digits, loaded.bins.tolist(), loaded.symmetric, loaded.H.var[1, 0]) == (
        digits,
        [3, 0],
        False,
        np.inf,
    )
    with mpmath.workdps(60):
        assert abs(loaded.Phi.value[1, 0] / result.Phi.value[1, 0] - 1) < 10.0 ** -(digits or 15)


def read_export(path):
    """H, H_var, frequency, the window and the header, read with nothing of ours."""
    if path.suffix == ".mat":
        d = loadmat(path, squeeze_me=True)
        return d["H"], d["H_var"], d["frequency"], d["window"], d
    if path.suffix == ".json":
        d = json.loads(path.read_text(), parse_constant=pytest.fail)
        H = np.array(d["H"]["re"], float) + 1j * np.array(d["H"]["im"], float)
        return H[:, 0], [np.inf if x is None else float(x) for (x,) in d["H_var"]], d["frequency"], d["window"], d
    lines = path.read_text().splitlines()
    header = dict(line[2:].split(": ") for line in lines if line.startswith("#"))
    rows = list(csv.DictReader(lines[len(header) :]))
    c = {name: np.array([float(row[name]) for row in rows if row[name]]) for name in rows[0]}
    return c["H_re"] + 1j * c["H_im"], c["H_var"], c["frequency"], c["window"], header


@pytest.mark.parametrize("suffix", ["mat", "csv", "json"])
def test_exports_hold_every_bit_of_float64(tmp_path, suffix):
    result = replace(measured(), fs=80.0)
    result.save(tmp_path / f"r.{suffix}")
    H, var, frequency, window, header = read_export(tmp_path / f"r.{suffix}")
    expected = (result.H.value[:, 0], result.H.var[:, 0], [0, 10, 20, 30, -40, -30, -20, -10], result.window)
    for got, wanted in zip((H, var, frequency, window), expected, strict=True):
        np.testing.assert_array_equal(got, wanted)
    assert [int(header[name]) for name in ("format_version", "M", "K_H", "L")] == [3, 8, 1, 12]
    assert (header["format"], header["frequency_unit"]) == ("rkm_ref result", "Hz")


@pytest.mark.parametrize("suffix", ["mat", "csv", "json"])
def test_exports_keep_the_layout_of_version_1(tmp_path, suffix):
    sample_result().save(tmp_path / f"r.{suffix}")
    old, new = read_export(SAMPLES / f"result-v1.{suffix}"), read_export(tmp_path / f"r.{suffix}")
    for H, var, frequency, _, _ in (old, new):
        np.testing.assert_allclose(H, [0, 2, 2, 2], atol=1e-14)
        assert (var[0], list(frequency)) == (np.inf, [0, 25, 50, -25])
    assert old[-1].keys() <= new[-1].keys()


def test_csv_names_each_side_line_and_holds_all_of_u(tmp_path):
    result = RESULTS["full"]()
    result.save(tmp_path / "r.csv")
    rows = list(csv.DictReader(line for line in (tmp_path / "r.csv").read_text().splitlines() if line[0] != "#"))
    assert float(rows[3]["H_conj_1_im"]) == result.H_conj.value[3, 1].imag
    assert (rows[-1]["bin"], rows[-1]["k"], float(rows[-1]["u_re"])) == ("", "15", result.u.value[15].real)


@pytest.mark.parametrize("kind", ["full", "undetermined", "channels"])
def test_a_plain_table_for_each_axis(tmp_path, kind):
    result = RESULTS[kind]()
    tables = {}
    for axis in ("bins", "samples"):
        result.save(tmp_path / f"r.{axis}.csv")
        assert not np.isnan(np.loadtxt(tmp_path / f"r.{axis}.csv", delimiter=",", skiprows=1)).any()
        tables[axis] = np.genfromtxt(tmp_path / f"r.{axis}.csv", delimiter=",", names=True)
    first = "_0" * {"full": 1, "undetermined": 0, "channels": 2}[kind]
    np.testing.assert_array_equal(tables["bins"][f"H_var{first}"], result.H.var.reshape(result.model.M, -1)[:, 0])
    np.testing.assert_array_equal(tables["samples"]["window"][: len(result.window)], result.window)
    assert len(tables["samples"]) == len(result.u.value)


def test_every_format_keeps_the_axes_of_channels(tmp_path):
    result = RESULTS["channels"]()
    for suffix in ("mat", "json", "csv"):
        result.save(tmp_path / f"r.{suffix}")
    mat, document = loadmat(tmp_path / "r.mat"), json.loads((tmp_path / "r.json").read_text())
    for name, array in result.flat().items():
        np.testing.assert_array_equal(mat[name], array, strict=True, err_msg=name)
    np.testing.assert_array_equal(document["Phi_noise"]["im"], result.Phi_noise.value.imag)
    rows = list(csv.DictReader(line for line in (tmp_path / "r.csv").read_text().splitlines() if line[0] != "#"))
    assert float(rows[1]["H_1_0_im"]) == result.H.value[1, 1, 0, 0].imag


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv", "json"])
@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_version_loads(version, suffix):
    stored = Result.load(SAMPLES / f"result-v{version}.{suffix}")
    today = sample_result() if version == 1 else channels_result(robust=version == 3)
    assert (stored.model, stored.robust, stored.flat().keys()) == (today.model, today.robust, today.flat().keys())
    if version > 1:
        np.testing.assert_allclose(stored.coherence, today.coherence, atol=1e-12)
    for name, array in today.flat().items():
        np.testing.assert_allclose(stored.flat()[name], array, rtol=1e-10, atol=1e-10, err_msg=name)


def table(path):
    return list(csv.reader(line for line in path.read_text().splitlines() if line[0] != "#"))


@pytest.mark.parametrize("ending", ["csv", "bins.csv", "samples.csv"])
@pytest.mark.parametrize(("version", "robust"), [(2, False), (2, True), (3, True)])
def test_new_columns_go_at_the_end(tmp_path, ending, version, robust):
    channels_result(robust).save(tmp_path / f"r.{ending}")
    old, new = table(SAMPLES / f"result-v{version}.{ending}"), table(tmp_path / f"r.{ending}")
    assert new[0][: len(old[0])] == old[0]
    if robust == (version == 3):
        numbers = [[[float(cell or "nan") for cell in row[: len(old[0])]] for row in rows[1:]] for rows in (new, old)]
        np.testing.assert_allclose(*numbers, rtol=1e-10, atol=1e-10)


def test_version_2_moved_only_the_columns_over_time(tmp_path):
    sample_result().save(tmp_path / "r.csv")
    old, new = table(SAMPLES / "result-v1.csv")[0], table(tmp_path / "r.csv")[0]
    assert new[: len(old) + 1] == [*old[: old.index("k")], "coherence", *old[old.index("k") :]]


def test_version_1_loads():
    fast, exact = (Result.load(SAMPLES / name) for name in ("result-v1.npz", "result-v1-mpmath.npz"))
    assert (fast.L, fast.fs, fast.model, exact.digits) == (6, 100, Model(4), 50)
    np.testing.assert_allclose(fast.H.value[:, 0], [0, 2, 2, 2], atol=1e-14)
    assert fast.gain.shape == sample_result().gain.shape
    with mpmath.workdps(60):
        assert abs(exact.Phi.value[0, 0] / sample_result(reference.estimate).Phi.value[0, 0] - 1) < 1e-50


def test_no_format_loses_digits_silently(tmp_path):
    result = sample_result(reference.estimate)
    result.save(tmp_path / "r.json")
    result.save(tmp_path / "r.csv")
    text = json.loads((tmp_path / "r.json").read_text())["Phi"]["re"][0][0]
    assert text in (tmp_path / "r.csv").read_text()
    with mpmath.workdps(60):
        assert abs(mpmath.mpf(text) / result.Phi.value[0, 0] - 1) < 1e-50
    with pytest.warns(UserWarning, match="50-digit result rounded to float64"):
        result.save(tmp_path / "r.mat")


@pytest.mark.parametrize(
    ("suffix", "writer"),
    [("npz", "numpy.savez"), ("mat", "scipy.io.savemat"), ("csv", "csv.writer"), ("json", "json.dump")],
)
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, suffix, writer):
    def full_disk(*_, **__):
        raise OSError("no space left")

    path = tmp_path / f"r.{suffix}"
    path.write_text("old")
    monkeypatch.setattr(writer, full_disk)
    with pytest.raises(OSError, match="no space"):
        sample_result().save(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"H_var": None}, "lacks 'H_var'"),
        ({"Phi": None}, "lacks 'Phi'"),
        ({"H": np.ones((3, 1))}, r"H has shape \(3, 1\)"),
        ({"format_version": 4}, "Upgrade"),
        ({"meta": "{}"}, "is damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, change, message):
    with np.load(SAMPLES / "result-v1.npz") as stored:
        np.savez(tmp_path / "r.npz", **{k: v for k, v in (dict(stored) | change).items() if v is not None})
    with pytest.raises(ValueError, match=message):
        Result.load(tmp_path / "r.npz")


def test_other_suffixes_are_refused(tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.npz, \.mat, \.csv, \.json"):
        sample_result().save(tmp_path / "r.xlsx")
    with pytest.raises(ValueError, match="a plain table lacks the model"):
        Result.load(SAMPLES / "result-v2.bins.csv")


@pytest.mark.parametrize("suffix", ["mat", "csv", "json"])
@pytest.mark.parametrize("share", [0, 0.01, 0.3, 0.7, 0.999])
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix, share):
    data = (SAMPLES / f"result-v3.{suffix}").read_bytes()
    (tmp_path / f"r.{suffix}").write_bytes(data[: int(share * len(data))])
    with pytest.raises(ValueError, match=r"is damaged|is not an rkm_ref result"):
        Result.load(tmp_path / f"r.{suffix}")


def test_a_csv_file_that_has_lost_whole_lines_is_refused(tmp_path):
    """Only the number of lines states the window's length, and a shorter window would change the density."""
    v, y = np.random.default_rng(0).normal(size=(2, 6, 16))
    estimate(v[:, :4], y, Model(4), design_window(4, 4)).save(tmp_path / "r.csv")
    lines = (tmp_path / "r.csv").read_text().splitlines(keepends=True)
    (tmp_path / "r.csv").write_text("".join(lines[:-8]))
    with pytest.raises(ValueError, match="is damaged: it is cut short"):
        Result.load(tmp_path / "r.csv")
