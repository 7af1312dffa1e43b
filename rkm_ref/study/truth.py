"""What the estimators aim at: (2.25), (2.29), (2.39) and (2.50), from the description of an experiment."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.common.tags import equation
from rkm_ref.model import Model
from rkm_ref.study import hermite
from rkm_ref.study.signals import Excitation, Noise, convolve, mirror, mixing
from rkm_ref.study.systems import Linear, Static, folded_spectrum, output_spectrum

if TYPE_CHECKING:
    from rkm_ref.study.experiment import Experiment

MAX_DOUBT = 1e-3


class NoClosedForm(ValueError):
    """The true values of an experiment do not follow from its description. `study.run` then measures them."""


class Equivalent(NamedTuple):
    """A system as H and H*, plus a constant, plus a stationary distortion with these spectra."""

    H: np.ndarray
    H_conj: np.ndarray
    offset: complex = 0
    Phi: np.ndarray | float = 0
    Psi: np.ndarray | float = 0


@equation("2.25", "2.29", "2.39", "2.50")
def true_values(experiment: "Experiment", f: np.ndarray) -> dict[str, np.ndarray]:
    """The quantities of the model by name, for the window f."""
    model, M, F = experiment.model, experiment.model.M, len(f)
    Phi, Psi = np.zeros((2, M, model.K_Phi), complex)
    if isinstance(experiment.noise, Noise):
        Phi, Psi = noise_spectra(experiment.noise, f, model, experiment.real)
    elif experiment.noise is not None:
        raise NoClosedForm("the noise is a callable, whose moments are unknown")
    u = experiment.disturbance_samples(F).astype(complex)
    values: dict[str, np.ndarray] = {}
    if experiment.system is not None:
        excitation = experiment.excitation
        system = equivalent(experiment)
        # A plain chirp correlates all its bins. With it or a callable, only a system inside the model is solved.
        known = excitation if isinstance(excitation, Excitation) and excitation.kind != "chirp" else None
        S, Q = known.spectra(M, experiment.real) if known else np.zeros((2, M))
        mean = known.mean if known else 0
        values, rest = fit(system, model, S, Q, hidden_mean=bool(mean and model.disturbance and S[0] == 0))
        u += system.offset + np.resize(np.fft.ifft(output_spectrum(rest[0], rest[1], np.full(M, mean))), F)
        if not known and rest.any():
            raise NoClosedForm("the model is smaller than the system, and the excitation is a chirp or a callable")
        if not model.disturbance and (mean or not known) and (rest.any() or u.any()):
            raise NoClosedForm("the model lacks the disturbance, and the excitation may have a mean")
        mirrored = np.conj(rest[::-1][:, -np.arange(M)][..., -np.arange(rest.shape[-1])])  # gives the conjugate signal
        Phi += cross_spectrum(rest, rest, S, Q, model.K_Phi)
        Psi += cross_spectrum(rest, mirrored, S, Q, model.K_Phi)
        Phi[:, 0] += system.Phi
        Psi[:, 0] += system.Psi
    U = folded_spectrum(f * u, M)
    if model.disturbance:
        values |= {"U": U, "u": u}
    else:  # what the model cannot hold counts as noise
        lines = side_lines(M, model.K_Phi)
        Phi += U[:, None] * U[lines].conj() / M
        Psi += U[:, None] * U[-lines] / M
    Phi[:, 0] = Phi[:, 0].real
    return values | {"Phi": Phi, "Psi": Psi}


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


def equivalent(experiment: "Experiment") -> Equivalent:
    """The best widely linear approximation of the system, whatever the model."""
    system, excitation, M = experiment.system, experiment.excitation, experiment.model.M
    if isinstance(system, Linear):
        return Equivalent(*system.transfer_functions(M))
    if not isinstance(system, Static):
        raise NoClosedForm("the system is a callable; describe it as Linear or Static if it is one")
    if not isinstance(excitation, Excitation) or excitation.kind != "gaussian":
        raise NoClosedForm("a static nonlinearity is solved only for the Gaussian excitation")
    rms, mean, real = excitation.rms, excitation.mean, experiment.real
    a, b = mixing(excitation.impropriety)
    rho = np.fft.ifft(excitation.source_spectrum(M, real))
    parts = hermite.expand(lambda z: system.respond(rms * (a * z + b * z.conj()) + mean), rho, real)
    if parts.doubt > MAX_DOUBT:
        raise NoClosedForm("the nonlinearity is too abrupt for its expansion to converge in so narrow a band")
    # From z back to v − mean = rms·(a·z + b·z*).
    scale = rms * (a**2 - abs(b) ** 2)
    H, H_conj = (
        (a * parts.linear - np.conj(b) * parts.conjugate) / scale,
        (a * parts.conjugate - b * parts.linear) / scale,
    )
    offset = parts.mean - H * mean - H_conj * np.conj(mean)
    spectra = np.fft.fft(parts.correlation), np.fft.fft(parts.complementary)
    return Equivalent(np.full((M, 1), H), np.full((M, 1), H_conj), offset, *spectra)


def fit(
    system: Equivalent, model: Model, S: np.ndarray, Q: np.ndarray, hidden_mean: bool
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Solve (2.25), and return the rest of the system as (2, M, K): what the model leaves of H and of H*.

    Only V(ν) and V(−ν)* are correlated, so the equations fall into pairs. Where they leave H open, it is the system's
    own. But the response to a `hidden_mean`, one in a bin that does not vary, goes to the disturbance as in (3.13).
    """
    K = math.lcm(model.K_S, system.H.shape[1], system.H_conj.shape[1])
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
    return dict(zip(("H", "H_conj"), fitted, strict=False)), rest


def cross_spectrum(first: np.ndarray, second: np.ndarray, S: np.ndarray, Q: np.ndarray, K_Phi: int) -> np.ndarray:
    """E{X₁(μ)·X₂(μ + i·M/K_Φ)*}/M at [μ, i], for the outputs of two systems given as (2, M, K)."""
    _, M, K = first.shape
    inputs = side_lines(M, K)
    plain = first[0] * S[inputs] + first[1] * Q[inputs].conj()
    conjugate = first[0] * Q[inputs] + first[1] * mirror(S)[inputs]
    aligned = (np.roll(second, (-i * (M // K), i), axis=(1, 2)).conj() for i in range(0, K, K // K_Phi))
    return np.stack([np.sum(plain * other[0] + conjugate * other[1], axis=1) for other in aligned], axis=1)
