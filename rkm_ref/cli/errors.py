"""What the command says of an exception. A refusal of ours is about the input; anything else is a bug."""

import os
import re
import traceback
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).resolve().parents[1]
_FRAME = re.compile(r'^  File "(?P<file>.+)", line (?P<line>\d+), in .*\n(?:    (?P<source>.*)\n)?', re.MULTILINE)


class Origin(NamedTuple):
    """The line that raised an exception."""

    file: Path
    line: str
    source: str


def describe(error: Exception) -> str:
    """The text that follows "error: "."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{os.fsdecode(error.filename)}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"out of memory. {error}"
    origin = _origin(error)
    is_refusal = origin.file.resolve().is_relative_to(PACKAGE) and origin.source.startswith("raise ")
    if isinstance(error, OSError | ImportError) or (isinstance(error, ValueError) and is_refusal):
        return str(error)
    return (
        f"unexpected {type(error).__name__} in {origin.file.name}, line {origin.line}: {error}\n"
        "Unless that is your own code, this is a bug in rkm_ref. To see where it\n"
        "arose, run the same command again as: rkm --traceback …"
    )


def _origin(error: BaseException) -> Origin:
    """The traceback is read as text, since that is all that comes back from a worker process."""
    from_worker = type(error.__cause__).__name__.endswith("RemoteTraceback")
    text = str(error.__cause__) if from_worker else "".join(traceback.format_tb(error.__traceback__))
    file, line, source = _FRAME.findall(text)[-1]
    return Origin(Path(file), line, source)
