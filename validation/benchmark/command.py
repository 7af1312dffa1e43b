"""The speed of `rkm estimate` on a text file, from the start of its process to the end."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from validation.benchmark.timing import M, race, records, report

RECORDS = 489  # 2 million rows
LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"


def python(folder: Path, *arguments: object) -> None:
    """Run an interpreter that keeps its bytecode, as an installed package has it."""
    settings = os.environ | {"PYTHONPYCACHEPREFIX": str(folder / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([sys.executable, *map(str, arguments)], env=settings, stdout=subprocess.DEVNULL, check=True)


def text_file() -> None:
    """`rkm estimate` on two CSV columns of 2 million rows, against a process that calls np.loadtxt."""
    v, y = records(RECORDS, real=True)
    columns = np.column_stack([np.tile(v, y.shape[1] // M).ravel(), y.ravel()])
    with tempfile.TemporaryDirectory() as name:
        run, path = partial(python, Path(name)), Path(name) / "recording.csv"
        command = ["estimate", f"{path}:v", f"{path}:y", "--M", M, "--workers", 1]
        entrants = {"loadtxt": partial(run, "-c", LOADTXT, path), "rkm": partial(run, "-m", "rkm_ref", *command)}
        for digits, form in (("6 decimals", "%.6f"), ("17 digits", "%.17g")):
            np.savetxt(path, columns, form, ",", header="v,y", comments="")
            t = race(entrants, rounds=2)
            report(digits, t["rkm"] / t["loadtxt"], "× loadtxt")
