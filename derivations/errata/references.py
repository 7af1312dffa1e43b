"""Passages that cite the wrong equation. Each check puts the cited equation to the use that the passage makes of it."""

import numpy as np
import sympy as sp

from derivations import claim, equal, erratum, symbols
from derivations.errata.common import Ensemble
from derivations.prover.matrices import AllSizes, Noise, R, fit
from rkm_ref.reference import procedure, regression
from rkm_ref.reference.procedure import mirrored
from rkm_ref.reference.real_variants import paired

# What each equation says that a quantity x is equal to.
SYMMETRIES = {
    "6.26": lambda x: np.conj(mirrored(x)),
    "6.27": lambda x: sp.I * np.conj(x),
    "6.28": lambda x: sp.I * np.conj(mirrored(x)),
    "6.29": mirrored,
}


def disturbance_of_the_pairs():
    u = symbols("u", 4, real=True)
    return paired(np.array([u, u]))[0]


@erratum(
    "text after (6.32)",
    labels=["6.33"],
    printed="the symmetries (6.27) and (6.29)",
    right="(6.26) and (6.28)",
    changes_a_number=False,
)
def symmetries_of_the_coefficients(printed):
    """(6.33) constrains Ĥ and Û_f, whereas (6.27) is about u and (6.29) about the noise. The check tries the cited
    symmetries on H and U_f of a real system."""
    H, U = procedure.fft(symbols("h", 4, real=True)), procedure.fft(disturbance_of_the_pairs())
    for x, cited in zip((H, U), ("6.27", "6.29") if printed else ("6.26", "6.28"), strict=True):
        equal(x, SYMMETRIES[cited](x))


@erratum("text after (6.36)", labels=["6.37"], printed="the symmetry (6.28)", right="(6.27)", changes_a_number=False)
def symmetry_of_the_disturbance(printed):
    """(6.37) constrains û(k), whereas (6.28) is about its spectrum. The check tries the cited symmetry on u."""
    u = disturbance_of_the_pairs()
    equal(u, SYMMETRIES["6.28" if printed else "6.27"](u))


@erratum(
    "text after (3.41)",
    labels=["3.41"],
    printed="the theoretical covariances of (3.10)",
    right="of (2.23)",
    changes_a_number=False,
)
def theoretical_covariance(printed):
    """(3.10) is the empirical covariance. The check asks that the cited matrix depend on the law alone, and not on the
    values drawn."""
    law = Ensemble()
    V = law.variables("V", 2)
    C = regression.covariance(V, V, regression.centering(2, V)) if printed else law.covariance(V[0], V[0])
    claim(sp.expand(C).free_symbols.isdisjoint(law.centred(V)))


@erratum(
    "§4.1, text after (4.1)",
    labels=["4.2"],
    printed="the errors of Ĥ given in (3.18)",
    right="in (3.17)",
    changes_a_number=False,
)
def error_of_the_transfer_function(printed):
    """(3.18) is the mean of Ĥ, which has no error left. The check compares the cited value, less H, with the error."""
    with AllSizes() as world:
        source, H, V_tilde, E_n = Noise(world), world.vector("H", R), world.samples("V", R), world.vector("E", R)
        N, one_perp = source.vector("N"), world.one_perp()
        H_hat = fit(world, H @ V_tilde + N, V_tilde, one_perp).H @ E_n
        cited = source.expect(H_hat) if printed else H_hat
        equal(cited - H @ E_n, fit(world, N, V_tilde, one_perp).H @ E_n, "the error")
