"""What starting up loads. The layers themselves are checked by import-linter, with the contracts in pyproject.toml."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rkm_ref"


def test_no_import_is_hidden_in_a_string():
    """Only extras, the decompressors and the user's code are loaded by name, so import-linter sees all of ours."""
    by_name = {
        path.name for path in PACKAGE.rglob("*.py") if re.search("import_module|__import__", path.read_text("utf-8"))
    }
    assert by_name == {"extras.py", "functions.py", "packed.py"}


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
