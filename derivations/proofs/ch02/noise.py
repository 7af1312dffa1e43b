"""§2.3 and (4.5): the densities of cyclostationary noise, what a window makes of them, and the way back.

The correlation r is free in every element, so it stands for E{n·n*} and for E{n·n} alike, and each proof of a formula
for Φ is one for Ψ. Its lags end at any D.
"""

import numpy as np

from derivations import cross_check, each, equal, plant, proof, symbols, vary
from derivations.proofs.ch02.window_conditions import autocorrelation, summed_power, tie_autocorrelation
from derivations.proofs.common import any_M, any_window, on_side_lines, period_and_bins, transform, windowed
from derivations.prover.sums import (
    Law,
    array,
    as_array,
    circle_mean,
    index,
    periodic,
    run,
    sequence,
    size,
    table,
    total,
    turn,
    written_out,
)
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.theory import noise_model as theory


class Cyclostationary:
    """Any correlation of period K_Φ, and any real window of F samples."""

    def __init__(self, stationary=False):
        self.K_Phi, self.M = (1, any_M()) if stationary else period_and_bins("K_Φ")
        self.D, self.F = size("lags", 3, 2), size("F", 5, 4)
        self.r, self.f = sequence("r", periodic(self.K_Phi), 2 * self.D + 1), sequence("f", self.F, real=True)

    def at(self, k, kappa):
        """E{n(k + κ)·n(k)*}."""
        return self.r(k, self.D + kappa)

    def line(self, omega, line):
        """The strength of one impulse line at Ω = 2π·omega."""
        return run(theory.line_strengths, as_array(self.r), turn(omega))[line]

    def matrix(self):
        """E{n(k₁)·n(k₂)*} over the window. `tie_matrix` compares it with the reference's."""
        return table(lambda k_1, k_2: self.at(k_2, k_1 - k_2), self.F, self.F)

    def windowed_density(self):
        tie_matrix()
        return run(theory.windowed_density, self.matrix(), as_array(self.f), self.M, self.K_Phi)

    def seen_through(self, mu, side_line, line):
        """One line's share of the last integral of (2.39). F(·)* is F(−·), as in (2.50)."""
        f, offset = as_array(self.f), (line - side_line) / self.K_Phi

        def integrand(omega):
            return transform(f, omega) * transform(f, offset - omega) * self.line(mu / self.M - omega, line)

        return circle_mean(integrand) / self.M

    def power_error(self, k, level=1):
        """The miss of (I-2.20) at each frequency, weighted with the density at the time k. It is 0 under (I-2.20)."""
        f, M = as_array(self.f), self.M

        def integrand(omega):
            density = run(theory.density_at, as_array(self.r), turn(omega))[k]
            return (summed_power(f, M, omega) - M**2 * level) * density

        return circle_mean(integrand) / M**2

    def aliased(self, k, kappa, period):
        """Σ d_k(κ + n·M)·E{n(k + κ + n·M)·n(k)*}, with the d of (4.4) for this period."""
        M = self.M
        return total(lambda n: autocorrelation(self.f, M, period, k, kappa + n * M) * self.at(k, kappa + n * M), None)


def tie_matrix():
    with cross_check("the typed correlation matrix is the reference's"):
        noise = Cyclostationary()
        k_1, k_2 = index("k1", noise.F), index("k2", noise.F)
        element = noise.matrix()[k_1, k_2]
        for period, lags, length in each("K_Φ, D, F", [(3, 2, 5), (2, 3, 3), (1, 1, 4)]):
            r, sizes = symbols("r", period, 2 * lags + 1), [(noise.K_Phi, period), (noise.D, lags), (noise.F, length)]
            for (i, j), found in np.ndenumerate(theory.correlation_matrix(r, length)):
                equal(written_out(element, [*sizes, (k_1, i), (k_2, j)], {noise.r: r}), found, "the correlation matrix")


@proof(
    *("2.34", "2.45", "2.54"),
    for_all="K_Φ",
    given="every correlation of finite length",
    twins=[plant(theory._harmonics, "[np.outer", "[-np.outer"), plant(theory.density_at, "z**-kappa", "z**kappa")],
)
def the_density_lies_on_lines():
    """The impulse lines have the correlation sequence as their Fourier coefficients, so they are the distribution
    (1.2) or (1.4), and (2.54) inverts it."""
    noise, k_1, k_2 = Cyclostationary(), index("k1"), index("k2")

    def along(line):  # there Ω₂ = Ω₁ + 2π·line/K_Φ
        return circle_mean(lambda omega: noise.line(omega, line) * turn(omega * (k_1 - k_2) - line * k_2 / noise.K_Phi))

    equal(total(along, noise.K_Phi), noise.at(k_2, k_1 - k_2), "(2.54)")


