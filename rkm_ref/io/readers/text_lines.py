"""From the bytes of a text file to lines, and from a line to cells."""

import codecs
import csv
import re
from collections.abc import Iterator
from pathlib import Path

from rkm_ref.io.readers.text_numbers import MISSING, SPACED_SIGN

MAX_LINE = 2**24
PIECE_CHARACTERS = 2**18
COMMENT_MARKS = ("#", "%", "//", "!")
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
Line = tuple[int, str]
Row = tuple[int, list[str]]


def encoding_of(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`, or None if it is not text."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        for encoding in ("utf-16-le", "utf-16-be"):
            text = head.decode(encoding, "replace")
            if "\0" not in text and sum(map(str.isascii, text)) > 0.8 * len(text):
                return encoding
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        if len(head) > 256 and b"\n" not in head and b"\r" not in head:
            return None
        return "cp1252"  # a wrong guess can only garble names: digits are the same in every code page
    return "utf-8"


def find_encoding(path: Path) -> str:
    with open(path, "rb") as file:
        return encoding_of(file.read(2**16)) or "utf-8"


def read_pieces(path: Path) -> Iterator[tuple[int, str, list[str]]]:
    """Whole lines, many at a time: the number of the first, counted from 1 as in an editor, their text, and each."""
    number = 1
    with open(path, encoding=find_encoding(path), errors="replace") as file:
        while text := file.read(min(PIECE_CHARACTERS, MAX_LINE)):
            text = (text + file.readline(MAX_LINE + 1)).removesuffix("\n")
            if "\ufeff" in text or "\x1a" in text:
                text = "\n".join(line.strip("\ufeff\x1a") for line in text.split("\n"))
            lines = text.split("\n")
            if len(lines[-1]) > MAX_LINE:
                last = number + len(lines) - 1
                raise ValueError(f"line {last} is past the limit of {MAX_LINE} characters. Write a sample per line.")
            yield number, text, lines
            number += len(lines)


def read_lines(path: Path) -> Iterator[Line]:
    for number, _, lines in read_pieces(path):
        yield from enumerate(lines, number)


def is_blank(line: str) -> bool:
    return not line.strip(" \t,;|\xa0")


def is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(COMMENT_MARKS) and not MISSING.match(text)


def without_comment(line: str) -> str:
    return re.sub(r"(?<=\S)\s+# .*", "", line) if "#" in line else line


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, trimmed, without a trailing comment and without empty cells at the end."""
    line = without_comment(line)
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
