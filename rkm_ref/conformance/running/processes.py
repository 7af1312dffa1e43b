"""Running the implementation under test in a process of its own, with a time limit."""

import os
import pickle
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from rkm_ref.conformance.cases.case import Case, Outcome, Progress, Run
from rkm_ref.conformance.running.limits import Limits, out_of_time
from rkm_ref.conformance.running.protocol import MAX_RESULTS_BYTES, RESULTS, read_results, write_jobs

LOG_TAIL_BYTES = 4000
MOST_LOG_BYTES = 2**24
MOST_CRASHES = 3
JOBS_PER_TIMEOUT = 100  # small jobs, as long as their results keep coming
IMPORT_ALLOWANCE = 10.0  # seconds on top of the timeout, for Python and NumPy to start

_NOT_TRIED = Outcome("unsupported", message="not tried, since the small cases went wrong")
_LOST = Outcome("error", message="no output for this case")


@contextmanager
def _started(argv: Sequence[str], folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    """Start a program with its output going to files, and end it and all its children on leaving."""
    with open(folder / "stdout", "ab") as stdout, open(folder / "stderr", "ab") as stderr:
        process = subprocess.Popen(argv, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, start_new_session=True)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _wait(process: subprocess.Popen[bytes], folder: Path, over: Callable[[], bool]) -> None:
    """Wait for the process to end, or until the time is over. A loop that prints for ever must not fill the disk."""
    while process.poll() is None and not over():
        time.sleep(0.005)
        for log in (folder / "stdout", folder / "stderr"):
            if log.stat().st_size > MOST_LOG_BYTES:
                log.write_bytes(_tail(log))


class _Clock:
    """Tells when a program has taken too long. Each time its results grow, it gets the time anew, for `jobs` times."""

    def __init__(self, seconds: float, results: Path, jobs: int) -> None:
        self.seconds, self.results, self.size = seconds, results, 0
        self.deadline, self.last = time.monotonic() + seconds, time.monotonic() + jobs * seconds

    def __call__(self) -> bool:
        size = self.results.stat().st_size if self.results.exists() else 0
        if self.size < size <= MAX_RESULTS_BYTES:
            self.size, self.deadline = size, min(time.monotonic() + self.seconds, self.last)
        return time.monotonic() > self.deadline


class _Count:
    """Reports how many jobs a program has finished over all its starts, from the status lines that it has written."""

    def __init__(self, progress: Progress, total: int) -> None:
        self.progress, self.total, self.done, self.read = progress, total, 0, 0

    def look(self, results: Path) -> None:
        with suppress(OSError), open(results, "rb") as file:
            file.seek(self.read)
            if news := file.read(MOST_LOG_BYTES):
                self.read += len(news)
                self.done += news.count(b"status ")
                self.progress(min(self.done, self.total))


def _tail(path: Path) -> bytes:
    with open(path, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - LOG_TAIL_BYTES))
        return file.read(LOG_TAIL_BYTES)


def _log(folder: Path) -> str:
    parts = []
    for stream in ("stdout", "stderr"):
        if lines := _tail(folder / stream).decode(errors="replace").strip().splitlines():
            parts += [f"{stream}:", *(f"  {line}" for line in lines[-30:])]
    return "\n".join(parts)


def _ending(status: int | None, timeout: float) -> str:
    if status is None:
        return f"hung, and was stopped at the timeout of {timeout:g} s (--timeout raises it)"
    if status < 0:
        return f"crashed with signal {-status} ({signal.strsignal(-status)})"
    return f"ended with exit status {status}"


def command_words(command: str) -> list[str]:
    """Split a command as a shell would. The path of a program needs no quotes when it stands alone."""
    if os.path.isfile(command):
        return [os.path.abspath(command)]
    try:
        words = (
            [word.strip('"') for word in shlex.split(command, posix=False)] if os.name == "nt" else shlex.split(command)
        )
    except ValueError as error:
        raise ValueError(f"cannot split the command {command!r} into words: {error}") from None
    if not words:
        raise ValueError("the command is empty")
    if operators := {"&&", "||", "|", ";", "<", ">", "2>", "2>&1"}.intersection(words):
        raise ValueError(f"the command is not run by a shell, so {min(operators)} has no effect; put it in a script")
    return words


def _start(
    command: str, scratch: Path, count: _Count, cases: Sequence[Case], seconds: float, jobs: int
) -> tuple[Run, int | None]:
    """One start of the program, and its exit status. It gets the folder in place of {dir}, or as its last argument."""
    words, folder = command_words(command), scratch / "jobs"
    folder.mkdir(exist_ok=True)
    (folder / RESULTS).unlink(missing_ok=True)
    header = write_jobs(folder, cases)
    argv = [word.replace("{dir}", str(folder)) for word in words]
    if "{dir}" not in command:
        argv.append(str(folder))
    count.read, is_over = 0, _Clock(seconds, folder / RESULTS, jobs)

    def watch() -> bool:
        count.look(folder / RESULTS)
        return is_over()

    try:
        with _started(argv, scratch) as process:
            _wait(process, scratch, watch)
            status = process.poll()
    except OSError as error:
        raise OSError(f"cannot start {words[0]!r}: {error.strerror}; put quotes around a path with spaces") from None
    return read_results(folder, header), status


