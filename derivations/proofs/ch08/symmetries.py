"""The rows of Ṽ on the side lines of a bin, and at its mirror image, are permutations of one another."""

from derivations import equal, plant, proof
from derivations.proofs.common import AnyModel, centering, period_and_bins
from derivations.prover.sums import (
    Law,
    Table,
    array,
    concatenate,
    if_multiple,
    if_zero,
    index,
    periodic,
    run,
    size,
    table,
)
from rkm_ref.reference import regression, spectra


def shift(K, steps):
    """A power of the cyclic shift Q of (8.1)."""
    return table(lambda row, column: if_multiple(column - row - steps, K), K, K)


def twice(Q):
    """The block diagonal matrix of two Q, such as P of (8.2)."""
    return concatenate([concatenate([Q.T, Q.T * 0]).T, concatenate([Q.T * 0, Q.T]).T])


def mirror_matrix(K):
    """D·P of (8.8)."""
    return table(lambda row, column: if_zero(row + column + 1 - 2 * K), 2 * K, 2 * K) @ twice(shift(K, 1))


def equal_halves(left, right, K, what):
    """Claim that two arrays are equal, where a claim is made for each half of an axis of length 2·K."""
    if isinstance(left, Table) and left.shape[0].equals(2 * K):
        i = index("i", K)
        for start in (0, K):
            equal_halves(left[start + i], right[start + i], K, what)
    else:
        equal(left, right, what)


def forms(model):
    """For the random vector and for the sample matrix: Ṽ as a function of μ, and the function for its covariance."""
    law, L = Law(), size("L", 3, 2)

    def regressors(V):
        return lambda mu: run(spectra.regressors, V.__getitem__, mu, model)

    yield regressors(law.variables("V", periodic(model.M))), lambda V: law.covariance(V, V)
    yield regressors(array("V", periodic(model.M), L)), lambda V: run(regression.covariance, V, V, centering(L))


@proof(
    *("8.3", "8.4", "8.5", "8.6"),
    for_all="L, M, K_H",
    given="all spectra, any law",
    twins=[plant(spectra._side_lines, "mu + i * (M // K)", "mu - i * (M // K)")],
)
def a_step_permutes():
    """i steps of M/K_H bins multiply Ṽ by Pⁱ, and transform its true and its empirical covariance by Pⁱ."""
    (K_H, M), mu, steps = period_and_bins("K_H"), index("mu"), index("steps")
    x = array("x", periodic(K_H))
    equal(shift(K_H, 0) @ x, x, "Q⁰")
    equal(shift(K_H, steps) @ shift(K_H, 1), shift(K_H, steps + 1), "the further powers of Q")
    P = twice(shift(K_H, steps))
    for V_tilde, covariance in forms(AnyModel(M, K_H)):
        here, there = V_tilde(mu), V_tilde(mu + steps * M / K_H)
        equal_halves(there, P @ here, K_H, "(8.3) and (8.5)")
        equal_halves(covariance(there), P @ covariance(here) @ P.T, K_H, "(8.4) and (8.6)")


@proof(
    *("8.8", "8.9"),
    for_all="L, M, K_H",
    given="all spectra, any law",
    twins=[plant(spectra._side_lines, "np.conj(V(-nu % M))", "V(-nu % M)")],
)
def mirroring_permutes():
    """Ṽ(−μ)* is D·P·Ṽ(μ), and the covariances at −μ are the conjugates of those at μ transformed by D·P."""
    (K_H, M), mu = period_and_bins("K_H"), index("mu")
    DP = mirror_matrix(K_H)
    for V_tilde, covariance in forms(AnyModel(M, K_H)):
        equal_halves(V_tilde(-mu).conjugate(), DP @ V_tilde(mu), K_H, "(8.8)")
        equal_halves(covariance(V_tilde(-mu)).conjugate(), DP @ covariance(V_tilde(mu)) @ DP.T, K_H, "(8.9)")
