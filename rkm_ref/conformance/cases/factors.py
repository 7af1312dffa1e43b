"""The factors of a measurement, their levels, and the rules that say which levels go together.

The default cases, those of a set-up, the fuzzed ones and the experiments on a failure all follow from this table.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from inspect import signature
from typing import Any, NamedTuple

FEW = 7  # L = "few" is this many records more than the fewest
MANY_RECORDS = 70_001  # past 2^16, and a prime
MOST_SAMPLES = 2**27  # of a case, and of all cases of a set-up together, since they are held in memory


class Level(NamedTuple):
    """How a level appears in the name of a case, and in a sentence."""

    token: str
    words: str


def _counts(factor: str, token: str, *counts: int) -> dict[Any, Level]:
    return {count: _count(factor, token, count) for count in counts}


def _count(factor: str, token: str, count: int) -> Level:
    return Level(f"{token}{count}", f"{factor} = {count}")


def _amplitudes(signal: str) -> dict[Any, Level]:
    return {
        "unit": Level("", f"{signal} near 1"),
        "low": Level(f"{signal}lo", f"a very small {signal}"),
        "high": Level(f"{signal}hi", f"a very large {signal}"),
    }


# The sizes of M. Each has powers of two, other multiples of 4, twice an odd number, and odd numbers.
# The odd ones are primes and products in turn.
M_SIZES = {
    "small": (8, 4, 16, 12, 20, 24, 6, 10, 18, 7, 9, 3, 15, 13, 21, 5),
    "medium": (64, 32, 128, 256, 60, 300, 30, 154, 61, 45, 257, 243, 37, 77),
    "large": (1024, 512, 2048, 1000, 540, 1026, 514, 521, 539, 1031, 729),
    "huge": (2187, 4096, 8192, 48000),
}

# The first level of each factor is the plainest. A comment names ordinary bugs that a level is there to expose.
FACTORS: dict[str, dict[Any, Level]] = {
    # Radix stages, residues of M, indices and their products that overflow.
    "M": _counts("M", "M", *(M for sizes in M_SIZES.values() for M in sizes)),
    # A window that is skipped for one period, a fold of only the first few.
    "N": _counts("N", "N", 1, 2, 3, 16),
    # Counts that are off by one, seams between blocks of records, counts that outgrow 8 or 16 bits.
    "L": {
        "few": Level("", "a few records"),
        "fewest": Level("", "the fewest records"),
        **_counts("L", "L", 41, 331, MANY_RECORDS),
    },
    "real": {True: Level("real", "real signals"), False: Level("", "complex signals")},
    "excitation": {
        "gaussian": Level("", "a Gaussian excitation"),
        "none": Level("nov", "no excitation"),
        "improper": Level("impr", "an improper excitation"),  # V(μ) and V(−μ)* taken as uncorrelated
        "real": Level("realv", "a real excitation of a complex system"),  # K(μ) taken from y
        "repeated": Level("rept", "the same excitation in every record"),  # a singular V̆
        "band": Level("band", "bins without excitation"),  # a division by zero, a fit to rounding errors
        "one-sided": Level("one", "a bin without excitation whose mirror has one"),  # K(μ) from V(μ) alone
        "dependent": Level("dep", "side lines with the same excitation"),  # another rule for what is undetermined
        "graded": Level("grade", "bins on both sides of the rank threshold"),  # another threshold
        "floor": Level("floor", "a bin below the floor of the rank threshold"),  # a threshold without τ₀
    },
    "disturbance": {True: Level("", "disturbance=True"), False: Level("nou", "disturbance=False")},
    "conjugate": {False: Level("", "conjugate=False"), True: Level("conj", "conjugate=True")},
    "K_H": _counts("K_H", "H", 1, 2, 3, 4),
    "K_Phi": _counts("K_Phi", "P", 1, 2, 3, 4),
    "window": {
        "standard": Level("", "the standard window"),
        "flat": Level("flat", "a flat window below 1"),  # a window that is normalised, or taken for the rectangle
        "signed": Level("neg", "an uneven window with negative samples"),  # one that is skipped, or made positive
        "partial": Level("part", "a window whose last period is partial"),  # that period dropped
    },
    # Absolute thresholds and floors, overflow, a threshold for one signal that is taken from the other.
    "v_amplitude": _amplitudes("v"),
    "y_amplitude": _amplitudes("y"),
    # Means that are left in the sums, or out of them.
    "offset": {False: Level("", "no offsets"), True: Level("dc", "offsets in the signals")},
    # Samples that pass through a shorter type.
    "full_mantissa": {False: Level("", "samples of few bits"), True: Level("53b", "samples of 53 bits")},
    "feed": {
        "batch": Level("", "all records at once"),
        "updates": Level("upd", "a stream"),  # a buffer kept without a copy, a result that disturbs the sums
        "merge": Level("merge", "streams that are merged"),  # a sum that is forgotten or overwritten
        "reset": Level("reset", "a stream that is reset"),  # a sum that survives
    },
    # Axes in the wrong order, one threshold for unlike units, S for S − 1.
    "inputs": _counts("inputs", "i", 1, 2),
    "outputs": _counts("outputs", "o", 1, 2, 3),
    "shifts": _counts("shifts", "S", 1, 3),
    "spacing": _counts("spacing", "D", 1, 2),
}
COUNTS = {"M": "M", "N": "N", "L": "L", "K_H": "H", "K_Phi": "P"}  # these take any whole number; their tokens
COUNTS |= {"inputs": "i", "outputs": "o", "shifts": "S", "spacing": "D"}

NEAR_THRESHOLD = ("graded", "floor")
RANK_RULE = ("dependent", *NEAR_THRESHOLD)
UNEXCITED = ("band", "one-sided", *RANK_RULE)


def fewest_records(
    real: bool, excitation: str, disturbance: bool, K_H: int, K_Phi: int, inputs: int, conjugate: bool, V_breve: str
) -> int:
    """The L at which the trace of V⊥ is 2."""
    branches = 0 if excitation == "none" else 1 if real or excitation == "real" else 2
    if V_breve == "smallest":
        return min(branches, 1 + conjugate) * K_H + disturbance + 2
    return branches * math.lcm(K_H, K_Phi) * inputs + disturbance + 2


# What can be measured at all. Each rule names the factors that it depends on.
RULES: dict[str, Callable[..., bool]] = {
    "M must be a multiple of K_H and of K_Phi": lambda M, K_H, K_Phi: M % math.lcm(K_H, K_Phi) == 0,
    "this excitation needs complex signals": lambda real, excitation: (
        not real or excitation not in ("improper", "real", "one-sided", "dependent")
    ),
    "H* needs complex signals": lambda conjugate, real: not (conjugate and real),
    "H* needs a complex excitation that varies": lambda conjugate, excitation: (
        not conjugate or excitation not in ("none", "real", "repeated")
    ),
    "K_H needs an excitation that varies": lambda K_H, excitation: K_H == 1 or excitation not in ("none", "repeated"),
    "inputs need an excitation that varies": lambda inputs, excitation: (
        inputs == 1 or excitation not in ("none", "repeated")
    ),
    "v has no amplitude without an excitation": lambda v_amplitude, excitation: (
        v_amplitude == "unit" or excitation != "none"
    ),
    "a repeated excitation cannot be told from u": lambda excitation, disturbance: (
        excitation != "repeated" or not disturbance
    ),
    "with an excitation, (I-2.27) leaves only the rectangle for one period": lambda window, N, excitation: (
        N > 1 or excitation == "none" or window in ("standard", "own")
    ),
    "a spacing needs shifts": lambda spacing, shifts: spacing == 1 or shifts > 1,
    "unexcited bins need M of at least 3": lambda excitation, M: M >= 3 or excitation not in UNEXCITED,
    "the ratio of two outputs needs all bins excited": lambda excitation, inputs, outputs: (
        excitation not in UNEXCITED or not inputs == 1 < outputs
    ),
    "the cases for the rank rule have one path": lambda excitation, inputs, outputs, shifts: (
        excitation not in RANK_RULE or inputs == outputs == shifts == 1
    ),
    "dependent side lines need K_H from 2 to M/2": lambda excitation, K_H, M: (
        excitation != "dependent" or 2 <= K_H <= M // 2
    ),
    # In a larger matrix, or with fewer records, the eigenvalues scatter too widely to be placed near the threshold.
    "bins near the threshold need M of at least 7": lambda excitation, M: M >= 7 or excitation not in NEAR_THRESHOLD,
    "bins near the threshold need K_H = K_Phi = 1": lambda excitation, K_H, K_Phi: (
        excitation not in NEAR_THRESHOLD or K_H == K_Phi == 1
    ),
    "bins near the threshold need some records": lambda excitation, L: (
        excitation not in NEAR_THRESHOLD or L != "fewest"
    ),
    "only a model with u has the floor": lambda excitation, disturbance: excitation != "floor" or disturbance,
}


# What the kit leaves out of its own choice of cases, though it can be measured. The first three rules keep a case
# within reach of the plain sums of chapter 7, and the others save time.
LIMITS: dict[str, Callable[..., bool]] = {
    "the procedure of chapter 7 inverts every covariance": lambda conjugate, disturbance, K_H, K_Phi, excitation: (
        not (conjugate and disturbance and K_H == K_Phi == 1 and excitation in UNEXCITED)
    ),
    "bins near the threshold have a small M": lambda excitation, M: excitation not in NEAR_THRESHOLD or M <= 24,
    "bins near the threshold have few samples": lambda excitation, N, L: (
        excitation not in NEAR_THRESHOLD or (N <= 4 and (isinstance(L, str) or L <= 128))
    ),
    "K_S = 12 has one path": lambda K_H, K_Phi, inputs, outputs, shifts: (
        math.lcm(K_H, K_Phi) < 12 or inputs == outputs == shifts == 1
    ),
    "a large M has few records": lambda M, L: not _is_large(M) or L in ("few", "fewest"),
    "a large M has K_S of at most 4": lambda M, K_H, K_Phi: not _is_large(M) or math.lcm(K_H, K_Phi) <= 4,
    "a large M has side lines or one kind of channels": lambda M, K_H, K_Phi, inputs, outputs, shifts: (
        not _is_large(M) or (K_H * K_Phi > 1) + (inputs > 1) + (outputs > 1) + (shifts > 1) <= 1
    ),
    "331 records of 16 periods have a small M": lambda M, N, L: N < 16 or L != 331 or size_of(M) == "small",
}


def _is_large(M: int) -> bool:
    return size_of(M) in ("large", "huge")


@cache
def factors_of(rule: Callable[..., bool]) -> tuple[str, ...]:
    return tuple(signature(rule).parameters)


def level_of(factor: str, value: Any) -> Level:
    """The token and the words for a level. A count may lie outside the table, and a set-up may bring its own window."""
    if value in FACTORS[factor]:
        return FACTORS[factor][value]
    return _count(factor, COUNTS[factor], value) if factor in COUNTS else Level("own", "the set-up's window")


def kind_of(M: int) -> str:
    """The class of a length, as far as it decides the way through an FFT and the bins that are their own mirrors."""
    if M % 2:
        return "an odd number"
    return "a power of two" if M & (M - 1) == 0 else "twice an odd number" if M % 4 else "another multiple of 4"


def size_of(M: int) -> str:
    """The key of M_SIZES that a length belongs to."""
    return next((size for size, lengths in M_SIZES.items() if max(lengths) >= M), "huge")


@dataclass(frozen=True)
class Design:
    """One level of each factor. `V_breve` is no factor, but decides how many records are the fewest."""

    M: int = 8
    N: int = 1
    L: int | str = "few"
    real: bool = True
    excitation: str = "gaussian"
    disturbance: bool = True
    conjugate: bool = False
    K_H: int = 1
    K_Phi: int = 1
    window: str = "standard"
    v_amplitude: str = "unit"
    y_amplitude: str = "unit"
    offset: bool = False
    full_mantissa: bool = False
    feed: str = "batch"
    inputs: int = 1
    outputs: int = 1
    shifts: int = 1
    spacing: int = 1
    V_breve: str = "symmetric"

    @property
    def fewest_records(self) -> int:
        return fewest_records(*(getattr(self, name) for name in factors_of(fewest_records)))  # type: ignore[arg-type]

    @property
    def records(self) -> int:
        """L as a number."""
        return self.L if isinstance(self.L, int) else self.fewest_records + (FEW if self.L == "few" else 0)

    def with_records(self, L: int) -> "Design":
        """With L records, called "fewest" or "few" if they are that, so that they follow a change of the model."""
        return replace(self, L={0: "fewest", FEW: "few"}.get(L - self.fewest_records, L))

    @property
    def has_channels(self) -> bool:
        return max(self.inputs, self.outputs, self.shifts) > 1

    @property
    def samples(self) -> int:
        """The number of samples in all records."""
        periods = self.N + (self.shifts - 1) * self.spacing
        return self.records * self.M * (self.inputs * (self.excitation != "none") + self.outputs * periods)

    @property
    def size(self) -> tuple[int, int]:
        """A key to sort by: the samples, and then the number of factors that are not at their plainest."""
        return self.samples, len(self._unusual())

    @property
    def work(self) -> float:
        """Roughly the seconds that its certificate takes on one core."""
        signals = self.inputs * (self.excitation != "none") + self.outputs * (1 + self.shifts * (self.shifts > 1))
        per_bin = 3e-5 * math.lcm(self.K_H, self.K_Phi) * signals**2 + 2e-5 * self.K_Phi * self.outputs**2
        spectra = min(self.records, 6 * signals * self.M) * signals
        return 0.005 + self.M * (per_bin + 6e-6 * spectra) + 7e-7 * self.samples

    @property
    def problem(self) -> str:
        """Why no case has this design, or "" if one has."""
        if self.M < 2 or min(self.records, *(getattr(self, name) for name in COUNTS if name != "L")) < 1:
            return "M must be at least 2, and every other count at least 1"
        for text, rule in RULES.items():
            if not rule(*(getattr(self, factor) for factor in factors_of(rule))):
                return text
        if self.records < self.fewest_records:
            return f"with this model, L must be at least {self.fewest_records}"
        if self.V_breve == "smallest" and self.has_channels:
            return "several channels or shifts need the symmetric V-breve"
        return f"it is past the limit of {MOST_SAMPLES} samples" if self.samples > MOST_SAMPLES else ""

    @property
    def is_feasible(self) -> bool:
        return not self.problem

    def _unusual(self) -> list[str]:
        plain = {factor: next(iter(levels)) for factor, levels in FACTORS.items() if factor not in ("M", "N", "L")}
        return [factor for factor, level in plain.items() if getattr(self, factor) != level]

    @property
    def name(self) -> str:
        """Such as M12-N2-L9-real-H2-merge. It is kept short, since programs read it into buffers."""
        factors = dict.fromkeys(["real", *self._unusual()])
        tokens = [level_of(factor, getattr(self, factor)).token for factor in factors]
        return "-".join([f"M{self.M}-N{self.N}-L{self.records}", *filter(None, tokens)])

    def __str__(self) -> str:
        return ", ".join(
            level_of(name, getattr(self, name)).words for name in dict.fromkeys(["real", *self._unusual()])
        )


def design_named(name: str, V_breve: str = "symmetric") -> Design | None:
    """The design of that name, feasible or not, or None if no design has the name."""
    levels: dict[str, Any] = {"real": False, "V_breve": V_breve}
    for token in name.split("-"):
        if token in _BY_TOKEN:
            factor, levels[factor] = _BY_TOKEN[token]
        elif (count := re.fullmatch(r"([A-Za-z]+)([1-9][0-9]{0,8})", token)) and count[1] in _COUNT_BY_TOKEN:
            levels[_COUNT_BY_TOKEN[count[1]]] = int(count[2])
        else:
            return None
    design = Design(**levels)
    return design.with_records(design.records) if design.name == name else None


_BY_TOKEN = {level.token: (name, value) for name in FACTORS for value, level in FACTORS[name].items() if level.token}
_BY_TOKEN["own"] = ("window", "own")
_COUNT_BY_TOKEN = {token: factor for factor, token in COUNTS.items()}
