"""Change each tagged function of the reference in every small way, and see a proof reject it.

A test may reject a mutant only where the ledger calls one of the function's equations "checked numerically", and only
if it is tagged with that equation. Any other survivor must be listed in equivalent.toml, with the reason why it
computes the same. Exit status 1 means an unexplained survivor, or a listed mutant that is gone or rejected.
"""

import argparse
import json
import sys
import tomllib
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from types import FunctionType

import pytest

from derivations.ledger.catalogue import split
from derivations.ledger.collect import EARNED
from derivations.prover.harness import FOLDER, Proof, discover
from rkm_ref.spec import ledger
from validation.proof_mutants.judges import Judge, forked, from_test, survey, verdict
from validation.proof_mutants.operators import mutants, name_of, tagged_functions

EQUIVALENT = Path(__file__).with_name("equivalent.toml")

Targets = dict[FunctionType, tuple[str, ...]]


def numerical_rows(labels: Sequence[str]) -> dict[str, dict]:
    """The rows of these labels that are checked numerically."""
    rows = ledger.load()["rows"] | ledger.load()["beyond"]
    return {row: rows[row] for row, _ in map(split, labels) if rows[row]["status"] == EARNED["tests"]}


def admitted(function: FunctionType, labels: Sequence[str], judges: Sequence[Judge]) -> list[Judge]:
    """The judges that execute the function and may reject its mutants, cheapest first."""
    numerical = numerical_rows(labels)

    def may_reject(judge: Judge) -> bool:
        return judge.labels is None or any(split(label)[0] in numerical for label in judge.labels)

    chosen = (judge for judge in judges if name_of(function) in judge.executes and may_reject(judge))
    return sorted(chosen, key=lambda judge: judge.seconds)


def take_survey(judges: Sequence[Judge], path: Path | None) -> None:
    """Find out what each judge costs and executes. What the file already says is not found out again."""
    known = json.loads(path.read_text(encoding="utf-8")) if path and path.exists() else {}
    functions = list(tagged_functions())
    new = [judge for judge in judges if judge.name not in known]
    for judge, found in zip(new, forked(partial(survey, judge, functions) for judge in new), strict=True):
        known[judge.name] = found
        if path:
            path.write_text(json.dumps(known), encoding="utf-8")
    for judge in judges:
        judge.seconds, judge.executes = known[judge.name]


def run(targets: Targets, judges: Sequence[Judge], equivalent: dict[str, dict[str, str]], verbose: bool) -> int:
    """Print each problem and the totals, and return the exit status."""
    outcomes, problems = Counter[str](), 0
    warm = set()
    for function, labels in targets.items():
        name, own = name_of(function), admitted(function, labels, judges)
        listed = dict(equivalent.get(name, {}))
        if own and own[0].labels is None and own[0].name not in warm:
            own[0].run()  # fills sympy's cache, which the forked processes inherit
            warm.add(own[0].name)
        changes = mutants(function)
        for mutant, rejection in zip(changes, forked(partial(verdict, x, own) for x in changes), strict=True):
            if rejection:
                outcome = f"rejected by {rejection[1]}"
            else:
                outcome = "equivalent" if listed.pop(mutant.change, "") else "SURVIVED"
            outcomes[outcome] += 1
            if verbose or outcome == "SURVIVED":
                print(f"{outcome}: {name}: {mutant.change}" + (f" [{rejection[0]}]" if rejection else ""), flush=True)
        for change in listed:
            print(f"LISTED as equivalent, but gone or rejected: {name}: {change}", flush=True)
        problems += len(listed)
    print(f"{outcomes.total()} mutants of {len(targets)} functions")
    for outcome, count in outcomes.most_common():
        print(f"{count:6} {outcome}")
    return int(bool(problems or outcomes["SURVIVED"]))


class Session:
    """A pytest plugin. It takes the place of the test loop, so that the tests are collected once for all mutants."""

    def __init__(self, targets: Targets, options: argparse.Namespace) -> None:
        self.targets, self.options, self.status = targets, options, 1

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        checks, broken = discover()
        if broken or session.testsfailed:
            raise RuntimeError(f"some proofs or tests cannot be imported: {broken}")
        judges = [Judge(check.name, check.body) for check in checks if isinstance(check, Proof)]
        judges += map(from_test, session.items)
        take_survey(judges, self.options.survey)
        equivalent = tomllib.loads(EQUIVALENT.read_text(encoding="utf-8"))
        self.status = run(self.targets, judges, equivalent, self.options.verbose)
        return True


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.proof_mutants", description=__doc__)
    parser.add_argument("filters", nargs="*", metavar="FILTER", help="a part of a name, such as variances.transfer")
    parser.add_argument("--survey", type=Path, metavar="FILE", help="keep here which proof or test executes what")
    parser.add_argument("-v", "--verbose", action="store_true", help="print every mutant, and what rejected it")
    options = parser.parse_args(arguments)

    targets = tagged_functions()
    for part in options.filters:
        if not any(part in name_of(function) for function in targets):
            parser.error(f"no tagged function matches {part!r}")
    if options.filters:
        targets = {f: labels for f, labels in targets.items() if any(part in name_of(f) for part in options.filters)}
    rows = numerical_rows([label for labels in targets.values() for label in labels])
    tests = sorted({str(FOLDER.parent / place) for row in rows.values() for place in row["tests"]})
    session = Session(targets, options)
    # With no test to collect, a folder that has none keeps pytest from collecting them all.
    pytest.main(["-qq", "-s", "-p", "no:cacheprovider", *(tests or [str(EQUIVALENT.parent)])], plugins=[session])
    return session.status


if __name__ == "__main__":
    sys.exit(main())
