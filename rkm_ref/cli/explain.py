"""`rkm explain`: a formula of the monograph, or a search for one."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable
from typing import Annotated

import typer

from rkm_ref.spec import explanation, formulas, ledger, search

INDENT = 11
SCREEN = 30  # lines of one answer without --verbose


def command(
    place: Annotated[
        list[str],
        typer.Argument(
            help="An equation (3.34, A.32, I-2.27 for Part 1, beyond:noise), 'table 3.3' or 'step 35'; "
            "or words to search for."
        ),
    ],
    latex: Annotated[
        bool, typer.Option("--latex", help="Print only the formulas, as LaTeX.", rich_help_panel="Output")
    ] = False,
    verbose: Annotated[
        bool,
        typer.Option("--verbose", "-v", help="Show everything, with every proof and test.", rich_help_panel="Output"),
    ] = False,
) -> None:
    """Show an equation, its code and its evidence.

    Give words in place of a number to search the equations' descriptions.

    \b
    Example:
      rkm explain 3.34
    """
    query = " ".join(place)
    searching = search.is_wording(query)
    labels = search.matches(query) if searching else ledger.find(query)
    if latex:
        if not any(map(formulas.latex, labels)):
            titles = ", ".join(map(ledger.title, labels))
            raise ValueError(f"there is no formula for {titles}: only what the reference computes has one")
        text = "\n\n".join(map(_latex, labels))
    elif verbose:
        text = "\n\n".join(_columns(explanation.fields(label, verbose)) for label in labels)
    elif searching:
        text = _on_one_screen([(ledger.title(label), ledger.all_rows()[label]["says"]) for label in labels], [])
    else:
        text = "\n\n".join(_on_one_screen([*explanation.statement(x)], [*explanation.standing(x)]) for x in labels)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _latex(label: str) -> str:
    lines = [rf"\[ {line} \]" for line in formulas.latex(label)]
    return "\n".join([f"% {ledger.title(label)}" + ("" if lines else " has no formula"), *lines])


def _on_one_screen(first: list[explanation.Field], last: list[explanation.Field]) -> str:
    """Both lists, with as much of the first left out as is needed to fit."""
    text = _columns(first + last)
    while first and len(text.splitlines()) > SCREEN:
        first = first[:-1]
        text = _columns([*first, ("", "… and more, which --verbose shows"), *last])
    return text


def _columns(fields: Iterable[explanation.Field]) -> str:
    width = min(max(shutil.get_terminal_size().columns, 60), 120) - INDENT
    rows, next_line = [], f"\n{'':{INDENT}}"
    for head, text in fields:
        start = f"{head:{INDENT}}" if len(head) < INDENT else head + next_line
        rows.append(start + next_line.join(_wrapped(text, width)))
    return "\n".join(rows)


def _wrapped(text: str, width: int) -> list[str]:
    """Break at blanks, but not within a short bracket such as (L − 1), nor between two arguments."""
    glued = re.sub(r"\([^()]{,20}\)|\[[^][]{,30}\]|(?<=\)), (?=\S+\()", lambda short: short[0].replace(" ", "\0"), text)
    lines = textwrap.wrap(glued, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]
