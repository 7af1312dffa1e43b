"""Running the reference's functions on named symbols, to get the formula that they compute.

The outcome is in a normal form: a sum of matrix products with factored coefficients. Rewording a function leaves it as
it is.
"""

import ast
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
import sympy as sp

from derivations.formulas.named import ONES, Factor, L, Named
from rkm_ref.reference import conditioning, covariance_forms, noise, procedure, regression, tables, variances
from rkm_ref.reference.theory import disturbance_exact, special_cases, system_model, true_variances

_RENDERED = (conditioning, covariance_forms, noise, procedure, regression, tables, variances)
_THEORY = (disturbance_exact, special_cases, system_model, true_variances)
MODULES = {module.__name__.rpartition(".")[2]: module for module in _RENDERED + _THEORY}


def _moduli(product: sp.Mul) -> sp.Expr:
    """Write x·x* as |x|²."""
    for x in product.args:
        if x.is_Symbol and not x.is_real and x.conjugate() in product.args:
            product = product / (x * x.conjugate()) * sp.Symbol(f"abs({x})") ** 2
    return product


def _collected(total: sp.Add) -> sp.Expr:
    """Gather the terms of a polynomial that differ only by a polynomial in L."""
    others = sorted(total.free_symbols - {L}, key=str)
    if not others or not total.has(L):
        return total
    terms = sp.Poly(total, *others).terms()
    return sp.Add(*(sp.factor(c) * sp.prod(x**n for x, n in zip(others, powers, strict=True)) for powers, c in terms))


def _place(factor: sp.Expr) -> tuple[int, str]:
    """Numbers come first in a product, then sizes and coefficients, then the data."""
    is_plain = all(re.fullmatch(r"\w+", str(x)) for x in factor.free_symbols)
    return (0 if factor.is_number else 1 if is_plain else 2), str(factor).replace("(", "~")


def _spelled(expression: sp.Expr, values: dict[str, Any]) -> str:
    """The source of an expression, with its signs where a reader expects them."""
    if expression.is_Add:
        terms = [_spelled(term, values) for term in expression.args]
        terms.sort(key=lambda text: (text.startswith("-"), text.isdigit(), text))
        return " + ".join(terms).replace("+ -", "- ")
    number, factors = expression.as_coeff_mul()
    powers = [factor.as_base_exp() for factor in sorted(factors, key=_place)]
    above, below = [], []
    for base, power in powers:
        if power < 0 and base.is_Add and np.real(eval(str(base), values)) < 0:
            base, number = -base, number * (-1) ** power
        (above if power > 0 else below).append((base, abs(power)))
    sums = [i for i, (base, power) in enumerate(above) if base.is_Add and power == 1]
    if number < 0 and sums:
        above[sums[-1]], number = (-above[sums[-1]][0], 1), -number

    def product(whole: int, parts: list[tuple[sp.Expr, int]]) -> str:
        texts = [] if whole == 1 and parts else [str(whole)]
        for base, power in parts:
            text = f"({_spelled(base, values)})" if base.is_Add else str(base)
            texts.append(text if power == 1 else f"{text}**{power}")
        return " * ".join(texts)

    text = product(abs(number.p), above)
    if below or number.q != 1:
        text += f" / ({product(number.q, below)})"
    return f"-{text}" if number < 0 else text


def _scalar(expression: sp.Expr, values: dict[str, Any]) -> str:
    expression = sp.factor(expression).replace(lambda x: x.is_Mul, _moduli)
    expression = expression.replace(sp.conjugate, lambda x: sp.Symbol(f"conj({x})"))
    return _spelled(expression.replace(lambda x: x.is_Add, _collected), values)


def _symbolic(source: str, values: dict[str, Any]) -> Any:
    """The named stand-in for an argument. Its value in a scene shows what kind of thing it is."""
    value = eval(source, values)
    if source in ("True", "False"):
        return value
    if callable(value):
        return partial(_called, source, values)
    if isinstance(value, tables.Traces):
        return tables.Traces(*(sp.Symbol(f"{source}_{field}") for field in value._fields))
    if np.ndim(value):
        hermitian = value.ndim == 2 and value.shape == value.T.shape and np.allclose(value, value.conj().T)
        shape = tuple(L if size == values.get("L") else sp.Symbol("K(mu)") for size in value.shape)
        return Named(shape, [((Factor(source, source == "one_perp" or np.isrealobj(value), hermitian),), 1)])
    node = ast.parse(source, mode="eval").body
    if isinstance(node, ast.Constant):
        return sp.Integer(value)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _symbolic(ast.unparse(node.left), values) + _symbolic(ast.unparse(node.right), values)
    name = source if isinstance(node, ast.Name | ast.Call | ast.Subscript) else f"({source})"
    return sp.Symbol(name, real=True if isinstance(value, int) else None)


def _called(function: str, values: dict[str, Any], *arguments: Any) -> Any:
    outcome = _symbolic(f"{function}({', '.join(map(str, arguments))})", values)
    if [len(getattr(argument, "shape", ())) for argument in arguments] == [2, 1]:  # Ĉ(matrix, row) is a column
        return outcome.flipped()
    return outcome


def _named_coefficients(letters: str) -> Any:
    return lambda traces: {letter: sp.Symbol(f"c_{letter}") for letter in letters}


@contextmanager
def _primitives_for_names() -> Iterator[None]:
    """Exchange the few helpers with which the reference builds or inverts an array, and name Table 3.3."""
    primitives = {
        "one_like": lambda like: sp.S.One,
        "inverse": Named.inverse,
        "trace_of_product": lambda A, B: (A @ B).trace(),
        "projector_product": Named.__matmul__,
        "np": SimpleNamespace(**vars(np) | {"full": lambda size, value: ONES * value}),
    }
    with ExitStack() as stack:
        for module in MODULES.values():
            own = {name: primitive for name, primitive in primitives.items() if name in vars(module)}
            stack.enter_context(mock.patch.multiple(module, create=True, len=lambda A: A.shape[0], **own))
        upper, lower = _named_coefficients("ABCDEFGHIJ"), _named_coefficients("KLMNOP")
        stack.enter_context(mock.patch.multiple(variances, coefficients_A_to_J=upper, coefficients_K_to_P=lower))
        yield


class Renderer(ast.NodeTransformer):
    """Replaces each call such as ``noise.residual(…)`` or ``tables.traces(…).a`` by the formula that it computes."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.values = values

    def visit(self, node: ast.AST) -> Any:
        match node:
            case ast.Subscript(call, ast.Constant(str(key))):
                outcome = self._run(call)[key]
            case ast.Attribute(ast.Call() as call, field):
                outcome = getattr(self._run(call), field)
            case ast.Call(ast.Attribute()):
                outcome = self._run(node)
            case _:
                return self.generic_visit(node)
        source = str(outcome) if isinstance(outcome, Named) else _scalar(outcome, self.values)
        return ast.parse(source, mode="eval").body

    def _run(self, call: Any) -> Any:
        function = eval(ast.unparse(call.func), dict(MODULES))
        arguments = [_symbolic(ast.unparse(argument), self.values) for argument in call.args]
        with _primitives_for_names():
            return function(*arguments)
