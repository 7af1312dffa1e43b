"""Implementations that answer from the vectors themselves, for tests of the kit rather than of any numerics."""

import shlex
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from rkm_ref.cli.main import main
from rkm_ref.conformance import load_vectors
from rkm_ref.conformance.cases.case import Outcome
from rkm_ref.conformance.judging.judge import Rules, judge
from validation.seeded import Rewrite

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "tests" / "samples"

vectors = cache(load_vectors)


def right(name):
    return {quantity: array.copy() for quantity, array in vectors()[name].expected.items()}


def judged(name, arrays, diagnosed=True, **rules):
    return judge(vectors()[name], Outcome("ok", arrays), Rules(**rules), diagnosed)


def oracle(change=lambda name, arrays: arrays):
    """An `estimate` that looks its answer up by the records, and passes it through `change`."""

    def estimate(y, **_):
        name = next(case.name for case in vectors() if np.array_equal(case.inputs.get("y"), y))
        return change(name, right(name))

    return SimpleNamespace(estimate=estimate)


def rewritten(*edits):
    """The NumPy template as a module, with pieces of its text replaced."""
    return Rewrite("rewritten", "", "", edits).module()


def said(report):
    """The text of a report in one line, wherever it was wrapped."""
    return " ".join(str(report).replace("\\\n", "").split())


def debugging_words(text):
    """The arguments of the command that a report offers for debugging."""
    words = shlex.split(text.replace("\\\n", "").split("To debug")[1].splitlines()[0])
    assert words[:2] == ["rkm", "validate"]
    return words[2:]


def rkm(capsys, *arguments):
    """The exit status of `rkm validate`, and all that it printed."""
    status = main(["validate", *map(str, arguments)])
    return status, "".join(capsys.readouterr())
