"""Scripts that drive a stream. Whatever the way, the last result must be that of all L records, each taken once."""

from collections.abc import Iterator
from enum import IntEnum
from itertools import chain, count
from typing import NamedTuple

import numpy as np


class Action(IntEnum):
    UPDATE = 1
    RESULT = 2
    MERGE = 3
    RESET = 4


class Step(NamedTuple):
    """An action on a stream. An update adds `size` records from number `first` on; a merge adds the stream `first`."""

    action: Action
    stream: int
    first: int = 0
    size: int = 0


HUNTS = {
    "updates": "a buffer kept without a copy; uneven updates; a result that disturbs the stream",
    "merge": "a merge that overwrites, weighs its parts wrongly, or trips over an empty one",
    "reset": "a sum or a count that survives a reset",
}


def _updates(stream: int, start: int, stop: int) -> Iterator[Step]:
    for size in chain((1, 3, 1, 7, 2), (17 * 4**power + 2 for power in count())):
        if start >= stop:
            return
        yield Step(Action.UPDATE, stream, start, min(size, stop - start))
        start += size


def script(name: str, L: int, fewest: int, every_order: bool) -> np.ndarray:
    """(steps, 4): the script of that name. No result is asked of fewer than `fewest` records.

    With `every_order`, it also has a result after a result, a reset after an update, or a merge between two results.
    Those show a result that is kept for too long, and records that wait in a buffer.
    """
    middle = min(L, max(fewest, 2 * L // 3))
    lead = [*_updates(0, 0, middle), Step(Action.RESULT, 0)]
    if name == "updates":
        steps = [*lead, *_updates(0, middle, L)]
        steps += [Step(Action.RESULT, 0)] if every_order else []
    elif name == "reset":
        steps = [*lead, Step(Action.RESET, 0)]
        steps += [*_updates(0, L - 1, L), Step(Action.RESET, 0)] if every_order else []
        steps += _updates(0, 0, L)
    else:  # the streams 1 and 2 are filled in turns; 0 is empty at first, and 3 stays so
        a, b, c, d = (L * share // 20 for share in (2, 9, 12, 17))
        steps = [*_updates(1, 0, a), *_updates(2, a, b), *_updates(1, b, c)]
        steps += [Step(Action.MERGE, 0, 1), *_updates(0, c, d), Step(Action.MERGE, 0, 3), Step(Action.MERGE, 0, 2)]
        last = max(d, fewest, L - 2) if every_order else L  # the records from here on come in a closing merge
        steps += _updates(0, d, last)
        steps += [*_updates(4, last, L), Step(Action.RESULT, 0), Step(Action.MERGE, 0, 4)] if last < L else []
    return np.array([*steps, Step(Action.RESULT, 0)], dtype=float)


def steps_of(table: np.ndarray) -> list[Step]:
    return [Step(Action(action), *numbers) for action, *numbers in table.astype(int).tolist()]


def stream_count(table: np.ndarray) -> int:
    return 1 + max(max(step.stream, step.first if step.action == Action.MERGE else 0) for step in steps_of(table))
