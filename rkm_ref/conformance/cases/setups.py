"""A user's declaration of what their code supports, and the cases that cover exactly that."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common import checks
from rkm_ref.common.documents import load_toml
from rkm_ref.common.storage import StrPath
from rkm_ref.common.window_parameters import discrete_parameters
from rkm_ref.conformance.cases import streams
from rkm_ref.conformance.cases.factors import UNEXCITED, Design
from rkm_ref.conformance.cases.profiles import Profile
from rkm_ref.conformance.cases.real_sizes import MANY_RECORDS, amplitudes
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.model import whole_number
from rkm_ref.reference.enclosed import check_size

OPEN_SAMPLES = 2**21  # an open L stops where a case has this many samples, which take some seconds to certify
MAX_SAMPLES = 2**27  # of all cases together, which are held in memory
WINDOW_SUM_ERROR = 1e-3  # a table in Q15 still meets (I-2.27) this well

# The sizes that stand in for those that are left open: M, N, and L beyond the fewest records.
_SHAPES = (
    (16, 2, 6), (16, 1, 0), (7, 3, 6), (64, 4, 36), (64, 16, 6), (257, 2, 6), (1000, 3, 6), (1024, 4, 6), (8192, 5, 6),
    (2187, 16, 2), (64, 2, 326), (4, 1, MANY_RECORDS),
)  # fmt: skip
_FLAGS = {"conjugate": "--conjugate", "disturbance": "--no-disturbance", "excitation": "--no-excitation"}


@dataclass(frozen=True, eq=False)
class Setup:
    """What an implementation supports. Each argument but the last three is one value or a list of them.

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

    def __post_init__(self) -> None:
        self.declared  # noqa: B018 (it checks the values)
        if self.unexcited not in (True, False):
            raise ValueError(f"unexcited must be true or false, got {self.unexcited!r}")

    @cached_property
    def declared(self) -> dict[str, list[Any]]:
        """The values of each size and flag, as lists."""
        lists = {}
        for name in ("M", "N", "L", "real", "K_H", "K_Phi", *_FLAGS):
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
        for name in ("M", "N", "L", "K_H", "K_Phi"):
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
        return "; ".join(f"{name} = {', '.join(map(str, values))}" for name, values in self.declared.items() if values)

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
        window = "standard" if self.own_window is None else "own"
        if design.window != window or (window == "own" and -(-len(self.own_window) // design.M) != design.N):
            return False
        if design.excitation in (*UNEXCITED, "real", "repeated") and not self.unexcited:
            return False
        return not design.has_channels and all(levels[name] in x for name, x in self.declared.items() if x)

    def _models(self) -> Iterator[tuple[str, Recipe]]:
        """A label and a recipe without sizes for each combination of the flags that can be measured."""
        flags = ("real", "K_H", "K_Phi", *_FLAGS)
        for values in product(*(self.declared[name] for name in flags)):
            facts = dict(zip(flags, values, strict=True))
            label = "real" if facts["real"] else "complex"
            label += "".join(f"-{name}{facts[name]:d}" for name in flags[1:] if len(self.declared[name]) > 1)
            excited = facts.pop("excitation")
            if (facts["conjugate"] and facts["real"]) or (not excited and (facts["conjugate"] or facts["K_H"] > 1)):
                continue
            facts |= {"excitation": "gaussian" if excited else "none", "V_breve": self.V_breve}
            yield label, Recipe("", "", 0, 0, 0, samples=self.own_window, declared=True, **facts)

    def _sized(self, model: Recipe) -> list[Recipe]:
        """The model in every declared size, crossed with the stand-ins for the open ones."""
        K_S = math.lcm(model.K_H, model.K_Phi)
        sized: dict[tuple[int, int, int], Recipe] = {}
        for number, (open_M, open_N, more) in enumerate(_SHAPES):
            for M, N in product(self.declared["M"] or [open_M + -open_M % K_S], self.declared["N"] or [open_N]):
                recipe = replace(model, M=M, N=N if model.samples is None else -(-len(model.samples) // M))
                check_size(recipe.model)
                fewest = recipe.fewest_records
                most = max(fewest + 6, (OPEN_SAMPLES // (M + recipe.F) - 1) | 1)  # odd, so that a last block is partial
                for L in self.declared["L"] or [min(fewest + more, most, MANY_RECORDS)]:
                    whole_number("with this model, L", L, fewest)
                    if number == 0 or most >= L:  # the first round takes every declared size, whatever it costs
                        sized[M, recipe.N, L] = replace(recipe, L=L)
        return list(sized.values())

    def recipes(self, profile: Profile) -> list[Recipe | WindowRecipe]:
        """The cases that cover this set-up.

        :meta private:
        """
        recipes: list[Recipe] = []
        for label, model in self._models():
            sized = self._sized(model)
            hunts = "any slip at this size"
            sized = [replace(r, name=f"setup-{label}-M{r.M}-N{r.N}-L{r.L}", hunts=hunts) for r in sized]
            recipes += sized
            for r in dict.fromkeys([max(sized, key=lambda r: (r.F, r.L)), max(sized, key=lambda r: (r.L, r.F))]):
                hunts = streams.HUNTS["merge"]
                recipes.append(replace(r, name=f"{r.name}-merged", hunts=hunts, script="merge", seed=r.name))
            for name, changes in self._variations(model, profile).items():
                recipes.append(replace(sized[0], name=f"setup-{label}-{name}", **changes))
        if not recipes:
            raise ValueError("the set-up allows no measurement: H* needs complex signals, and K_H and H* an excitation")
        total = sum(r.L * (r.M + r.F) for r in recipes)
        whole_number("the number of samples in the cases of this set-up", total, maximum=MAX_SAMPLES)
        windows = list(product(self.declared["N"], self.declared["M"])) if self.window is None else []
        for N, M in windows:
            discrete_parameters(N, M, 0, ())
        hunts = "any slip in the standard window at this size"
        return [*recipes, *(WindowRecipe(f"setup-window-N{N}-M{M}", hunts, N, M, declared=True) for N, M in windows)]

    def _variations(self, model: Recipe, profile: Profile) -> dict[str, dict[str, Any]]:
        """What is varied besides the sizes."""
        changes = amplitudes(profile)
        changes["full-mantissa"] = {"full_mantissa": True, "hunts": "samples that pass through a shorter type"}
        changes["off-centre"] = {"v_offset": 0.25, "y_offset": -0.5, "hunts": "means left in the sums, or out of them"}
        if model.excitation != "none" and not model.real:
            changes["improper"] = {"excitation": "improper", "hunts": "V(μ) and V(−μ)* taken as uncorrelated"}
        if model.excitation != "none" and self.unexcited:
            for name, level in zip(("low", "high"), profile.levels, strict=True):
                hunts = "a fit to the rounding outside the band"
                changes[f"band-{name}"] = {"excitation": "band", "levels": (level, level), "hunts": hunts}
            changes["rank-graded"] = {"excitation": "graded", "tier": "stress", "hunts": "another rank threshold"}
            if model.disturbance:
                hunts = "no floor under the rank threshold; plain sums cannot pass this"
                changes["rank-floor"] = {"excitation": "weak under a pattern", "tier": "stress", "hunts": hunts}
        for script, hunts in streams.HUNTS.items():
            changes[f"stream-{script}"] = {"script": script, "seed": "stream", "hunts": hunts}
        return changes
