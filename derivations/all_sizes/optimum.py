"""The parameters that make the noise least: in time, at one bin, and how the window leads from one to the other."""

from unittest import mock

from derivations import (
    algebra,
    ch06_real_systems,
    plant,
    proof,
    vary,
)
from derivations.all_sizes.common import (
    any_M,
    any_window,
    as_column,
    folding_window,
    response,
    whole_periods,
    windowed,
)
from derivations.all_sizes.sums import (
    Law,
    array,
    concatenate,
    index,
    periodic,
    run,
    same,
    size,
    table,
    total,
    turn,
)
from derivations.all_sizes.system import convolved
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.theory import system_model


@proof(
    *("2.5", "2.6", "2.7", "2.25", "2.29", "2.30", "2.32"),
    steps=["2.31"],
    given="any joint law",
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
    same(E(abs_squared(noise - moved - offset)), E(abs_squared(noise)) + growth, "then a change adds squares to (2.31)")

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
    same(E(abs_squared(noise[k] - moved - offset)), E(abs_squared(noise[k])) + growth, "(2.20) and (2.21)")

    f, mu, nu = window(M, F), index("mu", M), index("nu", M)
    Y = windowed(y, f, M)[mu]
    same(law.covariance(y[k], V_tilde), E(y[k] * centred.conjugate()), "(A.1)")
    same(windowed(residual[:, nu].T, f, M)[mu], through[mu, nu] - E(Y * centred[nu].conjugate()), "(A.2) is (A.3)")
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
