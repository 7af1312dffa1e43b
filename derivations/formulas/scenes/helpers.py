"""Drawing inputs, and turning arrays into the functions of bins and times that formulas call."""

from collections.abc import Callable
from typing import Any

import numpy as np


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def periodic(array: Any) -> Callable[..., Any]:
    """X(μ, …) from an array whose leading indices count modulo their lengths."""
    array = np.asarray(array)
    return lambda *indices: array[tuple(round(i) % size for i, size in zip(indices, array.shape, strict=False))]


def on_side_lines(array: np.ndarray) -> Callable[[float, float], Any]:
    """X(μ, ν) from an array whose element [μ, i] belongs to ν = μ + i·M/K."""
    M, K = array.shape

    def element(mu: float, nu: float) -> Any:
        line, off = divmod(round(nu - mu) % M, M // K)
        if off:
            raise ValueError(f"bin {nu} is on no side line of bin {mu}")
        return array[round(mu) % M, line]

    return element


def finite(samples: np.ndarray) -> Callable[[float], Any]:
    """f(k), which is 0 outside its samples."""
    return lambda k: samples[round(k)] if 0 <= k < len(samples) else 0


class Chance:
    """A finite probability space. Random variables read `outcome`, which `E` runs through."""

    def __init__(self, outcomes: Any, weights: Any) -> None:
        self.outcomes, self.weights, self.outcome = outcomes, weights, outcomes[0]

    def E(self, variable: Callable[[], Any]) -> Any:
        total = 0
        for outcome, weight in zip(self.outcomes, self.weights, strict=True):
            self.outcome = outcome
            total = total + weight * variable()
        return total
