"""The partial summaries of a jackknife. Record r goes to group r // run, modulo their number."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from rkm_ref.fast.batches import add_batch
from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.summary import RecordSummary, combine

MAX_GROUPS, MAX_RUN = 1024, 2**50
BLOCKS = 16  # of neighbouring groups, from which halves are made; more would take longer, and add little

# One summary for each group, or None for one that has no record yet. An accumulator without a jackknife has one group.
Groups = tuple[RecordSummary | None, ...]


def record_count(groups: Groups) -> int:
    """The records in all groups."""
    return sum(summary.records for summary in groups if summary is not None)


def dealt(groups: Groups, run: int, layout: BinLayout, signals: Sequence[np.ndarray], workers: int) -> Groups:
    """The groups with these records dealt out to them in turn, `run` at a time."""
    if len(groups) == 1:
        return (add_batch(groups[0], layout, signals, workers),)
    summaries, turns = list(groups), (record_count(groups) + np.arange(len(signals[0]))) // run % len(groups)
    for group in np.unique(turns).tolist():
        own = np.flatnonzero(turns == group)
        step = len(groups) if run == 1 else 1
        evenly_spaced = own[-1] - own[0] == step * (len(own) - 1)  # then the records need no copy
        rows = slice(own[0], own[-1] + 1, step) if evenly_spaced else own
        summaries[group] = add_batch(summaries[group], layout, [signal[rows] for signal in signals], workers)
    return tuple(summaries)


def merged(ours: Groups, run: int, theirs: Groups) -> Groups:
    """The groups that would have come about had their records followed ours, if ours end with a whole run."""
    turn = record_count(ours) // run
    return tuple(total([summary, theirs[(group - turn) % len(ours)]]) for group, summary in enumerate(ours))


def total(groups: Sequence[RecordSummary | None]) -> RecordSummary | None:
    """The summary of all records."""
    return reduce(combine, filter(None, groups), None)


def without_each(summaries: Sequence[RecordSummary], others: RecordSummary | None = None) -> Iterator[RecordSummary]:
    """For each of two or more summaries, the total of all the rest. Halving takes n·log n steps and little memory."""
    if len(summaries) == 1:
        assert others is not None
        yield others
        return
    first, second = summaries[: len(summaries) // 2], summaries[len(summaries) // 2 :]
    yield from without_each(first, total([others, *second]))
    yield from without_each(second, total([others, *first]))


def splits(blocks: int, count: int) -> list[list[int]]:
    """Up to `count` different ways to halve the blocks, each as the members of one half; the same in every call."""
    every = np.array(list(combinations(range(1, blocks), blocks // 2)))
    return np.random.default_rng(0).permutation(every)[:count].tolist()


def halves(summaries: Sequence[RecordSummary], count: int) -> Iterator[RecordSummary]:
    """For each of the `splits`, the total of one half of the summaries and then that of the other."""
    neighbours = np.array_split(np.arange(len(summaries)), min(len(summaries), BLOCKS))
    blocks = [reduce(combine, [summaries[group] for group in block]) for block in neighbours]
    for half in splits(len(blocks), count):
        for inside in (True, False):
            yield reduce(combine, [block for index, block in enumerate(blocks) if (index in half) == inside])
