"""What an examination reports, and lists of records as users write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rkm_ref.model import whole_number


@dataclass(frozen=True)
class Finding:
    """A mishap in a recording. ``str(finding)`` is the warning that `rkm estimate` prints.

    Attributes
    ----------
    kind
        One of the names in the manual's table of findings, such as "drift" or "outliers".
    message
        What was found.
    mend
        The remedy, as arguments: those of `open_recording`, or `conjugate`, `rank_tol`, `shifts` and `spacing` of
        `Model`, or `N` of `design_window`. Empty if no option helps.
    records
        The records that it concerns, counted from 1. Empty if it concerns all.
    size
        Its size, if it has one: samples of delay or lost, ppm of drift, a share of the samples, a count of bins, or
        the range of the gain in dB or of the phase in degrees.
    """

    kind: str
    message: str
    mend: dict[str, Any] = field(default_factory=dict)
    records: tuple[int, ...] = ()
    size: float | None = None

    @property
    def options(self) -> list[str]:
        """`mend` as words of the command line."""
        pairs = [("--" + name.replace("_", "-"), value) for name, value in self.mend.items()]
        return [str(word) for pair in pairs for word in pair if word is not True]

    def __str__(self) -> str:
        return f"{self.message} Use {' '.join(self.options)}." if self.mend else self.message


def parse_records(records: str | Iterable[int], count: int) -> np.ndarray:
    """The indices of records that are given as numbers from 1, or as text such as "1-6,9,12-"."""
    if not isinstance(records, str):
        if not isinstance(records, Iterable):
            raise ValueError(f"records must be numbers from 1, or text such as '1-6,10-40'; got {records!r}")
        ranges = [(number, number) for number in (whole_number("a record's number", n) for n in records)]
    else:
        ranges = []
        for word in records.split(","):
            if not (match := re.fullmatch(r"\s*([0-9]+)\s*(?:(-)\s*([0-9]*)\s*)?", word)):
                raise ValueError(f"--records takes numbers and ranges, as in 1-6,9,12-; got {records!r}")
            first = int(match[1])
            ranges.append((first, int(match[3] or max(first, count)) if match[2] else first))
    chosen = np.zeros(count, bool)
    for first, last in ranges:
        if not 1 <= first <= last <= count:
            asked = first if first == last else f"{first}-{last}"
            raise ValueError(f"--records asks for {asked}, but the records are numbered 1 to {count}")
        chosen[first - 1 : last] = True
    if not chosen.any():
        raise ValueError("records is empty; expected at least one record's number")
    return np.flatnonzero(chosen)


def format_records(indices: np.ndarray) -> str:
    """Rising indices from 0 as text that `parse_records` reads."""
    runs = np.split(indices + 1, np.flatnonzero(np.diff(indices) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def name_records(indices: np.ndarray) -> str:
    """As in "record 33" and "records 1-3,7"."""
    return f"record{'s' if len(indices) > 1 else ''} {format_records(indices)}"


def numbers(indices: np.ndarray) -> tuple[int, ...]:
    return tuple((indices + 1).tolist())
