"""The averages of the noise's density over one bin, (2.37) and (2.40), and their sum (2.55)."""

import numpy as np
import sympy as sp

from derivations import cross_check, each, equal, plant, proof, symbols
from derivations.proofs.ch02.noise import Cyclostationary
from derivations.prover import trigonometry
from derivations.prover.sums import as_array, index, run, sequence, table, total, turn, written_out
from rkm_ref.reference.theory import noise_model as theory


def sinc(kappa, M):
    return sp.sin(sp.pi * kappa / M) / (sp.pi * kappa / M) if kappa else sp.S.One


@proof(
    *("2.37", "2.40", "2.55"),
    for_all="M, K_Φ",
    given="every correlation of finite length; (2.40) as corrected in the errata",
    twins=[
        plant(theory.bin_average, "math.sin(math.pi", "math.sin(2 * math.pi"),
        plant(theory.total_power, "[-np.outer", "[np.outer"),
    ],
)
def bin_averages():
    """A density is a sum of waves e^(−jΩκ). Either integral of (2.37) takes each at the middle of the bin and weights
    it with si(πκ/M). Applied to one line, that is Φ̄. Summed over the bins, only the lags κ = n·M remain, and their
    weight is 0 but for n = 0: the Φ̄ add up to the noise power at each time."""
    Omega, middle = sp.symbols("Omega middle", real=True)
    bins, lag = sp.Symbol("M", integer=True, positive=True), sp.Symbol("kappa", integer=True, nonzero=True)
    for kappa in (lag, 0):
        for frequency, centre in ((Omega, middle), (middle - Omega, 0)):
            limits = centre - sp.pi / bins, centre + sp.pi / bins
            mean = trigonometry.integral(sp.exp(-sp.I * frequency * kappa), Omega, *limits) * bins / (2 * sp.pi)
            equal(mean, sp.exp(-sp.I * middle * kappa) * sinc(kappa, bins), "(2.37) for one wave")
    equal(sinc(lag * bins, bins), 0, "the weight of the other multiples of M")

    noise = Cyclostationary()
    M, K_Phi, D, k = noise.M, noise.K_Phi, noise.D, index("k", noise.K_Phi)
    weight = sequence("si", 2 * D + 1, real=True)
    weighted, mu = as_array(noise.r) * as_array(weight), index("mu", M)
    averages = run(theory.density_at, weighted, turn(mu / M))
    Phi_bar = table(lambda mu: run(theory.line_strengths, weighted, turn(mu / M)), M)
    equal(run(theory.total_power, Phi_bar)[k], total(lambda n: noise.at(k, n * M) * weight(D + n * M), None), "(2.55)")

    with cross_check("the weighted sums are the reference's averages"):
        for period, count, lags in each("K_Φ, M, D", [(3, 3, 2), (2, 4, 4)]):
            r = symbols("r", period, 2 * lags + 1)
            arrays = {noise.r: r, weight: np.array([sinc(kappa, count) for kappa in range(-lags, lags + 1)])}
            for (at, i), found in np.ndenumerate(theory.stepped_spectrum(r, count)):
                values = [(K_Phi, period), (M / K_Phi, count // period), (D, lags), (mu, at), (k, i)]
                for typed, coded in ((Phi_bar[mu, k], found), (averages[k], theory.bin_average(r, at, count)[i])):
                    equal(sp.expand_complex(written_out(typed, values, arrays) - coded), 0, "(2.37) and (2.40)")
