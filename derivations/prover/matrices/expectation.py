"""Expectations over the noise, for a given excitation, by pairing the noise's sample vectors."""

from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.polys.domains import EXRAW

from derivations.prover.claims import OutsideDomain, exact
from derivations.prover.matrices.arrays import Array
from derivations.prover.matrices.sizes import AllSizes
from derivations.prover.matrices.words import L, Letter, Word, conjugate, spell, transpose
from derivations.prover.scope import GAUSSIAN, assumes, note_bin
from rkm_ref.model import Model


class Noise:
    """Sample vectors of L independent records of zero-mean noise, with any covariances and pseudo-covariances.

    An expression of the second degree needs no more than that, see (A.32). One of a higher degree is refused unless the
    noise is jointly `gaussian`, see (A.66).

    With a model, the noise has no leakage: (2.41) and (2.51) hold exactly, so two bins are correlated only if they lie
    on each other's side lines. A `real` process has N_f(−μ) = N_f(μ)*.
    """

    def __init__(self, world: AllSizes, model: Model | None = None, real: bool = False, gaussian: bool = False) -> None:
        self.world, self.model, self.real, self.gaussian = world, model, real, gaussian
        self.bins: dict[str, int | None] = {}

    def vector(self, name: str, mu: int | None = None, real: bool = False) -> Array:
        """A new sample vector. Unless it belongs to a bin, it is correlated with all others."""
        if self.bins.get(name, mu) != mu or (name in self.world.relations.random and name not in self.bins):
            raise OutsideDomain(f"{name} is already the name of other noise")
        if mu is not None:
            note_bin(self.model, mu)
        self.bins[name] = mu
        self.world.relations.random.add(name)
        return self.world.vector(name, real=real)

    def N(self, mu: int) -> Array:
        """N_f(μ)."""
        mu, mirror = mu % self.model.M, -mu % self.model.M
        if self.real and mirror < mu:
            return self.N(mirror).conjugate()
        return self.vector(f"N({mu})", mu, real=self.real and mirror == mu)

    def Phi(self, mu: int, nu: int) -> sp.Expr:
        """Φ̃(μ, ν), by its definition (2.39)."""
        return self.moment(self.N(mu), self.N(nu).conjugate()) / self.model.M

    def Psi(self, mu: int, nu: int) -> sp.Expr:
        """Ψ̃(μ, ν), by its definition (2.50)."""
        return self.moment(self.N(mu), self.N(-nu)) / self.model.M

    def moment(self, x: Array, y: Array) -> sp.Expr:
        """E{x·y} within one record, for linear combinations of sample vectors and their conjugates."""
        for factor, word in x.terms + y.terms:
            is_sample = len(word) == 1 and word[0].name in self.bins
            if not is_sample or self._forms(factor):
                raise OutsideDomain(f"a moment is taken of the noise's sample vectors, not of {factor}·{spell(word)}")
        return sp.Add(*(a * b * self._moment(left, right) for a, (left,) in x.terms for b, (right,) in y.terms))

    def expect(self, expression: Any) -> sp.Expr:
        """The expectation of a polynomial in the noise."""
        expression = exact(expression)
        forms = self._forms(expression)
        if not forms:
            return expression
        dummies = [sp.Dummy() for _ in forms]
        polynomial = sp.ring(dummies, EXRAW)[0](expression.xreplace(dict(zip(forms, dummies, strict=True))))
        if any(coefficient.has(*dummies) for coefficient in polynomial.coeffs()):
            raise OutsideDomain("the expression is not a polynomial in the noise")
        terms = []
        for powers, coefficient in polynomial.terms():
            factors = [self._word(x) for x, n in zip(forms, powers, strict=True) for _ in range(n)]
            self._check_degree(sum(letter.name in self.bins for word in factors for letter in word))
            terms.append(coefficient * self._pair(factors))
        return sp.Add(*terms)

    def variances(self, name: str, x: sp.Expr) -> dict[str, sp.Expr]:
        """E{|x − Ex|²} and E{(x − Ex)²}, under the names that the reference gives to their estimates."""
        error = x - self.expect(x)
        return {f"{name}_var": self.expect(error * error.conjugate()), f"{name}_cov": self.expect(error**2)}

    def _forms(self, expression: sp.Expr) -> list[sp.Expr]:
        """The symbols in the expression that depend on the noise."""
        if any(letter.name in self.bins for pair in self.world.relations.orthogonal for letter in pair):
            raise OutsideDomain("noise that is assumed orthogonal to something does not have independent records")
        return [x for x in expression.atoms(sp.Symbol, sp.conjugate) if self._has_noise(self._word(x))]

    def _check_degree(self, degree: int) -> None:
        if degree > 2:
            if not self.gaussian:
                raise OutsideDomain(f"a moment of degree {degree} depends on the law; it needs Noise(…, gaussian=True)")
            assumes(GAUSSIAN)

    def _word(self, symbol: sp.Expr) -> Word:
        if isinstance(symbol, sp.conjugate):
            return conjugate(self._word(symbol.args[0]))
        return self.world.relations.words.get(symbol, ())

    def _has_noise(self, word: Word) -> bool:
        return any(letter.name in self.bins for letter in word)

    def _moment(self, x: Letter, y: Letter) -> sp.Expr:
        x, y = (letter.transpose() if letter.transposed else letter for letter in (x, y))
        if self.bins[x.name] is not None and self.bins[y.name] is not None:
            frequency = sum(-self.bins[z.name] if z.conjugated else self.bins[z.name] for z in (x, y))
            if frequency % (self.model.M // self.model.K_Phi):
                assumes("no leakage")
                return sp.S.Zero
        # A moment has the symmetries of an inner product, so it borrows the symbol of one between two other letters.
        x, y = (replace(letter, name=f"⟨{letter.name}⟩") for letter in (x, y))
        for letter in (x, y):
            self.world.relations.introduce(replace(letter, conjugated=False))
        return self.world.relations.trace((x, y.transpose()), 1)

    def _pair(self, forms: list[Word]) -> sp.Expr:
        """E of a product of 1×1 words, each read from a row to a column: the sum over all pairings of their ends."""
        if not forms:
            return sp.S.One
        relations = self.world.relations
        first, *others = (_from_row_to_column(form) for form in forms)
        if not self._has_noise(first):
            return relations.trace(first, 1) * self._pair(others)
        *body, x = first if first[-1].name in self.bins else transpose(first)
        total = sp.S.Zero
        if body[0].name in self.bins:  # E{y·A·xᵀ} = E{x·y}·trace(A)
            total += self._moment(x, body[0]) * relations.trace(tuple(body[1:]), L) * self._pair(others)
        for i, other in enumerate(others):
            for y, *rest in (other, transpose(other)):
                if y.name in self.bins:  # E{a·xᵀ·y·b} = E{x·y}·a·b
                    total += self._moment(x, y) * self._pair([(*body, *rest), *others[:i], *others[i + 1 :]])
        return total


def _from_row_to_column(form: Word) -> Word:
    start = next(i for i, letter in enumerate(form) if letter.rows == 1)
    return form[start:] + form[:start]
