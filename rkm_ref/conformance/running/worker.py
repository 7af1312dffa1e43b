"""The child process that runs a user's Python file, so that a crash or a hang cannot take the report with it.

`python -m rkm_ref.conformance.running.worker FOLDER SOURCE` reads FOLDER/cases and leaves one numbered file per step:
step 0 is the import, and the others are the cases.
"""

import faulthandler
import os
import pickle
import sys
from pathlib import Path

from rkm_ref.conformance.cases.case import Outcome
from rkm_ref.conformance.running.functions import answer, describe, functions_of, load


def _deliver(folder: Path, step: int, outcome: Outcome) -> None:
    (folder / "partial").write_bytes(pickle.dumps(outcome))
    os.replace(folder / "partial", folder / str(step))


def main(folder: Path, source: str) -> None:
    faulthandler.enable()
    cases = pickle.loads((folder / "cases").read_bytes())
    sys.argv = [source]
    try:
        functions = functions_of(load(source))
    except (Exception, SystemExit) as error:
        _deliver(folder, 0, Outcome("error", message=describe(error)))
        return
    _deliver(folder, 0, Outcome("ok"))
    for step, case in enumerate(cases, start=1):
        _deliver(folder, step, answer(functions, case))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
