"""The number formats in which an implementation may compute."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Profile:
    """What a number format can hold, and how it rounds.

    Attributes
    ----------
    roundoff, sum_roundoff
        The relative error of one operation in a transform, and in the sums over the records and all that follows.
    levels
        The smallest and the largest amplitude of a case, as powers of two. The variance of Φ̂ is a fourth power.
    steady_digits
        Beyond these digits an error is a few roundings, and which way they fall differs between machines.
    fraction_bits
        For fixed point, the bits after the point. The samples lie on that grid, below 1.
    headroom
        A factor on the bounds. Float64 has digits to spare for careless but harmless code, such as unreduced angles.
    """

    roundoff: float
    sum_roundoff: float
    levels: tuple[int, int]
    steady_digits: float
    fraction_bits: int = 0
    headroom: int = 1

    def transform_error(self, M: int, N: float) -> float:
        """The error of a fold and a DFT, as a share of the loudest bin.

        Floating point may get its twiddle factors from a recurrence of M/2 steps. Fixed point needs a table.
        """
        steps = 4 + math.log2(M) if self.fraction_bits else 32 + M / 2 + N
        return self.headroom * self.roundoff * steps

    def sum_error(self, L: int, random: bool) -> float:
        """The error of a running sum of L terms. Random terms round both ways, and like terms may all round one way."""
        return self.headroom * self.sum_roundoff * (16 + 8 * math.sqrt(L) + (0 if random else L / 2))


PROFILES = {
    "float64": Profile(2.0**-53, 2.0**-53, (-40, 40), 14.5, headroom=64),
    "float32": Profile(2.0**-24, 2.0**-24, (-24, 12), 6.0),
    "q31": Profile(2.0**-31, 2.0**-31, (-12, 0), 7.0, fraction_bits=31),
    "q15": Profile(2.0**-15, 2.0**-24, (-2, 0), 3.0, fraction_bits=15),
}


def profile_named(name: str) -> Profile:
    if name not in PROFILES:
        raise ValueError(f"profile must be float64 or float32, or q31 or q15 for fixed point, got {name!r}")
    return PROFILES[name]
