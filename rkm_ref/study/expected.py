"""The variances averaged over the excitation, and the Cramér–Rao bounds. docs/evidence/beyond.md derives them."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.model import Model
from rkm_ref.result.quantities import shape_of
from rkm_ref.study.signals import Excitation, correlation_matrix, mirror
from rkm_ref.study.systems import Linear
from rkm_ref.study.truth import NoClosedForm, true_values

if TYPE_CHECKING:
    from rkm_ref.study.experiment import Experiment

Arrays = dict[str, np.ndarray]


def inverse_wishart_factor(n: Any, R: Any, real: Any) -> Any:
    """E{(V·Vᴴ)⁻¹} over the inverse covariance, for n samples of R Gaussian regressors. `real` is 1 for real ones."""
    return 1 / (n - R - real)


def transfer_bound(Phi: Any, precision: Any, L: Any) -> Any:
    """The Cramér–Rao bound on Ĥ. `precision` is the element's entry in the inverse of E{Ṽ·Ṽᴴ}/M."""
    return Phi * precision / L


def spectrum_variance(powers: Any, crossed: Any, dof: Any) -> Any:
    """(3.56) and (3.60), from the product of two bins' powers and their pseudo-covariance.

    With L in the place of `dof`, it is the Cramér–Rao bound.
    """
    return (powers + abs(crossed) ** 2) / dof


class Regressors(NamedTuple):
    """What the excitation's law says of Ṽ(μ)."""

    precision: Arrays  # by branch, (M, inputs, K_H): the diagonal of the inverse of E{Ṽ·Ṽᴴ}/M
    rank: np.ndarray
    real: np.ndarray  # whether Ṽ(μ) spans its own conjugate, and so amounts to real regressors
    irregular: np.ndarray  # whether it is neither that nor circular, or has a mean


def variances(experiment: "Experiment", L: int, f: np.ndarray) -> Arrays:
    """See `Experiment.expected_variances`."""
    excitation, true = _described(experiment, f)
    model, n = experiment.model, L - experiment.model.disturbance
    if excitation and excitation.kind != "gaussian":
        raise NoClosedForm("the average over the excitation is known only for the Gaussian one")
    dof = n - _projected_rank(experiment, excitation)
    if dof.min() < 2:
        raise ValueError(f"too few records: got L = {L}, but at least {L + 2 - dof.min()} are needed")
    found, Phi, leverage = {}, _powers(true["Phi" + _residual(model)]), np.zeros(model.M)
    if excitation:
        V = _regressors(experiment, excitation)
        factor = np.where(V.irregular, np.nan, inverse_wishart_factor(n, V.rank, V.real.astype(int)))
        found = {name: _times(Phi * factor[:, None], precision) for name, precision in V.precision.items()}
        leverage = V.rank * factor
    if model.disturbance:
        found["U"] = model.M * Phi / L * (1 + leverage[:, None])
    if _has_gaussian_noise(experiment):
        found |= _spectrum_variances(true, model, dof, n)
    return _as_in_a_result(found, model)


def bounds(experiment: "Experiment", L: int, f: np.ndarray) -> Arrays:
    """See `Experiment.cramer_rao_bound`."""
    excitation, true = _described(experiment, f)
    model, mu = experiment.model, np.arange(experiment.model.M)
    if not _has_gaussian_noise(experiment):
        raise NoClosedForm("the bound is known only for Gaussian noise")
    found, Phi = {}, _powers(true["Phi" + _residual(model)])
    if excitation:
        V = _regressors(experiment, excitation)
        Phi = np.where(V.irregular[:, None], np.nan, Phi)
        # Improper noise in one bin is weaker in one direction, which an estimator with complex regressors can use.
        pseudo_power = true["Psi" + _residual(model)][mu, :, :, model.mirror_line(mu)].diagonal(axis1=1, axis2=2)
        usable = (model.is_self_mirrored(mu) & ~V.real)[:, None] & (abs(pseudo_power) > 1e-9 * Phi)
        scale = transfer_bound(np.where(usable, np.nan, Phi), 1, L)
        found = {name: _times(scale, precision) for name, precision in V.precision.items()}
    if model.disturbance:
        found["U"] = transfer_bound(Phi, model.M, L)
    return _as_in_a_result(found | _spectrum_variances(true, model, np.full(model.M, L), L), model)


def _described(experiment: "Experiment", f: np.ndarray) -> tuple[Excitation | None, Arrays]:
    """The excitation and the true noise spectra, with axes for the outputs, if the two are independent."""
    model, excitation = experiment.model, None if experiment.system is None else _excitation(experiment)
    if not model.disturbance and experiment.disturbance_samples(model.record_length(len(f))).any():
        raise NoClosedForm("the model lacks the disturbance")
    shape, true = (model.M, model.outputs, model.outputs, model.K_Phi), true_values(experiment, f)
    return excitation, {name: value.reshape(shape) for name, value in true.items() if name.startswith(("Phi", "Psi"))}


