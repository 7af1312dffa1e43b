"""What may import what. The rules are explained in docs/contributing.md."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rkm_ref"
MAY_IMPORT = {
    "shared": set(),
    "reference": set(),
    "fast": set(),
    "conformance": {"reference", "fast"},
    "study": {"reference", "fast"},
    "io": {"reference", "fast", "study"},
    "cli": {"reference", "fast", "conformance", "study", "io"},
}
OUTSIDE = {"derivations", "validation", "tests"}
# The package's front door, and the methods that save and plot, load the other parts when they are called.
LOADED_ON_CALL = {
    "__init__.py": {"fast"},
    "__main__.py": {"cli"},
    "result.py": {"io"},
    "study/report.py": {"io"},
}
FAST_NAMES = {"Accumulator", "estimate", "design_window", "continuous_window", "half_band_filter", "root_nyquist_pulse"}


def parts_named_in(source):
    """The parts of the project that this source imports, by a statement or by a module name in a string."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports would slip past this check"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value.startswith("rkm_ref."):
            names.append(node.value)
    parts = {name.split(".")[1] for name in names if name.startswith("rkm_ref.")}
    parts = {"fast" if part in FAST_NAMES else part for part in parts}
    return (parts & MAY_IMPORT.keys()) | ({name.split(".")[0] for name in names} & OUTSIDE)


def test_the_check_sees_every_way_to_import():
    source = "import rkm_ref.io.plots, tests\nfrom rkm_ref import estimate, study\nimport_module('rkm_ref.cli.main')"
    assert parts_named_in(source) == {"io", "tests", "fast", "study", "cli"}


def test_each_part_imports_only_what_it_may():
    broken = {}
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE)
        part = name.parts[0] if len(name.parts) > 1 else "shared"
        allowed = MAY_IMPORT[part] | {part} | LOADED_ON_CALL.get(name.as_posix(), set())
        if extra := parts_named_in(path.read_text(encoding="utf-8")) - allowed:
            broken[name.as_posix()] = extra
    assert broken == {}


@pytest.mark.parametrize(
    "program",
    [
        "from rkm_ref import *",
        "from rkm_ref.cli.main import main; assert main(['--help']) == 0",
    ],
)
def test_starting_up_loads_nothing_heavy(program):
    report = "; import sys; print('loaded:', *{'sympy', 'numba', 'matplotlib'} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", program + report], capture_output=True, text=True, check=True)
    assert run.stdout.splitlines()[-1] == "loaded:"
