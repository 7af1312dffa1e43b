"""The shape of a text table: its encoding, its separator, its column names and where its numbers start."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from rkm_ref.io.readers.signals import printable
from rkm_ref.io.readers.text_numbers import MISSING, SPACED_SIGN, is_number

MAX_LINE = 2**24
HEAD_LINES = 500
HEAD_CHARACTERS = 2**18
SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", None: "spaces"}
COMMENT_MARKS = ("#", "%", "//", "!")
STAMP = re.compile(r"\d+[-/.:]\w+[-/.:]\d|\d+:\d")
FRACTION = re.compile(r"(?<![\w.,])\d+[.,]\d+(?![\d.,])")
UNIT = re.compile(
    r"[(\[].*[)\]]|[munpµμk]?(s|v|a|pa|g|m|n|w|hz)|sec|(second|volt|ampere)s?|a\.u\.|-+|=+|", re.IGNORECASE
)
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
Line = tuple[int, str]
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    """`names` has an entry for every column ("" if it has no name), and `rows` are the first rows of numbers.

    `stamped` says that every row starts with a date or a time of day.
    """

    separator: str | None
    names: list[str]
    numeric: list[int]
    rows: list[Row]
    stamped: bool


def find_encoding(path: Path) -> str:
    with open(path, "rb") as file:
        head = file.read(2**16)
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        for encoding in ("utf-16-le", "utf-16-be"):
            text = head.decode(encoding, "replace")
            if "\0" not in text and sum(map(str.isascii, text)) > 0.8 * len(text):
                return encoding
        raise ValueError("it is neither text nor NPY, NPZ, MAT, WAV or SigMF. Convert it to one of these.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # a wrong guess can only garble names: digits are the same in every code page
    return "utf-8"


def read_lines(path: Path, encoding: str) -> Iterator[Line]:
    """Every line with its number, counted from 1 as in an editor."""
    with open(path, encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), ""), 1):
            if len(line) > MAX_LINE and not line.endswith("\n"):
                raise ValueError(f"line {number} is past the limit of {MAX_LINE} characters. Write a sample per line.")
            yield number, line.strip("\n\ufeff\x1a")


def is_blank(line: str) -> bool:
    return not line.strip(" \t,;|\xa0")


def is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(COMMENT_MARKS) and not MISSING.match(text)


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, trimmed, without a trailing comment and without empty cells at the end."""
    if "#" in line:
        line = re.sub(r"(?<=\S)\s+# .*", "", line)
    if '"' in line:
        try:
            quoted = [line if separator else line.replace("\t", " ").strip()]
            cells = next(csv.reader(quoted, delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:  # a cell of more than 128 kB, which is reported as not being a number
            cells = [line]
    else:
        cells = line.split(separator) if separator else SPACED_SIGN.sub(r"\1", line).split()
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_layout(lines: Iterator[Line], decimal: str | None) -> Layout:
    """Learn the table from the later lines of the file's head, then walk back to where it starts."""
    head: list[Line] = []
    comment = ""
    characters = 0
    for number, line in lines:
        if is_comment(line):
            comment = comment if head else line
        elif not is_blank(line):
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
        return len(cells) > numeric[-1] and all(is_number(cells[i]) or MISSING.match(cells[i]) for i in numeric)

    rows = [(number, split(line, separator)) for number, line in head]
    start = next(i for i, (_, cells) in enumerate(rows) if is_data(cells) and not _is_counting_header(cells))
    width = max(len(pattern), Counter(len(cells) for _, cells in rows[start:]).most_common(1)[0][0])
    above = rows[:start]
    if not above:  # numpy.savetxt writes names as a comment
        cells = split(comment.lstrip("#%/! "), separator)
        above = [(0, cells)] if len(cells) == width and not any(map(is_number, cells)) else []
    names = _find_names(above, rows[start][0], width, numeric, separator)
    # A column with many faults is still a column of numbers. Passing it over would leave another one to be read.
    full = [tuple(map(is_number, cells)) for _, cells in rows[start:][-50:] if len(cells) == width]
    faulty = [i for i, column in enumerate(zip(*full, strict=True)) if sum(column) > len(full) / 4]
    return Layout(separator, names, sorted({*numeric, *faulty}), rows[start:], stamped)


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


def _is_counting_header(cells: list[str]) -> bool:
    """pandas heads unnamed columns with ,0,1,…"""
    return len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def _may_be_samples(cells: list[str], width: int, numeric: list[int], adjacent: bool) -> bool:
    """Whether the line above the numbers may be their first row with a fault in it, which must not pass for a title."""
    own = [cells[i] for i in numeric if i < len(cells)]
    if _is_counting_header(cells) or re.search("[:=]", "".join(cells)):
        return False
    if any(own) and all(is_number(cell) for cell in cells if cell):
        return True
    if width == 1:  # 0.35 with a stray word or letter
        return adjacent and len(" ".join(cells).split()) < 3 and bool(FRACTION.search(" ".join(cells)))
    return adjacent and len(cells) == width and any(map(is_number, own))


def _find_names(above: list[Row], first_line: int, width: int, numeric: list[int], separator: str | None) -> list[str]:
    """The names in the line above the numbers, or in the line above a line of units."""
    if not above:
        return [""] * width
    number, cells = above[-1]
    if _may_be_samples(cells, width, numeric, adjacent=number == first_line - 1):
        raise ValueError(
            f"line {number}: {printable((separator or ' ').join(cells))!r} is neither column names nor a full row of "
            "numbers. Repair it, or put # in front of it if it is a title."
        )
    if any(is_number(cells[i]) for i in numeric if i < len(cells)) and not _is_counting_header(cells):
        return [""] * width
    if len(above) > 1 and len(above[-2][1]) == width >= len(cells) and all(map(UNIT.fullmatch, cells)):
        titles = above[-2][1]
        letters = len(set(cells)) == len("".join(cells)) == len(cells)  # v and n are names as well as units
        if not letters or (width > 1 and cells[0] == "s"):
            units = [cell.strip("()[]") for cell in cells] + [""] * width
            return [f"{title} ({unit})" if unit else title for title, unit in zip(titles, units, strict=False)]
    if separator is None and len(cells) > width:  # names with spaces in them, such as "Time (s)"
        joined = " ".join(cells)
        cells = [joined] if width == 1 else re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", joined)
    return cells if len(cells) == width or (separator and len(cells) > width) else [""] * width
