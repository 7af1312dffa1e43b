"""Unbiasedness and variances of Ĥ, Û and û (§3.2 and §3.4), for noise of any law.

Each holds for every given excitation whose Ĉ is regular. Since the noise is independent of the excitation, the
monograph's statements follow by taking the expectation over the excitation on both sides.
"""

from functools import partial
from itertools import product

import numpy as np
import sympy as sp

from derivations import cross_check, each, inherent, plant, proof, symbols
from derivations.algebra import AbstractMeasurement, AllSizes, K, L, M, Noise, R, fit, same
from derivations.ch03_regression import response
from rkm_ref.model import Model
from rkm_ref.reference import covariance_forms, estimator, noise, regression, variances
from rkm_ref.reference.measurement import Measurement
from rkm_ref.reference.numbers import herm
from rkm_ref.reference.theory import moments, noise_model
from rkm_ref.reference.theory.disturbance_exact import mean_excitation_weights


def independent_records(A, moment, mean_1, mean_2):
    """E{N₁·A·N₂ᴴ} term by term, from (A.31)."""
    pairs = product(range(len(A)), repeat=2)
    return sum(A[i, k] * (moment if i == k else mean_1 * mean_2.conjugate()) for i, k in pairs)


@proof(
    "A.32",
    steps=["A.30", "A.31"],
    given="any law",
    twins=[
        plant(moments.bilinear_expectation, "(moment - means)", "(moment + means)"),
        plant(moments.bilinear_expectation, "mean_2.conjugate()", "mean_2"),
    ],
)
def bilinear_form():
    """Over independent records, E{N₁·A·N₂ᴴ} is the covariance times the trace of A, plus the product of the means
    times the sum of A. This is also the rule by which the other proofs take expectations."""
    moment, mean_1, mean_2 = sp.symbols("moment mean_1 mean_2")
    means = mean_1 * mean_2.conjugate()
    with cross_check("term by term"):
        for count in each("L", range(1, 6)):
            A = symbols("A", count, count)
            same(
                moments.bilinear_expectation(A, moment, mean_1, mean_2),
                independent_records(A, moment, mean_1, mean_2),
                "E",
            )
    with AllSizes() as world:
        A, E, source = world.matrix("A", L, L), world.identity(L), Noise(world)
        outer = E * moment + (world.full((L, L), 1) - E) * means  # E{N₂ᴴ·N₁}, which is (A.31) as a matrix
        same(
            moments.bilinear_expectation(A, moment, mean_1, mean_2),
            np.trace(A @ outer),
            "E of trace(A·N₂ᴴ·N₁), by (A.31)",
        )
        N_1, N_2 = source.vector("N1"), source.vector("N2")
        paired = source.expect((N_1 + world.ones * mean_1) @ A @ herm(N_2 + world.ones * mean_2))
        same(paired, moments.bilinear_expectation(A, source.moment(N_1, np.conj(N_2)) + means, mean_1, mean_2), "pairs")


def regressed(world, name, N, disturbance=True):
    """One bin of any system with this noise: the true H and U, Y_f, the fit, and a V⊥ whose V̆ spans Ṽ."""
    V_breve, one_perp = world.samples(f"V{name}", K, disturbance), world.one_perp(disturbance)
    V_tilde = world.matrix(f"T{name}", R, K) @ V_breve
    H, U = world.vector(f"H{name}", R), sp.Symbol(f"U{name}") * int(disturbance)
    Y = H @ V_tilde + world.ones * U + N
    return H, U, Y, fit(world, Y, V_tilde, one_perp), noise.projector(V_breve, one_perp)


