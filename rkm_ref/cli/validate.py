"""`rkm validate`: judge an implementation against the certified vectors."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from rkm_ref.cli.outputs import check_outputs


def command(
    python: Annotated[
        str | None, Option("--python", metavar="FILE_OR_MODULE", help="Python code with estimate() or window().")
    ] = None,
    program: Annotated[
        str | None,
        Option("--command", metavar="CMD", help="A program, started once. It gets the job folder last, or at {dir}."),
    ] = None,
    export: Annotated[Path | None, Option(metavar="DIR", help="Write the cases to a folder, and stop.")] = None,
    judge: Annotated[Path | None, Option(metavar="DIR", help="Judge the results left in an exported folder.")] = None,
    case: Annotated[list[str] | None, Option(metavar="PATTERN", help="Only these cases. May be repeated.")] = None,
    skip: Annotated[list[str] | None, Option(metavar="PATTERN", help="Not these cases. May be repeated.")] = None,
    list_cases: Annotated[bool, Option("--list", help="List the cases and what each hunts, and stop.")] = False,
    strict: Annotated[bool, Option("--strict", help="Fail on any case or quantity that is left out.")] = False,
    profile: Annotated[
        str, Option(metavar="float64|float32", help="The precision of the code under test.")
    ] = "float64",
    min_digits: Annotated[
        float | None, Option(metavar="D", help="Fail below D correct digits, stress cases too.")
    ] = None,
    timeout: Annotated[float, Option(metavar="SECONDS", help="For the program, or for each Python case.")] = 60.0,
    fuzz: Annotated[int, Option(metavar="N", help="Also draw N fresh cases, and shrink the first that fails.")] = 0,
    seed: Annotated[int | None, Option(metavar="S", help="The seed for --fuzz. By default a new one.")] = None,
    failure_dir: Annotated[Path, Option(metavar="DIR", help="Where a shrunk failure is saved.")] = Path(),
    vectors: Annotated[Path | None, Option(metavar="FILE", help="Take the cases from a saved file.")] = None,
    baseline: Annotated[
        Path | None, Option(metavar="FILE", help="Store the digits if FILE is new; otherwise fail on a loss.")
    ] = None,
    update_baseline: Annotated[bool, Option("--update-baseline", help="Store the digits anew.")] = False,
    margin: Annotated[float, Option(metavar="DIGITS", help="The loss against the baseline that is allowed.")] = 1.0,
    json: Annotated[Path | None, Option("--json", metavar="FILE", help="Write the report as JSON.")] = None,
    junit: Annotated[Path | None, Option(metavar="FILE", help="Write the report as JUnit XML.")] = None,
    verbose: Annotated[bool, Option("--verbose", "-v", help="Show every failure, and the program's output.")] = False,
) -> None:
    """Check an implementation against certified vectors; by default our own fast path.

    Prints the correct digits and a verdict for each quantity. A failure names the equation and the likely cause.
    """
    from rkm_ref import conformance
    from rkm_ref.common.storage import atomic_path
    from rkm_ref.conformance import session
    from rkm_ref.conformance.reports import terminal

    choice: dict[str, Any] = {"only": case or (), "skip": skip or (), "profile": profile}
    if list_cases:
        print(terminal.case_list(session.select(conformance.load_vectors(vectors).cases, **choice, fuzz=0, seed=0)))
        return
    choice |= {"vectors": vectors, "fuzz": fuzz, "seed": seed}
    if export is not None:
        if strict or any(x is not None for x in (python, program, judge, min_digits, baseline, json, junit)):
            raise ValueError("--export only writes the cases; give the options for running and judging to --judge")
        count = conformance.export(export, **choice)
        print(f"Wrote {count} cases to {export}. Run your program on that folder, and then:")
        options = [] if profile == "float64" else ["--profile", profile]
        print(" ", session.shell_line("rkm", "validate", "--judge", export, *options))
        return
    check_outputs({"--baseline": baseline, "--json": json, "--junit": junit}, [python, program, vectors])
    report = conformance.validate(
        python,
        command=program,
        folder=judge,
        strict=strict,
        min_digits=min_digits,
        timeout=timeout,
        failure_dir=failure_dir,
        baseline=baseline,
        update_baseline=update_baseline,
        margin=margin,
        **choice,
    )
    for path, render in ((json, report.to_json), (junit, report.to_junit)):
        if path is not None:
            with atomic_path(path) as scratch:
                scratch.write_bytes(render().encode())
    print(terminal.report_text(report, verbose))
    if not report.conforming:
        raise typer.Exit(1)
