"""`rkm validate`: judge an implementation against certified cases."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from rkm_ref.cli import options
from rkm_ref.cli.outputs import check_outputs

if TYPE_CHECKING:
    from rkm_ref.conformance import Setup


def _group(title: str) -> Callable[..., Any]:
    def option(flag: str, text: str, metavar: str | None = None) -> Any:
        return Option(*flag.split(), metavar=metavar, help=text, rich_help_panel=title, show_default=False)

    return option


_code = _group("Your code")
_cases = _group("Which cases")
_set_up = _group("A set-up: cases for exactly what your code supports")
_rules = _group("What passes")
_output = _group("Output")


def _setup(file: Path | None, lists: dict[str, str | None], others: dict[str, Any]) -> "Setup | None":
    """The set-up of the file, with the options that were given on top."""
    from rkm_ref.conformance import Setup

    given = {name: value for name, value in others.items() if value is not None}
    given |= {name: options.numbers(f"--{name.replace('_', '-')}", x) for name, x in lists.items() if x is not None}
    if file is None:
        return Setup(**given) if given else None
    return replace(Setup.read(file), **given)


def _named_code(code: str, others: list[Any]) -> tuple[str | None, str | None]:
    """What a bare argument stands for: --python or --command."""
    if any(other is not None for other in others):
        raise ValueError(f"{code} names your code, so leave out --python, --command and --judge")
    if Path(code, "jobs.txt").is_file():
        raise ValueError(f"{code} holds exported cases; judge the results in it with --judge")
    if code.endswith(".py") or not Path(code).is_file():
        return code, None
    if not os.access(code, os.X_OK):
        raise ValueError(f"{code} is neither a .py file nor a program; give the command that runs it with --command")
    return None, code


@contextmanager
def _progress() -> Iterator[Callable[[str, int, int | None], object] | None]:
    """A bar on a terminal, which leaves nothing behind. A pipe or a log gets none."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = TextColumn("{task.description:24}"), BarColumn(), TextColumn("{task.fields[count]}")
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None, count="")

        def show(step: str, done: int, total: int | None) -> None:
            count = f"{done} of {total} cases" if total else f"{done} further cases" if done else ""
            bar.tasks[0].total = total  # `update` would take None for no change
            bar.update(task, description=step, completed=done, count=count)

        yield show


