"""Spectra without an excitation (chapter 5) and real systems (§6.1), as cases of the general estimates."""

import numpy as np
import sympy as sp

from derivations import algebra, ch05_special_cases, ch06_real_systems, plant, proof, vary
from derivations.all_sizes.common import (
    AnyModel,
    any_M,
    any_window,
    as_column,
    centering,
    spectrum,
    true_spectra,
    windowed,
)
from derivations.all_sizes.noise import Cyclostationary
from derivations.all_sizes.sums import (
    Law,
    array,
    identity,
    if_multiple,
    index,
    periodic,
    roots,
    run,
    same,
    size,
    table,
)
from derivations.all_sizes.windows import tie_autocorrelation
from derivations.scope import inherent
from rkm_ref.reference import noise, real_variants, regression, spectra, variances
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.theory import noise_model, special_cases, system_model


@proof(
    *("5.2", "5.3"),
    steps=["5.1"],
    given="any law of y, every real window",
    twins=[
        plant(system_model.best_offset, "mean_y - ", "-mean_y - "),
        plant(spectra.windowed_spectrum, "f * roots", "roots"),
    ],
)
def best_disturbance():
    """u(k) = E{y(k)} makes E{|n(k)|²} least, and its windowed spectrum E{Y_f(μ)} makes Φ̃(μ) least: any other choice
    adds its squared distance."""
    inherent("K_Φ")
    law, M, F, other = Law(), any_M(), size("F", 5, 3), array("other")
    y, f, no_excitation = law.variables("y", F), any_window(M, F), table(lambda r: 0, 1)
    u = run(system_model.best_offset, law.mean(y), no_excitation, no_excitation)
    same(law.mean(abs_squared(y - other)), law.mean(abs_squared(y - u)) + abs_squared(u - other), "(5.2) solves (5.1)")
    Phi = run(noise_model.windowed_density, law.covariance(y, y), f, M, 1)[:, 0]
    same(
        law.mean(abs_squared(windowed(y, f, M) - other)) / M, Phi + abs_squared(windowed(u, f, M) - other) / M, "(5.3)"
    )


@proof(
    *("5.14", "5.15"),
    given="any law of a real y, every real window",
    twins=[vary(real=False), plant(noise_model.bin_moments, "roots[-exponents % M]", "roots[exponents % M]")],
)
def real_process_spectra(real=True):
    """For a real process Ψ̃(μ) = Φ̃(μ) = Φ̃(−μ), and U_f(μ) = E{Y_f(μ)} = U_f(−μ)*."""
    inherent("K_Φ")
    law, M, F = Law(), any_M(), size("F", 5, 3)
    y, f, mu = law.variables("y", F, real=real), any_window(M, F), index("mu", M)
    Y, U = windowed(y, f, M), windowed(law.mean(y), f, M)
    Phi, Psi = (run(noise_model.windowed_density, law.covariance(y, x), f, M, 1)[:, 0] for x in (y, y.conjugate()))
    for found in (Phi[mu], Phi[-mu], Psi[mu]):
        same(found, law.mean(abs_squared(Y[mu] - U[mu])) / M, "(5.14)")
    for found in (U[mu], U[-mu].conjugate()):
        same(found, law.mean(Y[mu]), "(5.15)")


