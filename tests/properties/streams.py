"""How records reach an accumulator: a history of steps that can be played again with other responses."""

import contextlib
import os
import pickle
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np
from hypothesis import strategies as st

from rkm_ref import Accumulator

BACKENDS = ["numpy", "numba"] if find_spec("numba") else ["numpy"]


class Stream:
    """An accumulator that is fed from v and y, and beside it the numbers of the records that each group should hold."""

    def __init__(self, v, y, model, f, groups=None, run=1, workers=None, unused=None):
        self.v, self.y, self.unused = v, y, list(range(len(y))) if unused is None else unused
        self.accumulator = Accumulator(model, f, workers, groups, run)
        self.groups = [[] for _ in range(groups or 1)]

    @property
    def held(self):
        return sorted(record for group in self.groups for record in group)

    def take(self, count):
        """The numbers of the next records, as far as there are any, which are noted in their groups."""
        records, turn = self.unused[:count], len(self.held)
        del self.unused[:count]
        for place, record in enumerate(records, start=turn):
            self.groups[place // self.accumulator.run % len(self.groups)].append(record)
        return records

    def update(self, calls, backend, order="C"):
        """One call for each record number, or list of them."""
        with mock.patch.dict(os.environ, RKM_BACKEND=backend):
            for rows in calls:
                v, y = (None if x is None else np.asarray(x[rows], order=order) for x in (self.v, self.y))
                self.accumulator.update(v, y)


@dataclass(frozen=True)
class Singly:
    """Records one by one. They wait in a queue of 128."""

    count: int
    backend: str = "numpy"

    def __call__(self, stream):
        stream.update(stream.take(self.count), self.backend)


@dataclass(frozen=True)
class Batch:
    """Records at once. More than 64 for one group take the route for long batches, and so a kernel."""

    count: int
    backend: str = "numpy"
    order: str = "C"  # "F" stores them by columns, as MATLAB does

    def __call__(self, stream):
        stream.update([stream.take(self.count)], self.backend, self.order)


@dataclass(frozen=True)
class Look:
    """A result in between, which works off the queue."""

    def __call__(self, stream):
        with contextlib.suppress(ValueError):  # there may be too few records yet
            stream.accumulator.result()


@dataclass(frozen=True)
class Checkpoint:
    """Going on from a file or from a pickle."""

    pickled: bool = False

    def __call__(self, stream):
        if self.pickled:
            stream.accumulator = pickle.loads(pickle.dumps(stream.accumulator))
            return
        with tempfile.TemporaryDirectory() as folder:
            stream.accumulator.save(Path(folder) / "checkpoint.npz")
            stream.accumulator = Accumulator.load(Path(folder) / "checkpoint.npz")


@dataclass(frozen=True)
class Merge:
    """A second accumulator with a history of its own. It is merged into the first, or takes the first in."""

    steps: tuple
    takes_over: bool = False

    def __call__(self, stream):
        ours = stream.accumulator
        groups = ours.groups or (None if self.takes_over else 3)  # one without groups takes in any other
        other = Stream(stream.v, stream.y, ours.model, ours.window, groups, ours.run, unused=stream.unused)
        for step in self.steps:
            step(other)
        first, second = (other, stream) if self.takes_over else (stream, other)
        first.accumulator.merge(second.accumulator)
        turn = len(first.held) // ours.run
        for place, records in enumerate(second.groups, start=turn):
            first.groups[place % len(first.groups)] += records
        stream.accumulator, stream.groups = first.accumulator, first.groups


@dataclass(frozen=True)
class History:
    """An estimator with the signature of `estimate`. The records that its steps leave over come as one batch."""

    steps: tuple = ()
    groups: int | None = None
    run: int = 1
    workers: int | None = None

    def play(self, v, y, model, f):
        stream = Stream(v, y, model, f, self.groups, self.run, self.workers)
        for step in self.steps:
            step(stream)
        return stream

    def __call__(self, v, y, model, f):
        stream = self.play(v, y, model, f)
        Batch(len(stream.unused))(stream)
        return stream.accumulator.result()


backends = st.sampled_from(BACKENDS)
short_arrivals = st.builds(Singly, st.integers(1, 5)) | st.builds(Batch, st.integers(0, 64))
long_batches = st.builds(Batch, st.integers(65, 100) | st.just(200), backends, st.sampled_from("CF"))
long_arrivals = long_batches | st.builds(Singly, st.just(130), backends)
checkpoints = st.builds(Checkpoint, st.booleans())
plain_steps = short_arrivals | long_arrivals | checkpoints | st.just(Look())
merges = st.builds(Merge, st.lists(plain_steps, max_size=3).map(tuple), st.booleans())
groupings = st.just((None, 1)) | st.tuples(st.integers(3, 5), st.sampled_from([1, 2, 7, 70]))


@st.composite
def histories(draw):
    return History(tuple(draw(st.lists(plain_steps | merges, max_size=3))), *draw(groupings))