def command(
    code: Annotated[str | None, Argument(metavar="FILE", help="Your code: a Python file, or a program.")] = None,
    python: Annotated[
        str | None, _code("--python", "Python code with estimate(), open_stream() or window().", "FILE_OR_MODULE")
    ] = None,
    program: Annotated[
        str | None, _code("--command", "A program. It gets the folder of the jobs last, or at {dir}.", "CMD")
    ] = None,
    export: Annotated[Path | None, _code("--export", "Write the cases to a folder, and stop.", "DIR")] = None,
    judge: Annotated[Path | None, _code("--judge", "Judge the results left in an exported folder.", "DIR")] = None,
    profile: Annotated[
        str, _code("--profile", "Its number format: float64 (the default), float32, q31 or q15.", "FORMAT")
    ] = "float64",
    V_breve: Annotated[
        str | None,
        _code("--V-breve", "Give smallest if it takes the noise as the H1 estimator does.", "symmetric|smallest"),
    ] = None,
    case: Annotated[list[str] | None, _cases("--case", "Only these cases. May be repeated.", "PATTERN")] = None,
    skip: Annotated[list[str] | None, _cases("--skip", "Not these cases. May be repeated.", "PATTERN")] = None,
    list_cases: Annotated[bool, _cases("--list", "List the cases, and stop.")] = False,
    fail_fast: Annotated[bool, _cases("--fail-fast", "Stop at the first case that fails.")] = False,
    fuzz: Annotated[str, _cases("--fuzz", "Add so many cases that are drawn at random.", "COUNT")] = "0",
    seed: Annotated[str | None, _cases("--seed", "The seed for --fuzz. By default a new one.", "S")] = None,
    vectors: Annotated[Path | None, _cases("--vectors", "Take the cases from a saved file.", "FILE")] = None,
    vector_set: Annotated[
        str | None, _cases("--vector-set", "The cases of an earlier release. 1 has only small ones.", "NUMBER")
    ] = None,
    no_cache: Annotated[bool, _cases("--no-cache", "Compute the right answers anew, and keep none.")] = False,
    setup: Annotated[Path | None, _set_up("--setup", "The options of this group, as TOML.", "FILE")] = None,
    M: Annotated[str | None, _set_up("--M", "The periods in samples, such as 256,1024.", "LIST")] = None,
    N: Annotated[str | None, _set_up("--N", "The numbers of periods in a window.", "LIST")] = None,
    L: Annotated[str | None, _set_up("--L", "The numbers of records.", "LIST")] = None,
    real: Annotated[bool | None, _set_up("--real/--complex", "Only such signals. Default: both.")] = None,
    K_H: Annotated[
        str | None, _set_up("--K-H", "The periods with which the system varies. Default: 1.", "LIST")
    ] = None,
    K_Phi: Annotated[str | None, _set_up("--K-Phi", "Those with which the noise varies. Default: 1.", "LIST")] = None,
    conjugate: Annotated[
        bool | None, _set_up("--conjugate/--no-conjugate", "A path H* for the conjugate excitation. Default: none.")
    ] = None,
    disturbance: Annotated[
        bool | None, _set_up("--disturbance/--no-disturbance", "A disturbance u, alike in all records. Default: with.")
    ] = None,
    excitation: Annotated[
        bool | None, _set_up("--excitation/--no-excitation", "An excitation v. Default: with.")
    ] = None,
    unexcited: Annotated[bool | None, _set_up("--unexcited", "The code handles bins without excitation.")] = None,
    window: Annotated[str | None, _set_up("--window", "The samples of the code's own window.", "FILE")] = None,
    inputs: Annotated[str | None, _set_up("--inputs", "The numbers of inputs. Default: 1.", "LIST")] = None,
    outputs: Annotated[str | None, _set_up("--outputs", "The numbers of outputs. Default: 1.", "LIST")] = None,
    shifts: Annotated[str | None, _set_up("--shifts", "The numbers of shifted windows. Default: 1.", "LIST")] = None,
    spacing: Annotated[str | None, _set_up("--spacing", "The periods between them. Default: 1.", "LIST")] = None,
    strict: Annotated[bool, _rules("--strict", "Fail on any case or quantity that is left out.")] = False,
    tolerance: Annotated[
        float | None, _rules("--tolerance", "The relative error to allow, in place of the profile's bounds.", "ERROR")
    ] = None,
    min_digits: Annotated[
        float | None, _rules("--min-digits", "Fail below D correct digits, in stress cases too.", "D")
    ] = None,
    timeout: Annotated[
        float | None, _rules("--timeout", "For each case. Default: 60, and 10 for an optional large one.", "SECONDS")
    ] = None,
    baseline: Annotated[
        Path | None, _rules("--baseline", "Store the digits if FILE is new; otherwise fail on a loss.", "FILE")
    ] = None,
    update_baseline: Annotated[bool, _rules("--update-baseline", "Store the digits anew.")] = False,
    margin: Annotated[float, _rules("--margin", "The loss that the baseline allows. Default: 1.", "DIGITS")] = 1.0,
    verbose: Annotated[bool, _output("--verbose -v", "Add the tables, every failure and the code's output.")] = False,
    failure_dir: Annotated[
        Path | None, _output("--failure-dir", "Save the smallest failing case, with its right values, as text.", "DIR")
    ] = None,
    json: Annotated[Path | None, _output("--json", "Write the report as JSON.", "FILE")] = None,
    junit: Annotated[Path | None, _output("--junit", "Write the report as JUnit XML.", "FILE")] = None,
) -> None:
    """Check your implementation against certified answers.

    If a result is wrong, further runs find when it fails and the smallest example. With no code named, our own fast
    path is checked.

    \b
    Example:
      rkm validate my_rkm.py
      rkm validate --command ./mine --fail-fast --failure-dir failing
    """
    from rkm_ref import conformance
    from rkm_ref.common.shell import command_line
    from rkm_ref.common.storage import atomic_path
    from rkm_ref.conformance.reports import tables, terminal
    from rkm_ref.conformance.running.folders import export_size
    from rkm_ref.conformance.running.processes import command_words
    from rkm_ref.conformance.selection import Selection

    if code is not None:
        python, program = _named_code(code, [python, program, judge])
    flags = {"real": real, "conjugate": conjugate, "disturbance": disturbance, "excitation": excitation}
    lists = {"M": M, "N": N, "L": L, "K_H": K_H, "K_Phi": K_Phi}
    lists |= {"inputs": inputs, "outputs": outputs, "shifts": shifts, "spacing": spacing}
    declared = _setup(setup, lists, flags | {"unexcited": unexcited, "window": window})
    choice: dict[str, Any] = {"only": case or (), "skip": skip or (), "profile": profile, "setup": declared}
    choice |= {"vectors": vectors, "vector_set": vector_set, "V_breve": V_breve}
    if list_cases:
        print(tables.case_list(Selection.checked(**choice).entries()))
        return
    choice |= {"fuzz": options.number(fuzz), "seed": options.number(seed)}
    if export is not None:
        for_judging = (python, program, judge, min_digits, tolerance, baseline, json, junit)
        if strict or fail_fast or any(option is not None for option in for_judging):
            raise ValueError("--export only writes the cases; give the options for running and judging to --judge")
        count = conformance.export(export, **choice)
        print(f"Wrote {count} cases to {export} ({export_size(export) / 1e6:.1f} MB).")
        if not (case or vectors or vector_set or declared):
            print("Some large cases are left out for their size; --vector-set 3 writes them all.")
        print("Run your program on that folder, and then:")
        words = [] if profile == "float64" else ["--profile", profile]
        print(" ", command_line("rkm", "validate", "--judge", export, *words))
        return
    read: list[Any] = [python, vectors, setup, *(command_words(program) if program is not None else ())]
    read += [declared.window] if declared and isinstance(declared.window, str) else []
    read += [judge / name for name in ("jobs.txt", "results.txt", "cases.npz")] if judge is not None else []
    check_outputs({"--baseline": baseline, "--json": json, "--junit": junit}, read)
    with _progress() as progress:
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
            fail_fast=fail_fast,
            cache=not no_cache,
            progress=progress,
            **choice,
        )
    for path, render in ((json, report.to_json), (junit, report.to_junit)):
        if path is not None:
            with atomic_path(path) as scratch:
                scratch.write_bytes(render().encode())
    print(terminal.report_text(report, verbose))
    if not report.conforming:
        raise typer.Exit(1)
