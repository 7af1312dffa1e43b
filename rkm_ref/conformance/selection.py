"""Which cases a run has, and in which order."""

import math
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.conformance import fuzz as fuzzing
from rkm_ref.conformance.cases import answers
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.catalogue import RECIPES
from rkm_ref.conformance.cases.default_set import default_recipes
from rkm_ref.conformance.cases.designs import recipe_of
from rkm_ref.conformance.cases.factors import RANK_RULE, Design, design_named
from rkm_ref.conformance.cases.profiles import PROFILES, profile_named
from rkm_ref.conformance.cases.real_sizes import real_size_recipes
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.conformance.cases.setup_cases import declared_recipe, released_setup_recipes, setup_recipes
from rkm_ref.conformance.cases.setups import Setup
from rkm_ref.conformance.cases.vectors import VectorSet, chosen_names, load_vectors
from rkm_ref.conformance.running.own import with_every_feed
from rkm_ref.model import whole_number

VECTOR_SETS = ("1", "2", "3")
MAX_FUZZ = 10_000

Entry = Case | Recipe | WindowRecipe


@dataclass(frozen=True)
class Selection:
    """The options that choose cases, as `validate` takes them. `exported` stands in for the file `vectors`.

    `guarded` are the names in a baseline. Their cases are run too, if the default cases do not have them. `compact`
    leaves out the default cases whose text is long, unless `vector_set` or `only` asks for them.
    """

    vectors: StrPath | None = None
    vector_set: str | int | None = None
    setup: Setup | None = None
    V_breve: str = "symmetric"
    only: Sequence[str] = ()
    skip: Sequence[str] = ()
    profile: str = "float64"
    fuzz: int = 0
    seed: int = 0
    exported: VectorSet | None = None
    every_feed: bool = False
    guarded: Sequence[str] = ()
    compact: bool = False

    @classmethod
    def checked(cls, **options: Any) -> "Selection":
        """Read the set-up, draw the seed, and refuse options that contradict each other."""
        setup, seed = options.get("setup"), options.get("seed")
        options["fuzz"] = whole_number("fuzz", options.get("fuzz", 0), 0, MAX_FUZZ)
        if seed is not None and not options["fuzz"]:
            raise ValueError("a seed has no effect without --fuzz N")
        options["seed"] = secrets.randbelow(10**6) if seed is None else whole_number("seed", seed, 0, 2**64)
        if setup is not None:
            setup = setup if isinstance(setup, Setup) else Setup.read(setup)
            options["setup"] = replace(setup, V_breve=options.get("V_breve") or setup.V_breve)
        options["V_breve"] = options.get("V_breve") or (setup.V_breve if setup else "symmetric")
        chosen = cls(**options)
        profile_named(chosen.profile)
        if chosen.V_breve not in ("symmetric", "smallest"):
            raise ValueError(f"V_breve must be symmetric or smallest, got {chosen.V_breve!r}")
        if chosen.vector_set is not None and str(chosen.vector_set) not in VECTOR_SETS:
            raise ValueError(f"the vector set must be 1, 2 or 3, got {chosen.vector_set!r}")
        sources = sum(source is not None for source in (chosen.vectors, chosen.vector_set, setup))
        if chosen.exported is not None and (sources or chosen.fuzz):
            raise ValueError("--judge takes its cases from the folder; give the options that make cases to --export")
        if sources > 1 and (chosen.vectors is not None or str(chosen.vector_set) == "1"):
            raise ValueError(
                "give only one of --vectors, --vector-set and a set-up; a set-up goes with the sets 2 and 3"
            )
        return chosen

    @cached_property
    def _stored(self) -> VectorSet:
        return load_vectors(self.vectors) if self.exported is None else self.exported

    @property
    def _is_from_file(self) -> bool:
        return self.vectors is not None or self.exported is not None

    @property
    def version(self) -> str:
        """The vector set that the report names."""
        if self.setup is not None:
            return "of the set-up"
        return self._stored.version if self._is_from_file else str(self.vector_set or VECTOR_SETS[-1])

    @property
    def _is_newest(self) -> bool:
        return not self._is_from_file and str(self.vector_set or VECTOR_SETS[-1]) == VECTOR_SETS[-1]

    def _source(self) -> list[Entry]:
        profile = PROFILES[self.profile]
        if self.setup is not None:
            return list((setup_recipes if self._is_newest else released_setup_recipes)(self.setup, profile))
        stored = [case for case in self._stored if case.kind != "echo"]
        entries: list[Entry] = list(with_every_feed(stored) if self.every_feed else stored)
        if self._is_from_file:
            return entries
        if profile.fraction_bits:  # the shipped measurements are made anew, on the grid
            entries = [r for r in RECIPES if isinstance(r, Recipe) and r.tier == "core"]
            entries += [case for case in stored if not case.is_measurement]
        if self.version == "1":
            return entries
        return [*entries, *(default_recipes if self._is_newest else real_size_recipes)(profile)]

    def _on_request(self) -> Iterator[Recipe | WindowRecipe]:
        """What runs only if `only` or `guarded` names it: any design, and the cases of vector set 2."""
        if self._is_from_file:
            return
        profile, only = PROFILES[self.profile], [self.only] if isinstance(self.only, str) else self.only
        for name in (*only, *self.guarded):
            if (design := design_named(name, self.V_breve)) is not None and self.allows(design):
                yield self._recipe(design)
            elif design is not None and name in only:
                why = design.problem or f"it lies outside the set-up, or does not suit --profile {self.profile}"
                raise ValueError(f"there is no case {name}: {why}")
        if self._is_newest and (only or self.skip or self.guarded):
            yield from real_size_recipes(profile) if self.setup is None else released_setup_recipes(self.setup, profile)

    def drawn(self, number: int) -> Recipe | WindowRecipe:
        """The recipe of a fresh case."""
        rng, name = np.random.default_rng([self.seed, number]), f"fuzz-{self.seed}-{number}"
        vector_set = VECTOR_SETS[-1] if self._is_newest else "1" if self.version == "1" else "2"
        if self.setup is None and fuzzing.is_window(number):
            return fuzzing.window(name, rng)
        design = fuzzing.design(number, rng, self.allows, self.setup, vector_set)
        return self._fitted(fuzzing.freshened(self._recipe(replace(design, V_breve=self.V_breve)), name, rng))

    def allows(self, design: Design) -> bool:
        """Whether the design is feasible, lies within the set-up, and says something about the number format."""
        design = replace(design, V_breve=self.V_breve)
        is_within = design.window != "own" if self.setup is None else self.setup.holds(design)
        return design.is_feasible and is_within and self._fits(self._recipe(design))

    def case_of(self, design: Design) -> Case:
        """The case of a design that is allowed. With the same options, `--case` makes it again from its name."""
        return answers.made(self._fitted(self._recipe(replace(design, V_breve=self.V_breve))))

    def _recipe(self, design: Design) -> Recipe:
        profile = PROFILES[self.profile]
        return recipe_of(design, profile) if self.setup is None else declared_recipe(self.setup, design, profile)

    def _fitted(self, entry: Any) -> Any:
        """The entry for this number format and this choice of V̆."""
        if isinstance(entry, Recipe):
            return replace(entry, fraction_bits=PROFILES[self.profile].fraction_bits, V_breve=self.V_breve)
        if isinstance(entry, Case) and "v" in entry.inputs and self.V_breve == "smallest" != entry.V_breve:
            digits = min(entry.digits, answers.ENCLOSED_DIGITS)
            return replace(entry, V_breve=self.V_breve, expected={}, remainder={}, dof=(), digits=digits)
        return entry

    def _fits(self, entry: Entry) -> bool:
        """A case says nothing about a number format whose rounding of the records already changes the answer."""
        bits = PROFILES[self.profile].fraction_bits
        if isinstance(entry, WindowRecipe):
            return True
        if isinstance(entry, Recipe):
            if entry.channels:
                return not bits and self.V_breve == "symmetric"
            if entry.needs_float64:
                return self.profile == "float64"
            return not (bits and entry.leaves_bins_out)  # the noise of a fixed-point FFT would excite every bin
        records = [entry.inputs[name] for name in ("v", "y") if name in entry.inputs]
        if bits:
            return all(np.all(np.round(x * 2.0**bits) == x * 2.0**bits) and np.abs(x).max() < 1 for x in records)
        if self.profile == "float32" and entry.tier == "stress":
            return all(np.all(x.astype(np.complex64) == x) for x in records)
        return True

    def entries(self) -> list[Entry]:
        """The chosen cases, of which those that are not stored are still recipes."""
        usual = {entry.name: entry for entry in self._source()}
        known = usual | {entry.name: entry for entry in self._on_request() if entry.name not in usual}
        numbers = {f"fuzz-{self.seed}-{number}": number for number in range(1, self.fuzz + 1)}
        wanted = {*usual, *numbers, *(self.guarded if self.vector_set is None else ())}
        names = chosen_names(["echo", *known, *numbers], self.only, self.skip, lambda name: _families(known.get(name)))
        if self.compact and self.vector_set is None and self.setup is None:
            wanted -= {name for name, entry in usual.items() if _is_bulky(entry)}
        names = names if self.only else names & wanted
        chosen = [self._fitted(entry) for entry in known.values() if entry.name in names and self._fits(entry)]
        return chosen + [self.drawn(number) for name, number in numbers.items() if name in names]

    def cases(self) -> list[Case]:
        """The chosen cases. The large ones come last, from the cheapest up, so that a slow program gets far."""
        cases = [e if isinstance(e, Case) else answers.made(e, not e.name.startswith("fuzz-")) for e in self.entries()]
        return sorted(cases, key=_cost)

    def options(self) -> list[Any] | None:
        """The words that make the same cases on the command line, or None if there are none."""
        words = [] if self.setup is None else self.setup.options()
        if words is None:
            return None
        for flag, value in (("--vectors", self.vectors), ("--vector-set", self.vector_set)):
            if value is not None:
                words += [flag, value]
        return [*words, "--fuzz", self.fuzz, "--seed", self.seed] if self.fuzz else words


