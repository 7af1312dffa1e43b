"""Chapter 8: the regressions of bins M/K_H apart, and of mirrored bins, are permutations of one another."""

import numpy as np

from derivations import equal, plant, proof, symbols
from derivations.ch02_common import Ensemble, expand, regressor_columns
from rkm_ref.model import Model
from rkm_ref.reference import regression, spectra
from rkm_ref.reference.numbers import herm

MODELS = [Model(M, K_H, conjugate=True) for M, K_H in ((9, 3), (4, 2), (3, 1))]
HOLDS = "(M, K_H) = (9, 3), (4, 2), (3, 1); all spectra, any law, and L = 2 for the sample matrices"


def step_matrix(K_H):
    """P of (8.2), from the cyclic shift Q of (8.1)."""
    return np.kron(np.eye(2, dtype=int), np.roll(np.eye(K_H, dtype=int), 1, axis=1))


def forms(model):
    """For the random vector and for the sample matrix: Ṽ(μ) of every bin, and the function for its covariance."""
    ensemble, samples = Ensemble(), symbols("V", model.M, 2)
    one_perp = regression.centering(2, samples)
    yield regressor_columns(ensemble.variables("V", model.M), model), lambda V: ensemble.covariance(V, V)
    yield regressor_columns(samples, model), lambda V: expand(regression.covariance(V, V, one_perp))


@proof(
    "8.3",
    "8.4",
    "8.5",
    "8.6",
    given=HOLDS,
    twins=[plant(spectra._side_lines, "mu + i * (M // K)", "mu - i * (M // K)")],
)
def a_step_permutes():
    """i steps of M/K_H bins multiply Ṽ by Pⁱ, and transform its true and its empirical covariance by Pⁱ."""
    for model in MODELS:
        step = model.M // model.K_H
        for V_tilde, covariance in forms(model):
            C = [covariance(V) for V in V_tilde]
            for mu, i in np.ndindex(step, model.K_H):
                P = np.linalg.matrix_power(step_matrix(model.K_H), i)
                equal(V_tilde[mu + i * step], P @ V_tilde[mu], "(8.3), (8.5)")
                equal(C[mu + i * step], P @ C[mu] @ herm(P), "(8.4), (8.6)")


@proof("8.8", "8.9", given=HOLDS, twins=[plant(spectra._side_lines, "np.conj(V(-nu % M))", "V(-nu % M)")])
def mirroring_permutes():
    """Ṽ(−μ)* is D·P·Ṽ(μ), and the covariances at −μ are the conjugates of those at μ transformed by D·P."""
    for model in MODELS:
        DP = np.eye(2 * model.K_H, dtype=int)[::-1] @ step_matrix(model.K_H)
        for V_tilde, covariance in forms(model):
            for mu in range(model.M):
                equal(np.conj(V_tilde[-mu]), DP @ V_tilde[mu], "(8.8)")
                equal(covariance(np.conj(V_tilde[-mu])), DP @ covariance(V_tilde[mu]) @ herm(DP), "(8.9)")
