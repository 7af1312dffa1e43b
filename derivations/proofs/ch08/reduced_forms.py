"""The forms that chapter 8 gives the procedure for smaller models."""

from derivations import equal, inherent, plant, proof, vary
from derivations.proofs.ch05.spectrum_variances import equal_variances, stationary_variances, trace_of_projector
from derivations.proofs.ch07.evaluation import Records
from derivations.proofs.ch07.noise_variances import STEPS
from derivations.prover.matrices import AllSizes, L
from rkm_ref.reference import procedure, reduced
from rkm_ref.reference.theory import special_cases


@proof(
    *("step 30", "step 32", "step 34", "step 35", "step 36", "step 37", "step 39", "step 41", "step 42"),
    for_all="L",
    given="all records and windows; C_HH as corrected in the errata",
    twins=[
        plant(reduced.without_disturbance, "gained=1", "gained=0"),
        plant(reduced.real_system, "M * s.Akku_VQ / C_VQ", "M / L"),
        plant(reduced.complex_spectrum, "mirrored(Y_mittel)", "Y_mittel"),
    ],
)
def reduced_forms():
    """Each of chapter 8's eight reduced forms gives the estimates of chapter 3 for its model, and the variances of
    Ĥ, Û and û."""
    for flag in (False, True):
        forms = {
            reduced.complex_spectrum: {"disturbance": flag, "excited": False},
            reduced.real_spectrum: {"disturbance": flag, "excited": False, "real": True},
            reduced.without_disturbance: {"disturbance": False, "conjugate": flag},
            reduced.real_system: {"disturbance": flag, "conjugate": False, "real": True},
        }
        for form, model in forms.items():
            with AllSizes() as world:
                Records(world, **model).check(form, flag)


@proof(
    *STEPS,
    for_all="L",
    twins=[vary(more=1), vary(more=-1), plant(procedure.procedure_variances, "(L - 5)", "(L - 4)")],
)
def complex_reduced_models(more=0):
    """In steps 45–47, L + 1 for L gives the model without the disturbance, L + 2 the one without an excitation, which
    is (5.13), and L + 3 the one without both. The divisor of Φ̂ and Ψ̂ changes with it."""
    inherent(K=2)
    for rows, disturbance, shift in ((2, False, 1), (0, True, 2), (0, False, 3)):
        trace, shifted = trace_of_projector(rows, disturbance), L + shift + more
        for edge, _, (measured, reported) in stationary_variances(trace):
            equal_variances(procedure.procedure_variances(*measured, shifted, edge), reported, f"L + {shift}")
        equal(trace, shifted - 3, "the divisor")


@proof(
    "step 45",
    "6.25",
    for_all="L",
    twins=[vary(more=1), plant(special_cases.real_system_variance, "2 * Phi**2 / L", "2 * Phi**2 / (L + 1)")],
)
def real_reduced_models(more=0):
    """For real signals, L + 1 for L in (6.25) gives the model without the disturbance and also the one without an
    excitation, and L + 2 the one without both, with its factors 2/(L + 2) and 1/(L + 1)."""
    inherent(K=1)
    for rows, disturbance, shift in ((1, False, 1), (0, True, 1), (0, False, 2)):
        trace, shifted = trace_of_projector(rows, disturbance), L + shift + more
        for edge, _, (measured, reported) in stationary_variances(trace, real=True):
            equal(special_cases.real_system_variance(measured[0], shifted, edge), reported["Phi_var"], f"L + {shift}")
        equal(trace, shifted - 2, "the divisor")
