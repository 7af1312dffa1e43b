"""Beyond the monograph: several outputs, the coherence, noise apart from distortion, and the ratio of two outputs.

Several inputs need nothing here, since they are more rows of Ṽ. The arrays have all their axes for channels.
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.model import Model
from rkm_ref.reference import channels, variances
from rkm_ref.reference.channels import Line
from rkm_ref.reference.enclosed.balls import as_balls, herm
from rkm_ref.reference.enclosed.estimates import Arrays, Estimates
from rkm_ref.reference.enclosed.fits import Fits
from rkm_ref.reference.tables import Traces

SPECTRA = ("Phi", "Psi")
MOMENTS = ("_var", "_cov")


def _spectra(e: Estimates, at: Callable[[int, int, bool, int, int], np.ndarray], dof: np.ndarray) -> Arrays:
    """Φ̂ and Ψ̂ of all pairs of outputs with their moments, from the forms at(a, b, mirrored, i, j) over the groups."""
    model, M = e.model, e.model.M
    shape, pairs = (M, model.outputs, model.outputs, model.K_Phi), list(product(range(model.outputs), repeat=2))
    arrays = {name + part: np.empty(shape, dtype=object) for name in SPECTRA for part in ("", *MOMENTS)}
    for name, (a, b) in product(SPECTRA, pairs):
        arrays[name][:, a, b] = e.by_side_line(partial(at, a, b, name == "Psi")) / (M * dof[:, None])

    def spectrum(name: str) -> Callable:
        return lambda x, y: arrays[name][x.bin % M, x.output, y.output, (y.bin - x.bin) % M * model.K_Phi // M]

    case_a = model.is_self_mirrored(np.arange(M))
    for chosen, formulas in ((case_a, variances.self_mirrored_variances), (~case_a, variances.circular_variances)):
        mu, nu = np.flatnonzero(chosen)[:, None], side_lines(M, model.K_Phi)[chosen]
        traces = Traces(*[as_balls(dof[mu])] * len(Traces._fields))
        for a, b in pairs:
            found = formulas(spectrum("Phi"), spectrum("Psi"), Line(a, mu), Line(b, nu), traces)  # type: ignore[arg-type]
            for name, values in found.items():
                arrays[name][chosen, a, b] = values
    return arrays


def _ratio(model: Model, arrays: Arrays, residual: Arrays, known: np.ndarray) -> Arrays:
    """Ĥ of output 0 over that of output 1. Both share their regressors, and so the weights of their noise."""
    (A, B), mu = arrays["H"][:, :2, 0].swapaxes(0, 1), np.arange(model.M)
    B = np.where(known, B, 1)
    value, Phi = np.where(known, A / B, 0), residual["Phi"][..., :1]
    Psi = residual["Psi"][mu, :, :, model.mirror_line(mu)][..., None]
    power = Phi[:, 0, 0] - np.conj(value) * Phi[:, 0, 1] - value * Phi[:, 1, 0] + value * np.conj(value) * Phi[:, 1, 1]
    pseudo_power = Psi[:, 0, 0] - 2 * value * Psi[:, 0, 1] + value**2 * Psi[:, 1, 1]
    var = arrays["H_var"][:, 1, 0] / Phi[:, 1, 1] * power / (B * np.conj(B))
    cov = arrays["H_cov"][:, 1, 0] / Psi[:, 1, 1] * pseudo_power / B**2
    cov = np.where(known & model.is_self_mirrored(mu)[:, None], cov, 0)
    return {"ratio": value, "ratio_var": np.where(known, var, arrays["H_var"][:, 1, 0]), "ratio_cov": cov}


def channel_arrays(fits: Fits) -> Arrays:
    """All quantities of a measurement with several channels or shifts, under their flat names."""
    m, model, S = fits.moments, fits.model, fits.model.shifts
    each = [Estimates(fits, m.inputs + a) for a in range(model.outputs)]

    def copies(a: int) -> range:
        """The signals that are output a under each shifted window."""
        first = m.inputs + (model.outputs + a * S if S > 1 else a)
        return range(first, first + S)

    def scatter(first: int, second: int, mirrored: bool, i: int, j: int) -> np.ndarray:
        return m.scatter[:, m.line(first, i), m.line(second, j, mirrored)]

    def left_by_fit(a: int, b: int, mirrored: bool, i: int, j: int) -> np.ndarray:
        V = fits.V_breve(i)
        return fits.projected_form(m.line(m.inputs + a, i), V, m.line(m.inputs + b, j, mirrored), V)

    def between_shifts(a: int, b: int, mirrored: bool, i: int, j: int) -> np.ndarray:
        total = sum(scatter(x, y, mirrored, i, j) for x, y in zip(copies(a), copies(b), strict=True))
        return total - S * scatter(m.inputs + a, m.inputs + b, mirrored, i, j)

    def coherence(a: int, i: int) -> np.ndarray:
        H, V = each[a].fit(i), fits.V_tilde(i)
        return (H @ m.between(V, V) @ herm(H))[:, 0, 0] * S / sum(scatter(x, x, False, i, i) for x in copies(a))

    def joined(per_output: list[Arrays]) -> Arrays:
        return {name: np.stack([arrays[name] for arrays in per_output], axis=1) for name in per_output[0]}

    residual = _spectra(each[0], left_by_fit, each[0].dof.astype(object))
    arrays = dict(residual)
    if m.inputs:
        transfer = joined([e.transfer | e.transfer_variances for e in each])
        arrays |= {name: x.reshape(model.M, model.outputs, m.inputs, model.K_H) for name, x in transfer.items()}
        arrays["coherence"] = np.stack([e.by_bin(partial(coherence, a)) for a, e in enumerate(each)], axis=1)
    if model.disturbance:
        arrays |= joined([e.disturbance | e.disturbance_variances for e in each])
    if m.inputs == 1 and model.outputs > 1:
        arrays |= _ratio(model, arrays, residual, known=~each[0].undetermined[:, : model.K_H])
    if S == 1:
        return arrays

    noise = _spectra(each[0], between_shifts, np.full(model.M, (S - 1) * fits.n, dtype=object))
    for name, part in product(SPECTRA, ("", *MOMENTS)):
        split = channels.split_variances if part else channels.split
        arrays[name + part], arrays[f"{name}_distortion{part}"] = split(residual[name + part], noise[name + part], S)
        arrays |= {f"{name}_residual{part}": residual[name + part], f"{name}_noise{part}": noise[name + part]}
    for (name, part), (a, e) in product(zip(SPECTRA, MOMENTS, strict=True), enumerate(each)):
        if model.disturbance:
            arrays["u" + part][:, a] += e.in_time(channels.unaveraged_noise(noise[name][:, a, a], model.M, m.L, S))
    return arrays
