"""Spectral estimation without an excitation (chapter 5), as the general result at Ṽ = 0 and K(μ) = 0."""

import numpy as np
import sympy as sp

from derivations import plant, proof, symbols, vary
from derivations.algebra import AbstractMeasurement, AllSizes, L, Noise, Rows, same
from derivations.ch02_common import Ensemble, any_window
from derivations.ch03_spectra import symmetric_projectors
from derivations.ch03_spectrum_variances import by_definition
from rkm_ref.model import Model
from rkm_ref.reference import estimator, noise, spectra
from rkm_ref.reference.numbers import abs_squared, roots_of_unity
from rkm_ref.reference.theory import noise_model, special_cases, system_model, true_variances

# Bins 0 and 2 are the edges, and bin 1 stands for all others.
STATIONARY = Model(4)


@proof(
    "5.2",
    "5.3",
    "5.15",
    steps=["5.1"],
    given="any law of y; M = 3 and 4, F = 5, every real window",
    twins=[
        plant(system_model.best_offset, "mean_y - ", "-mean_y - "),
        plant(spectra.windowed_spectrum, "f * roots", "roots"),
    ],
)
def best_disturbance():
    """u(k) = E{y(k)} makes E{|n(k)|²} least, and its windowed spectrum E{Y_f(μ)} makes Φ̃(μ) least: any other choice
    adds its squared distance. For a real process U_f(−μ) = U_f(μ)*."""
    law, other, nothing = Ensemble(), sp.Symbol("other"), np.array([], dtype=object)
    y, f = law.variables("y", 5), any_window(4, 5)
    u = np.array([system_model.best_offset(law.mean(y_k), nothing, nothing) for y_k in y])
    same(law.mean(abs_squared(y[0] - other)), law.mean(abs_squared(y[0] - u[0])) + abs_squared(other - u[0]), "(5.2)")
    for M in (3, 4):
        roots, real_u = roots_of_unity(M, y), symbols("u", 5, real=True)
        Phi = noise_model.windowed_density(law.mean(np.outer(y - u, np.conj(y - u))), f, M, 1)[:, 0]
        for mu in range(M):
            Y, U = (spectra.windowed_spectrum(x, f, mu, roots) for x in (y, u))
            same(law.mean(abs_squared(Y - other)) / M, Phi[mu] + abs_squared(other - U) / M, "(5.3)")
            same(U, law.mean(Y), "U_f = E{Y_f}")
            U, U_mirrored = (spectra.windowed_spectrum(real_u, f, x, roots) for x in (mu, -mu))
            same(U, U_mirrored.conjugate(), "(5.15)")


@proof(
    "5.14",
    given="M = 3 and 4, F = 5, every real window and real noise",
    twins=[vary(real=None), plant(noise_model.bin_moments, "roots[-exponents % M]", "roots[exponents % M]")],
)
def real_process_spectra(real=True):
    """For a real process Ψ̃(μ) = Φ̃(μ) = Φ̃(−μ). It is shown for n·nᵀ with any real n, and so for its expectation."""
    n, f = symbols("n", 5, real=real), any_window(4, 5)
    for M in (3, 4):
        Phi, Psi = (noise_model.windowed_density(np.outer(n, x), f, M, 1)[:, 0] for x in (np.conj(n), n))
        N = [spectra.windowed_spectrum(n, f, mu, roots_of_unity(M, n)) for mu in range(M)]
        same([Phi, Psi, Phi[-np.arange(M)]], [[abs_squared(x) / M for x in N]] * 3, "Φ̃, Ψ̃ and Φ̃ at −μ")


def unexcited(world):
    """The noise, n(0) and n(1), and the reference's measurement of that noise plus any disturbance, with Ṽ = 0."""
    source = Noise(world, STATIONARY)
    n, V_tilde = [source.vector(f"n{k}") for k in range(2)], world.matrix("V", 1, L) * 0
    V_perp = noise.projector(np.empty((0, 0)), world.one_perp())
    y = Rows([n[k] + world.ones * sp.Symbol(f"u{k}") for k in range(2)]).T

    def Y(mu):
        return source.N(mu) + world.ones * sp.Symbol(f"U{mu}")

    return source, n, AbstractMeasurement(world, STATIONARY, Y, lambda mu: V_perp, lambda mu: V_tilde, y)


@proof(
    "5.4",
    "5.5",
    "5.6",
    "5.7",
    "5.8",
    "5.9",
    "5.11",
    steps=["5.16"],
    given='all L; M = 4; (5.7) as corrected in the errata, and its "≈ 0" for noise without leakage',
    twins=[
        plant(special_cases.unexcited_disturbance, "mean(y)", "mean(np.conj(y))"),
        plant(special_cases.unexcited_spectrum, "(Y_1, Y_2,", "(Y_2, Y_1,"),
        plant(special_cases.unexcited_disturbance_variance, "/ L", "/ (L - 1)"),
        plant(special_cases.unexcited_time_variance, "len(Phi)", "(len(Phi) - 1)"),
    ],
)
def estimates():
    """Without an excitation the general estimates are means and covariances of the records. They are unbiased, and so
    is (5.8) for the variances (5.7) of Û."""
    M = STATIONARY.M
    with AllSizes() as world:
        source, n, m = unexcited(world)
        for mu in range(M):
            Y, found = m.Y(mu), estimator._disturbance_at(m, mu)
            same(found["U"], special_cases.unexcited_disturbance(Y), "(5.5)")
            same((Y - world.ones * found["U"]) @ world.ones, 0, "the normal equation of (5.16)")
            Phi, Psi = (special_cases.unexcited_spectrum(Y, x, M, m.one_perp) for x in (Y, np.conj(m.Y(-mu))))
            same([m.Phi(mu, mu), m.Psi(mu, mu)], [Phi, Psi], "(5.6)")
            same([source.expect(Phi), source.expect(Psi)], [source.Phi(mu, mu), source.Psi(mu, mu)], "E of (5.6)")
            edge = int(STATIONARY.is_self_mirrored(mu))
            for name, spectrum in (("U_var", Phi), ("U_cov", Psi * edge)):
                same(found[name], special_cases.unexcited_disturbance_variance(spectrum, M, L), "(5.8)")
                same(source.expect(found[name]), source.variances("U", found["U"])[name], "(5.7)")
        found = estimator._disturbance_in_time(m)
        for k, y_k in enumerate(m.y.rows):
            same(found["u"][k], special_cases.unexcited_disturbance(y_k), "(5.4)")
            same(found["u"][k] - sp.Symbol(f"u{k}"), n[k] @ world.ones / L, "(5.9)")
            for name, spectrum in (("u_var", m.Phi), ("u_cov", m.Psi)):
                same(found[name][k], special_cases.unexcited_time_variance([spectrum(x, x) for x in range(M)], L), name)


