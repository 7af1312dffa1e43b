"""Chapter 7: what the loop of the procedure accumulates."""

import numpy as np

from derivations import fixed, plant, proof, symbols
from derivations.algebra import same
from rkm_ref.reference import procedure, spectra
from rkm_ref.reference.numbers import herm, roots_of_unity

M, F = 4, 5


def sums_of(V, Y, total, y_sum, count):
    """The accumulators as inner products of the sample vectors V[μ] and Y[μ]. `total` sums over the records."""

    def by_bin(product_at):
        return np.array([product_at(mu) for mu in range(len(V))])

    return procedure.Sums(
        Akku_y=y_sum,
        Akku_V=by_bin(lambda mu: total(V[mu])),
        Akku_VQ=by_bin(lambda mu: V[mu] @ herm(V[mu])),
        Akku_VV=by_bin(lambda mu: V[mu] @ V[-mu]),
        Akku_YQ=by_bin(lambda mu: Y[mu] @ herm(Y[mu])),
        Akku_YY=by_bin(lambda mu: Y[mu] @ Y[-mu]),
        Akku_YV=by_bin(lambda mu: Y[mu] @ herm(V[mu])),
        Akku_VY=by_bin(lambda mu: V[-mu] @ Y[mu]),
        count=count,
    )


def accumulated(v, y, f):
    sums = procedure.Sums()
    for record in zip(v, y, strict=True):
        procedure.accumulate(sums, *record, f)
    return sums


@proof(
    *(f"step {number}" for number in range(10, 19)),
    steps=["step 6", "step 7"],
    given="step 10 as corrected in the errata",
    twins=[
        plant(procedure.accumulate, "count += 1", "count += 2"),
        plant(procedure.accumulate, "Y * np.conj(V)", "Y * V"),
        plant(procedure.mirrored, "-np.arange(len(X))", "-1 - np.arange(len(X))"),
        plant(procedure.folded, "f[k::M] * ", ""),
    ],
)
def the_loop():
    """After the loop, the accumulators hold the inner products of the sample vectors of (I-2.7) and (I-2.25)."""
    L, M, F = fixed(L=2, M=4, F=8)
    v, y, f = symbols("v", L, M), symbols("y", L, F), symbols("f", F, real=True)
    roots = roots_of_unity(M, v)
    V, Y = (
        [spectra.spectrum(v, mu, roots) for mu in range(M)],
        [spectra.windowed_spectrum(y, f, mu, roots) for mu in range(M)],
    )
    sums = accumulated(v, y, f)
    same([procedure.Sums().count, sums.count], [0, L], "the counter of step 6 and step 7")
    same(vars(sums), vars(sums_of(V, Y, np.sum, y.sum(axis=0), L)), "the sums")
