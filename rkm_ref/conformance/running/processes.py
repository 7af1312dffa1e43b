"""Running the implementation under test in a process of its own, with a time limit."""

import os
import pickle
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from rkm_ref.conformance.cases.case import Case, Outcome, Run
from rkm_ref.conformance.running.protocol import read_results, write_jobs

LOG_TAIL_BYTES = 4000
MOST_LOG_BYTES = 2**24
MOST_CRASHES = 3
IMPORT_ALLOWANCE = 10.0  # seconds on top of the timeout, for Python and NumPy to start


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


def _wait(process: subprocess.Popen[bytes], folder: Path, timeout: float, until: Path | None = None) -> None:
    """Wait for the process to end, or for a file to appear. A loop that prints for ever must not fill the disk."""
    deadline = time.monotonic() + timeout
    while not (until and until.exists()) and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.005)
        for log in (folder / "stdout", folder / "stderr"):
            if log.stat().st_size > MOST_LOG_BYTES:
                log.write_bytes(_tail(log))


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


def run_command(command: str, timeout: float, cases: Sequence[Case]) -> Run:
    """Start the program once for all cases. It gets the folder in place of {dir}, or else as its last argument."""
    words = command_words(command)
    with tempfile.TemporaryDirectory(prefix="rkm-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch, "jobs")
        folder.mkdir()
        header = write_jobs(folder, cases)
        argv = [word.replace("{dir}", str(folder)) for word in words]
        if "{dir}" not in command:
            argv.append(str(folder))
        try:
            with _started(argv, Path(scratch)) as process:
                _wait(process, Path(scratch), timeout)
                status = process.poll()
        except OSError as error:
            raise OSError(
                f"cannot start {words[0]!r}: {error.strerror}; put quotes around a path with spaces"
            ) from None
        run = read_results(folder, header)
        problem = run.problem if status == 0 else f"the program {_ending(status, timeout)}"
        return replace(run, problem=problem, log=_log(Path(scratch)))


def _await(path: Path, process: subprocess.Popen[bytes], timeout: float) -> Outcome | None:
    _wait(process, path.parent, timeout, until=path)
    return pickle.loads(path.read_bytes()) if path.exists() else None


def run_python(source: str, timeout: float, cases: Sequence[Case]) -> Run:
    """Run a file or module. The timeout is per case. After a crash the remaining cases get a new process."""
    outcomes: dict[str, Outcome] = {}
    problem = log = ""
    for _ in range(MOST_CRASHES):
        pending = [case for case in cases if case.name not in outcomes]
        with tempfile.TemporaryDirectory(prefix="rkm-", ignore_cleanup_errors=True) as scratch:
            folder = Path(scratch)
            (folder / "cases").write_bytes(pickle.dumps(pending))
            argv = [sys.executable, "-B", "-u", "-m", "rkm_ref.conformance.running.worker", scratch, source]
            with _started(argv, folder) as process:
                loaded = _await(folder / "0", process, timeout + IMPORT_ALLOWANCE)
                if loaded is None or loaded.status != "ok":
                    why = loaded.message if loaded else f"the import {_ending(process.poll(), timeout)}"
                    raise ValueError(f"cannot load {source}: {why}\n{_log(folder)}".strip())
                for step, case in enumerate(pending, start=1):
                    if (outcome := _await(folder / str(step), process, timeout)) is None:
                        break
                    outcomes[case.name] = outcome
                else:
                    return Run(outcomes, problem, log or _log(folder))
                status = process.poll()
            outcomes[case.name] = Outcome("error", message=f"Python {_ending(status, timeout)}")
            if not problem:
                problem, log = f"Python {_ending(status, timeout)} in the case {case.name}", _log(folder)
        if status is None:  # every further hang would cost another timeout
            break
    return Run(outcomes, problem, log)