@proof(
    "5.10",
    given="all L; M = 3 and 4, F = 2·M + 1, every real window with (I-2.20) and all stationary noise",
    twins=[plant(special_cases.unexcited_time_variance, "(L * ", "((L - 1) * "), vary(conditions=2)],
)
def time_variance(conditions=3):
    """The variance of û(k) is E{|n|²}/L. It differs from the mean of Φ̃ over L by the errors in (I-2.20), each times
    the noise's correlation at that lag, and by nothing else. Likewise for the pseudo-variance and Ψ̃."""
    with AllSizes() as world:
        source = Noise(world)
        n = source.vector("n")
        true = source.variances("u", special_cases.unexcited_disturbance(n + world.ones * sp.Symbol("u")))
    for name, power in (("u_var", source.moment(n, np.conj(n))), ("u_cov", source.moment(n, n))):
        for M in (3, 4):
            F = 2 * M + 1
            f, r = any_window(M, F), symbols("r", 1, 2 * F - 1)
            r[0, F - 1] = power
            Phi = noise_model.windowed_density(noise_model.correlation_matrix(r, F), f, M, 1)[:, 0]
            lags = range((1 - conditions) * M, conditions * M, M)
            errors = sum((f[abs(lag) :] @ f[: F - abs(lag)] / M - int(lag == 0)) * r[0, F - 1 + lag] for lag in lags)
            same(special_cases.unexcited_time_variance(Phi, L), true[name] + errors / L, name)


def stationary_variances(trace, real=False):
    """For each bin of K_Φ = 1 and a V⊥ of this trace: whether it is an edge; then (Φ(μ), Φ(−μ), Ψ(μ)) and the general
    variances, first the true ones and then the estimates."""
    for mu in range(3):
        with AllSizes() as world:
            source, m = symmetric_projectors(world, STATIONARY, trace, real)
            edge = STATIONARY.is_self_mirrored(mu)
            formulas = true_variances.at_self_mirrored_bin if edge else true_variances.at_circular_bin
            true = formulas(source.Phi, source.Psi, mu, mu, m.traces(mu, mu))
            same(true, by_definition(source, m, mu, mu), "the true variances")
            reported = {name: lines[0] for name, lines in estimator._noise_at(m, mu).items()}
            values = [(x.Phi(mu, mu), x.Phi(-mu, -mu), x.Psi(mu, mu)) for x in (source, m)]
        yield edge, (values[0], true), (values[1], reported)


def same_variances(special, general, what):
    """Claim that a special form gives the general variances. It has no Phi_cov, which equals Phi_var."""
    names = ("Phi_var", "Phi_cov", "Psi_var", "Psi_cov")
    same(special | {"Phi_cov": special["Phi_var"]}, {name: general[name] for name in names}, what)


def trace_of_projector(rows, disturbance):
    """The trace of the reference's V⊥ for a V̆ of this many rows."""
    with AllSizes() as world:
        V_breve = world.samples("V", rows, disturbance) if rows else np.empty((0, 0))
        return sp.cancel(np.trace(noise.projector(V_breve, world.one_perp(disturbance))))


@proof(
    "5.12",
    "5.13",
    "5.17",
    "5.18",
    given="all L",
    twins=[
        plant(special_cases.unexcited_true_variances, "Phi_mirrored * Phi", "Phi * Phi"),
        plant(special_cases.unexcited_variances, "(L - 3)", "(L - 2)"),
        plant(special_cases.real_process_true_variance, "(L - 1)", "L"),
        plant(special_cases.real_process_variance, "(L + 1)", "(L - 1)"),
    ],
)
def spectrum_variances():
    """(5.12) and (5.13) are (3.56), (3.60), (3.58) and (3.61) at V⊥ = 1⊥. For a real process they become (5.17) and
    (5.18)."""
    trace = trace_of_projector(0, disturbance=True)
    for edge, (actual, true), (measured, reported) in stationary_variances(trace):
        same_variances(special_cases.unexcited_true_variances(*actual, L, edge), true, "(5.12)")
        same_variances(special_cases.unexcited_variances(*measured, L, edge), reported, "(5.13)")
    for edge, (actual, true), (measured, reported) in stationary_variances(trace, real=True):
        same(special_cases.real_process_true_variance(actual[0], L, edge), true["Phi_var"], "(5.17)")
        same(special_cases.real_process_variance(measured[0], L, edge), reported["Phi_var"], "(5.18)")
