"""The least-squares fit of §3.1 and §3.2, and the inverse of the excitation's covariance (A.4)."""

from functools import partial

import numpy as np
import sympy as sp

from derivations import claim, plant, proof, symbols, vary
from derivations.algebra import AllSizes, K, L, Noise, R, Rows, fit, norm_squared, same
from derivations.ch02_common import any_window, dtft, folding_window, regressor_columns, turn
from rkm_ref.model import Model
from rkm_ref.reference import covariance_forms, regression, spectra
from rkm_ref.reference.numbers import abs_squared, herm, roots_of_unity
from rkm_ref.reference.theory import system_model


@proof(
    "3.1",
    "3.2",
    given="all L; M = 4, F = 9, K_H = 1 and 2; (3.1) for every real window and (3.2) for every one with (I-2.27)",
    twins=[plant(spectra.windowed_spectrum, "-mu", "mu"), vary(second_window=any_window)],
)
def bins_decouple(second_window=folding_window):
    """The windowed spectrum of the model's response is the left side of (3.1). With (I-2.27) only H(μ)·Ṽ(μ) + U_f(μ)
    remains at bin μ, so each bin is a regression of its own. One record stands for all."""
    M, F = 4, 9
    V, u = symbols("V", M), symbols("u", F)
    spectrum = partial(spectra.windowed_spectrum, roots=roots_of_unity(M, V))
    for K_H in (1, 2):
        H, V_tilde = symbols("H", M, 2 * K_H), regressor_columns(V, Model(M, K_H, conjugate=True))
        y = np.array([system_model.periodic_response(H, V_tilde, k) for k in range(F)]) + u
        for mu in range(M):
            f = any_window(M, F)
            smeared = sum(H[nu] @ V_tilde[nu] * dtft(f, turn(mu - nu, M)) for nu in range(M)) / M
            same(spectrum(y, f, mu), smeared + spectrum(u, f, mu), "(3.1)")
            f = second_window(M, F)
            same(spectrum(y, f, mu), H[mu] @ V_tilde[mu] + spectrum(u, f, mu), "(3.2)")


@proof(
    "3.5",
    "3.8",
    steps=["3.2", "3.6", "3.7"],
    given="all L and R",
    twins=[
        plant(regression.transfer_functions, "@ C_inverse", "@ C_inverse.T"),
        plant(regression.disturbance_spectrum, "Y - H", "Y + H"),
        plant(regression.mean, "/ X.shape[-1]", "/ (X.shape[-1] - 1)"),
    ],
)
def least_squares():
    """Ĥ and Û satisfy the normal equations, and any other pair has a squared error that is larger by a square. The
    same holds for Ĥ alone in the model without the disturbance."""
    for disturbance in (True, False):
        with AllSizes() as world:
            Y, V_tilde = world.vector("Y"), world.samples("V", R, disturbance)
            H = fit(world, Y, V_tilde, world.one_perp(disturbance)).H
            error, change = Y - H @ V_tilde, world.vector("ΔH", R) @ V_tilde
            if disturbance:
                error -= world.ones * regression.disturbance_spectrum(Y, H, V_tilde)
                change += world.ones * sp.Symbol("ΔU")
                same(error @ world.ones, 0, "the normal equation of Û")
            same(error @ herm(V_tilde), 0, "the normal equations of Ĥ")
            same(norm_squared(error - change), norm_squared(error) + norm_squared(change), "the squared error")


@proof(
    "3.6",
    "3.7",
    "3.10",
    "3.11",
    "3.27",
    "3.35",
    "6.10",
    "6.11",
    given="all L; written out record by record for L = 2 to 4",
    twins=[
        plant(covariance_forms.covariance_from_sums, "herm(sum_B)", "sum_B.T"),
        plant(regression.covariance, "np.trace(one_perp)", "(np.trace(one_perp) + 1)"),
        plant(regression.mean, "/ X.shape[-1]", "/ (X.shape[-1] - 1)"),
    ],
)
def covariances_from_sums():
    """Means and covariances follow from running sums over the records, and Ĉ_BA = Ĉ_ABᴴ. A and B are any sample
    matrices, so they may be single rows or conjugates."""
    with AllSizes() as world:
        A, B, one_perp = world.matrix("A", R, L), world.matrix("B", K, L), world.one_perp()
        C, ones = regression.covariance(A, B, one_perp), world.ones.as_row()
        same(C, covariance_forms.covariance_from_sums(A @ herm(B), A @ ones.T, B @ ones.T, L), "Ĉ")
        same(herm(C), regression.covariance(B, A, one_perp), "Ĉᴴ")
    for count in (2, 3, 4):
        A, B = symbols("A", 2, count), symbols("B", 1, count)
        columns = [(A[:, [i]], B[:, [i]]) for i in range(count)]
        sums = sum(a @ herm(b) for a, b in columns), sum(a for a, _ in columns), sum(b for _, b in columns)
        C = regression.covariance(A, B, regression.centering(count, A))
        same(C, covariance_forms.covariance_from_sums(*sums, count), "Ĉ")
        same(regression.mean(A) * count, sums[1][:, 0], "the mean")


