"""Putting the rows, tags, proofs and errata together, and working out each row's status."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from derivations.harness import Check, Erratum, Proof
from derivations.ledger.catalogue import PARTS, SECTIONS, split
from derivations.ledger.tags import tags_below
from rkm_ref.spec.ledger import FORMAT_VERSION

# Strongest first. Each is named after the list of evidence that earns it.
EARNED = {"proofs": "proved", "steps": "step in a proof", "tests": "checked numerically"}
NOTATION, OPEN = "pure notation", "open"
STATUSES = (*EARNED.values(), NOTATION, OPEN)
PART_1 = "Part 1"

Record = dict[str, Any]


def collect(root: Path, checks: Sequence[Check]) -> tuple[Record, list[str]]:
    """The ledger of the project in `root`, and everything that is wrong with its sources."""
    problems: list[str] = []
    declared = _declared_rows(root, problems)
    part_1 = sorted((label for label in declared if re.fullmatch(r"I-(A\.)?\d+\.\d+", label)), key=_natural)
    sections = {label: heading for heading, labels in (SECTIONS | {PART_1: part_1}).items() for label in labels}
    problems += [f"derivations/rows has a row for the unknown label {x!r}" for x in declared if x not in sections]
    problems += [f"derivations/rows has no row for {x}" for x in sections if x not in declared]

    proofs = [check for check in checks if isinstance(check, Proof)]
    errata = [check for check in checks if isinstance(check, Erratum)]
    tags = {
        "code": [tag for folder in ("rkm_ref", "validation") for tag in tags_below(root, folder, "equation", problems)],
        "proofs": [(label, proof.name) for proof in proofs for label in proof.labels],
        "steps": [(label, proof.name) for proof in proofs for label in proof.steps],
        "tests": list(tags_below(root, "tests", "mark.equation", problems)),
        "errata": [(label, entry.name) for entry in errata for label in entry.labels],
    }
    # For each row and kind of evidence: the places, and the letters that each covers ("" for the whole equation).
    found: dict[str, dict[str, dict[str, set[str]]]] = {label: {kind: {} for kind in tags} for label in sections}
    for kind, pairs in tags.items():
        for tag, place in pairs:
            label, letter = split(tag)
            if label in found:
                found[label][kind].setdefault(place, set()).add(letter)
            else:
                problems.append(f"{place} names the unknown label {tag!r}")

    order = {label: position for position, label in enumerate(sections)}
    errata.sort(key=lambda entry: (order.get(split(entry.labels[0])[0], 0) if entry.labels else len(order), entry.name))
    ledger = {
        "format_version": FORMAT_VERSION,
        "rows": {x: {"section": sections[x], **_row(x, declared.get(x, {"says": ""}), found[x])} for x in sections},
        "proofs": {proof.name: _proof(proof) for proof in proofs},
        "errata": {entry.name: _erratum(entry) for entry in errata},
    }
    return ledger, problems


def _natural(label: str) -> list[str]:
    return [piece.rjust(4, "0") if piece.isdigit() else piece for piece in re.split(r"[.-]", label)]


def _declared_rows(root: Path, problems: list[str]) -> dict[str, Record]:
    rows: dict[str, Record] = {}
    for path in sorted((root / "derivations" / "rows").glob("*.toml")):
        for label, entry in tomllib.loads(path.read_text(encoding="utf-8")).items():
            row = entry if isinstance(entry, dict) else {"says": entry}
            shape = {key: type(value) for key, value in row.items() if value}
            if shape not in ({"says": str}, {"says": str, "notation": bool}, {"says": str, "open": str}):
                problems.append(f"{path.name}: {label} needs `says`, and at most `notation = true` or `open = reason`")
            elif label in rows:
                problems.append(f"{path.name}: {label} has a row in another file too")
            else:
                rows[label] = row
    return rows


def _row(label: str, declared: Record, found: dict[str, dict[str, set[str]]]) -> Record:
    """An equation in several parts has the status of its weakest part."""

    def status(letter: str) -> str:
        if declared.get("open"):
            return OPEN
        if declared.get("notation"):
            return NOTATION
        earned = (name for kind, name in EARNED.items() if any({"", letter} & x for x in found[kind].values()))
        return next(earned, OPEN)

    parts = {letter: status(letter) for letter in PARTS.get(label, "")}
    row = {"says": declared["says"], "status": max(parts.values(), key=STATUSES.index, default=status(""))}
    if row["status"] == OPEN:
        row["reason"] = declared.get("open", "No proof or test covers " + ("every part." if parts else "it."))
    return row | {"parts": parts} | {kind: sorted(places) for kind, places in found.items()}


def _source(check: Check) -> str:
    return check.body.__module__.replace(".", "/") + ".py"


def _proof(proof: Proof) -> Record:
    twins = [twin.description for twin in proof.twins]
    return {"file": _source(proof), "shows": proof.text, "holds": proof.given, "twins": twins}


def _erratum(entry: Erratum) -> Record:
    forms = {"printed": entry.printed, "right" if entry.confirmed else "suspected": entry.other}
    return {"file": _source(entry), "place": entry.place, **forms, "check": entry.text}
