"""§2.2: the parameters that make the noise least, in time and in the spectrum."""

import numpy as np
import sympy as sp

from derivations import equal, plant, proof, symbols, vary
from derivations.ch02_common import Ensemble, any_window, expand, folding_window, gradient, regressor_columns
from rkm_ref.model import Model
from rkm_ref.reference import spectra
from rkm_ref.reference.numbers import abs_squared, roots_of_unity
from rkm_ref.reference.theory import system_model

WRONG_OFFSET = plant(system_model.best_offset, "mean_y - coefficients", "mean_y + coefficients")
WRONG_SIDE = plant(system_model.best_coefficients, "C_yx @ inverse(C_xx)", "inverse(C_xx) @ C_yx")


def least_squares(ensemble, y, x):
    """Claim what makes E{|y − c·x − u|²} least, and return c and the noise at the best u."""
    E = ensemble.mean
    c, u = symbols("c", len(x)), sp.Symbol("u")
    best_u = system_model.best_offset(E(y), c, E(x))
    noise = sp.expand(y - c @ x - best_u)
    equal(E(noise), 0, "the noise has zero mean")
    least = E(abs_squared(noise))
    equal(E(abs_squared(noise - u)), least + abs_squared(u), "any other u adds its squared distance")

    residual = c @ ensemble.covariance(x, x) - ensemble.covariance(y, x)
    equal([gradient(least, element) for element in c], residual, "the gradient is the normal equations")
    step = symbols("step", len(x))
    moved = ensemble.centred(step @ x)
    linear = E(moved * noise.conjugate()) + E(noise * moved.conjugate())
    equal(E(noise * np.conj(x)), -residual, "so the noise is orthogonal to x just where they hold")
    equal(E(abs_squared(noise - moved)), least - linear + E(abs_squared(moved)), "and then a step only adds a square")
    return c, noise


def solves_the_normal_equations(C_xx):
    c = symbols("c", len(C_xx))
    equal([sp.cancel(element) for element in system_model.best_coefficients(c @ C_xx, C_xx)], c, "the solution")


@proof(
    "2.5",
    "2.6",
    "2.7",
    given="any joint law; E = 1, and E = 0 for the explicit solution",
    twins=[WRONG_OFFSET, WRONG_SIDE],
)
def best_responses():
    """The u of (2.5) leaves noise of zero mean, and E{|n(k)|²} is least exactly where (2.7) holds."""
    ensemble = Ensemble()
    v, (y,) = ensemble.variables("v", 2), ensemble.variables("y", 1)
    x = np.hstack([v[::-1], np.conj(v[::-1])])
    solves_the_normal_equations(ensemble.covariance(x[::2], x[::2]))
    c, noise = least_squares(ensemble, y, x)
    outputs = system_model.response(c[None, :2], v.__getitem__, 1) + system_model.response(
        c[None, 2:], np.conj(v).__getitem__, 1
    )
    equal(noise, ensemble.centred(y - outputs), "this is the noise of (2.2) and (2.3)")


@proof(
    "2.25",
    "2.29",
    "2.30",
    "2.32",
    steps=["2.31"],
    given="any joint law; K_H = 2, and K_H = 1 for the explicit solution",
    twins=[WRONG_OFFSET, WRONG_SIDE],
)
def best_transfer_function():
    """The U_f of (2.29) leaves N_f with zero mean. E{|N_f|²} is least exactly where (2.25) holds, which is where N_f
    is orthogonal to Ṽ."""
    ensemble = Ensemble()
    V, (Y,) = ensemble.variables("V", 6), ensemble.variables("Y", 1)
    V_tilde = regressor_columns(V, Model(6, conjugate=True))[1]
    solves_the_normal_equations(ensemble.covariance(V_tilde, V_tilde))
    least_squares(ensemble, Y, regressor_columns(V, Model(6, K_H=2, conjugate=True))[1])


@proof(
    "2.19",
    "2.21",
    "2.22",
    steps=["2.20"],
    given="any joint law, every window with (I-2.27); (M, K_H, F) = (2, 2, 3), (4, 1, 5)",
    twins=[
        plant(system_model.best_disturbance, "mean_y - ", "mean_y + "),
        vary(window=any_window),
    ],
)
def the_window_separates_the_bins(window=folding_window):
    """The gradient of (2.18) at the u of (2.19) is (2.21). Windowed and transformed, (2.21) becomes (2.22) and u
    becomes (2.29). So a solution of (2.21) solves (2.22), which has no other if the covariance of Ṽ is regular."""
    for M, K_H, F in ((2, 2, 3), (4, 1, 5)):
        ensemble = Ensemble()
        E = ensemble.mean
        y, H, f = ensemble.variables("y", F), symbols("H", M, 2 * K_H), window(M, F)
        V_tilde = regressor_columns(ensemble.variables("V", M), Model(M, K_H, conjugate=True))
        roots, mean_V = roots_of_unity(M, y), [E(column) for column in V_tilde]
        u = np.array([system_model.best_disturbance(E(y[k]), H, mean_V, k) for k in range(F)])
        noise = expand(y - [system_model.periodic_response(H, V_tilde, k) for k in range(F)] - u)
        equal(E(noise), 0, "the noise has zero mean, so no other u is better")
        power = [E(abs_squared(n)) for n in noise]
        for nu in range(M):
            through = [H[mu] @ ensemble.covariance(V_tilde[mu], V_tilde[nu]) for mu in range(M)]
            left = np.array([sum(through[mu] * roots[mu * k % M] for mu in range(M)) / M for k in range(F)])
            residual = expand(left - ensemble.covariance(y, V_tilde[nu]))
            for k in range(F):
                slopes = np.array([gradient(power[k], element) for element in H[nu]])
                equal(slopes * M * roots[nu * k % M], residual[k], "(2.21)")
            Y = spectra.windowed_spectrum(y, f, nu, roots)
            per_bin = through[nu] - ensemble.covariance(Y, V_tilde[nu])
            equal(spectra.windowed_spectrum(residual.T, f, nu, roots), per_bin, "(2.22)")
            equal(
                spectra.windowed_spectrum(u, f, nu, roots), system_model.best_offset(E(Y), H[nu], mean_V[nu]), "(2.29)"
            )
