"""What vector set 2 adds to the shipped cases: real sizes, extreme amplitudes and streams.

These cases are too large to ship. They are made when they are needed, and certified once they have been answered. Most
programs support only one or two models, so each of the simple models gets its own ladder of sizes. The two that are
most common get the long one.
"""

from collections.abc import Iterator
from typing import Any

from rkm_ref.conformance.cases import streams
from rkm_ref.conformance.cases.factors import MANY_RECORDS
from rkm_ref.conformance.cases.profiles import Profile
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe

FAMILIES: dict[str, dict[str, Any]] = {
    "real": {"real": True},
    "chapter7": {"conjugate": True},
    "linear": {},
    "real-no-u": {"real": True, "disturbance": False},
    "linear-no-u": {"disturbance": False},
    "spectrum": {"excitation": "none", "disturbance": False},
    "real-spectrum": {"excitation": "none", "real": True},
}

_POWER_OF_TWO = "a wrong stage of the FFT, or a bit reversal or an index that is too short"
_MANY = "a count, or its square, that overflows; rounding that piles up"
_BLOCKS = "a last partial block of records that is dropped"
_PERIODS = "a fold of only the first few periods"
_PRIME = "the transform of a prime length"
_ODD = "repeated odd factors in a mixed-radix FFT"
_LONG = "an index into a record that overflows 16 bits"

# M, N, L, and what the size hunts
_SHORT_LADDER = ((64, 7, 331, _BLOCKS), (1024, 2, 9, _POWER_OF_TWO), (45, 16, 9, _PERIODS))
_LONG_LADDER = (
    (32, 3, 11, _POWER_OF_TWO),
    (64, 4, 12, _POWER_OF_TWO),
    (128, 1, 10, _POWER_OF_TWO),
    (256, 16, 11, _PERIODS),
    (512, 2, 10, _POWER_OF_TWO),
    (1024, 4, 10, _POWER_OF_TWO),
    (8192, 5, 8, _LONG),
    (61, 3, 10, _PRIME),
    (257, 2, 9, _PRIME),
    (243, 2, 9, _ODD),
    (1000, 3, 9, _ODD),
    (539, 2, 9, _ODD),
    (64, 2, 331, _BLOCKS),
    (4, 1, MANY_RECORDS, _MANY),
)
_LARGE_STREAMS: tuple[tuple[str, int, int, int], ...] = (
    ("merge", 8192, 5, 8),
    ("reset", 8192, 5, 8),
    ("merge", 4, 1, MANY_RECORDS),
)
_LARGE_STREAMS += (("updates", 8, 1, 601), ("updates", 64, 1, 601))  # with a batch of more than 256 records
_LADDERS = {
    "real": (*_LONG_LADDER, (2048, 1, 8, _POWER_OF_TWO)),
    "chapter7": _LONG_LADDER,
    "linear": (*_SHORT_LADDER, (3, 1, MANY_RECORDS, _MANY)),
    "real-no-u": (*_SHORT_LADDER, (4, 1, MANY_RECORDS, _MANY)),
    "linear-no-u": _SHORT_LADDER,
    "spectrum": (*_SHORT_LADDER, (4096, 1, 3, _POWER_OF_TWO), (8192, 5, 4, _LONG), (4, 1, MANY_RECORDS, _MANY)),
    "real-spectrum": _SHORT_LADDER,
}


# fmt: off
CHANNEL_RECIPES = (
    Recipe("channels-2x3-real", "inputs or outputs in the wrong order; one threshold for inputs in unlike units",
           8, 2, 14, real=True, inputs=2, outputs=3, v_offset=0.25),
    Recipe("channels-2x2-KH2-KPhi2", "the order of inputs, side lines and H* among the rows of Ṽ",
           8, 2, 24, K_H=2, K_Phi=2, conjugate=True, inputs=2, outputs=2, excitation="improper"),
    Recipe("channels-3x1-no-u", "K(μ) from one input", 7, 1, 16, inputs=3, disturbance=False),
    Recipe("channels-same-inputs", "finite variances for inputs that cannot be told apart",
           6, 2, 14, inputs=3, outputs=2, excitation="same inputs"),
    Recipe("channels-spectrum", "Φ̂ of (b, a) for (a, b)", 9, 2, 9, K_Phi=3, outputs=2, excitation="none"),
    Recipe("channels-ratio", "the cross spectrum left out of the ratio's variance", 8, 2, 14, outputs=2),
    Recipe("channels-ratio-shifts-real", "the total noise in place of the residual's", 8, 2, 12, real=True,
           outputs=2, shifts=3),
    Recipe("channels-shifts", "S for S−1; the noise that û does not average", 8, 2, 12, shifts=2),
    Recipe("channels-spacing", "copies of the window that ignore the spacing", 6, 2, 14, K_Phi=2, shifts=3, spacing=2),
    Recipe("channels-2x2-M512", "any slip at a real size", 512, 2, 12, real=True, inputs=2, outputs=2, shifts=2),
)
# fmt: on


