"""The parameters that make the noise least: in time, at one bin, and how the window leads from one to the other."""

from unittest import mock

from derivations import equal, plant, proof, vary
from derivations.proofs.ch02.system import convolved
from derivations.proofs.common import any_M, any_window, folding_window, response, whole_periods, windowed
from derivations.prover import matrices
from derivations.prover.sums import Law, array, concatenate, index, periodic, run, size, table, total, turn
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.theory import system_model


@proof(
    *("2.5", "2.6", "2.7", "2.25", "2.29", "2.30", "2.32"),
    for_all="R, K_H, E",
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
    equal(E(noise), 0, "the noise has zero mean")
    equal(E(noise * x.conjugate()), -residual, "it is orthogonal to x just where the normal equations hold")
    step, offset = array("step", R), array("offset")
    moved, slope = step @ (x - E(x)), residual @ step.conjugate()
    growth = slope + slope.conjugate() + E(abs_squared(moved)) + abs_squared(offset)
    equal(
        E(abs_squared(noise - moved - offset)), E(abs_squared(noise)) + growth, "then a change adds squares to (2.31)"
    )

    K_H, length, stretch, k = size("K_H", 2, 3), size("E", 3, 2), size("stretch", 4, 5), index("k")
    h, h_conj, v = array("h", periodic(K_H), length), array("h*", periodic(K_H), length), array("v", periodic(stretch))
    samples = table(lambda i: v[(k - i) % stretch], length)
    taps = concatenate([table(lambda i, x=x: x[(k - i) % K_H, i], length) for x in (h, h_conj)])
    output = convolved(h, v, k) + convolved(h_conj, v.conjugate(), k)
    equal(taps @ concatenate([samples, samples.conjugate()]), output, "(2.2) has the form c·x")

    with matrices.AllSizes() as world, mock.patch.object(system_model, "inverse", world.inverse):
        C_xx, C_yx = world.regular("C", matrices.R), world.vector("b", matrices.R)
        equal(system_model.best_coefficients(C_yx, C_xx) @ C_xx, C_yx, "the solution for a regular covariance")


@proof(
    *("2.19", "2.21", "2.22", "A.1", "A.3"),
    for_all="R, M, N",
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
    equal(E(noise), 0, "the noise has zero mean")

    through = table(lambda mu: law.covariance(H[mu] @ V_tilde[mu], V_tilde), M)
    left = table(lambda k: table(lambda mu: through[mu] * turn(mu * k / M), M).sum(axis=0) / M, F)
    residual, centred = left - law.covariance(y, V_tilde), V_tilde - E(V_tilde)
    step, offset = array("step", periodic(M), R), array("offset")
    moved = response(step, centred, F)[k]
    slope = total(lambda nu: residual[k, nu] @ step[nu].conjugate() * turn(-nu * k / M), M) / M
    growth = slope + slope.conjugate() + E(abs_squared(moved)) + abs_squared(offset)
    equal(E(abs_squared(noise[k] - moved - offset)), E(abs_squared(noise[k])) + growth, "(2.20) and (2.21)")

    f, mu, nu = window(M, F), index("mu", M), index("nu", M)
    Y = windowed(y, f, M)[mu]
    equal(law.covariance(y[k], V_tilde), E(y[k] * centred.conjugate()), "(A.1)")
    equal(windowed(residual[:, nu].T, f, M)[mu], through[mu, nu] - E(Y * centred[nu].conjugate()), "(A.2) is (A.3)")
    equal(windowed(u, f, M)[mu], run(system_model.best_offset, E(Y), H[mu], E(V_tilde[mu])), "(2.29)")
