"""One validation from start to end: choose the cases, run them, judge them, shrink a failure, guard the digits."""

import math
import os
import secrets
import shlex
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.conformance.cases.case import Case, Run
from rkm_ref.conformance.cases.vectors import VectorSet, chosen_names, load_vectors, save_vectors
from rkm_ref.conformance.judging.judge import Judgement, Rules, judge
from rkm_ref.conformance.reports import baseline as guard
from rkm_ref.conformance.reports.report import Report
from rkm_ref.conformance.running.folders import read_export, write_export
from rkm_ref.conformance.running.functions import run_in_process
from rkm_ref.conformance.running.own import run_fast_path, with_every_feed
from rkm_ref.conformance.running.processes import run_command, run_python
from rkm_ref.conformance.running.protocol import ECHO
from rkm_ref.model import whole_number

TIMEOUT = 60.0
MAX_FUZZ = 10_000


def shell_line(*words: Any) -> str:
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)([str(word) for word in words])


@dataclass(frozen=True)
class Subject:
    """The implementation under test. `options` name it on the command line, if they can."""

    label: str
    run: Callable[[Sequence[Case]], Run]
    options: tuple[str, ...] | None
    uses_files: bool = False


def _subject(implementation: Any, command: str | None, timeout: float) -> Subject:
    if command is not None:
        return Subject(command, partial(run_command, command, timeout), ("--command", command), uses_files=True)
    if implementation is None:
        return Subject(f"rkm_ref.fast {os.environ.get('RKM_BACKEND', '')}".strip(), run_fast_path, ())
    if isinstance(implementation, str | os.PathLike):
        source = os.fspath(implementation)
        return Subject(source, partial(run_python, source, timeout), ("--python", source))
    file = getattr(implementation, "__file__", None)
    label = getattr(implementation, "__name__", type(implementation).__name__)
    return Subject(label, partial(run_in_process, implementation), ("--python", file) if file else None)


def _fits(case: Case, profile: str) -> bool:
    """A stress case says nothing about float32 code if rounding its records to float32 already changes the answer."""
    records = [case.inputs[name] for name in ("v", "y") if name in case.inputs]
    return profile == "float64" or case.tier == "core" or all(np.all(x.astype(np.complex64) == x) for x in records)


def select(
    cases: Sequence[Case], only: Sequence[str], skip: Sequence[str], profile: str, fuzz: int, seed: int
) -> list[Case]:
    """The chosen ones among the given cases and `fuzz` fresh ones."""
    drawn = {f"fuzz-{seed}-{number}": number for number in range(1, fuzz + 1)}
    names = chosen_names([ECHO.name, *(case.name for case in cases), *drawn], only, skip)
    chosen = [case for case in cases if case.name in names and case.kind != "echo" and _fits(case, profile)]
    if fuzz:
        from rkm_ref.conformance.cases.certify import quick_case
        from rkm_ref.conformance.fuzz import draw

        chosen += [quick_case(draw(name, seed, number)) for name, number in drawn.items() if name in names]
    return chosen


def fuzz_settings(fuzz: int, seed: int | None) -> tuple[int, int]:
    fuzz = whole_number("fuzz", fuzz, 0, MAX_FUZZ)
    if seed is not None and not fuzz:
        raise ValueError("a seed has no effect without --fuzz N")
    return fuzz, secrets.randbelow(10**6) if seed is None else whole_number("seed", seed, 0, 2**64)


def case_names(implementation: Any, **options: Any) -> list[str]:
    """The cases that `validate` would judge with these arguments, apart from fuzzed ones."""
    command, folder = options.get("command"), options.get("folder")
    source = load_vectors(options.get("vectors")) if folder is None else read_export(folder).vectors
    uses_files = command is not None or folder is not None
    cases = list(source) if uses_files or implementation is not None else with_every_feed(source)
    cases = select(cases, options.get("only", ()), options.get("skip", ()), options.get("profile", "float64"), 0, 0)
    return [case.name for case in ([ECHO, *cases] if uses_files else cases)]


def export(
    folder: StrPath,
    *,
    vectors: StrPath | None = None,
    only: Sequence[str] = (),
    skip: Sequence[str] = (),
    profile: str = "float64",
    fuzz: int = 0,
    seed: int | None = None,
) -> int:
    """Write the cases to a folder, for `validate(folder=…)` to judge later, and return their number."""
    source = load_vectors(vectors)
    cases = [ECHO, *select(source.cases, only, skip, Rules(profile).profile, *fuzz_settings(fuzz, seed))]
    write_export(folder, VectorSet(source.version, tuple(cases)))
    return len(cases)


