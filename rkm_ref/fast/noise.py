"""The noise spectra and their variances, for all bins and all pairs of outputs at once.

An array has the shape (outputs, outputs, K_Phi, columns). [a, b, i, μ] pairs output a at bin μ with output b at the
side line ν = μ + i·M/K_Φ, or for Ψ at −ν. Φ̂ and Ψ̂ are worked out together, on a further axis in front. For real signals
they are the same, and that axis has one entry.
"""

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.fast.columns import Columns
from rkm_ref.fast.linalg import all_products


@equation("3.34")
def noise_spectra(N: np.ndarray, dof: np.ndarray, columns: Columns) -> dict[str, np.ndarray]:
    """Φ̂ and Ψ̂ with their variances, from the sample vectors N̂(μ) and N̂(−μ)* as `Columns.unfold` gives them."""
    model, mirrors = columns.model, columns.mirrors
    spectra = _products_with_side_lines(N, model.K_Phi)

    # A group that is its own mirror image holds each N̂(μ) twice, once conjugated, and each copy has its own rounding.
    # The mean over both copies keeps (3.59) and (3.62) true even when the noise is nothing but rounding.
    copies = np.concatenate([N.take(mirrors.twice, -1), N.take(mirrors.minus_twice, -1)[::-1].conj()], axis=2)
    spectra[..., mirrors.twice] = _products_with_side_lines(copies, model.K_Phi) / 2

    # L − 1 − K(μ), the value of every trace. It is mostly the same for all bins, and one number is quicker.
    a = float(dof[0]) if (dof == dof[0]).all() else dof.astype(float)
    spectra *= 1 / (model.M * a)
    diagonal = own(spectra[0])[:, 0]
    diagonal.imag = 0  # Φ̂(μ, μ) of one output is real
    power = np.array([diagonal.real, columns.reflected(diagonal.real)] if len(N) > 1 else [diagonal.real])
    var, cov = _circular_variances(spectra, power, a)
    var[..., mirrors.mu], cov[..., mirrors.mu] = _self_mirrored_variances(spectra, power[0], dof, columns)
    own(cov[0])[:, 0] = own(var[0])[:, 0]
    moments = {"": spectra, "_var": var, "_cov": cov}
    Phi = {"Phi" + suffix: both[0] for suffix, both in moments.items()}
    return Phi | {"Psi" + suffix: both[1] if len(N) > 1 else both[0].copy() for suffix, both in moments.items()}


def own(spectrum: np.ndarray) -> np.ndarray:
    """(outputs, K_Phi, columns): a view of the elements that pair an output with itself."""
    return spectrum[0] if len(spectrum) == 1 else np.einsum("aa...->a...", spectrum)


def at_side_lines(values: np.ndarray, K_Phi: int) -> np.ndarray:
    """A new axis before the last, on which entry i holds the values at the side line i."""
    if K_Phi == 1:
        return values[..., None, :]
    place = np.arange(K_Phi)
    blocks = values.reshape(*values.shape[:-1], K_Phi, values.shape[-1] // K_Phi)
    return blocks[..., (place + place[:, None]) % K_Phi, :].reshape(*blocks.shape[:-1], values.shape[-1])


def _products_with_side_lines(N: np.ndarray, K_Phi: int) -> np.ndarray:
    """The inner products of side 0 with each side. Bins M/K_Φ apart form one block, of which all pairs are needed."""
    sides, outputs, rows, count = N.shape
    vectors = N.reshape(sides * outputs, rows, K_Phi, -1).swapaxes(1, 2).reshape(sides * outputs * K_Phi, rows, -1)
    blocks = all_products(vectors[: outputs * K_Phi], vectors.conj())
    blocks = blocks.reshape(outputs, K_Phi, sides, outputs, K_Phi, -1).transpose(2, 0, 3, 1, 4, 5)
    if K_Phi > 1:
        place = np.arange(K_Phi)
        blocks = blocks[:, :, :, place, (place + place[:, None]) % K_Phi]
    return np.ascontiguousarray(blocks).reshape(sides, outputs, outputs, K_Phi, count)


def _abs_squared(x: np.ndarray) -> np.ndarray:
    squares = np.square(x.real)
    squares += np.square(x.imag)
    return squares


@equation("3.61", "Table 3.3")
def _circular_variances(spectra: np.ndarray, power: np.ndarray, a: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`power` is (sides, outputs, columns): Φ̂(μ, μ) and Φ̂(−μ, −μ)."""
    var = (a * power[0, :, None, None]) * at_side_lines(power, spectra.shape[-2])[:, None]
    var -= _abs_squared(spectra)
    var *= 1 / ((a - 1) * (a + 1))
    cov = np.square(spectra)
    cov *= 1 / (a + 1)
    return var, cov


@equation("3.58", "Table 3.3")
def _self_mirrored_variances(
    spectra: np.ndarray, power: np.ndarray, dof: np.ndarray, columns: Columns
) -> tuple[np.ndarray, np.ndarray]:
    """Output a is at μ. Output b is at ν for Φ̂ and at −ν for Ψ̂, and `crossed` is the other spectrum of that pair."""
    mirrors, sides = columns.mirrors, len(spectra)
    mu, nu, Psi = mirrors.mu, mirrors.nu[:sides], own(spectra[-1])
    n, value, crossed = dof[mu].astype(float), spectra.take(mu, -1), spectra[::-1, ..., mirrors.line_to_minus_nu, mu]
    power_a, power_b = power.take(mu, -1)[:, None, None], power.take(nu, -1).swapaxes(0, 1)[:, None]
    pseudo_power_a = Psi[:, mirrors.line, mu][:, None, None]
    pseudo_power_b = Psi[:, mirrors.line_of_nu[:sides], nu].swapaxes(0, 1)[:, None]
    np.conjugate(pseudo_power_b[0], out=pseudo_power_b[0])
    divisor = (n - 1) * (n + 2)
    var = n * (abs(crossed) ** 2 + power_a * power_b) - 2 * abs(value) ** 2
    cov = (n - 2) * value**2 + n * pseudo_power_a * pseudo_power_b
    return var / divisor, cov / divisor


@equation("beyond:distortion")
def split_noise(residual: dict[str, np.ndarray], noise: dict[str, np.ndarray], shifts: int) -> dict[str, np.ndarray]:
    """The totals and the distortion. The mean of the shifted windows keeps all distortion and 1/shifts of the noise."""
    arrays = {}
    for key in residual:
        name, _, moment = key.partition("_")
        suffix, exponent = (f"_{moment}", 2) if moment else ("", 1)
        arrays[key] = residual[key] + (1 - 1 / shifts) ** exponent * noise[key]
        arrays[f"{name}_distortion{suffix}"] = residual[key] + (-1 / shifts) ** exponent * noise[key]
        arrays[f"{name}_residual{suffix}"] = residual[key]
        arrays[f"{name}_noise{suffix}"] = noise[key]
    return arrays
