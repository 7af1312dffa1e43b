"""What the estimators aim at: (2.25), (2.29), (2.39) and (2.50), from the description of an experiment."""

import math
from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.common.tags import equation
from rkm_ref.model import Model
from rkm_ref.result.quantities import shape_of
from rkm_ref.study import hermite
from rkm_ref.study.signals import Excitation, Noise, convolve, correlation_matrix, mirror, mixing
from rkm_ref.study.systems import Linear, Static, folded_spectrum, output_spectrum

if TYPE_CHECKING:
    from rkm_ref.study.experiment import Experiment

MAX_DOUBT = 1e-3

Arrays = dict[str, np.ndarray]


class NoClosedForm(ValueError):
    """The true values of an experiment do not follow from its description. `study.run` then measures them."""


class Equivalent(NamedTuple):
    """A path as H and H*, plus a constant, plus a stationary distortion."""

    H: np.ndarray
    H_conj: np.ndarray
    offset: complex = 0
    distortion: hermite.Expansion | None = None


@equation("2.25", "2.29", "2.39", "2.50")
def true_values(experiment: "Experiment", f: np.ndarray) -> Arrays:
    """The quantities of the model by name, for the window f.

    Until the last step every array has its axes for channels, and Φ and Ψ are one array with a first axis of 2.
    """
    model, M, S = experiment.model, experiment.model.M, experiment.model.shifts
    copies = shifted_windows(f, model)
    noise = averaged = output_noise(experiment, copies.mean(axis=0))
    if S > 1:
        noise = np.mean([output_noise(experiment, copy) for copy in copies], axis=0)
    u = experiment.disturbance_samples(copies.shape[1]).astype(complex)
    values: Arrays = {}
    repeating = np.zeros_like(noise)
    if experiment.system is not None:
        values, repeating, offset = _system_values(experiment, bool(u.any()))
        u += offset[np.arange(len(u)) % M]
    U = np.array([folded_spectrum(copy[:, None] * u, M) for copy in copies])
    parts = {"": noise + repeating}
    if S > 1:
        parts |= {"_noise": noise, "_distortion": repeating, "_residual": averaged + repeating}
    if model.disturbance:
        values |= {"U": U.mean(axis=0), "u": u}
    else:  # what the model cannot hold counts as noise, or as distortion as far as it repeats
        of_each, of_mean = np.mean([_products(each, model) for each in U], axis=0), _products(U.mean(axis=0), model)
        differing = (of_each - of_mean) * S / max(S - 1, 1)
        added = {"": of_each, "_noise": differing, "_distortion": of_each - differing, "_residual": of_mean}
        parts = {suffix: part + added[suffix] for suffix, part in parts.items()}
    outputs = np.arange(model.outputs)
    for suffix, (Phi, Psi) in parts.items():
        Phi[:, outputs, outputs, 0] = Phi[:, outputs, outputs, 0].real
        values |= {f"Phi{suffix}": Phi, f"Psi{suffix}": Psi}
    values = {name: value.reshape(shape_of(name, model, M, len(f))) for name, value in values.items()}
    return ({"plant": plant_values(values["H"])} if experiment.reference else {}) | values


def plant_values(H: np.ndarray) -> np.ndarray:
    """Each output's H over that of the last, and 0 where the last is 0."""
    measured = H[:, -1:, 0]
    plant = np.divide(H[:, :-1, 0], measured, out=np.zeros_like(H[:, :-1, 0]), where=measured != 0)
    return plant[:, 0] if plant.shape[1] == 1 else plant


def shifted_windows(f: np.ndarray, model: Model) -> np.ndarray:
    """(shifts, the length of a record): each copy of the window in its place."""
    step, extra = model.spacing * model.M, model.record_length(0)
    return np.array([np.pad(f, (start, extra - start)) for start in range(0, extra + 1, step)])


