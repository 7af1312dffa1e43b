"""Validation in two steps: export the cases to a folder, and judge the results that a program left there."""

import secrets
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from rkm_ref.common.storage import StrPath
from rkm_ref.conformance.cases.case import Case, Progress, Run
from rkm_ref.conformance.cases.vectors import VectorSet, read_vectors, save_vectors
from rkm_ref.conformance.running import protocol

ANSWERS = "cases.npz"
_OURS = (protocol.JOBS, protocol.INPUTS, ANSWERS)


def check_export_folder(folder: StrPath) -> None:
    target = Path(folder)
    if target.exists() and not target.is_dir():
        raise ValueError(f"cannot export to {folder}: it is a file")
    if taken := [name for name in (*_OURS, protocol.RESULTS) if (target / name).exists()]:
        try:
            read_export(target)
        except ValueError:
            raise ValueError(f"{folder} already holds {taken[0]} and is not an export; choose another folder") from None


def write_export(folder: StrPath, vectors: VectorSet) -> None:
    """Write a new export, or replace an earlier one. Its results stay where they are, and count as stale."""
    check_export_folder(folder)
    target = Path(folder)
    scratch = target / f".rkm-{secrets.token_hex(6)}"
    scratch.mkdir(parents=True)
    try:
        save_vectors(scratch / ANSWERS, vectors, header=protocol.write_jobs(scratch, vectors.cases))
        (target / protocol.INPUTS).mkdir(exist_ok=True)
        for path in [*(scratch / protocol.INPUTS).iterdir(), scratch / ANSWERS, scratch / protocol.JOBS]:
            path.replace(target / path.relative_to(scratch))
    finally:
        shutil.rmtree(scratch)


def export_size(folder: StrPath) -> int:
    """The bytes of an export, without its results."""
    paths = [Path(folder, protocol.JOBS), Path(folder, ANSWERS), *Path(folder, protocol.INPUTS).iterdir()]
    return sum(path.stat().st_size for path in paths)


@dataclass(frozen=True)
class Export:
    folder: Path
    vectors: VectorSet
    header: str

    def run(self, cases: Sequence[Case], progress: Progress) -> Run:
        return protocol.read_results(self.folder, self.header)

    def label(self) -> str:
        """With the time of writing: a program that failed to start leaves its earlier results in place."""
        results = self.folder / protocol.RESULTS
        if not results.is_file():
            return str(self.folder)
        return f"{results}, written {datetime.fromtimestamp(results.stat().st_mtime):%Y-%m-%d %H:%M:%S}"


def read_export(folder: StrPath) -> Export:
    path = Path(folder, ANSWERS)
    vectors, notes = read_vectors(path) if path.is_file() else (None, {})
    if vectors is None or "header" not in notes:
        raise ValueError(f"{folder} is not an export: it lacks the {ANSWERS} that `rkm validate --export` writes")
    return Export(Path(folder), vectors, notes["header"])
