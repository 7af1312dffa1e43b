"""Write the equation ledger, the errata page and the data behind `rkm explain`. Exit status 1 means a problem."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from derivations.harness import FOLDER, discover
from derivations.ledger import pages
from derivations.ledger.collect import collect
from rkm_ref.common.storage import atomic_path

OUTPUTS = {
    "docs/equations.md": pages.equations_page,
    "docs/errata.md": pages.errata_page,
    "rkm_ref/spec/ledger.json": pages.data_file,
}


def main(arguments: Sequence[str] | None = None, root: Path = FOLDER.parent) -> int:
    parser = argparse.ArgumentParser(prog="python -m derivations.ledger", description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--check", action="store_true", help="write nothing, and fail if a file is stale")
    mode.add_argument(
        "--status", nargs="?", const="", metavar="PREFIX", help="write nothing, and list the rows' states"
    )
    options = parser.parse_args(arguments)

    checks, broken = discover()
    ledger, problems = collect(root, checks)
    problems += [f"{topic} cannot be imported: {error!r}" for topic, error in broken.items()]
    if options.status is not None:
        for label, row in ledger["rows"].items():
            if label.startswith(options.status):
                print(f"{label:10}{row['status']:21}{', '.join(row['proofs'] or row['steps'] or row['tests'])}")
    elif not broken:
        for name, render in OUTPUTS.items():
            path, text = root / name, render(ledger)
            if path.exists() and path.read_text(encoding="utf-8") == text:
                continue
            if options.check:
                problems.append(f"{name} is stale; run `python -m derivations.ledger`")
            else:
                with atomic_path(path) as scratch:
                    scratch.write_text(text, encoding="utf-8", newline="\n")
                print(f"wrote {name}")
    for problem in problems:
        print(problem, file=sys.stderr)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
