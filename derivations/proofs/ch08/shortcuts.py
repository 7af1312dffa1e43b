"""The two ways of chapter 8 to save DFTs."""

from derivations import equal, inherent, plant, proof
from derivations.proofs.ch07.loop import over_records
from derivations.proofs.common import any_M, any_window, outer, spectrum, whole_periods
from derivations.prover.sums import array, periodic, run, size
from rkm_ref.reference import procedure, real_variants, reduced
from rkm_ref.reference.numbers import abs_squared


@proof(
    for_all="L, M, N",
    steps=["step 11", "step 12", "step 13", "step 14", "step 17", "step 18"],
    given="every fixed waveform, all phases, responses and windows",
    twins=[plant(reduced.chirp_sums, "np.conj(turns) @", "turns @"), plant(reduced.chirp_sums, "turns**2", "turns")],
)
def chirp_shortcut():
    """With a chirp that only turns from record to record, two DFTs after the loop replace those inside it. For factors
    of any modulus, the sum of |V|² differs by a multiple of Σ (|factor|² − 1), and the others not at all."""
    M, L = any_M(), size("L", 2, 3)
    F = whole_periods(M)
    chirp, turns, y, f = array("c", periodic(M)), array("turns", L), array("y", L, F), any_window(M, F)
    sums = over_records(outer(turns, chirp), y, f)
    sums["Akku_VQ"] -= abs_squared(spectrum(chirp, M)) * (abs_squared(turns) - 1).sum()
    for name, short in run(reduced.chirp_sums, chirp, turns, y, f).items():
        equal(short, sums[name], name)


@proof(
    "8.11",
    for_all="M",
    given="all real records",
    twins=[
        plant(real_variants.separated, "np.conj(mirrored(spectrum))", "np.conj(spectrum)"),
        plant(real_variants.paired, "x[0::2] + ", "x[0::2] - "),
    ],
)
def one_transform_for_two_records():
    """The DFT of a pair of real records separates into the DFT of each."""
    M = any_M()
    y = array("y", inherent(records=2), periodic(M), real=True)
    joined = run(procedure.fft, run(real_variants.paired, y)[0])
    for record, found in enumerate(run(real_variants.separated, joined)):
        equal(found, spectrum(y[record], M), "(8.11)")
