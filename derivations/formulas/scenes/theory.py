"""Scenes of the theory: the system and the noise of chapter 2, and the moments of the appendix."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from derivations.formulas.checking import Scene
from derivations.formulas.scenes.helpers import Chance, complex_normal, finite, on_side_lines, periodic
from rkm_ref import Model, design_window
from rkm_ref.reference import conditioning, spectra
from rkm_ref.reference.theory import moments as lemmas
from rkm_ref.reference.theory import noise_model as noise
from rkm_ref.reference.theory import system_model as system


def system_model() -> Iterator[Scene]:
    """Two systems that vary with period 3 and outlast the period of their input."""
    rng, M, K_H, length = np.random.default_rng(2), 6, 3, 8
    parts = rng.standard_normal((4, K_H, length))
    h, h_conj = system.complex_responses(*parts)
    v = complex_normal(rng, M)
    H = np.hstack([system.transfer_function(taps, M) for taps in (h, h_conj)])
    V_tilde = [spectra.regressors(periodic(np.fft.fft(v)), mu, Model(M, K_H, conjugate=True)) for mu in range(M)]

    def response(taps: np.ndarray) -> Any:
        return lambda kappa, k: finite(taps[kappa % K_H])(k - kappa)

    names: dict[str, Any] = {"M": M, "K_H": K_H, "T": length - 1, "v": periodic(v)}
    names |= dict(zip(("alpha", "beta", "gamma", "delta"), parts[:, 0, 0], strict=True))
    names |= {"g": h[0, 0], "g_conj": h_conj[0, 0], "h": response(h), "h_conj": response(h_conj)}
    names |= {"x": lambda k: system.response(h, periodic(v), k), "h_tilde": periodic(system.wrapped_response(h, M))}
    names["x_conj"] = lambda k: system.response(h_conj, periodic(v.conj()), k)
    for name, taps in (("H", h), ("H_conj", h_conj)):
        names[name] = periodic(system.bifrequency_transfer(system.wrapped_response(taps, M)))
    names |= {"H_row": periodic(H), "V_tilde": periodic(V_tilde), "V": periodic(np.fft.fft(v))}
    names |= {"m_y": 1 + 2j, "m_Y": 3j, "m_V": periodic(V_tilde), "m_v": complex_normal(rng, 4)}
    names |= {"h_row": complex_normal(rng, 4), "u": lambda k: system.best_disturbance(1 + 2j, H, V_tilde, k)}
    root = complex_normal(rng, 4, 4)
    names |= dict.fromkeys(("C_vv", "C_VV"), root @ root.conj().T)
    names |= dict.fromkeys(("C_yv", "C_YV"), complex_normal(rng, 4))
    counts = {"k": 2 * M, "kappa": M, "nu": M, "i": K_H}
    draws = ({name: int(rng.integers(count)) for name, count in counts.items()} for _ in range(12))
    yield Scene(names, [point | {"mu": number % M} for number, point in enumerate(draws)])


def noise_model() -> Iterator[Scene]:
    """Real white noise through a complex filter that varies with period 3."""
    rng, M, K_Phi, T = np.random.default_rng(3), 6, 3, 2
    f, taps, size = design_window(2, M, zeros=[-0.5]).samples, complex_normal(rng, K_Phi, T + 1), 30
    chance = Chance(np.eye(size), np.ones(size))  # the second moments of white noise

    def n(k: int) -> complex:
        return taps[k % K_Phi] @ chance.outcome[k - np.arange(T + 1)]

    def side(Phi: str, second: Any) -> dict[str, Any]:
        def moment(k: int, kappa: int) -> complex:
            return chance.E(lambda: n(k + kappa) * second(n(k)))

        r = np.array([[moment(k, kappa) for kappa in range(-T, T + 1)] for k in range(K_Phi)])
        R = noise.correlation_matrix(r, len(f))
        stepped, windowed = noise.stepped_spectrum(r, M), noise.windowed_density(R, f, M, K_Phi)
        long, start = noise.correlation_matrix(r, size), 2 * K_Phi  # room for negative times
        return {
            Phi.lower(): lambda k_1, k_2: long[start + k_1, start + k_2],
            f"{Phi}_acute": lambda Omega, k: noise.density_at(r, np.exp(1j * Omega))[k % K_Phi],
            f"{Phi}_grave": lambda Omega, l: noise.line_strengths(r, np.exp(1j * Omega))[l],
            f"{Phi}_check": lambda mu, k: noise.bin_average(r, mu, M)[k % K_Phi],
            f"{Phi}_bar": on_side_lines(stepped),
            f"{Phi}_tilde": on_side_lines(windowed),
            f"S_{Phi}": periodic(noise.bin_moments(R, f, M)),
            f"P_{Phi}": periodic(noise.total_power(windowed)),
        }

    names = {"M": M, "F": len(f), "K_Phi": K_Phi, "T": T, "f": finite(f), "n": n, "E": chance.E}
    points = [
        {"mu": mu, "nu": (mu + (mu + 1) % K_Phi * 2) % M, "eta": mu + 1, "l": mu % K_Phi, "Omega": 0.7 * mu + 0.2}
        | {"k": mu + 1, "a": 2 * mu - 1, "b": mu + 1}
        for mu in range(4)
    ]
    yield Scene(names | side("Phi", np.conj) | side("Psi", np.positive), points)


def moments() -> Iterator[Scene]:
    """Three records of four jointly Gaussian variables. Three nodes of Gauss's rule are exact for fourth moments."""
    rng, L = np.random.default_rng(4), 3
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    grid = np.array(list(itertools.product(range(3), repeat=2 * L)))
    chance = Chance(nodes[grid].reshape(-1, 2, L), (weights / weights.sum())[grid].prod(axis=1))
    mixing, means = complex_normal(rng, 4, 2), complex_normal(rng, 4)
    V = [np.eye(L) - np.outer(x, x.conj()) / (x @ x.conj()) for x in complex_normal(rng, 4, L)]

    def rows() -> list[lemmas.Substitution]:
        return lemmas.substitutions(mixing @ chance.outcome, V)

    c, S = lemmas.normalisers(rows()), lemmas.cross_traces(V)
    K_tilde, coupling = lemmas.moment_products(np.dot, mixing), lemmas.coupling(c, S, [0, 1, 2])
    A, B = complex_normal(rng, 2, L, L)
    names: dict[str, Any] = {"L": L, "E": chance.E, "A": A, "B": B, "one": np.ones(L), "I": np.eye(3)}
    names |= {"N": lambda i: mixing[i - 1] @ chance.outcome, "n": lambda i: mixing[i - 1] @ chance.outcome[:, 0]}
    names |= {"m": lambda i: means[i - 1], "V": lambda i: V[i - 1], "K_tilde": K_tilde, "D": np.diag(c), "S": S}
    names |= {"K_hat": lambda: lemmas.empirical_products(rows()), "F": lemmas.mixing(coupling)}
    names |= {"G": lemmas.unmixing(coupling), "W": lemmas.central_moment_weights(coupling)}
    names |= {"Delta": lemmas.central_moments(coupling, K_tilde), "m_4": lemmas.fourth_moment(K_tilde)}
    moment = mixing[0] @ mixing[1].conj() + means[0] * means[1].conjugate()
    names |= {
        "b_1": lemmas.bilinear_expectation(A, moment, *means[:2]),
        "b_2": lemmas.product_expectation(A, B, K_tilde),
    }
    for name, vanishing in (("F_2", (True, False)), ("F_3", (False, True)), ("F_23", (True, True))):
        names[name] = lemmas.mixing(lemmas.coupling(c, S, lemmas.kept_pairings(*vanishing)))

    C, pseudo, fourth = mixing @ mixing.conj().T, mixing @ mixing.T, 50 + rng.random((4, 4))
    names |= {"R": 4, "C": C, "P": pseudo, "Q": fourth, "sigma": conditioning.element_variances(C, pseudo, fourth, L)}
    names |= {"s_1": 3.0, "s_R": 2.0, "delta": 0.7, "eta": 4.0, "p": np.array([0.2, 0.3, 0.5]), "Z": 3}
    names["epsilon"] = conditioning.mean_squared_deviation(C, pseudo, fourth, L)
    names["p_0"] = conditioning.zero_variance_probability(names["p"], L)
    yield Scene(names, [{"a": 0, "b": 1}, {"a": 2, "b": 2}])
