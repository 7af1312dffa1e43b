"""The report as plain text. What the reader needs most comes last, where a terminal leaves it in view."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.quantities import EQUATIONS, REQUIRED
from rkm_ref.conformance.cases.questions import tier_of
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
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
    summaries = [s for s in report.summaries() if s.judged or s.verdict == "fail"]
    columns = {
        "core" if report.vector_set else "digits": [s.core_digits for s in summaries],
        "large": [s.large_digits for s in summaries],
        "stress": [s.stress_digits for s in summaries],
    }
    table = {"quantity": [s.quantity for s in summaries], "equation": [s.equation for s in summaries]}
    table |= {title: list(map(_digits, digits)) for title, digits in columns.items() if set(digits) != {None}}
    table["cases"] = [f"{s.judged}/{s.cases}" for s in summaries]
    table["verdict"] = [s.verdict.replace("fail", "FAIL") for s in summaries]
    rows = [tuple(table), *zip(*table.values(), strict=True)]
    return "Correct digits in the worst case\n" + _table(rows, right=range(2, len(table) - 1)) if summaries else ""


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
            reasons.setdefault(j.message.split("\n")[0][:120], []).append(j.case.name)
    most = None if verbose else 8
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
        lines.append(_listed("ignored, since no quantity has that name and shape (case matters)", unknown, most=12))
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


def _span(name: str, least: int, most: int) -> str:
    ends = [f"2^{end}" if name == "amplitude" else str(end) for end in dict.fromkeys((least, most))]
    return f"{name} {' to '.join(ends)}"


def _headline(report: Report) -> list[str]:
    """The first wrong step. Its cause is named only if it explains at least half of the cases that fail there."""
    groups = report.failure_groups()
    first = groups[0][0].failure if groups else None
    if first is not None and first.reason == "error":
        return [f"Start with {groups[0][0].case.name}: {first.text.splitlines()[0]}"]
    if first is None or not (first.quantity or first.cause):
        return []
    if first.cause and first.cause.code in ("state-leak", "unsteady"):
        return [f"Start with {groups[0][0].case.name}: {first.cause.text}"]
    alike = sum(len(group) for group in groups if group[0].failure and group[0].failure.quantity == first.quantity)
    if first.cause and 2 * len(groups[0]) >= alike:
        return [f"Start with {first.quantity}: {first.cause.text}"]
    return [f"Start with {first.quantity}, {EQUATIONS[first.quantity]}: it is the first that is wrong."]


def _verdict(report: Report) -> str:
    counts, warnings = report.counts(), report.warnings
    tally = f"{counts['pass']} passed, {counts['fail']} failed, {counts['not covered']} not covered"
    if report.conforming:
        demanded = (j for j in report.judgements if j.scores or not j.case.is_optional)
        partial = any(name in REQUIRED for j in demanded for name in j.left_out)
        lines = [f"CONFORMING{' in what it offers' if partial else ''}: {tally}"]
        for kind, sizes in report.covered().items():
            spans = (_span(name, *ends) for name, ends in sizes.items() if ends != (0, 0))
            lines.append(f"  {kind}: {', '.join(spans)}")
    else:
        lines = [f"NOT CONFORMING: {tally}", *_headline(report), report.onset]
    lines += [
        textwrap.fill(f"WARNING: {text}", WIDTH, subsequent_indent="  ", break_on_hyphens=False) for text in warnings
    ]
    return "\n".join(filter(None, lines))


def report_text(report: Report, verbose: bool = False) -> str:
    rules, count = report.rules, len(report.judgements)
    cases = f"{count} cases, vector set {report.vector_set}" if report.vector_set else "your own records"
    tolerances = f"{rules.profile} tolerances" if rules.tolerance is None else f"tolerance {rules.tolerance:g}"
    show_log = report.log and (verbose or report.problems or any(j.status == "error" for j in report.judgements))
    parts = [
        f"{report.implementation}: {cases}, {tolerances}",
        _quantities(report),
        _stress(report),
        _not_covered(report, verbose),
        *_failures(report, verbose),
        "\n".join([*(f"PROBLEM: {problem}" for problem in report.problems), *([report.log] if show_log else [])]),
        "\n".join(report.notes),
        _verdict(report),
    ]
    return printable("\n\n".join(filter(None, parts)))


def case_list(entries: Iterable[Case | Recipe | WindowRecipe]) -> str:
    return _table([("case", "tier", "hunts"), *((entry.name, tier_of(entry), entry.hunts) for entry in entries)])
