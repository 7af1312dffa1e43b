"""Write the equation ledger, the errata page and the data behind `rkm explain`. Exit status 1 means a problem."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from derivations.generated import refresh
from derivations.ledger import pages
from derivations.ledger.collect import collect
from derivations.prover.harness import FOLDER, discover

DATA = "rkm_ref/spec/ledger.json"
OUTPUTS = {
    "docs/evidence/equations.md": pages.equations_page,
    "docs/reference/errata.md": pages.errata_page,
    DATA: pages.data_file,
}


def main(arguments: Sequence[str] | None = None, root: Path = FOLDER.parent) -> int:
    parser = argparse.ArgumentParser(prog="python -m derivations.ledger", description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--check", action="store_true", help="write nothing, and fail if a file is stale")
    mode.add_argument(
        "--status", nargs="?", const="", metavar="PREFIX", help="write nothing, and list the rows' states"
    )
    parser.add_argument(
        "--rerun",
        nargs="*",
        metavar="FILTER",
        help="run only new proofs and those with FILTER in their name, and keep what the ledger says of the others",
    )
    options = parser.parse_args(arguments)

    checks, broken = discover()
    known = {}
    if options.rerun is not None:
        stored = json.loads((root / DATA).read_text(encoding="utf-8"))["proofs"]
        known = {name: entry for name, entry in stored.items() if not any(part in name for part in options.rerun)}
    ledger, problems = collect(root, checks, known)
    problems += [f"{topic} cannot be imported: {error!r}" for topic, error in broken.items()]
    if options.status is not None:
        for label, row in (ledger["rows"] | ledger["beyond"]).items():
            if label.startswith(options.status):
                evidence = ", ".join(row["proofs"] or row["steps"] or row["tests"])
                print(f"{label:10} {row.get('scope', row['status']):20}{evidence}")
    elif not broken:
        for name, render in OUTPUTS.items():
            problems += refresh(root, name, render(ledger), options.check, "python -m derivations.ledger")
    for problem in problems:
        print(problem, file=sys.stderr)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
