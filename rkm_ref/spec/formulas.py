"""Looking up the formulas of a ledger row. `python -m derivations.formulas` generates the data, formulas.json."""

import json
import re
from functools import cache
from importlib.resources import files
from typing import Any

__all__ = ["latex"]


@cache
def load() -> dict[str, Any]:
    """All formulas by label. Each has its "lines" as "text" and "latex", and what its "symbols" mean."""
    return json.loads(files("rkm_ref.spec").joinpath("formulas.json").read_text(encoding="utf-8"))


def row_of(label: str) -> str:
    """A label without the letter of its part."""
    return re.sub(r"\.[a-z]$", "", label)


def of_row(label: str) -> dict[str, Any]:
    """The formulas of a ledger row and of its lettered parts, by label. Empty if the reference lacks it."""
    found = {part: formula for part, formula in load().items() if row_of(part) == label}
    return dict(sorted(found.items(), key=lambda item: (item[0] == label, item[0])))


def latex(label: str) -> list[str]:
    """The formulas of a ledger row as LaTeX, without delimiters.

    Parameters
    ----------
    label
        As the page of equations lists it, without brackets, such as "3.25" or "step 35".

    Returns
    -------
    list of str
        One for each line of the equation, and none if the label has no formula.

    Examples
    --------
    >>> print(*latex("3.25"))
    \\hat{N}(\\mu) = Y(\\mu) V_{\\perp}(\\mu)
    """
    return [line["latex"] for formula in of_row(label).values() for line in formula["lines"]]
