"""Putting the rows, tags, proofs and errata together, and working out each row's status."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path

from derivations.ledger import runs
from derivations.ledger.catalogue import PARTS, SECTIONS, split
from derivations.ledger.runs import Record
from derivations.ledger.tags import derivations_in, tags_below
from derivations.prover.harness import Check, Erratum, Proof
from derivations.prover.scope import KINDS
from rkm_ref.spec.ledger import FORMAT_VERSION

# Strongest first. Each is named after the list of evidence that earns it.
EARNED = {"proofs": "proved", "steps": "step in a proof", "tests": "checked numerically"}
NOTATION, OPEN = "pure notation", "open"
STATUSES = (*EARNED.values(), NOTATION, OPEN)
PART_1, BEYOND = "Part 1", "Beyond the monograph"


def collect(root: Path, checks: Sequence[Check], known: Record | None = None) -> tuple[Record, list[str]]:
    """The ledger of the project in `root`, and everything that is wrong with its sources.

    Each proof is run, unless `known` holds the record of an earlier run under its name.
    """
    problems: list[str] = []
    declared = _declared_rows(root, problems)
    part_1 = sorted((label for label in declared if re.fullmatch(r"I-(A\.)?\d+\.\d+", label)), key=_natural)
    beyond = [label for label in declared if re.fullmatch(r"beyond:[a-z0-9-]+", label)]
    headings = SECTIONS | {PART_1: part_1, BEYOND: beyond}
    sections = {label: heading for heading, labels in headings.items() for label in labels}
    problems += [f"derivations/ledger/rows has the unknown label {x!r}" for x in declared if x not in sections]
    problems += [f"derivations/ledger/rows has no row for {x}" for x in sections if x not in declared]

    code = [tag for folder in ("rkm_ref", "validation") for tag in tags_below(root, folder, "equation", problems)]
    proofs = [check for check in checks if isinstance(check, Proof)]
    seen = {name: {key: entry[key] for key in runs.FIELDS} for name, entry in (known or {}).items()}
    seen |= runs.observe([proof for proof in proofs if proof.name not in seen], code, problems)
    proofs = [proof for proof in proofs if proof.name in seen]
    errata = [check for check in checks if isinstance(check, Erratum)]
    tags = {
        "code": code,
        "proofs": [(label, proof.name) for proof in proofs for label in proof.labels],
        "steps": [(x, proof.name) for proof in proofs for x in proof.steps if x in seen[proof.name]["reaches"]],
        "tests": list(tags_below(root, "tests", "mark.equation", problems)),
        "derivations": list(derivations_in(root, problems)),
        "errata": [(label, entry.name) for entry in errata for label in entry.labels],
    }
    steps = ((label, proof) for proof in proofs for label in proof.steps if split(label)[0] not in sections)
    problems += [f"{proof.name} names the unknown label {label!r}" for label, proof in steps]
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
    rows = {x: {"section": sections[x], **_row(x, declared.get(x, {"says": ""}), found[x])} for x in sections}
    for row in rows.values():
        if row["status"] == EARNED["proofs"]:
            row["scope"] = max((seen[name]["scope"] for name in row["proofs"]), key=KINDS.index)
    ledger = {
        "format_version": FORMAT_VERSION,
        "rows": {label: row for label, row in rows.items() if label not in beyond},
        "beyond": {label: rows[label] for label in beyond},
        "proofs": {proof.name: _proof(proof) | seen[proof.name] for proof in proofs},
        "errata": {entry.name: _erratum(entry) for entry in errata},
    }
    return ledger, problems


def _natural(label: str) -> list[str]:
    return [piece.rjust(4, "0") if piece.isdigit() else piece for piece in re.split(r"[.-]", label)]


def _declared_rows(root: Path, problems: list[str]) -> dict[str, Record]:
    rows: dict[str, Record] = {}
    for path in sorted((root / "derivations" / "ledger" / "rows").glob("*.toml")):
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
    return {"file": _source(proof), "shows": proof.text, "given": proof.given, "twins": twins}


def _erratum(entry: Erratum) -> Record:
    forms = {"place": entry.place, "printed": entry.printed, "right": entry.right}
    return {"file": _source(entry), "kind": entry.kind, **forms, "check": entry.text}
