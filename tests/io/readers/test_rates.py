"""A rate comes from the most precise thing in a file, and a rate that changes is an error."""

import json
import re

import numpy as np
import pytest
from scipy.io import savemat

from rkm_ref.io import read_signal
from rkm_ref.io.readers.clock import Timeline
from rkm_ref.io.readers.formats import open_signal
from tests.io.readers.reading import breaks_of, rate_of, save_tdms

COUNT = 600
Y = np.cos(np.arange(COUNT))
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def save_text(path, times, head=""):
    np.savetxt(path, np.c_[times, Y], "%.6f", ",", header=f"{head}Time (s),y", comments="")


def save_lvm(path, times, step=0.001, x_columns="One"):
    pytest.importorskip("lvm_read")
    lines = ["LabVIEW Measurement\t", f"X_Columns\t{x_columns}", "***End_of_Header***\t", "\t", "Channels\t1\t"]
    lines += [f"Samples\t{COUNT}\t", "Y_Unit_Label\tVolts\t", f"Delta_X\t{step:.6f}\t", "X_Value\ty\tComment"]
    lines += [f"{t:.6f}\t{y:.6f}" if x_columns == "One" else f"\t{y:.6f}" for t, y in zip(times, Y, strict=True)]
    path.write_text("\n".join(lines) + "\n")


def save_hdf5(path, times):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file["y"], file["time"] = Y, 1000 * times
        file["time"].attrs["units"] = "ms"


