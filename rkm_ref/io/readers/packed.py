"""Compressed files. Unpacking into a temporary copy verifies their checksum before any sample is used."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO

from rkm_ref.io.readers.signals import File
from rkm_ref.io.text.cells import MAX_LINE, encoding_of

CHUNK = 2**20
OPEN_FILES = Path("/proc/self/fd")
# Measurements pack to a tenth at best, and a repeated period to a few hundredths. Small files may pack as they like.
MAX_RATIO, ALWAYS_UNPACKED = 500, 2**28
KEPT_FREE = 2**26  # bytes of the temporary folder that are left to other programs
# Each module is imported when it is needed, since Python can be built without bz2 and lzma.
MODULES = {rb"\x1f\x8b\x08": "gzip", rb"BZh\d1AY": "bz2", rb"\xfd7zXZ\0": "lzma"}


def check_ratio(size: int, packed: int) -> None:
    if size > max(ALWAYS_UNPACKED, MAX_RATIO * packed):
        raise ValueError(
            f"it unpacks to more than {ALWAYS_UNPACKED // 2**20} MiB and {MAX_RATIO} times its size, which is the "
            "limit. If that is right, store it without compression."
        )


def temporary_copy(resources: ExitStack, chunks: Iterable[bytes]) -> IO[bytes]:
    """A file without a name, which the system removes however the process ends."""
    return _filled(resources.enter_context(tempfile.TemporaryFile()), chunks)


def _filled(copy: IO[bytes], chunks: Iterable[bytes]) -> IO[bytes]:
    folder = tempfile.gettempdir()
    for chunk in chunks:
        if copy.tell() >= CHUNK and shutil.disk_usage(folder).free < KEPT_FREE:
            raise ValueError(f"its temporary copy would fill {folder}. Set TMPDIR to a folder with more room.")
        copy.write(chunk)
    copy.flush()
    return copy


def _copy_with_a_path(resources: ExitStack, chunks: Iterable[bytes]) -> Path:
    """Some libraries want a path. Linux has one even for a file without a name."""
    if OPEN_FILES.is_dir():
        return OPEN_FILES / str(temporary_copy(resources, chunks).fileno())
    path = Path(resources.enter_context(tempfile.TemporaryDirectory()), "content")
    with open(path, "wb") as copy:
        _filled(copy, chunks)
    return path


def _checked_chunks(stream: IO[bytes], packed: Callable[[], int], may_be_samples: bool) -> Iterator[bytes]:
    """The content, as long as it keeps to the limits. `packed` gives the bytes that it has been unpacked from."""
    size, line, is_text = 0, 0, False
    for chunk in iter(partial(stream.read, CHUNK), b""):
        if not size:
            is_text = not may_be_samples and encoding_of(chunk[: 2**16]) is not None
        size += len(chunk)
        check_ratio(size, packed())
        is_text = is_text and chunk.count(0) < len(chunk) / 100  # some binary formats start with text
        line = 0 if b"\n" in chunk or b"\r" in chunk else line + len(chunk)
        if is_text and line > MAX_LINE:
            raise ValueError(f"a line is past the limit of {MAX_LINE} characters. Write a sample per line.")
        yield chunk


def zip_members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX/" not in name]


def unpacked(file: File, head: bytes, may_be_samples: bool) -> File | None:
    """The content of a gzip, bzip2 or xz file, or of a zip archive of one file. Else None.

    `may_be_samples` says that the user has stated a type of bare samples, which have no lines.
    """
    with file.read_as("a compressed file"), ExitStack() as opened:
        raw = opened.enter_context(open(file.stored, "rb"))
        if module := next((module for magic, module in MODULES.items() if re.match(magic, head)), None):
            name, stream = file.path.stem, import_module(module).open(raw)
        elif head.startswith(b"PK\x03\x04") and zipfile.is_zipfile(raw):
            archive = opened.enter_context(zipfile.ZipFile(raw))
            members = zip_members(archive)
            if len(members) != 1 or members[0].endswith(".npy"):
                return None
            member = archive.getinfo(members[0])
            check_ratio(member.file_size, member.compress_size)
            name, stream = member.filename, archive.open(member)
        else:
            return None
        chunks = _checked_chunks(opened.enter_context(stream), raw.tell, may_be_samples)
        return replace(file, stored=_copy_with_a_path(file.resources, chunks), inner_name=PurePosixPath(name).name)
