"""A scale, an offset, a fill value or a unit that a file states is applied, or a warning says that it is not."""

import re

import numpy as np
import pytest
from scipy.io import savemat

from rkm_ref.io import read_signal
from rkm_ref.io.readers.formats import open_signals
from rkm_ref.io.readers.units import unit_in_name, unit_of_ratio
from tests.io.readers.reading import assert_reads, save_tdms, save_v73

CODES = np.array([3, -2, 0, 7, -100], "i2")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def opened(*specs):
    with open_signals([str(spec) for spec in specs]) as signals:
        return signals


@pytest.fixture
def hdf5(tmp_path):
    def write(values=CODES, group=(), **attributes):
        with pytest.importorskip("h5py").File(tmp_path / "x.h5", "w") as file:
            file.create_dataset("run/y", data=values).attrs.update(attributes)
            file["run"].attrs.update(group)
        return tmp_path / "x.h5"

    return write


def test_hdf5_by_the_conventions_of_netcdf(hdf5):
    path = hdf5(scale_factor=np.float32([0.25]), add_offset=10, _FillValue=-32768, units=np.bytes_("Pa"))
    assert_reads(path, [10.75, 9.5, 10, 11.75, -15])
    assert opened(path)[0].unit == "Pa"
    assert_reads(hdf5(scale_factor=1000), [3000, -2000, 0, 7000, -100_000])  # past the range of int16
    assert_reads(hdf5(_Unsigned="true"), [3, 65534, 0, 7, 65436])


@pytest.mark.parametrize(
    ("values", "attribute"),
    [(CODES, {"_FillValue": 7}), (np.float32([1, 2, 3, 1e20, 5]), {"missing_value": [-1.0, 1e20]})],
)
def test_a_fill_value_is_no_sample(hdf5, values, attribute):
    with pytest.raises(ValueError, match=r"sample 4 .* is missing"):
        read_signal(hdf5(values, scale_factor=2.0, **attribute))


@pytest.mark.parametrize("stated", [{"YInc": 0.5}, {"scale_factor": [1, 2]}, {"group": {"scale_factor": 2}}], ids=str)
def test_other_attributes_warn_and_void_the_unit(hdf5, stated):
    (signal,) = opened(hdf5(unit="V", **stated))
    assert signal.unit is None and "is not applied" in signal.doubts[0]


SAVERS = {"x.npz": lambda path, arrays: np.savez(path, **arrays), "x.mat": savemat, "v73.mat": save_v73}


@pytest.mark.parametrize("name", SAVERS)
def test_a_scale_in_a_variable_beside_the_signal(tmp_path, name):
    SAVERS[name](tmp_path / name, {"v": CODES, "y": CODES, "y_scale": 0.5, "offset": 0})
    v, y = opened(f"{tmp_path / name}:v", f"{tmp_path / name}:y")
    assert not v.doubts and "scale = 0.5, which is not applied" in y.doubts[0]


@pytest.mark.parametrize("name", ["x.npz", "x.mat"])
def test_a_unit_in_a_string_beside_the_signal(tmp_path, name):
    SAVERS[name](tmp_path / name, {"v": CODES, "y": CODES, "units": "Volts", "y_unit": "Pa", "fs": 8, "fs_unit": "kHz"})
    v, y = opened(f"{tmp_path / name}:v", f"{tmp_path / name}:y")
    assert (v.unit, y.unit, y.fs) == ("V", "Pa", 8000)


@pytest.mark.parametrize("line", ["# scale_factor = 2e-5", "Offset,0.5", "Missing value: -9999", "0.5 // scale"])
def test_a_scale_in_the_header_of_text(tmp_path, line):
    (tmp_path / "x.csv").write_text(f"{line}\nn,y\n0,1.5\n1,2.5\n2,0.5\n3,1\n")
    with pytest.warns(UserWarning, match="is not applied"):
        assert read_signal(tmp_path / "x.csv").tolist() == [1.5, 2.5, 0.5, 1]


