"""Making abstract matrices, and letting the reference run on them."""

from collections.abc import Callable
from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
import sympy as sp

from derivations.algebra import words
from derivations.algebra.arrays import ONES, Array, Rows, is_zero
from derivations.algebra.words import L, Letter, Relations, Term, Word
from rkm_ref.model import Model
from rkm_ref.reference import covariance_forms, noise, regression, tables, variances
from rkm_ref.reference.measurement import Fit, Measurement
from rkm_ref.reference.numbers import roots_of_unity
from rkm_ref.reference.theory import special_cases

_MODULES = (regression, noise, tables, variances, covariance_forms, special_cases)


class AllSizes(ExitStack):
    """The matrices of one proof. Inside `with AllSizes() as world`, the reference builds its own arrays here too."""

    def __init__(self) -> None:
        super().__init__()
        self.relations = Relations()
        self.relations.declare((ONES, ONES.transpose()), L)
        self.ones = self._array((L,), (ONES,))
        self._inverses: dict[Word, Letter] = {}

    def __enter__(self) -> "AllSizes":
        primitives = {
            "identity": lambda size, like: self.identity(size),
            "one_like": lambda like: sp.S.One,
            "inverse": self.inverse,
            "trace_of_product": lambda A, B: (A @ B).trace(),
            "projector_product": lambda A, B: A @ B,
            "np": SimpleNamespace(**vars(np) | {"full": self.full, "atleast_2d": Array.as_row}),
        }
        for module in _MODULES:
            own = {name: primitive for name, primitive in primitives.items() if name in vars(module)}
            self.enter_context(mock.patch.multiple(module, create=True, len=_length, **own))
        return self

    def _array(self, shape: tuple, word: Word) -> Array:
        return Array(self.relations, shape, [(sp.S.One, word)])

    def identity(self, size: Any) -> Array:
        return self._array((size, size), ())

    def full(self, shape: Any, value: sp.Expr) -> Array:
        """np.full for the shapes L and (L, L)."""
        return {L: self.ones, (L, L): self.ones.as_row().T @ self.ones.as_row()}[shape] * value

    def one_perp(self, disturbance: bool = True) -> Array:
        """The reference's 1⊥."""
        return regression.centering(L, self.ones, disturbance)

    def matrix(self, name: str, rows: Any, columns: Any, **symmetries: bool) -> Array:
        """Any matrix of this shape, or any that is `real` or `hermitian`."""
        if rows == columns == 1:
            return self.identity(1) * sp.Symbol(name, real=True if any(symmetries.values()) else None)
        return self._array((rows, columns), (Letter(name, rows, columns, **symmetries),))

    def vector(self, name: str, size: Any = L, real: bool = False) -> Array:
        """Any vector."""
        return self.matrix(name, 1, size, real=real).as_vector()

    def samples(self, name: str, rows: Any, disturbance: bool = True, real: bool = False) -> Array:
        """Any sample matrix. For use with 1⊥ it is split into its mean and a rest whose rows sum to 0."""
        if not disturbance:
            return self.matrix(name, rows, L, real=real)
        rest = self.matrix(f"{name}°", rows, L, real=real)
        self.assume_orthogonal(rest, self.ones)
        return rest + self.matrix(f"mean {name}", rows, 1, real=real) @ self.ones.as_row()

    def projector(self, name: str, trace: Any = None, real: bool = False) -> Array:
        """Any Hermitian idempotent L×L matrix, or any with this trace."""
        letter = Letter(name, L, L, real=real, hermitian=True)
        self.relations.declare((letter, letter), 1, (letter,))
        if trace is not None:
            self.relations.declare_trace(letter, trace)
        return self._array((L, L), (letter,))

    def orthonormal_rows(self, name: str, rows: Any, columns: Any) -> Array:
        """Any matrix U with U·Uᴴ = E. A square one is unitary."""
        letter = Letter(name, rows, columns)
        adjoint = letter.conjugate().transpose()
        self.relations.declare((letter, adjoint), 1)
        if rows == columns:
            self.relations.declare((adjoint, letter), 1)
        return self._array((rows, columns), (letter,))

    def regular(self, name: str, size: Any) -> Array:
        """Any matrix that has an inverse."""
        letter, inverse = Letter(name, size, size), Letter(f"{name}⁻¹", size, size)
        self._declare_inverse((letter,), inverse)
        return self._array((size, size), (letter,))

    def assume_orthogonal(self, A: Array, B: Array) -> None:
        """From now on A·Bᴴ = 0, for two arrays that are single words."""
        (_, left), (_, right) = _only_term(A), _only_term(B)
        self.relations.declare(left + words.conjugate(words.transpose(right)), 0)

    def inverse(self, C: Array) -> Array:
        """The inverse of a multiple of one word, which is thereby assumed to be regular."""
        factor, word = _only_term(C)
        return self._array(C.shape, self._inverse_word(word)) / factor

    def _inverse_word(self, word: Word) -> Word:
        if not word:
            return word
        if word[:1] in self._inverses:
            return (*self._inverse_word(word[1:]), self._inverses[word[:1]])
        if word[-1:] in self._inverses:
            return (self._inverses[word[-1:]], *self._inverse_word(word[:-1]))
        if word not in self._inverses:
            hermitian, real = word == words.conjugate(words.transpose(word)), word == words.conjugate(word)
            size = word[0].rows
            self._declare_inverse(word, Letter(f"({words.spell(word)})⁻¹", size, size, real, hermitian))
        return (self._inverses[word],)

    def _declare_inverse(self, word: Word, inverse: Letter) -> None:
        self.relations.declare((inverse, *word), 1)
        self.relations.declare((*word, inverse), 1)
        for variant, letter in ((word, inverse), (words.conjugate(word), inverse.conjugate())):
            self._inverses |= {variant: letter, words.transpose(variant): letter.transpose()}


