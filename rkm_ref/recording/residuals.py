"""What a fit leaves of each single record: how badly the record fits, and whether it came early or late."""

import numpy as np

from rkm_ref.recording.cutting import power
from rkm_ref.recording.regression import TINY, Fit, smoothed

FALSE_ALARM = 1e-3  # for all records together
OUTLYING_RATIO = 3.0
# The signal's power where a record misfits, over its mean. It is 1 for a disturbance, and 3 for a change of gain.
PEAK_POWER = 4.5


class Residuals:
    """One pass over the records of a fit. Timing is judged in the bins `counted`.

    Attributes
    ----------
    misfit
        Per record, the mean over `bins` ordinary bins of −ln P(a residual as large). Each term is exponential with the
        mean 1 for Gaussian noise, however few the records are.
    shifts, shift_errors
        Per record, the small delay that would fit best, with its standard error.
    curvature
        The mean of ω² over the response's power, with each bin weighted by the inverse of its noise.
    persistence
        How alike the errors of H are in successive records, in standard deviations of chance.
    """

    def __init__(self, fit: Fit, counted: np.ndarray) -> None:
        spectra, L = fit.spectra, len(fit.used)
        tested = spectra.ordinary & (fit.dof > 1)
        self.bins = int(tested.sum())
        self.misfit, self.shifts, self.shift_errors = np.zeros(L), np.zeros(L), np.full(L, np.inf)
        self.curvature = self.persistence = 0.0
        timed = fit.terms > 0 and counted.any()
        if timed:
            weights = counted * np.maximum(fit.dof, 1) / smoothed(fit.residual)
            signal = np.maximum(np.sum(fit.H.conj() * fit.cross, axis=0).real, 0) + TINY
            heard = weights * signal + TINY
            omega = spectra.omega[spectra.bins]
            if not spectra.cut.real:  # a common phase, as AM/PM conversion gives, is no delay
                omega = omega - np.average(omega, weights=heard)
            self.curvature = float(np.average(omega**2, weights=heard))
            unit = counted / np.sqrt(fit.residual) / np.sqrt(signal)
        previous, alike = np.zeros((0, len(spectra.bins))), np.zeros(len(spectra.bins))

        for block in spectra:
            residuals, leverage = fit.residuals(block)
            used = fit.used[block.place, None]
            share = power(residuals) / (fit.residual * np.maximum(np.where(used, 1 - leverage, 1 + leverage), 1e-6))
            share[~used[:, 0]] /= 1 + share[~used[:, 0]]  # as if the record had been part of the fit
            terms = -np.log1p(-np.minimum(share, 1 - 1e-12))
            self.misfit[block.place] = np.einsum("rm,m->r", terms, tested * (fit.dof - 1.0)) / max(self.bins, 1)
            if not timed:
                continue
            expected = fit.response(fit.inputs(block))
            errors = residuals * expected.conj()
            information = np.einsum("rm,m->r", power(expected), weights * omega**2) + 1e-100
            pull = np.einsum("rm,m->r", errors, 1j * weights * omega).real
            self.shifts[block.place], self.shift_errors[block.place] = pull / information, (2 * information) ** -0.5
            errors = np.concatenate([previous, errors * unit])
            alike += np.einsum("rm,rm->m", errors[1:], errors[:-1].conj()).real
            previous = errors[-1:]
        if timed:  # the errors add up to 0, which gives chance a mean of −1/L² per bin
            self.persistence = float((alike[counted] + L**-2.0).sum() * np.sqrt(2 * L**3 / counted.sum()))


def distorted(fit: Fit, suspects: np.ndarray) -> np.ndarray:
    """Which suspects misfit where the signal peaks, before or after the system, as a nonlinearity makes them.

    With several periods per record, the suspects are those whose periods agree.
    """
    found, waveform = np.zeros_like(suspects), fit.spectra.waveform
    if not fit.terms or not suspects.any():
        return found
    undo_phase = np.exp(-1j * np.angle(fit.H))
    for block in fit.spectra:
        rows = suspects[block.place]
        if not rows.any():
            continue
        residuals, V = fit.residuals(block)[0][rows], fit.inputs(block)[:, rows] * fit.excited
        for signal, left in ((fit.response(V), residuals), *zip(V, residuals * undo_phase[:, None], strict=True)):
            levels, errors = power(waveform(signal)), power(waveform(left))
            at_errors = (levels * (errors / (errors.sum(axis=1, keepdims=True) + TINY))).sum(axis=1)
            least = np.maximum(PEAK_POWER * levels.mean(axis=1), 0.6 * levels.max(axis=1))
            if fit.spectra.cut.F >= 2 * fit.spectra.cut.M:  # it repeats, so it is no spike that met a peak by chance
                along = power(np.sum(left * signal.conj(), axis=1))
                is_gain = along > 0.4 * power(left).sum(axis=1) * power(signal).sum(axis=1)
                least = np.where(is_gain, PEAK_POWER, PEAK_POWER / 2) * levels.mean(axis=1)
            found[block.place][rows] |= at_errors > least
    return found


def outlying(values: np.ndarray, among: np.ndarray, terms: int, false_alarm: float = FALSE_ALARM) -> np.ndarray:
    """Which of these records have a value far above the median, given that each is a mean of `terms` powers.

    The logarithms are compared with their own spread, since distortion varies between records more than noise does.
    """
    from scipy.special import stdtrit

    count = int(among.sum())
    if count < 4 or not terms:
        return np.zeros(len(values), bool)
    logs = np.log(values + TINY)
    logs -= np.median(logs[among])
    spread = max(1.4826 * np.median(abs(logs[among])), terms**-0.5)
    return among & (logs > max(np.log(OUTLYING_RATIO), stdtrit(count - 1, 1 - false_alarm / count) * spread))
