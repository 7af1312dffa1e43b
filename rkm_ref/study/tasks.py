"""Handing a study's tasks to an executor, and reporting how far they have come."""

import math
import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

MOST_PENDING = 256
QUIET_SECONDS = 2


def check_executor(parts: Mapping[str, Any], executor: Any) -> None:
    """Refuse at once what would fail in every task. `parts` are what the tasks take along, by name."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ValueError(f"executor must be a concurrent.futures.Executor, got {executor!r}")
    if not isinstance(executor, ProcessPoolExecutor):
        return
    for name, part in parts.items():
        try:
            pickle.dumps(part)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise ValueError(
                f"the {name} cannot be sent to other processes ({error}). Define its functions with def at the "
                "top level of a module, or use Dask, which can send a lambda."
            ) from error


def in_order(
    tasks: Iterator[tuple[Any, Callable[[], Any]]], executor: Executor | None
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each task's key and outcome in the order of the tasks. Those still pending at an error are cancelled."""
    if executor is None:
        yield from ((key, job()) for key, job in tasks)
        return
    pending: deque = deque()
    try:
        for key, job in tasks:
            pending.append((key, executor.submit(job)))
            if len(pending) == MOST_PENDING:
                yield pending[0][0], pending[0][1].result()
                pending.popleft()
        while pending:
            yield pending[0][0], pending[0][1].result()
            pending.popleft()
    finally:
        for _, future in pending:
            future.cancel()


class Progress:
    """Counts records, and tells a callable, or standard error if that is a terminal."""

    def __init__(self, wanted: bool | Callable[[int, int], None], total: int) -> None:
        self.tell = wanted if callable(wanted) else self._print
        self.done, self.total, self.start, self.shown = 0, total, time.monotonic(), False
        self.due = self.start + QUIET_SECONDS if wanted and sys.stderr.isatty() else math.inf

    def __call__(self, records: int) -> None:
        self.done += records
        self.tell(self.done, self.total)

    def _print(self, done: int, total: int) -> None:
        now = time.monotonic()
        if now < self.due and not (self.shown and done == total):
            return
        spent = now - self.start
        state = f"done in {spent:.0f} s" if done == total else f"about {spent * (total - done) / done:.0f} s left"
        line = f"study: {100 * done // total} % of {total} records, {state}"
        print(f"\r{line:<70}", end="\n" if done == total else "", file=sys.stderr, flush=True)
        self.shown, self.due = True, now + 0.2
