"""The lines above the numbers of a text table: names, which may be numbers themselves, and units."""

import re
from enum import Enum
from itertools import pairwise

import numpy as np

from rkm_ref.io.readers.rates import seconds
from rkm_ref.io.readers.signals import printable
from rkm_ref.io.readers.text_lines import Row
from rkm_ref.io.readers.text_numbers import is_number, real_values
from rkm_ref.io.readers.text_time import is_time

FRACTION = re.compile(r"(?<![\w.,])\d+[.,]\d+(?![\d.,])")
WHOLE = re.compile(r"0|[1-9]\d{0,8}", re.ASCII)
UNIT = re.compile(
    r"[(\[].*[)\]]|[munpµμk]?(s|v|a|pa|g|m|n|w|hz)|sec|(second|volt|ampere)s?|sequence|a\.u\.|[-–—−]+|=+|",
    re.IGNORECASE,
)
LONG_COUNT = 8  # samples do not count from 0 up to this by chance


class Numbering(Enum):
    """What a first row of numbers is."""

    SAMPLES = "samples"
    NAMES = "names"
    EITHER = "either"


def _rises(cells: list[str]) -> bool:
    return bool(cells) and all(map(WHOLE.fullmatch, cells)) and all(int(a) < int(b) for a, b in pairwise(cells))


def is_dashes(cells: list[str]) -> bool:
    """Whether these are the units of columns that have none."""
    return bool(cells) and all(re.fullmatch(r"[-–—−]+", cell) for cell in cells)


def is_numbered_header(cells: list[str], numeric: list[int]) -> bool:
    """pandas heads an index and unnamed columns with ,0,1,… and oscilloscopes write x-axis,1,2."""
    if len(cells) < 2 or not _rises(cells[1:]):
        return False
    if not cells[0]:
        return cells[1:] == [str(i) for i in range(len(cells) - 1)]
    return 0 in numeric and (is_time(cells[0]) or cells[0].lower() in ("x", "x-axis", "index"))


def numbering(rows: list[Row]) -> Numbering:
    """Whether the first row is names such as 0,1,2, which pandas gives to columns that have none."""
    first, below = rows[0][1], [cells for _, cells in rows[1:] if len(cells) == len(rows[0][1])]
    if not below or not _rises(first):
        return Numbering.SAMPLES
    if first in below and not all(cell.lstrip("+-").isdecimal() for cells in below for cell in cells):
        return Numbering.SAMPLES  # among fractions, pandas would have written 0.0
    steps = np.diff(real_values([cells[0] for cells in [first, *below[:3]]]))
    if len(steps) > 1 and steps[0] > 0 and np.ptp(steps) < 0.1 * steps[0]:  # a time or an index starts here
        return Numbering.SAMPLES
    counts = first == [str(i) for i in range(len(first))]
    fractions = all(not cell.lstrip("+-").isdecimal() for cells in below[:20] for cell in cells[:100])
    if len(first) > 2 and (fractions or (counts and len(first) > LONG_COUNT and not _rises(below[0]))):
        return Numbering.NAMES if counts or len(first) > LONG_COUNT else Numbering.EITHER
    return Numbering.EITHER if counts or (fractions and len(first) > 1) else Numbering.SAMPLES


def _may_be_samples(cells: list[str], width: int, numeric: list[int], adjacent: bool) -> bool:
    """Whether the line above the numbers may be their first row with a fault in it, which must not pass for a title."""
    own = [cells[i] for i in numeric if i < len(cells)]
    if is_numbered_header(cells, numeric) or re.search("[:=]", "".join(cells)):
        return False
    if any(own) and all(is_number(cell) for cell in cells if cell):
        return True
    if width == 1:  # 0.35 with a stray word or letter
        return adjacent and len(" ".join(cells).split()) < 3 and bool(FRACTION.search(" ".join(cells)))
    return adjacent and len(cells) == width and any(map(is_number, own))


def _are_units(titles: list[str], cells: list[str]) -> bool:
    """Known units, or anything below names of which the first is a time, if the unit below that looks like one."""
    if all(map(UNIT.fullmatch, cells)):
        return True
    unit_of_time = seconds(cells[0]) or re.fullmatch(r".{1,2}s", cells[0])
    return bool(len(titles) > 1 and is_time(titles[0]) and unit_of_time and not any(map(is_number, titles)))


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit and not title.endswith((f"({unit})", f"[{unit}]")) else title


def find_names(above: list[Row], first_line: int, width: int, numeric: list[int], separator: str | None) -> list[str]:
    """The names in the line above the numbers, or in the line above a line of units."""
    if not above:
        return [""] * width
    number, cells = above[-1]
    titles = above[-2][1] if len(above) > 1 else []
    if len(titles) == len(cells) > width and all(map(is_number, cells[width:])):  # Rigol adds Start and Increment
        titles, cells = titles[:width], cells[:width]
    if _may_be_samples(cells, width, numeric, adjacent=number == first_line - 1):
        raise ValueError(
            f"line {number}: {printable((separator or ' ').join(cells))!r} is neither column names nor a full row of "
            "numbers. Repair it, or put # in front of it if it is a title."
        )
    if any(is_number(cells[i]) for i in numeric if i < len(cells)) and not is_numbered_header(cells, numeric):
        return [""] * width
    if len(titles) == width >= len(cells) and _are_units(titles, cells):
        letters = len(set(cells)) == len("".join(cells)) == len(cells)  # v and n are names as well as units
        if not letters or (width > 1 and cells[0] == "s"):
            units = ["" if is_dashes([cell]) else cell.strip("()[]") for cell in cells] + [""] * width
            return [_with_unit(title, unit) for title, unit in zip(titles, units, strict=False)]
    if separator is None and len(cells) > width:  # names with spaces in them, such as "Time (s)"
        joined = " ".join(cells)
        cells = [joined] if width == 1 else re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", joined)
    return cells if len(cells) == width or (separator and len(cells) > width) else [""] * width
