"""Running the proofs to learn what each of them holds for."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from typing import Any

from derivations.harness import Proof
from derivations.ledger.catalogue import split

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


def record(proof: Proof, code: Sequence[tuple[str, str]]) -> Record:
    """What one run shows. The proof `reaches` a step if it runs code with that tag, or if a claim's text names it."""
    scope = proof.observe()
    executed = {split(tag)[0] for tag, place in code if place in scope.functions}

    def is_named(label: str) -> bool:
        spellings = (f"{label} ",) if " " in label else (f"({label})", f"({label}.")
        return any(spelling in f"{text} " for text in scope.claims for spelling in spellings)

    return {
        "scope": scope.kind,
        "holds": scope.statement,
        "assumes": sorted(scope.assumptions),
        "reductions": list(dict.fromkeys(scope.represented.values())),
        "cross_checks": scope.cross_checks,
        "reaches": [label for label in proof.steps if split(label)[0] in executed or is_named(label)],
    }
