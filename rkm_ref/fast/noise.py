"""The noise spectra and their variances, for all bins at once."""

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.fast.linalg import inner
from rkm_ref.model import Model


@equation("3.34")
def noise_spectra(N: np.ndarray, N_mirrored: np.ndarray, dof: np.ndarray, model: Model) -> dict[str, np.ndarray]:
    """Φ̂ and Ψ̂ with their variances, from the sample vectors N̂(μ) and N̂(−μ)* as (rows, M) arrays."""
    M, step = model.M, model.M // model.K_Phi
    Phi, Psi = _side_lines(N, model.K_Phi, N, N_mirrored)

    # A group that is its own mirror image holds each N̂(μ) twice, once conjugated, and each copy has its own rounding.
    # The mean over both copies keeps (3.59) and (3.62) true even when the noise is nothing but rounding.
    twice = np.flatnonzero(2 * np.arange(M) * model.K_S % M == 0)
    copies = np.vstack([N[:, twice], N_mirrored[:, -twice].conj()])
    mirrored_copies = np.vstack([N_mirrored[:, twice], N[:, -twice].conj()])
    Phi[twice], Psi[twice] = (sums / 2 for sums in _side_lines(copies, model.K_Phi, copies, mirrored_copies))

    Phi /= M * dof[:, None]
    Psi /= M * dof[:, None]
    Phi[:, 0] = Phi[:, 0].real
    variances = _circular_variances(Phi, Psi, dof, step)
    mirrored = np.flatnonzero(model.is_self_mirrored(np.arange(M)))
    for name, values in _self_mirrored_variances(Phi, Psi, dof, step, mirrored).items():
        variances[name][mirrored] = values
    variances["Phi_cov"][:, 0] = variances["Phi_var"][:, 0]  # Φ̂(μ, μ) is real
    return {"Phi": Phi, "Psi": Psi, **variances}


def _side_lines(N: np.ndarray, K_Phi: int, *others: np.ndarray) -> list[np.ndarray]:
    shifts = range(0, N.shape[-1], N.shape[-1] // K_Phi)
    return [np.stack([inner(N, np.roll(other, -shift, axis=-1)) for shift in shifts], axis=1) for other in others]


@equation("3.61", "Table 3.3")
def _circular_variances(Phi: np.ndarray, Psi: np.ndarray, dof: np.ndarray, step: int) -> dict[str, np.ndarray]:
    M = len(Phi)
    a = dof[:, None].astype(float)  # L − 1 − K(μ), the value of every trace
    nu = (np.arange(M)[:, None] + np.arange(0, M, step)) % M
    power = Phi[:, 0].real
    return {
        "Phi_var": (a * power[:, None] * power[nu] - np.abs(Phi) ** 2) / ((a - 1) * (a + 1)),
        "Phi_cov": Phi**2 / (a + 1),
        "Psi_var": (a * power[:, None] * power[-nu] - np.abs(Psi) ** 2) / ((a - 1) * (a + 1)),
        "Psi_cov": Psi**2 / (a + 1),
    }


@equation("3.58", "Table 3.3")
def _self_mirrored_variances(
    Phi_lines: np.ndarray, Psi_lines: np.ndarray, dof: np.ndarray, step: int, bins: np.ndarray
) -> dict[str, np.ndarray]:
    M = len(Phi_lines)

    def Phi(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return Phi_lines[first % M, (second - first) % M // step]

    def Psi(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return Psi_lines[first % M, (second - first) % M // step]

    mu = bins[:, None]
    nu = mu + np.arange(0, M, step)
    a = dof[mu].astype(float)
    numerators = {
        "Phi_var": a * (abs(Psi(mu, -nu)) ** 2 + (Phi(mu, mu) * Phi(nu, nu)).real) - 2 * abs(Phi(mu, nu)) ** 2,
        "Phi_cov": (a - 2) * Phi(mu, nu) ** 2 + a * Psi(mu, -mu) * Psi(nu, -nu).conj(),
        "Psi_var": a * (abs(Phi(mu, -nu)) ** 2 + (Phi(mu, mu) * Phi(-nu, -nu)).real) - 2 * abs(Psi(mu, nu)) ** 2,
        "Psi_cov": (a - 2) * Psi(mu, nu) ** 2 + a * Psi(mu, -mu) * Psi(-nu, nu),
    }
    return {name: numerator / ((a - 1) * (a + 2)) for name, numerator in numerators.items()}
