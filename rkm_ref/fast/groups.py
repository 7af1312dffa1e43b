"""The partial summaries of a jackknife. Record r goes to group r modulo their number."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from rkm_ref.fast.batches import add_batch
from rkm_ref.fast.layout import Layout
from rkm_ref.fast.summary import Summary, combine

MAX_GROUPS = 1024

# One summary for each group, or None for one that has no record yet. An accumulator without a jackknife has one group.
Groups = tuple[Summary | None, ...]


def record_count(groups: Groups) -> int:
    """The records in all groups."""
    return sum(summary.records for summary in groups if summary is not None)


def dealt(groups: Groups, layout: Layout, signals: Sequence[np.ndarray], workers: int) -> Groups:
    """The groups with these records dealt out to them in turn."""
    summaries, count, turn = list(groups), len(groups), record_count(groups)
    for first in range(min(count, len(signals[0]))):
        group = (turn + first) % count
        summaries[group] = add_batch(summaries[group], layout, [signal[first::count] for signal in signals], workers)
    return tuple(summaries)


def merged(ours: Groups, theirs: Groups) -> Groups:
    """The groups that would have come about had their records followed ours."""
    turn = record_count(ours)
    return tuple(total([summary, theirs[(group - turn) % len(ours)]]) for group, summary in enumerate(ours))


def total(groups: Sequence[Summary | None]) -> Summary | None:
    """The summary of all records."""
    return reduce(combine, filter(None, groups), None)


def without_each(summaries: Sequence[Summary], others: Summary | None = None) -> Iterator[Summary]:
    """For each of two or more summaries, the total of all the rest. Halving takes n·log n steps and little memory."""
    if len(summaries) == 1:
        assert others is not None
        yield others
        return
    first, second = summaries[: len(summaries) // 2], summaries[len(summaries) // 2 :]
    yield from without_each(first, total([others, *second]))
    yield from without_each(second, total([others, *first]))