def output_noise(experiment: "Experiment", f: np.ndarray) -> np.ndarray:
    """Φ̃ and Ψ̃ of the added noise, as (2, M, outputs, outputs, K_Φ)."""
    model = experiment.model
    total = np.zeros((2, model.M, model.outputs, model.outputs, model.K_Phi), complex)
    for noise, between_outputs in experiment.noises():
        if not isinstance(noise, Noise):
            raise NoClosedForm("the noise is a callable, whose moments are unknown")
        total += (
            np.array(noise_spectra(noise, f, model, experiment.real))[:, :, None, None] * between_outputs[..., None]
        )
    return total


def _products(U: np.ndarray, model: Model) -> np.ndarray:
    """What a fixed spectrum (M, outputs) adds to Φ and Ψ."""
    lines = side_lines(model.M, model.K_Phi)
    return np.einsum("ma,smlb->smabl", U, np.array([U[lines].conj(), U[-lines]])) / model.M


def _system_values(experiment: "Experiment", disturbed: bool) -> tuple[Arrays, np.ndarray, np.ndarray]:
    """H and H*; Φ and Ψ of what they leave of the response; and one period (M, outputs) of its mean."""
    model, M, excitation = experiment.model, experiment.model.M, experiment.excitation
    if not (paths := experiment.paths()):
        raise NoClosedForm("the system is a callable; describe it as Linear or Static if it is one")
    equivalents = {system: equivalent(system, experiment) for system in set(paths.values())}
    systems = {place: equivalents[system] for place, system in paths.items()}
    # A plain chirp correlates all its bins. With it or a callable, only a system inside the model is solved.
    known = excitation if isinstance(excitation, Excitation) and excitation.kind != "chirp" else None
    S, Q = known.spectra(M, experiment.real) if known else np.zeros((2, M))
    mean = known.mean if known else 0
    between_inputs = correlation_matrix(known.correlation if known else 0, model.inputs)

    K = math.lcm(model.K_S, *(branch.shape[1] for system in systems.values() for branch in system[:2]))
    branches = np.zeros((1 + model.conjugate, M, model.outputs, model.inputs, model.K_H), complex)
    rests, offset = {}, np.zeros((M, model.outputs), complex)
    for (a, i), system in systems.items():
        branches[:, :, a, i], rest = fit(system, model, K, S, Q, bool(mean and model.disturbance and S[0] == 0))
        offset[:, a] += system.offset + np.fft.ifft(output_spectrum(rest[0], rest[1], np.full(M, mean)))
        if rest.any():
            rests[a, i] = rest
    if not known and rests:
        raise NoClosedForm("the model is smaller than the system, and the excitation is a chirp or a callable")
    if not model.disturbance and (mean or not known) and (rests or disturbed or offset.any()):
        raise NoClosedForm("the model lacks the disturbance, and the excitation may have a mean")

    spectra = np.zeros((2, M, model.outputs, model.outputs, model.K_Phi), complex)
    for ((a, i), first), ((b, j), second) in product(rests.items(), repeat=2):
        mirrored = np.conj(second[::-1][:, -np.arange(M)][..., -np.arange(K)])  # gives the conjugate signal
        for total, other in zip(spectra, (second, mirrored), strict=True):
            total[:, a, b] += between_inputs[i, j] * cross_spectrum(first, other, S, Q, model.K_Phi)
    if known:
        spectra[..., 0] += _distortion(systems, known, experiment)
    return dict(zip(("H", "H_conj"), branches, strict=False)), spectra, offset


def _distortion(
    systems: Mapping[tuple[int, int], Equivalent], excitation: Excitation, experiment: "Experiment"
) -> np.ndarray:
    """Φ and Ψ of the static paths' distortion, as (2, M, outputs, outputs)."""
    model, real = experiment.model, experiment.real
    spectra = np.zeros((2, model.M, model.outputs, model.outputs), complex)
    rho = np.fft.ifft(excitation.source_spectrum(model.M, real))
    expansions = {place: system.distortion for place, system in systems.items() if system.distortion}
    for ((a, i), first), ((b, j), second) in product(expansions.items(), repeat=2):
        between = rho if i == j else excitation.correlation * rho
        if hermite.doubt(first, second, between[1:] if i == j else between) > MAX_DOUBT:
            raise NoClosedForm("the nonlinearity is too abrupt for its expansion to converge in so narrow a band")
        if between.any():
            spectra[:, :, a, b] += np.fft.fft(hermite.correlate(first, second, between, real))
    return spectra


