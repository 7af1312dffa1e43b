"""Real systems (§6.1), as the general result for one regressor V(μ) with V(−μ) = V(μ)*."""

import numpy as np
import sympy as sp

from derivations import each, inherent, plant, proof, symbols, vary
from derivations.algebra import AbstractMeasurement, AllSizes, L, Noise, Rows, real_part, same
from derivations.ch02_common import Ensemble, folding_window
from derivations.ch05_special_cases import STATIONARY, stationary_variances, trace_of_projector
from rkm_ref.reference import estimator, noise, regression, spectra, variances
from rkm_ref.reference.numbers import abs_squared, roots_of_unity
from rkm_ref.reference.theory import special_cases, system_model


@proof(
    "6.3",
    "6.4",
    "6.5",
    steps=["6.1", "6.2", "6.6"],
    given="any window with (I-2.27), any law of V, and noise that is uncorrelated with it",
    twins=[
        plant(system_model.best_offset, "mean_y - ", "mean_y + "),
        plant(system_model.best_disturbance, "mean_V_tilde, k)", "mean_V_tilde, -k)"),
        vary(conjugated=False),
    ],
)
def best_parameters(conjugated=True):
    """If y is a time-invariant system on v, plus u, plus zero-mean noise that is uncorrelated with v, then any other H
    and u add a mean square to E{|n(k)|²}, and (6.3)–(6.5) give back H, U_f and u."""
    for M, F in each("M, F", [(3, 4), (4, 5)]):
        law = Ensemble()
        V, n = law.variables("V", M)[:, None], law.centred(law.variables("n", F))
        uncorrelated = {x: 0 for b in (V, np.conj(V)) for a in (n, np.conj(n)) for x in law.covariance(a, b).flat}

        def E(x, law=law, uncorrelated=uncorrelated):
            return law.mean(x).xreplace(uncorrelated)

        H, u, f, roots = symbols("H", M, 1), symbols("u", F), folding_window(M, F), roots_of_unity(M, n)
        y = np.array([system_model.periodic_response(H, V, k) for k in range(F)]) + u + n
        for k in range(F):
            change = system_model.periodic_response(symbols("ΔH", M, 1), V, k) + sp.Symbol("Δu")
            same(E(real_part(n[k] * change.conjugate())), 0, "the mixed term of (6.2)")
        for mu in range(M):
            Y, centred = spectra.windowed_spectrum(y, f, mu, roots), law.centred(V[mu, 0])
            C_YV, C_VV = E(Y * (centred.conjugate() if conjugated else centred)), E(abs_squared(centred))
            same(system_model.best_coefficients(np.array([C_YV]), np.array([[C_VV]])), H[mu], "(6.3)")
            same(
                system_model.best_offset(E(Y), H[mu], law.mean(V[mu])),
                spectra.windowed_spectrum(u, f, mu, roots),
                "(6.4)",
            )
        best_u = [system_model.best_disturbance(E(y[k]), H, law.mean(V), k) for k in range(F)]
        same(best_u, u, "(6.5)")
        x = [sum(H[mu, 0] * V[mu, 0] * roots[mu * k % M] for mu in range(M)) / M for k in range(F)]
        same(y - x - best_u, n, "what (6.1) and (6.6) leave over is the noise")


