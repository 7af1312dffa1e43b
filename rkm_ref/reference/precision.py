"""Staying in one number type: the precision of a Result, real parts and the imaginary unit."""

from contextlib import AbstractContextManager

import mpmath
import numpy as np

from rkm_ref.reference.estimator import GUARD_DIGITS
from rkm_ref.reference.numbers import Scalar, roots_of_unity
from rkm_ref.result import Result


def working_precision(result: Result) -> AbstractContextManager[None]:
    """Within this block mpmath keeps the result's digits and the guard digits, whatever the caller has set."""
    return mpmath.workdps((result.digits or 0) + GUARD_DIGITS)


def real_part(values: np.ndarray) -> np.ndarray:
    """The real parts of complex128 or mpmath numbers. NumPy's own `real` leaves an array of objects as it is."""
    return np.array([value.real for value in values.flat]).reshape(values.shape)


def imaginary_unit(like: np.ndarray) -> Scalar:
    """j, exactly, in the number type of `like`."""
    return roots_of_unity(4, like)[1] if like.dtype == object else 1j
