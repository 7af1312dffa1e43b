"""The storage that the procedure and its reduced forms need."""

import numpy as np
import sympy as sp

from derivations import equal, fixed, particular, plant, proof, symbols
from rkm_ref.reference import procedure, reduced


def accumulated(v, y, f):
    sums = procedure.Sums()
    for record in zip(v, y, strict=True):
        procedure.accumulate(sums, *record, f)
    return sums


@proof(
    "step 4",
    twins=[plant(reduced.storage, "M // 2 + 1", "M // 2"), plant(reduced.storage, '"V": M}', '"V": 2 * half}')],
)
def storage_counts():
    """Each count of step 4 and of chapter 8 is the number of linearly independent real numbers in that accumulator. For
    real records, the three that chapter 8 drops repeat three that it keeps."""
    M, N = fixed(M=4, N=2)
    for real in (True, False):
        parts = symbols("x", 2, (N + 1) * M, real=True)
        x = parts[:1] if real else parts[:1] + sp.I * parts[1:]
        sums = vars(accumulated(x[:, :M], x[:, M:], particular("the rectangle", np.repeat([1, 0], M))))
        for name, count in reduced.storage(M, N, real=real).items():
            numbers = [sp.expand(z + sign * z.conjugate()) for z in sums[name] for sign in (1, -1)]
            table = sp.parallel_poly_from_expr(numbers, *parts.flat, gaussian=True)[0]
            terms = [polynomial.as_dict() for polynomial in table]
            monomials = sorted(set().union(*terms))
            rows = [[term.get(monomial, 0) for monomial in monomials] for term in terms]
            equal(sp.Matrix(rows).to_DM().rank(), count, name)
        for dropped, kept in (("VV", "VQ"), ("YY", "YQ"), ("VY", "YV")) * real:
            equal(sums[f"Akku_{dropped}"], sums[f"Akku_{kept}"], dropped)
