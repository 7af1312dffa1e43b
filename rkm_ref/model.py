"""The system model: which terms a measurement is fitted with, and how its bins are indexed."""

import math
import numbers
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rkm_ref.common.tags import equation

MAX_M = 2**24
MAX_K_S = 64
MAX_CHANNELS = 64
MAX_SHIFTS = 4096


def whole_number(name: str, value: Any, minimum: int = 1, maximum: int | None = None) -> int:
    """Return `value` as an int. 4.0 is accepted; 4.5, True and "4" raise a ValueError that names the argument."""
    if isinstance(value, np.ndarray) and value.size == 1:  # a scalar as MAT and NPZ files hold it
        value = value.item()
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or value != value or abs(value) == math.inf or value != int(value):
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {int(value)}")
    if maximum is not None and value > maximum:
        raise ValueError(f"{name} = {int(value)} is past the limit of {maximum}")
    return int(value)


@dataclass(frozen=True, repr=False)
class Model:
    """y = (linear system on v) + (linear system on v*) + u + n.

    Parameters
    ----------
    M
        The period of the excitation and the number of bins. Any multiple of lcm(K_H, K_Phi).
    K_H
        The period with which both systems vary in time. 1 is time-invariant.
    K_Phi
        The period with which the noise n is cyclostationary. 1 is stationary.
    conjugate
        Whether the system on v* is part of the model.
    disturbance
        Whether the deterministic disturbance u is part of the model.
    rank_tol
        An eigenvalue of the excitation's covariance counts as zero below this share of the largest variance of any bin.
        Each input is measured against its own largest variance, so that its unit does not matter.
    inputs, outputs
        The numbers of channels of v and of y. Each output is fitted on all inputs at once.
    shifts
        How many copies of the window, each later than the last, a record holds. From 2 on, what differs between the
        copies is noise, and what repeats but is not explained is distortion.
    spacing
        The periods from one copy to the next. More than 1 keeps noise with a long memory from passing for distortion.

    Examples
    --------
    >>> Model(12, K_H=2, K_Phi=3).K_S
    6
    """

    M: int
    K_H: int = 1
    K_Phi: int = 1
    conjugate: bool = False
    disturbance: bool = True
    rank_tol: float = 1e-12
    inputs: int = 1
    outputs: int = 1
    shifts: int = 1
    spacing: int = 1

    def __post_init__(self) -> None:
        limits = {"M": MAX_M, "K_H": MAX_K_S, "K_Phi": MAX_K_S}
        limits |= {"inputs": MAX_CHANNELS, "outputs": MAX_CHANNELS, "shifts": MAX_SHIFTS, "spacing": MAX_SHIFTS}
        for name, limit in limits.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), maximum=limit))
        for name in ("conjugate", "disturbance"):
            flag = getattr(self, name)
            if np.ndim(flag) or flag not in (True, False):
                raise ValueError(f"{name} must be True or False, got {flag!r}")
            object.__setattr__(self, name, bool(flag))
        if not isinstance(self.rank_tol, numbers.Real) or not 0 <= self.rank_tol < 1:
            raise ValueError(f"rank_tol must be a number from 0 up to but not including 1, got {self.rank_tol!r}")
        object.__setattr__(self, "rank_tol", float(self.rank_tol))
        if self.spacing > 1 and self.shifts == 1:
            raise ValueError(
                f"spacing = {self.spacing} is the distance between shifted windows, so it needs shifts ≥ 2"
            )
        whole_number("K_S = lcm(K_H, K_Phi)", self.K_S, maximum=MAX_K_S)
        if self.M % self.K_S:
            raise ValueError(
                f"M = {self.M} must be a multiple of K_S = lcm(K_H, K_Phi) = {self.K_S}; "
                f"the next one is {self.M + -self.M % self.K_S}"
            )

    @property
    @equation("3.31")
    def K_S(self) -> int:
        """The least common multiple of K_H and K_Phi."""
        return math.lcm(self.K_H, self.K_Phi)

    @property
    def several_channels(self) -> bool:
        """Whether there is more than one input or output. The arrays of a result then have axes for them."""
        return self.inputs > 1 or self.outputs > 1

    def record_length(self, F: int) -> int:
        """The length of a record of y.

        Parameters
        ----------
        F
            The number of samples in the window.

        Returns
        -------
        int
            F + (shifts − 1)·spacing·M.
        """
        return F + (self.shifts - 1) * self.spacing * self.M

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make this model.

        Returns
        -------
        dict
            For ``Model(**arguments)``. Those from `inputs` on are left out while they are 1.
        """
        optional = ("inputs", "outputs", "shifts", "spacing")
        return {name: value for name, value in asdict(self).items() if name not in optional or value != 1}

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{name}={value!r}' for name, value in self.to_dict().items())})"

    @equation("3.55")
    def is_self_mirrored(self, mu: Any) -> Any:
        """Whether −μ lies on a side line of μ, case (3.55.a). Only there can the noise in one bin be improper.

        :meta private:
        """
        return (2 * mu * self.K_Phi) % self.M == 0

    def mirror_line(self, mu: Any) -> Any:
        """The side line i with μ + i·M/K_Φ = −μ, for a bin that has one.

        :meta private:
        """
        return (-2 * mu) % self.M // (self.M // self.K_Phi)
