"""§4.1: the impulse responses, their variances, and the inequality that the monograph only conjectures."""

from itertools import product

import numpy as np
import sympy as sp

from derivations import plant, proof, symbols
from derivations.algebra import AllSizes, L, Noise, norm_squared, real_part, same
from rkm_ref.model import Model
from rkm_ref.reference import impulse, noise, variances
from rkm_ref.reference.numbers import herm, roots_of_unity
from rkm_ref.reference.theory import system_model


@proof(
    "4.1",
    given="(M, K_H) = (3, 3), (4, 1), (4, 4), (6, 2); every response of M + 1 taps",
    twins=[plant(impulse.tap, "-np.arange(K_H)", "np.arange(K_H)"), plant(impulse.tap, "* k %", "* -k %")],
)
def transform_back():
    """(4.1) takes the transfer function (2.12) of any periodically varying system back to its wrapped response
    (2.11). It is linear, so it keeps Ĥ's lack of bias."""
    for M, K_H in ((3, 3), (4, 1), (4, 4), (6, 2)):
        h = symbols("h", K_H, M + 1)
        H, wrapped, roots = (
            system_model.transfer_function(h, M),
            system_model.wrapped_response(h, M),
            roots_of_unity(M, h),
        )
        for k, kappa in product(range(M), range(K_H)):
            same(impulse.tap(H, k, kappa, roots), wrapped[kappa, (k + kappa) % M], "h̃")


@proof(
    "2.1",
    given="any joint law of the four real estimates",
    twins=[
        plant(impulse.real_responses, "(difference, j)", "(difference, -j)"),
        plant(impulse.real_responses, "turn**2", "1"),
    ],
)
def four_real_responses():
    """The real responses are (2.1) solved, and their variances follow from the moments of h + h* and h − h*."""
    real, S = symbols("z", 4, 1, real=True), symbols("S", 4, 4, real=True)
    h, h_conj = system_model.complex_responses(*real)

    def moments(x):
        """The value, variance and pseudo-variance of a linear form in the four, whose covariance is S + Sᵀ."""
        slopes = np.array([x[0].diff(z) for z in real[:, 0]])
        return np.array([x[0], slopes @ (S + S.T) @ np.conj(slopes), slopes @ (S + S.T) @ slopes])

    found = impulse.real_responses(moments(h + h_conj), moments(h - h_conj))
    for name, x in zip(("alpha", "beta", "gamma", "delta"), real, strict=True):
        same(found[name], moments(x)[:2], name)


