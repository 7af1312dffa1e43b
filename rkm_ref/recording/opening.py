"""Opening an excitation and a response, from files or arrays."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

import numpy as np

from rkm_ref.common.checks import as_numbers
from rkm_ref.common.storage import StrPath
from rkm_ref.io.readers.arrays import Variable, axis_names, channels_of
from rkm_ref.io.readers.formats import open_channels
from rkm_ref.io.readers.signals import Signal
from rkm_ref.model import MAX_M, whole_number
from rkm_ref.recording.cutting import Cut, Progress
from rkm_ref.recording.planning import Options, plan
from rkm_ref.recording.recording import Recording

MAX_RECORD = 2**27


@contextmanager
def open_recording(
    excitation: StrPath | np.ndarray | None,
    response: StrPath | np.ndarray,
    M: int,
    F: int,
    *,
    settle: int = 0,
    fs: float | None = None,
    decimal: str | None = None,
    start: int | Literal["auto", "each"] | None = None,
    delay: float | Literal["auto", "each"] | None = None,
    drift: float | Literal["auto"] | None = None,
    records: str | Iterable[int] | None = None,
    measured: bool = False,
    band: tuple[float, float] | None = None,
    axes: str | Sequence[str] | None = None,
    reference: StrPath | np.ndarray | None = None,
    progress: Progress | None = None,
    warn: bool = True,
) -> Iterator[Recording]:
    """Open two signals as records of `settle` + F samples, of which the first `settle` are dropped.

    Parameters
    ----------
    excitation, response
        Each FILE[:NAME] or an array. A matrix holds one record per row. The excitation runs parallel to the response,
        holds one period of M samples per record, holds a single period for all records, or is None. FILE:A+B and
        FILE:all give several channels.
    M, F
        The period, and the samples that are kept of each record: the length of the window, or with shifts
        `Model.record_length` of that.
    settle
        E, the samples in which the system settles.
    fs
        The sample rate in Hz. It must agree with any rate that the files state.
    decimal
        As for `read_signal`.
    start
        Samples to skip in both signals. "auto" skips silence or a lead-in before the excitation's first record, and
        silence after its last. "each" finds every record after its pause.
    delay
        Further samples by which the response comes late; it may be negative or a fraction. It is removed from the
        phase of H. "auto" finds it, and `start` too if that is None. "each" aligns every record with the first.
        Like `drift="auto"`, they change nothing where that would fit the records no better.
    drift
        By how many ppm the excitation's clock is faster than the response's, or "auto". The response is resampled.
    records
        The records to use, counted from 1: numbers, or text such as "1-6,10-40" and "2-".
    measured
        Whether the excitation carries noise. Each record's periods are then averaged, and `measure` leaves out the
        bins that do not stand out of the noise.
    band
        The lowest and highest frequency at which `measure` gives H: in Hz if the rate is known, else in cycles per
        sample.
    axes
        The names of the arrays' axes in their order, such as "samples,channels,records,periods". An array then gives
        all its channels, unless NAME picks some.
    reference
        The signal that was played, in any form of an excitation. `excitation` is then the plant's measured input, which
        is recorded together with the response, and `measure` gives the `Plant`. The other arguments take the reference
        for the excitation, and both measured signals for the response.
    progress
        A search for the delay or the drift, here or in `measure`, calls it now and then with the number of records
        that it has looked at since. The total is not known in advance.
    warn
        Whether the recording's `doubts` are also issued as warnings.

    Yields
    ------
    Recording
        It reads from the files, which stay open until the `with` block ends.
    """
    options = Options(start, delay, drift, records, measured, band)
    M, F = whole_number("M", M, maximum=MAX_M), whole_number("F", F)
    settle = whole_number("settle", settle, minimum=0)
    length = whole_number("the length of a record, E + N*M", settle + F, maximum=MAX_RECORD)
    widths = {"the excitation": (length, M), "the response": (length,), "the reference": (length, M)}
    sources = dict(zip(widths, (excitation, response, reference), strict=True))
    files = {role: source for role, source in sources.items() if isinstance(source, str | os.PathLike)}
    channels = {
        role: [] if data is None else _from_array(role, data, axis_names(axes))
        for role, data in sources.items()
        if role not in files
    }
    with open_channels(list(files.values()), [widths[role] for role in files], decimal, axes) as opened:
        channels |= dict(zip(files, opened, strict=True))
        inputs, outputs, played = (tuple(channels[role]) for role in sources)
        cut = Cut(inputs, outputs, M, F, settle)
        recording = Recording(plan(replace(cut, progress=progress) if progress else cut, options, fs, played))
        for doubt in recording.doubts if warn else ():
            warnings.warn(doubt, stacklevel=3)
        yield recording


def _from_array(label: str, data: object, axes: tuple[str, ...]) -> list[Signal]:
    array = as_numbers(label, data)
    if axes:
        return channels_of(Variable.in_memory(array), label, "array", axes)
    if array.ndim not in (1, 2) or not array.size:
        raise ValueError(
            f"{label} must be a run of samples, or hold one record per row; got shape {array.shape}. For more axes, "
            'give their names, as in axes="records,channels,samples".'
        )
    samples = array.ravel() if 1 in array.shape else array
    return [Signal(label, f"array of {array.dtype}", samples.shape, array.dtype.kind == "c", lambda a, b: samples[a:b])]
