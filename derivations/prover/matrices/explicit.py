"""Exact complex numbers and matrices, as pairs of sympy's own over a real number field."""

from dataclasses import dataclass
from typing import Any

from sympy.polys.matrices import DomainMatrix


@dataclass(frozen=True)
class Complex:
    """re + j·im, for two elements of a real field or two `DomainMatrix` over it. `*` is the matrix product."""

    re: Any
    im: Any

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.re + other.re, self.im + other.im)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.re - other.re, self.im - other.im)

    def __mul__(self, other: "Complex") -> "Complex":
        return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def conjugate(self) -> "Complex":
        return Complex(self.re, -self.im)

    def transpose(self) -> "Complex":
        return Complex(self.re.transpose(), self.im.transpose())

    def adjoint(self) -> "Complex":
        return self.conjugate().transpose()

    def trace(self) -> "Complex":
        return Complex(*(sum(part.diagonal(), part.domain.zero) for part in (self.re, self.im)))

    def over(self, field: Any) -> "Complex":
        return Complex(self.re.convert_to(field), self.im.convert_to(field))

    def is_zero(self) -> bool:
        if isinstance(self.re, DomainMatrix):
            return self.re.is_zero_matrix and self.im.is_zero_matrix
        return not self.re and not self.im

    def inverse(self) -> "Complex":
        """The reciprocal or the inverse matrix. There being none is a ZeroDivisionError."""
        if not isinstance(self.re, DomainMatrix):
            if self.is_zero():
                raise ZeroDivisionError("the number is 0")
            square = self.re * self.re + self.im * self.im
            return Complex(self.re / square, -self.im / square)
        size, real_form = self.re.shape[0], self._real_form()
        if not real_form.det():
            raise ZeroDivisionError("the matrix is singular")
        inverse = real_form.inv()
        return Complex(inverse[:size, :size], inverse[:size, size:])

    def complement(self) -> "Complex":
        """The Hermitian projector P of the highest rank with self·P = 0."""
        size, rows = self.re.shape[1], self._real_form()
        basis = rows.rref()[0][: rows.rank(), :]
        P = DomainMatrix.eye(2 * size, rows.domain).to_dense()
        if basis.shape[0]:
            P -= basis.transpose() * (basis * basis.transpose()).inv() * basis
        return Complex(P[:size, :size], P[:size, size:])

    def stack(self, other: "Complex") -> "Complex":
        return Complex(self.re.vstack(other.re), self.im.vstack(other.im))

    def _real_form(self) -> DomainMatrix:
        return self.re.hstack(self.im).vstack((-self.im).hstack(self.re))


def real(matrix: DomainMatrix) -> Complex:
    """A real matrix."""
    dense = matrix.to_dense()
    return Complex(dense, dense - dense)