def _excitation(experiment: "Experiment") -> Excitation:
    model, excitation, paths = experiment.model, experiment.excitation, experiment.paths().values()
    linear = [path for path in paths if isinstance(path, Linear)]
    if not paths or len(linear) < len(paths) or experiment.settle is not None or experiment.input_noise is not None:
        raise NoClosedForm("the variances are known only for a settled Linear system without input noise")
    if not isinstance(excitation, Excitation) or excitation.kind not in ("gaussian", "multisine"):
        raise NoClosedForm("the variances are known only for a Gaussian excitation or a multisine")
    for path in linear:
        too_slow = any(model.K_H % taps.shape[1] for taps in (path.h, path.h_conj))
        if too_slow or (path.h_conj.any() and not model.conjugate and not experiment.real):
            raise NoClosedForm("the model is smaller than the system")
    return excitation


def _has_gaussian_noise(experiment: "Experiment") -> bool:
    return all(noise.law == "gaussian" for noise, _ in experiment.noises())


def _residual(model: Model) -> str:
    """The suffix of the noise spectra that cause the errors of H and U."""
    return "_residual" if model.shifts > 1 else ""


def _powers(Phi: np.ndarray) -> np.ndarray:
    """(M, outputs)."""
    return Phi[..., 0].diagonal(axis1=1, axis2=2).real


def _as_in_a_result(arrays: Arrays, model: Model) -> Arrays:
    return {name: array.reshape(shape_of(name, model, model.M, 0)) for name, array in arrays.items()}


def _times(per_output: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Their product as (M, outputs, inputs, K_H), in which an undetermined element stays so even without noise."""
    unknown = np.isinf(precision)[:, None]
    return np.where(unknown, np.inf, per_output[..., None, None] * np.where(unknown, 0, precision[:, None]))


def _pairs(experiment: "Experiment", excitation: Excitation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each ν: the power of V(ν), what is left of it beside V(−ν)*, and the rank of the two."""
    S, Q = excitation.spectra(experiment.model.M, experiment.real)
    left = S - abs(Q) ** 2 / np.where(mirror(S) > 0, mirror(S), 1)
    left = np.where(left > experiment.model.rank_tol * S.max(), left, 0)
    return S, left, (mirror(S) > 0).astype(int) + (left > 0)


def _regressors(experiment: "Experiment", excitation: Excitation) -> Regressors:
    model, mu = experiment.model, np.arange(experiment.model.M)
    S, left, pair_rank = _pairs(experiment, excitation)
    lines = side_lines(model.M, model.K_H)
    powers = {"H": left, "H_conj": mirror(left)} if model.conjugate else {"H": S}
    of_inputs = np.linalg.inv(correlation_matrix(excitation.correlation, model.inputs)).diagonal()[:, None]
    with np.errstate(divide="ignore"):
        precision = {name: of_inputs / power[lines][:, None] for name, power in powers.items()}
    rank = model.inputs * (pair_rank if model.conjugate else S > 0)[lines].sum(axis=1)
    holds_mirror = 2 * mu * model.K_H % model.M == 0
    real = holds_mirror & (model.conjugate or experiment.real)
    irregular = holds_mirror & ~real & bool(excitation.impropriety)
    irregular |= (lines == 0).any(axis=1) & bool(excitation.mean)
    return Regressors(precision, rank, real, irregular)


def _projected_rank(experiment: "Experiment", excitation: Excitation | None) -> np.ndarray:
    """K(μ), the rank of V̆(μ)."""
    M, K_S = experiment.model.M, experiment.model.K_S
    if excitation is None:
        return np.zeros(M, int)
    pair_rank = _pairs(experiment, excitation)[2] * experiment.model.inputs
    if excitation.mean and not experiment.model.disturbance:
        pair_rank[0] = max(pair_rank[0], 1)
    return pair_rank[side_lines(M, K_S)].sum(axis=1)


def _spectrum_variances(true: Arrays, model: Model, dof: np.ndarray, records: int) -> Arrays:
    """The variances of Φ̂ and Ψ̂ and of their parts. Leakage is neglected, also between shifted windows."""
    S = model.shifts
    residual = _covariance_variances(true["Phi" + _residual(model)], true["Psi" + _residual(model)], model, dof)
    if S == 1:
        return residual
    noise = _covariance_variances(true["Phi_noise"], true["Psi_noise"], model, np.full(model.M, (S - 1) * records))
    found = {}
    for name in ("Phi", "Psi"):
        found[name] = residual[name] + (1 - 1 / S) ** 2 * noise[name]
        found[f"{name}_distortion"] = residual[name] + noise[name] / S**2
        found[f"{name}_noise"], found[f"{name}_residual"] = noise[name], residual[name]
    return found


def _covariance_variances(Phi: np.ndarray, Psi: np.ndarray, model: Model, dof: np.ndarray) -> Arrays:
    """Those of the sample covariances of a noise with these spectra."""
    mu, a, b, line = np.ix_(*map(np.arange, Phi.shape))
    nu, power, mirrored = side_lines(model.M, model.K_Phi)[mu, line], _powers(Phi), model.is_self_mirrored(mu)
    across = (model.mirror_line(mu) - line) % model.K_Phi  # the line on which −ν lies
    return {
        "Phi": spectrum_variance(power[mu, a] * power[nu, b], mirrored * Psi[mu, a, b, across], dof[mu]),
        "Psi": spectrum_variance(power[mu, a] * power[-nu, b], mirrored * Phi[mu, a, b, across], dof[mu]),
    }
