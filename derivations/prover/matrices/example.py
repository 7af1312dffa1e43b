"""Random explicit matrices that meet everything which a proof has assumed of its letters.

That there are any shows that the assumptions do not contradict each other. The second opinion computes with them.
"""

import random
from collections.abc import Iterator
from functools import reduce
from itertools import cycle
from operator import mul
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derivations.prover.matrices.explicit import Complex, real
from derivations.prover.matrices.words import K, L, Letter, R, Relations, Word

RECORDS = 7  # L. Every other size is smaller, so what has fewer than L rows has less than full rank.
SMALL_SIZES = (2, 3, 4)  # K and R differ, and no matrix is a mere number
ATTEMPTS = 12
# Which of two orthogonal letters is drawn to fit the other: the later in this list, else the one declared later.
YIELDING = ("ones", "orthonormal", "inverse", "free", "projector")


class Unfit(Exception):
    """The drawn sizes do not allow what is assumed."""


def identity(size: int) -> Complex:
    return real(DomainMatrix.eye(size, sp.QQ))


class Example:
    """One draw of the sizes and the matrices. Each is made when it is first asked for."""

    def __init__(self, relations: Relations, seed: int) -> None:
        self.relations, self.seed = relations, seed
        self._small = cycle(random.Random(seed).sample(SMALL_SIZES, len(SMALL_SIZES)))
        self.sizes = {L: RECORDS, K: next(self._small), R: next(self._small)}
        self._matrices: dict[str, Complex] = {}
        self._orthogonal = 0  # how many of the assumed pairs these matrices meet

    def check(self) -> None:
        """Raise `Unfit` unless every assumption so far can be met."""
        for pair in self.relations.orthogonal[self._orthogonal :]:
            if self._adapting(pair) in self._matrices:
                self._matrices.clear()
        self._orthogonal = len(self.relations.orthogonal)
        for name, (letter, kind, detail) in self.relations.declared.items():
            self.size(letter.rows + letter.columns)
            if kind == "projector" and detail is not None:
                self._rank(name, detail)
            if kind in ("orthonormal", "inverse"):
                self.letter(letter)
        for pair in self.relations.orthogonal:
            self.letter(self.relations.declared[self._adapting(pair)].letter)

    def size(self, size: Any) -> Any:
        """The value of a dimension or a rank."""
        size = sp.sympify(size)
        for symbol in sorted(size.free_symbols - self.sizes.keys(), key=str):
            self.sizes[symbol] = next(self._small)
        value = sp.sympify(size.xreplace(self.sizes))
        if not (value.is_Integer and value >= 0):
            raise Unfit(f"{size} is not a size")
        return int(value)

    def letter(self, letter: Letter) -> Complex:
        if letter.name not in self._matrices:
            self._matrices[letter.name] = self._make(letter.name)
        matrix = self._matrices[letter.name]
        matrix = matrix.conjugate() if letter.conjugated else matrix
        return matrix.transpose() if letter.transposed else matrix

    def word(self, word: Word, size: Any) -> Complex:
        """The product, which for no letters is the identity of this size."""
        return reduce(mul, map(self.letter, word)) if word else identity(self.size(size))

    def _adapting(self, pair: tuple[Letter, Letter]) -> str:
        names = list(self.relations.declared)

        def precedence(name: str) -> tuple[int, int]:
            return YIELDING.index(self.relations.declared[name].kind), names.index(name)

        name = max((letter.name for letter in pair), key=precedence)
        if pair[0].name == pair[1].name or self.relations.declared[name].kind not in ("free", "projector"):
            raise Unfit(f"{name} cannot be drawn to be orthogonal")
        return name

    def _rank(self, name: str, trace: Any) -> int:
        rank = random.Random(f"{self.seed} {name}").randint(3, RECORDS - 3) if trace is None else self.size(trace)
        if not 0 < rank < RECORDS:  # the rules do not know that such a projector is 0 or E
            raise Unfit(f"{name} cannot have the rank {rank}")
        return rank

    def _make(self, name: str) -> Complex:
        letter, kind, detail = self.relations.declared[name]
        rows, columns = self.size(letter.rows), self.size(letter.columns)
        try:
            if kind == "ones":
                return real(DomainMatrix.ones((rows, columns), sp.QQ))
            if kind == "inverse":
                return self.word(detail, rows).inverse()
            if kind == "orthonormal":
                return self._orthonormal(letter, rows, columns)
            if kind == "projector":
                return self._projector(letter, self._rank(name, detail))
        except ZeroDivisionError as error:
            raise Unfit(f"{name} needs a regular matrix") from error
        left, right = self._room(letter, transposed=True).transpose(), self._room(letter)
        X = self._draw(letter, rows, columns)
        matrix = right * (X + X.adjoint()) * right if letter.hermitian else left * X * right
        if matrix.is_zero():
            raise Unfit(f"{name} would be 0")
        return matrix

    def _draw(self, letter: Letter, rows: int, columns: int) -> Complex:
        draw = random.Random(f"{self.seed} {letter.name}")

        def part() -> DomainMatrix:
            elements = [[sp.QQ(draw.randint(-9, 9)) for _ in range(columns)] for _ in range(rows)]
            return DomainMatrix(elements, (rows, columns), sp.QQ)

        return real(part()) if letter.real else Complex(part(), part())

    def _orthonormal(self, letter: Letter, rows: int, columns: int) -> Complex:
        """The first rows of the Cayley transform of a skew-Hermitian matrix."""
        if rows > columns:
            raise Unfit(f"{letter.name} has too many rows")
        X, E = self._draw(letter, columns, columns), identity(columns)
        skew = X - X.adjoint()
        return real(DomainMatrix.eye((rows, columns), sp.QQ)) * (E - skew) * (E + skew).inverse()

    def _projector(self, letter: Letter, rank: int) -> Complex:
        basis = self._draw(letter, rank, RECORDS) * self._room(letter)
        return basis.adjoint() * (basis * basis.adjoint()).inverse() * basis

    def _room(self, letter: Letter, transposed: bool = False) -> Complex:
        """The projector on the space that the assumptions leave to the letter's rows, or to those of its transpose."""
        others = []
        for pair in self.relations.orthogonal:
            for own, other in (pair, pair[::-1]):
                if own.name == letter.name == self._adapting(pair) and own.transposed == transposed:
                    rows = self.letter(other)
                    if letter.real or not own.conjugated:
                        others.append(rows)
                    if letter.real or own.conjugated:
                        others.append(rows.conjugate())
        if not others:
            return identity(self.size(letter.rows if transposed else letter.columns))
        return reduce(Complex.stack, others).complement()


def examples(relations: Relations, latest: Example | None = None) -> Iterator[Example]:
    """The seeded draws that fit, starting with one that fitted before the latest assumption."""
    for seed in range(latest.seed if latest else 0, ATTEMPTS):
        example = latest if latest and seed == latest.seed else Example(relations, seed)
        try:
            example.check()
        except Unfit:
            continue
        yield example
