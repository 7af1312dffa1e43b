"""Text that could be taken for something else: headers of numbers, units, stated rates, and several channels."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rkm_ref.io import read_signal
from rkm_ref.io.readers.formats import open_channels, open_signal, open_signals
from rkm_ref.io.text import cells as text_cells
from rkm_ref.io.text import rows as text_rows
from tests.io.readers.reading import assert_reads, rate_of

V, Y = np.random.default_rng(0).normal(size=(2, 24)).round(6)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def write(tmp_path):
    def write(head, row="{y}", step=0.5):
        rows = [row.format(k=k, t=k * step, v=v, y=y) for k, (v, y) in enumerate(zip(V, Y, strict=True))]
        (tmp_path / "x.csv").write_text(head + "\n".join(rows) + "\n", encoding="utf-8")
        return str(tmp_path / "x.csv")

    return write


def whole(spec, *record_lengths):
    with open_signal(spec, record_lengths) as signal:
        assert not signal.doubts
        return signal.read(0, signal.shape[0])


def test_the_header_of_a_pandas_series(write):
    path = write("0\n")
    with pytest.raises(ValueError, match=r"(?s)may be a header.*:=0 .*:#1"):
        whole(path, 8)
    with pytest.warns(UserWarning, match="may be a header"):
        read_signal(path)
    assert_reads(f"{path}:=0", Y)
    assert_reads(f"{path}:#1", [0, *Y])
    np.testing.assert_array_equal(whole(path, 5), [0, *Y])  # with it, the records are whole


def test_whole_numbers_that_start_with_0(write):
    path = write("")
    np.savetxt(path, [0, 3, 0, -2, 5], "%d")
    assert_reads(path, [0, 3, 0, -2, 5])
    with pytest.raises(ValueError, match="may be a header"):
        whole(path, 4)


def test_the_header_of_a_pandas_frame(write, tmp_path):
    path = write("0,1\n", "{v},{y}")
    with pytest.raises(ValueError, match="may be a header"):
        whole(f"{path}:2", 8)
    assert_reads(f"{path}:=0,=1", V + 1j * Y)
    assert_reads(f"{write('0,1,2' + chr(10), '{v},{v},{y}')}:=2", Y)
    for records in (Y.reshape(2, 12), (1000 * Y).round().reshape(2, 12)):
        np.savetxt(path, records, "%.7g", ",", header=",".join(map(str, range(12))), comments="")
        np.testing.assert_array_equal(whole(path, 12), records)
    indexed = write("Bench 2\n,0,1,2\n", "{k},{v},{y},{v}")
    np.testing.assert_array_equal(whole(indexed, 3), np.c_[V, Y, V])
    np.testing.assert_array_equal(whole(write("Bench 2\n0,1,2\n", "{v},{y},{v}"), 3), np.c_[V, Y, V])


def test_a_first_row_that_only_looks_like_a_count(write):
    assert_reads(write("0,1\n", "{v},{y}") + ":#2", [1, *Y])
    path = write("")
    np.savetxt(path, np.c_[np.arange(9) / 4, np.cos(np.arange(9) * np.pi / 3)], "%g", ",")
    assert whole(path, 4)[:2].tolist() == [1, 0.5]


def test_channels_that_are_named_by_numbers(write):
    path = write("x-axis,3,4\nsecond,Volt,Volt\n", "{t},{v},{y}")
    with pytest.raises(ValueError, match=r"(?s)3 can mean two columns.*:=3 .*:#3"):
        read_signal(f"{path}:3")
    for name, expected in {"=3": V, "#3": Y, "2": V, "4": Y}.items():
        assert_reads(f"{path}:{name}", expected)
    with open_signals([f"{path}:3", f"{path}:4"]) as signals:  # there is no fourth column, so both are names
        np.testing.assert_array_equal([signal.read(0, 24) for signal in signals], [V, Y])


SCALES = {
    2: ["Time (s)", "t/s", "Zeit in s", "Second", "elapsed_time_s", "Time - Plot 0 [sec]", "x (s)"],
    2e3: ["Time (10^-3 s)", "Time [1e-3 s]", "t (×10⁻³ s)", "time_ms", "Time (milliseconds)", "t [0.001 s]"],
    2e6: ["Time (µs)", "t [μs]"],
    2e7: ["Time (100 ns)", "time_100ns"],
    None: [
        *("Time (?s)", "Time (\ufffds)", "Time (Âµs)", "t_?s", "Time (m s)", "time_micro_s", "Time (1/s)"),
        *("Time x1000 (s)", "Time (s) x10^-3", "Time (s/1000)", "Time (ticks)", "Speed (m/s)"),
    ],
}


@pytest.mark.parametrize(("name", "fs"), [(name, fs) for fs, names in SCALES.items() for name in names])
def test_only_a_unit_that_is_understood_gives_a_rate(write, name, fs):
    assert rate_of(write(f"{name},y\n", "{t},{y}")) == fs


@pytest.mark.parametrize(
    ("head", "fs"),
    [
        ("Sample Rate: 8000 Hz. Sample values on linear scale.\n", 8000),
        ("# fs = 44.1 kHz\n", 44100),
        ("Sampling frequency (kHz),2.5\n", 2500),
        ("Sample rate,1.25,GSa/s\n", 1.25e9),
        ("Sample Interval,2.08333e-05\n", 48000),
        ("Sample Interval,1.95313e-05\n", 51200),
        ("2.0833333333333333E-5 // Sample interval (seconds)\n", 48000),
        ("dt = 0,5 ms\n", 2000),
        ("Sample interval: 10\n", None),
        ("Sample rate: 44,100 Hz\n", None),
        ("Sample rate: 48 000 Hz\n", None),
        ("Sample rate: 8 frames\n", None),
        ("fs = 8000\nSample rate: 4000\n", None),
        ("Channels: 5\nLevel dBFS: 3\n", None),
    ],
)
def test_a_rate_in_the_header(write, head, fs):
    path = write(head + "n,y\n", "{k},{y}")
    assert_reads(path, Y)
    assert rate_of(path) == fs


@pytest.mark.parametrize("head", ["Time (ms),y\nms,-\n", "Time,y\nms,m/s^2\n", "Time (ms),y\n-,-\n"])
def test_a_row_of_units(write, head):
    assert rate_of(write(head, "{t},{y}") + ":y") == 2000


def test_oscilloscopes_state_a_step_beside_the_names_or_the_samples(write):
    path = write("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-03,2.000000e-06\n", "{k},{v},{y},")
    assert_reads(f"{path}:CH2", Y)
    assert rate_of(f"{path}:CH1") == 500000
    path = write("Record Length,26,,-1.0,0.5\nSample Interval,5.0e-01,,-0.5,0.5\n", ",,,{t},{y}")
    assert rate_of(path) == 2


def test_a_time_column_that_contradicts_the_header(write):
    with pytest.warns(UserWarning, match="gives 8000 Hz, but .* gives 2 Hz"):
        read_signal(write("fs = 8000\nt (s),y\n", "{t},{y}"))


@pytest.mark.parametrize(
    ("head", "row", "names"),
    [
        ("a.txt  2 channels (stereo)\nLeft and right channels on alternate lines.\n\n", "{v}\n{y}", ("left", "2")),
        ("Left and right channels on alternate lines.\n\n", "{k}\t{v}\n{k}\t{y}", ("1", "2")),
        ("# interleaved\n", "{v}\n{y}", ("1", "2")),
        ("time,channel,value\n", "{t},A,{v}\n{t},B,{y}", ("a", "value:B")),
        ("time,ch,value\n", "{t},0,{v}\n{t},1,{y}", ("0", "1")),
        ("variable,value\n", "0,{v}\n1,{y}", ("0", "1")),
        ("", "in,{v}\nout,{y}", ("in", "out")),
    ],
)
def test_channels_that_share_the_rows(write, monkeypatch, head, row, names):
    monkeypatch.setattr(text_cells, "PIECE_CHARACTERS", 50)
    path = write(head, row)
    with pytest.raises(ValueError, match="rows of 2 channels"):
        read_signal(path)
    assert_reads(f"{path}:{names[0]}", V)
    assert_reads(f"{path}:{names[1]}", Y)


def test_a_second_variable_far_down_the_file(write):
    path = write("variable,value\n" + "v,0.5\n" * 600, "y,{y}")
    with pytest.raises(ValueError, match=r"(?s)2 channels.*:value:v .*:value:y "):
        read_signal(f"{path}:value")
    assert_reads(f"{path}:y", Y)


@pytest.mark.parametrize(
    ("head", "row", "message"),
    [
        ("# v\n0.5\n0.25\n# y\n", "{y}", "comment in line 4"),
        ("t,y\n", "{t},{v}\n{t},{y}", "stands in 2 rows"),
        ("t,I\n", "{t},{y}", "half of a complex signal"),
        ("y\n\n", "{y}", "line 2 holds no number"),
        ("y\n-\n", "{y}", "line 2 holds no number"),
        ("\n", "{y}", "line 1 holds no number"),
    ],
)
def test_doubts(write, head, row, message):
    with pytest.warns(UserWarning, match=message):
        read_signal(write(head, row))


def test_numbered_records_a_status_and_a_current_raise_no_doubt(write):
    assert_reads(write("", "# record {k}\n{y}"), Y)
    assert_reads(write("sensor status,y\nwarm,0.5\n", "ok,{y}"), [0.5, *Y])
    assert_reads(write("t,I (mA)\n", "{t},{y}"), Y)


def test_levels_in_db_are_refused(write):
    with pytest.raises(ValueError, match="levels in dB"):
        read_signal(write("Sample Rate: 8000 Hz. Sample values on dB scale.\n\n"))


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zip"])
def test_compressed_text(write, tmp_path, suffix):
    path, packed = write("t (ms);v;y\n", "{t};{v};{y}"), tmp_path / f"x.csv.{suffix}"
    if suffix == "zip":
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(path, "folder/x.csv")
    else:
        packed.write_bytes({"gz": gzip, "bz2": bz2, "xz": lzma}[suffix].compress((tmp_path / "x.csv").read_bytes()))
    assert_reads(f"{packed}:y", Y)
    packed.write_bytes(packed.read_bytes()[:-30])
    with pytest.raises(ValueError, match=rf"x\.csv\.{suffix} cannot be read"):
        read_signal(f"{packed}:y")


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("t,v,a+b,y\n", "{t},{v},0.5,{y},"),
        ("t;v;a+b;y\n", "01.02.2025 12:00;{v};0.5;{y}\n"),
        ("t v a+b y\n", "{t} {v}-0i 0.5 {y}  # fine"),
        ("t,v,a+b,y\n", '"{t}","{v}","0.5","{y}"\n% next'),
    ],
)
def test_one_pass_by_the_c_parser_serves_all_columns(write, monkeypatch, head, row):
    passes = []
    monkeypatch.setattr(text_rows, "read_pieces", lambda path: passes.append(path) or text_cells.read_pieces(path))
    monkeypatch.delattr(text_rows.Body, "_carefully")
    path = write(head, row)
    with open_channels([f"{path}:y+v", f"{path}:a+b", f"{path}:all"]) as (both, named, every):
        np.testing.assert_array_equal([signal.read(0, 24) for signal in both], [Y, V])
        assert (len(named), len(every), both[0].is_complex) == (1, 3, False)
    assert len(passes) == 1


CELLS = ["1", "-2.5", "3,5", "1e3", "1D2", "", " ", "(2)", "1+2i", "(1-2j)", "i", "1_0", "0x1", "nan", '"', '"4"', "#"]


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["0.5", "0,5", "0.5+1i"]),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=2).map("".join), min_size=1, max_size=4),
    st.sampled_from(["a", "b", "a,c"]),
)
def test_the_c_parser_takes_nothing_that_the_careful_one_refuses(tmp_path, separator, number, cells, name):
    rows = [["a", "b", "c"], *[[number] * 3] * 6, cells]
    (tmp_path / "x.csv").write_text("\n".join(map(separator.join, rows)))

    def outcome():
        try:
            with open_signal(f"{tmp_path}/x.csv:{name}") as signal:
                return signal.read(0, signal.shape[0]).tolist()
        except ValueError:
            return "refused"

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_cells, "PIECE_CHARACTERS", 1)  # each line on its own
        quick = outcome()
        patch.setattr(text_rows.Body, "_quickly", lambda *_: None)
        assert quick == outcome()
