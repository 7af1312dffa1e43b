"""One validation from start to end: choose the cases, run them, judge them, trace the faults, guard the digits."""

import math
import os
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal

from rkm_ref.common.shell import command_line
from rkm_ref.common.storage import StrPath
from rkm_ref.conformance.cases.answers import certify_all, completed
from rkm_ref.conformance.cases.cache import caching
from rkm_ref.conformance.cases.case import Case, Outcome
from rkm_ref.conformance.cases.coverage import not_tried
from rkm_ref.conformance.cases.setups import Setup
from rkm_ref.conformance.cases.vectors import VectorSet, save_vectors
from rkm_ref.conformance.judging.judge import Judgement, Rules, corroborated, judge
from rkm_ref.conformance.reports import baseline as guard
from rkm_ref.conformance.reports.example import save_example
from rkm_ref.conformance.reports.report import STOPPED, Report
from rkm_ref.conformance.reports.terminal import MOST_FAULTS
from rkm_ref.conformance.running.folders import check_export_folder, read_export, write_export
from rkm_ref.conformance.running.limits import Limits, excused
from rkm_ref.conformance.running.protocol import echo_case
from rkm_ref.conformance.running.subjects import Subject, subject_of
from rkm_ref.conformance.selection import Selection
from rkm_ref.conformance.tracing.faults import traced_faults
from rkm_ref.conformance.tracing.leaks import with_leak_traced
from rkm_ref.conformance.tracing.trials import Bench

FIRST_STAGE = 32  # with --fail-fast, so many cases are run before the others
DIAGNOSED_SMALL, DIAGNOSED_LARGE = 16, 3  # the first failures of each quantity; then every 16th of the small ones

VBreve = Literal["symmetric", "smallest"]
Progress = Callable[[str, int, int | None], object]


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

    Of the default cases, it leaves out some large ones whose text is long. With `vector_set=3` it writes them all.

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
    selection = Selection.checked(**source, only=only, skip=skip, profile=profile, fuzz=fuzz, seed=seed, compact=True)
    check_export_folder(folder)  # before the cases are made, which takes seconds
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
    failure_dir: StrPath | None = None,
    baseline: StrPath | None = None,
    update_baseline: bool = False,
    margin: float = guard.MARGIN,
    fail_fast: bool = False,
    experiment: bool | None = None,
    cache: bool = True,
    progress: Progress | None = None,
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
    fuzz, seed
        The number of fresh cases, and their seed.
    failure_dir
        Where to save the smallest failing example as text. A fresh case that fails is also saved as a vector file,
        there or else in the working folder.
    baseline, update_baseline, margin
        A file of earlier digits, whether to write it anew, and how many digits may be lost.
    fail_fast
        Whether to stop at the first failure. The other cases then count as not covered.
    experiment
        Whether to run further cases after a failure, to find its condition and its smallest example. By default
        that is done unless one case was chosen, or some were chosen for code that runs in this process.
    cache
        Whether certified answers are kept between runs.
    progress
        A function that is called with the name of the current step, the cases done, and their total or None.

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
    if failure_dir is not None:
        _check_folder(Path(failure_dir))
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
    selection = Selection.checked(**source, **choice, guarded=tuple(stored or ()))
    if not given and selection.V_breve == "smallest":
        raise ValueError("our fast path has only the symmetric V-breve; name your code with --python or --command")

    base = ["rkm", "validate", *(subject.options or ()), *(["--strict"] if strict else [])]
    base += _options({"--profile": (profile, "float64"), "--V-breve": (selection.V_breve, "symmetric")})
    base += _options(
        {"--tolerance": (tolerance, None), "--timeout": (timeout, None), "--min-digits": (min_digits, None)}
    )
    show = progress or (lambda step, done, total: None)
    with caching(cache):
        began = time.monotonic()
        report = _judged(subject, selection, rules, fail_fast, show)
        bench = Bench(subject, rules, lambda runs: show("Finding the condition", runs, None), time.monotonic() - began)
        if experiment is None:  # one case is being debugged; and those that were left out may crash this process
            is_chosen = len(report.judgements) == 1 + subject.uses_files or (
                bool(only or skip) and not subject.starts_afresh
            )
            experiment = bool(fuzz) or not is_chosen
        report = _traced(report, bench, selection, experiment and folder is None and vectors is None)
    if selection.setup is not None:
        report = _with_note(report, f"Set-up: {selection.setup}.")
    if subject.options is not None and (cases := selection.options()) is not None:
        if stored is not None and not update_baseline:
            cases += _options({"--baseline": (baseline, None), "--margin": (margin, guard.MARGIN)})
        report = replace(report, rerun=command_line(*base, *cases))
    if baseline is not None:
        report = _guarded(report, baseline, stored, update_baseline, margin)
    with caching(cache):
        if fuzz:
            report = _with_note(report, _fuzz_note(report, selection, Path(failure_dir or ".")))
        return report if failure_dir is None else _with_examples_saved(report, Path(failure_dir))


def _with_examples_saved(report: Report, folder: Path) -> Report:
    """A folder that cannot be written must not cost the verdict."""
    try:
        saved = [
            save_example(folder, report, fault.example, fault.condition) for fault in report.faults()[:MOST_FAULTS]
        ]
    except OSError as error:
        return _with_note(report, f"The failing example was not saved: {error}")
    return replace(report, saved=str(saved[0]) if saved else "")


def _check_folder(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"cannot save failures in {folder}: {nearest} is not a folder that can be written to")


