"""The loop of chapter 7, and the two ways of chapter 8 to save its DFTs."""

from dataclasses import fields, replace

from derivations import ch07_procedure, plant, proof
from derivations.all_sizes.common import any_M, any_window, outer, spectrum, whole_periods, windowed
from derivations.all_sizes.sums import along, array, if_multiple, index, periodic, run, same, size, table, total, turn
from rkm_ref.reference import procedure, real_variants, reduced
from rkm_ref.reference.numbers import abs_squared


def accumulated(sums, v, y, f):
    """The accumulators after one more record."""
    sums = replace(sums)
    procedure.accumulate(sums, v, y, f)
    return vars(sums)


def over_records(v, y, f):
    """For each accumulator, the sum of what each record (row) adds to it."""
    record = index("record", v.shape[0])
    added = run(accumulated, procedure.Sums(), v[record], y[record], f)
    return {name: along([*record.variables], value).sum(axis=0) for name, value in added.items()}


@proof(
    *(f"step {number}" for number in range(10, 19)),
    steps=["step 6", "step 7"],
    given="all records and windows; step 10 as corrected in the errata",
    generalises=[ch07_procedure.the_loop],
    twins=[
        plant(procedure.accumulate, "Y * np.conj(V)", "Y * V"),
        plant(procedure.accumulate, "s.Akku_V + V", "V"),
        plant(procedure.mirrored, "-np.arange(len(X))", "-1 - np.arange(len(X))"),
        plant(procedure.folded, "f[k::M] * ", ""),
    ],
)
def the_loop():
    """A record adds the same to any accumulators as to cleared ones. The sums of these additions are the inner products
    of the sample vectors of (I-2.7) and (I-2.25)."""
    M, L = any_M(), size("L", 2, 3)
    F = whole_periods(M)
    v, y, f, mu = array("v", L, periodic(M)), array("y", L, F), any_window(M, F), index("mu", M)
    before = {x.name: array(x.name, periodic(M)) for x in fields(procedure.Sums)}
    before |= {"Akku_y": array("Akku_y", F), "count": array("count")}
    after, alone = (run(accumulated, sums, v[0], y[0], f) for sums in (procedure.Sums(**before), procedure.Sums()))
    for name in before:
        same(after[name], before[name] + alone[name], name)

    V, Y, sums = spectrum(v, M), windowed(y, f, M), over_records(v, y, f)
    products = {
        "Akku_V": V[mu].sum(),
        "Akku_VQ": V[mu] @ V[mu].conjugate(),
        "Akku_VV": V[mu] @ V[-mu],
        "Akku_YQ": Y[mu] @ Y[mu].conjugate(),
        "Akku_YY": Y[mu] @ Y[-mu],
        "Akku_YV": Y[mu] @ V[mu].conjugate(),
        "Akku_VY": V[-mu] @ Y[mu],
    }
    for name, product in products.items():
        same(sums[name][mu], product, name)
    same(sums["Akku_y"], y.sum(axis=0), "Akku_y")
    same(sums["count"], L, "the count")


@proof(
    *("step 11", "step 12", "step 13", "step 14", "step 17", "step 18"),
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
        same(short, sums[name], name)


@proof(
    *("8.10", "8.11"),
    given="all real records",
    twins=[
        plant(real_variants.separated, "np.conj(mirrored(spectrum))", "np.conj(spectrum)"),
        plant(real_variants.paired, "x[0::2] + ", "x[0::2] - "),
    ],
)
def one_transform_for_two_records():
    """The DFT of a pair of real records separates into the DFT of each."""
    M = any_M()
    y = array("y", 2, periodic(M), real=True)
    joined = run(procedure.fft, run(real_variants.paired, y)[0])
    for record, found in enumerate(run(real_variants.separated, joined)):
        same(found, spectrum(y[record], M), "(8.11)")


@proof(
    steps=["step 25", "step 33"],
    twins=[
        plant(procedure.fft, "[-np.outer", "[np.outer"),
        plant(procedure.edges, "2 * np.arange", "np.arange"),
        plant(procedure.mirrored, "-np.arange(len(X))", "np.arange(len(X))"),
    ],
)
def operations_across_bins():
    """The four operations of steps 20–44 that are not bin by bin: the mirror image, the mark of the bins that are their
    own mirror images, the DFT, and the DFT of a folded record, which is its windowed spectrum."""
    M = any_M()
    F = whole_periods(M)
    X, y, f, mu = array("X", periodic(M)), array("y", F), any_window(M, F), index("mu", M)
    same(run(procedure.mirrored, X)[mu], X[-mu], "the mirror image")
    same(run(procedure.edges, M)[mu], if_multiple(2 * mu, M), "the edges")
    same(run(procedure.fft, X), table(lambda k: total(lambda mu: X[mu] * turn(-mu * k / M), M), M), "the DFT")
    same(run(procedure.fft, run(procedure.folded, y, f, M)), windowed(y, f, M), "step 25")