class Tap:
    """The tap [k, κ] of h, of h* or of a sum of both, for any excitation.

    The rows Ĉ_n(μ) of (3.41) are free vectors. By (8.5) and (8.6), a step of M/K_H bins only permutes them.
    """

    def __init__(self, world, model, k, kappa, factors):
        self.world, self.model, self.k, self.kappa, self.factors = world, model, k, kappa, factors
        self.roots, self.one_perp = roots_of_unity(model.M, symbols("any", 1)), world.one_perp()
        self.lines = range(0, model.M, model.M // model.K_Phi)

    def C_n(self, mu):
        M, K_H = self.model.M, self.model.K_H
        rows = product(range(len(self.factors)), range(0, M, M // K_H))
        return [self.world.vector(f"C{branch}({(mu + shift) % M})") for branch, shift in rows]

    def weights(self, mu):
        """g(μ) in error = Σ N_f(μ)·g(μ)ᴴ: (4.1) applied to the errors N_f·Ĉ_nᴴ/(L − 1) of Ĥ, (3.17)."""
        total = 0
        for n, row in enumerate(self.C_n(mu)):
            H = np.full((self.model.M, self.model.K_H), sp.S.Zero)
            H[mu % self.model.M, n % self.model.K_H] = self.factors[n // self.model.K_H] / (L - 1)
            total += row * impulse.tap(H, self.k, self.kappa, self.roots).conjugate()
        return total

    def stated(self, Phi, Psi):
        """(4.2.a) and (4.2.b) for the spectra Phi(μ₁, μ₂) and Psi(μ₁, μ₂)."""
        M, w = self.model.M, impulse.selector(self.model.K_H, self.kappa, self.factors, self.roots)

        def arguments(other_rows, density):
            gain = [
                [
                    [
                        [variances.transfer_gain(a, b, self.one_perp) for a in self.C_n(mu)]
                        for b in other_rows(mu + line)
                    ]
                    for line in self.lines
                ]
                for mu in range(M // self.model.K_H)
            ]
            spectrum = [[density(mu, mu + line) for line in self.lines] for mu in range(M)]
            return w, np.array(gain), np.array(spectrum), self.k, self.roots

        return [
            impulse.variance(*arguments(self.C_n, Phi)),
            impulse.pseudo_variance(*arguments(lambda nu: [row.conjugate() for row in self.C_n(-nu)], Psi)),
        ]


# A model, k, κ and the factors of the two branches.
TAPS = (
    (Model(4, 4, 2), 1, 1, [1]),
    (Model(4, 2, 4, conjugate=True), 1, 1, [0, 1]),
    (Model(3, 1, 1, conjugate=True), 2, 0, [1, -1]),
    (Model(3, 3, 3), 1, 2, [1]),
)
SIZES = "one tap each of (M, K_H, K_Φ) = (4, 4, 2), (4, 2, 4), (3, 1, 1), (3, 3, 3)"


@proof(
    "4.2",
    "4.3",
    given=f"all L, every excitation, noise without leakage; {SIZES}; (4.3) as corrected in the errata",
    twins=[
        plant(impulse.selector, "np.arange(K_H) * kappa", "-np.arange(K_H) * kappa"),
        plant(impulse.pseudo_variance, "np.conj(w)", "w"),
        plant(impulse._double_sum, "-line * k", "line * k"),
    ],
)
def tap_variances():
    """(4.2) at the true spectra is the variance and the pseudo-variance of a tap. It is linear in Φ̂ and Ψ̂, so at the
    measured spectra it is unbiased."""
    for model, *place in TAPS:
        with AllSizes() as world:
            source, tap = Noise(world, model), Tap(world, model, *place)
            error = sum(source.N(mu) @ herm(tap.weights(mu)) for mu in range(model.M))
            same(tap.stated(source.Phi, source.Psi), list(source.variances("h", error).values()), "(4.2)")


class Residuals:
    """Φ̂ and Ψ̂ of any records, for any V⊥ with the symmetries (3.33). Its trace ν is free for each pair of combs."""

    def __init__(self, world, model, Y):
        self.world, self.model, self.Y, self.combs = world, model, Y, model.M // model.K_Phi

    def nu(self, mu):
        return sp.Symbol(f"nu{min(mu % self.combs, -mu % self.combs)}", positive=True)

    def V_perp(self, mu):
        c, mirror = mu % self.combs, -mu % self.combs
        P = self.world.projector(f"P{min(c, mirror)}", self.nu(c), real=c == mirror)
        return P.conjugate() if mirror < c else P

    def N_hat(self, mu):
        return noise.residual(self.Y(mu), self.V_perp(mu))

    def Phi(self, mu, nu):
        return noise.power_spectrum(self.Y(mu), self.V_perp(mu), self.Y(nu), self.V_perp(nu), self.model.M)

    def Psi(self, mu, nu):
        return noise.complementary_spectrum(self.Y(mu), self.V_perp(mu), self.Y(-nu), self.V_perp(-nu), self.model.M)


def outer(a, b):
    """aᴴ·b, an L×L matrix."""
    return herm(a.as_row()) @ b.as_row()


@proof(
    "4.2",
    given=f"all L, all records; {SIZES}",
    twins=[plant(impulse.pseudo_variance, "np.conj(w)", "w"), plant(impulse._double_sum, "mu::step", "mu : mu + 1")],
)
def variance_bounds_pseudo_variance():
    """The conjecture of §4.1 is true: var ≥ |cov|, since |t|²·var − Re(t²·cov) is a sum of squares for every t."""
    t = sp.Symbol("t")
    for model, *place in TAPS:
        with AllSizes() as world:
            data, tap = Residuals(world, model, Noise(world, model).N), Tap(world, model, *place)
            var, cov = tap.stated(data.Phi, data.Psi)
            combs = range(data.combs)
            Z = [sum(outer(tap.weights(c + line), data.N_hat(c + line)) for line in tap.lines) * t for c in combs]
            squares = sum(norm_squared(Z[c] - Z[-c].conjugate()) / (2 * data.nu(c)) for c in combs)
            same(t * t.conjugate() * var - real_part(t**2 * cov), squares, "the certificate")
