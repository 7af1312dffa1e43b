"""What a user's type checker sees of the public interface."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from docs.tools.public import MODULES, exported

pytest.importorskip("mypy")
pytestmark = pytest.mark.slow

PROGRAM = """
from typing import assert_type

import numpy as np
from matplotlib.figure import Figure

import rkm_ref
from rkm_ref import Accumulator, Estimate, Model, Region, Result, design_window, estimate

w = design_window(4, 16)
result = assert_type(estimate(None, np.ones((8, 64)), Model(16), w), Result)
assert_type(w.F, int)
assert_type(Accumulator(Model(16), w).result(), Result)
assert_type(rkm_ref.reference.estimate(None, [[1.0]], Model(1), [1.0]), Result)
assert_type(rkm_ref.reference.design_window(4, 16).F, int)
assert_type(result.Phi.region(), Region)
assert_type(result.impulse_response(), Estimate)
assert_type(result.plot(label="mine"), Figure)
assert_type(rkm_ref.conformance.validate(), rkm_ref.conformance.Report)

rkm_ref.estimatte  # wrong
rkm_ref.reference.design_windw  # wrong
rkm_ref.fast.Acumulator  # wrong
estimate(None, np.ones((8, 64)), 16, w)  # wrong
result.H.value  # wrong
result.Phi.region().bounds("magnitude")  # wrong
result.plot(lable="mine")  # wrong
"""


def test_a_users_mypy_knows_every_public_name_and_rejects_mistakes(tmp_path):
    names = [f"{module}.{name}" for module in MODULES for name in exported(module)]
    lines = PROGRAM.splitlines() + [f"import {module}" for module in MODULES]
    lines += [f"reveal_type({name})" for name in names]
    (tmp_path / "program.py").write_text("\n".join(lines), encoding="utf-8")
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\nstrict = True\nfollow_imports = silent\nmypy_path = {Path(__file__).parents[1]}\n", encoding="utf-8"
    )
    run = subprocess.run([sys.executable, "-m", "mypy", "program.py"], cwd=tmp_path, capture_output=True, text=True)
    rejected = {lines[int(number) - 1] for number in re.findall(r"^program.py:(\d+): error", run.stdout, re.MULTILINE)}
    assert rejected == {line for line in lines if line.endswith("# wrong")}, run.stdout
    revealed = dict(zip(names, re.findall(r'Revealed type is "(.*)"', run.stdout), strict=True))
    assert [name for name, kind in revealed.items() if kind == "Any" or kind.endswith("-> Any")] == []