def _is_bulky(entry: Entry) -> bool:
    """Many samples that take 17 digits each, or a stream that repeats the records of one of the largest cases."""
    if not isinstance(entry, Recipe):
        return False
    samples = entry.L * (entry.M + entry.F)
    return samples > (10_000 if any(entry.levels) or entry.full_mantissa else 100_000 if entry.script else math.inf)


def _families(entry: Entry | None) -> list[str]:
    """Names as the earlier vector sets had them, so that a pattern such as --skip 'stream-*' still skips its kind."""
    if not isinstance(entry, Recipe) or not entry.grid_bits:
        return []
    kinds = {"stream": entry.script, "channels": entry.channels, "unexcited": entry.leaves_bins_out}
    kinds |= {"size": entry.is_large, "level": any(entry.levels) or entry.full_mantissa}
    names = [f"{kind}-{entry.name}" for kind, applies in kinds.items() if applies]
    return [*names, f"rank-{entry.excitation}"] if entry.excitation in RANK_RULE else names


def _cost(case: Case) -> tuple[bool, int]:
    """Right code that takes the variances of û and of h from M×M matrices needs minutes for some. They go last."""
    if case.tier != "large":
        return False, 0
    M = case.model.M
    return M**2 * case.F > 2**32 and ("v" in case.inputs or case.model.disturbance), M * case.F * case.L
