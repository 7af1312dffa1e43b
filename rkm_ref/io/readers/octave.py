"""Octave's default format: text in which `# name:` and `# type:` lines head each variable. It is read whole."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rkm_ref.io.readers.arrays import Variable
from rkm_ref.io.readers.signals import Chooser, File, printable
from rkm_ref.io.readers.variables import Variables, check_depth
from rkm_ref.io.text.cells import ends_with_newline, find_encoding

NUMERIC_TYPE = re.compile(r"bool|(float |u?int\d+ |bool )?(complex )?(scalar|matrix)")
TEXT_TYPES = ("string", "sq_string", "null_string", "null_sq_string", "null_matrix")
KEYWORD = re.compile(r"^[#%] *(\w+): *(.*?) *$", re.MULTILINE)
MAX_RANGE = 2**27


@dataclass(frozen=True)
class _Entry:
    """What stands between one `# name:` and the next. A struct's fields and a cell's elements are the next entries."""

    name: str
    keywords: dict[str, str]
    body: str

    @property
    def type(self) -> str:
        return self.keywords["type"].removeprefix("global ")

    def shape_and_values(self) -> tuple[tuple[int, ...], str]:
        if "ndims" in self.keywords:
            sizes, _, values = self.body.partition("\n")
            return tuple(map(int, sizes.split())), values
        return (int(self.keywords.get("rows", 1)), int(self.keywords.get("columns", 1))), self.body


def _entries(text: str) -> Iterator[_Entry]:
    for section in re.split(r"\n[#%] name: *", "\n" + text)[1:]:
        name, _, rest = section.partition("\n")
        body = re.sub(r"^[#%].*", "", rest, flags=re.MULTILINE).strip()
        yield _Entry(name.strip(), dict(KEYWORD.findall(rest)), body)


def _array(name: str, entry: _Entry) -> np.ndarray:
    shape, text = entry.shape_and_values()
    is_complex = "complex" in entry.type
    words = text.replace("NA", "NaN").translate(str.maketrans("(,)", "   ")).split()
    expected = math.prod(shape) * (2 if is_complex else 1)
    if len(words) != expected:
        hint = "; it is cut short" if len(words) < expected else ""
        raise ValueError(f"{name} has {len(words)} numbers, but its shape {shape} takes {expected}{hint}")
    values = np.array(words, float)
    if entry.type.startswith("float"):  # printed with just the digits that tell one float32 from the next
        values = values.astype(np.float32).astype(float)
    return (values.view(complex) if is_complex else values).reshape(
        shape, order="F" if "ndims" in entry.keywords else "C"
    )


def _range(entry: _Entry) -> np.ndarray | None:
    base, limit, step = map(float, entry.body.split()[:3])
    steps = (limit - base) / step * (1 + 2**-50) if step else math.inf  # Octave forgives rounding at the limit
    return base + step * np.arange(math.floor(steps) + 1) if abs(steps) < MAX_RANGE else None


def open_octave(file: File) -> Chooser:
    arrays, texts, unread = {}, {}, []

    def collect(name: str, entry: _Entry, depth: int) -> None:
        check_depth(depth)
        if NUMERIC_TYPE.fullmatch(entry.type):
            arrays[name] = Variable.in_memory(_array(printable(name), entry))
        elif entry.type in ("range", "double_range") and (values := _range(entry)) is not None:
            arrays[name] = Variable.in_memory(values)
        elif entry.type == "cell":
            for number in range(1, math.prod(entry.shape_and_values()[0]) + 1):
                collect(f"{name}{{{number}}}", following(), depth + 1)
        elif entry.type in ("scalar struct", "struct"):
            for _ in range(int(entry.keywords["length"])):
                field = following()
                if entry.type == "scalar struct":
                    collect(f"{name}.{field.name}", field, depth + 1)
                    continue
                for number in range(1, math.prod(field.shape_and_values()[0]) + 1):  # a cell, over the elements
                    collect(f"{name}({number}).{field.name}", following(), depth + 1)
        elif entry.type in TEXT_TYPES:
            texts[name] = entry.body
        else:
            unread.append(name)

    def following() -> _Entry:
        if (entry := next(entries, None)) is None:
            raise ValueError("it is cut short inside a struct or a cell")
        return entry

    with file.read_as("Octave's text format"):
        text = file.stored.read_text(find_encoding(file.stored), "replace").lstrip("\ufeff")
        if re.search(r"(\de|[-+,(])\Z", text[-2:]):
            raise EOFError("its last number is half written")
        entries = _entries(text)
        for entry in entries:
            collect(entry.name, entry, 0)
    cut = f"{file.path} may be cut short: its last line has no end, so its last number may be half written"
    doubts = () if ends_with_newline(file.stored) else (cut,)
    return Variables(file.path, "Octave text", arrays, unread, doubts=doubts, texts=texts)
