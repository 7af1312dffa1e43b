"""A user's declaration of what their code supports."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common import checks
from rkm_ref.common.documents import load_toml
from rkm_ref.common.storage import StrPath
from rkm_ref.conformance.cases.factors import UNEXCITED, Design
from rkm_ref.model import whole_number

WINDOW_SUM_ERROR = 1e-3  # a table in Q15 still meets (I-2.27) this well
CHANNELS = ("inputs", "outputs", "shifts", "spacing")

_FLAGS = {"conjugate": "--conjugate", "disturbance": "--no-disturbance", "excitation": "--no-excitation"}


@dataclass(frozen=True, eq=False)
class Setup:
    """What an implementation supports. Each size, count and flag but `unexcited` is one value or a list of them.

    Parameters
    ----------
    M, N, L
        The period, the periods in a window, and the number of records. One that is left out is open, and is varied.
    real
        True for real signals, False for complex ones. By default both.
    K_H, K_Phi, conjugate, disturbance
        The model, with the defaults of `Model`.
    excitation
        False for spectral estimation without an excitation.
    unexcited
        Whether the code handles bins that have no excitation.
    window
        The samples of the one window that the code uses, or FILE[:NAME] with them. By default the standard window.
    V_breve
        "smallest" if the code projects out only Ṽ.
    inputs, outputs, shifts, spacing
        The channels and the shifted windows, as for `Model`.

    Examples
    --------
    >>> print(Setup(M=[256, 1024], N=4, real=True))
    M = 256, 1024; N = 4; real = True; K_H = 1; K_Phi = 1; conjugate = False; disturbance = True; excitation = True
    """

    M: int | Sequence[int] = ()
    N: int | Sequence[int] = ()
    L: int | Sequence[int] = ()
    real: bool | Sequence[bool] = (True, False)
    K_H: int | Sequence[int] = 1
    K_Phi: int | Sequence[int] = 1
    conjugate: bool | Sequence[bool] = False
    disturbance: bool | Sequence[bool] = True
    excitation: bool | Sequence[bool] = True
    unexcited: bool = False
    window: StrPath | ArrayLike | None = None
    V_breve: str = "symmetric"
    inputs: int | Sequence[int] = 1
    outputs: int | Sequence[int] = 1
    shifts: int | Sequence[int] = 1
    spacing: int | Sequence[int] = 1

    def __post_init__(self) -> None:
        self.declared  # noqa: B018 (it checks the values)
        if self.unexcited not in (True, False):
            raise ValueError(f"unexcited must be true or false, got {self.unexcited!r}")

    @cached_property
    def declared(self) -> dict[str, list[Any]]:
        """The values of each size and flag, as lists."""
        lists = {}
        for name in ("M", "N", "L", "real", "K_H", "K_Phi", *_FLAGS, *CHANNELS):
            given = getattr(self, name)
            values = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
            if name not in ("real", *_FLAGS):
                values = [whole_number(name, value) for value in values]
            elif not all(isinstance(value, bool | np.bool_) for value in values):
                raise ValueError(f"{name} must be true, false or a list of both, got {given!r}")
            lists[name] = sorted(set(values))
        return lists

    @classmethod
    def read(cls, path: StrPath) -> "Setup":
        """Read a set-up from a TOML file.

        Parameters
        ----------
        path
            A file whose keys are the arguments of this class. A window's file is looked for beside it.

        Returns
        -------
        Setup
            What the file declares.
        """
        try:
            keys = load_toml(Path(path).read_bytes())
            known = [field.name for field in fields(cls)]
            keys = {name.replace("-", "_"): value for name, value in keys.items()}
            if unknown := [name for name in keys if name not in known]:
                raise ValueError(f"{unknown[0]!r} is no key of a set-up; the keys are {', '.join(known)}")
            if isinstance(keys.get("window"), str):
                keys["window"] = os.path.join(Path(path).parent, keys["window"])
            return cls(**keys)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def options(self) -> list[Any] | None:
        """The same set-up on the command line, or None if that needs a file.

        :meta private:
        """
        words: list[Any] = []
        for name in ("M", "N", "L", "K_H", "K_Phi", *CHANNELS):
            if self.declared[name] != Setup().declared[name] or name == "K_H":  # never nothing, which is no set-up
                words += ["--" + name.replace("_", "-"), ",".join(map(str, self.declared[name]))]
        words += {(True,): ["--real"], (False,): ["--complex"]}.get(tuple(self.declared["real"]), [])
        words += [flag for name, flag in _FLAGS.items() if self.declared[name] != Setup().declared[name]]
        if self.unexcited:
            words.append("--unexcited")
        if isinstance(self.window, str | os.PathLike):
            words += ["--window", self.window]
        elif self.window is not None:
            return None
        return words if all(len(self.declared[name]) == 1 for name in _FLAGS) else None

    def __str__(self) -> str:
        shown = {name: x for name, x in self.declared.items() if x and not (name in CHANNELS and x == [1])}
        return "; ".join(f"{name} = {', '.join(map(str, values))}" for name, values in shown.items())

    @cached_property
    def own_window(self) -> np.ndarray | None:
        """The samples of `window`.

        :meta private:
        """
        if self.window is None:
            return None
        from rkm_ref.io.window_file import read_window

        is_file = isinstance(self.window, str | os.PathLike)
        f = read_window(self.window) if is_file else checks.as_window(self.window).astype(float)  # type: ignore[arg-type]
        if len(self.declared["M"]) != 1:
            raise ValueError("a window belongs to one M; give exactly one with --M")
        (M,), periods = self.declared["M"], self.declared["N"]
        if periods and [N * M for N in periods] != [len(f)]:
            raise ValueError(f"the window has {len(f)} samples, which is not N·M; leave out --N, or correct it")
        if any(self.declared["excitation"]) and (error := checks.window_errors(f, M)[0]) > WINDOW_SUM_ERROR:
            raise ValueError(
                f"the window breaks (I-2.27) for M = {M}: its samples M apart must add up to 1, but miss it by "
                f"{error:.3g}. If they are whole numbers, divide them by their full scale."
            )
        return f

    def holds(self, design: Design) -> bool:
        """Whether the code is declared to support a design.

        :meta private:
        """
        levels = vars(design) | {"L": design.records, "excitation": design.excitation != "none"}
        if not all(levels[name] in values for name, values in self.declared.items() if values):
            return False
        return design.excitation in self.excitations and self.windowed(design) == design

    @property
    def excitations(self) -> tuple[str, ...]:
        """The levels of the factor "excitation" that the code is declared to handle.

        :meta private:
        """
        excited = ("gaussian", "improper", *(UNEXCITED if self.unexcited else ()))
        return tuple(x for x in (*excited, "none") if (x != "none") in self.declared["excitation"])

    def windowed(self, design: Design) -> Design:
        """The design with the set-up's window.

        :meta private:
        """
        if self.own_window is None:
            return replace(design, window="standard")
        return replace(design, window="own", N=-(-len(self.own_window) // design.M))
