"""Each record's delay to a fraction of a sample, and what the delays show: drift, jumps or a changing latency."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rkm_ref.recording.cutting import power
from rkm_ref.recording.regression import TINY, Fit
from rkm_ref.recording.residuals import Residuals, outlying
from rkm_ref.recording.spectra import Block, Spectra

FALSE_ALARM = 2e-4  # of drift and of a changing latency, each
OVERSAMPLING = 4
# A record counts as found, or as moved, if that makes it e to this power times as likely.
DECISIVE = 12.0
MAX_STEPS = 12
SILENT = 1e-2  # of an input's power in its strongest record
# Timing matters if it raises the noise by the first share, or takes the second from the response's power.
NOISE_SHARE, SIGNAL_SHARE = 0.1, 0.01


class Track(NamedTuple):
    """The delay of each record with its standard error.

    `good` records were `found`, and fit like the rest. `absent` ones were not, and noise is not the reason.
    """

    delays: np.ndarray
    errors: np.ndarray
    found: np.ndarray
    good: np.ndarray
    absent: np.ndarray
    fit: Fit
    curvature: float
    """The mean of ω² over the response's power: a scatter σ of the delays takes the share curvature·σ² from it."""
    linked: bool
    """False if inputs are played apart, so that the delays of their records are only assumed to join up."""


def track(spectra: Spectra) -> Track:
    """Align the records with one another: first by their correlation, then by least squares."""
    shifts, found = _coarse_shifts(spectra, Fit(spectra))
    followed = found.sum() >= max(3, 0.25 * len(found))
    found = found if followed else np.ones(len(found), bool)
    good, sets = found.copy(), _linked_sets(spectra)
    shifts = shifts if followed else np.zeros(len(found))
    for _ in range(3):
        for _ in range(MAX_STEPS if followed else 1):  # in more noise, further steps would only chase it
            fit = Fit(spectra, good.copy(), shifts)
            left = Residuals(fit, fit.excited)
            shifts = shifts + np.where(found, left.shifts, 0)
            if np.all(abs(left.shifts[good]) < 0.3 * left.shift_errors[good]):
                break
        bad = outlying(left.misfit, good, left.bins, false_alarm=0.5)  # one record too few does no harm here
        bad &= np.isin(sets, sets[good & ~bad])  # a whole set misfits if its paths are the strong ones
        if not bad.any() or (good & ~bad).sum() < 3:
            break
        good &= ~bad
    absent = ~found & (left.misfit > 10 * np.median(left.misfit[good]))
    errors = np.where(spectra.cut.near_the_ends() & (good.sum() > 4), 1e3, 1) * left.shift_errors
    delays = spectra.cut.delays + shifts
    leading = good & (sets == sets[good][0])
    for members in (sets == label for label in np.unique(sets[good & ~leading])):
        expected = np.interp(spectra.cut.records, spectra.cut.records[leading], delays[leading])
        delays[members] -= np.median((delays - expected)[members & good])
    return Track(delays, errors, found, good, absent, fit, left.curvature, not sets.any())


def _linked_sets(spectra: Spectra) -> np.ndarray:
    """Number the sets of records that share no input with the rest. A delay of a whole set passes for a part of H."""
    if len(spectra.cut.inputs) == 1:
        return np.zeros(spectra.cut.L, int)
    from scipy.sparse.csgraph import connected_components

    levels = np.hstack([power(block.V[..., 1:]).sum(axis=2) for block in spectra if block.V is not None])
    sounding = levels >= SILENT * levels.max(axis=1, keepdims=True)
    sounding[~levels.any(axis=1)] = False
    labels = connected_components(sounding @ sounding.T)[1][sounding.argmax(axis=0)]
    return np.unique(labels, return_inverse=True)[1]


