"""Certificates that are kept between runs, one file each.

A file's name is a hash of the inputs and of the certifying code, and its first bytes are a hash of that name and of
its contents. A file that fails this check, or cannot be read or written, only costs the time to certify again.
"""

import hashlib
import json
import math
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

import flint
import numpy as np
import platformdirs

import rkm_ref
from rkm_ref.conformance.cases.certificates import Certificate

MOST_BYTES = 2**30  # beyond this, the files that were used longest ago are removed

_CERTIFYING_CODE: tuple[str, ...] = ("reference/**/*.py", "common/*.py", "result/*.py", "model.py")
_CERTIFYING_CODE += tuple(f"conformance/cases/{name}.py" for name in ("cache", "certificates", "accuracy", "channels"))
_OURS = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{12})?")
_is_on = ContextVar("is_on", default=True)


@contextmanager
def caching(enabled: bool) -> Iterator[None]:
    """Within this block, the cache is read and written only if it is enabled."""
    token = _is_on.set(enabled)
    try:
        yield
    finally:
        _is_on.reset(token)


def folder() -> Path:
    root = os.environ.get("RKM_CACHE_DIR") or platformdirs.user_cache_dir("rkm_ref", appauthor=False)
    return Path(os.path.expanduser(root), "certificates")


@cache
def _code() -> bytes:
    digest = hashlib.sha256(f"{rkm_ref.__version__} {flint.__version__} {np.__version__}".encode())
    for pattern in _CERTIFYING_CODE:
        for path in sorted(Path(rkm_ref.__file__).parent.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.digest()


def _path(key: str) -> Path:
    return folder() / hashlib.sha256(_code() + key.encode()).hexdigest()


def _checksum(path: Path, contents: bytes) -> bytes:
    digest = hashlib.sha256(path.name.encode())
    digest.update(contents)
    return digest.digest()


def load(key: str) -> Certificate | None:
    if not _is_on.get():
        return None
    try:
        path = _path(key)
        with open(path, "rb") as file:
            checksum, contents = file.read(32), file.read()
    except OSError:
        return None
    if checksum != _checksum(path, contents):
        return None
    with suppress(OSError):
        os.utime(path)
    head, _, body = contents.partition(b"\n")
    facts, numbers, start = json.loads(head), np.frombuffer(body, "<c16"), 0
    values, remainders = {}, {}
    for name, shape in facts["shapes"].items():
        count = 2 * math.prod(shape)
        values[name], remainders[name] = numbers[start : start + count].astype(complex).reshape(2, *shape)
        start += count
    return Certificate(values, remainders, tuple(facts["dof"]), tuple(facts["loose"]))


def store(key: str, found: Certificate) -> None:
    if not _is_on.get():
        return
    facts = {"shapes": {name: x.shape for name, x in found.values.items()}, "dof": found.dof, "loose": found.loose}
    arrays = [
        table[name].astype("<c16").tobytes() for name in found.values for table in (found.values, found.remainders)
    ]
    contents = b"".join([json.dumps(facts).encode(), b"\n", *arrays])
    with suppress(OSError):
        path = _path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_suffix(f".{secrets.token_hex(6)}")
        try:
            scratch.write_bytes(_checksum(path, contents) + contents)
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)


def trim() -> None:
    """Keep the cache within MOST_BYTES."""
    if not _is_on.get():
        return
    with suppress(OSError):  # another run may be removing the same files
        files = [(path.stat(), path) for path in folder().iterdir() if _OURS.fullmatch(path.name)]
        total = 0
        for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
            total += status.st_size
            if total > MOST_BYTES:
                path.unlink()
