"""Misprints in chapter 4, §6.2 and chapters 7 and 8.

Where the reference runs the formula, the check puts the printed form into it and runs its proof again.
"""

from contextlib import nullcontext

import numpy as np

from derivations import claim, close, equal, erratum, plant, symbols
from derivations.algebra import AllSizes
from derivations.ch04_correlation import recovered, short_correlation
from derivations.ch04_impulse import tap_variances
from derivations.ch07_procedure import M, Records, the_evaluation
from rkm_ref.model import Model
from rkm_ref.reference import impulse, procedure, real_variants, reduced
from rkm_ref.result.sequences import lags


def as_printed(printed, function, right, wrong):
    """A block in which the function has the printed text instead of the right one."""
    return plant(function, right, wrong).active() if printed else nullcontext()


@erratum("(4.3.a), (4.3.b)", labels=["4.3"], printed="last factor e^(−j2π(K_H−1)κ/K_H)", right="e^(+j2π(K_H−1)κ/K_H)")
def sign_of_the_last_twiddle_factor(printed):
    """All factors turn the same way. With the printed sign, (4.2) is not the variance of the tap once K_H ≥ 3."""
    with as_printed(printed, impulse.selector, "np.arange(K_H) * kappa", "np.r_[: K_H - 1, 1 - K_H] * kappa"):
        tap_variances.body()


@erratum("(4.5)", labels=["4.5"], printed="k = 0…K_H−1", right="k = 0…K_Φ−1")
def range_of_the_time(printed):
    """The correlation repeats with the period of the noise, not of the system. For K_H = 1 and K_Φ = 2 the printed
    range leaves half of it unmeasured."""
    model = Model(4, K_H=1, K_Phi=2)
    R, times = short_correlation(4, 2, 4), range(model.K_H if printed else model.K_Phi)
    found = [recovered(R, np.ones(4, dtype=int), 4, 2, k, kappa).expand() for k in times for kappa in lags(4)]
    claim(set().union(*(x.free_symbols for x in found)) == set(R.flat) - {0})


@erratum("(6.31)", labels=["6.31"], printed="last element with the indices L/2−1 and L/2", right="L−1 and L")
def last_pair(printed):
    """The L/2 pairs use all L records."""
    L = 8
    V, last = symbols("V", L), L // 2 if printed else L
    equal(real_variants.paired(V)[-1], real_variants.paired(V[last - 2 : last])[0])


def white_noise_runs(variant, v):
    """One result per source of white noise of variance 1. Quadratic estimates add up to their expectation."""
    return [variant(v, source.reshape(v.shape), np.ones(v.shape[1])) for source in np.eye(v.size)]


@erratum("(6.40)", labels=["6.40"], printed="divisor L−2", right="M·(L−2), as in (6.17)")
def divisor_of_the_second_variant(printed):
    """As printed, white noise of variance 1 has the expected spectrum M instead of 1."""
    v = np.random.default_rng(0).standard_normal((8, 3))
    with as_printed(printed, real_variants.constrained, "(M * (L - 2))", "(L - 2)"):
        close(sum(run["Phi"] for run in white_noise_runs(real_variants.constrained, v)), 1, 1e-12)  # rounding


@erratum(
    "text after (6.42)",
    labels=["6.42"],
    printed="the half-band variant has almost twice the variance, so it is a poor way to measure H",
    right="that holds for Û and Φ̂; for Ĥ only if the records are played at half the power",
)
def variance_of_the_half_band_variant(printed):
    """A pair puts all its power into the half of the bins that H is measured in. The check compares the exact variances
    of Ĥ by this variant and by §6.1 on the same records, and finds them equal."""
    v = np.random.default_rng(0).standard_normal((4, 2, 3))
    v = real_variants.half_band_excitation((v - v.mean(axis=0)).reshape(8, 3))
    half_band, plain = (
        sum(abs(run["H"][1]) ** 2 for run in white_noise_runs(variant, v))
        for variant in (real_variants.half_band, real_variants.constrained)
    )
    claim(1.5 < half_band / plain <= 2 if printed else abs(half_band / plain - 1) < 1e-12)  # rounding


@erratum("steps 10 and 25", labels=["step 10", "step 25"], printed="κ = 0…N", right="κ = 0…N−1")
def periods_of_the_fold(printed):
    """The printed sum reads M samples past the end of the arrays f and y, which hold F = N·M."""
    N = 2
    f, y = symbols("f", (N + 1) * M), symbols("y", (N + 1) * M)  # the last period is whatever follows in memory
    periods = (f * y).reshape(-1, M)[: N + 1 if printed else N]
    equal(periods.sum(axis=0), procedure.folded(y[: N * M], f[: N * M], M))


@erratum(
    "steps 39 and 40",
    labels=["step 39", "step 40"],
    printed="K_VV(μ,2,1)* in C_HH and K_VV(μ,1,2)* in C_HSHS",
    right="K_VV(μ,1,2)* in C_HH and K_VV(μ,2,1)* in C_HSHS",
)
def elements_of_the_inverse(printed):
    """The permutation in (3.44.b) stands right of the conjugated inverse, so it exchanges columns and not rows. As
    printed, the two pseudo-variances change places: their size is right, but the ellipses at μ = 0 and M/2 point the
    wrong way."""
    right = "np.conj(K_VV[0, 1]) * Psi * edges(M)  # 39\n    C_HSHS = M * L * np.conj(K_VV[1, 0])"
    swapped = "np.conj(K_VV[1, 0]) * Psi * edges(M)\n    C_HSHS = M * L * np.conj(K_VV[0, 1])"
    with as_printed(printed, procedure.evaluate, right, swapped):
        the_evaluation.body()


@erratum("chapter 8, C_HH of the model with one system", labels=["step 39"], printed="Akku_VQ(μ)*", right="Akku_VV(μ)*")
def accumulator_of_the_pseudo_variance(printed):
    """(3.44.b) has the sum of V(μ)² there, not that of |V(μ)|²."""
    with (
        as_printed(printed, reduced.without_disturbance, "np.conj(s.Akku_VV)", "np.conj(s.Akku_VQ)"),
        AllSizes() as world,
    ):
        records = Records(world, Model(M, disturbance=False))
        records.check(reduced.without_disturbance(records.sums, records.f, conjugate=False))
