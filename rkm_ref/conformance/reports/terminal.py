"""The report as plain text. What the reader needs most comes last, where a terminal leaves it in view."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.quantities import REQUIRED
from rkm_ref.conformance.judging.judge import Judgement
from rkm_ref.conformance.reports.report import Report, printable

WIDTH = 110
MOST_GROUPS = 4


def _table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    padded = ([c.rjust(widths[i]) if i in right else c.ljust(widths[i]) for i, c in enumerate(row)] for row in rows)
    return "\n".join("  ".join(row).rstrip() for row in padded)


def _digits(digits: float | None) -> str:
    return "-" if digits is None else f"{math.floor(digits * 10) / 10:.1f}"


def _listed(lead: str, names: Iterable[str], most: int | None = None) -> str:
    names = list(names)
    hidden = len(names) - len(names[:most])
    text = f"{lead}: {', '.join(names[:most])}"
    if hidden:
        text += f" and {hidden} more"
    return textwrap.fill(text, WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)


def _quantities(report: Report) -> str:
    rows = [
        (s.quantity, s.equation, _digits(s.core_digits), _digits(s.stress_digits), f"{s.judged}/{s.cases}",
         s.verdict.replace("fail", "FAIL"))
        for s in report.summaries()
        if s.judged or s.verdict == "fail"
    ]  # fmt: skip
    head = ("quantity", "equation", "core", "stress", "cases", "verdict")
    return "Correct digits in the worst case\n" + _table([head, *rows], right=(2, 3, 4)) if rows else ""


def _stress(report: Report) -> str:
    """One row per stress case. The feeds of our own accumulator are its columns."""
    by_case: dict[str, dict[str, Judgement]] = {}
    for j in report.judgements:
        if j.case.tier == "stress" and j.scores:
            by_case.setdefault(j.case.name.removesuffix(f".{j.case.feed}"), {})[j.case.feed] = j
    feeds = list(dict.fromkeys(feed for runs in by_case.values() for feed in runs))
    rows = [["stress case", *(feeds if feeds != ["batch"] else ["digits"]), "worst in"]]
    for name, runs in by_case.items():
        worst = {feed: min((s.digits, quantity) for quantity, s in j.scores.items()) for feed, j in runs.items()}
        rows.append(
            [name, *(_digits(worst[feed][0] if feed in worst else None) for feed in feeds), min(worst.values())[1]]
        )
    return _table(rows, right=range(1, len(feeds) + 1)) if by_case else ""


def _not_covered(report: Report, verbose: bool) -> str:
    reasons: dict[str, list[str]] = {}
    for j in report.judgements:
        if j.status == "unsupported":
            reasons.setdefault(j.message.split("\n")[0][:80], []).append(j.case.name)
    most = None if verbose else 16
    lines = [_listed(f"unsupported ({why})" if why else "unsupported", names, most) for why, names in reasons.items()]
    answered = [j for j in report.judgements if j.scores]
    given = {name for j in answered for name in j.scores}
    left_out = list(dict.fromkeys(name for j in answered for name in j.left_out))
    if never := [name for name in left_out if name in REQUIRED and name not in given]:
        lines.append(_listed("never returned", never))
    if sometimes := [name for name in left_out if name in given]:
        lines.append(_listed("left out of some cases", sometimes))
    if any(name not in REQUIRED and name not in given for name in left_out):
        lines.append("  optional: impulse responses and correlation sequences of chapter 4")
    if unknown := dict.fromkeys(name for j in report.judgements for name in j.unknown):
        lines.append(_listed("ignored, since no quantity has that name (case matters)", unknown, most=12))
    return "\n".join(["Not covered", *lines]) if lines else ""


def _failures(report: Report, verbose: bool) -> list[str]:
    groups = report.failure_groups()
    if verbose:
        return ["FAIL " + report.explain(j) for group in groups for j in group]
    parts = []
    for first, *others in groups[:MOST_GROUPS]:
        likewise = "\n" + _listed("likewise", (j.case.name for j in others), most=6) if others else ""
        parts.append("FAIL " + report.explain(first) + likewise)
    if hidden := sum(map(len, groups[MOST_GROUPS:])):
        parts.append(f"{hidden} more cases fail in other ways; --verbose shows them all.")
    return parts


def _verdict(report: Report) -> str:
    counts = report.counts()
    tally = f"{counts['pass']} passed, {counts['fail']} failed, {counts['not covered']} not covered"
    if report.conforming:
        partial = any(name in REQUIRED for j in report.judgements for name in j.left_out)
        return f"CONFORMING{' in what it offers' * partial}: {tally}"
    groups = report.failure_groups()
    first = groups[0][0].failure if groups else None
    start = f"\nStart with {first.quantity}: {first.cause.text}" if first and first.cause else ""
    return f"NOT CONFORMING: {tally}{start}"


def report_text(report: Report, verbose: bool = False) -> str:
    heading = f"{report.implementation}: {len(report.judgements)} cases, vector set {report.vector_set}"
    show_log = report.log and (verbose or report.problems or any(j.status == "error" for j in report.judgements))
    parts = [
        f"{heading}, {report.rules.profile} tolerances",
        _quantities(report),
        _stress(report),
        _not_covered(report, verbose),
        *_failures(report, verbose),
        "\n".join([*(f"PROBLEM: {problem}" for problem in report.problems), *([report.log] if show_log else [])]),
        "\n".join(report.notes),
        _verdict(report),
    ]
    return printable("\n\n".join(filter(None, parts)))


def case_list(cases: Iterable[Case]) -> str:
    return _table([("case", "tier", "hunts"), *((case.name, case.tier, case.hunts) for case in cases)])
