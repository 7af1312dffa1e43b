"""Chapter 8: the reduced forms of the procedure, their storage, and two ways to save DFTs."""

import numpy as np
import sympy as sp

from derivations import equal, plant, proof, symbols
from derivations.algebra import AllSizes, same
from derivations.ch07_procedure import M, Records, accumulated
from rkm_ref.model import Model
from rkm_ref.reference import procedure, real_variants, reduced


@proof(
    *("step 30", "step 32", "step 34", "step 35", "step 36", "step 37", "step 39", "step 41", "step 42"),
    given="all L, all records and windows; M = 4, F = 5; C_HH as corrected in the errata",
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
        forms = (
            (reduced.complex_spectrum, Model(M, disturbance=flag), False, False),
            (reduced.real_spectrum, Model(M, disturbance=flag), True, False),
            (reduced.without_disturbance, Model(M, conjugate=flag, disturbance=False), False, True),
            (reduced.real_system, Model(M, disturbance=flag), True, True),
        )
        for form, model, real, excited in forms:
            with AllSizes() as world:
                records = Records(world, model, real, excited)
                records.check(form(records.sums, records.f, flag))


@proof(
    "step 4",
    given="M = 4, N = 2; real and complex records",
    twins=[plant(reduced.storage, "M // 2 + 1", "M // 2"), plant(reduced.storage, '"V": M}', '"V": 2 * half}')],
)
def storage_counts():
    """Each count of step 4 and of chapter 8 is the number of linearly independent real numbers in that accumulator. For
    real records, the three that chapter 8 drops repeat three that it keeps."""
    for real in (True, False):
        parts = symbols("x", 2, 3 * M, real=True)
        x = parts[:1] if real else parts[:1] + sp.I * parts[1:]
        sums = vars(accumulated(x[:, :M], x[:, M:], np.repeat([1, 0], M)))
        for name, count in reduced.storage(M, 2, real=real).items():
            numbers = [sp.expand(z + sign * z.conjugate()) for z in sums[name] for sign in (1, -1)]
            table = sp.parallel_poly_from_expr(numbers, *parts.flat, gaussian=True)[0]
            terms = [polynomial.as_dict() for polynomial in table]
            monomials = sorted(set().union(*terms))
            rows = [[term.get(monomial, 0) for monomial in monomials] for term in terms]
            equal(sp.Matrix(rows).to_DM().rank(), count, name)
        for dropped, kept in (("VV", "VQ"), ("YY", "YQ"), ("VY", "YV")) * real:
            same(sums[f"Akku_{dropped}"], sums[f"Akku_{kept}"], dropped)


@proof(
    "8.10",
    "8.11",
    given="all real records; M = 3, 4 and 6",
    twins=[
        plant(real_variants.separated, "np.conj(mirrored(spectrum))", "np.conj(spectrum)"),
        plant(real_variants.paired, "x[0::2] + ", "x[0::2] - "),
    ],
)
def one_transform_for_two_records():
    """The DFT of a pair of real records separates into the DFT of each."""
    for size in (3, 4, 6):
        y = symbols("y", 2, size, real=True)
        same(
            real_variants.separated(procedure.fft(real_variants.paired(y)[0])), [procedure.fft(x) for x in y], "(8.11)"
        )


@proof(
    *("step 11", "step 12", "step 13", "step 17", "step 18"),
    given="every fixed waveform, all phases, responses and windows; L = 2, M = 4, F = 5",
    twins=[plant(reduced.chirp_sums, "np.conj(turns) @", "turns @"), plant(reduced.chirp_sums, "turns**2", "turns")],
)
def chirp_shortcut():
    """With a chirp that only turns from record to record, two DFTs after the loop replace those inside it."""
    chirp, y, f = symbols("c", M), symbols("y", 2, M + 1), symbols("f", M + 1, real=True)
    turns = np.array([(1 + sp.I * x) / (1 - sp.I * x) for x in symbols("x", 2, real=True)])  # |turn| = 1
    sums = vars(accumulated(np.outer(turns, chirp), y, f))
    for name, short in reduced.chirp_sums(chirp, turns, y, f).items():
        same(short, sums[name], name)