@proof(
    *("5.4", "5.5", "5.6", "5.7", "5.8", "5.9", "5.11"),
    steps=["5.16"],
    given='(5.7) as corrected in the errata, and its "≈ 0" for noise without leakage',
    generalises=[ch05_special_cases.estimates],
    twins=[
        plant(special_cases.unexcited_disturbance, "mean(y)", "mean(np.conj(y))"),
        plant(special_cases.unexcited_spectrum, "(Y_1, Y_2,", "(Y_2, Y_1,"),
        plant(special_cases.unexcited_disturbance_variance, "/ L", "/ (L - 1)"),
        plant(special_cases.unexcited_time_variance, "len(Phi)", "(len(Phi) - 1)"),
    ],
)
def unexcited_estimates():
    """With Ṽ = 0 and V⊥ = 1⊥ the general estimates are means and covariances of the records. They are unbiased, and so
    is (5.8) for the variances (5.7) of Û."""
    M, L, F = any_M(), size("L", 3, 4), size("F", 4, 5)
    law, one_perp, mu, k = Law(records=L, combs=M), centering(L), index("mu", M), index("k", F)
    n, N, u, U = law.centred("n", F), law.spectrum("N", M), array("u", F), array("U", periodic(M))
    y, Y, V_tilde, H = n.T + u, (N.T + U).T, table(lambda *at: 0, M, 1, L), array("H", periodic(M), 1)

    u_hat, U_hat = (run(special_cases.unexcited_disturbance, x) for x in (y[:, k], Y[mu]))
    same(u_hat, run(regression.disturbance, y, H, V_tilde, roots(M))[k], "(5.4)")
    same(U_hat, run(regression.disturbance_spectrum, Y[mu], H[mu], V_tilde[mu]), "(5.5)")
    same((Y[mu] - U_hat).sum(), 0, "the normal equation of (5.16)")
    same(u_hat - u[k], n[k].sum() / L, "(5.9)")

    C_U, error = run(variances.disturbance_weights, V_tilde[mu], identity(1), one_perp), U_hat - U[mu]
    cases = (
        (noise.power_spectrum, variances.disturbance_covariance, Y[mu], error.conjugate(), 1),
        (noise.complementary_spectrum, variances.disturbance_pseudo_covariance, Y[-mu], error, if_multiple(2 * mu, M)),
    )
    for (general, covariance, second, second_error, edge), true in zip(cases, true_spectra(law, N), strict=True):
        partner = second if general is noise.power_spectrum else second.conjugate()
        found = run(special_cases.unexcited_spectrum, Y[mu], partner, M, one_perp)
        same(found, run(general, Y[mu], one_perp, second, one_perp, M), "(5.6)")
        same(law.mean(found), true(mu, mu), "the mean of (5.6)")
        variance = run(special_cases.unexcited_disturbance_variance, found, M, L)
        same(variance, run(covariance, C_U, C_U, found, M), "(5.8)")
        same(law.mean(variance) * edge, law.mean(error * second_error), "(5.7)")

    Phi = array("Phi", periodic(M))
    C_UU = table(lambda mu, line: run(special_cases.unexcited_disturbance_variance, Phi[mu], M, L), M, 1)
    general = run(variances.disturbance_time_variance, C_UU, k, roots(1))
    same(run(special_cases.unexcited_time_variance, Phi, L), general, "(5.11)")


@proof(
    "5.10",
    given="every real window with (I-2.20), all stationary noise",
    twins=[
        plant(special_cases.unexcited_time_variance, "(L * ", "((L - 1) * "),
        plant(special_cases.unexcited_disturbance, "mean(y)", "2 * mean(y)"),
    ],
)
def unexcited_time_variance():
    """The variance of û(k) is E{|n|²}/L. The mean of Φ̃ over L is Σ d(κM)·E{n(k + κM)·n(k)*}/L, which (I-2.20) makes
    the same. Likewise for the pseudo-variance and Ψ̃."""
    inherent("K_Φ")
    L = size("L", 3, 4)
    law, stationary = Law(records=L), Cyclostationary(stationary=True)
    n, u = law.centred("n"), array("u")
    error = run(special_cases.unexcited_disturbance, n + u) - u
    same(law.mean(abs_squared(error)), law.mean(abs_squared(n[0])) / L, "the variance")
    same(law.mean(error**2), law.mean(n[0] ** 2) / L, "the pseudo-variance")
    found = run(special_cases.unexcited_time_variance, stationary.windowed_density()[:, 0], L)
    same(found, stationary.aliased(0, 0, period=1) / L, "the sum of the spectrum")
    tie_autocorrelation()


@proof(
    *("6.13", "6.15", "6.22", "6.23"),
    given="(6.22) as the case K_Φ = 1 of (3.52), without leakage",
    generalises=[ch06_real_systems.estimates, ch06_real_systems.linear_variances],
    twins=[
        vary(real=False),
        plant(special_cases.real_disturbance, "mu * k", "-mu * k"),
        plant(special_cases.real_time_variance, "** 2", "** 1"),
    ],
)
def real_system_in_time(real=True):
    """For a real excitation both rows of the general V̆ are V(μ), so K(μ) = 1. The general û is (6.13), which (6.12)
    makes real, and the general sums (3.52) and (3.53) are (6.22) and (6.23)."""
    M, L, F = any_M(), size("L", 3, 2), size("F", 4, 5)
    V, mu, k = spectrum(array("v", L, periodic(M), real=real), M), index("mu", M), index("k", F)
    V_breve = run(spectra.symmetric_regressors, V.__getitem__, mu, AnyModel(M))
    for row in range(2):
        same(V_breve[row], V[mu], "(6.15)")
    y, H = array("y", L, F, real=True), array("H", periodic(M), mirror=lambda mu: (-mu,))
    u = run(special_cases.real_disturbance, y[:, k], H, V, k, roots(M))
    same(u, run(regression.disturbance, y, as_column(H), as_column(V), roots(M))[k], "(6.13)")
    same(u, u.conjugate(), "û is real")
    U_var = array("U_var", periodic(M))
    general = run(variances.disturbance_time_variance, as_column(U_var), k, roots(1))
    same(run(special_cases.real_time_variance, U_var), general, "(6.22) and (6.23)")