def validate(
    implementation: Any = None,
    *,
    command: str | None = None,
    folder: StrPath | None = None,
    vectors: StrPath | None = None,
    only: Sequence[str] = (),
    skip: Sequence[str] = (),
    profile: str = "float64",
    strict: bool = False,
    min_digits: float | None = None,
    timeout: float = TIMEOUT,
    fuzz: int = 0,
    seed: int | None = None,
    failure_dir: StrPath = ".",
    baseline: StrPath | None = None,
    update_baseline: bool = False,
    margin: float = guard.MARGIN,
) -> Report:
    """Judge an implementation against the certified vectors. The options are those of `rkm validate`.

    Parameters
    ----------
    implementation
        A module or object with `estimate` or `window`, which is called in this process, or the name of a file or
        module, which runs in a process of its own.
    command, folder
        Instead, a program that follows the text protocol, or an export in which one has left its results. With none
        of the three, our own fast path is judged, strictly.
    only, skip
        Patterns of case names, as for `--case` and `--skip`.

    Examples
    --------
    >>> validate(only=["chapter7*"]).conforming
    True
    """
    given = sum(source is not None for source in (implementation, command, folder))
    if given > 1:
        raise ValueError("give only one of --python, --command and --judge")
    if not 0 < timeout <= 1e6 or not 0 <= margin < math.inf:
        raise ValueError(f"the timeout must be from 0 to 1e6 s and the margin at least 0, got {timeout} and {margin}")
    if update_baseline and baseline is None:
        raise ValueError("--update-baseline needs --baseline FILE")
    rules, (fuzz, seed) = Rules(profile, strict or not given, min_digits), fuzz_settings(fuzz, seed)
    stored = None if baseline is None else guard.read_baseline(baseline, profile)

    if folder is None:
        subject, source = _subject(implementation, command, timeout), load_vectors(vectors)
    elif fuzz or vectors is not None:
        raise ValueError("--judge takes its cases from the folder; give --fuzz and --vectors to --export")
    else:
        exported = read_export(folder)
        subject, source = Subject(exported.label(), exported.run, ("--judge", str(folder)), True), exported.vectors
    available = list(source) if given else with_every_feed(source)
    report = _judged(subject, select(available, only, skip, profile, fuzz, seed), rules, source.version)

    settings: dict[str, tuple[Any, Any]] = {"--profile": (profile, "float64"), "--timeout": (timeout, TIMEOUT)}
    settings["--min-digits"] = (min_digits, None)
    base = ["rkm", "validate", *(subject.options or ()), *(["--strict"] if strict else []), *_options(settings)]
    settings = {"--vectors": (vectors, None), "--fuzz": (fuzz, 0), "--seed": (seed if fuzz else None, None)}
    if stored is not None and not update_baseline:
        settings |= {"--baseline": (baseline, None), "--margin": (margin, guard.MARGIN)}
    if subject.options is not None:
        report = replace(report, rerun=shell_line(*base, *_options(settings)))
    if fuzz:
        report = _with_note(report, _fuzz_note(report, subject, seed, Path(failure_dir), base))
    return report if baseline is None else _guarded(report, baseline, stored, update_baseline, margin)


def _options(settings: dict[str, tuple[Any, Any]]) -> list[Any]:
    return [word for flag, (value, default) in settings.items() if value != default for word in (flag, value)]


def _with_note(report: Report, note: str) -> Report:
    return replace(report, notes=(*report.notes, note))


def _judged(subject: Subject, cases: Sequence[Case], rules: Rules, version: str) -> Report:
    cases = [ECHO, *cases] if subject.uses_files else list(cases)
    run = subject.run(cases)
    judgements = tuple(judge(case, run.outcomes.get(case.name), rules) for case in cases)
    problems = [run.problem] if run.problem else []
    # Stress cases have no tolerance, so they can vouch for an implementation only if nothing else was asked.
    asked = [j for j in judgements if j.case.kind != "echo"]
    deciding = [j for j in asked if j.case.tier == "core"] or asked
    if not problems and not any(j.scores or j.status == "error" for j in deciding):
        which = "core case" if any(j.scores for j in asked) else "case"
        problems.append(f"no {which} was run{' but the echo' * subject.uses_files}, so nothing is shown to be right")
    return Report(subject.label, version, rules, judgements, tuple(problems), log=run.log)


def _fuzz_note(report: Report, subject: Subject, seed: int, folder: Path, rerun: Sequence[Any]) -> str:
    from rkm_ref.conformance.fuzz import draw, shrink

    drawn = [j for j in report.judgements if j.case.name.startswith(f"fuzz-{seed}-")]
    note = (
        f"Fuzzing with --seed {seed}: {sum(j.status != 'unsupported' for j in drawn)} of {len(drawn)} cases were run."
    )
    failed = [(j.case.name, j.failure) for j in drawn if j.failure and j.failure.reason not in ("missing", "not run")]
    if not failed:
        return note

    def judge_all(cases: Sequence[Case]) -> Sequence[Judgement]:
        # After a crash or a hang, every round could cost a timeout. The case is then saved as it was drawn.
        return () if report.problems else _judged(subject, cases, report.rules, "").judgements

    name, failure = failed[0]
    case = shrink(draw(name, seed, int(name.rpartition("-")[2])), failure, judge_all)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"rkm-{case.name}.npz"
    save_vectors(path, VectorSet("fuzz", (case,)))
    note += f"\n{case.name} was shrunk to {case.sizes()} and saved as {path}"
    return note if subject.options is None else f"{note}\n  rerun: {shell_line(*rerun, '--vectors', path)}"


def _guarded(report: Report, path: StrPath, stored: guard.Entries | None, update: bool, margin: float) -> Report:
    profile = report.rules.profile
    if stored is not None and not update:
        judgements, note = guard.compare(report.judgements, stored, profile, margin)
        return _with_note(replace(report, judgements=tuple(judgements)), f"Baseline {path}: {note}.")
    if not report.conforming:
        return _with_note(report, f"Baseline {path}: not written, since the run does not conform.")
    count = guard.write_baseline(path, report.judgements, profile, stored or {})
    return _with_note(report, f"Baseline {path}: stored the digits of {count} cases; nothing was compared.")
