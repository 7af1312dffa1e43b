"""The rows of Ṽ and of V̆ on the side lines of a bin, and at its mirror image, are permutations of one another."""

from derivations import algebra, ch03_projectors, claim, plant, proof
from derivations.all_sizes.common import AnyModel, centering, period_and_bins
from derivations.all_sizes.sums import (
    Law,
    Table,
    array,
    concatenate,
    if_multiple,
    if_zero,
    index,
    multiple,
    periodic,
    run,
    same,
    size,
    table,
    total,
)
from rkm_ref.model import Model
from rkm_ref.reference import noise, regression, spectra


def shift(K, steps):
    """A power of the cyclic shift Q of (8.1)."""
    return table(lambda row, column: if_multiple(column - row - steps, K), K, K)


def twice(Q):
    """The block diagonal matrix of two Q, such as P of (8.2)."""
    return concatenate([concatenate([Q.T, Q.T * 0]).T, concatenate([Q.T * 0, Q.T]).T])


def mirror_matrix(K):
    """D·P of (8.8)."""
    return table(lambda row, column: if_zero(row + column + 1 - 2 * K), 2 * K, 2 * K) @ twice(shift(K, 1))


def same_halves(left, right, K, what):
    """Claim that two arrays are equal, where a claim is made for each half of an axis of length 2·K."""
    if isinstance(left, Table) and left.shape[0].equals(2 * K):
        i = index("i", K)
        for start in (0, K):
            same_halves(left[start + i], right[start + i], K, what)
    else:
        same(left, right, what)


def forms(model):
    """For the random vector and for the sample matrix: Ṽ as a function of μ, and the function for its covariance."""
    law, L = Law(), size("L", 3, 2)

    def regressors(V):
        return lambda mu: run(spectra.regressors, V.__getitem__, mu, model)

    yield regressors(law.variables("V", periodic(model.M))), lambda V: law.covariance(V, V)
    yield regressors(array("V", periodic(model.M), L)), lambda V: run(regression.covariance, V, V, centering(L))


@proof(
    *("8.3", "8.4", "8.5", "8.6"),
    given="all spectra, any law",
    twins=[plant(spectra._side_lines, "mu + i * (M // K)", "mu - i * (M // K)")],
)
def a_step_permutes():
    """i steps of M/K_H bins multiply Ṽ by Pⁱ, and transform its true and its empirical covariance by Pⁱ."""
    (K_H, M), mu, steps = period_and_bins("K_H"), index("mu"), index("steps")
    x = array("x", periodic(K_H))
    same(shift(K_H, 0) @ x, x, "Q⁰")
    same(shift(K_H, steps) @ shift(K_H, 1), shift(K_H, steps + 1), "the further powers of Q")
    P = twice(shift(K_H, steps))
    for V_tilde, covariance in forms(AnyModel(M, K_H)):
        here, there = V_tilde(mu), V_tilde(mu + steps * M / K_H)
        same_halves(there, P @ here, K_H, "(8.3) and (8.5)")
        same_halves(covariance(there), P @ covariance(here) @ P.T, K_H, "(8.4) and (8.6)")


@proof(
    *("8.8", "8.9"),
    given="all spectra, any law",
    twins=[plant(spectra._side_lines, "np.conj(V(-nu % M))", "V(-nu % M)")],
)
def mirroring_permutes():
    """Ṽ(−μ)* is D·P·Ṽ(μ), and the covariances at −μ are the conjugates of those at μ transformed by D·P."""
    (K_H, M), mu = period_and_bins("K_H"), index("mu")
    DP = mirror_matrix(K_H)
    for V_tilde, covariance in forms(AnyModel(M, K_H)):
        same_halves(V_tilde(-mu).conjugate(), DP @ V_tilde(mu), K_H, "(8.8)")
        same_halves(covariance(V_tilde(-mu)).conjugate(), DP @ covariance(V_tilde(mu)) @ DP.T, K_H, "(8.9)")


@proof(
    *("3.32", "3.33.a", "3.57"),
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

    claim(V_breve(mu).shape[0].equals(2 * K_S), "(3.32)")
    V_tilde = run(spectra.regressors, V.__getitem__, mu, model)
    for half in range(2):
        same(V_tilde[half * K_H + i], V_breve(mu)[half * K_S + i * K_S / K_H], "Ṽ is part of V̆")
    same_halves(V_breve(mu + steps * M / K_S), twice(shift(K_S, steps)) @ V_breve(mu), K_S, "steps of M/K_S")
    same_halves(V_breve(-mu).conjugate(), mirror_matrix(K_S) @ V_breve(mu), K_S, "the mirror image")

    with algebra.AllSizes() as world:
        rows, one_perp = world.samples("V", algebra.K), world.one_perp()
        V_perp = noise.projector(rows, one_perp)
        algebra.same(noise.projector(world.regular("T", algebra.K) @ rows, one_perp), V_perp, "another basis")
        algebra.same(
            [noise.projector(rows.conjugate(), one_perp), V_perp.conjugate()], [V_perp.T] * 2, "conjugate rows"
        )


@proof(
    "3.55",
    generalises=[ch03_projectors.self_mirrored_bins],
    twins=[plant(Model.is_self_mirrored, "2 * mu", "mu"), plant(Model.is_self_mirrored, " * self.K_Phi", "")],
)
def self_mirrored_bins():
    """−μ lies on a side line of μ exactly if μ is a multiple of M/(2·K_Φ), and then so does −μ − μ̃·M/K_Φ."""
    K_Phi, line, halves = size("K_Φ", 3, 2), index("line"), index("halves")
    M = multiple("M", K_Phi, 4, 3)
    found, step = run(Model.is_self_mirrored, AnyModel(M, K_Phi=K_Phi), table(lambda mu: mu, M)), M / K_Phi
    same(found, table(lambda mu: total(lambda i: if_multiple(2 * mu + i * step, M), K_Phi), M), "(3.55.a)")
    mu = halves * step / 2
    claim((-mu).equals(mu - halves * step), "(3.55.b)")
    claim((-mu - line * step).equals(mu + (-halves - line) * step), "(3.55.c)")
