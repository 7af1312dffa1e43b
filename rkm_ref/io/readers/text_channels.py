"""Text whose rows belong to several channels: in turn, as its title says, or as a column of each row says."""

import re
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from rkm_ref.io.readers.text_body import Body, Piece
from rkm_ref.io.readers.text_layout import STAMP, Layout
from rkm_ref.io.readers.text_lines import is_blank, is_comment, read_lines, split
from rkm_ref.io.readers.text_numbers import is_number
from rkm_ref.io.readers.text_time import words

NUMBERED_KEYS = {"channel", "ch", "chan", "kanal", "variable"}
KEY_WORDS = {*NUMBERED_KEYS, "signal", "sensor", "series", "trace", "name"}
MAX_CHANNELS = 64


@dataclass(frozen=True)
class Channels:
    """The `names` of the channels, and the column that holds them. Without such a `key`, their rows take turns."""

    names: list[str]
    key: int | None = None

    def of_rows(self, piece: Piece, rows_before: int, separator: str | None) -> np.ndarray:
        if self.key is None:
            return np.array(self.names)[(rows_before + np.arange(len(piece.lines))) % len(self.names)]
        return np.array([_cell(split(line, separator), self.key) for line in piece.lines])

    def find(self, wanted: str) -> str | None:
        sides = {"left": "1", "right": "2"} if self.key is None and len(self.names) == 2 else {}
        wanted = sides.get(wanted.lower(), wanted)
        found = [wanted] if wanted in self.names else [name for name in self.names if name.lower() == wanted.lower()]
        return found[0] if len(found) == 1 else None


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _is_key(layout: Layout, column: int) -> bool:
    """Words or small whole numbers under a name such as "channel", or any words that take turns."""
    cells = [_cell(row, column) for _, row in layout.rows]
    count, name = len(set(cells)), words(layout.names[column])
    if count > min(MAX_CHANNELS, len(cells) / 2) or not all(cells) or any(map(STAMP.match, cells[:1])):
        return False
    in_turn = count > 1 and cells[count:] == cells[:-count]
    if column not in layout.numeric:
        return not is_number(cells[0]) and (in_turn or (bool(name) and set(name) <= {*KEY_WORDS, "id"}))
    grouped = all(map(str.isdecimal, cells)) and (in_turn or len(list(groupby(cells))) == count)
    return grouped and len(name) == 1 and name[0] in NUMBERED_KEYS


def find_channels(path: Path, layout: Layout) -> Channels | None:
    """The channels that share the table's rows, if there are several."""
    title = " ".join(line for _, line in layout.above).lower()
    # Audacity's alternate lines can start with an index or a time.
    alternate = re.search(r"channels on alternat\w+ (lines|rows)", title) and len(layout.numeric) <= 2
    if alternate or (re.search(r"(?<![\w-])(?<!not )interleaved", title) and len(layout.numeric) == 1):
        stated = re.search(r"(\d{1,2}) (?:interleaved )?channel", title)
        if (count := int(stated[1]) if stated else 2) > 1:
            return Channels([str(i + 1) for i in range(count)])
    if not 1 < len(layout.names) <= MAX_CHANNELS:
        return None
    for key in range(len(layout.names)):
        if _is_key(layout, key) and layout.numeric != [key]:
            names: dict[str, None] = {}
            for number, line in read_lines(path):  # a channel may start anywhere
                if number >= layout.rows[0][0] and not is_blank(line) and not is_comment(line):
                    names[_cell(split(line, layout.separator), key)] = None
                    if len(names) > MAX_CHANNELS:
                        break
            if 1 < len(names) <= MAX_CHANNELS:
                return Channels(list(names), key)
    return None


def second_heading(layout: Layout, body: Body) -> int | None:
    """The line of a comment between the rows that seems to head another variable, as "# y" does after "# v"."""

    def gist(line: str) -> list[str]:
        found = words(line)
        return found if KEY_WORDS.intersection(found) else [word for word in found if not word.isdecimal()]

    headings = [gist(line) for _, line in layout.above if is_comment(line)]
    for number, line in body.comments:
        if number < body.last_line and gist(line) not in headings and len(gist(line)) in map(len, headings):
            return number
    return None
