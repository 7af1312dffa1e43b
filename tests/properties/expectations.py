"""Expectations with no sampling error: rules that integrate polynomials in the noise exactly.

The noise of a record is G·w, with S independent real sources w of unit variance. G has the shape of a record,
(samples,) or (outputs, samples), and a last axis for the sources. So the correlation matrices are G·Gᴴ and G·Gᵀ, and
the records together have L·S sources.
"""

from itertools import combinations

import numpy as np
from scipy.linalg import helmert

from rkm_ref.reference.theory.noise_model import windowed_density
from tests.properties.scenes import normal, windowed_spectra


def degree_2_rule(n):
    """Exact up to degree 2 for any law: a regular simplex, turned so that every point has noise in every record."""
    turn, _ = np.linalg.qr(np.random.default_rng(n).standard_normal((n, n)))
    return helmert(n + 1).T @ turn * np.sqrt(n + 1), np.full(n + 1, 1 / (n + 1))


def degree_5_rule(n):
    """Exact up to degree 5 for even functions of n Gaussian sources.

    The points are the origin, and the vertices and edge midpoints of a regular simplex on the sphere of radius
    √(n + 2). The full rule has their negatives too; for an even function, doubled weights stand in for them.
    """
    vertices = helmert(n + 1).T
    directions = np.vstack([vertices, [a + b for a, b in combinations(vertices, 2)]])
    points = directions * np.sqrt(n + 2) / np.linalg.norm(directions, axis=1, keepdims=True)
    weights = np.where(np.arange(len(points)) <= n, n**2 * (7 - n), 4 * (n - 1) ** 2) / ((n + 1) * (n + 2)) ** 2
    return np.vstack([np.zeros(n), points]), np.append(2 / (n + 2), weights)


class Moments:
    """The exact moments of everything that an estimator returns, for one excitation and the noise factor G."""

    def __init__(self, scene, estimator, G, rule):
        L, S = len(scene.clean), G.shape[-1]
        points, self.weights = rule(L * S)
        results = [scene.run(estimator, scene.clean + np.inner(w.reshape(L, S), G)) for w in points]
        runs = [result.flat() for result in results]
        self.dof = results[-1].dof
        self.values = {name: np.array([run[name] for run in runs]) for name in runs[0]}

    def average(self, values):
        return np.tensordot(self.weights, values, 1)

    def mean(self, name):
        return self.average(self.values[name])

    def variance(self, name):
        return self.average(np.abs(self.values[name] - self.mean(name)) ** 2)

    def pseudo_variance(self, name):
        return self.average((self.values[name] - self.mean(name)) ** 2)


def true_spectra(scene, G):
    """Φ̃ (2.39) and Ψ̃ (2.50)."""
    others = {"Phi": G.conj().T, "Psi": G.T}
    return {
        name: windowed_density(G @ other, scene.f, scene.model.M, scene.model.K_Phi) for name, other in others.items()
    }


def spectra_by_dft(scene, G):
    """The same for all pairs of outputs, from a plain DFT. With shifts, it is the mean over the windows."""
    model, M = scene.model, scene.model.M
    N = windowed_spectra(G.reshape(model.outputs, -1, G.shape[-1]), scene.f, model)
    nu = np.arange(M)[:, None] + np.arange(0, M, M // model.K_Phi)
    partners = {"Phi": N[:, nu % M].conj(), "Psi": N[:, -nu % M]}
    spectra = {name: np.einsum("wmas,wmlbs->mabl", N, other) / (M * len(N)) for name, other in partners.items()}
    return spectra if model.several_channels else {name: x[:, 0, 0] for name, x in spectra.items()}


def leak_free_factor(scene, rng, mu):
    """Two sources of cyclostationary noise with period M, whose spectrum lies on the side lines of μ and −μ.

    A window with (I-2.27) passes each bin of such noise alone, so (2.41) and (2.51) are exactly 0.
    """
    k, K_Phi = np.arange(len(scene.f)), scene.model.K_Phi
    a, b = normal(rng, 2, K_Phi)[:, k % K_Phi, None]
    tone = np.outer(np.exp(2j * np.pi * mu * k / scene.model.M), [1, 1j])
    G = a * tone + b * tone.conj()
    return G.real if scene.real else G
