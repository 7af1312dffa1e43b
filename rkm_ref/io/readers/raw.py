"""Samples as bare bytes, of a type that is spelled as in SigMF. Integers are scaled so that full scale is 1."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

import numpy as np

from rkm_ref.io.readers.binary import stored_array
from rkm_ref.io.readers.signals import Chooser, File, Signal, SignalRequest, as_complex, choice_error, take_columns

TYPE = r"(?P<field>[cr])(?P<number>f(?:32|64)|[iu](?:8|16|32|64))(?:_(?P<order>[lb])e)?"
RAW_NAME = re.compile(rf"(?P<type>{TYPE})(?:x(?P<channels>[1-9]\d{{0,3}}))?(?::(?P<channel>.+))?", re.IGNORECASE)
USUAL_TYPES = {
    "cf32": "I and Q as float32, as GNU Radio writes them",
    "ci16": "I and Q as int16",
    "ci8": "I and Q as int8",
    "cu8": "I and Q as uint8",
    "rf32": "real float32",
    "ri16_be": "real int16, big-endian",
    "ci16x2:1": "the first of two interleaved channels",
}


@dataclass(frozen=True)
class SampleType:
    """A type such as ci16_le: complex or real, float, integer or unsigned, the bits of each part, the byte order."""

    name: str
    part: np.dtype
    is_complex: bool
    channels: int

    @classmethod
    def parse(cls, name: str, channels: int) -> "SampleType":
        if not (match := re.fullmatch(TYPE, name)):
            raise ValueError(f"unknown sample type {name!r}")
        order, number = ">" if match["order"] == "b" else "<", match["number"]
        return cls(name, np.dtype(f"{order}{number[0]}{int(number[1:]) // 8}"), match["field"] == "c", channels)

    @property
    def parts(self) -> int:
        return 2 if self.is_complex else 1

    @property
    def frame_bytes(self) -> int:
        """The size of one sample of all channels."""
        return self.channels * self.parts * self.part.itemsize

    def count(self, size: int) -> int:
        """The samples in `size` bytes."""
        if size < 0 or size % self.frame_bytes:
            raise ValueError(
                f"{size} bytes are no whole number of samples of {self.frame_bytes} bytes; it is cut short, or its "
                f"type is not {self.name}"
            )
        return size // self.frame_bytes

    def at(self, stream: IO[bytes], offset: int, count: int) -> Callable[[int, int], np.ndarray]:
        """Fetch rows, with a column per channel, from `count` samples that start at `offset`."""
        stored = stored_array(stream, offset, (count, self.channels, self.parts), self.part)

        def fetch(start: int, stop: int) -> np.ndarray:
            block = stored((slice(start, stop), slice(None), slice(None))).astype(float)
            if self.part.kind != "f":
                block = block / 2.0 ** (8 * self.part.itemsize - 1) - (self.part.kind == "u")
            return as_complex(block[..., 0], block[..., 1]) if self.is_complex else block[..., 0]

        return fetch

    def __str__(self) -> str:
        return self.name if self.part.kind == "f" else f"{self.name}, full scale = 1"


def open_raw(file: File) -> Chooser:
    stream = file.resources.enter_context(file.stored.open("rb"))

    def choose(request: SignalRequest) -> Signal:
        if not (stated := RAW_NAME.fullmatch(request.name or "")):
            problem = "is neither text nor of a known format. If it holds bare samples, state their type"
            raise ValueError(str(choice_error(file.path, problem, list(USUAL_TYPES.items()))))
        sample = SampleType.parse(stated["type"].lower(), int(stated["channels"] or 1))
        with file.read_as("bare samples"):
            count = sample.count(file.stored.stat().st_size)
        label = f"{file.path}:{stated[0].partition(':')[0]}"
        shape = (count, sample.channels)
        table = Signal(label, f"bare samples, {sample}", shape, sample.is_complex, sample.at(stream, 0, count))
        return take_columns(table, stated["channel"], "channel")

    return choose
