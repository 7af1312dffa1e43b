"""Writing files whole or not at all, and the versioned NPZ container of checkpoints and results."""

import json
import os
import platform
import re
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from rkm_ref.common.documents import load_json

StrPath = str | os.PathLike[str]


def check_writable(path: StrPath) -> Path:
    """Refuse a path that `atomic_path` could not write, and return the file that it stands for."""
    target = Path(os.path.realpath(path))  # write through a link, not over it
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {Path(path).parent} does not exist")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is a folder or a device; give the name of a file")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"cannot write {path}: its folder is read-only")
    return target


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it onto `path` once the block has ended without an error."""
    target = check_writable(path)
    # The name says who writes the file, so that a later save can tell what a killed program has left.
    prefix = f".rkm-{zlib.crc32(platform.node().encode()):08x}-"
    _remove_abandoned(target.parent, prefix)
    scratch = target.with_name(f"{prefix}{os.getpid()}-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        yield scratch
        with open(scratch, "rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        if error.filename is not None and os.fspath(error.filename) == os.fspath(scratch):
            error.filename = os.fspath(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def _remove_abandoned(folder: Path, prefix: str) -> None:
    """Remove the scratch files of this computer's processes that no longer run."""
    with suppress(OSError):  # tidying up must not stop a save
        for name in os.listdir(folder):
            if name.startswith(prefix) and (found := re.match(r"(\d{1,9})-[0-9a-f]{12}\b", name[len(prefix) :])):
                import psutil

                if not psutil.pid_exists(int(found[1])):
                    (folder / name).unlink(missing_ok=True)


def write_archive(
    path: StrPath, kind: str, version: int, meta: Mapping[str, Any], arrays: Mapping[str, Any], compressed: bool = False
) -> None:
    """Store arrays as NPZ, without pickle, beside the entries `format`, `format_version` and `meta` (JSON text)."""
    entries = {"format": kind, "format_version": version, "meta": json.dumps(meta), **arrays}
    for name, entry in entries.items():
        if np.asarray(entry).dtype == object:
            raise ValueError(f"cannot store {name} in {path}: it does not hold plain numbers")
    with atomic_path(path) as scratch, open(scratch, "wb") as file:
        (np.savez_compressed if compressed else np.savez)(file, **entries)


def read_archive(path: StrPath, kind: str, newest: int) -> tuple[int, dict[str, Any], dict[str, np.ndarray]]:
    """Return the version, the metadata and the arrays of a file from `write_archive`.

    Every entry is read to its end, so the container's checksums cover all of it.
    """
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                if broken := archive.zip.testzip():  # type: ignore[union-attr]
                    raise ValueError(f"wrong checksum in {broken}")
                arrays = {name: np.asarray(archive[name]) for name in archive.files}
        except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError) as error:
            raise ValueError(f"{path} is damaged, or is not an {kind} file: {error}") from error
    found = str(arrays.pop("format", "no format entry"))
    if found != kind:
        raise ValueError(f"{path} is not an {kind} file (found: {found})")
    try:
        version, meta = int(arrays.pop("format_version")), dict(load_json(str(arrays.pop("meta"))))
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: its version or metadata cannot be read") from error
    if not 1 <= version <= newest:
        raise ValueError(f"{path} has format version {version}; this release reads up to {newest}. Upgrade rkm_ref.")
    return version, meta, arrays
