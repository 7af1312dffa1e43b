"""Which columns of a text table hold the signal, and which count time."""

import re
import unicodedata

import numpy as np

from rkm_ref.io.readers.signals import Request, choice_error, printable
from rkm_ref.io.readers.text_layout import Layout
from rkm_ref.io.readers.text_numbers import Notation

TIME_WORDS = {"t", "time", "times", "timestamp", "zeit", "temps", "tiempo", "s", "sec", "second", "seconds"}
INDEX_WORDS = {"index", "idx", "n", "k", "no", "nr", "sample", "samples", "record", "row", "unnamed"}
SECONDS = {"s": 1, "sec": 1, "second": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
IMAGINARY_OF = {"i": ("q",), "re": ("im",), "real": ("imag", "imaginary"), "realteil": ("imaginärteil",)}


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", _key(name))


def is_time(name: str) -> bool:
    return bool(TIME_WORDS.intersection(_words(name)))


def time_unit(name: str) -> float | None:
    """The seconds per unit of a column such as "Time (ms)" or "t_us", if its name says so."""
    return SECONDS.get(_words(name)[-1]) if is_time(name) else None


def label(layout: Layout, column: int) -> str:
    """The name of a column if that picks it, and else its number."""
    name = layout.names[column]
    usable = name == printable(name) and _matches(layout, name) == [column]
    return name if name and usable else str(column + 1)


def find_axes(layout: Layout) -> list[int]:
    """The columns that count time or samples, judged by their name and by their first values. The clock is first."""
    axes = {}
    for column in layout.numeric:
        name = layout.names[column]
        named = is_time(name) or bool(INDEX_WORDS.intersection(_words(name)[:1]))
        if not named and (column != layout.numeric[0] or len(layout.numeric) == 1):
            continue
        values = [Notation().parse(cells[column].replace(",", ".")) for _, cells in layout.rows if column < len(cells)]
        steps = np.diff([value for value in values if isinstance(value, float) and np.isfinite(value)])
        if len(steps) < (1 if named else 3):
            continue
        usual = np.median(steps)
        even = usual > 0 and np.mean(np.abs(steps - usual) < 0.1 * usual) > (0.6 if named else 0.9)
        if even or (named and (steps >= 0).all() and (steps.any() or _words(name)[0] == "record")):
            axes[column] = (usual <= 0, not is_time(name))
    return sorted(axes, key=axes.__getitem__)


def _pairs(layout: Layout) -> dict[tuple[int, int], str]:
    """Columns named as real and imaginary part (I/Q, v_re/v_im, Re(y)/Im(y)), with the rest of their name."""
    words = {column: _words(layout.names[column]) for column in range(len(layout.names))}
    columns = {tuple(name): column for column, name in words.items()}
    pairs = {}
    for column, name in words.items():
        for at, word in enumerate(name):
            for imaginary in IMAGINARY_OF.get(word, ()):
                if (partner := columns.get((*name[:at], imaginary, *name[at + 1 :]))) is not None:
                    pairs[column, partner] = "".join(name[:at] + name[at + 1 :])
    return pairs


def _matches(layout: Layout, wanted: str) -> list[int]:
    """The columns of this name: exactly, else in any letter case, else without its unit, else by number."""
    for spelling in (str.strip, _key, lambda name: _key(re.sub(r"[(\[].*[)\]]$", "", name))):
        target = wanted.strip() if spelling is str.strip else _key(wanted)
        if found := [i for i, name in enumerate(layout.names) if name and spelling(name) == target]:
            return found
    number = wanted.strip()
    return [int(number) - 1] if number.isdecimal() and 1 <= int(number) <= len(layout.names) else []


def choose_columns(request: Request, layout: Layout, axes: list[int]) -> tuple[int, ...]:
    """One column, or two that are real and imaginary part."""
    pairs = _pairs(layout)
    paired = {column for pair in pairs for column in pair}
    candidates: list[tuple[int, ...]] = [*pairs, *((i,) for i in layout.numeric if i not in paired and i not in axes)]
    if request.name is None:
        if len(candidates) == 1:
            return candidates[0]
        problem = f"has {len(layout.numeric)} columns of numbers" if candidates else "holds only a time or an index"
        if request.record_lengths and len(candidates) > 8:
            problem += f", but a record per row would need {' or '.join(map(str, request.record_lengths))}"
    else:
        name = request.name
        for found in ([_matches(layout, name)], [_matches(layout, part) for part in name.split(",")]):
            if len(found) <= 2 and all(len(columns) == 1 for columns in found):
                return tuple(columns[0] for columns in found)
        stems = [pair for pair, stem in pairs.items() if stem == "".join(_words(name))]
        if len(stems) == 1:
            return stems[0]
        problem = f"has {'several columns' if _matches(layout, name) else 'no column'} {name!r}"
    if len(candidates) > 1 and not pairs:
        candidates.insert(min(len(candidates), 8), candidates[0] + candidates[1])
    candidates = candidates or [(column,) for column in layout.numeric]
    first = layout.rows[0][1] + [""] * len(layout.names)
    options = [
        (
            ",".join(label(layout, column) for column in columns),
            f"starts with {printable(first[columns[0]])}" if len(columns) == 1 else "as real and imaginary part",
        )
        for columns in candidates
    ]
    raise choice_error(request.path, problem, options)
