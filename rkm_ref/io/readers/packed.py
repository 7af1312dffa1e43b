"""Compressed files. Unpacking into a temporary copy verifies their checksum before any sample is used."""

import re
import shutil
import tempfile
import zipfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path, PurePosixPath

from rkm_ref.io.readers.signals import File

# Imported when needed, since Python can be built without bz2 and lzma.
MODULES = {"gzip": re.compile(rb"\x1f\x8b\x08"), "bz2": re.compile(rb"BZh\d1AY"), "lzma": re.compile(rb"\xfd7zXZ\0")}


def unpacked(file: File, head: bytes) -> File | None:
    """The content of a gzip, bzip2 or xz file, or of a zip archive of one file, under its own suffix. Else None."""
    with file.read_as("a compressed file"):
        if module := next((name for name, magic in MODULES.items() if magic.match(head)), None):
            name, stream = file.path.stem, import_module(module).open(file.stored, "rb")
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
