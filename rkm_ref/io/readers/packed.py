"""Compressed files. Unpacking into a temporary copy verifies their checksum before any sample is used."""

import gzip
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from rkm_ref.io.readers.signals import File


def _bzip2(path: Path, mode: str) -> Any:
    import bz2  # Python can be built without it

    return bz2.open(path, mode)


def _xz(path: Path, mode: str) -> Any:
    import lzma  # Python can be built without it

    return lzma.open(path, mode)


OPENERS: dict[bytes, Callable[[Path, str], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY": _bzip2,
    rb"\xfd7zXZ\0": _xz,
}


def unpacked(file: File, head: bytes) -> File | None:
    """The content of a gzip, bzip2 or xz file, or of a zip archive of one file, under its own suffix. Else None."""
    with file.read_as("a compressed file"):
        if opener := next((opener for magic, opener in OPENERS.items() if re.match(magic, head)), None):
            name, stream = file.path.stem, opener(file.stored, "rb")
        elif head.startswith(b"PK\x03\x04") and zipfile.is_zipfile(file.stored):
            archive = file.resources.enter_context(zipfile.ZipFile(file.stored))
            members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX/" not in name]
            if len(members) != 1 or members[0].endswith(".npy"):
                return None
            name, stream = members[0], archive.open(members[0])
        else:
            return None
        folder = file.resources.enter_context(tempfile.TemporaryDirectory())
        copy = Path(folder, "content" + re.sub(r"[^\w.-]", "", PurePosixPath(name).suffix))
        with stream, open(copy, "wb") as target:
            shutil.copyfileobj(stream, target)
    return replace(file, stored=copy)
