"""Regenerate the certified vectors with the reference, or check that the shipped ones are what it gives."""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

from rkm_ref.conformance.cases import default_set
from rkm_ref.conformance.cases.vectors import SHIPPED, generate_vectors, load_vectors, same_case, save_vectors


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m rkm_ref.conformance", description=__doc__)
    parser.add_argument("file", nargs="?", default=SHIPPED, help="the vector file; by default the one in the package")
    parser.add_argument("--check", action="store_true", help="compare with the file, and leave it as it is")
    parser.add_argument("--case", action="append", default=[], metavar="PATTERN", help="only these cases")
    parser.add_argument("--workers", type=int, metavar="N", help="the number of processes; by default one per core")
    parser.add_argument("--designs", action="store_true", help="print designs for a new default set instead")
    options = parser.parse_args(arguments)
    if options.designs:
        print(*(design.name for design in default_set.generated_designs()), sep="\n")
        return 0
    if options.case and not options.check and options.file is SHIPPED:
        parser.error("--case needs --check or a file of its own, since it would drop the other shipped cases")
    try:
        stored = {case.name: case for case in load_vectors(options.file)} if options.check else {}
        with ProcessPoolExecutor(options.workers) as pool:
            fresh = generate_vectors(options.case, pool)
        if not options.check:
            save_vectors(options.file, fresh)
            print(f"wrote {len(fresh)} certified cases to {options.file}")
            return 0
    except (ValueError, OSError) as error:
        parser.error(str(error))
    differing = [case.name for case in fresh if case.name not in stored or not same_case(case, stored[case.name])]
    print(
        f"{len(fresh) - len(differing)} of {len(fresh)} cases are the same bit for bit", *differing, sep="\n  differs: "
    )
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
