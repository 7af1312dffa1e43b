"""The variances averaged over the excitation, and the Cramér–Rao bounds. docs/evidence/beyond.md derives them."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.model import Model
from rkm_ref.study.signals import Excitation, Noise, mirror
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

    precision: Arrays  # by branch, (M, K_H): the diagonal of the inverse of E{Ṽ·Ṽᴴ}/M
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
    found, Phi, leverage = {}, true["Phi"][:, 0].real, np.zeros(model.M)
    if excitation:
        V = _regressors(experiment, excitation)
        factor = np.where(V.irregular, np.nan, inverse_wishart_factor(n, V.rank, V.real.astype(int)))
        found = {name: _times(Phi * factor, precision) for name, precision in V.precision.items()}
        leverage = V.rank * factor
    if model.disturbance:
        found["U"] = model.M * Phi / L * (1 + leverage)
    return found | (_spectrum_variances(true, model, dof) if _has_gaussian_noise(experiment) else {})


def bounds(experiment: "Experiment", L: int, f: np.ndarray) -> Arrays:
    """See `Experiment.cramer_rao_bound`."""
    excitation, true = _described(experiment, f)
    model, mu = experiment.model, np.arange(experiment.model.M)
    if not _has_gaussian_noise(experiment):
        raise NoClosedForm("the bound is known only for Gaussian noise")
    found, Phi = {}, true["Phi"][:, 0].real
    if excitation:
        V = _regressors(experiment, excitation)
        Phi = np.where(V.irregular, np.nan, Phi)
        # Improper noise in one bin is weaker in one direction, which an estimator with complex regressors can use.
        improper = model.is_self_mirrored(mu) & (abs(true["Psi"][mu, model.mirror_line(mu)]) > 1e-9 * Phi)
        scale = transfer_bound(np.where(improper & ~V.real, np.nan, Phi), 1, L)
        found = {name: _times(scale, precision) for name, precision in V.precision.items()}
    if model.disturbance:
        found["U"] = transfer_bound(Phi, model.M, L)
    return found | _spectrum_variances(true, model, np.full(model.M, L))


def _described(experiment: "Experiment", f: np.ndarray) -> tuple[Excitation | None, Arrays]:
    """The excitation and the true values of an experiment whose noise is independent of its excitation."""
    model, system, excitation = experiment.model, experiment.system, experiment.excitation
    if not model.disturbance and experiment.disturbance_samples(len(f)).any():
        raise NoClosedForm("the model lacks the disturbance")
    if system is None:
        return None, true_values(experiment, f)
    if not isinstance(system, Linear) or experiment.settle is not None or experiment.input_noise is not None:
        raise NoClosedForm("the variances are known only for a settled Linear system without input noise")
    if not isinstance(excitation, Excitation) or excitation.kind not in ("gaussian", "multisine"):
        raise NoClosedForm("the variances are known only for a Gaussian excitation or a multisine")
    too_slow = any(model.K_H % taps.shape[1] for taps in (system.h, system.h_conj))
    if too_slow or (system.h_conj.any() and not model.conjugate and not experiment.real):
        raise NoClosedForm("the model is smaller than the system")
    return excitation, true_values(experiment, f)


def _has_gaussian_noise(experiment: "Experiment") -> bool:
    return not isinstance(experiment.noise, Noise) or experiment.noise.law == "gaussian"


def _times(per_bin: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Their product, in which an undetermined element stays so even without noise."""
    unknown = np.isinf(precision)
    return np.where(unknown, np.inf, per_bin[:, None] * np.where(unknown, 0, precision))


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
    with np.errstate(divide="ignore"):
        precision = {name: 1 / power[lines] for name, power in powers.items()}
    rank = (pair_rank if model.conjugate else S > 0)[lines].sum(axis=1)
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
    pair_rank = _pairs(experiment, excitation)[2]
    if excitation.mean and not experiment.model.disturbance:
        pair_rank[0] = max(pair_rank[0], 1)
    return pair_rank[side_lines(M, K_S)].sum(axis=1)


def _spectrum_variances(true: Arrays, model: Model, dof: np.ndarray) -> Arrays:
    """The variances of Φ̂ and Ψ̂. Leakage is neglected."""
    mu, nu = np.arange(model.M)[:, None], side_lines(model.M, model.K_Phi)
    power, mirrored = true["Phi"][:, 0].real, model.is_self_mirrored(mu)
    across = (model.mirror_line(mu) - np.arange(model.K_Phi)) % model.K_Phi  # the line on which −ν lies
    return {
        "Phi": spectrum_variance(power[mu] * power[nu], mirrored * true["Psi"][mu, across], dof[mu]),
        "Psi": spectrum_variance(power[mu] * power[-nu], mirrored * true["Phi"][mu, across], dof[mu]),
    }
