"""Misprints in chapters 3 and 5 and in the appendices A.7–A.9 that serve them."""

import numpy as np
import sympy as sp

from derivations import claim, clarification, equal, erratum, symbols
from derivations.proofs.appendix.bilinear_forms import independent_records
from derivations.proofs.appendix.determinants import determinant
from derivations.proofs.ch03.inequalities import a, both_sides, residuals
from derivations.proofs.ch03.regression import singular_excitation
from derivations.proofs.ch03.spectra import CIRCULAR, SELF_MIRRORED, any_projectors, symmetric_projectors
from derivations.proofs.ch03.spectrum_variances import by_definition, systems
from derivations.prover.matrices import AllSizes
from rkm_ref.reference import estimator, regression, variances
from rkm_ref.reference.numbers import abs_squared, herm, inverse, roots_of_unity
from rkm_ref.reference.theory import moments, true_variances

L = 3


@erratum(
    "(3.19)",
    labels=["3.19"],
    printed="Ĥ = 0 whenever Ĉ is singular, so E{Ĥ} = H·P(det Ĉ ≠ 0)",
    right="E{Ĥ} = H·E{Π}, with Π the projector on the range of Ĉ. The printed form is the case of a single regressor",
    changes_a_number=True,
)
def mean_with_a_singular_covariance(printed):
    """(3.13) drops only the directions that are not excited. The check takes three regressors of rank 2, which are
    singular with probability 1, and a response without noise."""
    V_tilde, U, D, one_perp = singular_excitation()
    H = symbols("H", 3)
    H_hat = regression.transfer_functions(H @ V_tilde, V_tilde, regression.limited_inverse(U, D, 0), one_perp)
    equal(H_hat, 0 * H if printed else H @ herm(U[:2]) @ U[:2], "the mean of Ĥ")


@erratum("(3.23)", labels=["3.23"], printed="for all μ = 0…M−1", right="for all k = 0…F−1", changes_a_number=False)
def range_of_the_error_form(printed):
    """μ is summed over, and û has a value at each time. The check counts them for M = 2 and F = 4."""
    M, F = 2, 4
    y, H, V_tilde = symbols("y", L, F), symbols("H", M, 1), symbols("V", M, 1, L)
    equal(len(set(regression.disturbance(y, H, V_tilde, roots_of_unity(M, y)))), M if printed else F)


@erratum(
    "(3.37.a), (3.37.b)",
    labels=["3.37"],
    printed="E{N₁·N₂*}/M − E{N₁}·E{N₂}*",
    right="(E{N₁·N₂*} − E{N₁}·E{N₂}*)/M, and likewise without the conjugates",
    changes_a_number=False,
)
def scale_of_the_means(printed):
    """Nothing later changes, since the means are 0. The check takes the mean of Φ̂ term by term, for L = 3, V⊥ = 1⊥
    and any means."""
    M, moment, mean_1, mean_2 = symbols("x", 4)
    means = mean_1 * mean_2.conjugate()
    found = independent_records(regression.centering(L, M) / (M * (L - 1)), moment, mean_1, mean_2)
    equal(found, moment / M - means if printed else (moment - means) / M)


@erratum(
    "(3.45.a), (3.47.b)",
    labels=["3.45.a", "3.47.b"],
    printed="the product of the two Ĉ_U is divided by L²·(L−1)²",
    right="by (L−1)², as in (3.45.b), (3.47.a) and (3.48)",
    changes_a_number=True,
)
def divisor_of_the_disturbance_variance(printed):
    """The definition (3.46) of Ĉ_U already holds the factor 1/L. The check reads the weights of the noise off Û for
    one exact excitation of three records, and compares the sums of their squared moduli and of their squares."""
    V_tilde = np.array([[sp.S.One, sp.I, sp.S(3)]])
    one_perp = regression.centering(L, V_tilde)
    C_inverse = inverse(regression.covariance(V_tilde, V_tilde, one_perp))

    def U_hat(N):
        return regression.disturbance_spectrum(
            N, regression.transfer_functions(N, V_tilde, C_inverse, one_perp), V_tilde
        )

    weights = np.array([U_hat(N) for N in np.array(sp.eye(L))])
    C_U, divisor = (
        variances.disturbance_weights(V_tilde, C_inverse, one_perp),
        (L if printed else 1) ** 2 * (L - 1) ** 2,
    )
    equal([C_U @ herm(C_U) / divisor, np.conj(C_U @ C_U) / divisor], [weights @ herm(weights), weights @ weights], "Û")


@erratum(
    "text before (3.56), (3.58), (3.60) and (3.61)",
    labels=["3.56", "3.58", "3.60", "3.61"],
    printed="divide the first row of (A.41) or (A.47) by M",
    right="by M²; the equations themselves are right",
    changes_a_number=False,
)
def scale_of_the_fourth_moments(printed):
    """Each of the two factors in K̂ is M times a spectrum. The check compares with the variances by their definition."""
    with AllSizes() as world:
        source, m = any_projectors(world, SELF_MIRRORED)
        true = by_definition(source, m, 1, 3)
        for name, coupling, _, K_tilde in systems(source, m, 1, 3):
            equal(moments.central_moments(coupling, K_tilde)[0] / m.model.M ** (1 if printed else 2), true[name], name)


