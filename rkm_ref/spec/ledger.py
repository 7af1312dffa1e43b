"""Looking up a row of the equation ledger. `python -m derivations.ledger` generates the data, ledger.json."""

import json
import re
from functools import cache
from importlib.resources import files
from typing import Any

FORMAT_VERSION = 1

_SPELLING = re.compile(
    r"""(?: (?:step|schritt|punkt) [\s.]* (?P<step>\d{1,4})
          | (?P<beyond>beyond:[a-z0-9-]+) (?:\.[a-z]\b)?
          | (?: (?P<table>tabelle|table|tab|t) | (?P<part_1>part\s*1\b|i|d) )? [\s.:(-]*
            (?P<number>a\.?\d{1,4}(?:\.\d{1,4})? | \d{1,4}\.\d{1,4}) (?:\.?(?P<letter>[a-z])(?![a-z]|[.-]?\d))?
        ) (?![.]?\d)""",
    re.VERBOSE,
)
_FILLER = re.compile(r"(?:[\s()\[\],;.]|equations?|eqn?|gleichung|gl)*")
_EXAMPLES = "such as 3.34, 3.44.a, A.32, I-2.27 (Part 1), table 3.3, step 35 or beyond:noise"


@cache
def load() -> dict[str, Any]:
    """The ledger: "rows" by label, those "beyond" the monograph, and the "proofs" and "errata" that they name."""
    return json.loads(files("rkm_ref.spec").joinpath("ledger.json").read_text(encoding="utf-8"))


def all_rows() -> dict[str, Any]:
    """The rows of the monograph, and then those beyond it."""
    return load()["rows"] | load()["beyond"]


def title(label: str) -> str:
    """A label as the monograph prints it: equations in brackets, tables and steps without."""
    return label if " " in label else f"({label})"


def status_of(row: dict[str, Any]) -> str:
    """A row's status, with the scope of its proofs: "proved for all sizes", say."""
    return f"{row['status']} for {row['scope']}" if "scope" in row else row["status"]


def conditions(proof: dict[str, Any]) -> list[tuple[str, str]]:
    """What a proof holds for, as headings and texts: its sizes, its assumptions, and what else it rests on."""
    given = "; ".join(filter(None, [proof["given"], *(x for x in proof["assumes"] if x not in proof["given"])]))
    lines = [("holds for", proof["holds"]), ("given", given)]
    lines += [("reduction", text) for text in proof["reductions"]]
    lines += [("cross-check", f"{what} ({sizes})") for what, sizes in proof["cross_checks"].items()]
    return [(heading, text) for heading, text in lines if text]


def find(text: str) -> list[str]:
    """The labels of the rows that a text names, in any usual spelling.

    Examples
    --------
    >>> find("eq. (3.34a), Step 35")
    ['3.34', 'step 35']
    """
    rest = _skip_filler(re.sub("[‐‑–−]", "-", text.lower()))
    labels: list[str] = []
    while rest or not labels:
        match = _SPELLING.match(rest)
        if not match:
            raise ValueError(f"cannot read {text!r} as a place in the monograph; give one {_EXAMPLES}")
        labels.append(_known(_label(match), match["letter"]))
        rest = _skip_filler(rest[match.end() :])
    return list(dict.fromkeys(labels))


def _skip_filler(text: str) -> str:
    return _FILLER.sub("", text, count=1)


def _label(match: re.Match[str]) -> str:
    if match["beyond"]:
        return match["beyond"]
    if match["step"]:
        return f"step {int(match['step'])}"
    number = re.sub(r"^a\.?", "A.", match["number"])
    return ("Table " if match["table"] else "I-" if match["part_1"] else "") + number


def _known(label: str, letter: str | None) -> str:
    rows = all_rows()
    if label in rows:
        parts = rows[label]["parts"]
        if letter and letter not in parts:
            found = f"its parts are {', '.join(parts)}" if parts else "it has no lettered parts"
            raise ValueError(f"{title(label)} has no part {letter}; {found}")
        return label
    if label.startswith(("Table", "I-", "beyond:")):
        hint = "it has " + ", ".join(title(other) for other in rows if other[0] == label[0])
    elif siblings := [other for other in rows if other.rstrip("0123456789") == label.rstrip("0123456789")]:
        hint = f"these run from {title(siblings[0])} to {title(siblings[-1])}"
    else:
        hint = "numbered equations are in chapters 1–6 and 8–10 and appendix A, and chapter 7 has steps 1 to 54"
    raise ValueError(f"the ledger has no {title(label)}; {hint}")
