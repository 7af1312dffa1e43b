"""Spectral estimation without an excitation (chapter 5), as the general result at Ṽ = 0 and K(μ) = 0."""

import numpy as np
import sympy as sp

from derivations import inherent, plant, proof, representative
from derivations.algebra import AbstractMeasurement, AllSizes, L, Noise, Rows, same
from derivations.ch03_spectra import symmetric_projectors
from derivations.ch03_spectrum_variances import by_definition
from rkm_ref.model import Model
from rkm_ref.reference import estimator, noise
from rkm_ref.reference.theory import special_cases, true_variances

# Bins 0 and 2 are the edges, and bin 1 stands for all others.
STATIONARY = Model(4)


def unexcited(world):
    """The noise, n(0) and n(1), and the reference's measurement of that noise plus any disturbance, with Ṽ = 0."""
    inherent("K_H", "K_Φ")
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
    given="any law; (5.7) as corrected in the errata",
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


def stationary_variances(trace, real=False):
    """For each bin of K_Φ = 1 and a V⊥ of this trace: whether it is an edge; then (Φ(μ), Φ(−μ), Ψ(μ)) and the general
    variances, first the true ones and then the estimates."""
    inherent("K_H", "K_Φ")
    representative(
        "M",
        because="Bins 0 and 2 of M = 4 are the edges. Bin 1 differs from its mirror image, as does every other bin of "
        "any M, and M is a common factor.",
    )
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