def real_measurement(world):
    """Real noise, V(μ) of a real excitation, and the reference's measurement of a real system on it."""
    inherent("K_H", "K_Φ")
    source, M = Noise(world, STATIONARY, real=True), STATIONARY.M

    def symmetric(make):
        values = [make(mu, mu in (0, M // 2)) for mu in range(M // 2 + 1)]
        return values + [np.conj(x) for x in values[-2:0:-1]]

    V = symmetric(lambda mu, real: world.samples(f"V{mu}", 1, real=real))
    H = symmetric(lambda mu, real: sp.Symbol(f"H{mu}", real=real or None))
    U = symmetric(lambda mu, real: sp.Symbol(f"U{mu}", real=real or None))
    Y = [V[mu].as_vector() * H[mu] + world.ones * U[mu] + source.N(mu) for mu in range(M)]
    y = Rows([world.vector(f"y{k}", real=True) for k in range(M + 1)]).T
    V_perp = [noise.projector(rows, world.one_perp()) for rows in V]
    m = AbstractMeasurement(world, STATIONARY, Y.__getitem__, V_perp.__getitem__, V.__getitem__, y)
    return source, [rows.as_vector() for rows in V], m


def element(vector):
    """The one element of a vector."""
    return np.trace(vector.as_row())


@proof(
    "6.8",
    "6.9",
    "6.12",
    "6.13",
    "6.14",
    "6.16",
    "6.17",
    steps=["6.7"],
    twins=[
        plant(special_cases.real_transfer_function, "covariance(Y, V,", "covariance(V, Y,"),
        plant(special_cases.real_disturbance_spectrum, "Y - V", "Y + V"),
        plant(special_cases.real_disturbance, "mu * k", "-mu * k"),
        plant(special_cases.real_projector, "(len(V) - 1)", "len(V)"),
        plant(special_cases.real_noise_spectrum, "(L - 2)", "(L - 3)"),
    ],
)
def estimates():
    """With one regressor the general estimates are (6.8), (6.9), (6.13) and (6.17), and V⊥ is (6.16), of trace L − 2.
    Ĥ and Û are conjugate at −μ, û is real, and Ψ̂ = Φ̂."""
    M = STATIONARY.M
    with AllSizes() as world:
        _, V, m = real_measurement(world)
        H = [special_cases.real_transfer_function(m.Y(mu), V[mu], m.one_perp) for mu in range(M)]
        U = [special_cases.real_disturbance_spectrum(m.Y(mu), H[mu], V[mu]) for mu in range(M)]
        for mu in range(M):
            same([element(m.fit(mu).H), estimator._disturbance_at(m, mu)["U"]], [H[mu], U[mu]], "(6.8) and (6.9)")
            error = m.Y(mu) - V[mu] * H[mu] - world.ones * U[mu]
            same([error @ np.conj(V[mu]), error @ world.ones], [0, 0], "the normal equations of (6.7)")
            same([H[-mu].conjugate(), U[-mu].conjugate()], [H[mu], U[mu]], "(6.12)")
            V_perp = special_cases.real_projector(V[mu], m.one_perp)
            same([V_perp, np.trace(V_perp)], [m.V_perp(mu), L - 2], "(6.16)")
            same([V[mu] @ V_perp, world.ones @ V_perp], [0, 0], "(6.14)")
            C_YY, C_VV = (regression.covariance(x, x, m.one_perp) for x in (m.Y(mu), V[mu]))
            Phi = special_cases.real_noise_spectrum(C_YY, H[mu], C_VV, M, L)
            same([m.Phi(mu, mu), m.Psi(mu, mu)], [Phi, Phi], "(6.17)")
        u = [special_cases.real_disturbance(y_k, H, V, k, m.roots) for k, y_k in enumerate(m.y.rows)]
        same([estimator._disturbance_in_time(m)["u"], np.conj(u)], [u, u], "(6.13), which is real")


@proof(
    "6.18",
    "6.19",
    "6.20",
    "6.21",
    "6.22",
    "6.23",
    given="(3.52), for (6.22)",
    twins=[
        plant(special_cases.real_transfer_variance, "(L - 1)", "(L - 2)"),
        plant(special_cases.real_disturbance_variance, "V @ herm(V)", "V @ V"),
        plant(special_cases.real_time_variance, "** 2", "** 1"),
    ],
)
def linear_variances():
    """(6.18) and (6.20) are the true variances of Ĥ and Û, and the general estimates become (6.19), (6.21) and (6.23),
    whose mean is (6.22). At the edges each pseudo-variance equals its variance."""
    M = STATIONARY.M
    with AllSizes() as world:
        source, V, m = real_measurement(world)
        U_var, U_var_true = [], []
        for mu in range(M):
            C_VV, edge = regression.covariance(V[mu], V[mu], m.one_perp), int(STATIONARY.is_self_mirrored(mu))
            Phi, Phi_true, found = m.Phi(mu, mu), source.Phi(mu, mu), estimator._disturbance_at(m, mu)
            true = special_cases.real_transfer_variance(C_VV, Phi_true, M, L)
            same(source.variances("H", element(m.fit(mu).H)), {"H_var": true, "H_cov": true * edge}, "(6.18)")
            general = variances.transfer_variance(m.fit(mu).C_n.as_vector(), Phi, M, m.one_perp)
            same(special_cases.real_transfer_variance(C_VV, Phi, M, L), general, "(6.19)")
            U_var_true.append(true := special_cases.real_disturbance_variance(V[mu], C_VV, Phi_true, M))
            same(source.variances("U", found["U"]), {"U_var": true, "U_cov": true * edge}, "(6.20)")
            U_var.append(special_cases.real_disturbance_variance(V[mu], C_VV, Phi, M))
            same([found["U_var"], found["U_cov"]], [U_var[mu], U_var[mu] * edge], "(6.21)")
        for u_var in estimator._disturbance_in_time(m)["u_var"]:
            same(u_var, special_cases.real_time_variance(U_var), "(6.23)")
        same(source.expect(u_var), special_cases.real_time_variance(U_var_true), "(6.22)")


@proof(
    "6.24",
    "6.25",
    twins=[
        plant(special_cases.real_system_true_variance, "(L - 2)", "(L - 1)"),
        plant(special_cases.real_system_variance, "(L - 1)", "L"),
    ],
)
def spectrum_variances():
    """(6.24) and (6.25) are (3.56), (3.60), (3.58) and (3.61) for real noise and K(μ) = 1."""
    trace = trace_of_projector(1, disturbance=True)
    for edge, (actual, true), (measured, reported) in stationary_variances(trace, real=True):
        same(special_cases.real_system_true_variance(actual[0], L, edge), true["Phi_var"], "(6.24)")
        same(special_cases.real_system_variance(measured[0], L, edge), reported["Phi_var"], "(6.25)")
