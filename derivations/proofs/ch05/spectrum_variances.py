"""The variances of Φ̂ and Ψ̂ without an excitation, as the general ones at K(μ) = 0."""

import numpy as np
import sympy as sp

from derivations import equal, inherent, plant, proof, representative
from derivations.proofs.ch03.spectra import symmetric_projectors
from derivations.proofs.ch03.spectrum_variances import by_definition
from derivations.prover.matrices import AllSizes, L
from rkm_ref.model import Model
from rkm_ref.reference import estimator, noise
from rkm_ref.reference.theory import special_cases, true_variances

# Bins 0 and 2 are the edges, and bin 1 stands for all others.
STATIONARY = Model(4)


def stationary_variances(trace, real=False):
    """For each bin of K_Φ = 1 and a V⊥ of this trace: whether it is an edge; then (Φ(μ), Φ(−μ), Ψ(μ)) and the general
    variances, first the true ones and then the estimates."""
    inherent(K_H=1, K_Phi=1)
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
            equal(true, by_definition(source, m, mu, mu), "the true variances")
            reported = {name: lines[0] for name, lines in estimator._noise_at(m, mu).items()}
            values = [(x.Phi(mu, mu), x.Phi(-mu, -mu), x.Psi(mu, mu)) for x in (source, m)]
        yield edge, (values[0], true), (values[1], reported)


def equal_variances(special, general, what):
    """Claim that a special form gives the general variances. It has no Phi_cov, which equals Phi_var."""
    names = ("Phi_var", "Phi_cov", "Psi_var", "Psi_cov")
    equal(special | {"Phi_cov": special["Phi_var"]}, {name: general[name] for name in names}, what)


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
    for_all="L",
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
        equal_variances(special_cases.unexcited_true_variances(*actual, L, edge), true, "(5.12)")
        equal_variances(special_cases.unexcited_variances(*measured, L, edge), reported, "(5.13)")
    for edge, (actual, true), (measured, reported) in stationary_variances(trace, real=True):
        equal(special_cases.real_process_true_variance(actual[0], L, edge), true["Phi_var"], "(5.17)")
        equal(special_cases.real_process_variance(measured[0], L, edge), reported["Phi_var"], "(5.18)")
