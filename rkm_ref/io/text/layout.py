"""The shape of a text table: its separator, where its numbers start, and the names and units above them."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise, takewhile

import numpy as np

from rkm_ref.io.readers.clock import is_time
from rkm_ref.io.readers.rates import seconds
from rkm_ref.io.readers.signals import printable
from rkm_ref.io.readers.units import unit_in_name
from rkm_ref.io.text.cells import (
    MISSING,
    QUANTITY,
    REMARK,
    Line,
    Row,
    is_blank,
    is_comment,
    is_number,
    real_values,
    split,
    without_comment,
    without_units,
)

HEAD_LINES = 500
HEAD_CHARACTERS = 2**18
SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", None: "spaces"}
STAMP = re.compile(r"\d+[-/.:]\w+[-/.:]\d|\d+:\d")
SETTING = re.compile(
    r"((record )?length|(number of )?(points|samples)|sampl\w+ (rate|interval|period|frequency)|fs|dt|scale|offset)"
    r"( factor)?( ?[(\[].*| in \w+)?\s*$",
    re.IGNORECASE,
)
ROWS_BESIDE = 30
FRACTION = re.compile(r"(?<![\w.,])\d+[.,]\d+(?![\d.,])")
WHOLE = re.compile(r"0|[1-9]\d{0,8}", re.ASCII)
UNIT = re.compile(
    r"[(\[].*[)\]]|[munpµμk]?(s|v|a|pa|g|m|n|w|hz)|sec|(second|volt|ampere)s?|sequence|a\.u\.|[-–—−]+|=+|",
    re.IGNORECASE,
)
LONG_COUNT = 8  # samples do not count from 0 up to this by chance


@dataclass(frozen=True)
class TextLayout:
    """A table, as the head of its file shows it.

    Attributes
    ----------
    names, numeric
        An entry for every column ("" if it has no name), and the columns of numbers.
    rows
        The first rows of numbers.
    stamped
        Whether every row starts with a date or a time of day.
    has_units
        Whether cells end in a unit. `rows` are without it, and `names` with it.
    above, statements
        All lines above the numbers, blank ones and comments too, and what they may state, as "NAME: VALUE".
    may_be_header
        Whether the first row, which is a count such as 0 or 0,1, could as well be names.
    """

    separator: str | None
    names: list[str]
    numeric: list[int]
    rows: list[Row]
    stamped: bool
    has_units: bool
    above: list[Line]
    statements: list[str]
    may_be_header: bool

    @property
    def settings(self) -> list[tuple[str, str]]:
        """The name and the first word of the value in each statement."""
        found = (re.match(r"([^:=]+)[:=][\s:]*(\S+)", statement) for statement in self.statements)
        return list(dict.fromkeys((match[1].strip(), match[2].rstrip(",;")) for match in found if match))


def _head(lines: Iterator[Line]) -> tuple[list[Line], list[Line]]:
    """The first lines that hold something, and the comments and blank lines among them."""
    head: list[Line] = []
    others: list[Line] = []
    characters = 0
    for number, line in lines:
        if not (is_comment(line) or is_blank(line)):
            head.append((number, line))
            characters += len(line)
            if len(head) == HEAD_LINES or (characters > HEAD_CHARACTERS and len(head) > 2):
                break
        elif len(others) < HEAD_LINES:
            others.append((number, line))
        elif not head and is_comment(line):  # the last one above the numbers may hold their names
            others[-1] = (number, line)
    return head, others


def _typical(head: list[Line]) -> list[Line]:
    """Lines that are likely rows of numbers: the later ones, and of those, if possible, the ones without words."""
    later = [line for line in head[len(head) // 2 :] if re.search(r"\d", line[1])]
    return [line for line in later if not re.search(r"[^\W\d]{3}", line[1])] or later


def _remarked_numbers(head: list[Line]) -> list[Line]:
    """Leading lines such as "4096 // length". Unless one of them names a setting, they are samples."""
    leading = list(takewhile(lambda line: REMARK.search(line[1]) or not re.match(r"\s*[-+.]?\d", line[1]), head))
    remarks = {
        line: found[1] for line in leading if (found := REMARK.search(line[1])) and is_number(line[1][: found.start()])
    }
    if len(leading) == len(head):
        return []
    return list(remarks) if any(map(SETTING.match, remarks.values())) else []


def _units_in_cells(line: str, separator: str | None) -> list[str]:
    """The unit, without its prefix, of each cell such as "12 mV", and "" for the other cells."""
    return [cell.partition("\0")[2] for cell in split(QUANTITY.sub("\0\\g<unit>", line), separator)]


def find_layout(lines: Iterator[Line], decimal: str | None) -> TextLayout:
    """Learn the table from the later lines of the file's head, then walk back to where it starts."""
    written, others = _head(lines)
    for number, line in written + others:
        if "values on db scale" in line.lower():  # Audacity exports levels unless it is told otherwise
            raise ValueError(f"line {number} says that these are levels in dB, without signs. Export linear values.")
    typical = _typical(written)
    settings = _remarked_numbers(written)
    has_units = sum(bool(QUANTITY.search(line)) for _, line in typical) > len(typical) / 2
    head = [(n, without_units(line) if has_units else line) for n, line in written if (n, line) not in settings]
    separator = _find_separator(head, _typical(head), decimal)
    sample = [split(line, separator) for _, line in _typical(head)[-50:]]
    patterns = Counter(tuple(map(is_number, cells)) for cells in sample)
    pattern = max(patterns, key=lambda p: (any(p), patterns[p], sum(p)), default=())
    numeric = [i for i, holds_number in enumerate(pattern) if holds_number]
    if not numeric:
        example = f"; line {typical[0][0]} reads {printable(typical[0][1])!r}" if typical else ""
        raise ValueError(f"found no column of numbers{example}")
    stamped = not pattern[0] and sum(bool(cells and STAMP.match(cells[0])) for cells in sample) > 0.8 * len(sample)

    def is_data(cells: list[str]) -> bool:
        if stamped and cells and STAMP.match(cells[0]) and len(cells) <= len(pattern):
            return True
        full = len(cells) > numeric[-1] and all(is_number(cells[i]) or MISSING.match(cells[i]) for i in numeric)
        return full and not _is_numbered_header(cells, numeric)

    rows = [(number, split(line, separator)) for number, line in head]
    start = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), None)
    if start is None:
        raise ValueError("found names of columns, but no numbers below them")
    while len(pattern) == 1 and start and not rows[start - 1][1]:  # in a single column, "" is a missing value
        start -= 1
    headed = start > 0 and len(rows[start - 1][1]) >= len(rows[start][1])
    first_row = _Numbering.SAMPLES if headed else _numbering(rows[start:])
    if first_row is _Numbering.NAMES or (0 < start < len(rows) - 1 and _is_dashes(rows[start][1])):
        start += 1
    titles, rows = [row for row in rows[:start] if row[1]], rows[start:]
    above = sorted(line for line in written + others if line[0] < rows[0][0])

    width = max(len(pattern), Counter(len(cells) for _, cells in rows).most_common(1)[0][0])
    if not titles and (comments := [line for _, line in above if is_comment(line)]):  # as numpy.savetxt writes names
        cells = split(comments[-1].lstrip("#%/! "), separator)
        titles = [(0, cells)] if len(cells) == width and not any(map(is_number, cells)) else []
    names = (
        titles[-1][1] if first_row is _Numbering.NAMES else _find_names(titles, rows[0][0], width, numeric, separator)
    )
    for column, unit in enumerate(_units_in_cells(typical[0][1], separator)[:width] if has_units else ()):
        if unit:
            names[column] = _with_unit(re.sub(r" ?[(\[].*[)\]]$", "", names[column]), unit).strip()

    # A column with many faults is still a column of numbers. Passing it over would leave another one to be read.
    full = [tuple(map(is_number, cells)) for _, cells in rows[-50:] if len(cells) == width]
    faulty = [i for i, column in enumerate(zip(*full, strict=True)) if sum(column) > len(full) / 4]
    numeric = sorted({*numeric, *faulty})
    stated = _statements(above, separator)
    if numeric[0] > 1:  # Tektronix writes its settings beside the first rows
        stated += [_as_statement(cells[: numeric[0]]) for _, cells in rows[:ROWS_BESIDE]]
    may_be_header = first_row is _Numbering.EITHER and not any(names)
    return TextLayout(separator, names, numeric, rows, stamped, has_units, above, stated, may_be_header)


