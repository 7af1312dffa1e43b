"""Steps 45–47, and how chapter 8 adapts them to smaller models by replacing L."""

from derivations import cross_check, fixed, plant, proof, symbols, vary
from derivations.algebra import L, same
from derivations.ch05_special_cases import same_variances, stationary_variances, trace_of_projector
from rkm_ref.reference import procedure
from rkm_ref.reference.theory import special_cases

STEPS = ("step 45", "step 46", "step 47")


@proof(
    *STEPS,
    twins=[
        plant(procedure.procedure_variances, "(L - 5)", "(L - 4)"),
        plant(procedure.procedure_variances, "Phi * Phi_mirrored", "Phi * Phi"),
        plant(procedure.procedure_variances, "2 * Psi**2", "2 * abs_squared(Psi)"),
    ],
)
def procedure_variances():
    """Steps 45–47 are (3.58) and (3.61) for K_Φ = 1 and K(μ) = 2."""
    for edge, _, (measured, reported) in stationary_variances(trace_of_projector(2, disturbance=True)):
        same_variances(procedure.procedure_variances(*measured, L, edge), reported, "steps 45–47")
    with cross_check("the loop over the bins"):
        M = fixed(M=4)
        Phi, Psi = symbols("Phi", M, real=True), symbols("Psi", M)
        found = procedure.noise_variances(Phi, Psi, L)
        for mu in range(M):
            expected = procedure.procedure_variances(Phi[mu], Phi[(M - mu) % M], Psi[mu], L, edge=mu in (0, M // 2))
            same([found[name][mu] for name in ("C_PhiQ", "C_PsiQ", "C_PsiPsi")], list(expected.values()), f"bin {mu}")


@proof(
    *STEPS,
    twins=[vary(more=1), vary(more=-1), plant(procedure.procedure_variances, "(L - 5)", "(L - 4)")],
)
def complex_reduced_models(more=0):
    """In steps 45–47, L + 1 for L gives the model without the disturbance, L + 2 the one without an excitation, which
    is (5.13), and L + 3 the one without both. The divisor of Φ̂ and Ψ̂ changes with it."""
    for rows, disturbance, shift in ((2, False, 1), (0, True, 2), (0, False, 3)):
        trace, shifted = trace_of_projector(rows, disturbance), L + shift + more
        for edge, _, (measured, reported) in stationary_variances(trace):
            same_variances(procedure.procedure_variances(*measured, shifted, edge), reported, f"L + {shift}")
        same(trace, shifted - 3, "the divisor")


@proof(
    "step 45",
    "6.25",
    twins=[vary(more=1), plant(special_cases.real_system_variance, "2 * Phi**2 / L", "2 * Phi**2 / (L + 1)")],
)
def real_reduced_models(more=0):
    """For real signals, L + 1 for L in (6.25) gives the model without the disturbance and also the one without an
    excitation, and L + 2 the one without both, with its factors 2/(L + 2) and 1/(L + 1)."""
    for rows, disturbance, shift in ((1, False, 1), (0, True, 1), (0, False, 2)):
        trace, shifted = trace_of_projector(rows, disturbance), L + shift + more
        for edge, _, (measured, reported) in stationary_variances(trace, real=True):
            same(special_cases.real_system_variance(measured[0], shifted, edge), reported["Phi_var"], f"L + {shift}")
        same(trace, shifted - 2, "the divisor")
