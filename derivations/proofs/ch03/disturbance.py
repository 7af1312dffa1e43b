"""û(k): its error, its variance (3.52), the estimate (3.53), and that this estimate bounds the pseudo-variance."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any
from unittest import mock

from derivations import equal, plant, proof
from derivations.proofs.common import (
    AnyModel,
    any_M,
    any_window,
    centering,
    comb_weight,
    measured_spectra,
    norm_squared,
    on_side_lines,
    outer,
    period_and_bins,
    true_spectra,
    windowed,
)
from derivations.prover.sums import (
    Law,
    array,
    identity,
    if_multiple,
    index,
    periodic,
    roots,
    run,
    size,
    table,
    total,
    turn,
)
from rkm_ref.reference import estimator, regression, variances
from rkm_ref.reference.measurement import LiteralMeasurement
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.theory import disturbance_exact, noise_model


class Excitation:
    """Any sample matrices Ṽ(μ) of R rows, and any Hermitian matrices in the place of Ĉ⁻¹(μ)."""

    def __init__(self, M):
        self.M, self.L, self.R = M, size("L", 3, 4), size("R", 2, 1)
        self.one_perp, self.V_tilde = centering(self.L), array("V", periodic(M), self.R, self.L)
        self.C_inverse = array("C⁻¹", periodic(M), self.R, self.R, mirror=lambda mu, row, column: (mu, column, row))

    def weights(self, function):
        """Ĉ_u or Ĉ_U of every bin."""
        return table(lambda mu: run(function, self.V_tilde[mu], self.C_inverse[mu], self.one_perp), self.M)


def error(n, N, C_u, k):
    """û(k) − u(k) as (3.23) and (3.51) have it, from the sample vectors n[k] and N[μ]."""
    M, L = N.shape
    return n[k].sum() / L - total(lambda mu: N[mu] @ C_u[mu].conjugate() * turn(mu * k / M), M) / (M * (L - 1))


@proof(
    *("3.14", "3.23", "3.24"),
    for_all="L, R, M, F",
    steps=["3.16", "3.22", "3.50"],
    given="every excitation with a regular Ĉ, noise of any law with mean 0",
    twins=[
        plant(regression.disturbance, "np.arange(M) * k", "np.arange(M) * -k"),
        plant(regression.disturbance, "mean(y.T) - x", "mean(y.T) + x"),
        plant(disturbance_exact.mean_excitation_weights, "np.conj(mean(V_tilde))", "mean(V_tilde)"),
    ],
)
def disturbance_is_unbiased():
    """û(k) − u(k) is the mean of the noise less the response of Ĥ's error to the mean excitation, but for multiples of
    Ĉ·Ĉ⁻¹ − E. That form is linear in the noise, so û is unbiased."""
    M, F = any_M(), size("F", 5, 6)
    v = Excitation(M)
    law, k = Law(records=v.L), index("k", F)
    n, N = law.centred("n", F), law.spectrum("N", M)
    H, u, U = array("H", periodic(M), v.R), array("u", F), array("U", periodic(M))
    X = table(lambda mu: H[mu] @ v.V_tilde[mu], M)
    y = table(lambda k: table(lambda mu: X[mu] * turn(mu * k / M), M).sum(axis=0) / M + u[k] + n[k], F).T

    def fitted(mu):
        return run(regression.transfer_functions, X[mu] + U[mu] + N[mu], v.V_tilde[mu], v.C_inverse[mu], v.one_perp)

    def vanishing(mu):
        C = run(regression.covariance, v.V_tilde[mu], v.V_tilde[mu], v.one_perp)
        return H[mu] @ (C @ v.C_inverse[mu] - identity(v.R)) @ v.V_tilde[mu].sum(axis=1) * turn(mu * k / M) / (M * v.L)

    u_hat = run(regression.disturbance, y, table(fitted, M), v.V_tilde, roots(M))[k] + total(vanishing, M)
    equal(u_hat - u[k], error(n, N, v.weights(disturbance_exact.mean_excitation_weights), k), "(3.23), from (3.22)")
    equal(law.mean(u_hat), u[k], "(3.24)")


@proof(
    *("3.51", "3.52"),
    for_all="L, R, M, F",
    steps=["3.49", "3.50"],
    given="every excitation and real window, any noise, leakage included",
    twins=[
        plant(disturbance_exact.exact_disturbance_variances, "np.conj(C_u) @ C_u.T", "C_u @ np.conj(C_u).T"),
        plant(disturbance_exact.exact_disturbance_variances, "[:, -np.arange(M)]", ""),
        plant(disturbance_exact.mean_excitation_weights, " @ one_perp", ""),
    ],
)
def variance_without_neglect():
    """The terms of (3.51) that mix n(k) with N_f vanish, which leaves (3.52.a) before its "≈", and its counterpart for
    the pseudo-variance. For the impulses and the white noise of §9.1 it is σ²·(1/L + q·Σ f(k + κM)²), with
    q = |Ĉ_u|²/(L − 1)²."""
    M, F = any_M(), size("F", 4, 3)
    v = Excitation(M)
    law, k, f = Law(records=v.L), index("k", F), any_window(M, F)
    n, C_u = law.centred("n", F), v.weights(disturbance_exact.mean_excitation_weights)
    R, R_pseudo = (law.covariance(n[:, 0], x) for x in (n[:, 0], n[:, 0].conjugate()))
    var, cov = run(disturbance_exact.exact_disturbance_variances, C_u, R, R_pseudo, f, roots(M))
    found = error(n, windowed(n.T, f, M), C_u, k)
    equal(law.mean(abs_squared(found)), var[k], "the variance (3.49)")
    equal(law.mean(found**2), cov[k], "the pseudo-variance")

    at_each_bin, white = array("C_u", v.L), identity(F)
    C_u = table(lambda mu: at_each_bin, M)
    var, _ = run(disturbance_exact.exact_disturbance_variances, C_u, white, white, f, roots(M))
    ripple = total(lambda n: f[n] ** 2 * if_multiple(n - k, M), F)
    equal(var[k], ripple * norm_squared(at_each_bin) / (v.L - 1) ** 2 + v.L**-1, "the ripple")


@dataclass
class AnyMeasurement:
    """The reference's bookkeeping of bins, for given weights Ĉ_U[μ] and spectra [μ₁, μ₂]."""

    model: AnyModel
    weights: Any
    spectra: list
    f: Any
    y = roots = property(lambda self: self.f)  # only their number type matters

    side_lines = LiteralMeasurement.side_lines
    U_covariance, U_pseudo_covariance = LiteralMeasurement.U_covariance, LiteralMeasurement.U_pseudo_covariance

    def C_U(self, mu):
        return self.weights[mu % self.model.M]

    def Phi(self, mu, nu):
        return self.spectra[0][mu % self.model.M, nu % self.model.M]

    def Psi(self, mu, nu):
        return self.spectra[1][mu % self.model.M, nu % self.model.M]

    def fit(self, mu):
        return SimpleNamespace(H=self.C_U(mu), V_tilde=None)

    def time_variances(self):
        """(3.53.a) and (3.53.b) at every time, as the estimator forms them. û itself is left out."""
        with mock.patch.object(regression, "disturbance", lambda y, H, V_tilde, roots: estimator.np.array(H)):
            arrays = estimator._disturbance_in_time(self)
        return arrays["u_var"], arrays["u_cov"]


