"""The variance of û(k) without the neglect in (3.52), against the estimator itself in exact arithmetic."""

import numpy as np
import sympy as sp

from derivations import equal, plant, proof, symbols
from rkm_ref.model import Model
from rkm_ref.reference import regression, spectra
from rkm_ref.reference.numbers import herm, roots_of_unity
from rkm_ref.reference.theory.disturbance_exact import exact_disturbance_variances, mean_excitation_weights

expand = np.frompyfunc(sp.expand, 1, 1)


def whole(seed, *shape):
    return np.random.default_rng(seed).integers(-3, 5, shape).astype(object) * sp.Integer(1)


def predicted_and_true(v, f, model, R, R_pseudo):
    """Both variances by the formula, and by sending noise n(λ, k) through (3.8) and (3.14), which are linear in it."""
    (L, M), F = v.shape, len(f)
    roots, one_perp, n = roots_of_unity(M, v), regression.centering(L, v), symbols("n", L, F)
    V_tilde = [expand(spectra.regressors(lambda nu: spectra.spectrum(v, nu, roots), mu, model)) for mu in range(M)]
    inverses = [expand(np.array(sp.Matrix(expand(regression.covariance(V, V, one_perp))).inv())) for V in V_tilde]
    H = [
        regression.transfer_functions(spectra.windowed_spectrum(n, f, mu, roots), V_tilde[mu], inverses[mu], one_perp)
        for mu in range(M)
    ]
    u = expand(regression.disturbance(n, expand(np.array(H)), V_tilde, roots))
    weights = [np.array([[u_k.coeff(x) for x in record] for record in n]) for u_k in u]
    var = [np.sum(expand(a.T @ np.conj(a)) * R) for a in weights]  # the records are uncorrelated, and share R
    cov = [np.sum(expand(a.T @ a) * R_pseudo) for a in weights]
    C_u = expand(np.array([mean_excitation_weights(*at, one_perp) for at in zip(V_tilde, inverses, strict=True)]))
    return np.array(exact_disturbance_variances(C_u, R, R_pseudo, f, roots)), np.array([var, cov]), C_u


@proof(
    "3.51",
    steps=["3.49", "3.50"],
    given="any noise covariance; (M, F, L) = (4, 5, 3), and (2, 4, 5) with H* or K_H = 2; one v and window each",
    twins=[
        plant(
            exact_disturbance_variances, "np.conj(C_u) @ C_u.T * NN)", "np.conj(C_u) @ C_u.T * np.diag(np.diag(NN)))"
        ),
        plant(exact_disturbance_variances, "np.conj(C_u) @ C_u.T", "C_u @ np.conj(C_u).T"),
        plant(exact_disturbance_variances, "[:, -np.arange(M)]", ""),
    ],
)
def variance_without_neglect():
    """With every pair of bins kept, (3.52) gives the variance and pseudo-variance of û(k) exactly, for any noise."""
    for model, F, L in ((Model(4), 5, 3), (Model(2, conjugate=True), 4, 5), (Model(2, K_H=2), 4, 5)):
        v, f = whole(0, L, model.M) + sp.I * whole(6, L, model.M), (2 * whole(2, F) + 1) / 8
        equal(*predicted_and_true(v, f, model, symbols("R", F, F), symbols("P", F, F))[:2], "both variances")


@proof(
    "3.51",
    given="M = 4, F = 8, L = 4, with H*; one excitation and one window",
    twins=[plant(exact_disturbance_variances, "(L - 1) ** 2", "L**2")],
)
def ripple_of_an_impulse():
    """For the impulses and the white noise of §9.1 the variance is σ²·(1/L + q·Σ f(k + κM)²), q = |Ĉ_u|²/(L − 1)².
    The ripple is the square of the window, folded."""
    M, F, L = 4, 8, 4
    v = (whole(3, L, 1) + sp.I * whole(4, L, 1)) * np.eye(1, M, dtype=int)
    f, (power, pseudo_power) = (2 * whole(5, F) + 1) / 8, symbols("s", 2)
    white = np.eye(F, dtype=int).astype(object)
    predicted, true, C_u = predicted_and_true(v, f, Model(M, conjugate=True), power * white, pseudo_power * white)
    shape = sp.Rational(1, L) + C_u[0] @ herm(C_u[0]) / (L - 1) ** 2 * np.tile(f[:M] ** 2 + f[M:] ** 2, 2)
    equal(predicted, [power * shape, pseudo_power * shape], "the closed form")
    equal(predicted, true, "the estimator")
