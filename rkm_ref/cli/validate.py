"""`rkm validate`: judge an implementation against the certified vectors."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from rkm_ref.cli.outputs import check_outputs

if TYPE_CHECKING:
    from rkm_ref.conformance import Setup


def _sizes(flag: str, text: str) -> Any:
    return Option(flag, metavar="LIST", help=f"Set-up: {text}")


def _numbers(text: str) -> list[Any]:
    """As text, a word that is no number is refused by name."""
    words = text.split(",")
    return [float(word) if re.fullmatch(r"\s*[-+]?\d+\.?\d*([eE]\d+)?\s*", word) else word for word in words]


def _setup(file: Path | None, lists: dict[str, str | None], others: dict[str, Any]) -> "Setup | None":
    """The set-up of the file, with the options that were given on top."""
    from rkm_ref.conformance import Setup

    given: dict[str, Any] = {name: _numbers(text) for name, text in lists.items() if text is not None}
    given |= {name: value for name, value in others.items() if value is not None}
    if file is None:
        return Setup(**given) if given else None
    return replace(Setup.read(file), **given)


def command(
    python: Annotated[
        str | None,
        Option("--python", metavar="FILE_OR_MODULE", help="Python code with estimate(), open_stream() or window()."),
    ] = None,
    program: Annotated[
        str | None,
        Option("--command", metavar="CMD", help="A program. It gets the job folder last, or at {dir}."),
    ] = None,
    export: Annotated[Path | None, Option(metavar="DIR", help="Write the cases to a folder, and stop.")] = None,
    judge: Annotated[Path | None, Option(metavar="DIR", help="Judge the results left in an exported folder.")] = None,
    case: Annotated[list[str] | None, Option(metavar="PATTERN", help="Only these cases. May be repeated.")] = None,
    skip: Annotated[list[str] | None, Option(metavar="PATTERN", help="Not these cases. May be repeated.")] = None,
    list_cases: Annotated[bool, Option("--list", help="List the cases and what each hunts, and stop.")] = False,
    strict: Annotated[bool, Option("--strict", help="Fail on any case or quantity that is left out.")] = False,
    profile: Annotated[
        str, Option(metavar="float64|float32|q31|q15", help="The number format of the code under test.")
    ] = "float64",
    tolerance: Annotated[
        float | None, Option(metavar="ERROR", help="The relative error to allow, in place of the profile's bounds.")
    ] = None,
    V_breve: Annotated[
        str | None, Option("--V-breve", metavar="symmetric|smallest", help="smallest is the textbook H1 estimator.")
    ] = None,
    setup: Annotated[Path | None, Option(metavar="FILE", help="Set-up: the options below, as TOML.")] = None,
    M: Annotated[str | None, _sizes("--M", "the periods that the code supports, such as 256,1024.")] = None,
    N: Annotated[str | None, _sizes("--N", "the periods in a window.")] = None,
    L: Annotated[str | None, _sizes("--L", "the numbers of records.")] = None,
    real: Annotated[bool | None, Option("--real/--complex", help="Set-up: only such signals. Default: both.")] = None,
    K_H: Annotated[str | None, _sizes("--K-H", "the periods of the system. Default: 1.")] = None,
    K_Phi: Annotated[str | None, _sizes("--K-Phi", "the periods of the noise. Default: 1.")] = None,
    conjugate: Annotated[
        bool | None, Option("--conjugate/--no-conjugate", help="Set-up: H*. Default: without.")
    ] = None,
    disturbance: Annotated[
        bool | None, Option("--disturbance/--no-disturbance", help="Set-up: u. Default: with.")
    ] = None,
    excitation: Annotated[bool | None, Option("--excitation/--no-excitation", help="Set-up: v. Default: with.")] = None,
    unexcited: Annotated[
        bool | None, Option("--unexcited", help="Set-up: bins without excitation are handled.")
    ] = None,
    window: Annotated[str | None, Option(metavar="FILE", help="Set-up: the samples of the code's own window.")] = None,
    min_digits: Annotated[
        float | None, Option(metavar="D", help="Fail below D correct digits, stress cases too.")
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="For each case. Default: 60, and 10 for an optional large one.")
    ] = None,
    fuzz: Annotated[int, Option(metavar="N", help="Also draw N fresh cases, and shrink the first that fails.")] = 0,
    seed: Annotated[int | None, Option(metavar="S", help="The seed for --fuzz. By default a new one.")] = None,
    failure_dir: Annotated[Path, Option(metavar="DIR", help="Where a shrunk failure is saved.")] = Path(),
    vectors: Annotated[Path | None, Option(metavar="FILE", help="Take the cases from a saved file.")] = None,
    vector_set: Annotated[str | None, Option(metavar="1|2", help="1 has only the small cases. Default: 2.")] = None,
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
    from rkm_ref.common.shell import command_line
    from rkm_ref.common.storage import atomic_path
    from rkm_ref.conformance.reports import terminal
    from rkm_ref.conformance.selection import Selection

    choice: dict[str, Any] = {"only": case or (), "skip": skip or (), "profile": profile}
    flags = {"real": real, "conjugate": conjugate, "disturbance": disturbance, "excitation": excitation}
    lists = {"M": M, "N": N, "L": L, "K_H": K_H, "K_Phi": K_Phi}
    choice["setup"] = _setup(setup, lists, flags | {"unexcited": unexcited, "window": window})
    choice |= {"vectors": vectors, "vector_set": vector_set, "V_breve": V_breve}
    if list_cases:
        print(terminal.case_list(Selection.checked(**choice).entries()))
        return
    choice |= {"fuzz": fuzz, "seed": seed}
    if export is not None:
        if strict or any(x is not None for x in (python, program, judge, min_digits, tolerance, baseline, json, junit)):
            raise ValueError("--export only writes the cases; give the options for running and judging to --judge")
        count = conformance.export(export, **choice)
        print(f"Wrote {count} cases to {export}. Run your program on that folder, and then:")
        options = [] if profile == "float64" else ["--profile", profile]
        print(" ", command_line("rkm", "validate", "--judge", export, *options))
        return
    check_outputs({"--baseline": baseline, "--json": json, "--junit": junit}, [python, program, vectors, setup, window])
    report = conformance.validate(
        python,
        command=program,
        folder=judge,
        strict=strict,
        tolerance=tolerance,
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
