"""The short forms for K_H = K_Φ = 1: spectra alone (chapter 5), real systems (§6.1) and steps 45–47.

`reference.estimate` does not need them, since each is a substitution into the general result. `edge` says whether the
bin is 0 or M/2. Phi, Phi_mirrored and Psi are the values at μ, at −μ and at μ.
"""

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, abs_squared, herm
from rkm_ref.reference.regression import covariance, mean


@equation("5.4", "5.5", "5.16")
def unexcited_disturbance(y: Vector) -> Scalar:
    """û(k) from the sample vector y(k), or Û_f(μ) from Y_f(μ)."""
    return mean(y)


@equation("5.6")
def unexcited_spectrum(Y_1: Vector, Y_2: Vector, M: int, one_perp: Matrix) -> Scalar:
    """Φ̂(μ) from Y_f(μ) twice, or Ψ̂(μ) from Y_f(μ) and Y_f(−μ)*."""
    return covariance(Y_1, Y_2, one_perp) / M


@equation("5.7", "5.8")
def unexcited_disturbance_variance(Phi: Scalar, M: int, L: Scalar) -> Scalar:
    """The variance of Û_f(μ) from Φ, or at an edge its pseudo-variance from Ψ. True from Φ̃, estimated from Φ̂."""
    return M * Phi / L


@equation("5.10", "5.11")
def unexcited_time_variance(Phi: Vector, L: Scalar) -> Scalar:
    """The variance of û(k) from Φ at all M bins, or its pseudo-variance from Ψ. True from Φ̃, estimated from Φ̂."""
    return sum(Phi) / (L * len(Phi))


@equation("5.12")
def unexcited_true_variances(Phi: Scalar, Phi_mirrored: Scalar, Psi: Scalar, L: Scalar, edge: bool) -> dict:
    """The true variances of Φ̂(μ) and Ψ̂(μ), from Φ̃ and Ψ̃."""
    if edge:
        return {
            "Phi_var": (abs_squared(Psi) + Phi**2) / (L - 1),
            "Psi_var": 2 * Phi**2 / (L - 1),
            "Psi_cov": 2 * Psi**2 / (L - 1),
        }
    return {"Phi_var": Phi**2 / (L - 1), "Psi_var": Phi_mirrored * Phi / (L - 1), "Psi_cov": Psi**2 / (L - 1)}


@equation("5.13")
def unexcited_variances(Phi: Scalar, Phi_mirrored: Scalar, Psi: Scalar, L: Scalar, edge: bool) -> dict:
    """Their estimates, from Φ̂ and Ψ̂."""
    if edge:
        return {
            "Phi_var": ((L - 3) * Phi**2 + (L - 1) * abs_squared(Psi)) / ((L + 1) * (L - 2)),
            "Psi_var": (2 * (L - 1) * Phi**2 - 2 * abs_squared(Psi)) / ((L + 1) * (L - 2)),
            "Psi_cov": 2 * Psi**2 / (L + 1),
        }
    return {
        "Phi_var": Phi**2 / L,
        "Psi_var": ((L - 1) * Phi_mirrored * Phi - abs_squared(Psi)) / (L * (L - 2)),
        "Psi_cov": Psi**2 / L,
    }


@equation("5.17")
def real_process_true_variance(Phi: Scalar, L: Scalar, edge: bool) -> Scalar:
    """The true variance of Φ̂(μ) for a real process, from Φ̃(μ)."""
    return (2 if edge else 1) * Phi**2 / (L - 1)


@equation("5.18")
def real_process_variance(Phi: Scalar, L: Scalar, edge: bool) -> Scalar:
    """Its estimate, from Φ̂(μ)."""
    return 2 * Phi**2 / (L + 1) if edge else Phi**2 / L


@equation("6.7", "6.8")
def real_transfer_function(Y: Vector, V: Vector, one_perp: Matrix) -> Scalar:
    """Ĥ(μ) of a real system."""
    return covariance(Y, V, one_perp) / covariance(V, V, one_perp)


@equation("6.9")
def real_disturbance_spectrum(Y: Vector, H: Scalar, V: Vector) -> Scalar:
    """Û_f(μ) of a real system."""
    return mean(Y - V * H)


@equation("6.13")
def real_disturbance(y_k: Vector, H: list[Scalar], V: list[Vector], k: int, roots: Vector) -> Scalar:
    """û(k), from the sample vector y(k), and Ĥ(μ) and V(μ) of all M bins."""
    M = len(roots)
    return mean(y_k) - sum(H[mu] * mean(V[mu]) * roots[mu * k % M] for mu in range(M)) / M


@equation("6.14", "6.15", "6.16")
def real_projector(V: Vector, one_perp: Matrix) -> Matrix:
    """V⊥(μ) of a real system, whose V̆ is the one row V(μ)."""
    centred = np.atleast_2d(V @ one_perp)
    return one_perp - herm(centred) @ centred / ((len(V) - 1) * covariance(V, V, one_perp))


@equation("6.17")
def real_noise_spectrum(C_YY: Scalar, H: Scalar, C_VV: Scalar, M: int, L: Scalar) -> Scalar:
    """Φ̂(μ) of a real system."""
    return (C_YY - abs_squared(H) * C_VV) * (L - 1) / (M * (L - 2))


@equation("6.18", "6.19")
def real_transfer_variance(C_VV: Scalar, Phi: Scalar, M: int, L: Scalar) -> Scalar:
    """The variance of Ĥ(μ): true from Φ̃, for a given excitation, and estimated from Φ̂."""
    return M * Phi / ((L - 1) * C_VV)


@equation("6.20", "6.21")
def real_disturbance_variance(V: Vector, C_VV: Scalar, Phi: Scalar, M: int) -> Scalar:
    """The variance of Û_f(μ): true from Φ̃, for a given excitation, and estimated from Φ̂."""
    L = len(V)
    return M * (V @ herm(V)) * Phi / ((L - 1) * L * C_VV)


@equation("6.22", "6.23")
def real_time_variance(U_var: Vector) -> Scalar:
    """The variance of û(k), from the true or the estimated variances of Û_f at all M bins."""
    return sum(U_var) / len(U_var) ** 2


@equation("6.24")
def real_system_true_variance(Phi: Scalar, L: Scalar, edge: bool) -> Scalar:
    """The true variance of Φ̂(μ) for a real system, from Φ̃(μ)."""
    return (2 if edge else 1) * Phi**2 / (L - 2)


@equation("6.25")
def real_system_variance(Phi: Scalar, L: Scalar, edge: bool) -> Scalar:
    """Its estimate, from Φ̂(μ)."""
    return 2 * Phi**2 / L if edge else Phi**2 / (L - 1)
