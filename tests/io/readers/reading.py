"""What the tests of all formats ask of a file."""

import numpy as np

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
