"""Steps 45–47: the variances of Φ̂ and Ψ̂."""

from derivations import cross_check, equal, fixed, inherent, plant, proof, symbols
from derivations.proofs.ch05.spectrum_variances import equal_variances, stationary_variances, trace_of_projector
from derivations.prover.matrices import L
from rkm_ref.reference import procedure

STEPS = ("step 45", "step 46", "step 47")


@proof(
    *STEPS,
    for_all="L",
    twins=[
        plant(procedure.procedure_variances, "(L - 5)", "(L - 4)"),
        plant(procedure.procedure_variances, "Phi * Phi_mirrored", "Phi * Phi"),
        plant(procedure.procedure_variances, "2 * Psi**2", "2 * abs_squared(Psi)"),
    ],
)
def procedure_variances():
    """Steps 45–47 are (3.58) and (3.61) for K_Φ = 1 and K(μ) = 2."""
    for edge, _, (measured, reported) in stationary_variances(trace_of_projector(inherent(K=2), disturbance=True)):
        equal_variances(procedure.procedure_variances(*measured, L, edge), reported, "steps 45–47")
    with cross_check("the loop over the bins", for_all="L"):
        M = fixed(M=4)
        Phi, Psi = symbols("Phi", M, real=True), symbols("Psi", M)
        found = procedure.noise_variances(Phi, Psi, L)
        for mu in range(M):
            expected = procedure.procedure_variances(Phi[mu], Phi[(M - mu) % M], Psi[mu], L, edge=mu in (0, M // 2))
            equal([found[name][mu] for name in ("C_PhiQ", "C_PsiQ", "C_PsiPsi")], list(expected.values()), f"bin {mu}")