@proof(
    "3.17",
    "3.20",
    steps=["3.16"],
    given="all L and R",
    twins=[
        plant(regression.transfer_functions, "@ C_inverse", "@ np.conj(C_inverse)"),
        plant(regression.disturbance_spectrum, "Y - H", "Y + H"),
        plant(regression.mean, "/ X.shape[-1]", "/ (X.shape[-1] - 1)"),
    ],
)
def error_forms():
    """The errors of Ĥ and Û are linear forms in the noise, and do not depend on the true H and U."""
    with AllSizes() as world:
        H, U, N, V_tilde = world.vector("H", R), sp.Symbol("U"), world.vector("N"), world.samples("V", R)
        Y, one_perp = H @ V_tilde + world.ones * U + N, world.one_perp()
        found = fit(world, Y, V_tilde, one_perp)
        to_H = one_perp @ herm(V_tilde) @ world.inverse(V_tilde @ one_perp @ herm(V_tilde))
        same(found.H, H + N @ to_H, "Ĥ")
        U_hat = regression.disturbance_spectrum(Y, found.H, V_tilde)
        same(U_hat, U + N @ (world.identity(L) - to_H @ V_tilde) @ world.ones / L, "Û")


def response(world, M, N, n):
    """By (3.16) and (3.22): the true u, the records y, and the fit at each bin, for any system and this noise."""
    roots, u = roots_of_unity(M, symbols("x", 1)), symbols("u", len(n))
    V_tilde = [world.samples(f"V{mu}", R) for mu in range(M)]
    X = [world.vector(f"H{mu}", R) @ V_tilde[mu] for mu in range(M)]
    y = [n[k] + world.ones * u[k] + sum(X[mu] * roots[mu * k % M] for mu in range(M)) / M for k in range(len(n))]
    Y = [X[mu] + world.ones * sp.Symbol(f"U{mu}") + N[mu] for mu in range(M)]
    fits = [fit(world, Y[mu], V_tilde[mu], world.one_perp()) for mu in range(M)]
    return u, Rows(y).T, fits, roots


@proof(
    "3.14",
    "3.23",
    steps=["3.16", "3.22"],
    given="all L and R; M = 1 to 4, F = M + 2",
    twins=[
        plant(regression.disturbance, "np.arange(M) * k", "np.arange(M) * -k"),
        plant(regression.disturbance, "mean(y.T) - x", "mean(y.T) + x"),
    ],
)
def time_error_form():
    """û(k) − u(k) is the mean of the noise, less the response of Ĥ's error to the mean excitation."""
    for M in range(1, 5):
        with AllSizes() as world:
            N, n = [world.vector(f"N{mu}") for mu in range(M)], [world.vector(f"n{k}") for k in range(M + 2)]
            u, y, fits, roots = response(world, M, N, n)
            u_hat = regression.disturbance(y, [x.H for x in fits], [x.V_tilde for x in fits], roots)
            to_U = [world.one_perp() @ herm(x.V_tilde) @ x.C_inverse @ x.V_tilde @ world.ones / (L - 1) for x in fits]
            for k in range(M + 2):
                through_H = sum(N[mu] @ to_U[mu] * roots[mu * k % M] for mu in range(M)) / (M * L)
                same(u_hat[k], u[k] + n[k] @ world.ones / L - through_H, f"û({k})")


def singular_excitation():
    """Ṽ with three rows, five records and rank 2, with free strengths and means; its U and D of (3.12); and 1⊥."""
    skew = sp.Matrix([[sp.I, 1, sp.I], [-1, 0, 2], [sp.I, -2, 0]])
    U = np.array(((sp.eye(3) - skew) * (sp.eye(3) + skew).inv()).expand(complex=True))
    s = symbols("s", 2, positive=True)
    components = np.array([s[0] * np.array([1, -1, 1, -1, 0]), s[1] * np.array([1, 1, -1, -1, 0]), [0] * 5])
    V_tilde = herm(U) @ components + symbols("mean", 3, 1)
    return V_tilde, U, np.array([*s**2, sp.S.Zero]), regression.centering(5, V_tilde)


