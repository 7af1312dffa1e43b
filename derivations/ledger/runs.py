"""Running the proofs to learn what each of them holds for."""

import cProfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from typing import Any

from derivations.ledger.catalogue import split
from derivations.prover.claims import doubting
from derivations.prover.harness import FOLDER, Proof

Record = dict[str, Any]
FIELDS = ("scope", "holds", "assumes", "reductions", "cross_checks", "reaches")


def observe(proofs: Sequence[Proof], code: Sequence[tuple[str, str]], problems: list[str]) -> dict[str, Record]:
    """The `FIELDS` of each proof that holds, from a run on all cores. `code` pairs each tag with its place."""
    records = {}
    with ProcessPoolExecutor() as pool:
        runs = {proof.name: pool.submit(_run, proof.body.__module__, proof.body.__name__, code) for proof in proofs}
        for name, run in runs.items():
            try:
                records[name] = run.result()
            except Exception as error:
                problems.append(f"{name} fails: {error!r}")
    return records


def _run(module: str, name: str, code: Sequence[tuple[str, str]]) -> Record:
    return record(getattr(import_module(module), name), code)


def _functions_run(proof: Proof) -> set[str]:
    """The functions that a proof calls, as "path::name"."""
    with cProfile.Profile(builtins=False) as profile:
        proof.establish()
    called = (entry.code for entry in profile.getstats())
    return {"::".join([x.co_filename.removeprefix(f"{FOLDER.parent}/"), *x.co_qualname.split(".")]) for x in called}


def record(proof: Proof, code: Sequence[tuple[str, str]]) -> Record:
    """What one run shows, with a second opinion on each claim.

    The proof `reaches` a step if the text of one of its identities names it, or if it runs code with that tag.
    """
    with doubting():
        scope = proof.establish()

    def is_named(label: str) -> bool:
        spellings = (f"{label} ",) if " " in label else (f"({label})", f"({label}.")
        return any(spelling in f"{text} " for text in scope.claims for spelling in spellings)

    reached = set(filter(is_named, proof.steps))
    if tagged := [(split(tag)[0], place) for tag, place in code if split(tag)[0] in set(proof.steps) - reached]:
        functions = _functions_run(proof)
        reached.update(label for label, place in tagged if place in functions)
    return {
        "scope": scope.kind,
        "holds": scope.statement,
        "assumes": sorted(scope.assumptions),
        "reductions": list(dict.fromkeys(scope.represented.values())),
        "cross_checks": scope.cross_checks,
        "reaches": [label for label in proof.steps if label in reached],
    }
