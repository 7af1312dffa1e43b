"""Evaluating a formula in a scene, where its symbols have the values that the reference gives them."""

import ast
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from derivations.formulas.rendering import MODULES

# The scenes are small, well conditioned and in float64, so two ways to one value differ by about 1e-13 of it.
TOLERANCE = 1e-9


class Scene(NamedTuple):
    """The values of a sheet's symbols, and the points (values of μ, k, …) at which its formulas are tried."""

    names: dict[str, Any]
    points: list[dict[str, Any]]


class Untied(AssertionError):
    """A formula is not what the reference computes, or nothing shows that it is."""


def span(first: float, last: float) -> list[float]:
    """first, first + 1, …, last. The limits may be half-integers."""
    start = int(first) if first == int(first) else first
    return [start + step for step in range(math.floor(last - first) + 1)]


def integral(integrand: Callable[[float], Any], low: float, high: float) -> Any:
    """By Gauss's rule, which is exact to rounding for the few oscillations that an integrand here has."""
    nodes, weights = special.roots_legendre(48)
    half = (high - low) / 2
    return half * sum(weight * integrand(low + half * (1 + x)) for x, weight in zip(nodes, weights, strict=True))


FUNCTIONS = {
    **{name: getattr(np, name) for name in ("pi", "inf", "exp", "sin", "cos", "tan", "arctan", "log2", "sqrt")},
    **{name: getattr(np, name) for name in ("conj", "transpose", "trace", "array", "lcm")},
    **{"j": 1j, "ln": np.log, "Re": np.real, "Im": np.imag, "inv": np.linalg.inv},
    **{"prod": math.prod, "factorial": math.factorial, "binom": special.comb, "erfcinv": special.erfcinv},
    **{"sum": sum, "max": max, "abs": abs, "span": span, "integral": integral},
    "arg": lambda z: np.angle(z + 0j),  # 0 for a zero of either sign
    "cot": lambda x: 1 / np.tan(x),
    "herm": lambda A: np.conj(A).T,
    "outer": lambda a, b: np.outer(np.conj(a), b),
    "mean": lambda X: np.mean(X, axis=-1),
}


def free_names(*nodes: ast.AST | None) -> list[str]:
    """The symbols of a formula in their order, without the functions and the indices of its sums."""
    parts = [part for node in nodes if node for part in ast.walk(node)]
    bound = {part.arg for part in parts if isinstance(part, ast.arg)}
    bound |= {part.target.id for part in parts if isinstance(part, ast.comprehension)}
    names = (part.id for part in parts if isinstance(part, ast.Name))
    return [name for name in dict.fromkeys(names) if name not in bound | FUNCTIONS.keys() | MODULES.keys()]


def values_at(scene: Scene, point: dict[str, Any]) -> dict[str, Any]:
    """All that a formula may name."""
    return FUNCTIONS | MODULES | scene.names | point


def knows(scene: Scene, *nodes: ast.AST | None) -> bool:
    """Whether the scene has a value for each symbol."""
    return all(name in scene.names or name in scene.points[0] for name in free_names(*nodes))


def _code(node: ast.expr) -> Any:
    return compile(ast.unparse(node), "<formula>", "eval")


def define(scene: Scene, left: ast.expr, right: ast.expr) -> None:
    """Add the symbol on the left to the scene, if the scene knows those on the right."""
    name, source = free_names(left)[0], ast.unparse(right)
    if name in scene.names:
        raise Untied(f"the reference gives {name} a value, so state it with == and not with :=")
    if isinstance(left, ast.Call):
        source = f"lambda {', '.join(map(ast.unparse, left.args))}: {source}"
    if knows(scene, ast.parse(source)):
        scene.names[name] = eval(source, values_at(scene, {}))


def holds_at(scene: Scene, statement: ast.Compare, condition: ast.expr | None) -> int:
    """Raise unless the statement holds at all points that meet the condition. Count those that show something."""
    used = [name for name in free_names(statement, condition) if name in scene.points[0]]
    distinct = {repr([point[name] for name in used]): point for point in scene.points}
    places = [values_at(scene, point) for point in distinct.values()]
    if condition:
        places = [values for values in places if eval(_code(condition), values)]
    if not all(isinstance(relation, ast.Eq) for relation in statement.ops):
        if not all(eval(_code(statement), values) for values in places):
            raise Untied("the inequality does not hold")
        return len(places)

    sides = [_code(side) for side in (statement.left, *statement.comparators)]
    found = [[np.asarray(eval(side, values), complex) for side in sides] for values in places]
    size = max((abs(first[np.isfinite(first)]).max(initial=0) for first, *_ in found), default=0)
    is_zero = ast.unparse(statement.comparators[-1]) == "0"
    for values, (first, *others) in zip(places, found, strict=True):
        for other in others:
            same_shape = first.shape == other.shape or (other.ndim == 0 and other == 0)
            if not (same_shape and np.allclose(first, other, rtol=0, atol=TOLERANCE * (1 if is_zero else size))):
                place = {name: values[name] for name in used if isinstance(values[name], int)}
                raise Untied(f"one side is {first}, another {other}, at {place}")
    return len(places) if size or is_zero else 0