def amplitudes(profile: Profile) -> dict[str, dict[str, Any]]:
    """The changes to a recipe that take it to the ends of what the profile holds, each with what it hunts."""
    low, high = profile.levels
    return {
        "low": {"levels": (low, low), "hunts": "an absolute rank threshold, or a floor under Φ̂"},
        "high": {"levels": (high, high), "hunts": "an overflow, or a limit on a value"},
        "gain": {"levels": (low, high), "hunts": "a threshold for v that is taken from y; a limit on Ĥ"},
        "loss": {"levels": (high, low), "hunts": "a floor under Φ̂, or one that is taken from v"},
    }


def real_size_recipes(profile: Profile) -> Iterator[Recipe | WindowRecipe]:
    for family, model in FAMILIES.items():
        for M, N, L, hunts in _LADDERS[family]:
            yield Recipe(f"size-{family}-M{M}-N{N}-L{L}", hunts, M, N, L, **model)
        if family in ("real", "chapter7"):
            # Modulo a power of two a wrapped index is still right, and at its end the standard window is nearly 0.
            yield Recipe(f"size-{family}-M2187-N16-L7", _LONG, 2187, 16, 7, window="reversed", **model)
        for script, M, N, L in _LARGE_STREAMS if family in ("real", "chapter7") else ():
            sizes = f"{family}-M{M}-N{N}-L{L}"  # the records of the case of that size, so one certificate serves both
            name, hunts = f"stream-{script}-{sizes}", streams.HUNTS[script]
            yield Recipe(name, hunts, M, N, L, script=script, seed=f"size-{sizes}", **model)
        for name, changes in amplitudes(profile).items():
            M = 64 if name in ("low", "high") else 16  # for programs that take only large sizes, and only small ones
            yield Recipe(f"level-{name}-{family}", M=M, N=2, L=12, **changes, **model)
        hunts = "samples that pass through a shorter type"
        yield Recipe(f"level-full-mantissa-{family}", hunts, 64, 2, 12, full_mantissa=True, **model)
        for M in (16, 64) if family in ("real", "chapter7", "linear") else (16,):
            for script, hunts in streams.HUNTS.items():
                name = f"stream-{script}-{family}-M{M}"
                yield Recipe(name, hunts, M, 2, 41, script=script, seed=f"stream-{family}", y_offset=0.5, **model)
    hunts = "a rank threshold that does not follow the amplitude"
    for name, level in zip(("low", "high"), profile.levels, strict=True):
        yield Recipe(f"level-{name}-band", hunts, 16, 2, 9, real=True, excitation="band", levels=(level, level))
    hunts = "side lines at a size where their indices are large"
    yield Recipe("size-KH2-KPhi2-M256", hunts, 256, 2, 13, K_H=2, K_Phi=2, conjugate=True)
    yield Recipe("size-real-KH3-KPhi3-M300", hunts, 300, 2, 11, K_H=3, K_Phi=3, real=True)
    yield Recipe("size-spectrum-KPhi3-M2187", _LONG, 2187, 16, 4, K_Phi=3, real=True, excitation="none")
    hunts = "a rank threshold that is not 1e-12 of the strongest of all bins"
    yield Recipe("rank-graded", hunts, 8, 2, 24, excitation="graded", tier="stress")
    yield Recipe("rank-graded-real", hunts, 8, 2, 24, excitation="graded", real=True, tier="stress")
    hunts = "another rule for the elements that a dependence leaves undetermined"
    yield Recipe("rank-dependent", hunts, 8, 2, 16, K_H=2, excitation="dependent")
    yield from CHANNEL_RECIPES
    yield WindowRecipe("size-continuous-N9", "products that outgrow a short type", N=9, M=None)
