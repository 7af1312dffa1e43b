"""The proofs and tests that may reject a mutant, and running them in forked processes."""

import multiprocessing
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

import pytest

from derivations import ClaimFailed
from derivations.prover.claims import Undecided
from validation.proof_mutants.operators import Mutant, name_of

# A mutant may keep a loop from ending. A judge gets this many times its usual processor time, plus a few seconds.
PATIENCE, GRACE = 10, 5


class Endless(BaseException):
    """A judge has run out of time."""


@dataclass
class Judge:
    """A proof or a test, which raises if it fails."""

    name: str
    run: Callable[[], Any]
    labels: frozenset[str] | None = None  # of a test; a proof has None
    seconds: float = 0.0
    executes: list[str] = field(default_factory=list)


def from_test(item: pytest.Item) -> Judge:
    """A test that pytest has collected."""

    def run() -> None:
        try:
            item.ihook.pytest_runtest_setup(item=item)
            item.runtest()
        except pytest.fail.Exception as error:
            raise AssertionError(error) from None
        finally:
            item.ihook.pytest_runtest_teardown(item=item, nextitem=None)

    labels = frozenset(label for mark in item.iter_markers("equation") for label in mark.args)
    return Judge(item.nodeid, run, labels)


def forked(jobs: Iterable[Callable[[], Any]]) -> Iterator[Any]:
    """Each job's value, from a copy of this process, so that no mutant outlives it. One runs on each core."""
    context, running = multiprocessing.get_context("fork"), deque()

    def oldest() -> Any:
        process, receiver = running.popleft()
        try:
            return receiver.recv()
        except EOFError:
            raise RuntimeError("a proof or test fails without any mutant, or a process was killed") from None
        finally:
            process.join()

    for job in jobs:
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=lambda job=job, sender=sender: sender.send(job()))
        process.start()
        sender.close()
        running.append((process, receiver))
        if len(running) >= (os.cpu_count() or 1):
            yield oldest()
    while running:
        yield oldest()


def survey(judge: Judge, functions: Sequence[FunctionType]) -> tuple[float, list[str]]:
    """The processor time of a judge on the unchanged code, where it must pass, and the functions that it executes."""
    executed, start = set(), time.process_time()
    sys.settrace(lambda frame, event, argument: executed.add(frame.f_code))
    judge.run()
    sys.settrace(None)
    return time.process_time() - start, [name_of(function) for function in functions if function.__code__ in executed]


def verdict(mutant: Mutant, judges: Sequence[Judge]) -> tuple[str, str] | None:
    """Install the mutant. The first judge that rejects it and how, or None if all accept it."""

    def give_up(*_: Any) -> None:
        raise Endless

    mutant.install()
    signal.signal(signal.SIGPROF, give_up)
    for judge in judges:
        signal.setitimer(signal.ITIMER_PROF, PATIENCE * judge.seconds + GRACE)
        try:
            judge.run()
        except Endless:
            continue  # that shows nothing, so another judge must
        except ClaimFailed:
            return judge.name, "a false claim"
        except Undecided:
            continue  # the mutant may be right
        except Exception:
            return judge.name, "an error in a proof" if judge.labels is None else "a failed test"
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    return None