def run_command(command: str, limits: Limits, cases: Sequence[Case], progress: Progress) -> Run:
    """Start the program for the small cases, for those with a partial period, and for the large ones.

    It may stop at the last two without failing. Each start begins with the echo, which is the first case.
    """
    large = [case for case in cases if case.tier == "large"]
    small = [case for case in cases if case.tier != "large" and not case.has_partial_period]
    uneven = [case for case in cases if case.tier != "large" and case.has_partial_period]
    with tempfile.TemporaryDirectory(prefix="rkm-", ignore_cleanup_errors=True) as name:
        scratch, began = Path(name), time.monotonic()
        start = partial(_start, command, scratch, _Count(progress, len(cases)))
        run, status = start(small, limits.seconds(), 1 + len(small) // JOBS_PER_TIMEOUT)
        problem = run.problem if status == 0 else f"the program {_ending(status, limits.seconds())}"
        start_up = min(time.monotonic() - began, limits.seconds())  # at most; MATLAB takes many seconds
        if problem:
            return Run(
                {case.name: _NOT_TRIED for case in (*uneven, *large)} | dict(run.outcomes), problem, _log(scratch)
            )
        outcomes = dict(run.outcomes)
        if uneven:
            run, status = start([small[0], *uneven], limits.seconds(), 1 + len(uneven) // JOBS_PER_TIMEOUT)
            outcomes |= {case.name: run.outcomes.get(case.name, _LOST) for case in uneven}
            if status != 0:
                outcomes |= {case.name: _LOST for case in large if case.has_partial_period}
        outcomes |= _run_large(start, small[0], [case for case in large if case.name not in outcomes], limits, start_up)
        return Run(outcomes, "", _log(scratch))


def _run_large(
    start: Callable[..., tuple[Run, int | None]], echo: Case, cases: Sequence[Case], limits: Limits, start_up: float
) -> dict[str, Outcome]:
    """All in one start if that goes well. Else each has its own, since results that were not yet written are lost."""
    outcomes: dict[str, Outcome] = {}
    singly = False
    while pending := [case for case in cases if case.name not in outcomes]:
        seconds = limits.seconds(pending[0])
        batch = pending[:1] if singly else [case for case in pending if limits.seconds(case) == seconds]
        run, status = start([echo, *batch], seconds + start_up, len(batch))
        if status == 0:
            outcomes |= {case.name: run.outcomes.get(case.name, _LOST) for case in batch}
            continue
        if status is not None and len(batch) == 1:
            outcomes[batch[0].name] = Outcome("error", message=f"the program {_ending(status, seconds)}")
            continue
        answered = {c.name: run.outcomes[c.name] for c in batch if run.outcomes.get(c.name, _LOST).status != "error"}
        outcomes |= answered
        if status is None and (len(batch) == 1 or any(outcome.status == "ok" for outcome in answered.values())):
            return out_of_time(pending, seconds) | outcomes
        singly = True
    return outcomes


def _await(path: Path, process: subprocess.Popen[bytes], timeout: float) -> Outcome | None:
    deadline = time.monotonic() + timeout
    _wait(process, path.parent, lambda: path.exists() or time.monotonic() > deadline)
    return pickle.loads(path.read_bytes()) if path.exists() else None


def run_python(source: str, limits: Limits, cases: Sequence[Case], progress: Progress) -> Run:
    """Run a file or module. The timeout is per case. After a crash the remaining cases get a new process."""
    outcomes: dict[str, Outcome] = {}
    problem, log, crashes = "", "", 0
    while crashes < MOST_CRASHES:
        pending = [case for case in cases if case.name not in outcomes]
        with tempfile.TemporaryDirectory(prefix="rkm-", ignore_cleanup_errors=True) as scratch:
            folder = Path(scratch)
            (folder / "cases").write_bytes(pickle.dumps(pending))
            argv = [sys.executable, "-B", "-u", "-m", "rkm_ref.conformance.running.worker", scratch, source]
            with _started(argv, folder) as process:
                loaded = _await(folder / "0", process, limits.seconds() + IMPORT_ALLOWANCE)
                if loaded is None or loaded.status != "ok":
                    why = loaded.message if loaded else f"the import {_ending(process.poll(), limits.seconds())}"
                    raise ValueError(f"cannot load {source}: {why}\n{_log(folder)}".strip())
                for step, case in enumerate(pending, start=1):
                    if (outcome := _await(folder / str(step), process, limits.seconds(case))) is None:
                        break
                    outcomes[case.name] = outcome
                    progress(len(outcomes))
                else:
                    return Run(outcomes, problem, log or _log(folder))
                status = process.poll()
            if case.tier == "large" and status is None:
                return Run(out_of_time(pending, limits.seconds(case)) | outcomes, problem, log or _log(folder))
            outcomes[case.name] = Outcome("error", message=f"Python {_ending(status, limits.seconds(case))}")
            if case.has_partial_period:  # each further one could cost another start, or another timeout
                outcomes = {c.name: outcomes[case.name] for c in cases if c.has_partial_period} | outcomes
            elif case.tier != "large":
                crashes += 1 if status is not None else MOST_CRASHES  # every further hang would cost another timeout
                problem = problem or f"{outcomes[case.name].message} in the case {case.name}"
            log = log or _log(folder)
    return Run({case.name: _NOT_TRIED for case in cases if case.tier == "large"} | outcomes, problem, log)
