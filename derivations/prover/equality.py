"""The one way to claim an equality.

Each algebra answers True if it has shown the identity, False if it has a counterexample, and otherwise None.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from derivations.prover import matrices, rational, scope, sums, trigonometry
from derivations.prover.claims import (
    ClaimFailed,
    Contradicted,
    OutsideDomain,
    claim,
    doubted,
    exact,
    has_counterexample,
    parts_of,
)


def equal(left: Any, right: Any, what: str = "an identity") -> None:
    """Claim that two things are identically equal, wherever no denominator in them vanishes.

    They are exact scalars, abstract matrices or formal sums, or lists, arrays or dicts of these. One side may be a
    single value for all elements of the other, and an abstract matrix may be compared with 0.
    """
    for a, b, place in _pairs(left, right, what):
        claim(_decide(a, b, place), place)
        scope.note_identity(what, lambda a=a, b=b: (sums if _is_formal(a, b) else matrices).free_names(a, b))


def differ(left: Any, right: Any, what: str = "a difference") -> None:
    """Claim that two values are not identically equal. sympy's `!=` only says that they are written differently."""
    verdict = _decide(left, right, what)
    claim(None if verdict is None else not verdict, what)


def vanishes(value: Any) -> bool:
    """Whether a scalar is identically 0. If no algebra can tell, that is `Undecided`."""
    verdict = _decide(value, 0, "a zero")
    if verdict is None:
        claim(verdict, f"that {str(value)[:300]} is 0")
    return bool(verdict)


def _pairs(left: Any, right: Any, what: str, outermost: bool = True) -> Iterator[tuple[Any, Any, str]]:
    sides = [_elements(left), _elements(right)]
    if sides == [None, None]:
        yield left, right, what
    elif None in sides and outermost:
        for key, element in (sides[0] or sides[1]).items():
            pair = (element, right) if sides[0] else (left, element)
            yield from _pairs(*pair, f"{what} [{key}]")
    elif None in sides or sides[0].keys() != sides[1].keys():
        raise ClaimFailed(f"{what}: the two sides have different shapes")
    else:
        for key, element in sides[0].items():
            yield from _pairs(element, sides[1][key], f"{what} [{key}]", outermost=False)


def _elements(value: Any) -> dict | None:
    """The elements of a container by their keys, and None for anything else."""
    if isinstance(value, sp.MatrixBase):
        value = value.tolist()
    if isinstance(value, list | tuple | np.ndarray):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return None
    if not value:
        raise ValueError("there is nothing to compare")
    return value


def _is_formal(*sides: Any) -> bool:
    return any(isinstance(side, sums.Formal) for side in sides)


def _decide(left: Any, right: Any, what: str) -> bool | None:
    if _is_formal(left, right):
        return sums.decide(left, right, what)
    if isinstance(left, matrices.Array) or isinstance(right, matrices.Array):
        return matrices.decide(left, right, what)
    left, right = exact(left), exact(right)
    parts = parts_of(left, right)
    if any(map(matrices.is_trace, parts)):
        return matrices.decide(left, right, what)
    return _decide_scalar(left - right, any(map(trigonometry.is_trigonometric, parts)), what)


def _decide_scalar(difference: sp.Expr, trigonometric: bool, what: str) -> bool | None:
    if difference.is_number and has_counterexample(difference):  # spares the number field
        return False
    shown = None
    for is_zero in (trigonometry.is_zero, rational.is_zero)[not trigonometric :]:
        try:
            shown = is_zero(difference)
        except OutsideDomain:
            continue
        if is_zero is rational.is_zero and not shown:
            return False  # a rational function of free symbols that is not 0 has a point where it is not
        break
    if shown and not doubted.get():
        return True
    refuted = has_counterexample(difference)
    if shown and refuted:
        raise Contradicted(f"{what}: accepted, but false at a random point")
    if refuted:
        return False
    return True if shown or sp.expand(difference) == 0 or sp.simplify(difference) == 0 else None
