"""Exact trigonometry: a stand-in for mpmath, and a decision procedure for what it returns.

Every sine is written with exponentials. e^(jπr) for rational r is a root of unity, and is reduced by its cyclotomic
polynomial. Any other exponential, and π, becomes a variable of its own, so an identity shown here holds whatever their
values, for instance for all M.
"""

from collections import Counter
from functools import cache, reduce
from math import lcm
from types import SimpleNamespace

import sympy as sp

from derivations.prover.claims import OutsideDomain, exact

_WAVES = sp.exp | sp.sin | sp.cos | sp.tan | sp.cot


def _argument(x):
    """An angle of r·e^(jψ) with a real r of known sign."""
    angle = sp.expand_log(sp.log(x / abs(x)), force=True) / sp.I
    if angle.has(sp.log) or not angle.is_real:
        raise OutsideDomain(f"cannot read an angle off {x}")
    return angle


EXACT = SimpleNamespace(
    **{name: getattr(sp, name) for name in ("pi", "sin", "cos", "tan", "cot", "atan", "exp", "log", "sqrt")},
    j=sp.I,
    mpf=sp.S,
    convert=sp.S,
    conj=sp.conjugate,
    expj=lambda x: sp.exp(sp.I * x),
    sinc=lambda x: sp.sin(x) / x if x != 0 else sp.S.One,
    re=lambda x: (x + sp.conjugate(x)) / 2,
    im=lambda x: (x - sp.conjugate(x)) / (2 * sp.I),
    arg=_argument,
)


def integral(expression, t, start, stop):
    """∫ of a sum of terms t^m·e^(λt), m ≤ 1. Where a real parameter makes λ vanish, the result is its limit."""
    total = 0
    for term in sp.Add.make_args(sp.expand(_with_exponentials(exact(expression)))):
        factor, varying = term.as_independent(t)
        m = int(t in sp.Mul.make_args(varying))
        wave = varying / t**m
        rate = sp.expand(sp.powsimp(wave.diff(t) / wave))
        if rate.has(t):
            raise OutsideDomain(f"cannot integrate {term}")
        if rate != 0 and _may_vanish(rate):
            raise OutsideDomain(f"cannot integrate {term}, since {rate} may be 0 for some whole numbers")
        primitive = varying * t / (1 + m) if rate == 0 else (varying - m * wave / rate) / rate
        total += factor * (primitive.subs(t, stop) - primitive.subs(t, start))
    return total


def _may_vanish(rate):
    """Whether some values of the whole-number symbols might make this 0 for all values of the others."""
    others = [x for x in rate.free_symbols if not x.is_integer]
    return all(x.is_zero is not False for x in (sp.Poly(rate, *others).coeffs() if others else [rate]))


def _with_exponentials(expression):
    def exponential(function):
        x = function.args[0]
        if isinstance(function, sp.exp):  # e^(2j·arctan x) is rational in x
            terms = sp.Add.make_args(sp.expand(x, deep=False) if x.has(sp.atan) else x)
            return sp.Mul(*map(_without_arctangent, terms))
        up, down = (exponential(sp.exp(sign * sp.I * x, evaluate=False)) for sign in (1, -1))
        sine, cosine = (up - down) / (2 * sp.I), (up + down) / 2
        return {sp.sin: sine, sp.cos: cosine, sp.tan: sine / cosine, sp.cot: cosine / sine}[function.func]

    halved = sp.sympify(expression).replace(
        lambda e: e.is_Pow and e.exp == 2 and isinstance(e.base, sp.sin) and e.has(sp.atan),
        lambda e: (1 - sp.cos(2 * e.base.args[0])) / 2,
    )
    return halved.replace(lambda e: isinstance(e, _WAVES), exponential)


def _without_arctangent(term):
    if not term.has(sp.atan):
        return sp.exp(term)
    factor, arctangent = term.as_independent(sp.atan)
    x = arctangent.args[0]
    if not isinstance(arctangent, sp.atan) or not ((factor / (2 * sp.I)).is_Integer or x.is_real):
        raise OutsideDomain(f"{term} is not a multiple of one arctangent")
    return ((1 + sp.I * x) / (1 - sp.I * x)) ** (factor / (2 * sp.I))


