"""Unbiasedness and variances of Ĥ, Û and û (§3.2 and §3.4), for noise of any law.

Each holds for every given excitation whose Ĉ is regular. Since the noise is independent of the excitation, the
monograph's statements follow by taking the expectation over the excitation on both sides.
"""

from functools import partial

import numpy as np
import sympy as sp

from derivations import equal, plant, proof
from derivations.prover.matrices import AllSizes, K, L, M, Noise, R, fit
from rkm_ref.reference import covariance_forms, noise, regression, variances
from rkm_ref.reference.numbers import herm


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
    "3.42",
    "3.43",
    "3.44",
    for_all="L, K, R",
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
            equal(found.H - H, N @ herm(found.C_n) / np.trace(one_perp), "the weights (3.41)")
            equal(source.expect(found.H @ E_n), H @ E_n, "E{Ĥ}")
            true = list(source.variances("H", found.H @ E_n).values())

            def both(Phi, Psi, C_n=E_n @ found.C_n, one_perp=one_perp):
                var = variances.transfer_variance(C_n, Phi, M, one_perp)
                return [var, variances.transfer_pseudo_variance(C_n, Psi, M, one_perp)]

            Phi, Psi = source.moment(N, np.conj(N)) / M, source.moment(N, N) / M
            equal(both(Phi, Psi), true, "the true values")
            spectra = (form(Y, V_perp, Y, V_perp, M) for form in (noise.power_spectrum, noise.complementary_spectrum))
            equal([source.expect(x) for x in both(*spectra)], true, "the mean of the estimates")
            if disturbance:
                given = partial(regression.covariance, one_perp=one_perp), found.V_tilde, E_n
                equal(covariance_forms.transfer_variance_from_C(*given, Phi, M), true[0], "(3.40)")
                equal(covariance_forms.transfer_pseudo_variance_from_C(*given, Psi, M), true[1], "(3.43)")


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
    "3.47",
    "3.48",
    for_all="L, K, R",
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
        equal(error_1, N_1 @ herm(C_1) / (L - 1), "the weights (3.46)")
        equal(source.expect(error_1), 0, "E{Û}")
        C = partial(regression.covariance, one_perp=world.one_perp())
        cases = (
            (np.conj, variances.disturbance_covariance, noise.power_spectrum),
            (lambda x: x, variances.disturbance_pseudo_covariance, noise.complementary_spectrum),
        )
        for second, formula, spectrum in cases:
            true, density = source.expect(error_1 * second(error_2)), source.moment(N_1, second(N_2)) / M
            equal(formula(C_1, C_2, density, M), true, "the true value")
            equal(
                covariance_forms.disturbance_covariance_from_C(C, V_1, np.conj(second(V_2)), density, M), true, "(3.47)"
            )
            equal(
                source.expect(formula(C_1, C_2, spectrum(Y_1, P_1, Y_2, P_2, M), M)), true, "the mean of the estimate"
            )
