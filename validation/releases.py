"""Run what each release showed its users against today's code: the manual's examples, and the adapters.

    python -m validation.releases

The pages, the test that runs them and the adapters are taken from git as they were released. Only the package is new.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

RELEASES = ("a730314",)
ROOT = Path(__file__).resolve().parents[1]
KEPT = ("README.md", "docs", "pyproject.toml", "tests/test_docs.py", "derivations", "validation")


def unpack(commit: str, folder: Path) -> None:
    """The release without its package."""
    archive = subprocess.run(["git", "archive", commit, *KEPT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"the release {commit} is not in this clone; fetch the whole history with: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def passes(commit: str) -> bool:
    """Whether the release's examples run, and its adapters conform."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        unpack(commit, folder)
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        examples = ["pytest", "-q", "tests/test_docs.py::test_the_examples_on_a_page_run"]
        adapters = ["validation.peers", "--require-all"]
        runs = [
            subprocess.run([sys.executable, "-m", *job], cwd=folder, env=environment) for job in (examples, adapters)
        ]
    return not any(run.returncode for run in runs)


if __name__ == "__main__":
    broken = [commit for commit in RELEASES if not passes(commit)]
    print(f"programs written for {', '.join(broken)} no longer work" if broken else "every release's programs work")
    sys.exit(bool(broken))
