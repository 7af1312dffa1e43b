"""The implementation under test, whichever way it is reached."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from rkm_ref.conformance.cases.case import Case, Progress, Run
from rkm_ref.conformance.running.functions import run_in_process
from rkm_ref.conformance.running.limits import Limits, with_partial_periods_declined
from rkm_ref.conformance.running.own import run_fast_path
from rkm_ref.conformance.running.processes import run_command, run_python


@dataclass(frozen=True)
class Subject:
    """`options` name it on the command line, if they can. It `starts_afresh` if each run has a new process."""

    label: str
    answer: Callable[[Sequence[Case], Progress], Run]
    options: tuple[str, ...] | None
    uses_files: bool = False
    starts_afresh: bool = False

    def run(self, cases: Sequence[Case], progress: Progress | None = None) -> Run:
        """Put the cases to it. If it `uses_files`, the first must be the echo."""
        return with_partial_periods_declined(cases, self.answer(cases, progress or (lambda done: None)))


def subject_of(implementation: Any, command: str | None, limits: Limits) -> Subject:
    if command is not None:
        run = partial(run_command, command, limits)
        return Subject(command, run, ("--command", command), uses_files=True, starts_afresh=True)
    if implementation is None:
        return Subject(f"rkm_ref.fast {os.environ.get('RKM_BACKEND', '')}".strip(), run_fast_path, ())
    if isinstance(implementation, str | os.PathLike):
        source = os.fspath(implementation)
        if source.endswith(".py") and not os.path.exists(source):  # at once, since making the cases takes seconds
            raise ValueError(f"cannot load {source}: there is no such file")
        return Subject(source, partial(run_python, source, limits), ("--python", source), starts_afresh=True)
    file = getattr(implementation, "__file__", None)
    label = getattr(implementation, "__name__", type(implementation).__name__)
    return Subject(label, partial(run_in_process, implementation, limits), ("--python", file) if file else None)
