"""Both sides of a claim on random exact matrices: a second opinion if it was accepted, and else a counterexample.

An array is computed from the operations that made it, with sympy's matrices and none of the rules for words. A scalar
is computed from its symbols, and each trace that the rules gave is compared with that of the explicit matrix. The
pairing of the noise has no such counterpart; the tests compare it with quadrature.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import reduce
from itertools import islice
from operator import add, mul
from typing import Any

import sympy as sp
from sympy.core.assumptions import check_assumptions
from sympy.polys.matrices import DomainMatrix

from derivations.prover.claims import Contradicted, OutsideDomain, Undecided, doubted, parts_of
from derivations.prover.matrices.example import Example, Unfit, examples
from derivations.prover.matrices.explicit import Complex, real
from derivations.prover.matrices.words import Letter, Relations, is_trace
from derivations.prover.rational import irrationals, real_field

Claim = tuple[Any, Any, str]  # two arrays or scalars, and what is claimed

TRIED = 3  # examples in which a counterexample is sought

_waiting: list[list[Claim]] = []  # for each open `AllSizes` block


def submit(left: Any, right: Any, what: str) -> None:
    """Have an accepted claim looked at: at the end of its block, when all assumptions are known, or else at once."""
    if not doubted.get():
        return
    if _waiting:
        _waiting[-1].append((left, right, what))
    else:
        review(getattr(left, "relations", Relations()), [(left, right, what)])


@contextmanager
def collecting(relations: Relations) -> Iterator[None]:
    """Review the claims of a block when it ends."""
    _waiting.append([])
    try:
        yield
    finally:
        claims = _waiting.pop()
    if claims:
        review(relations, claims)


def review(relations: Relations, claims: list[Claim]) -> None:
    """Raise `Contradicted` if a claim is false on the first example for which all of them are defined."""
    numbers = irrationals(*ingredients(side for claim in claims for side in claim[:2])[0])
    for example in examples(relations):
        evaluation = Evaluation(example, frozenset(numbers))
        try:
            for left, right, what in claims:
                if not (evaluation.of(left) - evaluation.of(right)).is_zero():
                    raise Contradicted(
                        f"{what}: accepted, but false for explicit matrices of the sizes {example.sizes}"
                    )
        except (ZeroDivisionError, Unfit):
            continue
        return
    raise Undecided(f"{claims[0][2]}, or a later claim of its block, is undefined for every example tried")


def refutes(left: Any, right: Any) -> bool:
    """Whether two arrays or scalars differ for some explicit matrices that meet all assumptions."""
    scalars = ingredients([left, right])[0]
    blocks = {x.relations for x in (left, right, *filter(is_trace, parts_of(*scalars))) if hasattr(x, "relations")}
    if len(blocks) > 1:
        raise OutsideDomain("these values belong to two different `AllSizes` blocks")
    for example in islice(examples(*blocks), TRIED):
        evaluation = Evaluation(example, frozenset(irrationals(*scalars)))
        with suppress(ZeroDivisionError, Unfit):
            if not (evaluation.of(left) - evaluation.of(right)).is_zero():
                return True
    return False


def ingredients(operands: Any) -> tuple[list[sp.Expr], set[Letter]]:
    """Every scalar and every letter that went into these arrays and scalars."""
    scalars, letters, visited, waiting = [], set(), set(), list(operands)
    while waiting:
        x = waiting.pop()
        if not hasattr(x, "recipe"):
            scalars.append(sp.S(x))
        elif id(x) not in visited:
            visited.add(id(x))
            operation, *parts = x.recipe
            if operation == "words":
                scalars += [*map(sp.S, x.shape), *(factor for factor, _ in parts[0])]
                letters.update(letter for _, word in parts[0] for letter in word)
            else:
                waiting += parts
    return scalars, letters


class Evaluation:
    """The explicit values of arrays and scalars for one example."""

    def __init__(self, example: Example, numbers: frozenset[sp.Expr]) -> None:
        self.example, (self.field, parts) = example, real_field(numbers)
        self._draw = random.Random(example.seed)
        self._known: dict[Any, Complex] = {x: Complex(*pair) for x, pair in parts.items()}
        self._known[sp.I] = Complex(self.field.zero, self.field.one)

    def of(self, x: Any) -> Complex:
        """The value of a scalar or an array. A vector is a row."""
        if x not in self._known:
            self._known[x] = self._scalar(x) if isinstance(x, sp.Expr) else self._array(x)
        return self._known[x]

    def _number(self, re: Any, im: Any = 0) -> Complex:
        return Complex(self.field.convert(sp.QQ.convert(re), sp.QQ), self.field.convert(sp.QQ.convert(im), sp.QQ))

    def _scalar(self, x: sp.Expr) -> Complex:
        if x.is_Rational:
            return self._number(x)
        if x.is_Symbol:
            return self._symbol(x)
        if isinstance(x, sp.conjugate):
            return self.of(x.args[0]).conjugate()
        if x.is_Add or x.is_Mul:
            return reduce(add if x.is_Add else mul, map(self.of, x.args))
        if x.is_Pow and x.exp.is_Integer:
            base = self.of(x.base) if x.exp > 0 else self.of(x.base).inverse()
            return reduce(mul, [base] * abs(int(x.exp)))
        raise OutsideDomain(f"{x} is not a rational function")

    def _symbol(self, x: sp.Symbol) -> Complex:
        if x in self.example.relations.words:
            trace = self.example.word(self.example.relations.words[x], 1).trace()
            return self._number(trace.re, trace.im)
        if x in self.example.sizes:
            return self._number(self.example.sizes[x])
        re, im = self._draw.randint(11, 999), self._draw.randint(11, 999)
        value = sp.I * im if x.is_imaginary else sp.S(re) if x.is_real else re + sp.I * im
        if not check_assumptions(value, against=x):
            raise Unfit(f"no value is drawn that meets the assumptions on {x}")
        return self._number(*value.as_real_imag())

    def _array(self, A: Any) -> Complex:
        operation, *operands = A.recipe
        if operation == "words":
            rows, columns = (1, *A.shape)[-2:]
            zero = real(DomainMatrix.zeros((self.example.size(rows), self.example.size(columns)), self.field))
            terms = (self.example.word(word, rows).over(self.field) * self.of(c) for c, word in operands[0])
            return sum(terms, zero)
        return OPERATIONS[operation](*map(self.of, operands))


OPERATIONS = {
    "copy": lambda A: A,
    "conjugate": Complex.conjugate,
    "transpose": Complex.transpose,
    "inverse": Complex.inverse,
    "trace": Complex.trace,
    "sum": add,
    "product": mul,
    "multiple": mul,
}
