"""The report as plain text, in at most 30 lines of 80 columns. The verdict is the last line."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from rkm_ref.common.shell import current_shell
from rkm_ref.conformance.cases.quantities import CHAIN, REQUIRED, split
from rkm_ref.conformance.reports import tables
from rkm_ref.conformance.reports.fault import CRASH, Fault, manner
from rkm_ref.conformance.reports.report import STOPPED, Report, printable
from rkm_ref.conformance.reports.wording import case_title, counted, enumerated, finding, next_step, quantity_title

WIDTH, HEIGHT, INDENT = 80, 30, 13
MOST_FAULTS = 3
MOST_NAMES = 8
_SIZES = {"M": "period M", "N": "periods in a window N", "L": "records L", "amplitude": "amplitude"}
_TIERS = {"core_digits": "in small cases", "large_digits": "at real sizes", "stress_digits": "in stress cases"}


class ReportRow(NamedTuple):
    """A label and its lines. When space is short, rows are cut down to their `least` lines, the last one first."""

    label: str
    lines: list[str]
    least: int


def _wrapped(text: str, width: int = WIDTH - INDENT) -> list[str]:
    """A relation such as "M = 8" stays on one line."""
    text = re.sub(" ([=≥≤]) ", "\0\\1\0", printable(text))
    parts = (textwrap.wrap(part, width, break_on_hyphens=False) for part in text.split("\n"))
    return [line.replace("\0", " ") for part in parts for line in part]


def _row(label: str, text: str, least: int = 1) -> ReportRow:
    return ReportRow(label, _wrapped(text) if label else _wrapped(text, WIDTH), least)


def _command_row(label: str, command: str) -> ReportRow:
    """A command that can still be pasted. It is broken only between options, and never cut."""
    lines = [""]
    for option in re.findall(r"""(?:'[^']*'|"[^"]*"|(?! --).)+| """, printable(command)):
        if current_shell() == "posix" and option != " " and len(lines[-1] + option) > WIDTH - INDENT - 2 and lines[-1]:
            lines[-1] += "\\"
            lines.append("")
        lines[-1] += option
    return ReportRow(label, lines, len(lines))


def _headline(report: Report, fault: Fault) -> str:
    failure = fault.example.failures[0]
    alike = [other for other in report.faults() if manner(other.example.failures[0]) == manner(failure)]
    names = {name for other in alike for name in other.cases}
    count = len(names)
    ran = sum(j.verdict != "not covered" for j in report.judgements)
    share = f"{count} of the {ran} cases that were run" if ran > 1 else "the case that was run"
    if not failure.quantity:
        if manner(failure) == CRASH:
            return f"The program gave no answer in {share}."
        return (
            f"Something that --strict demands is missing in {share}."
            if failure.reason == "missing"
            else (f"There was an error in {share}.")
        )
    own = [j for j in report.judgements if j.case.name in names]
    others = sum(all(f.quantity != failure.quantity for f in j.failures) for j in own)
    share = share.replace(f"{count} of", f"{count - others} of") if report.vector_set else "your results"
    state = {"digits": "has too few digits", "baseline": "falls short of the baseline", "shape": "has the wrong shape"}
    title = quantity_title(failure.quantity)
    text = f"{title[0].upper()}{title[1:]} {state.get(failure.reason, 'is wrong')} in {share}."
    if others:
        text += f" Later quantities are wrong in {others} more."
    earlier = CHAIN[1 : CHAIN.index(failure.quantity)]
    right = [s.quantity for s in report.summaries() if s.verdict == "pass" and s.quantity in earlier]
    if right := [name for name in right if split(name)[1] == "value" and name in fault.example.scores]:
        text += f" {enumerated(right, MOST_NAMES)} {'is' if len(right) == 1 else 'are'} right."
    return text


def _first_fault(report: Report, fault: Fault) -> Iterator[ReportRow]:
    example, cause = fault.example, fault.cause
    if fault.condition:
        yield _row("Fails when", fault.condition, 5)
        if fault.evidence:
            yield _row("Shown by", "\n".join(fault.evidence), 4)
    elif len(fault.cases) > 1:
        yield _row("Fails in", enumerated(fault.cases, 4))
    if report.vector_set:
        is_suspect = manner(example.failures[0]) == CRASH and not fault.condition
        label = "First" if is_suspect else "Smallest" if len(fault.cases) > 1 or fault.condition else "Case"
        yield _row(label, f"{case_title(example.case)}:\n{finding(example)}", 5)
    else:
        yield _row("Found", finding(example), 2)
    if cause:
        yield _row("Clue" if cause.is_guess else "Cause", cause.text, 3)
    if (not cause or cause.is_guess) and (step := next_step(example)):
        yield _row("Next", step, 2)
    if command := report.rerun_command(example):
        yield _command_row("To debug", command if report.saved else f"{command} --failure-dir failing")
    if report.saved:
        yield _row("Saved", f"this case, its expected values and its steps, in {report.saved}", 3)


