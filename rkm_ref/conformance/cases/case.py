"""What the kit asks of an implementation, and what comes back."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from rkm_ref.model import Model

Kind = Literal["estimate", "window", "continuous_window", "echo"]
Status = Literal["ok", "unsupported", "error"]


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """One call of the implementation under test, with the right answer.

    Attributes
    ----------
    name, hunts
        A stable name, and the mistake that the case is built to expose.
    kind
        The function to call.
    tier
        A core case must meet a tolerance. A stress case is scored in correct digits.
    parameters, inputs
        The scalar and the array arguments. An estimate without an excitation has no input `v`.
    expected, remainder
        The right values under their flat names, rounded to float64, and what that rounding left over.
    digits
        How many digits of `expected + remainder` were confirmed at twice the precision; 0 if none were.
    kappa, rho
        The condition numbers behind the tolerance; see `accuracy.conditioning`.
    dof
        L − 1 − K(μ) for each bin.
    feed
        How the records reach our own accumulator. Other implementations get all records at once.
    """

    name: str
    hunts: str
    kind: Kind
    tier: Literal["core", "stress"]
    parameters: Mapping[str, Any]
    inputs: Mapping[str, np.ndarray]
    expected: Mapping[str, np.ndarray]
    remainder: Mapping[str, np.ndarray] = field(default_factory=dict)
    digits: int = 0
    kappa: float = 1.0
    rho: float = 1.0
    dof: tuple[int, ...] = ()
    feed: Literal["batch", "singly", "merged"] = "batch"

    @property
    def model(self) -> Model:
        return Model(**self.parameters)

    @property
    def is_real(self) -> bool:
        return not any(np.iscomplexobj(array) for array in self.inputs.values())

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of the call. The arrays are copies, so the callee may overwrite them."""
        arguments: dict[str, Any] = {name: array.copy() for name, array in self.inputs.items()}
        if self.kind == "estimate":
            arguments.setdefault("v", None)
        if "zeros" in arguments:
            arguments["zeros"] = tuple(z if z.imag else z.real for z in arguments["zeros"].tolist())
        return arguments | dict(self.parameters)

    def fingerprint(self) -> str:
        """A short hash of the arguments, which changes whenever the question does."""
        digest = hashlib.sha256(json.dumps(dict(self.parameters), sort_keys=True).encode())
        for name in sorted(self.inputs):
            digest.update((self.inputs[name] + 0.0).astype("<c16").tobytes())  # adding 0.0 turns −0.0 into 0.0
        return digest.hexdigest()[:12]

    def sizes(self) -> str:
        """The parameters in one line."""
        facts = dict(self.parameters)
        if self.kind == "estimate":
            facts["L"], facts["F"] = self.inputs["y"].shape
        words = [f"{name}={value}" for name, value in facts.items()]
        if self.kind == "estimate":
            words.append("real" if self.is_real else "complex")
            if "v" not in self.inputs:
                words.append("no excitation")
        return ", ".join(words)

    def __repr__(self) -> str:
        return f"<Case {self.name}: {self.sizes()}>"


@dataclass(frozen=True)
class Outcome:
    """An implementation's answer to one case."""

    status: Status
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    message: str = ""


@dataclass(frozen=True)
class Run:
    """The answers to a list of cases. `problem` is a failure of the program as a whole, `log` what it printed."""

    outcomes: Mapping[str, Outcome]
    problem: str = ""
    log: str = ""


@dataclass(frozen=True)
class Cause:
    """A likely reason for a failure: a stable code, and a sentence for the reader."""

    code: str
    text: str
