"""Misprints in chapter 4, §6.2 and chapters 7 and 8.

Where the reference runs the formula, the check puts the printed form into it and runs its proof again.
"""

from contextlib import nullcontext

import numpy as np
import sympy as sp

from derivations import claim, clarification, close, equal, erratum, plant, symbols
from derivations.proofs.ch07.evaluation import Records, the_evaluation
from derivations.proofs.ch08.storage import accumulated
from derivations.prover.matrices import AllSizes, L
from rkm_ref.model import Model
from rkm_ref.reference import correlation, impulse, procedure, real_variants, reduced
from rkm_ref.reference.numbers import roots_of_unity
from rkm_ref.reference.real_variants import paired
from rkm_ref.reference.theory import noise_model
from rkm_ref.result.sequences import lags

M = 4


def as_printed(printed, function, right, wrong):
    """A block in which the function has the printed text instead of the right one."""
    return plant(function, right, wrong).active() if printed else nullcontext()


@erratum(
    "(4.3.a), (4.3.b)",
    labels=["4.3"],
    printed="last factor e^(−j2π(K_H−1)κ/K_H)",
    right="e^(+j2π(K_H−1)κ/K_H)",
    changes_a_number=True,
)
def sign_of_the_last_twiddle_factor(printed):
    """All factors turn the same way. With the printed sign they are not the weights with which Ĥ enters a tap by (4.1),
    once K_H ≥ 3."""
    K_H, kappa = 3, 1
    H = symbols("H", K_H, K_H)
    roots = roots_of_unity(K_H, H)
    with as_printed(printed, impulse.selector, "np.arange(K_H) * kappa", "np.r_[: K_H - 1, 1 - K_H] * kappa"):
        w = impulse.selector(K_H, kappa, [1], roots)
    equal(H.sum(axis=0) @ np.conj(w) / K_H, impulse.tap(H, 0, kappa, roots))


def short_correlation(M, K_Phi, F):
    """Any cyclostationary E{n(a)·n(b)*}, or E{n(a)·n(b)}, that is 0 for |a − b| ≥ M/2."""
    return np.array(
        [[sp.Symbol(f"r({a - b},{b % K_Phi})") * int(2 * abs(a - b) < M) for b in range(F)] for a in range(F)]
    )


