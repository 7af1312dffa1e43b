"""§2.2 and its uses: from impulse responses to spectra, and the parameters that make the noise least."""

from unittest import mock

import sympy as sp

from derivations import (
    algebra,
    appendix_regression,
    ch02_regression,
    ch02_system,
    ch02_window_conditions,
    ch03_regression,
    ch04_impulse,
    ch06_real_systems,
    plant,
    proof,
    vary,
)
from derivations.all_sizes.common import (
    AnyModel,
    any_M,
    any_window,
    as_column,
    folding_window,
    period_and_bins,
    response,
    spectrum,
    transform,
    whole_periods,
    windowed,
)
from derivations.all_sizes.sums import (
    Law,
    array,
    concatenate,
    if_multiple,
    index,
    periodic,
    roots,
    run,
    same,
    size,
    table,
    total,
    turn,
)
from rkm_ref.reference import impulse, spectra
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.theory import system_model


def convolved(h, v, k):
    """x(k) of (2.2), for an input that repeats v."""
    return run(lambda h, v, k, count: system_model.response(h, lambda n: v[n % count], k), h, v, k, v.shape[0])


@proof(
    "2.1",
    given="all real responses and inputs",
    generalises=[ch02_system.four_real_systems],
    twins=[plant(system_model.complex_responses, "gamma - beta", "beta - gamma")],
)
def four_real_systems():
    """The systems on v and v* give the output of the four real systems between real and imaginary parts."""
    shape, stretch, k = (periodic(size("K_H", 2, 3)), size("E", 3, 2)), periodic(size("stretch", 4, 5)), index("k")
    alpha, beta, gamma, delta = (array(name, *shape, real=True) for name in ("alpha", "beta", "gamma", "delta"))
    a, b = array("a", stretch, real=True), array("b", stretch, real=True)
    h, h_conj = run(system_model.complex_responses, alpha, beta, gamma, delta)
    real, imaginary = convolved(alpha, a, k) + convolved(beta, b, k), convolved(gamma, a, k) + convolved(delta, b, k)
    same(convolved(h, a + b * sp.I, k) + convolved(h_conj, a - b * sp.I, k), real + imaginary * sp.I, "y(k)")


def any_response(name, K_H, M):
    """Any system of period K_H. Its length is a multiple of M, since zeros may be added."""
    return array(name, periodic(K_H), M * size("wraps", 2, 1))


