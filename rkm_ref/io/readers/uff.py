"""The time histories of a Universal File (data sets 58 and 58b), through pyuff, each read whole."""

import os
from functools import cache, partial
from typing import Any

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.arrays import Fetch, Variable
from rkm_ref.io.readers.rates import rate_of_step, seconds
from rkm_ref.io.readers.signals import Chooser, File
from rkm_ref.io.readers.variables import Variables

GENERAL, TIME_RESPONSE = 0, 1  # function types
UNKNOWN, TIME = 0, 17  # types of the abscissa
COMPLEX_TYPES = (5, 6)


def _is_time_history(header: dict[str, Any]) -> bool:
    kind, abscissa = header["func_type"], header["abscissa_spec_data_type"]
    return kind == TIME_RESPONSE or (kind == GENERAL and abscissa in (UNKNOWN, TIME))


def _ends_whole(file: File) -> bool:
    """pyuff passes over a data set that lacks its closing -1."""
    with open(file.stored, "rb") as stream:
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - 1024))
        return stream.read().rstrip(b" \r\n\x1a").endswith(b"    -1")


def open_uff(file: File) -> Chooser:
    pyuff = require("pyuff", "formats", "Reading a UFF file")

    @cache
    def load(number: int) -> Fetch:
        with file.read_as("UFF"):
            found = uff.read_sets(number)
            count = found["num_pts"]
            if len(found["data"]) < count:
                raise ValueError(f"data set {number + 1} announces {count} samples but holds {len(found['data'])}")
            steps = np.diff(found["x"][:count])
            if not found["abscissa_spacing"] and (np.abs(steps - np.median(steps)) >= 0.75 * np.median(steps)).any():
                raise ValueError(f"the samples of data set {number + 1} are not evenly spaced")
        return found["data"][:count].__getitem__  # the last line may be filled up with zeros

    with file.read_as("UFF"):
        if not _ends_whole(file):
            raise ValueError("it is cut short: its last data set has no end")
        uff = pyuff.UFF(str(file.stored))
        numbers = np.flatnonzero(uff.get_set_types() == 58).tolist()
        headers = {number: uff.read_sets(number, header_only=True) for number in numbers}
        headers = {number: header for number, header in headers.items() if _is_time_history(header)}
        if not headers:
            raise ValueError(f"it holds no time history; {len(numbers)} data sets of type 58 are spectra or the like")
    titles = [header["id1"].strip() for header in headers.values()]
    channels = {}
    for count, ((number, header), title) in enumerate(zip(headers.items(), titles, strict=True), 1):
        usable = titles.count(title) == 1 and title not in ("", "NONE") and not title.isdecimal()
        unit = header["abscissa_axis_units_lab"].strip()
        scale = seconds("s" if unit in ("", "NONE") else unit)
        rate = (
            rate_of_step(header["abscissa_inc"] * scale, "the abscissa")
            if scale and header["abscissa_spacing"]
            else None
        )
        dtype = np.dtype(complex if header["ord_data_type"] in COMPLEX_TYPES else float)
        channels[title if usable else str(count)] = Variable((header["num_pts"],), dtype, partial(load, number), rate)
    return Variables(file.path, "UFF 58", channels, noun="channel")
