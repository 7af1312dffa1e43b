"""Which columns of a text table hold the signal, which count time, and which name the channel of a row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from rkm_ref.io.readers.clock import is_time, words
from rkm_ref.io.readers.rates import plain
from rkm_ref.io.readers.signals import File, SignalRequest, choice_error, printable
from rkm_ref.io.text.cells import cell_at, is_blank, is_comment, is_number, read_lines, real_values, split
from rkm_ref.io.text.layout import STAMP, TextLayout

NUMBERED_KEYS = {"channel", "ch", "chan", "kanal", "variable"}
KEY_WORDS = {*NUMBERED_KEYS, "signal", "sensor", "series", "trace", "name"}
MAX_CHANNELS = 64
INDEX_WORDS = {"index", "idx", "n", "k", "no", "nr", "sample", "samples", "record", "row", "unnamed"}
IMAGINARY_OF = {"i": ("q",), "re": ("im",), "real": ("imag", "imaginary"), "realteil": ("imaginärteil",)}
MAX_LABELLED = 100  # each label searches all names, which adds up in a table of records
BY_NAME, BY_POSITION = "=", "#"  # for a number that could be either


def _bare(name: str) -> str:
    return re.sub(r" ?[(\[].*[)\]]$", "", plain(name))


def _named(layout: TextLayout, wanted: str) -> list[int]:
    """The columns of this name: exactly, else in any letter case, else without its unit."""
    for spelling in (str.strip, plain, _bare):
        target = wanted.strip() if spelling is str.strip else plain(wanted)
        if found := [i for i, name in enumerate(layout.names) if name and spelling(name) == target]:
            return found
    return []


def _placed(layout: TextLayout, wanted: str) -> list[int]:
    number = wanted.strip()
    return [int(number) - 1] if number.isdecimal() and 1 <= int(number) <= len(layout.names) else []


def label(layout: TextLayout, column: int) -> str:
    """The name of a column if that picks it, and else its number."""
    name, number = layout.names[column], str(column + 1)
    if column >= MAX_LABELLED:
        return BY_POSITION + number
    if name and name == printable(name) and _named(layout, name) == [column]:
        return BY_NAME + _bare(name) if _bare(name).isdecimal() and _named(layout, _bare(name)) == [column] else name
    return BY_POSITION + number if _named(layout, number) else number


def find_axes(layout: TextLayout) -> list[int]:
    """The columns that count time or samples, judged by their name and by their first values. The clock is first."""
    axes = {}
    for column in layout.numeric:
        name = layout.names[column]
        named = is_time(name) or bool(INDEX_WORDS.intersection(words(name)[:1]))
        if not named and (column != layout.numeric[0] or len(layout.numeric) == 1):
            continue
        steps = np.diff(real_values([cells[column] for _, cells in layout.rows if column < len(cells)]))
        if len(steps) < (1 if named else 3):
            continue
        usual = np.median(steps)
        even = usual > 0 and np.mean(np.abs(steps - usual) < 0.1 * usual) > (0.6 if named else 0.9)
        if even or (named and (steps >= 0).all() and (steps.any() or words(name)[0] == "record")):
            axes[column] = (usual <= 0, not is_time(name))
    return sorted(axes, key=axes.__getitem__)


def _pairs(layout: TextLayout) -> dict[tuple[int, int], str]:
    """Columns named as real and imaginary part (I/Q, v_re/v_im, Re(y)/Im(y)), with the rest of their name."""
    parts = {column: words(layout.names[column]) for column in range(len(layout.names))}
    columns = {tuple(name): column for column, name in parts.items()}
    pairs = {}
    for column, name in parts.items():
        for at, word in enumerate(name):
            for imaginary in IMAGINARY_OF.get(word, ()):
                if (partner := columns.get((*name[:at], imaginary, *name[at + 1 :]))) is not None:
                    pairs[column, partner] = "".join(name[:at] + name[at + 1 :])
    return pairs


def lone_part(layout: TextLayout, column: int) -> bool:
    """Whether the column is named like half of a complex signal: I, Q, v_re or Im(y)."""
    halves = {*IMAGINARY_OF, *(word for partners in IMAGINARY_OF.values() for word in partners)}
    name = layout.names[column]
    return bool(halves.intersection(words(name))) and not re.search(r"[(\[][mµμuk]?A[)\]]", name)  # a current


def _numbers_are_names(layout: TextLayout, axes: list[int], asked: Sequence[str | None]) -> bool:
    """Whether all numbers asked of this file are names, and one of them makes no sense as a position."""
    numbers = [part for name in asked for part in re.split("[,+]", name or "") if part.strip().isdecimal()]
    no_position = any(set(_placed(layout, number)) <= set(axes) for number in numbers)
    return no_position and all(_named(layout, number) for number in numbers)


def _matches(file: File, layout: TextLayout, axes: list[int], wanted: str) -> list[int]:
    named, placed = _named(layout, wanted), _placed(layout, wanted)
    if len(named) == 1 and placed not in ([], named) and not _numbers_are_names(layout, axes, file.names):
        number = wanted.strip()
        options = [
            (BY_NAME + number, f"the column named {number}, which is column {named[0] + 1}"),
            (BY_POSITION + number, f"column {number}, which is named {printable(layout.names[placed[0]])!r}"),
        ]
        raise choice_error(file.path, f"has numbers for names, so {number} can mean two columns", options)
    if named or placed:
        return named or placed
    mark, rest = wanted.strip()[:1], wanted.strip()[1:]
    return _named(layout, rest) if mark == BY_NAME else _placed(layout, rest) if mark == BY_POSITION else []


def choose_columns(file: File, request: SignalRequest, layout: TextLayout, others: list[int]) -> tuple[int, ...]:
    """One column, or two that are real and imaginary part. `others` count time or name channels."""
    pairs = _pairs(layout)
    taken = {*others, *(column for pair in pairs for column in pair)}
    candidates: list[tuple[int, ...]] = [*pairs, *((i,) for i in layout.numeric if i not in taken)]
    if request.name is None:
        if len(candidates) == 1:
            return candidates[0]
        problem = f"has {len(layout.numeric)} columns of numbers" if candidates else "holds only a time or an index"
        if request.record_lengths and len(candidates) > 8:
            problem += f", but a record per row would need {' or '.join(map(str, request.record_lengths))}"
    else:
        name = request.name
        for parts in ([name], name.split(",")):
            found = [_matches(file, layout, others, part) for part in parts]
            if len(found) <= 2 and all(len(columns) == 1 for columns in found):
                return tuple(columns[0] for columns in found)
        stems = [pair for pair, stem in pairs.items() if stem == "".join(words(name)) and "+" not in name]
        if len(stems) == 1:
            return stems[0]
        problem = f"has {'several columns' if _named(layout, name) else 'no column'} {name!r}"

    def typed(columns: tuple[int, ...]) -> str:
        return ",".join(label(layout, column) for column in columns)

    pair = typed(candidates[0] + candidates[1]) if len(candidates) > 1 and not pairs else None
    first = layout.rows[0][1] + [""] * len(layout.names)
    options = [
        (
            typed(columns),
            f"starts with {printable(first[columns[0]])}" if len(columns) == 1 else "as one complex signal",
        )
        for columns in candidates or [(column,) for column in layout.numeric]
    ]
    raise choice_error(file.path, problem, options, pair)


@dataclass(frozen=True)
class SharedRows:
    """The `names` of the channels, and the column that holds them. Without such a `key`, their rows take turns."""

    names: list[str]
    key: int | None = None

    def of_rows(self, lines: list[str], rows_before: int, separator: str | None) -> np.ndarray:
        if self.key is None:
            return np.array(self.names)[(rows_before + np.arange(len(lines))) % len(self.names)]
        return np.array([cell_at(split(line, separator), self.key) for line in lines])

    def find(self, wanted: str) -> str | None:
        sides = {"left": "1", "right": "2"} if self.key is None and len(self.names) == 2 else {}
        wanted = sides.get(wanted.lower(), wanted)
        found = [wanted] if wanted in self.names else [name for name in self.names if name.lower() == wanted.lower()]
        return found[0] if len(found) == 1 else None


def _is_key(layout: TextLayout, column: int) -> bool:
    """Words or small whole numbers under a name such as "channel", or any words that take turns."""
    cells = [cell_at(row, column) for _, row in layout.rows]
    count, name = len(set(cells)), words(layout.names[column])
    if count > min(MAX_CHANNELS, len(cells) / 2) or not all(cells) or any(map(STAMP.match, cells[:1])):
        return False
    in_turn = count > 1 and cells[count:] == cells[:-count]
    if column not in layout.numeric:
        return not is_number(cells[0]) and (in_turn or (bool(name) and set(name) <= {*KEY_WORDS, "id"}))
    grouped = all(map(str.isdecimal, cells)) and (in_turn or len(list(groupby(cells))) == count)
    return grouped and len(name) == 1 and name[0] in NUMBERED_KEYS


def find_channels(path: Path, layout: TextLayout) -> SharedRows | None:
    """The channels that share the table's rows, if there are several."""
    title = " ".join(line for _, line in layout.above).lower()
    # Audacity's alternate lines can start with an index or a time.
    alternate = re.search(r"channels on alternat\w+ (lines|rows)", title) and len(layout.numeric) <= 2
    if alternate or (re.search(r"(?<![\w-])(?<!not )interleaved", title) and len(layout.numeric) == 1):
        stated = re.search(r"(\d{1,2}) (?:interleaved )?channel", title)
        if (count := int(stated[1]) if stated else 2) > 1:
            return SharedRows([str(i + 1) for i in range(count)])
    if not 1 < len(layout.names) <= MAX_CHANNELS:
        return None
    for key in range(len(layout.names)):
        if _is_key(layout, key) and layout.numeric != [key]:
            names: dict[str, None] = {}
            for number, line in read_lines(path):  # a channel may start anywhere
                if number >= layout.rows[0][0] and not is_blank(line) and not is_comment(line):
                    names[cell_at(split(line, layout.separator), key)] = None
                    if len(names) > MAX_CHANNELS:
                        break
            if 1 < len(names) <= MAX_CHANNELS:
                return SharedRows(list(names), key)
    return None
