"""From a summary to the result.

The rows of a summary's factor serve as records: they have the same inner products, and chapter 3 needs nothing else.
So each formula here is the monograph's, with sample vectors of a few rows in place of L.
"""

import numpy as np
import scipy.fft

from rkm_ref.common import checks
from rkm_ref.common.tags import equation
from rkm_ref.fast import underflow
from rkm_ref.fast.columns import Columns, repeated
from rkm_ref.fast.fit import TransferFit, input_factors, project
from rkm_ref.fast.linalg import inner, reciprocal, squared_length, triangularise, unbuffer_long_rows
from rkm_ref.fast.noise import at_side_lines, noise_spectra, own, split_noise
from rkm_ref.fast.summary import RecordSummary, mean_spectrum, waveform_differences
from rkm_ref.result import Result, absorb_rounding
from rkm_ref.result.channels import without_single_channels

Arrays = dict[str, np.ndarray]


def solve(summary: RecordSummary) -> Result:
    """Every quantity of the model, with its variance and pseudo-variance."""
    layout = summary.layout
    fields = {"model": layout.model, "window": layout.window.copy(), "L": summary.records, "real": layout.real}
    with np.errstate():
        unbuffer_long_rows()
        arrays, dof, fit = estimates(summary, Columns(layout, trials=1))
        arrays = without_single_channels(arrays, layout.model)
        if fit is not None:
            fields |= fit.gains() | {"coherence": arrays.pop("coherence")}
    return Result.from_flat(arrays, dof=dof, **fields)


def estimates(summary: RecordSummary, columns: Columns) -> tuple[Arrays, np.ndarray, TransferFit | None]:
    """The arrays under their flat names with all axes for channels, the degrees of freedom, and the fit.

    For several trials, the summary has one waveform per trial and the factor has the trials of each group side by side.
    """
    layout, L = summary.layout, summary.records
    model, n = layout.model, layout.regressors
    underflow.check_size(summary)
    factor, mean = summary.factor, mean_spectrum(summary).swapaxes(1, 2).reshape(layout.variables, 1, -1)
    if not model.disturbance:  # 1⊥ is the identity: undo the centring
        factor = triangularise(factor, np.sqrt(L) * mean)

    V_breve, Y = factor[:n, :n], factor[n:]
    N, rank, real_excitation = Y, np.zeros(Y.shape[-1], int), layout.real
    if layout.excited:
        scale, threshold = _rank_threshold(summary, V_breve, columns)
        scaled = V_breve if model.inputs == 1 else V_breve * input_factors(scale, V_breve)
        # The V̆ of real signals has each row twice, which doubles its eigenvalues.
        N, rank = project(scaled, Y, repeated(threshold / 2 if layout.real else threshold, Y.shape[-1]))
        inputs = slice(model.inputs * model.M)
        real_excitation = checks.is_real(summary.pivot[..., inputs]) and checks.is_real(summary.drift[..., inputs])
    checks.check_record_count(L, int(rank.max()), model, layout.excited, real_excitation)
    dof = L - model.disturbance - columns.spread(rank)

    noise = noise_spectra(columns.unfold(N), dof, columns)
    arrays, fit, differences = dict(noise), None, None
    if model.shifts > 1:
        differences = _noise_between_shifts(summary, columns)
        arrays = split_noise(noise, differences, model.shifts)

    means = columns.unfold(mean)
    response, leverage = np.zeros((model.outputs, columns.count)), np.zeros((1, 0, columns.count), complex)
    if layout.excited:
        fit = TransferFit(V_breve, scale, threshold, columns)
        if columns.by_trial(fit.undetermined).all(axis=(0, 1)).any():
            squares = squared_length(summary.factor[:n]) + L * squared_length(mean[:n])
            one_record = checks.is_one_record(L, mean[:n, 0], squares)
            raise checks.undetermined_error(model, int(rank.max()), real_excitation, one_record)
        H, explained = fit.transfer_functions(columns.unfold(Y[:, :n], mirrored=False)[0])
        arrays |= _transfer_estimates(H, fit, noise, columns)
        arrays["coherence"] = _coherence(explained, Y, differences, L, columns)
        if model.disturbance:
            response, leverage = fit.mean_response(H, means[:, : model.inputs])
    if model.disturbance:
        U = means[0, layout.inputs :, 0] - response
        arrays |= _disturbance_estimates(summary, U, response, leverage, noise, differences, columns)

    # Until here the bins came last, which makes each step one long vector operation.
    arrays = {name: np.ascontiguousarray(array.transpose(-1, *range(array.ndim - 1))) for name, array in arrays.items()}
    underflow.keep_variances_in_range(arrays, own(noise["Phi"])[:, 0].real, None if fit is None else fit.weights)
    absorb_rounding(arrays, 1e-9)  # one rounding error, times the condition number that rank_tol allows by default
    return arrays, dof, fit


