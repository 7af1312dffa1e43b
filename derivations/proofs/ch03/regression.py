"""The least-squares fit of §3.1 and §3.2."""

import numpy as np
import sympy as sp

from derivations import cross_check, each, equal, fixed, particular, plant, proof, symbols
from derivations.prover.matrices import AllSizes, K, L, Noise, R, fit, norm_squared
from rkm_ref.reference import covariance_forms, regression
from rkm_ref.reference.numbers import herm


@proof(
    "3.5",
    "3.8",
    for_all="L, R",
    steps=["3.2", "3.6", "3.7"],
    given="a regular Ĉ",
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
                equal(error @ world.ones, 0, "the normal equation of Û")
            equal(error @ herm(V_tilde), 0, "the normal equations of Ĥ")
            equal(norm_squared(error - change), norm_squared(error) + norm_squared(change), "the squared error")


@proof(
    "3.6",
    "3.7",
    "3.10",
    "3.11",
    "3.27",
    "3.35",
    "6.10",
    "6.11",
    for_all="L, K, R",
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
        equal(C, covariance_forms.covariance_from_sums(A @ herm(B), A @ ones.T, B @ ones.T, L), "Ĉ")
        equal(herm(C), regression.covariance(B, A, one_perp), "Ĉᴴ")
    with cross_check("record by record"):
        for count in each("L", (2, 3, 4)):
            A, B = symbols("A", 2, count), symbols("B", 1, count)
            columns = [(A[:, [i]], B[:, [i]]) for i in range(count)]
            sums = sum(a @ herm(b) for a, b in columns), sum(a for a, _ in columns), sum(b for _, b in columns)
            C = regression.covariance(A, B, regression.centering(count, A))
            equal(C, covariance_forms.covariance_from_sums(*sums, count), "Ĉ")
            equal(regression.mean(A) * count, sums[1][:, 0], "the mean")


@proof(
    "3.17",
    "3.20",
    for_all="L, R",
    steps=["3.16"],
    given="a regular Ĉ",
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
        equal(found.H, H + N @ to_H, "Ĥ from (3.16)")
        U_hat = regression.disturbance_spectrum(Y, found.H, V_tilde)
        equal(U_hat, U + N @ (world.identity(L) - to_H @ V_tilde) @ world.ones / L, "Û")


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
    twins=[
        plant(regression.limited_inverse, "herm(U)", "U.T"),
        plant(regression.limited_inverse, "1 / d if", "d if"),
    ],
)
def singular_covariance():
    """For a singular Ĉ the reference gives (3.13) whatever the limit on D: the least-squares solution of least norm."""
    V_tilde, U, D, one_perp = particular("one U and one pattern of rank 2", singular_excitation())
    L, R = fixed(L=V_tilde.shape[1], R=len(V_tilde))
    Y, H, limit = symbols("Y", L), symbols("H", R), sp.Symbol("limit", positive=True)
    equal(U @ herm(U), np.array(sp.eye(3)), "U is unitary")
    equal(U @ regression.covariance(V_tilde, V_tilde, one_perp) @ herm(U), np.diag(D), "(3.12)")
    C_inverse = regression.limited_inverse(U, D, 0)
    tiny = sp.Rational(1, 1000)
    below_threshold = regression.limited_inverse(U, np.array([sp.S(4), sp.S(2), tiny]), 2 * tiny)
    equal(below_threshold, herm(U[:2]) @ np.diag([sp.S.One / 4, sp.S.Half]) @ U[:2], "what counts as 0 is dropped")
    H_hat = regression.transfer_functions(Y, V_tilde, C_inverse, one_perp)
    equal(H_hat, Y @ one_perp @ herm(U @ V_tilde) / np.array([D[0], D[1], limit]) @ U / 4, "(3.13)")
    equal((Y - H_hat @ V_tilde) @ one_perp @ herm(V_tilde), [0] * 3, "the normal equations")
    equal(H_hat @ herm(U[2]), 0, "Ĥ has no part in the null space")
    equal(regression.transfer_functions(H @ V_tilde, V_tilde, C_inverse, one_perp), H @ herm(U[:2]) @ U[:2], "E{Ĥ}")


@proof(
    "3.19",
    for_all="L, K, R",
    given="any law, and (3.13); (3.19) as corrected in the errata",
    twins=[plant(regression.transfer_functions, "@ C_inverse", "@ C_inverse.T")],
)
def mean_for_any_rank():
    """If Ĉ has only the rank K, the mean of Ĥ is H projected on the range of Ĉ."""
    with AllSizes() as world:
        U_kept, components, one_perp = world.orthonormal_rows("U", K, R), world.samples("W", K), world.one_perp()
        V_tilde = herm(U_kept) @ components + world.vector("constant", R).as_row().T @ world.ones.as_row()
        C_inverse = herm(U_kept) @ world.inverse(regression.covariance(components, components, one_perp)) @ U_kept
        source, H, E_n = Noise(world), world.vector("H", R), world.vector("E", R, real=True)
        Y = H @ V_tilde + world.ones * sp.Symbol("U") + source.vector("N")
        H_hat = regression.transfer_functions(Y, V_tilde, C_inverse, one_perp)
        of_noise = regression.transfer_functions(source.vector("N"), V_tilde, C_inverse, one_perp)
        equal(H_hat, H @ herm(U_kept) @ U_kept + of_noise, "Ĥ")
        equal(source.expect(H_hat @ E_n), H @ herm(U_kept) @ U_kept @ E_n, "E{Ĥ}")
