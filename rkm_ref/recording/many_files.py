"""Accumulating many files, one task each, on any `concurrent.futures.Executor`."""

import os
import uuid
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common.storage import StrPath
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.io.readers.common_rate import agreed
from rkm_ref.io.readers.rates import Rate
from rkm_ref.model import Model, whole_number
from rkm_ref.recording.opening import open_recording


def _accumulate(
    empty: Callable[[], Accumulator], options: dict, call: str, pair: tuple[str | None, str]
) -> tuple[Accumulator, Rate | None, list[str]]:
    """One task. Dask takes equal ones for the same, even if a file has changed, so each `call` has its own name."""
    part = empty()
    F = part.model.record_length(len(part.window))
    with open_recording(*pair, part.model.M, F, **options, warn=False) as recording:
        problems = recording.doubts + recording.feed_quietly(part)
        if recording.left_over:
            problems.append(f"{pair[1]}: {recording.left_over} samples after the last record are left over")
        return part, recording.plan.rate, problems


def _anchored(spec: StrPath) -> str:
    """A worker may have started in another folder."""
    return os.path.join(os.getcwd(), os.path.expanduser(spec))


def accumulate_files(
    pairs: Iterable[tuple[StrPath | None, StrPath]],
    model: Model,
    w: ArrayLike,
    *,
    settle: int = 0,
    decimal: str | None = None,
    axes: str | Sequence[str] | None = None,
    executor: Executor | None = None,
    groups: int | None = None,
    run: int = 1,
) -> Accumulator:
    """Accumulate the records of many (excitation, response) pairs of files, each read as by `open_recording`.

    Each pair is one task of `executor`: a thread or process pool, or Dask's ``client.get_executor()``. Without one,
    they run here. The parts are merged in the order given, so the result does not depend on the executor, and a
    task that is run twice after a worker's death counts once. The workers must see the files under the same paths.

    The files have to be aligned. They get the warnings of `Recording.feed`, but not the examination of `measure`.

    Parameters
    ----------
    pairs
        Each an excitation or None, and a response, as FILE[:NAME], with as many channels as the model has.
    model, w, groups, run
        As for `Accumulator`.
    settle, decimal, axes
        As for `open_recording`.
    executor
        Where the tasks run.

    Returns
    -------
    Accumulator
        It holds the records of all pairs.
    """
    total = Accumulator(model, w, groups=groups, run=run)
    specs = []
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ValueError(f"expected pairs of (excitation or None, response), got {pair!r}")
        specs.append((None if pair[0] is None else _anchored(pair[0]), _anchored(pair[1])))
    if not specs:
        raise ValueError("there are no files to accumulate; expected pairs of (excitation or None, response)")
    # The executor already keeps the cores busy, so each of its tasks takes one.
    empty = partial(Accumulator, model, np.asarray(w, float), 1 if executor else None, groups, run)
    options = {"settle": whole_number("settle", settle, 0), "decimal": decimal, "axes": axes}
    task, rate = partial(_accumulate, empty, options, uuid.uuid4().hex), None
    for part, own_rate, problems in (executor.map if executor else map)(task, specs):
        rate = agreed([known for known in (rate, own_rate) if known])
        total.merge(part)
        for problem in problems:
            warnings.warn(problem, stacklevel=2)
    return total
