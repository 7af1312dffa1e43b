"""Spectra without an excitation, as a case of the general estimates."""

from derivations import equal, inherent, plant, proof, vary
from derivations.proofs.ch02.noise import Cyclostationary
from derivations.proofs.common import any_M, any_window, centering, true_spectra, windowed
from derivations.prover.sums import Law, array, identity, if_multiple, index, periodic, roots, run, size, table
from rkm_ref.reference import noise, regression, spectra, variances
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.theory import noise_model, special_cases, system_model


@proof(
    *("5.2", "5.3"),
    for_all="M, F",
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
    inherent(K_Phi=1)
    law, M, F, other = Law(), any_M(), size("F", 5, 3), array("other")
    y, f, no_excitation = law.variables("y", F), any_window(M, F), table(lambda r: 0, 1)
    u = run(system_model.best_offset, law.mean(y), no_excitation, no_excitation)
    equal(law.mean(abs_squared(y - other)), law.mean(abs_squared(y - u)) + abs_squared(u - other), "(5.2) solves (5.1)")
    Phi = run(noise_model.windowed_density, law.covariance(y, y), f, M, 1)[:, 0]
    equal(
        law.mean(abs_squared(windowed(y, f, M) - other)) / M, Phi + abs_squared(windowed(u, f, M) - other) / M, "(5.3)"
    )


@proof(
    *("5.14", "5.15"),
    for_all="M, F",
    given="any law of a real y, every real window",
    twins=[vary(real=False), plant(noise_model.bin_moments, "roots[-exponents % M]", "roots[exponents % M]")],
)
def real_process_spectra(real=True):
    """For a real process Ψ̃(μ) = Φ̃(μ) = Φ̃(−μ), and U_f(μ) = E{Y_f(μ)} = U_f(−μ)*."""
    inherent(K_Phi=1)
    law, M, F = Law(), any_M(), size("F", 5, 3)
    y, f, mu = law.variables("y", F, real=real), any_window(M, F), index("mu", M)
    Y, U = windowed(y, f, M), windowed(law.mean(y), f, M)
    Phi, Psi = (run(noise_model.windowed_density, law.covariance(y, x), f, M, 1)[:, 0] for x in (y, y.conjugate()))
    for found in (Phi[mu], Phi[-mu], Psi[mu]):
        equal(found, law.mean(abs_squared(Y[mu] - U[mu])) / M, "(5.14)")
    for found in (U[mu], U[-mu].conjugate()):
        equal(found, law.mean(Y[mu]), "(5.15)")


@proof(
    *("5.4", "5.5", "5.6", "5.7", "5.8", "5.9", "5.11"),
    for_all="L, M, F",
    steps=["5.16"],
    given='(5.7) as corrected in the errata, and its "≈ 0" for noise without leakage',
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
    inherent(K_Phi=1)
    M, L, F = any_M(), size("L", 3, 4), size("F", 4, 5)
    law, one_perp, mu, k = Law(records=L, combs=M), centering(L), index("mu", M), index("k", F)
    n, N, u, U = law.centred("n", F), law.spectrum("N", M), array("u", F), array("U", periodic(M))
    y, Y, V_tilde, H = n.T + u, (N.T + U).T, table(lambda *at: 0, M, 1, L), array("H", periodic(M), 1)

    u_hat, U_hat = (run(special_cases.unexcited_disturbance, x) for x in (y[:, k], Y[mu]))
    equal(u_hat, run(regression.disturbance, y, H, V_tilde, roots(M))[k], "(5.4)")
    equal(U_hat, run(regression.disturbance_spectrum, Y[mu], H[mu], V_tilde[mu]), "(5.5)")
    equal((Y[mu] - U_hat).sum(), 0, "the normal equation of (5.16)")
    equal(u_hat - u[k], n[k].sum() / L, "(5.9)")

    C_U, error = run(variances.disturbance_weights, V_tilde[mu], identity(1), one_perp), U_hat - U[mu]
    cases = (
        (noise.power_spectrum, variances.disturbance_covariance, Y[mu], error.conjugate(), 1),
        (noise.complementary_spectrum, variances.disturbance_pseudo_covariance, Y[-mu], error, if_multiple(2 * mu, M)),
    )
    for (general, covariance, second, second_error, edge), true in zip(cases, true_spectra(law, N), strict=True):
        partner = second if general is noise.power_spectrum else second.conjugate()
        found = run(special_cases.unexcited_spectrum, Y[mu], partner, M, one_perp)
        equal(found, run(general, Y[mu], one_perp, second, one_perp, M), "(5.6)")
        equal(law.mean(found), true(mu, mu), "the mean of (5.6)")
        variance = run(special_cases.unexcited_disturbance_variance, found, M, L)
        equal(variance, run(covariance, C_U, C_U, found, M), "(5.8)")
        equal(law.mean(variance) * edge, law.mean(error * second_error), "(5.7)")

    Phi = array("Phi", periodic(M))
    C_UU = table(lambda mu, line: run(special_cases.unexcited_disturbance_variance, Phi[mu], M, L), M, 1)
    general = run(variances.disturbance_time_variance, C_UU, k, roots(1))
    equal(run(special_cases.unexcited_time_variance, Phi, L), general, "(5.11)")


@proof(
    "5.10",
    for_all="L, M, F",
    given="every real window with (I-2.20), stationary noise with a correlation of finite length",
    twins=[
        plant(special_cases.unexcited_time_variance, "(L * ", "((L - 1) * "),
        plant(special_cases.unexcited_disturbance, "mean(y)", "2 * mean(y)"),
        vary(level=2),
    ],
)
def unexcited_time_variance(level=1):
    """The variance of û(k) is E{|n|²}/L. The mean of Φ̃ over L differs from that by an integral over the miss of
    (I-2.20). Likewise for the pseudo-variance and Ψ̃."""
    inherent(K_Phi=1)
    L = size("L", 3, 4)
    law, stationary = Law(records=L), Cyclostationary(stationary=True)
    n, u = law.centred("n"), array("u")
    error = run(special_cases.unexcited_disturbance, n + u) - u
    equal(law.mean(abs_squared(error)), law.mean(abs_squared(n[0])) / L, "the variance")
    equal(law.mean(error**2), law.mean(n[0] ** 2) / L, "the pseudo-variance")
    found = run(special_cases.unexcited_time_variance, stationary.windowed_density()[:, 0], L)
    equal(found, (stationary.at(0, 0) + stationary.power_error(0, level)) / L, "the sum of the spectrum")
