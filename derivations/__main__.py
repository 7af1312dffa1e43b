"""Run the proofs and the errata's checks: a line for each, and exit status 1 if one fails."""

import argparse
import sys
import time
import traceback
from collections.abc import Sequence

from derivations.prover.harness import Check, Erratum, Proof, discover


def _matches(check: Check, pattern: str) -> bool:
    labels = (*check.labels, *getattr(check, "steps", ()))
    return pattern in check.name or any(f"{label}.".startswith(f"{pattern.strip('()')}.") for label in labels)


def _run(check: Check) -> str:
    if isinstance(check, Proof):
        scope = check.run()
        return f"{', '.join(check.labels)} [{scope.kind}: {scope.statement}] twins rejected: {len(check.twins)}"
    assert isinstance(check, Erratum)
    check.run()
    return f"{check.place} [{check.kind}]"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m derivations", description=__doc__)
    parser.add_argument("filters", nargs="*", metavar="FILTER", help="a label such as 3.28, or a part of a name")
    parser.add_argument("-v", "--verbose", action="store_true", help="show the traceback of each failure")
    options = parser.parse_args(arguments)

    checks, broken = discover()
    for topic, error in broken.items():
        print(f"FAIL {topic} cannot be imported: {error!r}")
    for pattern in options.filters:
        if not any(_matches(check, pattern) for check in checks):
            parser.error(f"no proof or erratum matches {pattern!r}")
    chosen = [c for c in checks if not options.filters or any(_matches(c, pattern) for pattern in options.filters)]

    failed = 0
    for check in chosen:
        start = time.process_time()
        try:
            verdict, detail = "ok  ", _run(check)
        except Exception as error:
            failed += 1
            verdict, detail = "FAIL", f"{type(error).__name__}: {error}"
            if options.verbose:
                traceback.print_exc()
        print(f"{verdict} {time.process_time() - start:5.2f} s  {check.name}: {detail}", flush=True)
    print(f"{len(chosen) - failed} hold, {failed + len(broken)} failed")
    return int(bool(failed or broken))


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(main())