@proof(
    *("2.39", "2.50", "2.42", "2.52"),
    for_all="M, F, K_Φ",
    given="every real window; all noise, and for the integral every correlation of finite length",
    twins=[
        plant(theory.windowed_density, "mu + i * (M", "mu - i * (M"),
        plant(theory.bin_moments, "(f * roots[exponents % M]).T", "(f * roots[-exponents % M]).T"),
        plant(theory.correlation_matrix, "k_2 % K_Phi", "k_1 % K_Phi"),
    ],
)
def the_window_weights_the_lines():
    """The coded Φ̃ and Ψ̃ are the expectations of N_f·N_f*/M and N_f·N_f/M, have the symmetries (2.42) and (2.52), and
    equal the lines integrated against two shifted copies of the window's spectrum."""
    law, noise = Law(), Cyclostationary()
    M, K_Phi, f, n = noise.M, noise.K_Phi, as_array(noise.f), law.centred("n", noise.F)
    N = windowed(n, f, M)
    Phi, Psi = (run(theory.windowed_density, law.covariance(n, x), f, M, K_Phi) for x in (n, n.conjugate()))
    equal(Phi, on_side_lines(lambda mu, nu: law.mean(N[mu] * N[nu % M].conjugate()) / M, M, K_Phi), "Φ̃")
    equal(Psi, on_side_lines(lambda mu, nu: law.mean(N[mu] * N[-nu % M]) / M, M, K_Phi), "Ψ̃")
    mu, i = index("mu", M), index("i", K_Phi)
    nu = (mu + i * M / K_Phi) % M
    equal(Phi[nu, -i], Phi[mu, i].conjugate(), "(2.42)")
    equal(Psi[nu, -i], Psi[-mu, -i], "(2.52)")
    equal(noise.windowed_density()[mu, i], total(lambda line: noise.seen_through(mu, i, line), K_Phi), "the integral")


@proof(
    *("2.43", "2.53"),
    for_all="M, F, K_Φ",
    given="all noise, every real window",
    twins=[plant(theory.windowed_density, "mu + i * (M", "-mu + i * (M"), vary(mirror=1)],
)
def bounds_on_the_spectra(mirror=-1):
    """With the noise as a mixture of any number of uncorrelated real sources, the right side of each bound less its
    left side is a sum of squared magnitudes (Lagrange's identity)."""
    (K_Phi, M), F, sources = period_and_bins("K_Φ"), size("F", 4, 3), size("sources", 2, 3)
    f, A, mu, i = any_window(M, F), array("A", F, sources), index("mu", M), index("i", K_Phi)
    Phi, Psi = (run(theory.windowed_density, A @ other.T, f, M, K_Phi) for other in (A.conjugate(), A))
    N, nu = windowed(A.T, f, M), mu + i * M / K_Phi

    def squares(a, b):
        return total(lambda s, t: abs_squared(a[s] * b[t] - a[t] * b[s]), sources, sources) / (2 * M**2)

    equal(Phi[mu, 0] * Phi[nu % M, 0] - abs_squared(Phi[mu, i]), squares(N[mu], N[nu % M]), "(2.43)")
    equal(
        Phi[mu, 0] * Phi[mirror * nu % M, 0] - abs_squared(Psi[mu, i]), squares(N[mu], N[-nu % M].conjugate()), "(2.53)"
    )


@proof(
    *("2.56", "2.57"),
    for_all="M, F, K_Φ",
    given="every real window and correlation of finite length; what is neglected for K_Φ > 1 is measured, not bounded",
    twins=[plant(theory.total_power, "[-np.outer", "[np.outer"), plant(theory.total_power, "/ M", "/ K_Phi")],
)
def the_spectra_add_up_to_the_power():
    """With only each line's own share kept, the sum is Σ d(κM)·r(k, κM). That is the power r(k, 0) plus an integral
    over the miss of (I-2.20). With nothing neglected d_k of (4.4) stands for d, so it is exact for K_Φ = 1."""
    noise = Cyclostationary()
    own, k = table(lambda mu, i: noise.seen_through(mu, i, i), noise.M, noise.K_Phi), index("k", noise.K_Phi)
    equal(run(theory.total_power, own)[k], noise.aliased(k, 0, period=1), "the own shares")
    equal(run(theory.total_power, own)[k], noise.at(k, 0) + noise.power_error(k), "the power")
    equal(run(theory.total_power, noise.windowed_density())[k], noise.aliased(k, 0, noise.K_Phi), "all shares")
    tie_autocorrelation()
