"""Scenes of measurements: the general estimator, its special cases, the printed procedure and the regions."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from derivations.formulas.checking import Scene
from derivations.formulas.scenes.helpers import complex_normal, finite, on_side_lines, periodic
from rkm_ref import Model, Result, design_window, reference
from rkm_ref.reference import correlation, impulse, noise, real_variants, reduced, regression, spectra, tables
from rkm_ref.reference import procedure as steps
from rkm_ref.reference.measurement import LiteralMeasurement, rank_threshold
from rkm_ref.reference.numbers import to_mpmath
from rkm_ref.reference.theory import disturbance_exact, noise_model, special_cases, true_variances
from rkm_ref.result import Estimate
from rkm_ref.result.sequences import lags


def _records(M: int, L: int, real: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """v, y and f for N = 2. The formulas are identities, so y need not be any system's response."""
    rng = np.random.default_rng([M, L])
    v, y = complex_normal(rng, L, M) + 0.5, complex_normal(rng, L, 2 * M) + 0.3
    f = design_window(2, M, zeros=[-0.5]).samples  # the free zero keeps the last sample from being 0
    return (v.real, y.real, f) if real else (v, y, f)


def _at_bins(M: int, value: Callable[[int], Any]) -> Callable[[float], Any]:
    values = [value(mu) for mu in range(M)]
    return lambda mu: values[round(mu) % M]