@proof(
    "3.18",
    "3.40",
    "3.41",
    "3.42",
    "3.43",
    "3.44",
    steps=["3.17", "3.39"],
    given="any law, and a regular Ĉ",
    twins=[
        plant(variances.transfer_variance, "np.trace(one_perp) ** 2", "(np.trace(one_perp) + 1) ** 2"),
        plant(variances.transfer_pseudo_variance, "(C_n @ C_n).conjugate()", "(C_n @ C_n)"),
        plant(variances.transfer_weights, "@ one_perp", ""),
        plant(covariance_forms.transfer_variance_from_C, "(L - 1)", "L"),
        plant(covariance_forms.transfer_pseudo_variance_from_C, "np.conj(C_inverse)", "C_inverse"),
    ],
)
def transfer_function_errors():
    """Ĥ is unbiased. Its variance and pseudo-variance are (3.44) at the true spectra, in either form, and (3.44) at
    the measured spectra is unbiased for them. At a bin that is not self-mirrored, E{N_f²} is leakage alone."""
    for disturbance in (True, False):
        with AllSizes() as world:
            source, E_n, one_perp = Noise(world), world.vector("E", R, real=True), world.one_perp(disturbance)
            N = source.vector("N")
            H, _, Y, found, V_perp = regressed(world, "", N, disturbance)
            same(found.H - H, N @ herm(found.C_n) / np.trace(one_perp), "the weights (3.41)")
            same(source.expect(found.H @ E_n), H @ E_n, "E{Ĥ}")
            true = list(source.variances("H", found.H @ E_n).values())

            def both(Phi, Psi, C_n=E_n @ found.C_n, one_perp=one_perp):
                var = variances.transfer_variance(C_n, Phi, M, one_perp)
                return [var, variances.transfer_pseudo_variance(C_n, Psi, M, one_perp)]

            Phi, Psi = source.moment(N, np.conj(N)) / M, source.moment(N, N) / M
            same(both(Phi, Psi), true, "the true values")
            spectra = (form(Y, V_perp, Y, V_perp, M) for form in (noise.power_spectrum, noise.complementary_spectrum))
            same([source.expect(x) for x in both(*spectra)], true, "the mean of the estimates")
            if disturbance:
                given = partial(regression.covariance, one_perp=one_perp), found.V_tilde, E_n
                same(covariance_forms.transfer_variance_from_C(*given, Phi, M), true[0], "(3.40)")
                same(covariance_forms.transfer_pseudo_variance_from_C(*given, Psi, M), true[1], "(3.43)")


def disturbance_at_two_bins(world):
    """The noise, and for two unrelated bins each N_f, the error of Û, Y_f, Ṽ, Ĉ_U and V⊥."""
    source, bins = Noise(world), []
    for name in "12":
        N = source.vector(f"N{name}")
        _, U, Y, found, V_perp = regressed(world, name, N)
        error = regression.disturbance_spectrum(Y, found.H, found.V_tilde) - U
        C_U = variances.disturbance_weights(found.V_tilde, found.C_inverse, world.one_perp())
        bins.append((N, error, Y, found.V_tilde, C_U, V_perp))
    return source, *bins


