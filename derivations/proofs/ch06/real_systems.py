"""Real systems (§6.1), as the general result for one regressor V(μ) with V(−μ) = V(μ)*."""

import numpy as np
import sympy as sp

from derivations import equal, inherent, plant, proof, vary
from derivations.proofs.ch05.spectrum_variances import stationary_variances, trace_of_projector
from derivations.proofs.common import (
    AnyModel,
    any_M,
    any_window,
    as_column,
    folding_window,
    response,
    spectrum,
    whole_periods,
    windowed,
)
from derivations.prover import matrices
from derivations.prover.matrices import L
from derivations.prover.sums import Law, array, index, periodic, roots, run, size
from rkm_ref.reference import noise, regression, spectra, variances
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.theory import special_cases, system_model


@proof(
    *("6.3", "6.4", "6.5"),
    for_all="M, N",
    steps=["6.2"],
    given="every window with (I-2.27); any laws of V and of noise that is uncorrelated with it",
    twins=[
        plant(system_model.best_offset, "mean_y - ", "mean_y + "),
        plant(system_model.best_disturbance, "mean_V_tilde, k)", "mean_V_tilde, -k)"),
        vary(window=any_window),
    ],
)
def best_parameters_of_one_regressor(window=folding_window):
    """If y is a time-invariant system on v, plus u, plus zero-mean noise that is uncorrelated with v, then any other H
    and u add a mean square to E{|n(k)|²}, and (6.3)–(6.5) give back H, U_f and u."""
    inherent(R=1)
    excitation, noise, M = Law(), Law(), any_M()
    F = whole_periods(M)

    def E(x):
        return excitation.mean(noise.mean(x))

    V, H, u = excitation.variables("V", periodic(M)), array("H", periodic(M)), array("u", F)
    n, f, mu, k = noise.centred("n", F), window(M, F), index("mu", M), index("k", F)
    H_rows, V_tilde = as_column(H), as_column(V)
    y = response(H_rows, V_tilde, F) + u + n
    change = response(as_column(array("step", periodic(M))), V_tilde, F)[k] + array("offset")
    equal(E(abs_squared(n[k] - change)), E(abs_squared(n[k])) + E(abs_squared(change)), "(6.2)")
    Y, centred = windowed(y, f, M)[mu], V[mu] - E(V[mu])
    equal(E(centred.conjugate() * Y), H[mu] * E(abs_squared(centred)), "(6.3), times its denominator")
    equal(run(system_model.best_offset, E(Y), H_rows[mu], E(V_tilde[mu])), windowed(u, f, M)[mu], "(6.4)")
    equal(run(system_model.best_disturbance, E(y[k]), H_rows, E(V_tilde), k), u[k], "(6.5)")


@proof(
    *("6.13", "6.15", "6.22", "6.23"),
    for_all="L, M, F",
    given="(6.22) as the case K_Φ = 1 of (3.52), without leakage",
    twins=[
        vary(real=False),
        plant(special_cases.real_disturbance, "mu * k", "-mu * k"),
        plant(special_cases.real_time_variance, "** 2", "** 1"),
    ],
)
def real_system_in_time(real=True):
    """For a real excitation both rows of the general V̆ are V(μ), so K(μ) = 1. The general û is (6.13), which (6.12)
    makes real, and the general sums (3.52) and (3.53) are (6.22) and (6.23)."""
    inherent(R=1)
    M, L, F = any_M(), size("L", 3, 2), size("F", 4, 5)
    V, mu, k = spectrum(array("v", L, periodic(M), real=real), M), index("mu", M), index("k", F)
    V_breve = run(spectra.symmetric_regressors, V.__getitem__, mu, AnyModel(M))
    for row in range(2):
        equal(V_breve[row], V[mu], "(6.15)")
    y, H = array("y", L, F, real=True), array("H", periodic(M), mirror=lambda mu: (-mu,))
    u = run(special_cases.real_disturbance, y[:, k], H, V, k, roots(M))
    equal(u, run(regression.disturbance, y, as_column(H), as_column(V), roots(M))[k], "(6.13)")
    equal(u, u.conjugate(), "û is real")
    U_var = array("U_var", periodic(M))
    general = run(variances.disturbance_time_variance, as_column(U_var), k, roots(1))
    equal(run(special_cases.real_time_variance, U_var), general, "(6.22) and (6.23)")