def _further_fault(fault: Fault, first: Fault) -> ReportRow:
    failure, count = fault.example.failures[0], counted(len(fault.cases))
    cause = f". Cause: {fault.cause.text}" if fault.cause and not fault.cause.is_guess else ""
    if fault.condition and manner(failure) == manner(first.example.failures[0]):
        return _row(
            "Also when",
            f"{fault.condition}{f' ({count})' if fault.cases else ''}{cause if fault.cause != first.cause else ''}",
            2,
        )
    is_wrong = failure.reason in ("wrong", "nan")
    what = f"{failure.quantity} is wrong" if is_wrong else failure.text.splitlines()[0]
    what += f" in {count}" if fault.cases else ""
    where = f", when {fault.condition}" if fault.condition else f", such as {fault.example.case.name}"
    return _row("Also", what + where + cause, 2)


def _failure_rows(report: Report, faults: list[Fault]) -> Iterator[ReportRow]:
    yield from _first_fault(report, faults[0])
    yield from (_further_fault(fault, faults[0]) for fault in faults[1:MOST_FAULTS])
    if hidden := sum(len(fault.cases) for fault in faults[MOST_FAULTS:]):
        yield _row("Also", f"other failures in {counted(hidden)}; --verbose shows them")


def _span(name: str, least: int, most: int) -> str:
    ends = [f"2^{end}" if name == "amplitude" else str(end) for end in dict.fromkeys((least, most))]
    return f"{name} {' to '.join(ends)}"


def _success_rows(report: Report, verbose: bool) -> Iterator[ReportRow]:
    summaries = [s for s in report.summaries() if s.judged and s.quantity != "echo"]
    names = {s.quantity for s in summaries}
    values = [s.quantity for s in summaries if split(s.quantity)[1] == "value" or split(s.quantity)[0] not in names]
    variances = f", and {counted(len(names) - len(values), 'variance')}" if len(names) > len(values) else ""
    yield _row("Right", enumerated(values, MOST_NAMES) + variances, 2)
    lows = []
    for tier, where in _TIERS.items():
        if found := [(digits, s.quantity) for s in summaries if (digits := getattr(s, tier)) is not None]:
            digits, name = min(found, key=lambda pair: pair[0])
            lows.append(f"{tables.digits_text(digits)}{' ' + where if report.vector_set else ''} ({name})")
    if lows:
        yield _row("Digits", f"at least {enumerated(lows)}", 2)
    kinds = report.covered() if report.vector_set else {}
    if kinds and not verbose:
        ends = {name: [end for sizes in kinds.values() for end in sizes[name]] for name in _SIZES}
        kinds = {"": {name: (min(ends[name]), max(ends[name])) for name in _SIZES}}
    for kind, sizes in kinds.items():
        spans = ", ".join(_span(words, *sizes[name]) for name, words in _SIZES.items() if sizes[name] != (0, 0))
        yield _row("Tried", f"{kind}: {spans}" if kind else spans, 2)


