"""Expectations of symbolic random variables, and windows with free samples."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from derivations import symbols

expand = np.frompyfunc(sp.expand, 1, 1)

# e^(jΩ). On the unit circle conjugation is z → 1/z, and the mean over Ω of a polynomial is its constant term.
z = sp.Symbol("z")


def turn(numerator: int, denominator: int) -> sp.Expr:
    """e^(j·2π·numerator/denominator)."""
    angle = 2 * sp.pi * sp.Rational(numerator, denominator)
    return sp.cos(angle) + sp.I * sp.sin(angle)


def dtft(x: Iterable[sp.Expr], at: sp.Expr) -> sp.Expr:
    """Σ x(k)·e^(−jΩk), where `at` is e^(jΩ)."""
    back = sp.expand(1 / at)
    return sp.expand(sum(sample * back**k for k, sample in enumerate(x)))


def any_window(M: int, F: int) -> np.ndarray:
    """A real window of F free samples, which meets no condition for M."""
    return symbols("f", F, real=True)


class Ensemble:
    """Complex random variables of any joint law: each mean and each second central moment is a free symbol."""

    def __init__(self) -> None:
        self._centred: set[sp.Expr] = set()

    def variables(self, name: str, count: int) -> np.ndarray:
        centred = symbols(name, count)
        self._centred |= {*centred, *np.conj(centred)}
        return symbols(f"mean_{name}", count) + centred

    def mean(self, polynomial: Any) -> Any:
        """The expectation of a polynomial of degree at most 2 in the variables, or of an array of them."""
        return np.frompyfunc(lambda p: sp.Add(*map(self._term, sp.Add.make_args(sp.expand(p)))), 1, 1)(polynomial)

    def centred(self, x: Any) -> Any:
        return expand(x - self.mean(x))

    def covariance(self, a: Any, b: Any) -> Any:
        """E{(a − Ea)·(b − Eb)ᴴ}."""
        return self.mean(np.multiply.outer(self.centred(a), np.conj(self.centred(b))))

    def _term(self, term: sp.Expr) -> sp.Expr:
        random, constant = [], []
        for factor in sp.Mul.make_args(term):
            base, power = factor.as_base_exp()
            if base in self._centred and power.is_Integer and power > 0:
                random += [str(base)] * power
            elif not self._centred.isdisjoint(factor.free_symbols):
                raise ValueError(f"{factor} is not a polynomial in the random variables")
            else:
                constant.append(factor)
        if len(random) > 2:
            raise ValueError(f"{term} is a moment above the second")
        if len(random) == 2:
            constant.append(sp.Symbol("E[{} {}]".format(*sorted(random))))
        return sp.S.Zero if len(random) == 1 else sp.Mul(*constant)