def noise_spectra(noise: Noise, f: np.ndarray, model: Model, real: bool) -> tuple[np.ndarray, np.ndarray]:
    """Φ̃ and Ψ̃ as sums over the lag: the noise's correlation times that of the window with the envelope in it."""
    F = len(f)
    g = f * np.resize(noise.envelope, F)
    turns = np.exp(2j * np.pi * np.outer(np.arange(model.K_Phi), np.arange(F) % model.K_Phi) / model.K_Phi)
    Phi, Psi = (
        folded_spectrum((r * convolve((partner * turns)[:, ::-1], g)).T, model.M, first=1 - F) / model.M
        for r, partner in zip(noise.correlations(F, real), (g.conj(), g), strict=True)
    )
    return Phi, Psi


def equivalent(system: Linear | Static, experiment: "Experiment") -> Equivalent:
    """The best widely linear approximation of one path, whatever the model."""
    excitation, M = experiment.excitation, experiment.model.M
    if isinstance(system, Linear):
        return Equivalent(*system.transfer_functions(M))
    if not isinstance(excitation, Excitation) or excitation.kind != "gaussian":
        raise NoClosedForm("a static nonlinearity is solved only for the Gaussian excitation")
    rms, mean, real = excitation.rms, excitation.mean, experiment.real
    a, b = mixing(excitation.impropriety)
    parts = hermite.expand(lambda z: system.respond(rms * (a * z + b * z.conj()) + mean), real)
    # From z back to v − mean = rms·(a·z + b·z*).
    scale = rms * (a**2 - abs(b) ** 2)
    H, H_conj = (
        (a * parts.linear - np.conj(b) * parts.conjugate) / scale,
        (a * parts.conjugate - b * parts.linear) / scale,
    )
    offset = parts.mean - H * mean - H_conj * np.conj(mean)
    return Equivalent(np.full((M, 1), H), np.full((M, 1), H_conj), offset, parts)


def fit(
    system: Equivalent, model: Model, K: int, S: np.ndarray, Q: np.ndarray, hidden_mean: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Solve (2.25) for one path: H and H* as far as the model has them, and as (2, M, K) what it leaves of both.

    Only V(ν) and V(−ν)* are correlated, so the equations fall into pairs. Where they leave H open, it is the system's
    own. But the response to a `hidden_mean`, one in a bin that does not vary, goes to the disturbance as in (3.13).
    """
    rest = np.zeros((2, model.M, K), complex)
    for row, branch in zip(rest, system[:2], strict=True):
        row[:, :: K // np.shape(branch)[1]] = branch
    modelled = rest[..., :: K // model.K_H]
    inputs = side_lines(model.M, model.K_H)
    fitted = modelled * ~(hidden_mean & (inputs == 0))
    if not model.conjugate:
        slope = Q.conj() / np.where(S > 0, S, 1)  # of V(−ν)* on V(ν)
        fitted = fitted[:1] + fitted[1] * slope[inputs]
    modelled[: len(fitted)] -= fitted
    return fitted, rest


def cross_spectrum(first: np.ndarray, second: np.ndarray, S: np.ndarray, Q: np.ndarray, K_Phi: int) -> np.ndarray:
    """E{X₁(μ)·X₂(μ + i·M/K_Φ)*}/M at [μ, i], for the outputs of two systems given as (2, M, K)."""
    _, M, K = first.shape
    inputs = side_lines(M, K)
    plain = first[0] * S[inputs] + first[1] * Q[inputs].conj()
    conjugate = first[0] * Q[inputs] + first[1] * mirror(S)[inputs]
    aligned = (np.roll(second, (-i * (M // K), i), axis=(1, 2)).conj() for i in range(0, K, K // K_Phi))
    return np.stack([np.sum(plain * other[0] + conjugate * other[1], axis=1) for other in aligned], axis=1)
