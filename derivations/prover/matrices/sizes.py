"""Making abstract matrices, and letting the reference run on them."""

from collections.abc import Callable
from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
import sympy as sp

from derivations.prover.claims import OutsideDomain, exact
from derivations.prover.matrices import opinion, words
from derivations.prover.matrices.arrays import ONES, Array
from derivations.prover.matrices.example import Example, examples
from derivations.prover.matrices.words import L, Letter, Relations, Term, Word
from derivations.prover.rational import is_zero
from derivations.prover.scope import note_bin, require_stated
from rkm_ref.model import Model
from rkm_ref.reference import covariance_forms, noise, regression, tables, variances
from rkm_ref.reference.measurement import Fit, LiteralMeasurement
from rkm_ref.reference.theory import special_cases

RESERVED = "·*ᵀᴴ⁻⟨"
_MODULES = (regression, noise, tables, variances, covariance_forms, special_cases)


class AllSizes(ExitStack):
    """The matrices of one proof. Inside `with AllSizes() as world`, the reference builds its own arrays here too."""

    def __init__(self) -> None:
        super().__init__()
        self.relations = Relations()
        self.relations.introduce(ONES, "ones")
        self.relations.declare((ONES, ONES.transpose()), L)
        self.ones = self._array((L,), (ONES,))
        self._inverses: dict[Word, Letter] = {}
        self._example: Example | None = None

    def __enter__(self) -> "AllSizes":
        primitives = {
            "identity": lambda size, like: self.identity(size),
            "one_like": lambda like: sp.S.One,
            "inverse": self.inverse,
            "trace_of_product": lambda A, B: (A @ B).trace(),
            "projector_product": lambda A, B: A @ B,
            "np": SimpleNamespace(**vars(np) | {"full": self.full, "atleast_2d": Array.as_row}),
        }
        self.enter_context(opinion.collecting(self.relations))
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

    def _letter(
        self, name: str, rows: Any, columns: Any, kind: str = "free", detail: Any = None, **flags: bool
    ) -> Letter:
        if set(name) & set(RESERVED):
            raise OutsideDomain(f"the name {name} holds one of {RESERVED}, with which words are spelt")
        if flags.get("hermitian") and rows != columns:
            raise OutsideDomain(f"{name} is not square, so it cannot be Hermitian")
        return self.relations.introduce(Letter(name, rows, columns, **flags), kind, detail)

    def matrix(self, name: str, rows: Any, columns: Any, **symmetries: bool) -> Array:
        """Any matrix of this shape, or any that is `real` or `hermitian`."""
        require_stated(rows, columns)
        return self._matrix(name, rows, columns, **symmetries)

    def _matrix(self, name: str, rows: Any, columns: Any, **symmetries: bool) -> Array:
        letter = self._letter(name, rows, columns, **symmetries)
        if rows == columns == 1:
            return self.identity(1) * sp.Symbol(name, real=True if any(symmetries.values()) else None)
        return self._array((rows, columns), (letter,))

    def vector(self, name: str, size: Any = L, real: bool = False) -> Array:
        """Any vector."""
        require_stated(size)
        return self._matrix(name, 1, size, real=real).as_vector()

    def samples(self, name: str, rows: Any, disturbance: bool = True, real: bool = False) -> Array:
        """Any sample matrix. For use with 1⊥ it is split into its mean and a rest whose rows sum to 0."""
        require_stated(rows)
        return self._samples(name, rows, disturbance, real)

    def sample_vector(self, name: str, disturbance: bool = True, real: bool = False) -> Array:
        """The same for one quantity."""
        return self._samples(name, 1, disturbance, real).as_vector()

    def _samples(self, name: str, rows: Any, disturbance: bool, real: bool) -> Array:
        if not disturbance:
            return self._matrix(name, rows, L, real=real)
        rest = self._matrix(f"{name}°", rows, L, real=real)
        self.assume_orthogonal(rest, self.ones)
        return rest + self._matrix(f"mean {name}", rows, 1, real=real) @ self.ones.as_row()

    def projector(self, name: str, trace: Any = None, real: bool = False) -> Array:
        """Any Hermitian idempotent L×L matrix, or any with this trace."""
        require_stated(trace)
        if trace == L:
            return self.identity(L)
        is_new = name not in self.relations.declared
        letter = self._letter(name, L, L, "projector", trace, real=real, hermitian=True)
        self.relations.declare((letter, letter), 1, (letter,))
        if trace is not None and is_new:
            if not exact(trace).is_real:
                raise OutsideDomain(f"the trace of a projector is real, but {trace} may not be")
            self.relations.declare_trace(letter, trace)
            self._require_example(f"a projector of trace {trace}")
        return self._array((L, L), (letter,))

    def orthonormal_rows(self, name: str, rows: Any, columns: Any) -> Array:
        """Any matrix U with U·Uᴴ = E. A square one is unitary."""
        require_stated(rows, columns)
        letter = self._letter(name, rows, columns, "orthonormal")
        adjoint = letter.conjugate().transpose()
        self.relations.declare((letter, adjoint), 1)
        if rows == columns:
            self.relations.declare((adjoint, letter), 1)
        self._require_example(f"{rows} orthonormal rows of length {columns}")
        return self._array((rows, columns), (letter,))

    def regular(self, name: str, size: Any) -> Array:
        """Any matrix that has an inverse."""
        A = self.matrix(name, size, size)
        self.inverse(A)
        return A

    def assume_orthogonal(self, A: Array, B: Array) -> None:
        """From now on A·Bᴴ = 0, for two arrays that are single words."""
        (a, left), (b, right) = _only_term(A), _only_term(B)
        if not (left and right and A.shape[-1] == B.shape[-1] and (a * b).is_number):
            raise OutsideDomain("only two products of matrices with rows of one length can be assumed orthogonal")
        if (left[-1], right[-1]) not in self.relations.orthogonal:
            self.relations.orthogonal.append((left[-1], right[-1]))
            self._require_example(f"{words.spell(left)} orthogonal to {words.spell(right)}")
        self.relations.declare(left + words.conjugate(words.transpose(right)), 0)

    def inverse(self, C: Array) -> Array:
        """The inverse of a multiple of one word, which is thereby assumed to be regular. It must be able to be."""
        if len(C.shape) != 2 or C.shape[0] != C.shape[1]:
            raise OutsideDomain(f"an array of shape {C.shape} has no inverse")
        factor, word = _only_term(C)
        return Array(self.relations, C.shape, [(1 / factor, self._inverse_word(word))], ("inverse", C))

    def _require_example(self, what: str) -> None:
        """Refuse an assumption that no matrices meet together with the earlier ones, since anything would follow."""
        self._example = next(examples(self.relations, self._example), None)
        if self._example is None:
            raise OutsideDomain(f"no explicit matrices have {what}, besides what else is assumed")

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
        self.relations.introduce(inverse, "inverse", word)
        self._require_example(f"a regular {words.spell(word)}")
        self.relations.declare((inverse, *word), 1)
        self.relations.declare((*word, inverse), 1)
        for variant, letter in ((word, inverse), (words.conjugate(word), inverse.conjugate())):
            self._inverses |= {variant: letter, words.transpose(variant): letter.transpose()}


