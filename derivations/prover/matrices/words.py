"""Products of named matrices, the relations that shorten them, and the symbols that stand for their traces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from derivations.prover.claims import OutsideDomain

L, K, R, M = sp.symbols("L K R M", integer=True, positive=True)


@dataclass(frozen=True)
class Letter:
    """A named matrix, perhaps conjugated or transposed. `rows` and `columns` are those of the factor as it stands."""

    name: str
    rows: Any
    columns: Any
    real: bool = False
    hermitian: bool = False
    conjugated: bool = False
    transposed: bool = False

    def conjugate(self) -> "Letter":
        return self if self.real else replace(self, conjugated=not self.conjugated)

    def transpose(self) -> "Letter":
        if self.hermitian:
            return self.conjugate()
        return replace(self, rows=self.columns, columns=self.rows, transposed=not self.transposed)

    def __str__(self) -> str:
        return self.name + ("", "*", "ᵀ", "ᴴ")[self.conjugated + 2 * self.transposed]


Word = tuple[Letter, ...]
Term = tuple[sp.Expr, Word]


class Trace(sp.Dummy):
    """The symbol for the trace of a word. `relations` says of which, and what is known of its letters."""

    __slots__ = ("relations",)


def is_trace(x: Any) -> bool:
    return isinstance(x, Trace)


class Declaration(NamedTuple):
    """What a letter stands for."""

    letter: Letter
    kind: str  # "free", "ones", "projector", "orthonormal" or "inverse"
    detail: Any  # the trace of a projector, or the word of which it is the inverse


def conjugate(word: Word) -> Word:
    return tuple(letter.conjugate() for letter in word)


def transpose(word: Word) -> Word:
    return tuple(letter.transpose() for letter in reversed(word))


def spell(word: Word) -> str:
    return "·".join(map(str, word))


def _rotations(word: Word) -> Iterator[Word]:
    return (word[i:] + word[:i] for i in range(len(word)))


def _first_spelling(word: Word) -> Word:
    """One word for all that have the same trace because they are rotated or transposed."""
    return min((*_rotations(word), *_rotations(transpose(word))), key=spell)


class Relations:
    """What is known about the letters of one proof. Every rule replaces a word by a multiple of a shorter one."""

    def __init__(self) -> None:
        self.rules: dict[Word, Term] = {}
        self.traces: dict[Word, sp.Expr] = {}
        self.words: dict[sp.Expr, Word] = {}
        self.declared: dict[str, Declaration] = {}
        self.orthogonal: list[tuple[Letter, Letter]] = []  # the last letters of each A and B with A·Bᴴ = 0
        self.random: set[str] = set()  # the names of the noise's sample vectors

    def introduce(self, letter: Letter, kind: str = "free", detail: Any = None) -> Letter:
        """Note what a name stands for. It cannot come to stand for anything else."""
        declaration = Declaration(letter, kind, detail)
        if self.declared.setdefault(letter.name, declaration) != declaration:
            raise OutsideDomain(f"{letter.name} is already the name of a matrix of another shape or kind")
        return letter

    def declare(self, word: Word, factor: Any, shorter: Word = ()) -> None:
        """From now on word = factor·shorter for a real factor, and so for their conjugates and transposes."""
        for left, right in ((word, shorter), (conjugate(word), conjugate(shorter))):
            self.rules[left] = (sp.sympify(factor), right)
            self.rules[transpose(left)] = (sp.sympify(factor), transpose(right))

    def declare_trace(self, letter: Letter, value: Any) -> None:
        """From now on a Hermitian letter has this trace."""
        self.traces[_first_spelling((letter,))] = value

    def simplify(self, word: Word) -> Term:
        """The word as factor·word, shortened, and with every 1×1 part moved into the factor."""
        factor, word = self._shorten(word)
        if not word:
            return factor, word
        cuts = [i for i, letter in enumerate(word) if letter.rows == 1] + [len(word)] * (word[-1].columns == 1)
        for start, stop in pairwise(cuts):
            factor *= self._symbol(word[start:stop])
        return factor, (word[: cuts[0]] + word[cuts[-1] :] if cuts else word)

    def trace(self, word: Word, size: Any) -> sp.Expr:
        """The trace of a size×size word."""
        if not word:
            return sp.sympify(size)
        for rotated in _rotations(word):
            factor, shorter = self.simplify(rotated)
            if len(shorter) < len(word):
                return factor * self.trace(shorter, rotated[0].rows)
        return self._symbol(word)

    def _shorten(self, word: Word) -> Term:
        for start in range(len(word)):
            for stop in range(start + 2, len(word) + 1):
                if word[start:stop] in self.rules:
                    factor, shorter = self.rules[word[start:stop]]
                    further, word = self._shorten(word[:start] + shorter + word[stop:]) if factor else (0, ())
                    return factor * further, word
        return sp.S.One, word

    def _symbol(self, word: Word) -> sp.Expr:
        """The symbol for a trace. The conjugate word gets the conjugate symbol. No other proof or block can meet it."""
        own, other = _first_spelling(word), _first_spelling(conjugate(word))
        if own not in self.traces:
            if spell(other) < spell(own):
                self.traces[own] = self._symbol(other).conjugate()
            else:
                self.traces[own] = Trace(f"tr({spell(own)})", real=True if own == other else None)
                self.traces[own].relations = self
            self.words[self.traces[own]] = own
        return self.traces[own]