def _only_term(A: Array) -> Term:
    (term,) = (term for term in A.terms if not is_zero(term[0]))
    return term


def _length(x: Any) -> Any:
    return x.shape[0] if isinstance(x, Array | Rows) else len(x)


def fit(world: AllSizes, Y: Array, V_tilde: Array, one_perp: Array) -> Fit:
    """The reference's regression at one bin, for a regular Ĉ. For Ṽ = 0 the limited inverse (3.13) is 0."""
    C = regression.covariance(V_tilde, V_tilde, one_perp)
    C_inverse = world.inverse(C) if V_tilde.terms else C
    H = regression.transfer_functions(Y, V_tilde, C_inverse, one_perp)
    return Fit(V_tilde, C_inverse, H, variances.transfer_weights(V_tilde, C_inverse, one_perp), undetermined=None)


class AbstractMeasurement(Measurement):
    """The reference's bookkeeping of bins, with Y_f, V⊥ and Ṽ of each bin given as abstract matrices."""

    def __init__(
        self,
        world: AllSizes,
        model: Model,
        Y: Callable[[int], Array],
        V_perp: Callable[[int], Array],
        V_tilde: Callable[[int], Array] | None = None,
        y: Rows | None = None,
    ) -> None:
        self.world, self.model, self.y, self.known = world, model, y, {}
        self.Y, self.V_perp = (lambda mu: Y(mu % model.M)), (lambda mu: V_perp(mu % model.M))
        self.V_tilde = V_tilde
        self.one_perp = world.one_perp(model.disturbance)
        if y is not None:
            self.f, self.roots = np.ones(y.shape[1]), roots_of_unity(model.M, y)

    def fit(self, mu: int) -> Fit:
        return fit(self.world, self.Y(mu), self.V_tilde(mu % self.model.M), self.one_perp)

    def _first_alike(self, mu: int) -> int:
        return mu
