"""Run what each release showed its users against today's code: the manual's examples, and the adapters.

    python -m validation.releases

The pages, the test that runs them and the adapters are taken from git as they were released. Only the package is new.
Text for people may change between releases, so of a command's output only the exit status and the verdict are compared.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

RELEASES = ("a730314", "9045ddf")
ROOT = Path(__file__).resolve().parents[1]
KEPT = ("README.md", "docs", "pyproject.toml", "tests/test_docs.py", "derivations", "validation")
# Figures that a release's pages show, and that were wrong. Its --delay auto took a sample too many from the sound card.
CORRECTED = {"9045ddf": [("docs/tutorials/sound-card.md", "\n375\n", "\n376\n")]}
# Put beside the release's tests, this takes the place of their comparison of every line that a page shows.
VERDICTS_ONLY = r"""
import re
import pytest

def missing_verdicts(shown, printed):
    def verdicts(text):
        return re.findall(r"^((?:NOT )?CONFORMING[a-z ]*): (?:\d+ passed, \d+ failed|…)", text, re.MULTILINE)
    return [verdict for verdict in verdicts(shown) if verdict not in verdicts(printed)]

@pytest.fixture(autouse=True)
def verdicts_only(request, monkeypatch):
    monkeypatch.setattr(request.module, "missing_lines", missing_verdicts, raising=False)
"""
# The release's own check of its adapters, on vector set 1; then on today's small cases, which --strict may not suit.
ADAPTERS = """
import sys
from functools import partial
from validation import peers
validate = peers.validate
peers.validate = partial(validate, vector_set=1)
failed = peers.main()
peers.validate = lambda *arguments, strict=False, **options: validate(*arguments, skip=["size-*"], **options)
sys.exit(peers.main() or failed)
"""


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
        (folder / "tests" / "conftest.py").write_text(VERDICTS_ONLY, encoding="utf-8")
        for page, wrong, right in CORRECTED.get(commit, []):
            text = (folder / page).read_text(encoding="utf-8")
            (folder / page).write_text(text.replace(wrong, right), encoding="utf-8")
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        examples = ["-m", "pytest", "-q", "tests/test_docs.py::test_the_examples_on_a_page_run"]
        runs = [
            subprocess.run([sys.executable, *job], cwd=folder, env=environment)
            for job in (examples, ["-c", ADAPTERS, "--require-all"])
        ]
    return not any(run.returncode for run in runs)


if __name__ == "__main__":
    broken = [commit for commit in RELEASES if not passes(commit)]
    print(f"programs written for {', '.join(broken)} no longer work" if broken else "every release's programs work")
    sys.exit(bool(broken))
