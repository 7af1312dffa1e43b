"""What a regression leaves of each single record, and which small change of that record would fit it better."""

import numpy as np

from rkm_ref.recording.chance import TINY, smoothed, surprise
from rkm_ref.recording.cutting import power
from rkm_ref.recording.regression import RESOLUTION, Regression


class Residuals:
    """One pass over the records of a regression. All but `misfit` is judged in the bins `counted`.

    Attributes
    ----------
    misfit
        Per record, the mean over `bins` ordinary bins of −ln P(a residual as large). Each term is exponential with the
        mean 1 for Gaussian noise, however few the records are.
    shifts, shift_errors
        Per record, the small delay that would fit best, with its standard error.
    gains, gain_share
        Per record, the factor on its response that would fit best, and the share of the residual that these explain.
    along, along_surprises
        Per counted bin, the share of the residual that goes if H changes over the records as `pattern` does, and its
        surprise. By default the pattern sets the first half of the records against the second.
    """

    def __init__(self, fit: Regression, counted: np.ndarray, pattern: np.ndarray | None = None) -> None:
        spectra, L, real = fit.spectra, fit.cut.L, fit.cut.real
        pattern = np.arange(L) >= L / 2 if pattern is None else pattern
        pattern = (pattern - pattern[fit.used].mean()) * fit.used
        tested = spectra.ordinary & (fit.dof > 1)
        self.bins, self.misfit = int(tested.sum()), np.zeros(L)
        weights = counted / smoothed(fit.noise)
        omega = spectra.omega[spectra.bins]
        if not real and counted.any():  # a common phase, as AM/PM conversion gives, is no delay
            omega = omega - np.average(omega, weights=weights * np.maximum(fit.total - fit.residual, 0) + counted)
        # Sums of residual·expected* and of |expected|²: per record for a gain and a delay, and per bin for the pattern.
        pulls, sizes = np.zeros((2, L), complex), np.full((2, L), TINY)
        pull, size = np.zeros(len(omega), complex), np.zeros((3, len(omega)))
        for block in spectra:
            residuals, leverage = fit.residuals(block)
            place, used = block.place, fit.used[block.place, None]
            variance = np.maximum(np.where(used, 1 - leverage, 1 + leverage), RESOLUTION**0.5)
            share = power(residuals) / (fit.residual * variance)
            share[~used[:, 0]] /= 1 + share[~used[:, 0]]  # as if the record had been part of the fit
            terms = -np.log1p(-np.minimum(share, 1 - RESOLUTION))
            self.misfit[place] = terms @ (tested * (fit.dof - 1.0)) / max(self.bins, 1)
            if counted.any():
                expected = fit.expected(block)
                errors, levels = residuals * expected.conj(), power(expected)
                pulls[:, place] = [errors @ weights, errors @ (1j * weights * omega)]
                sizes[:, place] += [levels @ weights, levels @ (weights * omega**2)]
                pull += pattern[place] @ errors
                size += (pattern[place] ** np.arange(3)[:, None] * used.T) @ levels

        self.shifts, self.shift_errors = pulls[1].real / sizes[1], (2 * sizes[1]) ** -0.5
        steps = (pulls[0].real if real else pulls[0]) / sizes[0]
        self.gains = 1 + steps
        self.gain_share = float((power(steps) * sizes[0])[fit.used].sum() / (weights @ fit.residual + TINY))
        unexplained = np.maximum(size[2] - size[1] ** 2 / (size[0] + TINY), RESOLUTION * size[2])
        self.along = np.minimum(power(pull) / (unexplained * fit.residual + TINY), 1)[counted]
        self.along_surprises = surprise(1 - self.along, fit.dof[counted] - 1, np.ones(len(self.along)))