def _signals(m: LiteralMeasurement) -> dict[str, Any]:
    """The names that all measurements share."""
    (L, F), M = m.y.shape, m.model.M
    names = {"M": M, "L": L, "F": F, "N": F // M, "f": finite(m.f), "v": periodic(m.v.T), "y": periodic(m.y.T)}
    names |= {"V": _at_bins(M, m.V), "Y": _at_bins(M, m.Y), "V_perp": _at_bins(M, m.V_perp)}
    names |= {"one": np.ones(L), "I": np.eye(L), "one_perp": m.one_perp, "L_perp": L - m.model.disturbance}
    return names | {
        "C_hat": partial(regression.covariance, one_perp=m.one_perp),
        "s": lambda mu: int(m.model.is_self_mirrored(mu)),
    }


def _symbol(flat_name: str) -> str:
    return flat_name if flat_name.endswith(("_var", "_cov")) else f"{flat_name}_hat"


def _estimates(result: Result) -> dict[str, Any]:
    """What the estimator returns, with H and H* in one row."""
    flat, names = result.flat(), {}
    for name, array in flat.items():
        if name.startswith(("Phi", "Psi")):
            names[_symbol(name)] = on_side_lines(array)
        elif name.startswith("H") and "conj" not in name:
            both = [flat[branch] for branch in (name, name.replace("H", "H_conj")) if branch in flat]
            names[_symbol(name)] = periodic(np.hstack(both))
        elif name.startswith(("U", "u")):
            names[_symbol(name)] = periodic(array)
    return names


def _regression(m: LiteralMeasurement) -> dict[str, Any]:
    model, at_bins = m.model, partial(_at_bins, m.model.M)
    covariance = partial(regression.covariance, one_perp=m.one_perp)
    candidates = at_bins(lambda mu: spectra.symmetric_regressors(m.V, mu, model))
    V_tilde = at_bins(lambda mu: m.fit(mu).V_tilde)
    eigen = at_bins(lambda mu: regression.diagonalise(covariance(V_tilde(mu), V_tilde(mu))))
    R = len(V_tilde(0))
    names = {name: getattr(model, name) for name in ("K_H", "K_Phi", "K_S", "conjugate", "disturbance")}
    names |= {"R": R, "e": periodic(np.eye(R)), "symmetric": m.symmetric, "V_tilde": V_tilde}
    names |= {"Q": lambda mu: eigen(mu)[0], "D": lambda mu: eigen(mu)[1], "G": at_bins(lambda mu: m.fit(mu).C_inverse)}
    names |= {"epsilon": model.rank_tol, "tau": rank_threshold(to_mpmath(m.v), model)}
    names |= {"C": at_bins(lambda mu: m.fit(mu).C_n), "N_hat": lambda mu: noise.residual(m.Y(mu), m.V_perp(mu))}
    if m.symmetric:
        V_breve = at_bins(lambda mu: noise.independent_rows(candidates(mu), m.one_perp, m.threshold))
        parts = at_bins(lambda mu: regression.diagonalise(covariance(candidates(mu), candidates(mu))))
        names |= {"Q_W": lambda mu: parts(mu)[0], "D_W": lambda mu: parts(mu)[1]}
        names |= {"W": candidates, "V_breve": V_breve, "K": lambda mu: len(V_breve(mu)), "r": at_bins(m.dof)}
    if model.disturbance:
        names |= {"C_U": at_bins(m.C_U), "Gamma_hat": m.U_covariance, "Pi_hat": m.U_pseudo_covariance}
    return names


def _true_values(m: LiteralMeasurement) -> dict[str, Any]:
    """The theory's functions, for noise with arbitrary correlations."""
    M, F = m.model.M, len(m.f)
    mixing = complex_normal(np.random.default_rng(0), F, F)
    R, R_pseudo = mixing @ mixing.conj().T, mixing @ mixing.T
    fits = [m.fit(mu) for mu in range(M)]
    C_u = np.array([disturbance_exact.mean_excitation_weights(x.V_tilde, x.C_inverse, m.one_perp) for x in fits])
    u_var, u_cov = disturbance_exact.exact_disturbance_variances(C_u, R, R_pseudo, m.f, m.roots)
    arrays = {"phi": R, "psi": R_pseudo, "C_u": C_u, "true_u_var": u_var, "true_u_cov": u_cov}
    arrays["Phi_tilde"], arrays["Psi_tilde"] = (noise_model.bin_moments(X, m.f, M) / M for X in (R, R_pseudo))
    names = {name: periodic(array) for name, array in arrays.items()}
    return names | {"X": m.Y, "J": lambda row, mu, nu: list(true_variances.arguments(m.Y, mu, nu).values())[row - 1]}


def _sequences(m: LiteralMeasurement, result: Result) -> dict[str, Any]:
    """Chapter 4. The impulse responses are left out if an element of H is undetermined."""
    model, names = m.model, {}
    for name, complementary in (("phi", False), ("psi", True)):
        estimate = result.correlation(complementary)
        for suffix, array in (("hat", estimate.value), ("var", estimate.var), ("cov", estimate.cov)):
            names[f"{name}_{suffix}"] = lambda a, b, array=array: array[a - b, b]
    names["d"] = partial(correlation.window_autocorrelation, m.f, model.M, model.K_Phi)
    names["p"], names["q"] = (correlation.comb_shares(x.value, m.roots) for x in (result.Phi, result.Psi))
    if not any(m.fit(mu).undetermined.any() for mu in range(model.M)):
        branches = np.eye(1 + model.conjugate, dtype=int)
        responses = [result.impulse_response(conjugate=bool(beta)) for beta in range(len(branches))]
        for suffix, part in (("hat", "value"), ("var", "var"), ("cov", "cov")):
            names[f"h_{suffix}"] = periodic([getattr(response, part) for response in responses])
        names["w"] = lambda beta, kappa: impulse.selector(model.K_H, kappa, list(branches[beta]), m.roots)
    return names


def _general(model: Model, v: np.ndarray, y: np.ndarray, f: np.ndarray, V_breve: Any = "symmetric") -> Scene:
    m = LiteralMeasurement(v.astype(complex), y.astype(complex), f, model, V_breve == "symmetric")
    result = reference.estimate(v, y, model, f, digits=None, V_breve=V_breve)
    names = _signals(m) | _regression(m) | _estimates(result)
    names |= _true_values(m) if model.disturbance else {}
    names |= _sequences(m, result) if m.symmetric else {}
    rng, points = np.random.default_rng(1), []
    counts = {"k": len(f), "n": names["R"], "i": model.K_H, "l": model.K_S, "kappa": model.K_H}
    counts |= {"beta": 1 + model.conjugate, "b": model.K_Phi, "c": model.M // model.K_Phi}
    for mu in range(model.M):
        point = {name: int(rng.integers(count)) for name, count in counts.items()}
        nu = int(rng.choice(m.side_lines(mu))) % model.M
        point |= {"mu": mu, "nu": nu, "a": point["b"] + int(rng.choice(lags(model.M)))}
        t = m.traces(mu, nu)
        coefficients = tables.coefficients_A_to_J(t) | tables.coefficients_K_to_P(t)
        point |= {"t": t, "A": m.fit(mu).V_tilde, "B": m.fit(nu).V_tilde}
        point |= {f"t_{letter}": value for letter, value in t._asdict().items()}
        points.append(point | {f"c_{letter}": value for letter, value in coefficients.items()})
    return Scene(names, points)


def estimator() -> Iterator[Scene]:
    """Each option of the model, circular and self-mirrored bins, real signals, and both kinds of threshold."""
    yield _general(Model(9, K_H=3, K_Phi=3, conjugate=True), *_records(9, 13))
    yield _general(Model(12, K_H=2, K_Phi=3, disturbance=False, rank_tol=0), *_records(12, 17))
    yield _general(Model(6, rank_tol=0), *_records(6, 7, real=True))
    yield _general(Model(12, K_Phi=3), *_records(12, 8), V_breve="smallest")
    v, y, f = _records(8, 11)
    weak = np.fft.ifft(np.fft.fft(v) * [1, 1e-3, 1, 1e-3, 1, 1, 1, 1e-3])
    yield _general(Model(8, K_H=2, K_Phi=2, rank_tol=1e-4), weak, y, f)
    # So high a threshold puts many elements close to the limit at which they are undetermined.
    yield _general(Model(16, K_H=2, conjugate=True, rank_tol=0.3), *_records(16, 9))


def _stationary(v: np.ndarray | None, y: np.ndarray, f: np.ndarray, M: int) -> Scene:
    """K_H = K_Φ = 1. The true values are arbitrary, since only rendered formulas name them."""
    played = np.zeros((len(y), M)) if v is None else v
    m = LiteralMeasurement(played.astype(complex), y.astype(complex), f, Model(M), True)
    flat = reference.estimate(v, y, m.model, f, digits=None).flat()
    names = _signals(m) | {_symbol(name): periodic(array.ravel()) for name, array in flat.items()}
    names |= {"real": np.isrealobj(y), "Phi_tilde": names["Phi_hat"], "Psi_tilde": names["Psi_hat"]}
    return Scene(names, [{"mu": mu, "k": 2 * mu + 1} for mu in range(M)])


def spectrum() -> Iterator[Scene]:
    """Chapter 5: no excitation."""
    for real in (False, True):
        _, y, f = _records(6, 7, real)
        scene = _stationary(None, y, f, M=6)
        for name, true in (("true_u_var", "Phi_tilde"), ("true_u_cov", "Psi_tilde")):
            scene.names[name] = special_cases.unexcited_time_variance(list(map(scene.names[true], range(6))), len(y))
        yield scene


def real_system() -> Iterator[Scene]:
    """Chapter 6, with the variants that join records in pairs."""
    M, L = 6, 10
    v, y, f = _records(M, L, real=True)
    scene = _stationary(v, y, f, M)
    names, pairs = scene.names, [real_variants.paired(x) for x in (v, y)]
    joined = _stationary(*pairs, f, M).names
    names |= {f"{name}_p": joined[name] for name in ("v", "y", "V", "Y", "H_hat", "U_hat", "u_hat", "Phi_hat", "one")}
    for number, variant in ((1, real_variants.averaged), (2, real_variants.constrained)):
        names |= {f"{name}_hat_{number}": periodic(array) for name, array in variant(v, y, f).items()}
    V, Y = (np.array([joined[name](mu) for mu in range(M)]) for name in "VY")
    names["A"] = lambda mu: real_variants.constrained_system(V, Y, mu)[0]
    names["b"] = lambda mu: real_variants.constrained_system(V, Y, mu)[1]
    names["V_1"], names["V_2"] = map(periodic, real_variants.separated(V))
    names["V_half"] = periodic(np.fft.fft(real_variants.paired(real_variants.half_band_excitation(v))).T)
    names["join"] = lambda *parts: np.concatenate(parts)
    yield Scene(names, [point | {"lam": point["mu"] % (L // 2)} for point in scene.points])


def procedure() -> Iterator[Scene]:
    """Chapter 7 under its own names."""
    M, L, alpha = 6, 9, 0.1
    v, y, f = _records(M, L)
    sums = steps.Sums()
    for record in zip(v, y, strict=True):
        steps.accumulate(sums, *record, f)
    values = steps.measure(zip(v, y, strict=True), M, f, alpha=alpha) | vars(sums)
    values["C_VQ"], values["C_VV"] = steps.excitation_covariances(sums)
    values["sigma"] = values.pop("s")
    names = {name: periodic(value) if np.ndim(value) else value for name, value in values.items()}
    names |= _signals(LiteralMeasurement(v, y, f, Model(M), True))
    names |= {"alpha": alpha, "storage": sum(reduced.storage(M, 2).values()), "sigma_0": 2 * M}
    names["stop"] = lambda delta: steps.within_tolerance(2 * M, delta)(sums)
    worst = abs(values["sigma"] / (2 * M) - 1).max()
    yield Scene(names, [{"mu": mu, "k": 2 * mu + 1, "delta": worst * (0.975 + mu / 100)} for mu in range(M)])


def regions() -> Iterator[Scene]:
    """A circle, an ellipse, and estimates on either side of the limit from which a region is an interval."""
    for alpha, impropriety in ((0.05, 0), (0.2, 0.6), (0.1, 1 - 1e-4), (0.1, 1 - 1e-11), (0.01, 1)):
        var, cov = 3.0, 3 * impropriety * np.exp(2j)
        region = Estimate(np.array([1j]), np.array([var]), np.array([cov]), "H", np.array([9])).region(1 - alpha)
        yield Scene({"alpha": alpha, "x_var": var, "x_cov": cov, "A_1": region.A1[0], "A_2": region.A2[0]}, [{}])
