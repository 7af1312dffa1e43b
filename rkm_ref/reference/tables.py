"""The traces of Table 3.2 and the coefficients of Table 3.3, for any Hermitian idempotent V⊥."""

from typing import NamedTuple

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, abs_squared, herm, projector_product, trace_of_product


class Traces(NamedTuple):
    """Table 3.2. All are real but j and m. With the symmetries (3.33), those in use all equal L − 1 − K(μ)."""

    a: Scalar
    b: Scalar
    c: Scalar
    d: Scalar
    e: Scalar
    f: Scalar
    g: Scalar
    h: Scalar
    i: Scalar
    j: Scalar
    k: Scalar
    l: Scalar
    m: Scalar
    n: Scalar
    o: Scalar
    p: Scalar


@equation("Table 3.2")
def traces(A: Matrix, B: Matrix, C: Matrix) -> Traces:
    """The 16 traces, from V⊥ at μ (A), at μ + μ̃·M/K_Φ (B) and at −μ − μ̃·M/K_Φ (C)."""
    conj = np.conj
    AB, AB_conj = projector_product(A, B), projector_product(A, conj(B))
    AC, AC_conj = projector_product(A, C), projector_product(A, conj(C))
    BA, CA_conj = herm(AB), AC_conj.T  # projectors are Hermitian
    return Traces(
        a=np.trace(A),
        b=np.trace(B),
        c=np.trace(C),
        d=np.trace(AB),
        e=np.trace(AB_conj),
        f=np.trace(AC),
        g=np.trace(AC_conj),
        h=trace_of_product(AB_conj, conj(AB_conj)),  # A·B*·A*·B
        i=trace_of_product(AB, AB),  # A·B·A·B
        j=trace_of_product(AB, conj(BA)),  # A·B·B*·A*
        k=trace_of_product(AC, conj(AC)),  # A·C·A*·C*
        l=trace_of_product(conj(AC_conj), conj(AC_conj)),  # A*·C·A*·C
        m=trace_of_product(AC_conj, CA_conj),  # A·C*·C·A*
        n=trace_of_product(A, conj(A)),
        o=trace_of_product(B, conj(B)),
        p=trace_of_product(C, conj(C)),
    )


@equation("Table 3.3")
def coefficients_A_to_J(t: Traces) -> dict[str, Scalar]:
    """The upper part of Table 3.3 in its general form, for the bins of case (3.55.a)."""
    a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p = t
    below_ABC = a * b * d**2 * e**2 + 2 * d * e * h - 2 * d**2 * e**2 - a * b * h**2
    below_DE = d**2 * n * o + i * n * o - 2 * abs_squared(j)
    below_FGH = a * c * g**2 * f**2 + 2 * g * f * k - 2 * g**2 * f**2 - a * c * k**2
    below_IJ = g**2 * n * p + l * n * p - 2 * abs_squared(m)
    return {
        "A": (2 * d * e * h - a * b * h**2 - d**2 * e**2) / below_ABC,
        "B": (a * b * e**2 * h - d * e**3) / below_ABC,
        "C": (a * b * d * e**2 - a * b * e * h) / below_ABC,
        "D": (i * n * o - 2 * abs_squared(j)) / below_DE,
        "E": j * n * o / below_DE,
        "F": (2 * g * f * k - a * c * k**2 - g**2 * f**2) / below_FGH,
        "G": (a * c * f**2 * k - g * f**3) / below_FGH,
        "H": (a * c * g * f**2 - a * c * f * k) / below_FGH,
        "I": (l * n * p - 2 * abs_squared(m)) / below_IJ,
        "J": m * n * p / below_IJ,
    }


@equation("Table 3.3")
def coefficients_K_to_P(t: Traces) -> dict[str, Scalar]:
    """The lower part of Table 3.3 in its general form, for all other bins."""
    a, b, c, d, g, i, l = t.a, t.b, t.c, t.d, t.g, t.i, t.l
    return {
        "K": 1 / (1 - a * b),
        "L": a * b / (a * b * d - d),
        "M": i / (d**2 + i),
        "N": 1 / (1 - a * c),
        "O": a * c / (a * c * g - g),
        "P": l / (g**2 + l),
    }


@equation("Table 3.3")
def symmetric_coefficients(L: Scalar, K: Scalar) -> dict[str, Scalar]:
    """The right-hand column of Table 3.3: all 16 coefficients for a V⊥ with the symmetries (3.33)."""
    upper, lower = (L - 2 - K) * (L + 1 - K), (L - 2 - K) * (L - K)
    return {
        **dict.fromkeys("AF", -2 / upper),
        **dict.fromkeys("BCEGHJ", (L - 1 - K) / upper),
        **dict.fromkeys("DI", (L - 3 - K) / upper),
        **dict.fromkeys("KN", -1 / lower),
        **dict.fromkeys("LO", (L - 1 - K) / lower),
        **dict.fromkeys("MP", 1 / (L - K)),
    }