def _coarse_shifts(spectra: Spectra, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """Each record's shift within ±M/2 against a template made of the others, and whether the match is beyond doubt."""
    cut, M = spectra.cut, spectra.cut.M
    strength = np.where(fit.driven, fit.strength, 0)
    shares = strength / (strength + 1e-3 * strength.max(axis=1, keepdims=True) + TINY)
    weights = shares.max(axis=0)
    scale_v = np.sqrt(shares / np.where(fit.driven, strength, 1))
    scale_y = np.sqrt(weights / (fit.total + fit.floor))
    count = weights.sum() ** 2 / max(np.sum(weights**2), 1e-300)  # of the bins, in effect
    size, omega = OVERSAMPLING * M, spectra.omega[spectra.bins]
    shifts, found = np.zeros(cut.L), np.zeros(cut.L, bool)
    template = np.zeros(strength.shape, complex)

    def whitened(block: Block) -> tuple[np.ndarray, np.ndarray]:
        V = fit.inputs(block).swapaxes(0, 1)
        return (V - fit.mean[: len(strength)]) * scale_v, (block.Y - fit.mean[-1]) * scale_y

    for sweep in range(2):
        delay = cut.delays[0] + shifts[0]
        for block in spectra:
            for index, (V, Y) in enumerate(zip(*whitened(block), strict=True), block.place.start):
                cross = Y * V.conj()
                if sweep:
                    template -= cross * np.exp(1j * omega * shifts[index])
                expected = np.sum(template * V, axis=0)
                match = spectra.waveform(Y * expected.conj(), size) * size
                match = np.maximum(match, 0) / 2 if cut.real else abs(match)
                explained = match**2 / (power(Y).sum() * power(expected).sum() + TINY)
                evidence = -count * np.log1p(-np.minimum(explained, 1 - 1e-12))
                stay = round((delay - cut.delays[index]) * OVERSAMPLING) % size
                best = int(evidence.argmax()) if evidence.max() > evidence[stay] + DECISIVE else stay
                shifts[index] = (best / OVERSAMPLING + M / 2) % M - M / 2
                found[index] = evidence[best] > DECISIVE
                delay = cut.delays[index] + shifts[index]
                template += cross * np.exp(1j * omega * shifts[index])
    return shifts, found


class Jump(NamedTuple):
    """A lasting change of the delay between two good records, which are given by their index in the cut."""

    before: int
    after: int
    samples: float


@dataclass(frozen=True)
class Course:
    """The delays as a slope, jumps and a scatter. A part that chance explains is left out.

    Attributes
    ----------
    slope, slope_error
        In samples per record.
    delays
        Each record's delay without the slope: constant between the jumps, or its own if the delays scatter.
    """

    slope: float
    slope_error: float
    slope_matters: bool
    jumps: list[Jump]
    scatters: bool
    delays: np.ndarray


def course(track: Track, refining: bool) -> Course:
    """Explain the delays of the good records. When a known drift is being refined, any slope counts."""
    from scipy.special import chdtri, stdtrit

    places = np.flatnonzero(track.good)
    records, sloped = track.fit.spectra.cut.records, not track.fit.spectra.cut.in_rows
    time, delays, errors = records[places].astype(float), track.delays[places], track.errors[places]
    jumped = _jumps(time, delays, errors, sloped)
    stretch = np.append(0, np.cumsum(jumped))
    weights = errors**-2

    def levels(values: np.ndarray) -> np.ndarray:
        return np.bincount(stretch, weights * values) / np.bincount(stretch, weights)

    def matters(part: np.ndarray) -> bool:
        in_noise = np.mean(weights * part**2) / 2 > NOISE_SHARE * track.fit.excited.sum()
        return bool(in_noise or track.curvature * np.mean(part**2) > SIGNAL_SHARE)

    elapsed, moved = time - levels(time)[stretch], delays - levels(delays)[stretch]
    dof, leverage = len(places) - stretch[-1] - 2, np.sum(weights * elapsed**2)
    slope, error = 0.0, np.inf
    if sloped and dof > 0:
        slope = np.sum(weights * elapsed * moved) / leverage
        error = np.sqrt(np.sum(weights * (moved - slope * elapsed) ** 2) / dof / leverage)
        error = max(error, leverage**-0.5)
        if not refining and abs(slope) <= stdtrit(dof, 1 - FALSE_ALARM / 2) * error:
            slope = 0.0
    rest = moved - slope * elapsed
    # The errors come from the same few records, and distortion is not independent between bins: hence the factor 3.
    scatters = np.sum(weights * rest**2) > 3 * chdtri(max(dof + 1, 1), FALSE_ALARM) and matters(rest)

    steps = levels(delays - slope * time)
    sizes = np.diff(steps)
    level_errors = np.bincount(stretch, weights) ** -0.5
    whole = abs(sizes - np.round(sizes)) < np.maximum(1e-6, 5 * np.hypot(level_errors[1:], level_errors[:-1]))
    sizes = np.where(whole, np.round(sizes), sizes)
    jumps = [Jump(places[i], places[i + 1], size) for i, size in zip(np.flatnonzero(jumped), sizes, strict=True)]
    own = (steps[0] + np.append(0, np.cumsum(sizes)))[stretch]
    known = track.good
    if scatters:
        known, jumps = track.found, []
        own = (track.delays - slope * records)[known]
        apart = own - delays[0] + slope * time[0]
        if np.all(abs(apart - np.round(apart))[track.good[known]] < np.maximum(1e-6, 5 * np.hypot(errors, errors[0]))):
            own += np.round(apart) - apart
    nearest = np.maximum(np.cumsum(known) - 1, 0)  # any other record takes the delay of the one before it
    return Course(slope, error, bool(slope) and matters(slope * elapsed), jumps, bool(scatters), own[nearest])


def _jumps(time: np.ndarray, delays: np.ndarray, errors: np.ndarray, sloped: bool) -> np.ndarray:
    """For each pair of neighbours, whether the delay changes by far more than between most others."""
    if len(time) < 3 or not sloped:
        return np.zeros(len(time) - 1, bool)
    changes = np.diff(delays)
    rates = np.sort(changes / np.diff(time))
    changes -= min(rates[(len(rates) - 1) // 2], rates[len(rates) // 2], key=abs) * np.diff(time)
    usual = np.maximum(1.5 * np.quantile(abs(changes), 0.5, method="lower"), np.hypot(errors[1:], errors[:-1]))
    jumped = abs(changes) > np.maximum(0.5, 7 * usual)
    return jumped if jumped.sum() <= max(2, len(time) // 6) else np.zeros_like(jumped)
