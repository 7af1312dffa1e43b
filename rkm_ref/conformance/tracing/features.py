"""What a condition can speak of: the factors of a case, and what follows from them, such as the window's length."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from rkm_ref.conformance.cases import streams
from rkm_ref.conformance.cases.factors import UNEXCITED, Design


@dataclass(frozen=True)
class WindowDesign:
    """The arguments of a window of chapter 10. M is None for a continuous one, and `zeros` is a key of ZEROS."""

    N: int
    M: int | None
    A1: int
    zeros: str


ZEROS = {"none": (), "inside": (-0.5,), "outside": (2.5,), "circle": (-1.0,), "complex": (0.25 + 0.75j, 0.25 - 0.75j)}

Point = Design | WindowDesign
EXCEPT = "except when "
DERIVED = 1.3  # the complexity of a feature that is worked out from several factors


class Property(NamedTuple):
    text: str
    test: Callable[[int], bool]
    complexity: float


@dataclass(frozen=True, eq=False)
class Feature:
    """A number with a `title`, or else a choice with a sentence for each of its levels.

    The key "not LEVEL" of `phrases` is the sentence for all levels but that one. `factors` are the whole numbers by
    which a number can be raised or lowered.
    """

    name: str
    read: Callable[[Any], Any]
    title: str = ""
    factors: tuple[str, ...] = ()
    properties: Sequence[Property] = ()
    phrases: Mapping[Any, str] | None = None
    complexity: float = 1.0
    of: Callable[[Point], Any] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "of", lru_cache(maxsize=8192)(self.read))

    @property
    def levels(self) -> list[Any]:
        return [level for level in self.phrases or () if not str(level).startswith("not ")]

    def phrase(self, failing: Collection[Any], seen: Collection[Any]) -> str:
        assert self.phrases is not None
        others = [level for level in seen if level not in failing]
        if len(failing) > 1 and len(others) == 1 and f"not {others[0]}" in self.phrases:
            return self.phrases[f"not {others[0]}"]
        if 0 < len(others) < len(failing):
            return EXCEPT + " or ".join(text for level, text in self.phrases.items() if level in others)
        sentences = [text for level, text in self.phrases.items() if level in failing]
        return sentences[0] if len(sentences) == 1 else f"either {' or '.join(sentences)}"


@lru_cache(maxsize=8192)
def _prime_factors(n: int) -> tuple[int, ...]:
    p = next((p for p in range(2, math.isqrt(n) + 1) if n % p == 0), n)
    return (p, *_prime_factors(n // p)) if n > 1 else ()


def _both(yes: str, no: str, test: Callable[[int], bool], complexity: float) -> list[Property]:
    return [Property(yes, test, complexity), Property(no, lambda n: not test(n), complexity)]


def _multiples(*divisors: int) -> list[Property]:
    def of(d: int) -> list[Property]:
        complexity = 0.15 if d <= 8 else 0.3 if d < 16 else 0.5
        return _both(f"is a multiple of {d}", f"is not a multiple of {d}", lambda n: n % d == 0, complexity)

    return [found for d in divisors for found in of(d)]


def _residue(r: int) -> Property:
    return Property(f"mod 4 = {r}", lambda n: n % 4 == r, 0.25)


def _rough(p: int) -> list[Property]:
    texts = (f"has a prime factor above {p}", f"has no prime factor above {p}")
    return _both(*texts, lambda n: max(_prime_factors(n), default=1) > p, 0.4)


_PARITY = _both("is even", "is odd", lambda n: n % 2 == 0, 0.02)
_COUNT = [*_PARITY, *_both("is a power of two", "is not a power of two", lambda n: n.bit_count() == 1, 0.1)]
_BLOCKS = [*_COUNT, *_multiples(3, 4, 5, 8, 10, 16, 32, 64, 100, 128, 256, 512, 1024), *map(_residue, (1, 2, 3))]
# What decides the way through an FFT.
_LENGTH = [*_BLOCKS, *_multiples(6, 7, 9, 11, 13, 25), *(found for p in (3, 5, 7, 13, 31) for found in _rough(p))]
_LENGTH += _both("is a prime", "is not a prime", lambda n: len(_prime_factors(n)) == 1, 0.25)
_LENGTH += [
    Property("is a power of 4", lambda n: n.bit_count() == 1 and n.bit_length() % 2 == 1, 0.4),
    Property("is twice a power of 4", lambda n: n.bit_count() == 1 and n.bit_length() % 2 == 0, 0.4),
]


def _number(name: str, title: str, properties: Sequence[Property] = ()) -> Feature:
    return Feature(name, attrgetter(name), title, (name,), properties)


def _derived(name: str, title: str, read: Callable[[Any], Any], *factors: str, parity: bool = False) -> Feature:
    return Feature(name, read, title, factors, _PARITY if parity else (), complexity=DERIVED)


def _flag(yes: str, no: str, read: Callable[[Any], bool | None], complexity: float = 1.0) -> Feature:
    return Feature(yes, read, phrases={True: yes, False: no}, complexity=complexity)


def _choice(name: str, phrases: Mapping[Any, str], complexity: float = 1.0) -> Feature:
    return Feature(name, attrgetter(name), phrases=phrases, complexity=complexity)


def _comparisons(a: str, b: str, first: str = "", second: str = "") -> list[Feature]:
    x, y, first, second = attrgetter(a), attrgetter(b), first or a, second or b
    return [
        _flag(f"{first} is greater than {second}", f"{first} is at most {second}", lambda d: x(d) > y(d), DERIVED),
        _flag(f"{first} is less than {second}", f"{first} is at least {second}", lambda d: x(d) < y(d), DERIVED),
        _flag(f"{first} differs from {second}", f"{first} equals {second}", lambda d: x(d) != y(d), DERIVED),
    ]


def _amplitude(name: str, signal: str) -> Feature:
    levels = {"unit": "near 1", "low": "very small", "high": "very large", "not unit": "very small or very large"}
    levels |= {"not low": "not very small", "not high": "not very large"}
    return _choice(name, {level: f"the amplitude of the {signal} is {words}" for level, words in levels.items()})


def _is_real_excitation(d: Design) -> bool | None:
    return None if d.excitation == "none" else d.real or d.excitation == "real"


def _is_flat(d: Design) -> bool | None:
    return None if d.window == "own" else d.window == "flat" or (d.window, d.N) == ("standard", 1)


def _is_rectangle(d: Design) -> bool | None:
    return None if d.window == "own" else (d.window, d.N) == ("standard", 1)


def _has_negative_samples(d: Design) -> bool | None:
    if d.window == "standard":
        return d.N > 1 and (d.N, d.M) != (2, 2)
    return None if d.window == "own" else d.window in ("signed", "partial")


def _window_length(d: Design) -> int:
    return d.N * d.M - (d.M // 2 if d.window == "partial" else 0)


def _largest_update(d: Design) -> int:
    if d.feed == "batch":
        return d.records
    steps = streams.steps_of(streams.script(d.feed, d.records, d.fewest_records, every_order=True))
    return max(step.size for step in steps)


def _groups_of_bins(d: Design) -> int:
    return d.M // math.lcm(d.K_H, d.K_Phi)


_WINDOWS = {
    "standard": "the window is the standard one",
    "flat": "the window is flat",
    "signed": "the window is uneven, with no small ends",
    "partial": "the window's last period is partial",
    "own": "the window is the set-up's",
    "not standard": "the window is not the standard one",
    "not partial": "the window is a whole number of periods",
}
_EXCITATIONS = {
    "gaussian": "the excitation is plain Gaussian noise",
    "none": "there is no excitation",
    "improper": "the excitation's real and imaginary parts are correlated",
    "real": "a real excitation drives a complex system",
    "repeated": "every record has the same excitation",
    "band": "the excitation is limited to a band",
    "one-sided": "a bin is unexcited while its mirror image is excited",
    "dependent": "two side lines have the same excitation",
    "graded": "some bins are near the threshold for being excited",
    "floor": "a bin is below the floor of the threshold for being excited",
}
_FEEDS = {
    "batch": "the records come all at once",
    "updates": "a stream gets plain updates",
    "merge": "streams are merged",
    "reset": "a stream is reset",
    "not batch": "the records come as a stream",
}

MEASUREMENT = (
    _number("M", "the period M", _LENGTH),
    _number("N", "the number of periods in the window N", _COUNT),
    Feature("L", attrgetter("records"), "the number of records L", ("L",), _BLOCKS),
    _number("K_H", "the system's period K_H", _COUNT),
    _number("K_Phi", "the noise's period K_Phi", _COUNT),
    _number("inputs", "the number of inputs", _PARITY),
    _number("outputs", "the number of outputs", _PARITY),
    _number("shifts", "the number of shifts", _PARITY),
    _number("spacing", "the spacing of the shifts"),
    _derived("F", "the window's length F", _window_length, "M", "N"),
    _derived("L·F", "the number of samples L·F", lambda d: d.records * _window_length(d), "L", "M", "N"),
    _derived("M/K_H", "M/K_H", lambda d: d.M // d.K_H, "M", parity=True),
    _derived("M/K_Phi", "M/K_Phi", lambda d: d.M // d.K_Phi, "M", parity=True),
    Feature("M/lcm", _groups_of_bins, "M/lcm(K_H, K_Phi)", ("M",), _BLOCKS, complexity=DERIVED + 0.1),
    _derived("records in one call", "the number of records in one call", _largest_update, "L"),
    _derived("lcm", "the least common multiple of K_H and K_Phi", lambda d: math.lcm(d.K_H, d.K_Phi), "K_H", "K_Phi"),
    _derived(
        "extra records",
        "the number of records beyond the fewest that the model allows",
        lambda d: d.records - d.fewest_records,
        "L",
    ),
    *_comparisons("K_H", "K_Phi"),
    _flag(
        "K_H and K_Phi have a common factor",
        "K_H and K_Phi have no common factor",
        lambda d: math.gcd(d.K_H, d.K_Phi) > 1,
        DERIVED,
    ),
    _flag(
        "neither of K_H and K_Phi divides the other",
        "one of K_H and K_Phi divides the other",
        lambda d: bool(d.K_H % d.K_Phi and d.K_Phi % d.K_H),
        DERIVED,
    ),
    _flag("K_Phi does not divide K_H", "K_Phi divides K_H", lambda d: bool(d.K_H % d.K_Phi), DERIVED + 0.1),
    _flag("K_H does not divide K_Phi", "K_H divides K_Phi", lambda d: bool(d.K_Phi % d.K_H), DERIVED + 0.1),
    *_comparisons("inputs", "outputs", "the number of inputs", "that of the outputs"),
    *(replace(f, factors=("L", "M")) for f in _comparisons("records", "M", "the number of records L", "the period M")),
    _flag("the signals are real", "the signals are complex", attrgetter("real")),
    _flag("there is an excitation", "there is no excitation", lambda d: d.excitation != "none"),
    _flag("some bins are not excited", "no bin is left unexcited", lambda d: d.excitation in UNEXCITED, 1.05),
    _flag("the excitation is real", "the excitation is complex", _is_real_excitation, 1.2),
    _choice("excitation", _EXCITATIONS, 1.1),
    _flag(
        "the model has a disturbance u (disturbance=True)",
        "the model has no disturbance u (disturbance=False)",
        attrgetter("disturbance"),
    ),
    _flag(
        "the model has a conjugate path H* (conjugate=True)",
        "the model has no conjugate path H* (conjugate=False)",
        attrgetter("conjugate"),
    ),
    _flag("the window is flat", "the window is not flat", _is_flat),
    _flag("the window is all ones", "the window is not all ones", _is_rectangle, 1.05),
    _flag("the window has negative samples", "the window has no negative sample", _has_negative_samples, 1.05),
    _choice("window", _WINDOWS, 1.1),
    _amplitude("v_amplitude", "excitation v"),
    _amplitude("y_amplitude", "response y"),
    _flag("the signals have an offset", "the signals have no offset", attrgetter("offset")),
    _flag("the samples use all 53 bits", "the samples have few bits", attrgetter("full_mantissa")),
    _choice("feed", _FEEDS),
)

_ZEROS = {
    "none": "there is no free zero",
    "inside": "a free zero lies inside the unit circle",
    "outside": "a free zero lies outside the unit circle",
    "circle": "a free zero lies on the unit circle",
    "complex": "the free zeros are complex",
    "not none": "there are free zeros",
}
WINDOW = (
    _number("N", "the number of periods in the window N", _COUNT),
    _number("M", "the period M", _BLOCKS),
    _number("A1", "the window's parameter A1"),
    _derived("F", "the window's length F", lambda w: w.M and w.N * w.M, "M", "N", parity=True),
    _derived("A0", "the number of trailing zero samples A0", lambda w: w.N - 1 - 2 * w.A1 - len(ZEROS[w.zeros]), "N"),
    _choice("zeros", _ZEROS),
)


def _without_one_factor(point: Point, records_follow: bool) -> Iterable[tuple]:
    """Keys that two points share if they differ in one factor."""
    levels = vars(point)
    variants = [levels]
    if isinstance(point, Design):
        variants = [levels | {"L": point.records}]
        variants += [levels | {"L": ("extra", point.records - point.fewest_records)}] if records_follow else []
    for variant in variants:
        values = tuple(variant.values())
        yield from ((i, *values[:i], *values[i + 1 :]) for i in range(len(values)))


def contrasts(points: Iterable[Point], others: Iterable[Point], records_follow: bool = True) -> list[Point]:
    """Those of the others that differ from one of the points in at most one factor.

    If the `records_follow`, their number may also change by as much as the fewest that the model allows.
    """
    keys = {key for point in points for key in _without_one_factor(point, records_follow)}
    return [other for other in others if not keys.isdisjoint(_without_one_factor(other, records_follow))]
