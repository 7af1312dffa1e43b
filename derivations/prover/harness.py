"""Declaring, finding and running proofs and errata. The package's docstring shows how to write them."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from derivations.prover import claims
from derivations.prover.claims import Unsound
from derivations.prover.scope import GAUSSIAN, Scope, recording
from derivations.prover.twins import Twin

FOLDER = Path(__file__).parent.parent
Body = Callable[..., None]
NUMERICAL, HARMLESS, CLARIFICATION = "changes a number", "changes no number", "clarification"


@dataclass(frozen=True)
class Check:
    """What proofs and errata share."""

    body: Body
    labels: tuple[str, ...]

    @property
    def name(self) -> str:
        module = self.body.__module__.removeprefix("derivations.").removeprefix("proofs.")
        return f"{module}.{self.body.__name__}"

    @property
    def text(self) -> str:
        """The first paragraph of the docstring, on one line."""
        return " ".join((inspect.getdoc(self.body) or "").split("\n\n")[0].split())

    def run(self) -> Scope | None:
        raise NotImplementedError

    def _accept(self, **arguments: Any) -> None:
        if not self.text:
            raise Unsound(f"{self.name} needs a docstring that says what it shows")
        claims.made.clear()
        self.body(**arguments)
        if not claims.made:
            raise Unsound(f"{self.name} claims nothing")

    def _reject(self, what: str, **arguments: Any) -> None:
        try:
            self.body(**arguments)
        except claims.ClaimFailed:
            return
        except Exception as error:
            raise Unsound(f"{self.name}: {what} ends in {error!r}, not in a refuted claim") from error
        raise Unsound(f"{self.name} accepts {what}")


@dataclass(frozen=True)
class Proof(Check):
    for_all: str
    steps: tuple[str, ...]
    given: str
    twins: tuple[Twin, ...]

    def establish(self) -> Scope:
        """Run the proof without its twins. Raise unless every claim holds exactly, for the sizes that it declares."""
        with recording(self.for_all) as scope:
            self._accept()
        try:
            scope.check()
        except Unsound as error:
            raise Unsound(f"{self.name}: {error}") from None
        if claims.made["numerical"]:
            raise Unsound(f"{self.name} makes a numerical claim; that belongs in a test")
        if re.search(r"\ball [KLMNR]\b|\b[FKLMN] [=≤] \d", self.given):
            raise Unsound(f"{self.name}: `given` states sizes, which nothing would check; use `for_all` or `fixed`")
        if GAUSSIAN in scope.assumptions and re.search("any (joint )?law", f"{self.given} {self.text}"):
            raise Unsound(f"{self.name} speaks of any law, but takes Gaussian moments")
        return scope

    def run(self) -> Scope:
        """Establish the proof, and raise unless every twin ends in a claim that is refuted."""
        if not self.twins:
            raise Unsound(f"{self.name} needs a twin with a planted error")
        scope = self.establish()
        for twin in self.twins:
            with twin.active() as arguments:
                self._reject(f"the twin with {twin.description}", **arguments)
        return scope


@dataclass(frozen=True)
class Erratum(Check):
    place: str
    printed: str
    right: str
    kind: str

    def run(self) -> None:
        """Raise unless the check accepts the right form and rejects the printed one, taken to the letter."""
        self._accept(printed=False)
        self._reject("the printed form", printed=True)


def proof(
    *labels: str, for_all: str = "", twins: Sequence[Twin], steps: Sequence[str] = (), given: str = ""
) -> Callable[[Body], Proof]:
    """Declare a proof of `labels` for all values of the symbols `for_all`. It passes through `steps`, under the
    assumptions `given`, which name no sizes."""
    return partial(Proof, labels=labels, for_all=for_all, steps=tuple(steps), given=given, twins=tuple(twins))


def erratum(
    place: str, *, printed: str, right: str, changes_a_number: bool, labels: Sequence[str] = ()
) -> Callable[[Body], Erratum]:
    """Declare a misprint. It `changes_a_number` if a program that follows the print gets a wrong value or lacks one."""
    kind = NUMERICAL if changes_a_number else HARMLESS
    return partial(Erratum, labels=tuple(labels), place=place, printed=printed, right=right, kind=kind)


def clarification(place: str, *, printed: str, meant: str, labels: Sequence[str] = ()) -> Callable[[Body], Erratum]:
    """Declare a passage that is right, but only with something that it leaves unsaid."""
    return partial(Erratum, labels=tuple(labels), place=place, printed=printed, right=meant, kind=CLARIFICATION)


def topics() -> list[str]:
    """The names of the modules with proofs, and then of those with errata."""
    paths = (path for folder in ("proofs", "errata") for path in sorted((FOLDER / folder).rglob("[!_]*.py")))
    return [".".join(path.relative_to(FOLDER.parent).with_suffix("").parts) for path in paths]


def checks_in(topic: str) -> list[Check]:
    """The proofs and errata that a module defines, in its own order."""
    found = vars(import_module(topic)).values()
    return [check for check in found if isinstance(check, Check) and check.body.__module__ == topic]


def discover() -> tuple[list[Check], dict[str, Exception]]:
    """All proofs and errata, and the modules that could not be imported, so that one of them does not hide the rest."""
    checks, broken = [], {}
    for topic in topics():
        try:
            checks += checks_in(topic)
        except Exception as error:
            broken[topic] = error
    return checks, broken