@proof(
    *("6.8", "6.9", "6.12", "6.16", "6.17", "6.18", "6.19", "6.20", "6.21"),
    for_all="L, M",
    steps=["6.7"],
    given="any bin of real records, whose spectra at −μ are the conjugates",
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
    L, M = matrices.L, matrices.M
    with matrices.AllSizes() as world:
        source, V_tilde, one_perp = matrices.Noise(world), world.samples("V", inherent(R=1)), world.one_perp()
        V, N = V_tilde.as_vector(), source.vector("N")
        Y = V * sp.Symbol("H") + world.ones * sp.Symbol("U") + N
        general = matrices.fit(world, Y, V_tilde, one_perp)

        def estimates(Y, V):
            H = special_cases.real_transfer_function(Y, V, one_perp)
            return H, special_cases.real_disturbance_spectrum(Y, H, V)

        H, U = estimates(Y, V)
        equal([H, U], [np.trace(general.H.as_row()), regression.disturbance_spectrum(Y, general.H, V_tilde)], "Ĥ and Û")
        equal(estimates(Y.conjugate(), V.conjugate()), [H.conjugate(), U.conjugate()], "(6.12)")

        V_perp = special_cases.real_projector(V, one_perp)
        equal([V_perp, np.trace(V_perp)], [noise.projector(V_tilde, one_perp), L - 2], "(6.16)")
        equal([V @ V_perp, world.ones @ V_perp], [0, 0], "(6.14)")
        C_YY, C_VV = (regression.covariance(x, x, one_perp) for x in (Y, V))
        Phi = special_cases.real_noise_spectrum(C_YY, H, C_VV, M, L)
        equal(Phi, noise.power_spectrum(Y, V_perp, Y, V_perp, M), "(6.17)")
        equal(Phi, noise.complementary_spectrum(Y, V_perp, Y.conjugate(), V_perp.conjugate(), M), "Ψ̂")

        true, C_U = (
            source.moment(N, N.conjugate()) / M,
            variances.disturbance_weights(V_tilde, general.C_inverse, one_perp),
        )
        equal(special_cases.real_transfer_variance(C_VV, true, M, L), source.variances("H", H)["H_var"], "(6.18)")
        equal(special_cases.real_disturbance_variance(V, C_VV, true, M), source.variances("U", U)["U_var"], "(6.20)")
        H_var = variances.transfer_variance(general.C_n.as_vector(), Phi, M, one_perp)
        equal(special_cases.real_transfer_variance(C_VV, Phi, M, L), H_var, "(6.19)")
        U_var = variances.disturbance_covariance(C_U, C_U, Phi, M)
        equal(special_cases.real_disturbance_variance(V, C_VV, Phi, M), U_var, "(6.21)")


@proof(
    "6.24",
    "6.25",
    for_all="L",
    twins=[
        plant(special_cases.real_system_true_variance, "(L - 2)", "(L - 1)"),
        plant(special_cases.real_system_variance, "(L - 1)", "L"),
    ],
)
def spectrum_variances():
    """(6.24) and (6.25) are (3.56), (3.60), (3.58) and (3.61) for real noise and K(μ) = 1."""
    trace = trace_of_projector(inherent(K=1), disturbance=True)
    for edge, (actual, true), (measured, reported) in stationary_variances(trace, real=True):
        equal(special_cases.real_system_true_variance(actual[0], L, edge), true["Phi_var"], "(6.24)")
        equal(special_cases.real_system_variance(measured[0], L, edge), reported["Phi_var"], "(6.25)")
