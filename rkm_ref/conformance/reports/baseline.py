"""The accuracy guard: correct digits per case and quantity, stored once and compared on later runs."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rkm_ref.common.documents import load_json
from rkm_ref.common.storage import StrPath, atomic_path
from rkm_ref.conformance.cases.profiles import PROFILES
from rkm_ref.conformance.cases.quantities import CHAIN, rests_on_noise
from rkm_ref.conformance.judging.judge import Failure, Judgement
from rkm_ref.conformance.reports.report import STOPPED

FORMAT, FORMAT_VERSION = "rkm_ref baseline", 1
MARGIN = 1.0

Entries = dict[str, dict[str, Any]]


def read_baseline(path: StrPath, profile: str) -> Entries | None:
    """The stored cases, or None if the file is missing or empty."""
    if not Path(path).exists() or Path(path).stat().st_size == 0:
        return None
    try:
        stored = load_json(Path(path).read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError(f"its format is {stored['format']!r}")
        is_newer, stored_profile = stored["format_version"] > FORMAT_VERSION, stored["profile"]
        entries = {} if is_newer else stored["cases"]
        if not all(e["inputs"] and all(map(math.isfinite, e["digits"].values())) for e in entries.values()):
            raise ValueError("it holds digits that are not numbers")
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"{path} is damaged, or is not a baseline ({error}); restore or delete it") from error
    if is_newer:
        raise ValueError(f"{path} has format version {stored['format_version']}. Upgrade rkm_ref.")
    if stored_profile != profile:
        raise ValueError(f"{path} was stored with --profile {stored_profile}, but this run uses {profile}")
    return entries


def _guarded(judgement: Judgement) -> bool:
    return judgement.case.digits > 0 and not judgement.case.name.startswith("fuzz-") and not judgement.out_of_time


def write_baseline(path: StrPath, judgements: Sequence[Judgement], profile: str, earlier: Entries) -> int:
    """Store this run's digits, keep the `earlier` ones of cases that it did not select, and count the cases."""
    entries = dict(earlier)
    for j in filter(_guarded, judgements):
        digits = {name: math.floor(score.digits * 10) / 10 for name, score in j.scores.items()}
        entries[j.case.name] = {"inputs": j.case.fingerprint(), "digits": digits}
    lines = [f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items() if entry["digits"]]
    head = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, "profile": profile})
    with atomic_path(path) as scratch:  # one line per case keeps a diff readable
        scratch.write_bytes((head[:-1] + ', "cases": {\n' + ",\n".join(lines) + "\n}}\n").encode())
    return len(lines)


def _owed(name: str, stored: dict[str, float], profile: str) -> float:
    """The stored digits, less those that were luck. A variance is often a single number, in which errors can cancel by
    chance. So what is computed from Φ̂ is held to no more digits than Φ̂ had."""
    source = stored.get("Phi", math.inf) if rests_on_noise(name) else math.inf
    return min(stored[name], source, PROFILES[profile].steady_digits)


def compare(
    judgements: Sequence[Judgement], entries: Entries, profile: str, margin: float
) -> tuple[list[Judgement], str]:
    """Fail each quantity that lost more than `margin` digits or is no longer offered, and sum up the comparison."""
    compared, losses, unguarded = [], [], 0
    for j in judgements:
        entry = entries.get(j.case.name)
        if j.out_of_time or j.message == STOPPED or entry is None or entry["inputs"] != j.case.fingerprint():
            unguarded += _guarded(j) and bool(j.scores)
            compared.append(j)
            continue
        failures = list(j.failures)
        for name in filter(entry["digits"].__contains__, CHAIN):
            before, now = entry["digits"][name], j.scores[name].digits if name in j.scores else None
            losses.append(_owed(name, entry["digits"], profile) - (now or 0))
            if not j.failures and (now is None or losses[-1] > margin):
                found = "is no longer offered" if now is None else f"has {now:.1f} correct digits"
                text = f"{name} {found}; the baseline has {before:.1f}, and the margin is {margin:g}"
                failures.append(Failure("baseline", name, text))
        compared.append(replace(j, failures=tuple(failures)))
    if unguarded and not losses and not any(j.message == STOPPED for j in judgements):
        raise ValueError("the baseline holds none of the cases of this run; store them with --update-baseline")
    note = f"{len(losses)} scores compared; the largest loss is {max([0, *losses]):.1f} digits, the margin {margin:g}"
    if unguarded:
        note += f". {unguarded} cases are new or changed, and not guarded until --update-baseline"
    return compared, note
