"""§6.2: real systems measured with pairs of records."""

from unittest import mock

import numpy as np
import sympy as sp

from derivations import each, equal, fixed, inherent, particular, plant, proof, symbols
from derivations.proofs.common import any_M, as_column, spectrum
from derivations.prover.sums import array, index, periodic, run, table
from rkm_ref.reference import procedure, real_variants, regression
from rkm_ref.reference.numbers import abs_squared, herm, inverse, roots_of_unity
from rkm_ref.reference.real_variants import paired
from rkm_ref.reference.theory import special_cases, system_model


@proof(
    "6.27",
    for_all="M",
    given="two real records of the same law",
    twins=[plant(real_variants.paired, "x[0::2] + ", "x[0::2] - ")],
)
def true_disturbance_of_the_pairs():
    """In time too, the pairs have (1 + j) times the real system's disturbance."""
    inherent(R=1)
    M, k = any_M(), index("k")
    H, mean_V = (as_column(spectrum(array(name, periodic(M), real=True), M)) for name in "hv")
    mean_y = array("y", real=True)

    def of_the_pair(mean):
        return run(real_variants.paired, table(lambda record: mean, 2))[0]

    u = run(system_model.best_disturbance, of_the_pair(mean_y), H, of_the_pair(mean_V), k)
    equal(u, run(system_model.best_disturbance, mean_y, H, mean_V, k) * (1 + sp.I), "(6.27)")
    equal(u, u.conjugate() * sp.I, "its symmetry")


def excitation():
    """One set of real records of whole numbers."""
    numbers = np.random.default_rng(1).integers(-3, 4, fixed(L=8, M=4))
    return particular("one excitation and the rectangle", np.frompyfunc(sp.Integer, 1, 1)(numbers))


def spectra_of(x):
    """The sample vector of bin μ, in row μ."""
    return np.array([procedure.fft(record) for record in x]).T


@proof(
    *("6.26", "6.28", "6.29"),
    for_all="V, Y",
    given="any law of two independent, identically distributed real records",
    twins=[plant(paired, "x[0::2] + ", "x[0::2] - "), plant(paired, "imaginary_unit(x)", "2 * imaginary_unit(x)")],
)
def true_values_of_the_pairs():
    """The pairs have the real system's H, (1 + j) times its disturbance, twice its Φ and no Ψ."""
    inherent(means=1, sources=4)  # a source for each real part of V and Y

    # A random variable is a row: its mean, then its coefficients on uncorrelated real sources of variance 1.
    def two_records(name):
        mean, loads, none = symbols(f"mean_{name}", 1), symbols(name, 4), np.zeros(4, dtype=int)
        return np.array([np.concatenate([mean, loads, none]), np.concatenate([mean, none, loads])])

    def optimum(V, Y):
        H = system_model.best_coefficients(np.array([Y[1:] @ herm(V[1:])]), np.array([[V[1:] @ herm(V[1:])]]))
        return H[0], system_model.best_offset(Y[0], H, V[:1]), (Y - V * H[0])[1:]

    V, Y = two_records("V"), two_records("Y")
    H, U, N = optimum(V[0], Y[0])
    at_mu, at_mirror = optimum(paired(V)[0], paired(Y)[0]), optimum(paired(np.conj(V))[0], paired(np.conj(Y))[0])
    equal([at_mu[0], at_mirror[0].conjugate()], [H, H], "(6.26)")
    equal([at_mu[1], sp.I * at_mirror[1].conjugate()], [(1 + sp.I) * U] * 2, "(6.28)")
    equal([bin[2] @ herm(bin[2]) for bin in (at_mu, at_mirror)], [2 * N @ herm(N)] * 2, "(6.29.a)")
    equal(at_mu[2] @ at_mirror[2], 0, "(6.29.b)")


@proof(
    "6.34",
    steps=["6.31", "6.32", "6.33"],
    given="(6.31) as corrected in the errata",
    twins=[plant(real_variants.constrained_system, "ones * (1 - j)", "ones * (1 + j)")],
)
def constrained_system_is_the_plain_one():
    """(6.34) is (6.7) times √2 times a unitary matrix, so both have the same least-squares solution and residual."""
    L, M = fixed(L=4, M=4)
    V, Y = (spectra_of(symbols(name, L, M, real=True)) for name in "vy")
    half = paired(np.eye(L, dtype=object) * sp.S.One).T
    T = np.hstack([half, np.conj(half)])
    equal(T @ herm(T), 2 * np.eye(L, dtype=int), "T/√2 is unitary")
    for mu in range(M):
        A, b = real_variants.constrained_system(paired(V.T).T, paired(Y.T).T, mu)
        equal([A, b], [np.array([V[mu], [1] * L]) @ T, Y[mu] @ T], "(6.34)")


def plain_noise_spectrum(V, Y, M):
    """Φ̂ of §6.1, (6.17)."""
    L = len(V)
    one_perp = regression.centering(L, V)
    H, C = special_cases.real_transfer_function(Y, V, one_perp), lambda X: regression.covariance(X, X, one_perp)
    return special_cases.real_noise_spectrum(C(Y), H, C(V), M, L)


@proof(
    *("6.39", "6.40", "6.41"),
    steps=["6.35", "6.36", "6.37", "6.38"],
    given="(6.40) as corrected in the errata",
    twins=[
        plant(real_variants.constrained_disturbance, "np.conj(mirrored(V))", "np.conj(V)"),
        plant(real_variants.constrained, "(L - 2)", "(L - 1)"),
    ],
)
def second_variant_is_the_first_section():
    """The second variant returns the Ĥ, Û, û and Φ̂ of §6.1."""
    v = excitation()
    (L, M), y = v.shape, symbols("y", *v.shape, real=True)
    V, Y = spectra_of(v), spectra_of(y)
    expand = np.frompyfunc(sp.expand, 1, 1)
    with mock.patch.object(real_variants, "inverse", lambda C: expand(inverse(expand(C)))):  # keeps the numbers short
        found = real_variants.constrained(v, y, np.ones(M, dtype=int))
    H = [special_cases.real_transfer_function(Y[mu], V[mu], regression.centering(L, v)) for mu in range(M)]
    for n in each("μ and k", (1, 0)):
        equal(found["H"][n], H[n], "Ĥ")
        equal(found["U"][n], special_cases.real_disturbance_spectrum(Y[n], H[n], V[n]), "Û")
        equal(
            found["u"][n],
            special_cases.real_disturbance(y[:, n], H, V, n, roots_of_unity(M, v)),
            "û from (6.36) and (6.37)",
        )
        equal(found["Phi"][n], plain_noise_spectrum(V[n], Y[n], M), "Φ̂")


@proof(
    "6.42",
    twins=[plant(real_variants.half_band_excitation, "-first * side", "first * side")],
)
def half_band_pairs():
    """The pairs are real records whose joint spectrum has no negative frequencies. Both records have the same power in
    each bin between 0 and M/2."""
    for size in each("M", (3, 4, 6)):
        drawn = symbols("v", 2, size, real=True)
        v = real_variants.half_band_excitation(drawn)
        equal(v[0], drawn[0], "the first record stays")
        equal(v, np.conj(v), "the records are real")
        for value in procedure.fft(paired(v)[0])[size // 2 + 1 :]:
            equal(value, 0, "(6.42)")
        for first, second in spectra_of(v)[1 : (size + 1) // 2]:
            equal(abs_squared(first), abs_squared(second), "the powers")
