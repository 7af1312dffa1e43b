"""The loop of chapter 7, and the operations that reach across bins."""

from dataclasses import fields, replace

from derivations import equal, plant, proof
from derivations.proofs.common import any_M, any_window, spectrum, whole_periods, windowed
from derivations.prover.sums import along, array, if_multiple, index, periodic, run, size, table, total, turn
from rkm_ref.reference import procedure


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
    "step 10",
    for_all="L, M, N",
    steps=[f"step {number}" for number in (6, 7, *range(11, 19))],
    given="all records and windows; step 10 as corrected in the errata",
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
        equal(after[name], before[name] + alone[name], name)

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
        equal(sums[name][mu], product, name)
    equal(sums["Akku_y"], y.sum(axis=0), "Akku_y")
    equal(sums["count"], L, "the count of step 6 and step 7")


@proof(
    for_all="M, N",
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
    equal(run(procedure.mirrored, X)[mu], X[-mu], "the mirror image")
    equal(run(procedure.edges, M)[mu], if_multiple(2 * mu, M), "the edges")
    equal(run(procedure.fft, X), table(lambda k: total(lambda mu: X[mu] * turn(-mu * k / M), M), M), "the DFT")
    equal(run(procedure.fft, run(procedure.folded, y, f, M)), windowed(y, f, M), "step 25")
