"""The checks of the files that a command is about to write."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from rkm_ref.common.specs import split_spec
from rkm_ref.common.storage import StrPath, check_writable


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[StrPath | None] = ()) -> None:
    """Refuse before the run what would fail after it, or would overwrite one of the run's own files.

    `outputs` holds each path under its option. An input is FILE or FILE:NAME; one that names no file is passed over.
    """
    taken = [(path, "one of the input files") for path in _existing_files(inputs)]
    for option, path in outputs.items():
        if path is None:
            continue
        check_writable(path)
        for other, role in taken:
            if _same_file(path, other):
                raise ValueError(f"{option} {path} is {role}, and would be overwritten; choose another name")
        taken.append((path, f"the same file as {option}"))


def confirm_replacing(path: Path) -> None:
    """On a terminal, ask before an existing file is replaced, and raise unless the answer is yes. Scripts go on."""
    if not path.is_file() or not all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
        return
    print(f"{path} exists. Replace it? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise FileExistsError(f"{path} was left as it is; choose another name")


def _existing_files(specs: Iterable[StrPath | None]) -> Iterator[Path]:
    for spec in filter(None, specs):
        with suppress(FileNotFoundError, ValueError):  # its reader will say so
            yield split_spec(spec)[0]


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)
