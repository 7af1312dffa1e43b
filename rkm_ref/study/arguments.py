"""Checks of what describes an experiment, and of what its callables return."""

import math
from typing import Any

import numpy as np

from rkm_ref.common.checks import as_numbers, is_real


def finite_array(name: str, data: Any, most_dimensions: int = 1) -> np.ndarray:
    """A copy with at least one dimension and one element: float64 if no element has an imaginary part."""
    array = np.atleast_1d(as_numbers(name, data)).astype(complex)
    if array.ndim > most_dimensions or not array.size:
        expected = "a list of numbers" if most_dimensions == 1 else "a list or a table of numbers"
        raise ValueError(f"{name} must be {expected}, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds {array[~np.isfinite(array)][0]}")
    return array.real.copy() if is_real(array) else array


def finite_number(name: str, value: Any, real: bool = False) -> Any:
    """A float, or a complex number if that is allowed."""
    if np.ndim(value):
        raise ValueError(f"{name} must be one number, got shape {np.shape(value)}")
    number = finite_array(name, value).item()
    if real and isinstance(number, complex):
        raise ValueError(f"{name} must be real, got {number}")
    return number


def denominator(data: Any) -> np.ndarray:
    """The coefficients a(0), a(1), … of a stable recursion."""
    a = finite_array("the denominator a", data)
    if a[0] == 0 or np.any(np.abs(np.roots(a)) >= 1):
        raise ValueError("the denominator a must start with a number other than 0 and have its roots inside |z| = 1")
    return a


def returned(name: str, output: Any, length: int, channels: int = 1) -> np.ndarray:
    """What a user's callable gave, which must be `length` finite samples, in a row for each of several channels."""
    samples = as_numbers(f"what the {name} returns", output)
    if samples.shape != ((length,) if channels == 1 else (channels, length)):
        rows = "" if channels == 1 else f"{channels} rows of "
        raise ValueError(f"the {name} must return {rows}{length} samples, but returned shape {samples.shape}")
    return finite_array(f"what the {name} returns", samples, most_dimensions=2)


def shaped(name: str, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """An array of this shape. Axes of length 1 do not count, and the axes after the first may be run together."""
    allowed = [tuple(size for size in sizes if size != 1) for sizes in (shape, (shape[0], math.prod(shape[1:])))]
    if array.squeeze().shape not in allowed:
        raise ValueError(f"{name} has shape {array.shape}; expected {shape}")
    return array.reshape(shape)
