"""One validation from start to end: choose the cases, run them, judge them, shrink a failure, guard the digits."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal

from rkm_ref.common.shell import command_line
from rkm_ref.common.storage import StrPath
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.setups import Setup
from rkm_ref.conformance.cases.vectors import VectorSet, save_vectors
from rkm_ref.conformance.fuzz import shrink
from rkm_ref.conformance.judging import patterns
from rkm_ref.conformance.judging.judge import Judgement, Rules, judge
from rkm_ref.conformance.reports import baseline as guard
from rkm_ref.conformance.reports.report import Report
from rkm_ref.conformance.running.folders import read_export, write_export
from rkm_ref.conformance.running.limits import Limits, excused
from rkm_ref.conformance.running.protocol import echo_case
from rkm_ref.conformance.running.subjects import Subject, subject_of
from rkm_ref.conformance.selection import Selection

VBreve = Literal["symmetric", "smallest"]


def case_names(implementation: Any, **options: Any) -> list[str]:
    """The cases that `validate` would judge with these arguments, apart from fuzzed ones."""
    folder = options.get("folder")
    uses_files = options.get("command") is not None or folder is not None
    choice = {
        f.name: options[f.name] for f in fields(Selection) if f.name in options and f.name not in ("fuzz", "seed")
    }
    exported = None if folder is None else read_export(folder).vectors
    selection = Selection.checked(**choice, exported=exported, every_feed=implementation is None and not uses_files)
    names = [entry.name for entry in selection.entries()]
    return ["echo", *names] if uses_files else names


def export(
    folder: StrPath,
    *,
    vectors: StrPath | None = None,
    vector_set: str | int | None = None,
    setup: Setup | StrPath | None = None,
    V_breve: VBreve | None = None,
    only: Sequence[str] = (),
    skip: Sequence[str] = (),
    profile: str = "float64",
    fuzz: int = 0,
    seed: int | None = None,
) -> int:
    """Write the cases to a folder, for `validate(folder=…)` to judge later.

    Parameters
    ----------
    folder
        A new folder, or an earlier export.
    vectors, vector_set, setup, V_breve, only, skip, profile, fuzz, seed
        As for `validate`.

    Returns
    -------
    int
        The number of cases.
    """
    source = {"vectors": vectors, "vector_set": vector_set, "setup": setup, "V_breve": V_breve}
    selection = Selection.checked(**source, only=only, skip=skip, profile=profile, fuzz=fuzz, seed=seed)
    cases = (echo_case(profile), *selection.cases())
    write_export(folder, VectorSet(selection.version, cases))
    return len(cases)


def validate(
    implementation: object = None,
    *,
    command: str | None = None,
    folder: StrPath | None = None,
    vectors: StrPath | None = None,
    vector_set: str | int | None = None,
    setup: Setup | StrPath | None = None,
    V_breve: VBreve | None = None,
    only: Sequence[str] = (),
    skip: Sequence[str] = (),
    profile: str = "float64",
    tolerance: float | None = None,
    strict: bool = False,
    min_digits: float | None = None,
    timeout: float | None = None,
    fuzz: int = 0,
    seed: int | None = None,
    failure_dir: StrPath = ".",
    baseline: StrPath | None = None,
    update_baseline: bool = False,
    margin: float = guard.MARGIN,
) -> Report:
    """Judge an implementation against certified cases. The options are those of `rkm validate`.

    Parameters
    ----------
    implementation
        A module or object with `estimate`, `open_stream` or `window`, which is called in this process, or the name of
        a file or module, which runs in a process of its own.
    command, folder
        Instead, a program that follows the text protocol, or an export in which one has left its results. With none
        of the three, our own fast path is judged, strictly.
    vectors, vector_set, setup
        In place of the default cases: a file of cases; 1 for the small cases alone; or what the code supports, as a
        `Setup` or a TOML file.
    V_breve
        "smallest" if the code projects out only Ṽ, as the H1 estimator does.
    only, skip
        Patterns of case names, as for `--case` and `--skip`.
    profile, tolerance
        The code's number format, "float64", "float32", "q31" or "q15"; and an error to allow in place of the bounds.
    strict, min_digits
        Whether nothing may be left out, and the correct digits that every quantity must have.
    timeout
        Seconds for each case. By default 60, and 10 for a large case that the code is free to leave out.
    fuzz, seed, failure_dir
        The number of fresh cases, their seed, and where the first that fails is saved.
    baseline, update_baseline, margin
        A file of earlier digits, whether to write it anew, and how many digits may be lost.

    Returns
    -------
    Report
        The verdict, and each case's scores and failures.

    Examples
    --------
    >>> validate(only=["chapter7*"]).conforming
    True
    """
    given = sum(source is not None for source in (implementation, command, folder))
    if given > 1:
        raise ValueError("give only one of --python, --command and --judge")
    if not 0 <= margin < math.inf:
        raise ValueError(f"the margin must be at least 0, got {margin}")
    if update_baseline and baseline is None:
        raise ValueError("--update-baseline needs --baseline FILE")
    rules, limits = Rules(profile, strict or not given, min_digits, tolerance), Limits(timeout, strict)
    stored = None if baseline is None else guard.read_baseline(baseline, profile)

    source: dict[str, Any] = {"vectors": vectors, "vector_set": vector_set, "setup": setup, "V_breve": V_breve}
    if folder is None:
        subject = subject_of(implementation, command, limits)
    else:
        exported = read_export(folder)
        subject = Subject(exported.label(), exported.run, ("--judge", str(folder)), uses_files=True)
        source["exported"] = exported.vectors
    choice = {"only": only, "skip": skip, "profile": profile, "fuzz": fuzz, "seed": seed, "every_feed": not given}
    selection = Selection.checked(**source, **choice)
    if not given and selection.V_breve == "smallest":
        raise ValueError("our fast path has only the symmetric V-breve; name your code with --python or --command")
    report = _with_leak_traced(_judged(subject, selection.cases(), rules, selection.version), subject)
    if selection.setup is not None:
        report = _with_note(report, f"Set-up: {selection.setup}.")

    base = ["rkm", "validate", *(subject.options or ()), *(["--strict"] if strict else [])]
    base += _options({"--profile": (profile, "float64"), "--V-breve": (selection.V_breve, "symmetric")})
    base += _options(
        {"--tolerance": (tolerance, None), "--timeout": (timeout, None), "--min-digits": (min_digits, None)}
    )
    if subject.options is not None and (cases := selection.options()) is not None:
        if stored is not None and not update_baseline:
            cases += _options({"--baseline": (baseline, None), "--margin": (margin, guard.MARGIN)})
        report = replace(report, rerun=command_line(*base, *cases))
    if fuzz:
        report = _with_note(report, _fuzz_note(report, subject, selection, Path(failure_dir), base))
    return report if baseline is None else _guarded(report, baseline, stored, update_baseline, margin)


def _options(settings: dict[str, tuple[Any, Any]]) -> list[Any]:
    return [word for flag, (value, default) in settings.items() if value != default for word in (flag, value)]


def _with_note(report: Report, note: str) -> Report:
    return replace(report, notes=(*report.notes, note))


def _judged(subject: Subject, cases: Sequence[Case], rules: Rules, version: str) -> Report:
    cases = [echo_case(rules.profile), *cases] if subject.uses_files else list(cases)
    run = subject.run(cases)
    outcomes = run.outcomes if rules.strict else excused(cases, run.outcomes)
    judgements = patterns.corroborated([judge(case, outcomes.get(case.name), rules) for case in cases])
    problems = [run.problem] if run.problem else []
    # The tolerances of stress cases are wide, so they can vouch for an implementation only if nothing else was asked.
    asked = [j for j in judgements if j.case.kind != "echo"]
    deciding = [j for j in asked if j.case.tier != "stress"] or asked
    if not problems and not any(j.scores or j.status == "error" for j in deciding):
        which = "core case" if any(j.scores for j in asked) else "case"
        but = " but the echo" if subject.uses_files else ""
        problems.append(f"no {which} was run{but}, so nothing is shown to be right")
    return Report(subject.label, version, rules, tuple(judgements), tuple(problems), log=run.log)


def _with_leak_traced(report: Report, subject: Subject) -> Report:
    """Try the first failure alone. If state leaks, the causes named for the others cannot be trusted either."""
    suspects = [j for j in report.judgements if j.failure and j.failure.reason not in ("missing", "not run")]
    if not suspects or report.problems or not subject.starts_afresh or suspects[0].case.kind == "echo":
        return report

    def fails(cases: list[Case]) -> bool:
        run = subject.run([echo_case(report.rules.profile), *cases] if subject.uses_files else cases)
        last = judge(cases[-1], run.outcomes.get(cases[-1].name), report.rules, diagnosed=False)
        return bool(last.failures) or last.out_of_time

    traced = patterns.leak(report.judgements, suspects[0], fails)
    if traced is suspects[0]:
        return report
    others = (patterns.with_cause(j, None) if j.failure else j for j in report.judgements)
    return replace(report, judgements=tuple(traced if j.case is traced.case else j for j in others))


def _fuzz_note(report: Report, subject: Subject, selection: Selection, folder: Path, rerun: Sequence[Any]) -> str:
    drawn = [j for j in report.judgements if j.case.name.startswith(f"fuzz-{selection.seed}-")]
    count = sum(j.status != "unsupported" for j in drawn)
    note = f"Fuzzing with --seed {selection.seed}: {count} of {len(drawn)} cases were run."
    failed = [(j.case.name, j.failure) for j in drawn if j.failure and j.failure.reason not in ("missing", "not run")]
    if not failed:
        return note

    def judge_all(cases: Sequence[Case]) -> Sequence[Judgement]:
        # After a crash or a hang, every round could cost a timeout. The case is then saved as it was drawn.
        return () if report.problems else _judged(subject, cases, report.rules, "").judgements

    name, failure = failed[0]
    case = shrink(selection.drawn(int(name.rpartition("-")[2])), failure, judge_all)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"rkm-{case.name}.npz"
    save_vectors(path, VectorSet("fuzz", (case,)))
    note += f"\n{case.name} was shrunk to {case.sizes()} and saved as {path}"
    return note if subject.options is None else f"{note}\n  rerun: {command_line(*rerun, '--vectors', path)}"


def _guarded(report: Report, path: StrPath, stored: guard.Entries | None, update: bool, margin: float) -> Report:
    profile = report.rules.profile
    if stored is not None and not update:
        judgements, note = guard.compare(report.judgements, stored, profile, margin)
        return _with_note(replace(report, judgements=tuple(judgements)), f"Baseline {path}: {note}.")
    if not report.conforming:
        return _with_note(report, f"Baseline {path}: not written, since the run does not conform.")
    count = guard.write_baseline(path, report.judgements, profile, stored or {})
    return _with_note(report, f"Baseline {path}: stored the digits of {count} cases; nothing was compared.")