def _options(settings: dict[str, tuple[Any, Any]]) -> list[Any]:
    return [word for flag, (value, default) in settings.items() if value != default for word in (flag, value)]


def _with_note(report: Report, note: str) -> Report:
    return replace(report, notes=(*report.notes, note))


def _stages(cases: list[Case], fail_fast: bool) -> list[list[Case]]:
    """The cases of each run of the program. The large ones stay together, since they excuse one another."""
    small, large = ([case for case in cases if (case.tier == "large") == is_large] for is_large in (False, True))
    stages = [small[:FIRST_STAGE], small[FIRST_STAGE:], large] if fail_fast else []
    return [stage for stage in stages if stage] or [cases]


def _judged(subject: Subject, selection: Selection, rules: Rules, fail_fast: bool, show: Progress) -> Report:
    show("Making cases", 0, None)
    echo, cases = [echo_case(rules.profile)] if subject.uses_files else [], selection.cases()
    found: dict[str, Judgement] = {}
    problems: list[str] = []
    failures: Counter[tuple[str, bool]] = Counter()
    log, total = "", len(echo) + len(cases)

    def counter(step: str) -> Callable[[int], None]:
        def count(done: int) -> None:
            show(step, min(len(found) + done, total), total)

        count(0)
        return count

    for stage in ([*echo, *stage] for stage in _stages(cases, fail_fast)):
        run = subject.run(stage, counter("Running"))
        problems, log = [run.problem] if run.problem else [], run.log or log
        outcomes = run.outcomes if rules.strict else excused(stage, run.outcomes)
        for case in stage if fail_fast else certify_all(stage, outcomes, counter("Certifying")):
            if not (fail_fast and failures and not problems):
                found[case.name] = _diagnosed_at_times(case, outcomes.get(case.name), rules, failures)
                show(f"Judging ({failures.total()} failed)" if failures else "Judging", len(found), total)
        if failures or problems:
            break
    judgements = corroborated([found.get(c.name) or Judgement(c, "unsupported", STOPPED) for c in (*echo, *cases)])
    # The tolerances of stress cases are wide, so they can vouch for an implementation only if nothing else was asked.
    asked = [j for j in judgements if j.case.kind != "echo"]
    deciding = [j for j in asked if j.case.tier != "stress"] or asked
    if not problems and len(found) == total and not any(j.scores or j.status == "error" for j in deciding):
        which = "core case" if any(j.scores for j in asked) else "case"
        but = " but the echo" if subject.uses_files else ""
        problems.append(f"no {which} was run{but}, so nothing is shown to be right")
    untried = tuple(not_tried(j.case for j in judgements if j.scores))
    return Report(
        subject.label, selection.version, rules, tuple(judgements), tuple(problems), log=log, not_tried=untried
    )


def _diagnosed_at_times(case: Case, outcome: Outcome | None, rules: Rules, failures: Counter) -> Judgement:
    """Judge a case, and count its failure. A diagnosis computes it some forty times, so not every failure gets one."""
    judgement = judge(case, outcome, rules, diagnosed=False)
    if judgement.failure is None:
        return judgement
    is_large = case.tier == "large"
    failures[judgement.failure.quantity, is_large] += 1
    count = failures[judgement.failure.quantity, is_large]
    is_due = count <= DIAGNOSED_LARGE if is_large else count <= DIAGNOSED_SMALL or count % DIAGNOSED_SMALL == 0
    return judge(judgement.case, outcome, rules) if is_due or judgement.failure.reason != "wrong" else judgement


def _traced(report: Report, bench: Bench, selection: Selection, experiment: bool) -> Report:
    """The report with what further runs show. After a hang there are none, since each could cost a timeout."""
    if report.conforming or any(" hung" in problem for problem in report.problems):
        return report
    if not report.problems:
        report = replace(report, judgements=tuple(with_leak_traced(report.judgements, bench)))
    if not experiment or any(fault.is_overriding for fault in report.faults()):
        return report
    bench.progress(0)
    return replace(report, traced=tuple(traced_faults(report.judgements, bench, selection)))


def _fuzz_note(report: Report, selection: Selection, folder: Path) -> str:
    """Save the first fresh case that fails, or the smaller example of its fault."""
    drawn = [j for j in report.judgements if j.case.name.startswith(f"fuzz-{selection.seed}-")]
    count = sum(j.status != "unsupported" for j in drawn)
    note = f"Fuzzing with --seed {selection.seed}: {count} of {len(drawn)} cases were run."
    first = next((j.case for j in drawn if j.failure and j.failure.reason not in ("missing", "not run")), None)
    if first is None:
        return note
    smallest = next((fault.example.case for fault in report.traced if first.name in fault.cases), first)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"rkm-{first.name}.npz"
    save_vectors(path, VectorSet("fuzz", (completed(replace(smallest, name=first.name)),)))
    return f"{note} The first failure is saved for --vectors as {path}"


def _guarded(report: Report, path: StrPath, stored: guard.Entries | None, update: bool, margin: float) -> Report:
    profile = report.rules.profile
    if stored is not None and not update:
        judgements, note = guard.compare(report.judgements, stored, profile, margin)
        return _with_note(replace(report, judgements=tuple(judgements)), f"Baseline {path}: {note}.")
    if not report.conforming:
        return _with_note(report, f"Baseline {path}: not written, since the run does not conform.")
    count = guard.write_baseline(path, report.judgements, profile, stored or {})
    return _with_note(report, f"Baseline {path}: stored the digits of {count} cases; nothing was compared.")
