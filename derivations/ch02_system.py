"""§2.2: from impulse responses to the bifrequency transfer functions."""

import numpy as np
import sympy as sp

from derivations import equal, plant, proof, symbols
from derivations.ch02_common import expand, regressor_columns, turn
from rkm_ref.model import Model
from rkm_ref.reference import spectra
from rkm_ref.reference.numbers import roots_of_unity
from rkm_ref.reference.theory import system_model

# M, K_H and the length E + 1 of the responses, which exceeds M in the first two so that they wrap.
SIZES = [(3, 3, 4), (4, 2, 5), (3, 1, 2)]
HOLDS = "all responses; (M, K_H, E) = (3, 3, 3), (4, 2, 4), (3, 1, 1)"


@proof(
    "2.1",
    given="all real responses and inputs; K_H = 2, E = 1",
    twins=[plant(system_model.complex_responses, "gamma - beta", "beta - gamma")],
)
def four_real_systems():
    """The systems on v and v* give the output of the four real systems between real and imaginary parts."""
    alpha, beta, gamma, delta = symbols("h", 4, 2, 2, real=True)
    a, b = symbols("v", 2, 3, real=True)
    h, h_conj = system_model.complex_responses(alpha, beta, gamma, delta)
    for k in (1, 2):

        def through(system, signal, k=k):
            return system_model.response(system, signal.__getitem__, k)

        real, imaginary = through(alpha, a) + through(beta, b), through(gamma, a) + through(delta, b)
        equal(through(h, a + sp.I * b) + through(h_conj, a - sp.I * b), real + sp.I * imaginary)


@proof(
    "2.11",
    "2.13",
    given=HOLDS,
    twins=[
        plant(system_model.transfer_function, "[np.outer(range(K_H)", "[-np.outer(range(K_H)"),
        plant(system_model.bifrequency_transfer, "h_tilde.T", "h_tilde"),
        plant(system_model.wrapped_response, "kappa % len(h)", "k % len(h)"),
    ],
)
def transfer_function_lies_on_lines():
    """The wrapped response is the answer to an impulse train. Its transform vanishes off K_H lines, has the values
    (2.13) on them, and gives the wrapped response back."""
    for M, K_H, length in SIZES:
        h = symbols("h", K_H, length)
        h_tilde, H = system_model.wrapped_response(h, M), expand(system_model.transfer_function(h, M))
        on_lines = np.zeros((M, M), dtype=object)
        for mu, i in np.ndindex(M, K_H):
            on_lines[mu, (mu + i * M // K_H) % M] = H[mu, i]
        equal(system_model.bifrequency_transfer(h_tilde), on_lines, "(2.13)")
        for kappa, k in np.ndindex(M, M):
            train = system_model.response(h, lambda n, kappa=kappa, M=M: int((n - kappa) % M == 0), k)
            equal(h_tilde[kappa, k], train, "the first form of (2.11)")
            terms = (H[mu, i] * turn(mu * (k - kappa) - i * kappa * M // K_H, M) for mu, i in np.ndindex(M, K_H))
            equal(sum(terms) / M, train, "the second form of (2.11)")


@proof(
    "2.10",
    "2.16",
    "2.17",
    given="all inputs, and " + HOLDS,
    twins=[
        plant(system_model.periodic_response, "mu * k % M", "-mu * k % M"),
        plant(spectra._side_lines, "V(-nu % M)", "V(nu % M)"),
    ],
)
def response_to_a_periodic_input():
    """Convolving an M-periodic input with h, and its conjugate with h_*, gives the inverse DFT of H(μ)·Ṽ(μ)."""
    for M, K_H, length in SIZES:
        (h, h_conj), v = symbols("h", 2, K_H, length), symbols("v", M)
        V = np.array([spectra.spectrum(v, mu, roots_of_unity(M, v)) for mu in range(M)])
        V_tilde = [expand(column) for column in regressor_columns(V, Model(M, K_H, conjugate=True))]
        H = expand(np.hstack([system_model.transfer_function(h, M), system_model.transfer_function(h_conj, M)]))
        for k in range(M):
            x = system_model.response(h, lambda n, v=v: v[n % len(v)], k)
            x_conj = system_model.response(h_conj, lambda n, v=v: v[n % len(v)].conjugate(), k)
            equal(system_model.periodic_response(H, V_tilde, k), x + x_conj)