@erratum(
    "text after (3.59)", labels=["3.59"], printed="substitute into (A.54)", right="into (A.55)", changes_a_number=False
)
def inequality_to_substitute_into(printed):
    """(A.54) does not hold the number a at all. The check compares α times the variance of Φ̂ with the left side of
    each."""
    with AllSizes() as world:
        m = symmetric_projectors(world, SELF_MIRRORED, a)[1]
        _, _, _, X, Y = residuals(m, 1, 3)[0]
        left = (X @ herm(X)) * (Y @ herm(Y)) - abs_squared(X @ Y) if printed else both_sides(X, Y, a)[0]
        equal(m.model.M**2 * a**2 * (a - 1) * (a + 2) * estimator._noise_at(m, 1)["Phi_var"][1], left, "the left side")


@erratum(
    "text before (3.60), caption of Table 3.1",
    labels=["3.60", "Table 3.1"],
    printed="use (A.42) for all four quantities",
    right="(A.43) for the two variances, and (A.42) for the two pseudo-variances; (3.60) and (3.61) are right",
    changes_a_number=False,
)
def reduced_system(printed):
    """For a variance N₃ is N₁*, so E{N₁·N₃} is not 0, and the pairing that (A.42) leaves out is the only one that
    contributes. The check compares each reduced (A.41) with the variances by their definition."""
    with AllSizes() as world:
        source, m = any_projectors(world, CIRCULAR)
        true, V = by_definition(source, m, 1, 4), true_variances.arguments(m.V_perp, 1, 4)
        for name, N in true_variances.arguments(source.N, 1, 4).items():
            by_A_42 = printed or name.endswith("cov")
            kept = moments.kept_pairings(by_A_42, not by_A_42)
            c, K_tilde = (
                moments.normalisers(moments.substitutions(N, V[name])),
                moments.moment_products(source.moment, N),
            )
            found = moments.central_moments(moments.coupling(c, moments.cross_traces(V[name]), kept), K_tilde[kept])
            equal(found[0] / m.model.M**2, true[name], name)


@erratum(
    "(5.7.a), (5.7.b)",
    labels=["5.7"],
    printed="the second line ends in − |E{N_f}|², or in − E{N_f}²",
    right="a plus sign, as in (A.32) and (3.45)",
    changes_a_number=False,
)
def sign_of_the_squared_mean(printed):
    """Nothing later changes, since the mean is 0. The check takes E{|N_f·1ᴴ/L|²} and E{(N_f·1ᴴ/L)²} term by term, for
    L = 3 and any mean."""
    moment, mean = symbols("x", 2)
    for second in (mean, mean.conjugate()):
        means = mean * second.conjugate()
        found = independent_records(np.full((L, L), sp.Rational(1, L**2)), moment, mean, second)
        equal(found, (moment - means) / L + (-means if printed else means))


@clarification(
    "(A.36)–(A.38)",
    labels=["A.36", "A.38"],
    printed="for idempotent matrices",
    meant="Hermitian ones, as all the V⊥ are of which the section speaks",
)
def oblique_projectors(printed):
    """A projection that is not orthogonal can lengthen a vector. The check multiplies two 2×2 matrices of rank 1: the
    oblique pair has trace 10, above the bound L = 2."""
    oblique = sp.Matrix([[1, 3], [0, 0]])
    first, second = (oblique, oblique.T) if printed else (sp.diag(1, 0), oblique.T * oblique / 10)
    equal([*first**2, *second**2], [*first, *second], "both are idempotent")
    claim(abs((first * second).trace()) <= 2, "the upper bound")


@erratum(
    "(A.51), and inside (A.52)", labels=["A.51", "A.52"], printed="U·[S·V₁, 0]", right="U·S·V₁", changes_a_number=False
)
def shape_of_the_decomposition(printed):
    """S·V₁ already has all L columns. The zeros cancel in (A.52), so its result stands. The check multiplies
    U·[S, 0]·V out for R = 2 and L = 3."""
    U, S, V, zeros = symbols("U", 2, 2), np.diag(symbols("s", 2)), symbols("V", L, L), np.zeros((2, 1), dtype=int)
    equal(U @ np.hstack([S, zeros]) @ V, U @ (np.hstack([S @ V[:2], zeros]) if printed else S @ V[:2]))


@erratum(
    "(A.54)",
    labels=["A.54"],
    printed="det(M·Mᵀ) = |X·Xᵀ·Y*·Yᴴ − …|",
    right="|det(M·Mᵀ)| = |X·Xᵀ·Y*·Yᴴ − …|",
    changes_a_number=False,
)
def modulus_of_the_determinant(printed):
    """The determinant is complex in general. For X = (j, 0) and Y = (0, 1) it is −1."""
    X, Y = np.array([sp.I, sp.S.Zero]), np.array([sp.S.Zero, sp.S.One])
    rows = np.array([X, np.conj(Y)])
    left = determinant(rows @ rows.T)
    equal(left if printed else abs(left), abs((X @ X) * np.conj(Y @ Y) - (X @ herm(Y)) ** 2))
