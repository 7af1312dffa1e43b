"""What the tests of all formats ask of a file, and the writers that they share."""

import numpy as np
import pytest

from rkm_ref.io import read_signal
from rkm_ref.io.readers.formats import open_signal


def assert_reads(spec, expected):
    whole = read_signal(spec)
    assert whole.dtype == (complex if np.iscomplexobj(expected) else float)
    np.testing.assert_array_equal(whole, expected, strict=False)
    assert whole.shape == np.shape(expected)
    with open_signal(spec) as signal:
        blocks = [signal.read(at, min(at + 3, len(whole))) for at in range(0, len(whole), 3)]
    np.testing.assert_array_equal(np.concatenate(blocks), whole)


def rate_of(spec):
    with open_signal(spec) as signal:
        return signal.fs


def breaks_of(spec):
    with open_signal(spec) as signal:
        return signal.breaks


def save_v73(path, arrays):
    """The layout of MATLAB's -v7.3: a 512-byte header, transposed datasets, and complex numbers as two fields."""
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            array = np.atleast_2d(array).T
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            file[name] = array
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if name == "note" else "double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_tdms(path, segments):
    """One channel y, with the samples and the properties of each segment."""
    nptdms = pytest.importorskip("nptdms")
    with nptdms.TdmsWriter(str(path)) as writer:
        for samples, properties in segments:
            writer.write_segment([nptdms.ChannelObject("Run", "y", samples, properties)])
