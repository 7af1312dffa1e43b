"""`rkm estimate --check` and `--compare`: the fast path, or the user's program, against the reference."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from rkm_ref.cli.estimate_summary import print_section
from rkm_ref.common.tables import format_table
from rkm_ref.conformance import own_data
from rkm_ref.conformance.judging.judge import Rules
from rkm_ref.conformance.reports.terminal import report_text
from rkm_ref.conformance.running.saved import read_saved
from rkm_ref.model import Model
from rkm_ref.reference.enclosed import check_size
from rkm_ref.result import PARTS, Result

SUSPICIOUS_DIGITS = 4


@dataclass(frozen=True)
class SecondLook:
    """What is to be done with the records once they have been estimated."""

    check: bool
    theirs: Path | None
    options: dict[str, Any]
    verbose: bool

    def run(self, blocks: own_data.Blocks, result: Result, progress: AbstractContextManager | None = None) -> None:
        """`progress` gives a function to call with the number of records in each block, or None."""
        if self.theirs is not None:
            v, y = own_data.joined(blocks, result.L, result.model, len(result.window))
            blocks = [(v, y)]
        if self.check:
            with progress or nullcontext() as advance:
                digits = own_data.check(result, _counted(blocks, advance))
            _print_digits(digits, result, self.verbose)
        if self.theirs is not None:
            report = own_data.compare(self.theirs, v, y, result.model, result.window, **self.options)
            print(f"\n{report_text(report, self.verbose)}")
            if not report.conforming:
                raise typer.Exit(1)


def prepare(
    model: Model,
    check: bool,
    theirs: Path | None,
    profile: str,
    tolerance: float | None,
    V_breve: str,
    verbose: bool = False,
) -> SecondLook:
    """Refuse at once what would fail after the estimate."""
    if theirs is None and (profile, tolerance, V_breve) != ("float64", None, "symmetric"):
        raise ValueError("--profile, --tolerance and --V-breve describe your own program, and need --compare FILE")
    if V_breve not in ("symmetric", "smallest"):
        raise ValueError(f"--V-breve must be symmetric or smallest, got {V_breve!r}")
    if V_breve == "smallest" and (model.several_channels or model.shifts > 1):
        raise ValueError("--V-breve smallest is defined for one input and one output, without --shifts or --reference")
    if check or theirs is not None:
        check_size(model)
    if theirs is not None:
        Rules(profile, tolerance=tolerance)
        read_saved(theirs)
    return SecondLook(check, theirs, {"profile": profile, "tolerance": tolerance, "V_breve": V_breve}, verbose)


def _counted(blocks: own_data.Blocks, advance: Callable[[int], object] | None) -> Iterator[Any]:
    for v, y in blocks:
        yield v, y
        if advance:
            advance(len(y))


def _print_digits(digits: dict[str, float], result: Result, verbose: bool) -> None:
    parts = {name: [digits[name + part] for part in PARTS] for name in digits if f"{name}_var" in digits}
    worst = ", ".join(f"{name} {min(counts):.1f}" for name, counts in parts.items())
    print_section({"Check": [f"correct digits against certified values for all {result.L} records:", worst]})
    if verbose:
        rows = [[name, *(f"{count:.1f}" for count in counts)] for name, counts in parts.items()]
        print(f"\n{format_table([['', 'value', 'variance', 'pseudo-variance'], *rows], left=[0])}")
    if weak := [name for name, count in digits.items() if count < SUSPICIOUS_DIGITS]:
        warnings.warn(
            f"fewer than {SUSPICIOUS_DIGITS} digits are correct in {', '.join(weak)}. That is to be expected only "
            "where the noise is as small as the rounding of the samples, or a bin is at the edge of --rank-tol.",
            stacklevel=2,
        )