def _find_separator(head: list[Line], body: list[Line], decimal: str | None) -> str | None:
    # A quoted cell becomes a number that no comma can be part of.
    unquoted = [without_comment(re.sub(r'"[^"]*"', "0.0", line)).strip(" ") for _, line in body]
    for separator in ";\t|":
        padding = separator == "\t" and any(re.search(r",\t|\t,", line) for line in unquoted)
        if not padding and sum(separator in line for line in unquoted) > len(body) / 2:
            return separator
    with_comma = [line for line in unquoted if "," in line]
    if not with_comma or decimal == ",":
        return None
    spaced = [split(line, None) for line in with_comma]
    as_decimals = [
        all(is_number(c) and not re.search(r"\.|,\D|,$|^,|,.*,(?!.*[ij])", c) for c in row) for row in spaced
    ]
    if len(with_comma) <= len(body) / 2:
        return None
    if decimal == "." or sum(as_decimals) < 0.9 * len(with_comma):
        return ","
    # Each line is like 12,34: one number with a decimal comma, or two integers.
    if any(len(row) > 1 for row in spaced) or any(re.search(r",0\d|-0,", line) for line in with_comma):
        return None
    before = [line.partition(",")[0] for line in with_comma]
    counts_up = (
        len(before) > 2 and all(map(str.isdecimal, before)) and all(int(a) < int(b) for a, b in pairwise(before))
    )
    titles = [line for _, line in head[: len(head) // 2 + 1] if not any(map(is_number, split(line, ",")))]
    if counts_up or (titles and len(split(titles[-1], ",")) == 2):
        return ","
    if titles and len(titles[-1].split()) == 1:
        return None
    number, line = next(line for line in body if "," in line[1])
    raise ValueError(
        f"line {number}: {printable(line)!r} is one number with a decimal comma, or two columns. "
        "Name the file's decimal mark with --decimal comma or --decimal point."
    )


class _Numbering(Enum):
    """What a first row of numbers is."""

    SAMPLES = "samples"
    NAMES = "names"
    EITHER = "either"


def _rises(cells: list[str]) -> bool:
    return bool(cells) and all(map(WHOLE.fullmatch, cells)) and all(int(a) < int(b) for a, b in pairwise(cells))


def _is_dashes(cells: list[str]) -> bool:
    """Whether these are the units of columns that have none."""
    return bool(cells) and all(re.fullmatch(r"[-–—−]+", cell) for cell in cells)


def _is_numbered_header(cells: list[str], numeric: list[int]) -> bool:
    """pandas heads an index and unnamed columns with ,0,1,… and oscilloscopes write x-axis,1,2."""
    if len(cells) < 2 or not _rises(cells[1:]):
        return False
    if not cells[0]:
        return cells[1:] == [str(i) for i in range(len(cells) - 1)]
    return 0 in numeric and (is_time(cells[0]) or cells[0].lower() in ("x", "x-axis", "index"))


def _numbering(rows: list[Row]) -> _Numbering:
    """Whether the first row is names such as 0,1,2, which pandas gives to columns that have none."""
    first, below = rows[0][1], [cells for _, cells in rows[1:] if len(cells) == len(rows[0][1])]
    if not below or not _rises(first):
        return _Numbering.SAMPLES
    if first in below and not all(cell.lstrip("+-").isdecimal() for cells in below for cell in cells):
        return _Numbering.SAMPLES  # among fractions, pandas would have written 0.0
    steps = np.diff(real_values([cells[0] for cells in [first, *below[:3]]]))
    if len(steps) > 1 and steps[0] > 0 and np.ptp(steps) < 0.1 * steps[0]:  # a time or an index starts here
        return _Numbering.SAMPLES
    counts = first == [str(i) for i in range(len(first))]
    fractions = all(not cell.lstrip("+-").isdecimal() for cells in below[:20] for cell in cells[:100])
    if len(first) > 2 and (fractions or (counts and len(first) > LONG_COUNT and not _rises(below[0]))):
        return _Numbering.NAMES if counts or len(first) > LONG_COUNT else _Numbering.EITHER
    return _Numbering.EITHER if counts or (fractions and len(first) > 1) else _Numbering.SAMPLES


def _may_be_samples(cells: list[str], width: int, numeric: list[int], adjacent: bool) -> bool:
    """Whether the line above the numbers may be their first row with a fault in it, which must not pass for a title."""
    own = [cells[i] for i in numeric if i < len(cells)]
    if _is_numbered_header(cells, numeric) or re.search("[:=]", "".join(cells)):
        return False
    if any(own) and all(is_number(cell) for cell in cells if cell):
        return True
    if width == 1:  # 0.35 with a stray word or letter
        return adjacent and len(" ".join(cells).split()) < 3 and bool(FRACTION.search(" ".join(cells)))
    return adjacent and len(cells) == width and any(map(is_number, own))


def _are_units(titles: list[str], cells: list[str]) -> bool:
    """Known units, or anything below names of which the first is a time, if the unit below that looks like one."""
    if all(UNIT.fullmatch(cell) or unit_in_name(f"({cell})") for cell in cells):
        return True
    unit_of_time = seconds(cells[0]) or re.fullmatch(r".{1,2}s", cells[0])
    return bool(len(titles) > 1 and is_time(titles[0]) and unit_of_time and not any(map(is_number, titles)))


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit and not title.endswith((f"({unit})", f"[{unit}]")) else title


def _find_names(above: list[Row], first_line: int, width: int, numeric: list[int], separator: str | None) -> list[str]:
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
    if any(is_number(cells[i]) for i in numeric if i < len(cells)) and not _is_numbered_header(cells, numeric):
        return [""] * width
    if len(titles) == width >= len(cells) and _are_units(titles, cells):
        letters = len(set(cells)) == len("".join(cells)) == len(cells)  # v and n are names as well as units
        if not letters or (width > 1 and cells[0] == "s"):
            units = ["" if _is_dashes([cell]) else cell.strip("()[]") for cell in cells] + [""] * width
            return [_with_unit(title, unit) for title, unit in zip(titles, units, strict=False)]
    if separator is None and len(cells) > width:  # names with spaces in them, such as "Time (s)"
        joined = " ".join(cells)
        cells = [joined] if width == 1 else re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", joined)
    return cells if len(cells) == width or (separator and len(cells) > width) else [""] * width


def _statements(above: list[Line], separator: str | None) -> list[str]:
    """What the lines may state, each as "NAME: VALUE": in a line, below a name, or as "VALUE // NAME"."""
    lines = [line for _, line in above]
    rows = [split(line, separator) for line in lines]
    found = [_as_statement(cells) for cells in rows] if separator else []
    found += [line.lstrip("#%/!* ") for line in lines if not separator or re.search("[:=]", line) or is_comment(line)]
    found += [f"{remark[1]}: {line[: remark.start()]}" for line in lines if (remark := REMARK.search(line))]
    for names, values in pairwise(rows):
        if len(names) == len(values) > 1:
            found += [f"{name}: {value}" for name, value in zip(names, values, strict=True) if is_number(value)]
    return found


def _as_statement(cells: list[str]) -> str:
    """The cells "Sample rate", "8" and "kHz" give "Sample rate: 8 kHz"."""
    return re.sub(r"(?<=\d): (?=\D)", " ", ": ".join(filter(None, cells)))
