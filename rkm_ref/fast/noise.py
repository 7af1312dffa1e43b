"""The noise spectra and their variances, for all bins and all pairs of outputs at once.

An array has the shape (outputs, outputs, K_Phi, columns). [a, b, i, μ] pairs output a at bin μ with output b at the
side line ν = μ + i·M/K_Φ, or for Ψ at −ν.
"""

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.fast.columns import Columns, Sides
from rkm_ref.fast.linalg import all_inner


@equation("3.34")
def noise_spectra(N: Sides, dof: np.ndarray, columns: Columns) -> dict[str, np.ndarray]:
    """Φ̂ and Ψ̂ with their variances, from the sample vectors N̂(μ) and N̂(−μ)*."""
    model, outputs = columns.model, np.arange(len(N.direct))
    Phi = _products_with_side_lines(N.direct, N.direct, model.K_Phi)
    Psi = Phi.copy() if N.mirrored is N.direct else _products_with_side_lines(N.direct, N.mirrored, model.K_Phi)

    # A group that is its own mirror image holds each N̂(μ) twice, once conjugated, and each copy has its own rounding.
    # The mean over both copies keeps (3.59) and (3.62) true even when the noise is nothing but rounding.
    twice = columns.multiples(2 * model.K_S)
    negative = columns.negative(twice)
    copies = np.concatenate([N.direct[..., twice], N.mirrored[..., negative].conj()], axis=1)
    mirrored_copies = np.concatenate([N.mirrored[..., twice], N.direct[..., negative].conj()], axis=1)
    Phi[..., twice] = _products_with_side_lines(copies, copies, model.K_Phi) / 2
    Psi[..., twice] = _products_with_side_lines(copies, mirrored_copies, model.K_Phi) / 2

    a = dof.astype(float)  # L − 1 − K(μ), the value of every trace
    scale = 1 / (model.M * a)
    Phi *= scale
    Psi *= scale
    Phi.imag[outputs, outputs, 0] = 0  # Φ̂(μ, μ) of one output is real
    if N.mirrored is N.direct:
        Psi.imag[outputs, outputs, 0] = 0
    variances = _circular_variances(Phi, Psi, a, columns)
    for name, values in _self_mirrored_variances(Phi, Psi, a, columns).items():
        variances[name][..., columns.self_mirrored] = values
    variances["Phi_cov"][outputs, outputs, 0] = variances["Phi_var"][outputs, outputs, 0]
    return {"Phi": Phi, "Psi": Psi, **variances}


def own(spectrum: np.ndarray) -> np.ndarray:
    """(outputs, K_Phi, columns): a view of the elements that pair an output with itself."""
    return np.einsum("aa...->a...", spectrum)


def at_side_lines(values: np.ndarray, K_Phi: int) -> np.ndarray:
    """A new first axis, on which entry i holds the values at the side line i."""
    if K_Phi == 1:
        return values[None]
    step = values.shape[-1] // K_Phi
    return np.stack([np.roll(values, -line * step, axis=-1) for line in range(K_Phi)])


def _products_with_side_lines(N: np.ndarray, other: np.ndarray, K_Phi: int) -> np.ndarray:
    """The inner products with the side lines. Bins M/K_Φ apart form one block, of which all pairs are needed."""
    outputs, rows, count = N.shape
    left, right = (
        X.reshape(outputs, rows, K_Phi, -1).swapaxes(1, 2).reshape(outputs * K_Phi, rows, -1) for X in (N, other)
    )
    blocks = all_inner(left, right).reshape(outputs, K_Phi, outputs, K_Phi, -1).swapaxes(1, 2)
    if K_Phi > 1:
        place = np.arange(K_Phi)
        blocks = blocks[:, :, place, (place + place[:, None]) % K_Phi]
    return blocks.reshape(outputs, outputs, K_Phi, count)


def _abs_squared(x: np.ndarray) -> np.ndarray:
    return np.square(x.real) + np.square(x.imag)


@equation("3.61", "Table 3.3")
def _circular_variances(Phi: np.ndarray, Psi: np.ndarray, a: np.ndarray, columns: Columns) -> dict[str, np.ndarray]:
    power = own(Phi)[:, 0].real
    first = (a * power)[:, None, None]
    second = at_side_lines(power, columns.model.K_Phi).swapaxes(0, 1)
    second_mirrored = at_side_lines(columns.reflected(power), columns.model.K_Phi).swapaxes(0, 1)
    below_var, below_cov = 1 / ((a - 1) * (a + 1)), 1 / (a + 1)
    return {
        "Phi_var": (first * second - _abs_squared(Phi)) * below_var,
        "Phi_cov": Phi * Phi * below_cov,
        "Psi_var": (first * second_mirrored - _abs_squared(Psi)) * below_var,
        "Psi_cov": Psi * Psi * below_cov,
    }


@equation("3.58", "Table 3.3")
def _self_mirrored_variances(
    Phi_lines: np.ndarray, Psi_lines: np.ndarray, dof: np.ndarray, columns: Columns
) -> dict[str, np.ndarray]:
    count, step = columns.count, columns.count // columns.model.K_Phi
    outputs = np.arange(len(Phi_lines))
    a, b = outputs[:, None, None, None], outputs[:, None, None]

    def Phi(outputs: tuple[np.ndarray, np.ndarray], first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return Phi_lines[*outputs, (second - first) % count // step, first]

    def Psi(outputs: tuple[np.ndarray, np.ndarray], first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return Psi_lines[*outputs, (second - first) % count // step, first]

    mu = columns.self_mirrored
    nu = (mu + np.array(columns.side_line_steps)[:, None]) % count
    minus_mu, minus_nu, n = columns.negative(mu), columns.negative(nu), dof[mu]
    own_Phi, own_Psi = Phi_lines[..., mu], Psi_lines[..., mu]
    power, pseudo_power = Phi((a, a), mu, mu).real, Psi((a, a), mu, minus_mu)
    numerators = {
        "Phi_var": n * (abs(Psi((a, b), mu, minus_nu)) ** 2 + power * Phi((b, b), nu, nu).real) - 2 * abs(own_Phi) ** 2,
        "Phi_cov": (n - 2) * own_Phi**2 + n * pseudo_power * Psi((b, b), nu, minus_nu).conj(),
        "Psi_var": n * (abs(Phi((a, b), mu, minus_nu)) ** 2 + power * Phi((b, b), minus_nu, minus_nu).real)
        - 2 * abs(own_Psi) ** 2,
        "Psi_cov": (n - 2) * own_Psi**2 + n * pseudo_power * Psi((b, b), minus_nu, nu),
    }
    return {name: numerator / ((n - 1) * (n + 2)) for name, numerator in numerators.items()}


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
