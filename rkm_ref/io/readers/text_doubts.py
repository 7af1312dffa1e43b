"""What a text file says about its own samples, and what may be wrong with the way in which it was read."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from rkm_ref.io.readers.rates import Rate, stated_rate
from rkm_ref.io.readers.text_body import Body
from rkm_ref.io.readers.text_channels import second_heading
from rkm_ref.io.readers.text_layout import Layout
from rkm_ref.io.readers.text_lines import is_blank, is_comment, split
from rkm_ref.io.readers.text_numbers import is_number

ROWS_BESIDE = 30
MAX_IN_TURN = 8


def header_rate(layout: Layout) -> Rate | None:
    """The rate that is stated in a line above the numbers, below a name there, or in cells beside the first rows."""
    lines = [line for _, line in layout.above]
    rows = [split(line, layout.separator) for line in lines]
    statements = [": ".join(filter(None, cells)) for cells in rows] if layout.separator else []
    statements += [line for line in lines if not layout.separator or re.search("[:=]", line) or is_comment(line)]
    for names, values in pairwise(rows):
        if len(names) == len(values) > 1:
            statements += [f"{name}: {value}" for name, value in zip(names, values, strict=True) if is_number(value)]
    if layout.numeric[0] > 1:
        statements += [": ".join(filter(None, cells[: layout.numeric[0]])) for _, cells in layout.rows[:ROWS_BESIDE]]
    return stated_rate(re.sub(r"(?<=\d): (?=\D)", " ", statement) for statement in statements)


def refuse_levels(layout: Layout) -> None:
    """Audacity exports levels unless it is told otherwise."""
    for number, line in layout.above:
        if "values on db scale" in line.lower():
            raise ValueError(f"line {number} says that these are levels in dB, without signs. Export linear values.")


def _lost_first_sample(layout: Layout) -> int | None:
    """The line just above a single column, if it is blank or a dash, and only the column's name is above that."""
    above = [(number, line) for number, line in layout.above if not is_comment(line)]
    if not above or not (is_blank(above[-1][1]) or above[-1][1].strip() == "-"):
        return None
    named = len(above) > 1 and re.fullmatch(r"[^\s,;:=]+( [^\s,;:=]+)?", above[-2][1].strip())
    return above[-1][0] if len(layout.above) == 1 or named else None


def doubts(layout: Layout, body: Body, count: int, clock: int | None) -> Iterator[str]:
    """For a table of `count` rows, whose column `clock` counts time."""
    if len(layout.names) == 1 and body.blanks < count - 1:  # more blanks are double spacing
        if body.blanks:
            yield f"line {body.first_blank} is blank and was skipped. If it is a lost sample, fill it in."
        elif line := _lost_first_sample(layout):
            yield f"line {line} holds no number and was skipped. If it is a lost first sample, fill it in."
    if line := second_heading(layout, body):
        yield (
            f"the numbers below the comment in line {line} were joined to those above. If they are another signal, "
            "give each a column or a file."
        )
    if clock is not None and "record" not in layout.names[clock].lower():
        times = [cells[clock] for _, cells in layout.rows if clock < len(cells)]
        repeats = [len(list(run)) for _, run in groupby(times)][:-1]
        if len(repeats) > 2 and len(set(repeats)) == 1 and 1 < repeats[0] <= MAX_IN_TURN:
            yield (
                f"each time or index stands in {repeats[0]} rows, which were read as one signal. If they are "
                "channels that take turns, give each a column."
            )
