"""Scenes beyond the monograph: several channels, shifted windows, and the ratio of two outputs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from derivations.formulas.checking import Scene
from derivations.formulas.scenes.helpers import complex_normal, finite, periodic
from rkm_ref import Model, Result, design_window, reference
from rkm_ref.reference import regression, spectra
from rkm_ref.reference.channels import Line
from rkm_ref.reference.measurement import rank_threshold
from rkm_ref.reference.outputs import Outputs
from rkm_ref.reference.theory.shift_bias import false_distortion
from rkm_ref.result.estimate import WeightedSum
from rkm_ref.result.ratio import ratio as ratio_of


def _records(model: Model, L: int, real: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """v, y and f for N = 2. The inputs have different units, and each output responds to the first."""
    rng, f = np.random.default_rng([model.M, L]), design_window(2, model.M, zeros=[-0.5]).samples
    v = (complex_normal(rng, L, model.inputs, model.M) + 0.5) * 30.0 ** np.arange(model.inputs)[:, None]
    length = model.record_length(len(f))
    y = complex_normal(rng, L, model.outputs, length) + 0.3 + v[:, :1, np.arange(length) % model.M]
    return (v.real, y.real, f) if real else (v, y, f)


def _on_side_lines(array: np.ndarray) -> Callable[[float, float], np.ndarray]:
    """The matrix X(μ, ν) over the outputs."""
    M, step = len(array), len(array) // array.shape[-1]
    return lambda mu, nu: array[round(mu) % M, ..., round(nu - mu) % M // step]


def _spectra(result: Result, part: str, subscript: str = "") -> dict[str, Any]:
    """Φ̂ and Ψ̂ of one part with their variances, under names with this subscript."""
    flat, names = result.flat(), {}
    for name in ("Phi", "Psi"):
        names[f"{name}_hat{subscript}"] = _on_side_lines(flat[name + part])
        for moment in ("_var", "_cov"):
            names[name + subscript + moment] = _on_side_lines(flat[name + part + moment])
    return names


def _points(model: Model) -> list[dict[str, int]]:
    rng, points = np.random.default_rng(1), []
    counts = {"p": model.inputs, "i": model.K_H, "l": model.K_S, "k": model.record_length(2 * model.M)}
    counts |= {"n": model.inputs * model.K_H * (1 + model.conjugate), "m": model.shifts}
    for mu in range(model.M):
        for a, b in ((0, 1), (1, 0), (1, 1)):
            nu = (mu + int(rng.integers(model.K_Phi)) * model.M // model.K_Phi) % model.M
            drawn = {name: int(rng.integers(count)) for name, count in counts.items()}
            points.append(drawn | {"mu": mu, "nu": nu, "a": a, "b": b})
    return points


def _fit(outputs: Outputs, result: Result) -> dict[str, Any]:
    """The regression on all inputs."""
    m, model = outputs.first, outputs.model
    V_tilde = periodic([m.fit(mu).V_tilde for mu in range(model.M)])
    R = len(V_tilde(0))
    Theta = np.diag(np.repeat(m.scale, R // model.inputs))
    W = [m.rows(spectra.symmetric_regressors, mu) * np.repeat(m.scale, 2 * model.K_S)[:, None] for mu in range(model.M)]
    names = {"R": R, "R_1": R // model.inputs, "V_tilde": V_tilde, "Theta": Theta, "W": periodic(W)}
    names |= {"tau": m.threshold, "g": m.scale, "V": lambda mu: m.V(round(mu)).T}
    names["tau_in"] = np.array([rank_threshold(m.v[:, p], model) for p in range(model.inputs)])
    for suffix, rows in (("", [Theta @ V_tilde(mu) for mu in range(model.M)]), ("_W", W)):
        Q, D = zip(*(regression.diagonalise(regression.covariance(X, X, m.one_perp)) for X in rows), strict=True)
        names |= {f"Q{suffix}": periodic(Q), f"D{suffix}": periodic(D)}
    names["G"] = lambda mu: m.fit(mu).C_inverse
    for name, suffix in (("H_hat", ""), ("H_var", "_var")):
        branches = [result.flat()[branch + suffix] for branch in ("H", "H_conj")[: 1 + model.conjugate]]
        names[name] = periodic(np.concatenate(branches, axis=-1).reshape(model.M, model.outputs, R))
    return names


def _shifts(outputs: Outputs, result: Result) -> dict[str, Any]:
    """The parts of the noise spectra, and what follows for û. The true correlation is arbitrary."""
    m, model = outputs.first, outputs.model
    names: dict[str, Any] = {"r_noise": result.Phi_noise.dof.flat[0]}
    for part, subscript in (("", "_total"), ("_noise", "_noise"), ("_distortion", "_distortion")):
        names |= _spectra(result, part, subscript)
    r = complex_normal(np.random.default_rng(0), 2 * model.M)
    names |= {"phi": lambda kappa: r[kappa] if kappa >= 0 else r[-kappa].conjugate(), "kappa_0": len(r) - 1}
    names["bias"] = lambda mu: false_distortion(r, outputs.f, mu, m.roots, model.shifts, model.spacing)
    if model.disturbance:
        names |= {"u_var": periodic(result.u.var), "u_cov": periodic(result.u.cov)}
        names["Gamma_hat"] = lambda mu, nu: [each.U_covariance(mu, round(nu)) for each in outputs.each]
        names["Pi_hat"] = lambda mu, nu: [each.U_pseudo_covariance(mu, round(nu)) for each in outputs.each]
    return names


def _measurements(model: Model, v: np.ndarray, y: np.ndarray, f: np.ndarray) -> Iterator[Scene]:
    """Φ̂ and Ψ̂ are the residual's. With shifts, a second scene puts the noise's in their place."""
    result = reference.estimate(v, y, model, f, digits=None)
    outputs = Outputs(v.astype(complex), list(y.astype(complex).swapaxes(0, 1)), f, model, True)
    m, numbers = outputs.first, range(model.outputs)
    names = {name: getattr(model, name) for name in ("M", "K_H", "K_Phi", "K_S", "conjugate")}
    names["s"] = lambda mu: int(model.is_self_mirrored(mu))
    if model.shifts > 1:
        yield Scene(
            names | _spectra(result, "_noise") | {"r": lambda mu: result.Phi_noise.dof.flat[mu]}, _points(model)
        )

    names |= {"L": len(y), "L_perp": len(y) - model.disturbance, "one_perp": m.one_perp, "P": model.inputs}
    names |= {
        "S": model.shifts,
        "Delta": model.spacing,
        "F": len(f),
        "f": finite(f),
        "y": periodic(y.transpose(2, 1, 0)),
    }
    names |= {"C_hat": partial(regression.covariance, one_perp=m.one_perp), "V_perp": m.V_perp, "r": m.dof}
    names["Y"] = lambda mu: np.array([each.Y(mu) for each in outputs.each])
    names["X"] = lambda shift, mu: np.array([outputs.copies(Line(a, mu))[shift] for a in numbers])
    names |= _fit(outputs, result) | _spectra(result, "_residual" if model.shifts > 1 else "")
    names["coherence"] = periodic(result.coherence)
    yield Scene(names | (_shifts(outputs, result) if model.shifts > 1 else {}), _points(model))


def _ratio(model: Model, L: int, real: bool, alpha: float) -> Scene:
    """Some regions are bounded and some are not."""
    v, y, f = _records(model, L, real)
    result = reference.estimate(v, y, model, f, digits=None)
    m = Outputs(v[:, 0].astype(complex), list(y.astype(complex).swapaxes(0, 1)), f, model, True).first
    ratio = ratio_of(result, 0, 1)  # `Result.ratio` refuses a model with several terms
    region = ratio.region(1 - alpha)
    bounded = np.isfinite(region.A1)
    arrays = {"rho_hat": ratio.value, "rho_var": ratio.var, "rho_cov": ratio.cov, "H_hat": result.H.value[:, :, 0]}
    arrays |= {"c": ratio.coupling, "q": ratio.uncertainty, "bounded": bounded, "centre": region.hole.centre}
    arrays["radius"] = abs(np.where(bounded, region.A1, region.hole.A1))
    names = {name: periodic(array) for name, array in arrays.items()} | _spectra(result, "")
    names |= {"M": model.M, "L_perp": L - 1, "C": lambda mu: m.fit(mu).C_n, "r": m.dof, "a": 0, "b": 1}
    names |= {"s": lambda mu: int(model.is_self_mirrored(mu)), "F_alpha": partial(stats.f.isf, alpha)}
    names["real"] = lambda mu, i: int(real and 2 * mu % model.M == 0 and 2 * i % model.K_H == 0)
    return Scene(names, [{"mu": mu, "i": i} for mu in range(model.M) for i in range(model.K_H)])


def _summed_region(estimate: WeightedSum, place: tuple[int, ...]) -> Scene:
    """The small-sample region of one element, and those of its two terms."""
    region = estimate.region(0.9, small_sample=True)
    terms = [term.region(0.9, small_sample=True) for _, term in estimate.terms]
    names = {"B_1": region.A1[place], "B_2": region.A2[place], "o_sum": region.offset[place]}
    for name, field in (("A_1", "A1"), ("A_2", "A2"), ("o", "offset")):
        names[name] = periodic([getattr(term, field)[place] for term in terms])
    return Scene(names | {"beta": periodic([weight for weight, _ in estimate.terms])}, [{}])


def channels() -> Iterator[Scene]:
    """Each option of the model, inputs that are dependent in some bins, and ratios of real and complex signals."""
    model = Model(9, K_Phi=3, inputs=2, outputs=2, shifts=3, spacing=2)
    yield from _measurements(model, *_records(model, 17))
    for model in (
        Model(6, K_H=2, conjugate=True, disturbance=False, inputs=2, outputs=2, shifts=2),
        Model(4, inputs=3, outputs=2, rank_tol=1e-6),
    ):
        v, y, f = _records(model, 12)
        V = np.fft.fft(v)
        V[:, -1, 1] = 7 * V[:, 0, 1]
        yield from _measurements(model, np.fft.ifft(V), y, f)
    yield _ratio(Model(12, K_H=3, outputs=2), 6, True, 0.3)
    yield _ratio(Model(6, outputs=2), 7, False, 0.05)
    model = Model(4, outputs=2, shifts=3)
    v, y, f = _records(model, 9)
    result = reference.estimate(v, y, model, f, digits=None)
    for estimate in (result.Phi, result.Phi_distortion):
        for place in ((1, 0, 0, 0), (1, 0, 1, 0)):
            yield _summed_region(estimate, place)
