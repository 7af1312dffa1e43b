"""The time histories of a Universal File (data sets 58 and 58b), through pyuff, each read whole."""

import os
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.arrays import Fetch, Variable
from rkm_ref.io.readers.rates import rate_of_step, seconds
from rkm_ref.io.readers.signals import Chooser, File
from rkm_ref.io.readers.units import stated_unit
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
    def load(number: int) -> dict[str, Any]:
        with file.read_as("UFF"):
            found = uff.read_sets(number)
            if len(found["data"]) < found["num_pts"]:
                raise EOFError(
                    f"data set {number + 1} announces {found['num_pts']} samples but holds {len(found['data'])}"
                )
        return found

    def values(number: int, part: str) -> Fetch:
        found = load(number)
        return found[part][: found["num_pts"]].__getitem__  # the last line may be filled up with zeros

    with file.read_as("UFF"):
        if not _ends_whole(file):
            raise ValueError("it is cut short: its last data set has no end")
        uff = pyuff.UFF(str(file.stored))
        numbers = np.flatnonzero(uff.get_set_types() == 58).tolist()
        headers = {number: uff.read_sets(number, header_only=True) for number in numbers}
        headers = {number: header for number, header in headers.items() if _is_time_history(header)}
        if not headers:
            raise ValueError(f"it holds no time history; {len(numbers)} data sets of type 58 are spectra or the like")
        systems = [uff.read_sets(number) for number in np.flatnonzero(uff.get_set_types() == 164).tolist()]
    is_si = all(system["length"] == system["force"] == 1 for system in systems)
    not_si = (
        () if is_si else (f"{file.path} states units other than SI (data set 164). The numbers are not converted.",)
    )
    titles = [header["id1"].strip() for header in headers.values()]
    channels = {}
    for count, ((number, header), title) in enumerate(zip(headers.items(), titles, strict=True), 1):
        usable = titles.count(title) == 1 and title not in ("", "NONE") and not title.isdecimal()
        x_unit = stated_unit(header["abscissa_axis_units_lab"]) or "s"
        shape, dtype = (header["num_pts"],), np.dtype(complex if header["ord_data_type"] in COMPLEX_TYPES else float)
        unit = stated_unit(header["ordinate_axis_units_lab"])
        variable = Variable(shape, dtype, partial(values, number, "data"), unit=unit, doubts=() if unit else not_si)
        if not header["abscissa_spacing"]:  # each sample comes with its time
            times = Variable(shape, np.dtype(float), partial(values, number, "x"), unit=x_unit)
            variable = replace(variable, times=("the abscissa", times))
        elif scale := seconds(x_unit):
            variable = replace(variable, rate=rate_of_step(header["abscissa_inc"] * scale, "the abscissa"))
        channels[title if usable else str(count)] = variable
    return Variables(file.path, "UFF 58", channels, noun="channel")
