"""A failing case as text files: its inputs, the right value of every step, and what the program returned."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rkm_ref.conformance.cases.answers import completed
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.quantities import CHAIN, EQUATIONS, INTERMEDIATES
from rkm_ref.conformance.cases.vectors import VectorSet
from rkm_ref.conformance.judging.judge import Judgement
from rkm_ref.conformance.reports.report import Report
from rkm_ref.conformance.running.folders import write_export
from rkm_ref.conformance.running.protocol import echo_case, job_line, matrix_text
from rkm_ref.reference.enclosed import enclosed_spectra

_OURS = ("README.txt", "cases.npz", "expected")
_GUIDE = """\
The job is: {job}

inputs/     what the program was given
expected/   the right value of each quantity and intermediate step
returned/   what the program returned, if it answered

Each line of a file is one row, with the real and the imaginary part of each element.
This folder is also an export: a program of the text protocol can run on it, under a
debugger if you like, and `rkm validate --judge FOLDER` then judges its results.

The expected values, in the order in which they follow from each other:
"""


def _spectra(case: Case) -> dict[str, np.ndarray]:
    """V at [record, input, bin] and Y_f at [record, output, shift, bin], which the kit asks of no stream or channel."""
    model, f, M = case.model, case.inputs["f"], case.model.M
    y = case.inputs["y"].reshape(case.L, model.outputs, -1)
    shifted = np.stack([y[..., s * model.spacing * M :][..., : case.F] for s in range(model.shifts)], axis=2)
    found = {"Y_f": enclosed_spectra(shifted.reshape(-1, case.F), f, M).value.reshape(case.L, -1)}
    if "v" in case.inputs:
        found["V"] = enclosed_spectra(case.inputs["v"].reshape(-1, M), np.ones(M), M).value.reshape(case.L, -1)
    return found


def _write_arrays(folder: Path, arrays: Mapping[str, np.ndarray]) -> None:
    shutil.rmtree(folder, ignore_errors=True)  # those of an earlier run would be taken for this one's
    folder.mkdir()
    for name, array in arrays.items():
        (folder / f"{name}.txt").write_bytes(matrix_text(np.atleast_1d(array)).encode())


def save_example(parent: Path, report: Report, example: Judgement, condition: str) -> Path:
    """Write the case into a folder of its name, and return that."""
    case = completed(example.case, INTERMEDIATES)
    expected = dict(case.expected) | (_spectra(case) if case.is_measurement and "Y_f" not in case.expected else {})
    folder = parent / "".join(c if c.isalnum() or c in "-_" else "_" for c in case.name)
    if folder.is_dir() and any(folder.iterdir()) and not all((folder / name).exists() for name in _OURS):
        raise FileExistsError(f"{folder} exists, and is not a saved failure; choose another --failure-dir")
    cases = {c.name: c for c in (echo_case(report.rules.profile), case)}
    write_export(folder, VectorSet(report.vector_set, tuple(cases.values())))
    steps = [f"  {name:22}{EQUATIONS[name]}".rstrip() for name in CHAIN if name in expected]
    if case.has_channels:
        steps.append("\nA row of V is one record, input by input; one of Y_f, output by output and shift by shift.")
    head = [report.explain(example), *([f"Fails when {condition}."] if condition else []), ""]
    (folder / "README.txt").write_bytes("\n".join([*head, _GUIDE.format(job=job_line(case)), *steps, ""]).encode())
    _write_arrays(folder / "expected", expected)
    _write_arrays(folder / "returned", example.returned)
    return folder
