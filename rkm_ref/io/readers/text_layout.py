"""The shape of a text table: its separator, its columns of numbers, and where they start."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from rkm_ref.io.readers.signals import printable
from rkm_ref.io.readers.text_header import Numbering, find_names, is_dashes, is_numbered_header, numbering
from rkm_ref.io.readers.text_lines import Line, Row, is_blank, is_comment, split
from rkm_ref.io.readers.text_numbers import MISSING, is_number

HEAD_LINES = 500
HEAD_CHARACTERS = 2**18
SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", None: "spaces"}
STAMP = re.compile(r"\d+[-/.:]\w+[-/.:]\d|\d+:\d")


@dataclass(frozen=True)
class Layout:
    """A table, as the head of its file shows it.

    Attributes
    ----------
    names, numeric
        An entry for every column ("" if it has no name), and the columns of numbers.
    rows
        The first rows of numbers.
    stamped
        Whether every row starts with a date or a time of day.
    above
        All lines above the numbers, blank ones and comments too.
    may_be_header
        Whether the first row, which is a count such as 0 or 0,1, could as well be names.
    """

    separator: str | None
    names: list[str]
    numeric: list[int]
    rows: list[Row]
    stamped: bool
    above: list[Line]
    may_be_header: bool


def find_layout(lines: Iterator[Line], decimal: str | None) -> Layout:
    """Learn the table from the later lines of the file's head, then walk back to where it starts."""
    head: list[Line] = []
    others: list[Line] = []
    comment = ""
    characters = 0
    for number, line in lines:
        if is_comment(line) or is_blank(line):
            comment = line if is_comment(line) and not head else comment
            if len(others) < HEAD_LINES:
                others.append((number, line))
        else:
            head.append((number, line))
            characters += len(line)
            if len(head) == HEAD_LINES or (characters > HEAD_CHARACTERS and len(head) > 2):
                break
    body = [line for line in head[len(head) // 2 :] if re.search(r"\d", line[1])]
    body = [
        line for line in body if not re.search(r"[^\W\d]{3}", line[1])
    ] or body  # in a short file, titles reach here
    separator = _find_separator(head, body, decimal)
    sample = [split(line, separator) for _, line in body[-50:]]
    patterns = Counter(tuple(map(is_number, cells)) for cells in sample)
    pattern = max(patterns, key=lambda p: (any(p), patterns[p], sum(p)), default=())
    numeric = [i for i, holds_number in enumerate(pattern) if holds_number]
    if not numeric:
        example = f"; line {body[0][0]} reads {printable(body[0][1])!r}" if body else ""
        raise ValueError(f"found no column of numbers{example}")
    stamped = not pattern[0] and sum(bool(cells and STAMP.match(cells[0])) for cells in sample) > 0.8 * len(sample)

    def is_data(cells: list[str]) -> bool:
        if stamped and cells and STAMP.match(cells[0]) and len(cells) <= len(pattern):
            return True
        if not cells:  # "" alone is how a missing value is written in a single column
            return len(pattern) == 1
        return len(cells) > numeric[-1] and all(is_number(cells[i]) or MISSING.match(cells[i]) for i in numeric)

    rows = [(number, split(line, separator)) for number, line in head]
    start = next(i for i, (_, cells) in enumerate(rows) if is_data(cells) and not is_numbered_header(cells, numeric))
    headed = start > 0 and len(rows[start - 1][1]) >= len(rows[start][1])
    first_row = Numbering.SAMPLES if headed else numbering(rows[start:])
    units = 0 < start < len(rows) - 1 and is_dashes(rows[start][1])
    if first_row is Numbering.NAMES or units:
        start += 1
    width = max(len(pattern), Counter(len(cells) for _, cells in rows[start:]).most_common(1)[0][0])
    titles = rows[:start]
    if not titles:  # numpy.savetxt writes names as a comment
        cells = split(comment.lstrip("#%/! "), separator)
        titles = [(0, cells)] if len(cells) == width and not any(map(is_number, cells)) else []
    names = (
        titles[-1][1] if first_row is Numbering.NAMES else find_names(titles, rows[start][0], width, numeric, separator)
    )
    # A column with many faults is still a column of numbers. Passing it over would leave another one to be read.
    full = [tuple(map(is_number, cells)) for _, cells in rows[start:][-50:] if len(cells) == width]
    faulty = [i for i, column in enumerate(zip(*full, strict=True)) if sum(column) > len(full) / 4]
    above = sorted(line for line in head + others if line[0] < rows[start][0])
    may_be_header = first_row is Numbering.EITHER and not any(names)
    return Layout(separator, names, sorted({*numeric, *faulty}), rows[start:], stamped, above, may_be_header)


def _stand_in(match: re.Match[str]) -> str:
    """For a quoted cell, a number that no comma can be part of; for a trailing comment, nothing."""
    return "0.0" if match[0].startswith('"') else ""


def _find_separator(head: list[Line], body: list[Line], decimal: str | None) -> str | None:
    unquoted = [re.sub(r'"[^"]*"|(?<=\S)\s+# .*', _stand_in, line).strip(" ") for _, line in body]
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