@proof(
    *("6.8", "6.9", "6.12", "6.14", "6.16", "6.17", "6.18", "6.19", "6.20", "6.21"),
    steps=["6.7"],
    given="any bin of real records, whose spectra at −μ are the conjugates",
    generalises=[ch06_real_systems.estimates, ch06_real_systems.linear_variances],
    twins=[
        plant(special_cases.real_transfer_function, "covariance(Y, V,", "covariance(V, Y,"),
        plant(special_cases.real_disturbance_spectrum, "Y - V", "Y + V"),
        plant(special_cases.real_projector, "(len(V) - 1)", "len(V)"),
        plant(special_cases.real_noise_spectrum, "(L - 2)", "(L - 3)"),
        plant(special_cases.real_transfer_variance, "(L - 1)", "(L - 2)"),
        plant(special_cases.real_disturbance_variance, "V @ herm(V)", "V @ V"),
    ],
)
def real_system_at_one_bin():
    """With one regressor the general estimates are (6.8), (6.9), (6.17), (6.19) and (6.21), and V⊥ is (6.16), of trace
    L − 2. Ĥ and Û are conjugate at −μ, and Ψ̂ = Φ̂. Their true variances are (6.18) and (6.20)."""
    L, M, same = algebra.L, algebra.M, algebra.same
    with algebra.AllSizes() as world:
        source, V_tilde, one_perp = algebra.Noise(world), world.samples("V", 1), world.one_perp()
        V, N = V_tilde.as_vector(), source.vector("N")
        Y = V * sp.Symbol("H") + world.ones * sp.Symbol("U") + N
        general = algebra.fit(world, Y, V_tilde, one_perp)

        def estimates(Y, V):
            H = special_cases.real_transfer_function(Y, V, one_perp)
            return H, special_cases.real_disturbance_spectrum(Y, H, V)

        H, U = estimates(Y, V)
        same([H, U], [np.trace(general.H.as_row()), regression.disturbance_spectrum(Y, general.H, V_tilde)], "Ĥ and Û")
        same(estimates(Y.conjugate(), V.conjugate()), [H.conjugate(), U.conjugate()], "(6.12)")

        V_perp = special_cases.real_projector(V, one_perp)
        same([V_perp, np.trace(V_perp)], [noise.projector(V_tilde, one_perp), L - 2], "(6.16)")
        same([V @ V_perp, world.ones @ V_perp], [0, 0], "(6.14)")
        C_YY, C_VV = (regression.covariance(x, x, one_perp) for x in (Y, V))
        Phi = special_cases.real_noise_spectrum(C_YY, H, C_VV, M, L)
        same(Phi, noise.power_spectrum(Y, V_perp, Y, V_perp, M), "(6.17)")
        same(Phi, noise.complementary_spectrum(Y, V_perp, Y.conjugate(), V_perp.conjugate(), M), "Ψ̂")

        true, C_U = (
            source.moment(N, N.conjugate()) / M,
            variances.disturbance_weights(V_tilde, general.C_inverse, one_perp),
        )
        same(special_cases.real_transfer_variance(C_VV, true, M, L), source.variances("H", H)["H_var"], "(6.18)")
        same(special_cases.real_disturbance_variance(V, C_VV, true, M), source.variances("U", U)["U_var"], "(6.20)")
        H_var = variances.transfer_variance(general.C_n.as_vector(), Phi, M, one_perp)
        same(special_cases.real_transfer_variance(C_VV, Phi, M, L), H_var, "(6.19)")
        U_var = variances.disturbance_covariance(C_U, C_U, Phi, M)
        same(special_cases.real_disturbance_variance(V, C_VV, Phi, M), U_var, "(6.21)")


@proof(
    "6.27",
    given="two real records of the same law",
    twins=[plant(real_variants.paired, "x[0::2] + ", "x[0::2] - ")],
)
def true_disturbance_of_the_pairs():
    """In time too, the pairs have (1 + j) times the real system's disturbance."""
    M, k = any_M(), index("k")
    H, mean_V = (as_column(spectrum(array(name, periodic(M), real=True), M)) for name in "hv")
    mean_y = array("y", real=True)

    def of_the_pair(mean):
        return run(real_variants.paired, table(lambda record: mean, 2))[0]

    u = run(system_model.best_disturbance, of_the_pair(mean_y), H, of_the_pair(mean_V), k)
    same(u, run(system_model.best_disturbance, mean_y, H, mean_V, k) * (1 + sp.I), "(6.27)")
    same(u, u.conjugate() * sp.I, "its symmetry")