def _only_term(A: Array) -> Term:
    terms = [term for term in A.terms if not is_zero(term[0])]
    if len(terms) != 1:
        raise OutsideDomain(f"expected a multiple of one product of matrices, got a sum of {len(terms)}")
    return terms[0]


def _length(x: Any) -> Any:
    return x.shape[0] if isinstance(x, Array) else len(x)


def fit(world: AllSizes, Y: Array, V_tilde: Array, one_perp: Array) -> Fit:
    """The reference's regression at one bin, for a regular Ĉ. For Ṽ = 0 the limited inverse (3.13) is 0."""
    C = regression.covariance(V_tilde, V_tilde, one_perp)
    C_inverse = world.inverse(C) if V_tilde.terms else C
    H = regression.transfer_functions(Y, V_tilde, C_inverse, one_perp)
    return Fit(V_tilde, C_inverse, H, variances.transfer_weights(V_tilde, C_inverse, one_perp), undetermined=None)


class AbstractMeasurement(LiteralMeasurement):
    """The reference's bookkeeping of bins, with Y_f and V⊥ of each bin given as abstract matrices."""

    def __init__(
        self, world: AllSizes, model: Model, Y: Callable[[int], Array], V_perp: Callable[[int], Array]
    ) -> None:
        self.model, self.known, self._Y, self._V_perp = model, {}, Y, V_perp
        self.one_perp = world.one_perp(model.disturbance)

    def Y(self, mu: int) -> Array:
        note_bin(self.model, mu)
        return self._Y(mu % self.model.M)

    def V_perp(self, mu: int) -> Array:
        note_bin(self.model, mu)
        return self._V_perp(mu % self.model.M)

    def _first_alike(self, mu: int) -> int:
        return mu
