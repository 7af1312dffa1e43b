"""§2.2: from impulse responses to transfer functions and spectra, and back (4.1)."""

import sympy as sp

from derivations import equal, plant, proof, vary
from derivations.proofs.common import (
    AnyModel,
    any_M,
    any_window,
    folding_window,
    period_and_bins,
    response,
    spectrum,
    transform,
    whole_periods,
    windowed,
)
from derivations.prover.sums import (
    array,
    concatenate,
    if_multiple,
    index,
    periodic,
    roots,
    run,
    size,
    table,
    total,
    turn,
)
from rkm_ref.reference import impulse, spectra
from rkm_ref.reference.theory import system_model


def convolved(h, v, k):
    """x(k) of (2.2), for an input that repeats v."""
    return run(lambda h, v, k, count: system_model.response(h, lambda n: v[n % count], k), h, v, k, v.shape[0])


@proof(
    "2.1",
    for_all="K_H, E",
    given="all real responses and inputs",
    twins=[plant(system_model.complex_responses, "gamma - beta", "beta - gamma")],
)
def four_real_systems():
    """The systems on v and v* give the output of the four real systems between real and imaginary parts."""
    shape, stretch, k = (periodic(size("K_H", 2, 3)), size("E", 3, 2)), periodic(size("stretch", 4, 5)), index("k")
    alpha, beta, gamma, delta = (array(name, *shape, real=True) for name in ("alpha", "beta", "gamma", "delta"))
    a, b = array("a", stretch, real=True), array("b", stretch, real=True)
    h, h_conj = run(system_model.complex_responses, alpha, beta, gamma, delta)
    real, imaginary = convolved(alpha, a, k) + convolved(beta, b, k), convolved(gamma, a, k) + convolved(delta, b, k)
    equal(convolved(h, a + b * sp.I, k) + convolved(h_conj, a - b * sp.I, k), real + imaginary * sp.I, "y(k)")


def any_response(name, K_H, M):
    """Any system of period K_H. Its length is a multiple of M, since zeros may be added."""
    return array(name, periodic(K_H), M * size("wraps", 2, 1))


@proof(
    *("2.11", "2.13", "4.1"),
    for_all="M, K_H",
    steps=["2.12"],
    given="responses of any length",
    twins=[
        plant(system_model.transfer_function, "[np.outer(range(K_H)", "[-np.outer(range(K_H)"),
        plant(system_model.bifrequency_transfer, "h_tilde.T", "h_tilde"),
        plant(system_model.wrapped_response, "kappa % len(h)", "k % len(h)"),
        plant(impulse.tap, "-np.arange(K_H)", "np.arange(K_H)"),
    ],
)
def transfer_function_lies_on_lines():
    """The wrapped response is the answer to an impulse train. Its transform vanishes off K_H lines and has the values
    (2.13) on them, from which (4.1) gives it back. Being linear, (4.1) keeps Ĥ's lack of bias."""
    K_H, M = period_and_bins("K_H")
    h, k, kappa = any_response("h", K_H, M), index("k", M), index("kappa", M)
    h_tilde, H = run(system_model.wrapped_response, h, M), run(system_model.transfer_function, h, M)
    equal(h_tilde[kappa, k], convolved(h, table(lambda n: if_multiple(n - kappa, M), M), k), "the first form of (2.11)")
    back = total(lambda mu, i: H[mu, i] * turn(mu * (k - kappa) / M - i * kappa / K_H), M, K_H) / M
    equal(h_tilde[kappa, k], back, "the second form of (2.11)")
    on_lines = table(lambda mu, nu: total(lambda i: H[mu, i] * if_multiple(nu - mu - i * M / K_H, M), K_H), M, M)
    equal(run(system_model.bifrequency_transfer, h_tilde), on_lines, "(2.13)")
    equal(run(impulse.tap, H, k, kappa, roots(M)), h_tilde[kappa, (k + kappa) % M], "(4.1)")


def regressors(V, model):
    """Ṽ(μ) of every bin."""
    return table(lambda mu: run(spectra.regressors, V.__getitem__, mu, model), model.M)


@proof(
    *("2.10", "2.16", "2.17"),
    for_all="M, K_H",
    given="all inputs, and responses of any length",
    twins=[
        plant(system_model.periodic_response, "mu * k % M", "-mu * k % M"),
        plant(spectra._side_lines, "V(-nu % M)", "V(nu % M)"),
    ],
)
def response_to_a_periodic_input():
    """Convolving an M-periodic input with h, and its conjugate with h_*, gives the inverse DFT of H(μ)·Ṽ(μ)."""
    K_H, M = period_and_bins("K_H")
    h, h_conj, v, k = any_response("h", K_H, M), any_response("h*", K_H, M), array("v", periodic(M)), index("k")
    H = concatenate([run(system_model.transfer_function, x, M).T for x in (h, h_conj)]).T
    found = run(system_model.periodic_response, H, regressors(spectrum(v, M), AnyModel(M, K_H)), k)
    equal(found, convolved(h, v, k) + convolved(h_conj, v.conjugate(), k), "x(k) + x_*(k)")


@proof(
    *("2.26", "3.1", "3.2"),
    for_all="R, M, N",
    given="every real window for (3.1), and every one with (I-2.27) for the others",
    twins=[vary(window=any_window), plant(spectra.windowed_spectrum, "-mu * ", "mu * ")],
)
def each_bin_stands_alone(window=folding_window):
    """The windowed spectrum of the model's response is the left side of (3.1). With (I-2.27) only H(μ)·Ṽ(μ) + U_f(μ)
    remains at bin μ, so N_f is Y_f less that, and each bin is a regression of its own."""
    M, R = any_M(), size("R", 2, 3)
    F = whole_periods(M)
    H, V_tilde, u, y = array("H", periodic(M), R), array("V", periodic(M), R), array("u", F), array("y", F)
    modelled, X, f = response(H, V_tilde, F) + u, (H * V_tilde).sum(axis=1), any_window(M, F)
    smeared = table(lambda mu: total(lambda nu: X[nu] * transform(f, (mu - nu) / M), M) / M, M)
    equal(windowed(modelled, f, M), smeared + windowed(u, f, M), "(3.1)")
    f = window(M, F)
    equal(windowed(y - modelled, f, M), windowed(y, f, M) - X - windowed(u, f, M), "(2.26) and (3.2)")
