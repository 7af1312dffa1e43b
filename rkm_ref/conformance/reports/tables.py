"""The tables that `rkm validate` prints with --verbose and --list."""

import math
from collections.abc import Iterable

from rkm_ref.common.tables import format_table
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.questions import tier_of
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.conformance.judging.judge import Judgement
from rkm_ref.conformance.reports.report import Report


def digits_text(digits: float | None) -> str:
    return "-" if digits is None else f"{math.floor(digits * 10) / 10:.1f}"


def quantity_table(report: Report) -> str:
    summaries = [s for s in report.summaries() if s.judged or s.failed]
    columns = {
        "core" if report.vector_set else "digits": [s.core_digits for s in summaries],
        "large": [s.large_digits for s in summaries],
        "stress": [s.stress_digits for s in summaries],
    }
    table = {"quantity": [s.quantity for s in summaries], "equation": [s.equation for s in summaries]}
    table |= {title: list(map(digits_text, digits)) for title, digits in columns.items() if set(digits) != {None}}
    table["right"] = [str(max(0, s.judged - s.failed)) for s in summaries]
    table["wrong"] = [str(s.failed) for s in summaries]
    heading = "Correct digits in the worst case, and in how many cases each quantity is right\n"
    return heading + format_table([tuple(table), *zip(*table.values(), strict=True)], left=(0, 1)) if summaries else ""


def stress_table(report: Report) -> str:
    """One row per stress case. The ways of feeding our own accumulator are its columns."""
    by_case: dict[str, dict[str, Judgement]] = {}
    for j in report.judgements:
        if j.case.tier == "stress" and j.scores:
            by_case.setdefault(j.case.name.removesuffix(f".{j.case.feed}"), {})[j.case.feed] = j
    feeds = list(dict.fromkeys(feed for runs in by_case.values() for feed in runs))
    rows = [["stress case", *(feeds if feeds != ["batch"] else ["digits"]), "worst in"]]
    for name, runs in by_case.items():
        worst = {feed: min((s.digits, quantity) for quantity, s in j.scores.items()) for feed, j in runs.items()}
        cells = [digits_text(worst[feed][0] if feed in worst else None) for feed in feeds]
        rows.append([name, *cells, min(worst.values())[1]])
    return format_table(rows, left=(0, len(feeds) + 1)) if by_case else ""


def case_list(entries: Iterable[Case | Recipe | WindowRecipe]) -> str:
    rows = [(entry.name, tier_of(entry), entry.hunts) for entry in entries]
    return format_table([("case", "tier", "what it tests for"), *rows], left=range(3))