@proof(
    *("2.11", "2.13", "4.1"),
    steps=["2.12"],
    given="responses of any length",
    generalises=[ch02_system.transfer_function_lies_on_lines, ch04_impulse.transform_back],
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
    same(h_tilde[kappa, k], convolved(h, table(lambda n: if_multiple(n - kappa, M), M), k), "the first form of (2.11)")
    back = total(lambda mu, i: H[mu, i] * turn(mu * (k - kappa) / M - i * kappa / K_H), M, K_H) / M
    same(h_tilde[kappa, k], back, "the second form of (2.11)")
    on_lines = table(lambda mu, nu: total(lambda i: H[mu, i] * if_multiple(nu - mu - i * M / K_H, M), K_H), M, M)
    same(run(system_model.bifrequency_transfer, h_tilde), on_lines, "(2.13)")
    same(run(impulse.tap, H, k, kappa, roots(M)), h_tilde[kappa, (k + kappa) % M], "(4.1)")


def regressors(V, model):
    """Ṽ(μ) of every bin."""
    return table(lambda mu: run(spectra.regressors, V.__getitem__, mu, model), model.M)


@proof(
    *("2.10", "2.16", "2.17"),
    given="all inputs, and responses of any length",
    generalises=[ch02_system.response_to_a_periodic_input],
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
    same(found, convolved(h, v, k) + convolved(h_conj, v.conjugate(), k), "x(k) + x_*(k)")


@proof(
    *("2.26", "3.1", "3.2"),
    given="every real window for (3.1), and every one with (I-2.27) for the others",
    generalises=[ch02_window_conditions.each_bin_stands_alone, ch03_regression.bins_decouple],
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
    same(windowed(modelled, f, M), smeared + windowed(u, f, M), "(3.1)")
    f = window(M, F)
    same(windowed(y - modelled, f, M), windowed(y, f, M) - X - windowed(u, f, M), "(2.26) and (3.2)")


@proof(
    *("2.5", "2.6", "2.7", "2.25", "2.29", "2.30", "2.32"),
    steps=["2.31"],
    given="any joint law",
    generalises=[ch02_regression.best_responses, ch02_regression.best_transfer_function],
    twins=[
        plant(system_model.best_offset, "mean_y - coefficients", "mean_y + coefficients"),
        plant(system_model.best_coefficients, "inverse(C_xx)", "inverse(C_xx).T"),
    ],
)
def least_squares():
    """For R regressors x, the best offset leaves noise of zero mean. E{|y − c·x − u|²} is then least exactly where the
    normal equations hold, which is where the noise is orthogonal to x. With the samples of v and v* for x this is the
    task in time, and with Ṽ(μ) the one at a bin."""
    law, R = Law(), size("R", 2, 3)
    E, y, x, c = law.mean, law.variables("y"), law.variables("x", R), array("c", R)
    noise = y - c @ x - run(system_model.best_offset, E(y), c, E(x))
    residual = c @ law.covariance(x, x) - law.covariance(y, x)
    same(E(noise), 0, "the noise has zero mean")
    same(E(noise * x.conjugate()), -residual, "it is orthogonal to x just where the normal equations hold")
    step, offset = array("step", R), array("offset")
    moved, slope = step @ (x - E(x)), residual @ step.conjugate()
    growth = slope + slope.conjugate() + E(abs_squared(moved)) + abs_squared(offset)
    same(E(abs_squared(noise - moved - offset)), E(abs_squared(noise)) + growth, "then any change adds only squares")

    K_H, length, stretch, k = size("K_H", 2, 3), size("E", 3, 2), size("stretch", 4, 5), index("k")
    h, h_conj, v = array("h", periodic(K_H), length), array("h*", periodic(K_H), length), array("v", periodic(stretch))
    samples = table(lambda i: v[(k - i) % stretch], length)
    taps = concatenate([table(lambda i, x=x: x[(k - i) % K_H, i], length) for x in (h, h_conj)])
    output = convolved(h, v, k) + convolved(h_conj, v.conjugate(), k)
    same(taps @ concatenate([samples, samples.conjugate()]), output, "(2.2) has the form c·x")

    with algebra.AllSizes() as world, mock.patch.object(system_model, "inverse", world.inverse):
        C_xx, C_yx = world.regular("C", algebra.R), world.vector("b", algebra.R)
        algebra.same(system_model.best_coefficients(C_yx, C_xx) @ C_xx, C_yx, "the solution for a regular covariance")


@proof(
    *("2.19", "2.21", "2.22", "A.1", "A.3"),
    steps=["2.20", "A.2"],
    given="any joint law, every window with (I-2.27)",
    generalises=[ch02_regression.the_window_separates_the_bins, appendix_regression.windowed_normal_equations],
    twins=[plant(system_model.best_disturbance, "mean_y - ", "mean_y + "), vary(window=any_window)],
)
def the_window_separates_the_bins(window=folding_window):
    """With the u of (2.19), E{|n(k)|²} is least exactly where (2.21) holds. Windowed and transformed, (2.21) becomes
    (A.3), of which (2.22) is the part μ̃ = μ, and u becomes (2.29)."""
    law, M, R = Law(), any_M(), size("R", 2, 3)
    E, F = law.mean, whole_periods(M)
    y, V_tilde, H = law.variables("y", F), law.variables("V", periodic(M), R), array("H", periodic(M), R)
    u = table(lambda k: run(system_model.best_disturbance, E(y[k]), H, E(V_tilde), k), F)
    noise, k = y - response(H, V_tilde, F) - u, index("k", F)
    same(E(noise), 0, "the noise has zero mean")

    through = table(lambda mu: law.covariance(H[mu] @ V_tilde[mu], V_tilde), M)
    left = table(lambda k: table(lambda mu: through[mu] * turn(mu * k / M), M).sum(axis=0) / M, F)
    residual, centred = left - law.covariance(y, V_tilde), V_tilde - E(V_tilde)
    step, offset = array("step", periodic(M), R), array("offset")
    moved = response(step, centred, F)[k]
    slope = total(lambda nu: residual[k, nu] @ step[nu].conjugate() * turn(-nu * k / M), M) / M
    growth = slope + slope.conjugate() + E(abs_squared(moved)) + abs_squared(offset)
    same(E(abs_squared(noise[k] - moved - offset)), E(abs_squared(noise[k])) + growth, "(2.21)")

    f, mu, nu = window(M, F), index("mu", M), index("nu", M)
    Y = windowed(y, f, M)[mu]
    same(law.covariance(y[k], V_tilde), E(y[k] * centred.conjugate()), "(A.1)")
    same(windowed(residual[:, nu].T, f, M)[mu], through[mu, nu] - E(Y * centred[nu].conjugate()), "(A.3)")
    same(windowed(u, f, M)[mu], run(system_model.best_offset, E(Y), H[mu], E(V_tilde[mu])), "(2.29)")


@proof(
    *("6.3", "6.4", "6.5"),
    steps=["6.2", "6.6"],
    given="every window with (I-2.27); any laws of V and of noise that is uncorrelated with it",
    generalises=[ch06_real_systems.best_parameters],
    twins=[
        plant(system_model.best_offset, "mean_y - ", "mean_y + "),
        plant(system_model.best_disturbance, "mean_V_tilde, k)", "mean_V_tilde, -k)"),
        vary(window=any_window),
    ],
)
def best_parameters_of_one_regressor(window=folding_window):
    """If y is a time-invariant system on v, plus u, plus zero-mean noise that is uncorrelated with v, then any other H
    and u add a mean square to E{|n(k)|²}, and (6.3)–(6.5) give back H, U_f and u."""
    excitation, noise, M = Law(), Law(), any_M()
    F = whole_periods(M)

    def E(x):
        return excitation.mean(noise.mean(x))

    V, H, u = excitation.variables("V", periodic(M)), array("H", periodic(M)), array("u", F)
    n, f, mu, k = noise.centred("n", F), window(M, F), index("mu", M), index("k", F)
    H_rows, V_tilde = as_column(H), as_column(V)
    y = response(H_rows, V_tilde, F) + u + n
    change = response(as_column(array("step", periodic(M))), V_tilde, F)[k] + array("offset")
    same(E(abs_squared(n[k] - change)), E(abs_squared(n[k])) + E(abs_squared(change)), "(6.2)")
    Y, centred = windowed(y, f, M)[mu], V[mu] - E(V[mu])
    same(E(centred.conjugate() * Y), H[mu] * E(abs_squared(centred)), "(6.3), times its denominator")
    same(run(system_model.best_offset, E(Y), H_rows[mu], E(V_tilde[mu])), windowed(u, f, M)[mu], "(6.4)")
    same(run(system_model.best_disturbance, E(y[k]), H_rows, E(V_tilde), k), u[k], "(6.5)")