class _Fractions:
    """Expressions as a Laurent polynomial over a product of them. No common factors are sought, so it stays quick."""

    def __init__(self, expression):
        angles = {e: e.args[0] / sp.I for e in expression.atoms(sp.exp)}
        angles |= {e: sp.pi * e.exp for e in expression.atoms(sp.Pow) if e.base == -1}
        self.exponents = {
            e: [term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand(angle))] for e, angle in angles.items()
        }
        self.steps = {sp.pi: 2}  # e^(j·angle/step) is a variable; the first is the root of unity
        for size, angle in (term for terms in self.exponents.values() for term in terms):
            self.steps[angle] = lcm(self.steps.get(angle, 1), size.q)
        self.plain = [sp.pi, *sorted(expression.free_symbols, key=str)]
        self.ring = sp.ring([sp.Dummy() for _ in (*self.steps, *self.plain)], sp.QQ)[0]
        self.order = 2 * self.steps[sp.pi]
        # A whole multiple of π comes back to 1 after this many of its steps.
        self.periods = {i: 2 * step for i, (angle, step) in enumerate(self.steps.items()) if (angle / sp.pi).is_integer}
        self.convert = cache(self._convert)

    def _monomial(self, powers):
        return self.ring({tuple(powers.get(i, 0) for i in range(self.ring.ngens)): 1})

    def reduced(self, polynomial):
        """The same value with the root of unity below the degree of its cyclotomic polynomial, and no whole turns."""
        terms = Counter()
        for monomial, value in polynomial.items():
            power, *rest = (n % self.periods[i] if i in self.periods else n for i, n in enumerate(monomial))
            for (low,), factor in _root_power(self.order, power):
                terms[(low, *rest)] += value * factor
        return self.ring({monomial: value for monomial, value in terms.items() if value})

    def _product(self, factors):
        return reduce(lambda a, b: self.reduced(a * b), factors, self.ring.one)

    def _convert(self, e):
        if e.is_Rational:
            return self.ring(e), Counter()
        if e is sp.I:
            return self._monomial({0: self.order // 4}), Counter()
        if e in self.plain:
            return self._monomial({len(self.steps) + self.plain.index(e): 1}), Counter()
        if e in self.exponents:
            angles = list(self.steps)
            return self._monomial({angles.index(a): int(r * self.steps[a]) for r, a in self.exponents[e]}), Counter()
        if e.is_Add or e.is_Mul:
            parts = [self.convert(part) for part in e.args]
            if e.is_Mul:
                return self._product(top for top, _ in parts), sum((bottom for _, bottom in parts), Counter())
            common = reduce(Counter.__or__, (bottom for _, bottom in parts))
            return sum(self._product([top, *(common - bottom).elements()]) for top, bottom in parts), common
        if e.is_Pow and e.exp.is_Integer:
            top, bottom = self.convert(e.base)
            if e.exp < 0:
                if not (divisor := self.reduced(top)):
                    raise ZeroDivisionError(e.base)
                # Divisors that differ only by a monomial are to count as one.
                monomial, factor = max(divisor.items(), key=lambda term: term[0][::-1])
                unit = self._monomial({i: -power for i, power in enumerate(monomial)}) / factor
                top, bottom = self._product([unit, *bottom.elements()]), Counter([self._product([unit, divisor])])
            count = abs(int(e.exp))
            return self._product([top] * count), Counter({factor: n * count for factor, n in bottom.items()})
        raise OutsideDomain(f"not a rational function of exponentials: {e}")


@cache
def _root_power(order, power):
    x = sp.ring("x", sp.QQ)[1]
    return list((x**power).rem(x.ring(sp.cyclotomic_poly(order, x.as_expr()))).items())


def is_trigonometric(part):
    """Whether a subexpression calls for this algebra."""
    return part is sp.pi or isinstance(part, _WAVES)


def is_zero(expression):
    """True if the expression is identically 0. False decides nothing, since its variables may not be independent."""
    expression = _with_exponentials(expression)
    fractions = _Fractions(expression)
    return not fractions.reduced(fractions.convert(expression)[0])
