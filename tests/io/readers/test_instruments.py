"""TDMS, LVM and UFF 58: the samples, the rate that the file states, and what is said of a damaged one."""

import numpy as np
import pytest

from rkm_ref.io import read_signal
from rkm_ref.io.readers import lvm as lvm_reader
from rkm_ref.io.readers.formats import open_channels, open_signal
from tests.io.readers.reading import assert_reads, breaks_of, rate_of

V, Y = np.random.default_rng(0).integers(-999, 999, size=(2, 14)) / 8


def test_tdms(tmp_path):
    nptdms, path = pytest.importorskip("nptdms"), tmp_path / "x.tdms"
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"}
    scale |= {"NI_Scale[0]_Linear_Slope": 0.125, "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    with nptdms.TdmsWriter(str(path)) as writer:
        for part in (slice(0, 5), slice(5, None)):
            drive = nptdms.ChannelObject("Run", "Dev1/ai0", V[part], {"wf_increment": 1 / 51200})
            writer.write_segment([drive, nptdms.ChannelObject("Run", "Sensor", (8 * Y[part]).astype("i2"), scale)])
    with pytest.raises(ValueError, match=r"(?s)2 channels.*Run/Dev1/ai0.*Run/Sensor"):
        read_signal(path)
    for name, expected in {"Run/Dev1/ai0": V, "Dev1/ai0": V, "sensor": Y, "2": Y, "1,2": V + 1j * Y}.items():
        assert_reads(f"{path}:{name}", expected)
    assert (rate_of(f"{path}:1"), rate_of(f"{path}:2")) == (51200, None)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.warns(UserWarning, match="cut short"):
        read_signal(f"{path}:1")


def lvm(x_columns, starts=(0,), separator="\t", decimal="."):
    """One segment for each start, which is counted in samples at 48 kHz."""
    lines = ["LabVIEW Measurement|", f"Separator|{'Tab' if separator == chr(9) else 'Comma'}"]
    lines += ["Decimal_Separator|.", f"X_Columns|{x_columns}", "***End_of_Header***|"]
    between = "|" if x_columns == "Multi" else ""
    for start, v, y in zip(starts, np.split(V, len(starts)), np.split(Y, len(starts)), strict=True):
        lines += ["|", f"Channels|2||{between}"]
        for key, value in {"Samples": len(v), "X0": f"{start / 48000:.16E}", "Delta_X": "2.083333E-5"}.items():
            lines.append(f"{key}|{value}|{between}{value}|")
        lines += ["***End_of_Header***|||", f"X_Value|Drive|{'X_Value|' if between else ''}Sensor|Comment"]
        for k, (a, b) in enumerate(zip(v, y, strict=True), start):
            time = "" if x_columns == "No" else f"{k / 48000:.6f}"
            lines.append(f"{time}|{a}|{time + '|' if between else ''}{b}")
    return "\r\n".join([*lines, ""]).replace(".", decimal).replace("|", separator).encode()


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize("options", [{}, {"starts": (0, 7)}, {"decimal": ","}, {"separator": ","}], ids=str)
def test_lvm(tmp_path, x_columns, options):
    pytest.importorskip("lvm_read")
    (tmp_path / "x.lvm").write_bytes(lvm(x_columns, **options))
    assert_reads(f"{tmp_path}/x.lvm:2", V)
    with open_channels([f"{tmp_path}/x.lvm:all"]) as (channels,):
        np.testing.assert_array_equal([signal.read(0, 14) for signal in channels], [V, Y])
        assert [(signal.fs, signal.breaks) for signal in channels] == [(48000, {})] * 2
    assert [path.name for path in tmp_path.iterdir()] == ["x.lvm"]


@pytest.mark.parametrize("x_columns", ["No", "One"])
def test_a_gap_between_lvm_segments_is_a_break(tmp_path, x_columns):
    pytest.importorskip("lvm_read")
    (tmp_path / "x.lvm").write_bytes(lvm(x_columns, starts=(0, 9)))
    assert list(breaks_of(f"{tmp_path}/x.lvm:Sensor")) == [7]


def test_lvm_with_a_time_column_needs_no_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(lvm_reader, "find_spec", lambda name: None)
    (tmp_path / "x.lvm").write_bytes(lvm("One"))
    assert_reads(f"{tmp_path}/x.lvm:3", Y)


def uff(title, samples, function=1, unit="s", step=1 / 48000, binary=False):
    is_complex = np.iscomplexobj(samples)
    numbers = samples.view(float)
    lines = ["    -1", f"    58b{1:6}{2:6}{11:12}{8 * len(numbers):12}{0:6}{0:6}{0:12}{0:12}" if binary else "    58"]
    lines += [title, *["NONE"] * 4, f"{function:5}{0:10}{0:5}{0:10} {'NONE':10}{1:10}{1:4} {'NONE':10}{0:10}{0:4}"]
    lines.append(f"{6 if is_complex else 4:10}{len(samples):10}{1:10}{0:13.5E}{step:13.5E}{0:13.5E}")
    lines += [f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {name:20}" for kind, name in ((17, unit), *[(0, "NONE")] * 3)]
    padded = np.append(numbers, np.zeros(-len(numbers) % 4)).reshape(-1, 4)
    text = "".join("".join(f"{x:20.12E}" for x in row) + "\n" for row in padded)
    return "\n".join([*lines, ""]).encode() + (numbers.tobytes() if binary else text.encode()) + b"    -1\n"


def test_uff(tmp_path):
    pytest.importorskip("pyuff")
    path = tmp_path / "x.dat"
    sets = [uff("FRF", V + 1j * Y, function=4), uff("Force", V), uff("NONE", Y, unit="ms", step=0.125, binary=True)]
    path.write_bytes(b"".join([*sets, uff("IQ", V + 1j * Y, unit="rev")]))
    with pytest.raises(ValueError, match=r"(?s)3 channels.*:Force .*:2 .*:IQ "):
        read_signal(path)
    for name, expected, fs in (("force", V, 48000), ("2", Y, 8000), ("IQ", V + 1j * Y, None)):
        assert_reads(f"{path}:{name}", expected)
        assert rate_of(f"{path}:{name}") == fs
    lines = sets[1].splitlines(keepends=True)
    damaged = {"no time history": sets[0], "cut short": sets[1] + sets[1][:-90]}
    damaged["announces 14 samples but holds 12"] = b"".join(lines[:14] + lines[15:])
    for message, content in damaged.items():
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            read_signal(path)


def test_the_starts_of_lvm_segments_are_finer_than_their_step(tmp_path):
    pytest.importorskip("lvm_read")
    content = lvm("No", starts=(0, 7)).replace(b"2.083333E-5", b"0.000021")
    (tmp_path / "x.lvm").write_bytes(content.replace(b"Samples", b"Y_Unit_Label\tVolts\tg\t\r\nSamples"))
    with open_signal(f"{tmp_path}/x.lvm:Drive") as signal:
        assert (signal.fs, signal.unit, signal.breaks, signal.doubts) == (48000, "V", {}, ())


def test_units_in_uff(tmp_path):
    pytest.importorskip("pyuff")
    inches = (
        "    -1\n   164\n"
        + f"{7:10}{'inch':20}{2:10}\n"
        + f"{39.37:25.17E}{0.2248:25.17E}{1.8:25.17E}\n{459.67:25.17E}\n    -1\n"
    )
    blank = f"{'NONE':20} {'NONE':20}\n".encode()
    labelled = uff("Force", V).replace(blank, f"{'NONE':20} {'N':20}\n".encode(), 1)
    (tmp_path / "x.uff").write_bytes(inches.encode() + labelled + uff("Speed", Y))
    with open_channels([f"{tmp_path}/x.uff:all"]) as ((force, speed),):
        assert (force.unit, force.doubts, speed.unit) == ("N", (), None)
        assert "other than SI" in speed.doubts[0]
