"""The cases that cover a set-up: each model at each size, each other level, and all pairs where they are cheap."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from rkm_ref.common.window_parameters import discrete_parameters
from rkm_ref.conformance.cases.covering import Constraint, missing_rows
from rkm_ref.conformance.cases.designs import recipe_of
from rkm_ref.conformance.cases.factors import FACTORS, MANY_RECORDS, MOST_SAMPLES, RULES, Design, factors_of
from rkm_ref.conformance.cases.profiles import Profile
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.conformance.cases.setups import CHANNELS, Setup
from rkm_ref.model import Model, whole_number
from rkm_ref.reference.enclosed import check_size

OPEN_SAMPLES = 2**21  # an open L stops where a case has this many samples, which take some seconds to certify
PAIRED_WORK = 0.3  # seconds for a certificate; a size that costs more is not paired with every level

# The sizes that stand in for those that are left open: M, N, and L beyond the fewest records.
_SHAPES = (
    (16, 2, 6), (16, 1, 0), (7, 3, 6), (64, 4, 36), (64, 16, 6), (257, 2, 6), (1000, 3, 6), (1024, 4, 6), (8192, 5, 6),
    (2187, 16, 2), (64, 2, 326), (4, 1, MANY_RECORDS),
)  # fmt: skip
_MODEL = ("real", "K_H", "K_Phi", "conjugate", "disturbance", "excitation", *CHANNELS)

# What is varied at the first size of each model. The amplitudes and the feeds share the certificate of that size.
_VARIATIONS: dict[str, dict[str, Any]] = {
    "low": {"v_amplitude": "low", "y_amplitude": "low"},
    "high": {"v_amplitude": "high", "y_amplitude": "high"},
    "gain": {"v_amplitude": "low", "y_amplitude": "high"},
    "loss": {"v_amplitude": "high", "y_amplitude": "low"},
    "full-mantissa": {"full_mantissa": True},
    "off-centre": {"offset": True},
    "improper": {"excitation": "improper"},
    "band-low": {"excitation": "band", "v_amplitude": "low", "y_amplitude": "low"},
    "band-high": {"excitation": "band", "v_amplitude": "high", "y_amplitude": "high"},
    "rank-graded": {"excitation": "graded"},
    "rank-floor": {"excitation": "floor"},
    **{f"stream-{feed}": {"feed": feed} for feed in ("updates", "merge", "reset")},
}


def declared_recipe(setup: Setup, design: Design, profile: Profile) -> Recipe:
    return replace(recipe_of(design, profile, setup.own_window), declared=True)


def models(setup: Setup) -> list[tuple[str, Design]]:
    """A label and a design without sizes for each combination of the declared values that can be measured."""
    found = []
    for values in product(*(setup.declared[name] for name in _MODEL)):
        facts = dict(zip(_MODEL, values, strict=True))
        label = "real" if facts["real"] else "complex"
        label += "".join(f"-{name}{facts[name]:d}" for name in _MODEL[1:] if len(setup.declared[name]) > 1)
        facts |= {"excitation": "gaussian" if facts["excitation"] else "none", "V_breve": setup.V_breve}
        facts |= {"spacing": 1} if facts["shifts"] == 1 < max(setup.declared["shifts"]) else {}
        design = Design(M=2 * math.lcm(facts["K_H"], facts["K_Phi"]), **facts)
        found.append((label, design))
    if not any(design.is_feasible for _, design in found):
        raise ValueError(f"the set-up allows no measurement: {found[0][1].problem if found else 'a list is empty'}")
    return [(label, design) for label, design in found if design.is_feasible]


def _sized(setup: Setup, model: Design) -> list[Design]:
    """The model in every declared size, crossed with the stand-ins for the open ones."""
    K_S, declared = math.lcm(model.K_H, model.K_Phi), setup.declared
    sized = {}
    for number, (open_M, open_N, more) in enumerate(_SHAPES):
        for M, N in product(declared["M"] or [open_M + -open_M % K_S], declared["N"] or [open_N]):
            design, fewest = setup.windowed(replace(model, M=M, N=N)), model.fewest_records
            check_size(Model(M, model.K_H, model.K_Phi, **{name: getattr(model, name) for name in CHANNELS}))
            F = design.N * M if setup.own_window is None else len(setup.own_window)
            record = model.inputs * M + model.outputs * (F + (model.shifts - 1) * model.spacing * M)
            most = max(fewest + 6, (OPEN_SAMPLES // record - 1) | 1)  # odd, so that a last block is partial
            for L in declared["L"] or [min(fewest + more, most, MANY_RECORDS)]:
                whole_number("with this model, L", L, fewest)
                if number == 0 or most >= L:  # the first round takes every declared size, whatever it costs
                    sized[M, design.N, L] = design.with_records(L)
    return list(sized.values())


def _listed(setup: Setup) -> Iterator[tuple[str, Design]]:
    """Each model at each size and with each variation, under the names that vector set 2 has for them."""
    for label, model in models(setup):
        sized = {f"setup-{label}-M{d.M}-N{d.N}-L{d.records}": d for d in _sized(setup, model)}
        yield from sized.items()
        longest = max(sized, key=lambda name: (sized[name].N * sized[name].M, sized[name].records))
        most = max(sized, key=lambda name: (sized[name].records, sized[name].N * sized[name].M))
        yield from ((f"{name}-merged", replace(sized[name], feed="merge")) for name in dict.fromkeys([longest, most]))
        first = next(iter(sized.values()))
        for name, changes in _VARIATIONS.items():
            if model.excitation == "none":
                changes = {factor: level for factor, level in changes.items() if factor != "v_amplitude"}
            design = replace(first, **changes)
            if "excitation" in changes and (model.excitation == "none" or design.excitation not in setup.excitations):
                continue
            if not (name == "improper" and model.real) and not (name == "rank-floor" and not model.disturbance):
                yield f"setup-{label}-{name}", design


def _paired(setup: Setup, designs: list[Design]) -> list[Design]:
    """Designs for the pairs of levels that the others lack, among the sizes at which that is cheap."""
    bases = [_sized(setup, model)[0] for _, model in models(setup)]
    heaviest = max(bases, key=lambda design: design.work)
    lengths = [M for K in {math.lcm(d.K_H, d.K_Phi) for d in bases} for M in (8, 12, 6, 9) for M in [M + -M % K]]
    stand_ins: dict[str, Any] = {"M": lengths, "N": (1, 2, 3), "L": ("few", "fewest", max(41, heaviest.records))}
    levels: dict[str, Any] = {name: setup.declared.get(name) or tuple(FACTORS[name]) for name in FACTORS}
    levels |= {"excitation": setup.excitations, "window": [heaviest.window]}
    for name in stand_ins:
        values: Any = (
            [heaviest.N] if (name, heaviest.window) == ("N", "own") else setup.declared[name] or stand_ins[name]
        )
        levels[name] = [x for x in dict.fromkeys(values) if replace(heaviest, **{name: x}).work <= PAIRED_WORK]
        if not levels[name]:
            return []
    rules = [Constraint(factors_of(rule), _on_row(rule)) for rule in RULES.values()]
    # A program may decline streams, so the pairs are first covered without them.
    rows = [vars(design) | ({"L": design.records} if setup.declared["L"] else {}) for design in designs]
    fresh = missing_rows(levels | {"feed": ["batch"]}, rules, 2, rows)
    fresh += missing_rows(levels, rules, 2, rows + fresh)
    return [Design(**row, V_breve=setup.V_breve) for row in fresh]


def _on_row(rule: Any) -> Any:
    return lambda row: rule(*(row[factor] for factor in factors_of(rule)))


def setup_recipes(setup: Setup, profile: Profile) -> list[Recipe | WindowRecipe]:
    designs = [design for _, design in _listed(setup)]
    # Where a certificate is dear, the two changes to the samples share one.
    dear = [d for d in designs if d.work > PAIRED_WORK and (d.offset or d.full_mantissa)]
    designs = [replace(d, offset=True, full_mantissa=True) if d in dear else d for d in designs]
    _check_total(designs)
    designs = [design for design in designs if design.is_feasible]
    designs += [design for design in _paired(setup, designs) if design.is_feasible]
    if not designs:
        raise ValueError(f"the set-up allows no measurement: {next(_listed(setup))[1].problem}")
    recipes = {design.name: declared_recipe(setup, design, profile) for design in designs}
    return [*recipes.values(), *_windows(setup)]


def released_setup_recipes(setup: Setup, profile: Profile) -> list[Recipe | WindowRecipe]:
    """The cases of vector set 2. They have other names and seeds, and baselines hold their digits."""
    listed = list(_listed(setup))
    _check_total([design for _, design in listed])
    recipes = []
    for name, design in listed:
        seed = name.removesuffix("-merged") if design.feed == "batch" or name.endswith("-merged") else "stream"
        recipe = replace(declared_recipe(setup, design, profile), name=name, seed=seed, grid_bits=0, every_order=False)
        recipes.append(replace(recipe, excitation="weak under a pattern") if design.excitation == "floor" else recipe)
    return [*recipes, *_windows(setup)]


def _check_total(designs: list[Design]) -> None:
    total = sum(design.samples for design in designs)
    whole_number("the number of samples in the cases of this set-up", total, maximum=MOST_SAMPLES)


def _windows(setup: Setup) -> Iterator[WindowRecipe]:
    for N, M in product(setup.declared["N"], setup.declared["M"]) if setup.window is None else ():
        discrete_parameters(N, M, 0, ())
        yield WindowRecipe(
            f"setup-window-N{N}-M{M}", "any slip in the standard window at this size", N, M, declared=True
        )