@proof(
    "3.13",
    "3.19",
    steps=["3.12"],
    given="(3.13) for L = 5, R = 3, rank 2 and one exact U; (3.19), as corrected in the errata, for all L, R and ranks",
    twins=[
        plant(regression.limited_inverse, "herm(U)", "U.T"),
        plant(regression.limited_inverse, "1 / d if", "d if"),
    ],
)
def singular_covariance():
    """For a singular Ĉ the reference gives (3.13) whatever the limit on D: the least-squares solution of least norm.
    Its mean is H projected on the range of Ĉ."""
    V_tilde, U, D, one_perp = singular_excitation()
    Y, H, limit = symbols("Y", 5), symbols("H", 3), sp.Symbol("limit", positive=True)
    same(U @ herm(U), np.array(sp.eye(3)), "U is unitary")
    same(U @ regression.covariance(V_tilde, V_tilde, one_perp) @ herm(U), np.diag(D), "(3.12)")
    C_inverse = regression.limited_inverse(U, D, 0)
    H_hat = regression.transfer_functions(Y, V_tilde, C_inverse, one_perp)
    same(H_hat, Y @ one_perp @ herm(U @ V_tilde) / np.array([D[0], D[1], limit]) @ U / 4, "(3.13)")
    same((Y - H_hat @ V_tilde) @ one_perp @ herm(V_tilde), [0] * 3, "the normal equations")
    same(H_hat @ herm(U[2]), 0, "Ĥ has no part in the null space")
    same(regression.transfer_functions(H @ V_tilde, V_tilde, C_inverse, one_perp), H @ herm(U[:2]) @ U[:2], "E{Ĥ}")
    with AllSizes() as world:
        U_kept, components, one_perp = world.orthonormal_rows("U", K, R), world.samples("W", K), world.one_perp()
        V_tilde = herm(U_kept) @ components + world.matrix("constant", R, 1) @ world.ones.as_row()
        C_inverse = herm(U_kept) @ world.inverse(regression.covariance(components, components, one_perp)) @ U_kept
        source, H, E_n = Noise(world), world.vector("H", R), world.vector("E", R, real=True)
        Y = H @ V_tilde + world.ones * sp.Symbol("U") + source.vector("N")
        H_hat = regression.transfer_functions(Y, V_tilde, C_inverse, one_perp)
        same(source.expect(H_hat @ E_n), H @ herm(U_kept) @ U_kept @ E_n, "E{Ĥ} for all sizes")


@proof(
    "A.28",
    "A.29",
    steps=["A.26", "A.27"],
    given="the inverse for all R; its diagonal for R = 1 to 4",
    twins=[plant(regression.limited_inverse, "herm(U)", "U.T"), vary(upper=0)],
)
def diagonal_of_the_inverse(upper=-1):
    """An element on the diagonal of C⁻¹ is a mean of the 1/s_j with weights |U_jn|². So it lies between 1/s_max and
    1/s_min, by sums of squares with positive weights."""
    with AllSizes() as world:
        U, S, E_n = world.orthonormal_rows("U", R, R), world.regular("S", R), world.vector("E", R, real=True)
        same(herm(U) @ world.inverse(S) @ U @ (herm(U) @ S @ U), world.identity(R), "C⁻¹ = Uᴴ·S⁻¹·U")
        same(norm_squared(U @ E_n), norm_squared(E_n), "the weights add up to 1")
    for size in range(1, 5):
        # The reciprocals 1/s_j in rising order: a positive start, and steps that are not negative.
        reciprocals = np.cumsum([sp.Symbol("start", positive=True), *symbols("step", size - 1, nonnegative=True)])
        U = symbols("U", size, size)
        diagonal = np.diagonal(regression.limited_inverse(U, 1 / reciprocals, 0))
        for element, weights in zip(diagonal, np.frompyfunc(abs_squared, 1, 1)(U.T), strict=True):
            above, below = reciprocals - reciprocals[0], reciprocals[upper] - reciprocals
            claim(all(gap.is_nonnegative for gap in (*above, *below)), "no gap is negative")
            same(element - reciprocals[0] * sum(weights), weights @ above, "the lower bound")
            same(reciprocals[upper] * sum(weights) - element, weights @ below, "the upper bound")