def _rank_threshold(summary: RecordSummary, V_breve: np.ndarray, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Factors that even out the inputs' thresholds, and the largest squared length that then counts as zero."""
    model = columns.model
    strongest = squared_length(V_breve).reshape(model.inputs, -1, columns.trials).max(axis=1)
    thresholds = max(model.rank_tol, checks.SAMPLE_ROUNDING**2) * strongest
    if model.disturbance:
        constant = np.atleast_2d(summary.pivot)[:, : model.inputs * model.M].reshape(-1, model.inputs, model.M)
        offset = np.add.reduce(constant, axis=-1) / model.M
        varying = (constant - offset[..., None]).view(float)
        rest = np.einsum("tik,tik->it", varying, varying) / model.M
        rounding = abs(checks.SAMPLE_ROUNDING * offset.T) ** 2 + checks.WAVEFORM_ROUNDING**2 * rest
        thresholds = np.maximum(thresholds, (summary.records - 1) * model.M * rounding)
    if model.inputs == 1:
        return np.ones(thresholds.shape), thresholds[0]
    threshold = thresholds.max(axis=0)
    return np.sqrt(threshold) * reciprocal(np.sqrt(thresholds), thresholds > 0), threshold


@equation("beyond:noise")
def _noise_between_shifts(summary: RecordSummary, columns: Columns) -> Arrays:
    """The spectra of what differs between the shifted windows. Of the fit, only the disturbance applies to that."""
    model, L, N = columns.model, summary.records, summary.differences
    assert N is not None
    if not model.disturbance:
        parts = (waveform_differences(summary.layout, part) for part in (summary.pivot, summary.drift))
        N = triangularise(N, np.sqrt(L) * np.add(*parts))
    dof = np.full(columns.count, (model.shifts - 1) * (L - model.disturbance))
    return noise_spectra(columns.unfold(N), dof, columns)


def _coherence(
    explained: np.ndarray, Y: np.ndarray, differences: Arrays | None, L: int, columns: Columns
) -> np.ndarray:
    """The explained share of the response's power; with shifts, of the power under a single window."""
    model = columns.model
    power = columns.unfold(squared_length(Y)[:, None], mirrored=False)[0, :, 0]
    if differences is not None:
        power = power + (1 - 1 / model.shifts) * (L - model.disturbance) * model.M * own(differences["Phi"])[:, 0].real
    return np.minimum(explained / np.where(power > 0, power, np.inf), 1)


@equation("3.44")
def _transfer_estimates(H: np.ndarray, fit: TransferFit, noise: Arrays, columns: Columns) -> Arrays:
    model, mirrors = columns.model, columns.mirrors
    value, undetermined = fit.per_bin(H), fit.per_bin(fit.undetermined)
    var = fit.per_bin(model.M * squared_length(fit.weights)) * own(noise["Phi"])[:, :1].real
    cov = np.zeros(value.shape, complex)
    # The rows' basis is complex, so the conjugate of the weights at μ is fetched as the mirror image of −μ.
    square = inner(fit.weights_at(mirrors.minus_mu, mirrored=True), fit.weights_at(mirrors.mu))
    cov[..., mirrors.mu] = model.M * square * own(noise["Psi"])[:, None, mirrors.line, mirrors.mu]
    if undetermined.any():
        np.copyto(var, np.inf, where=undetermined)
        np.copyto(cov, 0, where=undetermined)
    arrays = {}
    for suffix, part in (("", value), ("_var", var), ("_cov", cov)):
        by_branch = part.reshape(model.outputs, model.inputs, -1, model.K_H, columns.count)
        arrays["H" + suffix] = by_branch[:, :, 0]
        if model.conjugate:
            arrays["H_conj" + suffix] = by_branch[:, :, 1]
    return arrays


@equation("3.5", "3.14", "3.48", "3.53")
def _disturbance_estimates(
    summary: RecordSummary,
    U: np.ndarray,
    response: np.ndarray,
    leverage: np.ndarray,
    noise: Arrays,
    differences: Arrays | None,
    columns: Columns,
) -> Arrays:
    layout, model, mirrors = summary.layout, columns.model, columns.mirrors
    M, length = model.M, layout.lengths[-1] * columns.trials
    others = at_side_lines(leverage, model.K_Phi).swapaxes(1, 2)
    weights = M * (inner(others, leverage[0]) + 1 / summary.records)

    def in_time(C: np.ndarray, spectrum: str) -> np.ndarray:
        """(outputs, K_Phi·trials): one period of a moment of û."""
        if differences is not None:  # û is made of the samples themselves, whose noise no shifted window averages
            C = C + M * (1 - 1 / model.shifts) / summary.records * own(differences[spectrum])
        sums = np.add.reduce(columns.by_trial(C), axis=-2) / M**2
        return (sums if model.K_Phi == 1 else scipy.fft.fft(sums, axis=1)).reshape(model.outputs, -1)

    def of_outputs(waveforms: np.ndarray) -> np.ndarray:
        return waveforms.T[layout.inputs * M :].reshape(model.outputs, length)

    C = weights[0] * own(noise["Phi"])
    pseudo_C = C if layout.real else weights[-1] * own(noise["Psi"])
    U_cov = np.zeros(U.shape, complex)
    U_cov[:, mirrors.mu] = pseudo_C[:, mirrors.line, mirrors.mu]

    spectra = columns.by_trial(response)
    period = scipy.fft.irfft(spectra[:, : M // 2 + 1], M, axis=1) if layout.real else scipy.fft.ifft(spectra, axis=1)
    u = of_outputs(summary.pivot) - repeated(period.reshape(model.outputs, -1), length)
    u += of_outputs(summary.drift)
    u_var = in_time(C, "Phi").real
    u_cov = u_var + 0j if layout.real else in_time(pseudo_C, "Psi")
    over_time = {"u": u.astype(complex, copy=False), "u_var": repeated(u_var, length), "u_cov": repeated(u_cov, length)}
    return {"U": U, "U_var": C[:, 0].real, "U_cov": U_cov, **over_time}