def measurement(C_U, spectra, K_Phi, F):
    """`spectra` are Φ and Ψ as functions of μ₁ and μ₂."""
    M = C_U.shape[0]
    return AnyMeasurement(AnyModel(M, K_Phi=K_Phi), C_U, [table(x, M, M) for x in spectra], any_window(M, F))


@proof(
    *("3.51", "3.52", "3.53"),
    for_all="L, R, M, F, K_Φ",
    steps=["3.49", "3.50"],
    given="every excitation; noise without leakage, so that (2.41), (2.51), (2.56) and (2.57) are exact",
    twins=[
        plant(variances.disturbance_time_variance, "-np.arange(K_Phi)", "np.arange(K_Phi)"),
        plant(LiteralMeasurement.U_pseudo_covariance, "self.C_U(-nu)", "self.C_U(nu)"),
        plant(variances.disturbance_weights, "(L - 1) / L", "(L + 1) / L"),
    ],
)
def variance_of_the_disturbance():
    """If leakage is neglected, as the "≈" of (3.52) does, the sums of Û's covariances are the variance and the
    pseudo-variance of û(k), at self-mirrored and circular bins alike. With Φ̂ and Ψ̂, which (3.37) shows unbiased, the
    same sums (3.53) are unbiased."""
    (K_Phi, M), F = period_and_bins("K_Φ"), size("F", 4, 5)
    v = Excitation(M)
    law, scatter, k = Law(records=v.L, combs=M / K_Phi), Law(), index("k", F)
    n, N, C_U = law.centred("n", F), law.spectrum("N", M), v.weights(variances.disturbance_weights)
    found, true = error(n, N, v.weights(disturbance_exact.mean_excitation_weights), k), true_spectra(law, N)
    deviation = scatter.centred("deviation", periodic(M), periodic(M))
    measured = [lambda mu, nu, x=x: x(mu, nu) + deviation[mu % M, nu % M] for x in true]
    stated, estimated = (run(AnyMeasurement.time_variances, measurement(C_U, x, K_Phi, F)) for x in (true, measured))
    for i, second in enumerate((lambda x: x.conjugate(), lambda x: x)):
        power = run(noise_model.total_power, on_side_lines(true[i], M, K_Phi))[k % K_Phi]
        leak = law.mean(n[k, 0] * second(n[k, 0])) - power  # 0 by (2.56) or (2.57)
        equal(law.mean(found * second(found)), stated[i][k] + leak / v.L, "(3.52)")
        equal(scatter.mean(estimated[i][k]), stated[i][k], "the mean of (3.53)")


