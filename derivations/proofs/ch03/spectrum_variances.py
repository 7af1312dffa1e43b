"""The variances of Φ̂ and Ψ̂ for Gaussian noise, and their estimates: (3.54)–(3.61) and Tables 3.1–3.3.

The proofs take bin 1 and all its side lines, in one model where it is self-mirrored and one where it is not. On one of
these lines all the bins involved differ, and their moments and projectors are unrelated, so any other bin of any model
is a substitution into it.
"""

from derivations import equal, plant, proof
from derivations.proofs.ch03.spectra import (
    CIRCULAR,
    SELF_MIRRORED,
    any_projectors,
    bin_1_stands_for_all,
    symmetric_projectors,
)
from derivations.prover.matrices import AllSizes, K, L
from rkm_ref.reference import estimator, tables, variances
from rkm_ref.reference.measurement import LiteralMeasurement
from rkm_ref.reference.theory import moments, true_variances

# For each variance, the letters of Table 3.3 that weigh the three elements of K̂. Equal elements share a letter.
SELF_MIRRORED_LETTERS = {"Phi_var": "ACB", "Phi_cov": "DED", "Psi_var": "FHG", "Psi_cov": "IJI"}
CIRCULAR_LETTERS = {"Phi_var": "KL", "Phi_cov": "MM", "Psi_var": "NO", "Psi_cov": "PP"}


def by_definition(source, m, mu, nu):
    """(3.54): the second central moments of the reference's Φ̂(μ, ν) and Ψ̂(μ, ν)."""
    return source.variances("Phi", m.Phi(mu, nu)) | source.variances("Psi", m.Psi(mu, nu))


def systems(source, m, mu, nu):
    """For each variance: its name, D⁻¹·S, K̂ and K̃ from Table 3.1, without the pairings that are 0."""
    projectors = true_variances.arguments(m.V_perp, mu, nu)
    for name, N in true_variances.arguments(source.N, mu, nu).items():
        rows, K_tilde = moments.substitutions(N, projectors[name]), moments.moment_products(source.moment, N)
        kept = moments.kept_pairings(K_tilde[1] == 0, K_tilde[2] == 0)
        coupling = moments.coupling(moments.normalisers(rows), moments.cross_traces(projectors[name]), kept)
        yield name, coupling, moments.empirical_products(rows)[kept], K_tilde[kept]


@proof(
    "3.54",
    "3.56",
    "3.60",
    "Table 3.1",
    for_all="L",
    steps=["A.41"],
    given="any V⊥",
    twins=[
        plant(true_variances.at_self_mirrored_bin, "Psi(nu, -nu).conjugate()", "Psi(nu, -nu)"),
        plant(true_variances.at_circular_bin, "t.l / t.g**2", "1 / t.g"),
        plant(true_variances.arguments, "conj(X(mu)), X(-nu))", "conj(X(mu)), conj(X(-nu)))"),
        plant(tables.traces, "conj(BA)", "conj(AB)"),
        plant(tables.traces, "AC_conj, CA_conj)", "AC_conj, conj(AC_conj))"),
    ],
)
def true_values():
    """The variances and pseudo-variances of Φ̂ and Ψ̂ are (3.56) or (3.60), both by pairing the moments in their
    definition and as the first row of (A.41) with Table 3.1."""
    bin_1_stands_for_all()
    cases = (SELF_MIRRORED, true_variances.at_self_mirrored_bin), (CIRCULAR, true_variances.at_circular_bin)
    for model, formulas in cases:
        with AllSizes() as world:
            source, m = any_projectors(world, model)
            for nu in m.side_lines(1):
                found = formulas(source.Phi, source.Psi, 1, nu, m.traces(1, nu))
                equal(found, by_definition(source, m, 1, nu), "by definition")
                for name, coupling, _, K_tilde in systems(source, m, 1, nu):
                    equal(found[name] * model.M**2, moments.central_moments(coupling, K_tilde)[0], f"{name} by (A.41)")


@proof(
    "Table 3.3",
    for_all="L, K",
    steps=["Table 3.1"],
    given="any V⊥ for the middle column, and (3.33) for the right one",
    twins=[
        plant(tables.coefficients_A_to_J, "- d * e**3", "+ d * e**3"),
        plant(tables.coefficients_A_to_J, '"J": m *', '"J": m.conjugate() *'),
        plant(tables.coefficients_K_to_P, "(a * c * g - g)", "(a * b * g - g)"),
        plant(tables.symmetric_coefficients, "(L - 3 - K)", "(L - 2 - K)"),
        plant(tables.traces, "o=trace_of_product(B, conj(B))", "o=trace_of_product(B, B)"),
    ],
)
def table_3_3():
    """All 16 entries of Table 3.3 are the weights that (A.47) gives to K̂, in the middle column for unrelated
    projectors and in the right one under (3.33)."""
    bin_1_stands_for_all()
    cases = (
        (SELF_MIRRORED, SELF_MIRRORED_LETTERS, tables.coefficients_A_to_J),
        (CIRCULAR, CIRCULAR_LETTERS, tables.coefficients_K_to_P),
    )
    for model, letters, general in cases:
        for symmetric in (False, True):
            with AllSizes() as world:
                source, m = symmetric_projectors(world, model, L - 1 - K) if symmetric else any_projectors(world, model)
                nu, derived = m.side_lines(1)[1], {}
                for name, coupling, _, _ in systems(source, m, 1, nu):
                    for letter, weight in zip(letters[name], moments.central_moment_weights(coupling)[0], strict=True):
                        derived[letter] = derived.get(letter, 0) + weight
                equal(general(m.traces(1, nu)), derived, "the middle column")
                if symmetric:
                    equal({x: tables.symmetric_coefficients(L, K)[x] for x in derived}, derived, "the right column")


@proof(
    "3.58",
    "3.61",
    for_all="L",
    steps=["3.54", "Table 3.3"],
    given="any V⊥",
    twins=[
        plant(variances.self_mirrored_variances, "abs_squared(Psi(mu, -nu))", "abs_squared(Psi(mu, nu))"),
        plant(variances.self_mirrored_variances, "Psi(-nu, nu)", "Psi(nu, -nu)"),
        plant(variances.circular_variances, "Phi(-nu, -nu)", "Phi(nu, nu)"),
        plant(LiteralMeasurement.traces, "self._first_alike(-nu)", "self._first_alike(nu)"),
        plant(estimator._noise_at, "if m.model.is_self_mirrored(mu)", "if not m.model.is_self_mirrored(mu)"),
    ],
)
def unbiased_estimates():
    """The variances that the reference reports for Φ̂ and Ψ̂ are the first element of (A.47), and their expectations
    are the true variances."""
    bin_1_stands_for_all()
    for model in (SELF_MIRRORED, CIRCULAR):
        with AllSizes() as world:
            source, m = any_projectors(world, model)
            reported = estimator._noise_at(m, 1)
            for i, nu in enumerate(m.side_lines(1)):
                true = by_definition(source, m, 1, nu)
                for name, coupling, K_hat, _ in systems(source, m, 1, nu):
                    equal(source.expect(reported[name][i]), true[name], f"the mean of {name}")
                    by_A_47 = moments.central_moment_weights(coupling)[0] @ K_hat
                    equal(reported[name][i] * model.M**2, by_A_47, f"{name} by (A.47)")