@proof(
    "3.21",
    "3.45",
    "3.46",
    "3.47",
    "3.48",
    steps=["3.20"],
    given="any law, and a regular Ĉ; (3.45.a) and (3.47.b) as corrected in the errata",
    twins=[
        plant(variances.disturbance_weights, "/ L - ", "/ L + "),
        plant(variances.disturbance_weights, "np.conj(mean(V_tilde))", "mean(V_tilde)"),
        plant(variances.disturbance_covariance, "C_U_2 @ herm(C_U_1)", "C_U_1 @ herm(C_U_2)"),
        plant(variances.disturbance_pseudo_covariance, "(len(C_U_1) - 1)", "len(C_U_1)"),
        plant(covariance_forms.disturbance_covariance_from_C, "1 + L", "1 - L"),
    ],
)
def disturbance_spectrum_errors():
    """The error of Û is the noise weighted with Ĉ_U, so Û is unbiased. Its covariance and pseudo-covariance between any
    two bins are (3.48) at the true spectra, in either form, and (3.48) at the measured spectra is unbiased for them."""
    with AllSizes() as world:
        source, (N_1, error_1, Y_1, V_1, C_1, P_1), (N_2, error_2, Y_2, V_2, C_2, P_2) = disturbance_at_two_bins(world)
        same(error_1, N_1 @ herm(C_1) / (L - 1), "the weights (3.46)")
        same(source.expect(error_1), 0, "E{Û}")
        C = partial(regression.covariance, one_perp=world.one_perp())
        cases = (
            (np.conj, variances.disturbance_covariance, noise.power_spectrum),
            (lambda x: x, variances.disturbance_pseudo_covariance, noise.complementary_spectrum),
        )
        for second, formula, spectrum in cases:
            true, density = source.expect(error_1 * second(error_2)), source.moment(N_1, second(N_2)) / M
            same(formula(C_1, C_2, density, M), true, "the true value")
            same(
                covariance_forms.disturbance_covariance_from_C(C, V_1, np.conj(second(V_2)), density, M), true, "(3.47)"
            )
            same(source.expect(formula(C_1, C_2, spectrum(Y_1, P_1, Y_2, P_2, M), M)), true, "the mean of the estimate")


@proof(
    "3.24",
    "3.51",
    "3.52",
    "3.53",
    steps=["3.49", "3.50"],
    given="any law, a regular Ĉ, and that (2.56) is exact",
    twins=[
        plant(variances.disturbance_time_variance, "-np.arange(K_Phi)", "np.arange(K_Phi)"),
        plant(variances.disturbance_time_variance, "M**2", "M"),
        plant(Measurement.U_pseudo_covariance, "self.C_U(-nu)", "self.C_U(nu)"),
        plant(Measurement.U_pseudo_covariance, "self.C_U(-nu)", "self.C_U(-nu) * int(self.model.is_self_mirrored(mu))"),
        plant(mean_excitation_weights, "np.conj(mean(V_tilde))", "mean(V_tilde)"),
    ],
)
def disturbance_errors():
    """û is unbiased, and the terms that mix n(k) with N_f vanish. If leakage is neglected, as the "≈" of (3.52) does,
    the mean of (3.53) is exactly the variance or the pseudo-variance of û(k)."""
    inherent("K_H")  # Ṽ has any number R of rows
    for model in (Model(3), Model(3, K_Phi=3), Model(6, K_Phi=2), Model(4, K_Phi=2)):
        with AllSizes() as world:
            source, bins = Noise(world, model), range(model.M)
            N, n = [source.N(mu) for mu in bins], [source.vector(f"n{k}") for k in range(model.K_Phi + 1)]
            u, y, fits, roots = response(world, model.M, N, n)
            u_hat = regression.disturbance(y, [x.H for x in fits], [x.V_tilde for x in fits], roots)
            C_u = [mean_excitation_weights(x.V_tilde, x.C_inverse, world.one_perp()) for x in fits]
            m = AbstractMeasurement(
                world, model, source.N, lambda mu: world.projector(f"P{mu}"), [x.V_tilde for x in fits].__getitem__, y
            )
            estimates = estimator._disturbance_in_time(m)
            for k in range(len(n)):
                through_H = sum(N[mu] @ herm(C_u[mu]) * roots[mu * k % model.M] for mu in bins) / (model.M * (L - 1))
                same(u_hat[k] - u[k], regression.mean(n[k]) - through_H, "the error in (3.51)")
                same(source.expect(u_hat[k]), u[k], "E{û}")
                true = source.variances("u", u_hat[k])
                for name, other, density in (("u_var", np.conj(n[k]), source.Phi), ("u_cov", n[k], source.Psi)):
                    lines = np.array([[density(mu, nu) for nu in m.side_lines(mu)] for mu in bins])
                    leak = source.moment(n[k], other) - noise_model.total_power(lines)[k % model.K_Phi]
                    same(true[name], source.expect(estimates[name][k]) + leak / L, f"(3.49) for {name} at k = {k}")