def slack(var, cov, t):
    """|t|²·var − Re(t²·cov). If no t makes it negative, then var ≥ |cov|."""
    return abs_squared(t) * var - (t**2 * cov + (t**2 * cov).conjugate()) / 2


@proof(
    *("A.56", "A.58", "A.60", "A.61"),
    for_all="L, M, F, K_Φ",
    steps=["A.57"],
    given="all records; Φ̂ and Ψ̂ of (3.34), with (3.33) and any K(μ) < L − 1",
    twins=[
        plant(variances.disturbance_time_variance, "-np.arange(K_Phi)", "np.arange(K_Phi)"),
        plant(variances.disturbance_covariance, "C_U_2 @ herm(C_U_1)", "C_U_1 @ herm(C_U_2)"),
        plant(LiteralMeasurement.U_pseudo_covariance, "self.C_U(-nu)", "self.C_U(nu)"),
    ],
)
def variance_bounds_pseudo_variance():
    """The estimated variance of û(k) is a weighted sum of the squares (A.59), and the pseudo-variance the same sum of
    products between μ and −μ. So their gap is a sum of squared differences, whatever the weights Ĉ_U."""
    (K_Phi, M), L, F = period_and_bins("K_Φ"), size("L", 3, 2), size("F", 4, 5)
    k, t, x, y = index("k", F), array("t"), array("x"), array("y")
    equal(
        slack((abs_squared(x) + abs_squared(y)) / 2, x * y, t), abs_squared(t * x - (t * y).conjugate()) / 2, "(A.60)"
    )
    C_U, N_hat, weight = array("C_U", periodic(M), L), array("N", periodic(M), L), comb_weight(M, K_Phi)
    m, step = measurement(C_U, measured_spectra(N_hat, weight), K_Phi, F), M / K_Phi
    var, cov = (x[k] for x in run(AnyMeasurement.time_variances, m))
    for found, formula in ((var, AnyMeasurement.U_covariance), (cov, AnyMeasurement.U_pseudo_covariance)):

        def summand(mu, i, j, formula=formula):
            return run(formula, m, mu + i * step, mu + j * step) * turn((i - j) * k / K_Phi)

        equal(found, total(summand, M, K_Phi, K_Phi) / (M**2 * K_Phi), "(A.56)")

    def term(mu, i):
        nu = (mu + i * step) % M
        return outer(C_U[nu].conjugate(), N_hat[nu]) * turn(i * k / K_Phi)

    def weighted(summand):
        return total(lambda mu: summand(mu) * weight(mu), M) / (M**2 * (L - 1) ** 2 * K_Phi)

    C = table(term, M, K_Phi).sum(axis=1)
    equal(var, weighted(lambda mu: norm_squared(C[mu])), "(A.57.a) is (A.58.a), with the terms (A.59)")
    equal(cov, weighted(lambda mu: (C[mu] * C[-mu]).sum()), "(A.57.b) is (A.58.b)")
    equal(slack(var, cov, t), weighted(lambda mu: norm_squared(C[mu] * t - (C[-mu] * t).conjugate()) / 2), "(A.61)")