def test_tdms_scales_that_are_unknown_or_change(tmp_path):
    path, unknown = tmp_path / "x.tdms", {"NI_Scale[0]_Scale_Type": "MapRanges", "unit_string": "V"}
    save_tdms(path, [(CODES, unknown)])
    with pytest.warns(UserWarning, match=r"scale \(MapRanges\) that is not applied"):
        read_signal(path)
    save_tdms(path, [(CODES, unknown | {"NI_Scaling_Status": "scaled"})])
    assert (opened(path)[0].doubts, opened(path)[0].unit) == ((), "V")
    linear = {"NI_Scale[0]_Scale_Type": "Linear", "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    save_tdms(path, [(CODES, linear | {"NI_Scale[0]_Linear_Slope": slope}) for slope in (1.0, 1.0, 2.0)])
    with pytest.raises(ValueError, match="scale of y changes at sample 10"):
        read_signal(path)


@pytest.mark.parametrize(
    ("head", "units", "warning"),
    [
        ("Time,v,y\n(ms),(V),(mV)", ("V", "mV"), "y is in mV, and .*v is in V"),
        ("Time,v,y\ns,Volt,m/s^2", ("V", "m/s^2"), None),
        ("t,v,y [10^-3 V]", (None, "10^-3 V"), "states no unit"),
        ("t,v (mV),y (mV)", ("mV", "mV"), None),
        ("t,v (Pa),y (mV)", ("Pa", "mV"), None),
        ("t,v （V）,y (mv)", ("V", "mv"), "y is in mv"),
        ("t,v,y (dBV)", (None, "dBV"), "levels are read as samples"),
        ("Vertical Units,V\nVertical Scale,0.5\nt,v,y", ("V", "V"), None),
    ],
)
def test_units_of_columns(tmp_path, head, units, warning):
    (tmp_path / "x.csv").write_text(head + "".join(f"\n{k},0.5,{k % 3}.5" for k in range(9)))
    v, y = opened(f"{tmp_path}/x.csv:v", f"{tmp_path}/x.csv:y")
    assert (v.unit, y.unit, v.doubts) == (*units, ())
    assert re.search(warning, y.doubts[0]) if warning else not y.doubts


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_units_in_the_cells_are_applied(tmp_path, separator):
    rows = [("Time", "y"), ("0 s", "1.5 V"), ("500 µs", "-250 mV"), ("1.0 ms", "2e1mV"), ("1.5 ms", "3 V")]
    (tmp_path / "x.csv").write_text("\n".join(map(separator.join, rows)), "utf-8")
    assert_reads(tmp_path / "x.csv", [1.5, -0.25, 0.02, 3])
    (signal,) = opened(f"{tmp_path}/x.csv:y")
    assert (signal.fs, signal.unit) == (2000, "V")


def test_one_warning_serves_all_signals_of_a_unit(tmp_path):
    (tmp_path / "x.csv").write_text("v (V),a (mV),b (mV)\n0.5,1.5,2.5\n0.25,1.5,2.5\n")
    (doubt,) = (doubt for signal in opened(*(f"{tmp_path}/x.csv:{name}" for name in "vab")) for doubt in signal.doubts)
    assert "a and 1 more are in mV" in doubt


def test_what_counts_as_a_unit():
    units = {"y/mV": "mV", "y_mV": "mV", "F in kN": "kN", "a [m/s²]": "m/s²"}
    units |= dict.fromkeys(["CH1 (left)", "Re(V)", "Channel A", "Dev1/ai0", "input_A", "y"])
    assert {name: unit_in_name(name) for name in units} == units
    assert [unit_of_ratio("m/s²", "N"), unit_of_ratio("V", None)] == ["(m/s²)/N", None]


@pytest.mark.parametrize("unit", ["1/s", "s-1", "s^-1", "s⁻¹", "samples/sec", "samples per second", "Hertz"])
def test_the_spellings_of_hertz(tmp_path, unit):
    np.savez(tmp_path / "x.npz", y=CODES, fs=8000, fs_unit=unit)
    assert opened(f"{tmp_path}/x.npz:y")[0].fs == 8000