def recovered(R, f, M, K_Phi, k, kappa):
    """The double sum of (4.5), at the true spectrum that the window makes of R."""
    share = correlation.comb_shares(noise_model.windowed_density(R, f, M, K_Phi), roots_of_unity(M, R))
    return sum(share(c, k + kappa, k) for c in range(M // K_Phi))


@erratum("(4.5)", labels=["4.5"], printed="k = 0…K_H−1", right="k = 0…K_Φ−1", changes_a_number=True)
def range_of_the_time(printed):
    """The correlation repeats with the period of the noise, not of the system. For K_H = 1 and K_Φ = 2 the printed
    range leaves half of it unmeasured."""
    model = Model(4, K_H=1, K_Phi=2)
    R, times = short_correlation(4, 2, 4), range(model.K_H if printed else model.K_Phi)
    found = [recovered(R, np.ones(4, dtype=int), 4, 2, k, kappa).expand() for k in times for kappa in lags(4)]
    claim(set().union(*(x.free_symbols for x in found)) == set(R.flat) - {0})


@erratum(
    "(6.31)",
    labels=["6.31"],
    printed="last element with the indices L/2−1 and L/2",
    right="L−1 and L",
    changes_a_number=True,
)
def last_pair(printed):
    """The L/2 pairs use all L records."""
    V = symbols("V", 8)
    last = len(V) // 2 if printed else len(V)
    equal(paired(V)[-1], paired(V[last - 2 : last])[0])


def white_noise_runs(variant, v):
    """One result per source of white noise of variance 1. Quadratic estimates add up to their expectation."""
    return [variant(v, source.reshape(v.shape), np.ones(v.shape[1])) for source in np.eye(v.size)]


@erratum("(6.40)", labels=["6.40"], printed="divisor L−2", right="M·(L−2), as in (6.17)", changes_a_number=True)
def divisor_of_the_second_variant(printed):
    """As printed, white noise of variance 1 has the expected spectrum M instead of 1."""
    v = np.random.default_rng(0).standard_normal((8, 3))
    with as_printed(printed, real_variants.constrained, "(M * (L - 2))", "(L - 2)"):
        close(sum(run["Phi"] for run in white_noise_runs(real_variants.constrained, v)), 1, 1e-12)  # rounding


@clarification(
    "text after (6.42)",
    labels=["6.42"],
    printed="the half-band variant has about twice the variance; the excitation's power is not stated",
    meant="Û and Φ̂ always do. Ĥ does if the pairs keep their variance per bin, which plays the records at half the "
    "power. Against independent records of equal power, it has (L − 2)/(L − 4) times the variance",
)
def variance_of_the_half_band_variant(printed):
    """Ĥ's variance is M·Φ over the excitation's sum of squares in its bin. The check confirms that for both methods on
    one excitation, and then takes the mean over Gaussian records, of which the half-band variant has only L/2."""
    count, M = 8, 3
    v = real_variants.half_band_excitation(np.random.default_rng(0).standard_normal((count, M)))
    for variant, records, Phi in ((real_variants.constrained, v, 1), (real_variants.half_band, paired(v), 2)):
        variance = sum(abs(run["H"][1]) ** 2 for run in white_noise_runs(variant, v))
        close(variance, M * Phi / (np.var(np.fft.fft(records)[:, 1]) * len(records)), 1e-12)  # rounding

    def mean_reciprocal(records, variance):
        """E{1/S} for the centred sum of squares S of circular Gaussian values, which has a gamma law."""
        return sp.gammasimp(sp.gamma(records - 2) / sp.gamma(records - 1)) / variance

    # A pair adds the spectra of its two records in phase, which gives four times the variance of one.
    power = 1 if printed else sp.S.Half
    ratio = 2 * mean_reciprocal(L / 2, 4 * power) / mean_reciprocal(L, 1)
    equal(ratio * power, (L - 2) / (L - 4), "the ratio")
    equal(sp.limit(ratio, L, sp.oo), 2, "about twice")


@erratum("steps 10 and 25", labels=["step 10", "step 25"], printed="κ = 0…N", right="κ = 0…N−1", changes_a_number=True)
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
    changes_a_number=True,
)
def elements_of_the_inverse(printed):
    """The permutation in (3.44.b) stands right of the conjugated inverse, so it exchanges columns and not rows. As
    printed, the two pseudo-variances change places: their size is right, but the ellipses at μ = 0 and M/2 point the
    wrong way."""
    right = "np.conj(K_VV[0, 1]) * Psi * edges(M)  # 39\n    C_HSHS = M * L * np.conj(K_VV[1, 0])"
    swapped = "np.conj(K_VV[1, 0]) * Psi * edges(M)\n    C_HSHS = M * L * np.conj(K_VV[0, 1])"
    with as_printed(printed, procedure.evaluate, right, swapped):
        the_evaluation.body()


@erratum(
    "chapter 8, C_HH of the model with one system",
    labels=["step 39"],
    printed="Akku_VQ(μ)*",
    right="Akku_VV(μ)*",
    changes_a_number=True,
)
def accumulator_of_the_pseudo_variance(printed):
    """(3.44.b) has the sum of V(μ)² there, not that of |V(μ)|²."""
    with (
        as_printed(printed, reduced.without_disturbance, "np.conj(s.Akku_VV)", "np.conj(s.Akku_VQ)"),
        AllSizes() as world,
    ):
        Records(world, conjugate=False, disturbance=False).check(reduced.without_disturbance, False)


@erratum(
    "chapter 8, step 52 for real signals (twice)",
    labels=["step 52"],
    printed="A_u(μ) and C_uQ(μ)",
    right="A_u and C_uQ",
    changes_a_number=False,
)
def bin_of_the_variance_in_time(printed):
    """C_uQ is one number, the sum over all bins of step 43. The check looks at its shape in both reduced forms."""
    v, f = np.random.default_rng(0).standard_normal((6, M)), np.ones(M)
    sums = accumulated(v, v[::-1], f)
    for form in (reduced.real_system, reduced.real_spectrum):
        claim(np.shape(form(sums, f)["C_uQ"]) == ((M,) if printed else ()))
