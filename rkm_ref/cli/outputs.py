"""The one check of the files that a command is about to write."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from rkm_ref.common.storage import StrPath, check_writable


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[StrPath | None] = ()) -> None:
    """Refuse before the run what would fail after it, or would overwrite one of the run's own files.

    `outputs` holds each path under its option. An input is FILE or FILE:NAME; one that names no file is passed over.
    """
    taken = [(path, "one of the input files") for given in inputs if given for path in _files_meant(given)]
    for option, path in outputs.items():
        if path is None:
            continue
        check_writable(path)
        for other, role in taken:
            if _same_file(path, other):
                raise ValueError(f"{option} {path} is {role}, and would be overwritten; choose another name")
        taken.append((path, f"the same file as {option}"))


def _files_meant(given: StrPath) -> list[Path]:
    """A name may hold colons itself, so the file is any part of the text that ends before one."""
    text = os.fspath(given)
    ends = [index for index, character in enumerate(text) if character == ":"] + [len(text)]
    return [Path(text[:end]) for end in ends if os.path.isfile(text[:end])]


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)
