"""The symmetries (3.33) of V⊥, and the bins that are their own mirror images."""

from itertools import product

from derivations import cross_check, each, equal, plant, proof
from derivations.proofs.ch08.symmetries import equal_halves, mirror_matrix, shift, twice
from derivations.proofs.common import AnyModel
from derivations.prover import matrices
from derivations.prover.sums import array, if_multiple, index, multiple, periodic, run, size, table, total
from rkm_ref.model import Model
from rkm_ref.reference import noise, spectra


@proof(
    *("3.32", "3.33.a", "3.57"),
    for_all="L, K, M, K_H, K_S",
    twins=[
        plant(spectra._side_lines, "np.conj(V(-nu % M))", "V(-nu % M)"),
        plant(spectra.symmetric_regressors, "model.K_S", "model.K_H"),
        plant(noise.projector, "inverse(C)", "np.conj(inverse(C))"),
    ],
)
def symmetries_of_the_projector():
    """V̆ has 2·K_S rows, among them those of Ṽ. They are permuted at μ + M/K_S, and conjugated too at −μ. V⊥ depends
    only on their span, and is conjugated with them. So V⊥(μ) = V⊥(μ + M/K_S) = V⊥(−μ)ᵀ. In case (3.55.a), −μ is
    a whole number of such steps from μ, so V⊥ is real."""
    K_H, mu, steps = size("K_H", 2, 3), index("mu"), index("steps")
    K_S = multiple("K_S", K_H, 2, 1)  # any common multiple with K_Φ, so that M/K_S divides M/K_Φ
    M = multiple("M", K_S, 1, 2)
    V, model, i = array("V", periodic(M)), AnyModel(M, K_H, K_S=K_S), index("i", K_H)

    def V_breve(mu):
        return run(spectra.symmetric_regressors, V.__getitem__, mu, model)

    equal(V_breve(mu).shape[0], 2 * K_S, "(3.32)")
    V_tilde = run(spectra.regressors, V.__getitem__, mu, model)
    for half in range(2):
        equal(V_tilde[half * K_H + i], V_breve(mu)[half * K_S + i * K_S / K_H], "Ṽ is part of V̆")
    equal_halves(V_breve(mu + steps * M / K_S), twice(shift(K_S, steps)) @ V_breve(mu), K_S, "steps of M/K_S")
    equal_halves(V_breve(-mu).conjugate(), mirror_matrix(K_S) @ V_breve(mu), K_S, "the mirror image")

    with matrices.AllSizes() as world:
        rows, one_perp = world.samples("V", matrices.K), world.one_perp()
        V_perp = noise.projector(rows, one_perp)
        equal(noise.projector(world.regular("T", matrices.K) @ rows, one_perp), V_perp, "another basis")
        equal([noise.projector(rows.conjugate(), one_perp), V_perp.conjugate()], [V_perp.T] * 2, "conjugate rows")


@proof(
    "3.55",
    for_all="M, K_Φ",
    twins=[
        plant(Model.is_self_mirrored, "2 * mu", "mu"),
        plant(Model.is_self_mirrored, " * self.K_Phi", ""),
        plant(Model.K_S, "math.lcm", "max"),
    ],
)
def self_mirrored_bins():
    """−μ lies on a side line of μ exactly if μ is a multiple of M/(2·K_Φ), and then so does −μ − μ̃·M/K_Φ."""
    K_Phi, line, halves = size("K_Φ", 3, 2), index("line"), index("halves")
    M = multiple("M", K_Phi, 4, 3)
    found, step = run(Model.is_self_mirrored, AnyModel(M, K_Phi=K_Phi), table(lambda mu: mu, M)), M / K_Phi
    equal(found, table(lambda mu: total(lambda i: if_multiple(2 * mu + i * step, M), K_Phi), M), "(3.55.a)")
    mu = halves * step / 2
    equal(-mu, mu - halves * step, "(3.55.b)")
    equal(-mu - line * step, mu + (-halves - line) * step, "(3.55.c)")
    with cross_check("K_S is the fewest lines that hold the side lines of both the system and the noise"):
        for periods in each("K_H, K_Φ", product(range(1, 5), repeat=2)):
            model = Model(12, *periods)
            reached = {(i + k) % 12 for i in range(0, 12, 12 // model.K_H) for k in range(0, 12, 12 // model.K_Phi)}
            equal(len(reached), model.K_S, "(3.31)")
