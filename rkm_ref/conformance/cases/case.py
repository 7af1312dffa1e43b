"""What the kit asks of an implementation, and what comes back."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from rkm_ref.conformance.cases.quantities import INTERMEDIATES, REGIONS, SPLIT, split
from rkm_ref.conformance.cases.recipes import Recipe
from rkm_ref.model import Model
from rkm_ref.result import PARTS

Kind = Literal["estimate", "stream", "channels", "stream_channels", "window", "continuous_window", "echo"]
Tier = Literal["core", "large", "stress", "own"]
Status = Literal["ok", "unsupported", "error"]
Progress = Callable[[int], None]  # is told now and then how many cases are done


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
        Core cases are small and well conditioned, large ones have real sizes, stress cases cost the plain sums
        their digits, and "own" is a user's recording.
    parameters, inputs
        The scalar and the array arguments. An estimate without an excitation has no input `v`.
    expected, remainder
        The right values under their flat names, rounded to float64, and what that rounding left over. Both
        are empty until a case that was made on the spot has been answered; see `answers.completed`.
    digits
        How many digits of `expected + remainder` are certified; 0 for a drawn case, which does not count in digits.
    kappa, rho
        The condition numbers of a shipped case; see `recipes.conditioning`.
    dof
        L − 1 − K(μ) for each bin.
    feed
        How the records reach our own accumulator. Other implementations get all records at once.
    V_breve
        The choice of V̆ behind the expected values.
    levels
        The amplitudes of v and of y, as powers of two.
    declared
        Whether the user has declared that the code supports this case.
    recipe
        What a measurement was made from, unless it comes from a file.
    """

    name: str
    hunts: str
    kind: Kind
    tier: Tier
    parameters: Mapping[str, Any]
    inputs: Mapping[str, np.ndarray]
    expected: Mapping[str, np.ndarray]
    remainder: Mapping[str, np.ndarray] = field(default_factory=dict)
    digits: int = 0
    kappa: float = 1.0
    rho: float = 1.0
    dof: tuple[int, ...] = ()
    feed: Literal["batch", "singly", "merged"] = "batch"
    V_breve: str = "symmetric"
    levels: tuple[int, int] = (0, 0)
    declared: bool = False
    recipe: Recipe | None = None

    @cached_property
    def model(self) -> Model:
        """The model of a measurement."""
        return Model(**self.parameters)

    @property
    def is_measurement(self) -> bool:
        """Whether the case has records, and asks for their estimates."""
        return "y" in self.inputs

    @property
    def has_channels(self) -> bool:
        """Whether the measurement has several inputs or outputs, or shifts."""
        return self.kind in ("channels", "stream_channels")

    @property
    def is_stream(self) -> bool:
        """Whether the records arrive by the steps of a script."""
        return "steps" in self.inputs

    @property
    def has_partial_period(self) -> bool:
        """Whether the window is no whole number of periods, which a program need not support unless it says so."""
        return self.is_measurement and self.F % self.model.M != 0 and not self.declared and self.tier != "own"

    @property
    def L(self) -> int:
        """The number of records of a measurement."""
        return len(self.inputs["y"])

    @property
    def F(self) -> int:
        """The length of its records and of its window."""
        return len(self.inputs["f"])

    @property
    def quantities(self) -> set[str]:
        """The names that a complete answer has."""
        names = set(self.expected)
        if self.is_measurement:
            model, excited = self.model, "v" in self.inputs
            present = {"H": excited, "H_conj": excited and model.conjugate, "Phi": True, "Psi": True}
            present |= dict.fromkeys(("U", "u"), model.disturbance)
            if self.has_channels:
                present |= {f"{name}_{kind}": model.shifts > 1 for name in ("Phi", "Psi") for kind in SPLIT}
                present["ratio"] = excited and model.inputs == 1 < model.outputs
                names |= {"coherence"} if excited else set()
            names |= {name + part for name in present if present[name] for part in PARTS}
        return names

    @property
    def optional_names(self) -> set[str]:
        """What else can be judged, if it is offered."""
        if not self.is_measurement or self.has_channels:
            return set()
        estimates = self.quantities
        names = {"correlation", "correlation_comp"} | {name for name in REGIONS if split(name)[0] in estimates}
        names |= {name for name in INTERMEDIATES if "H" in estimates or "V" not in name}
        names |= {name for name, H in (("impulse", "H"), ("impulse_conj", "H_conj")) if H in estimates}
        return names - {"V", "Y_f"} if self.is_stream else names

    @property
    def is_optional(self) -> bool:
        """Whether even a strict run lets a program decline the case. A set-up declares measurements, not windows."""
        if not self.is_measurement:
            return self.declared
        return self.is_stream or self.has_partial_period or (self.has_channels and not self.declared)

    @property
    def is_real(self) -> bool:
        """Whether all inputs are real."""
        return not any(np.iscomplexobj(array) for array in self.inputs.values())

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of the call. The arrays are copies, so the callee may overwrite them.

        Returns
        -------
        dict
            The arrays and the parameters by name.
        """
        arguments: dict[str, Any] = {name: array.copy() for name, array in self.inputs.items()}
        if self.is_measurement:
            arguments.setdefault("v", None)
        if "zeros" in arguments:
            arguments["zeros"] = tuple(z if z.imag else z.real for z in arguments["zeros"].tolist())
        return arguments | dict(self.parameters)

    def fingerprint(self) -> str:
        """A short hash of the arguments, which changes whenever the question does.

        Returns
        -------
        str
            Twelve hexadecimal digits.
        """
        digest = hashlib.sha256(json.dumps(dict(self.parameters), sort_keys=True).encode())
        for name in sorted(self.inputs):
            digest.update((self.inputs[name] + 0.0).astype("<c16").tobytes())  # adding 0.0 turns −0.0 into 0.0
        if self.V_breve != "symmetric":
            digest.update(self.V_breve.encode())
        return digest.hexdigest()[:12]

    def sizes(self) -> str:
        """The parameters in one line.

        Returns
        -------
        str
            Such as "M=8, K_H=1, …, L=12, F=24, real".
        """
        facts = dict(self.parameters)
        if self.is_measurement:
            facts |= {"L": self.L, "F": self.F}
        words = [f"{name}={value}" for name, value in facts.items()]
        if self.is_measurement:
            words.append("real" if self.is_real else "complex")
            if "v" not in self.inputs:
                words.append("no excitation")
            if any(self.levels):
                words.append("v near 2^{}, y near 2^{}".format(*self.levels))
        return ", ".join(words)

    def __repr__(self) -> str:
        return f"<Case {self.name}: {self.sizes()}>"


@dataclass(frozen=True)
class Outcome:
    """An implementation's answer to one case. It is `out_of_time` if it, or a cheaper case, ran into the limit."""

    status: Status
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    message: str = ""
    out_of_time: bool = False


@dataclass(frozen=True)
class Run:
    """The answers to a list of cases. `problem` is a failure of the program as a whole, `log` what it printed."""

    outcomes: Mapping[str, Outcome]
    problem: str = ""
    log: str = ""


@dataclass(frozen=True)
class Cause:
    """A likely reason for a failure.

    Attributes
    ----------
    code, text
        A stable code, and a sentence for the reader.
    is_guess
        Whether it rests only on where the errors lie or how large they are. Any other cause reproduces the wrong
        values.
    """

    code: str
    text: str
    is_guess: bool = False
