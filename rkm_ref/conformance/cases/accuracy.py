"""How an error is measured."""

import math
from collections.abc import Mapping

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.conformance.cases import channels
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.quantities import REGIONS, split

MOST_DIGITS = 16.0

_BRANCHES = (("H", "H_conj"), ("impulse", "impulse_conj"), ("correlation", "correlation_comp"))


def largest(array: np.ndarray) -> float:
    """The largest finite magnitude, or 0."""
    return float(np.max(np.abs(array), where=np.isfinite(array), initial=0.0))


def scale(name: str, expected: Mapping[str, np.ndarray]) -> np.ndarray:
    """The size against which the error of each element counts.

    Noise spectra and variances are judged element by element, so that a quiet bin cannot hide behind a loud one. An
    element that may vanish is judged against its Cauchy–Schwarz bound. Everything else is judged normwise.
    """
    base, part = split(name)
    value = expected[name]
    if name == "echo":
        size = np.abs(value)
    elif name in REGIONS:  # half axes are compared as squares
        size = np.abs(expected[name.replace("_A2", "_A1")]) ** 2
    elif part != "value":
        size = np.maximum(np.abs(expected[base + "_var"]), np.abs(value))
    elif name in ("Phi", "Psi"):
        power = np.abs(expected["Phi"][:, 0])
        partner = side_lines(*value.shape) * (1 if name == "Phi" else -1)
        size = np.sqrt(power[:, None] * power[partner])
    else:
        family = next((pair for pair in _BRANCHES if name in pair), (name,))
        sizes = [largest(expected[member]) for member in family if member in expected]
        if name + "_var" in expected:  # an estimate that is near zero by chance
            sizes.append(math.sqrt(largest(expected[name + "_var"])))
        size = np.full(value.shape, max(sizes))
    return np.where(np.isfinite(size) & (size > 0), size, largest(size) or 1.0)


def scale_in(case: Case, name: str) -> np.ndarray:
    """The scale that the case's kind has for a quantity."""
    return (channels.scale if case.has_channels else scale)(name, case.expected)


def errors(case: Case, name: str, got: np.ndarray) -> np.ndarray:
    """The error of each element as a share of its scale: inf for a NaN, and for an inf on one side only."""
    expected = case.expected[name]
    with np.errstate(all="ignore"):
        if name in REGIONS:
            error = _axis_error(name, got, case.expected)
        else:
            error = np.abs((got - expected) - case.remainder.get(name, 0.0))
        error = error / scale_in(case, name)
    return np.where(np.isinf(expected) & (got == expected), 0.0, np.where(np.isnan(error), np.inf, error))


def _axis_error(name: str, got: np.ndarray, expected: Mapping[str, np.ndarray]) -> np.ndarray:
    """The error of a squared half axis. Its sign is free, and its direction counts less the rounder the ellipse is."""
    square = np.abs(expected[name]) ** 2
    if name == "Phi_A":
        return np.abs(got * np.abs(got) - square)
    major, minor = (np.abs(expected[name[:-1] + axis]) ** 2 for axis in "12")
    turn = np.abs(np.exp(2j * np.angle(got)) - np.exp(2j * np.angle(expected[name])))
    return np.abs(np.abs(got) ** 2 - square) + turn * np.minimum((major - minor) / 2, square)


def correct_digits(error: float) -> float:
    """−log10 of the error, from 0 to 16."""
    return max(0.0, -math.log10(max(error, 10**-MOST_DIGITS)))


def deviation(case: Case, name: str) -> np.ndarray | None:
    """Each element's own standard deviation as a share of its scale, or None if the quantity is no estimate."""
    base, part = split(name)
    if f"{base}_var" not in case.expected:
        return None
    if part != "value":  # a variance is about as uncertain as Φ̂
        return np.full(case.expected[name].shape, max(case.dof) ** -0.5)
    return np.sqrt(np.abs(case.expected[f"{base}_var"])) / scale_in(case, name)
