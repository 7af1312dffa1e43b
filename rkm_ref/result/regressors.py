"""What a result tells about its fit in each bin: the coefficients, their covariance, and the power that they explain.

The R regressors of a bin are the rows of Ṽ(μ): for each input the K_H lines of H, and then those of H*.
"""

import numpy as np

from rkm_ref.result.estimate import Estimate
from rkm_ref.result.result import Result

_EPS = float(np.finfo(float).eps)


def transfer_function(result: Result) -> Estimate:
    """Ĥ, which a measurement without an excitation lacks."""
    if result.H is None:
        raise ValueError("this needs an excitation, but the records had none")
    return result.H


def coefficients(result: Result, part: str = "value") -> np.ndarray:
    """(M, outputs, R): the values or the variances of Ĥ and Ĥ*."""
    branches = [getattr(branch, part) for branch in (transfer_function(result), result.H_conj) if branch is not None]
    return np.concatenate(branches, axis=-1).reshape(len(result.dof), result.model.outputs, -1)


def own_power(spectrum: np.ndarray, result: Result) -> np.ndarray:
    """(…, M, outputs): Φ̂(μ, μ) of each output, from the values of a spectrum or from their replicates."""
    main = spectrum[..., 0]
    return (main.diagonal(axis1=-2, axis2=-1) if result.model.several_channels else main[..., None]).real


def gains(result: Result) -> np.ndarray:
    """(M, R, R): the inverse of Ṽ·1⊥·Ṽᴴ in each bin. Times M·Φ, [a, b] is E{δ_a*·δ_b} of the errors δ of Ĥ."""
    transfer_function(result)
    if result.gain is None:
        raise ValueError(
            "this needs the gains of the fit, which a result lacks if it holds chosen bins or was a CSV file"
        )
    K_H, gain = result.model.K_H, result.gain[:, 0].astype(complex, copy=False)
    block, line = np.divmod(np.arange(gain.shape[-1]), K_H)
    # By (8.5), the bins that are M/K_H further on have the same regressors, with the lines moved round by one.
    orders = [block * K_H + (line + turn) % K_H for turn in range(K_H)]
    return np.concatenate([gain[:, order[:, None], order] for order in orders])


def inverted_eigenvalues(gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of the pseudo-inverse of each matrix, and the eigenvectors as columns."""
    values, vectors = np.linalg.eigh(gain) if gain.shape[-1] > 1 else (gain[..., 0].real, np.ones_like(gain))
    kept = values > 64 * _EPS * values[:, -1:]
    return np.divide(1, values, out=np.zeros_like(values), where=kept), vectors


def _balanced(gain: np.ndarray, inputs: int) -> tuple[np.ndarray, np.ndarray]:
    """The gains scaled to a diagonal of ones, so that no input's unit matters, and the factors (M, R) that do so."""
    diagonal = np.einsum("maa->ma", gain).real.reshape(len(gain), inputs, -1)
    excited = diagonal > 1e-24 * diagonal.max(axis=2, keepdims=True)  # the rest is rounding
    factors = np.where(excited, np.where(excited, diagonal, 1) ** -0.5, 0).reshape(len(gain), -1)
    return gain * factors[:, :, None] * factors[:, None], factors


def regressor_count(result: Result) -> np.ndarray:
    """(M,) how many linearly independent regressors each bin was fitted on, over all inputs."""
    if result.regressors is not None:
        return result.regressors
    determined = coefficients(result, "var")[:, 0] != np.inf
    count, doubtful = determined.sum(axis=1), ~determined.all(axis=1)
    if result.gain is not None and doubtful.any():  # dependent regressors are undetermined, and yet fit something
        balanced = _balanced(gains(result)[doubtful], result.model.inputs)[0]
        count[doubtful] = np.count_nonzero(inverted_eigenvalues(balanced)[0], axis=1)
    return count


def signal_power(result: Result) -> np.ndarray:
    """Each bin's share in the power of the linear response: Ĥ·Ĉ·Ĥᴴ, less the noise that the fit takes up by chance.

    It has the shape of the coherence.
    """
    model = result.model
    balanced, factors = _balanced(gains(result), model.inputs)
    powers, vectors = inverted_eigenvalues(balanced)
    components = np.einsum("moa,mab->mob", coefficients(result) * factors[:, None], vectors)
    fitted = np.einsum("mob,mb->mo", abs(components) ** 2, powers) / model.M
    by_chance = np.count_nonzero(powers, axis=1)[:, None] * own_power(result.residual().Phi.value, result)
    power = (fitted - by_chance) / (model.M * (result.L - model.disturbance))
    return power if model.several_channels else power[:, 0]


def corrected_coherence(result: Result) -> np.ndarray | None:
    """`Result.corrected_coherence`."""
    if result.coherence is None:
        return None
    bias = regressor_count(result)[:, None] / (result.L - result.model.disturbance)
    if result.Phi_residual is not None:  # the fit sees only the noise that is left in the mean of the shifts
        left, total = (own_power(part.value.astype(complex), result) for part in (result.Phi_residual, result.Phi))
        bias = bias * np.divide(left, total, out=np.ones_like(total), where=total > 0)
    coherence = result.coherence.astype(float).reshape(len(bias), -1)
    return np.where(coherence > 0, (coherence - bias) / (1 - bias), 0).reshape(result.coherence.shape)