def _omission_rows(report: Report, verbose: bool) -> Iterator[ReportRow]:
    most = None if verbose else MOST_NAMES
    if stopped := sum(j.message == STOPPED for j in report.judgements):
        yield _row("Not tried", f"{counted(stopped)}, since --fail-fast stopped the run")
    elif report.not_tried:
        yield _row("Not tried", "; ".join(report.not_tried), 2)
    answered = [j for j in report.judgements if j.scores]
    given = {name for j in answered for name in j.scores}
    left_out = list(dict.fromkeys(name for j in answered for name in j.left_out if name in REQUIRED))
    unknown = list(dict.fromkeys(name for j in report.judgements for name in j.unknown))
    if not (report.vector_set or verbose):  # a saved result holds much else, so only a misspelling is worth a line
        unknown = [name for name in unknown if name.lower() in {known.lower() for known in CHAIN}]
    if unknown:
        yield _row("Ignored", f"unknown names or shapes (case matters): {enumerated(unknown, most)}")
    if not (report.conforming or verbose):
        return
    if never := [name for name in left_out if name not in given]:
        yield _row("Left out", f"never returned: {enumerated(never, most)}")
    if sometimes := [name for name in left_out if name in given]:
        yield _row("Left out", f"of some cases: {enumerated(sometimes, most)}")
    reasons: dict[str, list[str]] = {}
    for j in report.judgements:
        if j.status == "unsupported" and j.message != STOPPED:
            reasons.setdefault(j.message.split("\n")[0][:120] or "no reason given", []).append(j.case.name)
    if verbose:
        yield from (_row("Declined", f"{why}: {enumerated(names)}") for why, names in reasons.items())
    elif reasons:
        counts = Counter({why: len(names) for why, names in reasons.items()}).most_common(3)
        yield _row("Declined", "; ".join(f"{why} ({count})" for why, count in counts) + "; …" * (len(reasons) > 3))


def _verdict(report: Report) -> str:
    counts = report.counts()
    tally = f"{counts['pass']} passed, {counts['fail']} failed, {counts['not covered']} not covered"
    if not report.conforming:
        return f"NOT CONFORMING: {tally}"
    demanded = (j for j in report.judgements if j.scores or not j.case.is_optional)
    is_partial = any(name in REQUIRED for j in demanded for name in j.left_out)
    return f"CONFORMING{' in what it offers' if is_partial else ''}: {tally}"


def _rows(report: Report, verbose: bool) -> Iterator[ReportRow]:
    """What is needed most comes first."""
    faults = report.faults()
    if faults:
        yield _row("", _headline(report, faults[0]), 3)
        yield ReportRow("", [""], 1)
    yield from (_row("Problem", problem, 2) for problem in report.problems)
    if faults:
        yield from _failure_rows(report, faults)
    elif report.conforming:
        yield from _success_rows(report, verbose)
    if report.log and not verbose and (report.problems or any(j.status == "error" for j in report.judgements)):
        words, _, dump = printable(report.log).partition("Fatal Python error")
        printed = [line for line in words.splitlines() if line[:1] == " " and line.strip()][-5:]
        printed += [line.rpartition("/")[2] for line in dump.splitlines() if line.lstrip().startswith("File ")][:1]
        yield ReportRow("It printed", [line.strip()[: WIDTH - INDENT] for line in printed], 1)
    if report.conforming or verbose:
        yield from (_row("WARNING", warning, 5) for warning in report.warnings)
    for note in report.notes:
        first, *rest = _wrapped(note, WIDTH - 2)
        yield ReportRow("", [first, *(f"  {line}" for line in rest)], 2)
    yield from _omission_rows(report, verbose)


def _lines(rows: list[ReportRow], height: int | None) -> list[str]:
    excess = 0 if height is None else sum(len(row.lines) for row in rows) - height
    for i, row in reversed(list(enumerate(rows))):
        if (cut := min(excess, len(row.lines) - row.least)) > 0:
            *kept, last = row.lines[:-cut]
            rows[i], excess = row._replace(lines=[*kept, f"{last[: WIDTH - INDENT - 2]} …"]), excess - cut
    while excess > 0:
        excess -= len(rows.pop().lines)
    return [
        f"{'' if i else row.label:{INDENT if row.label else 0}}{line}"
        for row in rows
        for i, line in enumerate(row.lines)
    ]


def report_text(report: Report, verbose: bool = False) -> str:
    rules, count = report.rules, len(report.judgements)
    cases = f"{counted(count)}, vector set {report.vector_set}" if report.vector_set else "your own records"
    tolerances = f"{rules.profile} tolerances" if rules.tolerance is None else f"tolerance {rules.tolerance:g}"
    heading = _wrapped(f"{report.implementation}: {cases}, {tolerances}", WIDTH)[-3:]
    parts = ["\n".join(heading)]
    if verbose:
        parts += [tables.quantity_table(report), tables.stress_table(report)]
        parts += [f"FAIL {report.explain(j)}" for group in report.failure_groups() for j in group]
        parts.append(printable(report.log))
    height = None if verbose else HEIGHT - len(heading) - 3  # two blank lines and the verdict
    parts += ["\n".join(_lines(list(_rows(report, verbose)), height)), _verdict(report)]
    return "\n\n".join(filter(None, parts))