def save_uff(path, times):
    pytest.importorskip("pyuff")
    lines = [
        "    -1",
        "    58",
        "y",
        *["NONE"] * 4,
        f"{1:5}{0:10}{0:5}{0:10} {'NONE':10}{1:10}{1:4} {'NONE':10}{0:10}{0:4}",
    ]
    lines.append(f"{2:10}{COUNT:10}{0:10}{0:13.5E}{0:13.5E}{0:13.5E}")
    lines += [f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {'NONE':20}" for kind in (17, 0, 0, 0)]
    lines += ["".join(f"{x:13.5E}" for x in row) for row in np.c_[times, Y].reshape(-1, 6)]
    path.write_text("\n".join([*lines, "    -1", ""]))


WITH_TIMES = {
    "x.csv": save_text,
    "x.lvm": lambda path, times: save_lvm(path, times, times[1] - times[0]),
    "x.h5": save_hdf5,
    "x.uff": save_uff,
    "x.npz": lambda path, times: np.savez(path, y=Y, t=times, t_unit="s"),
    "x.mat": lambda path, times: savemat(path, {"y": Y, "t": times, "t_unit": "s"}),
}


@pytest.mark.parametrize("name", WITH_TIMES)
def test_times_give_the_rate_and_show_a_change_or_a_gap(tmp_path, name):
    save, path, spec = WITH_TIMES[name], tmp_path / name, f"{tmp_path / name}:y"
    for fs in (6400, 51200):
        save(path, np.arange(COUNT) / fs)
        assert rate_of(spec) == fs
        read_signal(spec)
    save(path, np.cumsum(np.where(np.arange(COUNT) <= 200, 1e-3, 1.6e-3)))
    with pytest.raises(ValueError, match=r"changes near (sample 200|line 202), from about 1000 Hz to 625 Hz"):
        read_signal(spec)
    save(path, (np.arange(COUNT) + (np.arange(COUNT) >= 200)) / 1000)
    with open_signal(spec) as signal:
        assert (signal.fs, list(signal.breaks or signal.jumps)) == (1000, [200])


def changes(times, block=1000):
    clock = Timeline()
    for start in range(0, len(times), block):
        clock.follow(times[start : start + block], start + np.arange(len(times[start : start + block])))
    try:
        clock.refuse_change("the time", "sample", 1)
    except ValueError as error:
        return int(re.search(r"near sample (\d+)", str(error))[1])
    return None


@pytest.mark.parametrize("at", [100, 9000, 19_000])
@pytest.mark.parametrize("factor", [0.1, 0.5, 44100 / 48000, 1.01, 2, 10])
def test_a_change_of_any_size_is_found_where_it_is(factor, at):
    times = np.cumsum(np.where(np.arange(20_000) <= at, 1, factor) / 4800).round(7)
    assert abs(changes(times) - at) <= 16  # twice the distance of the marks


@pytest.mark.parametrize("fs", [300, 999, 44100, 48000, 51200, 99_900, 130_000, 700_000])
def test_rounding_jitter_and_pauses_are_no_change(fs):
    rng, k = np.random.default_rng(fs), np.arange(20_000)
    t = k / fs
    steady = {
        "five decimals": t.round(5),
        "five digits": np.array([f"{x:.5g}" for x in t], float),
        "float32": (t + 100).astype("f4").astype(float),
        "jitter": t + rng.normal(size=k.size) * 0.2 / fs,
        "a loop that sleeps": np.cumsum(1 + rng.exponential(0.1, k.size)) / fs,
        "records that start at 0": t[k % 256].round(7),
        "pauses": (t + k // 256 * 0.37).round(7),
    }
    assert {name: at for name, times in steady.items() if (at := changes(times)) is not None} == {}


def test_a_time_vector_without_a_unit_gives_no_rate_but_shows_gaps(tmp_path):
    np.savez(tmp_path / "x.npz", y=Y, t=np.linspace(0, 1, COUNT) + (np.arange(COUNT) >= 50), fs=COUNT)
    assert (rate_of(tmp_path / "x.npz"), list(breaks_of(tmp_path / "x.npz"))) == (COUNT, [50])


def test_a_round_rate_in_the_header_that_coarse_times_confirm(tmp_path):
    save_text(tmp_path / "x.csv", (np.arange(COUNT) / 44100).round(5), "fs = 44100\n")
    assert rate_of(tmp_path / "x.csv") == 44100


@pytest.mark.parametrize("fs", [6400, 51200])
def test_a_step_with_too_few_digits_warns(tmp_path, fs):
    save_lvm(tmp_path / "x.lvm", Y, 1 / fs, "No")
    with pytest.warns(UserWarning, match=f"may mean {fs} Hz"):
        read_signal(tmp_path / "x.lvm")


def test_a_stated_rate_that_changes(tmp_path):
    (tmp_path / "x.csv").write_text("# fs = 8000\n0.5\n1.5\n# fs = 8000\n2.5\n# fs = 4000\n0.5\n")
    with pytest.raises(ValueError, match="changes at line 6, from 8000 Hz to 4000 Hz"):
        read_signal(tmp_path / "x.csv")
    save_tdms(tmp_path / "x.tdms", [(Y, {"wf_increment": step, "note": "text"}) for step in (1e-3, 1e-3, 1e-4, 1e-3)])
    with pytest.raises(ValueError, match="changes at sample 1200, from 1000 Hz to 10000 Hz"):
        read_signal(tmp_path / "x.tdms")


def test_sigmf_captures_with_rates_of_their_own(tmp_path):
    def save(rates, **more):
        captures = [{"core:sample_start": 100 * i, "core:sample_rate": fs} for i, fs in enumerate(rates)]
        document = {"global": {"core:datatype": "rf64_le"}, "captures": captures, **more}
        (tmp_path / "x.sigmf-meta").write_text(json.dumps(document))
        return tmp_path / "x.sigmf-meta"

    Y.tofile(tmp_path / "x.sigmf-data")
    assert rate_of(save([8000, 8000])) == 8000
    with pytest.raises(ValueError, match="changes at sample 100, from 8000 Hz to 4000 Hz"):
        read_signal(save([8000, 4000]))
    with pytest.warns(UserWarning, match="may be cut short"):
        read_signal(save([8000], annotations=[{"core:sample_start": 500, "core:sample_count": 200}]))
