"""Does `rkm validate` catch seeded faults, name their causes, and pass correct rewrites?

python -m validation.faults [small|large]
"""

import math
import sys
import warnings
from dataclasses import dataclass
from typing import Any

from rkm_ref.conformance import Report, load_vectors, validate
from validation import seeded_large
from validation.seeded import FAULTS, MISPRINTS, VARIANTS, Rewrite

LEAST_MARGIN = 10
LEAST_DIAGNOSED = 0.8


@dataclass(frozen=True)
class Trial:
    """`margin` is the largest error over its tolerance; inf for a wrong shape, an exception or a misplaced inf."""

    rewrite: Rewrite
    conforming: bool
    margin: float
    quantity: str
    cause: str

    @property
    def diagnosed(self) -> bool:
        return bool(self.cause) and (self.quantity, self.cause) == (self.rewrite.quantity, self.rewrite.cause)


def worst_ratio(report: Report) -> float:
    ratios = [score.used for j in report.judgements for score in j.scores.values()]
    return max(ratios + [math.inf for j in report.judgements if j.status == "error"])


def trial(rewrite: Rewrite, only: list[str], **options: Any) -> Trial:
    with warnings.catch_warnings(action="ignore"):  # some faults divide by zero
        report = validate(rewrite.module(), only=only, profile=rewrite.profile, experiment=False, **options)
    quantity, cause = "", ""
    for first in report.faults()[:1]:
        quantity, cause = first.example.failures[0].quantity, first.cause.code if first.cause else ""
    return Trial(rewrite, report.conforming, worst_ratio(report), quantity, cause)


def small() -> bool:
    core = [case for case in load_vectors() if case.tier == "core"]
    windows = [case.name for case in core if case.kind != "estimate"]
    measurements = [case.name for case in core if case.kind == "estimate"]

    print(f"{'correct variant':52}{'error/tolerance':>16}")
    variants = [trial(rewrite, measurements + windows) for rewrite in VARIANTS]
    for t in variants:
        print(f"{t.rewrite.name:52}{t.margin:16.3f}  {'pass' if t.conforming else 'FAILS'}")

    print(f"\n{'seeded fault':52}{'error/tolerance':>16}  first diagnosis")
    faults = []
    for rewrite in FAULTS:  # the windows and the estimators share no code
        faults.append(t := trial(rewrite, windows if "window" in rewrite.quantity else measurements))
        found = "NOT CAUGHT" if t.conforming else f"{t.quantity or 'error'}: {t.cause or 'no cause named'}"
        print(f"{rewrite.name:52}{t.margin:16.1e}  {found}{'' if t.diagnosed else '  (missed)'}", flush=True)

    caught = sum(not t.conforming and t.margin >= LEAST_MARGIN for t in faults)
    located = sum(t.quantity == t.rewrite.quantity for t in faults)
    diagnosed, passing = sum(t.diagnosed for t in faults), sum(t.conforming for t in variants)
    share, margin = max(t.margin for t in variants), min(t.margin for t in faults)
    print(f"\n{passing} of {len(variants)} correct variants pass, using at most {share:.2f} of a tolerance")
    print(f"{caught} of {len(faults)} faults ({len(MISPRINTS)} misprints) are caught, by {margin:.1e} times or more")
    print(f"{located} are traced to their quantity, and {diagnosed} ({diagnosed / len(faults):.0%}) to their cause too")
    misled = [t.rewrite.name for t in faults if t.cause and not t.diagnosed]
    print(f"{len(misled)} get another cause: {'; '.join(misled)}")
    return caught == len(faults) and diagnosed >= LEAST_DIAGNOSED * len(faults) and passing == len(variants)


def large() -> bool:
    """The faults that only real sizes show, and correct code in other number formats, on one model's default cases."""
    print(f"\n{'correct style':52}{'error/tolerance':>16}")
    passing = True
    for rewrite in seeded_large.STYLES:
        t = trial(rewrite, seeded_large.CASES, timeout=600)
        print(f"{rewrite.name:52}{t.margin:16.3f}  {'pass' if t.conforming else 'FAILS'}", flush=True)
        passing &= t.conforming
    print(f"\n{'fault at real sizes':52}{'error/tolerance':>16}  first diagnosis")
    for rewrite in seeded_large.FAULTS:
        t = trial(rewrite, seeded_large.CASES, timeout=600)
        found = "NOT CAUGHT" if t.conforming else f"{t.quantity or 'error'}: {t.cause or 'no cause named'}"
        print(f"{rewrite.name:52}{t.margin:16.1e}  {found}", flush=True)
        passing &= not t.conforming and (t.quantity, t.cause) == (rewrite.quantity, rewrite.cause)
    return passing


def main() -> int:
    parts = {"small": small, "large": large}
    verdicts = [parts[name]() for name in sys.argv[1:] or parts]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
