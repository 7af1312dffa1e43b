"""Each record's delay to a fraction of a sample, and what the delays show: drift, jumps or a changing latency."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rkm_ref.recording.alignment import matching
from rkm_ref.recording.chance import FALSE_ALARM, OUTLYING, TINY, deviation, student_limit
from rkm_ref.recording.cutting import power
from rkm_ref.recording.regression import RESOLUTION, Regression
from rkm_ref.recording.residuals import Residuals
from rkm_ref.recording.spectra import Block, Spectra

FEWEST_RECORDS = 3  # with which a delay has an error bar
OVERSAMPLING = 4  # of the correlation, which puts least squares within reach of its minimum
MAX_STEPS = 12
DECISIVE = 12.0  # a record counts as found, or as moved, if that makes it e to this power times as likely
JUMP = 7.0  # times the usual change of the delay between two records
SYSTEM_CHANGES = 0.15  # of what the delays leave: if so much still follows them, the system changed, not the latency


class Track(NamedTuple):
    """The delay of each record with its standard error. The `good` ones were `found`, and fit like the rest."""

    delays: np.ndarray
    errors: np.ndarray
    found: np.ndarray
    good: np.ndarray
    fit: Regression
    linked: bool  # False if inputs are played apart, so that the delays of their records are only assumed to join up


def track(spectra: Spectra) -> Track:
    """Align the records with one another: first by their correlation, then by least squares."""
    cut, sets = spectra.cut, _linked_sets(spectra)
    shifts, found = _coarse_shifts(spectra, Regression(spectra))
    followed = found.sum() >= max(FEWEST_RECORDS, cut.L / 4)
    if not followed:
        shifts, found = np.zeros(cut.L), np.ones(cut.L, bool)
    good = found.copy()
    while True:
        for _ in range(MAX_STEPS if followed else 1):  # in more noise, further steps would only chase it
            fit = Regression(spectra, good.copy(), shifts)
            left = Residuals(fit, fit.excited)
            shifts = shifts + np.where(found, left.shifts, 0)
            cut.progress(cut.L)
            if np.all(abs(left.shifts[good]) < left.shift_errors[good]):
                break
        bad = good & (left.misfit > OUTLYING * np.median(left.misfit[good]))  # one too many does no harm here
        bad &= np.isin(sets, sets[good & ~bad])  # a whole set misfits if its paths are the strong ones
        if not bad.any() or (good & ~bad).sum() < max(FEWEST_RECORDS, found.sum() / 2):
            break
        good &= ~bad
    delays = cut.delays + shifts * cut.step
    leading = good & (sets == sets[good][0])
    for members in (sets == label for label in np.unique(sets[good & ~leading])):
        expected = np.interp(cut.records, cut.records[leading], delays[leading])
        delays[members] -= np.median((delays - expected)[members & good])
    return Track(delays, left.shift_errors, found, good, fit, not sets.any())


def _linked_sets(spectra: Spectra) -> np.ndarray:
    """Number the sets of records that share no input with the rest. A delay of a whole set passes for a part of H."""
    if len(spectra.cut.inputs) == 1:
        return np.zeros(spectra.cut.L, int)
    from scipy.sparse.csgraph import connected_components

    levels = np.hstack([power(block.V[..., 1:]).sum(axis=2) for block in spectra if block.V is not None])
    sounding = levels >= matching.WEAK * levels.max(axis=1, keepdims=True)
    sounding[~levels.any(axis=1)] = False
    labels = connected_components(sounding @ sounding.T)[1][sounding.argmax(axis=0)]
    return np.unique(labels, return_inverse=True)[1]


def _coarse_shifts(spectra: Spectra, fit: Regression) -> tuple[np.ndarray, np.ndarray]:
    """Each record's shift within ±M/2 against a template made of the others, and whether the match is beyond doubt."""
    cut, M = spectra.cut, spectra.cut.M
    strength = np.where(fit.driven, fit.strength, 0)
    shares = strength / (strength + matching.WEAK * strength.max(axis=1, keepdims=True) + TINY)
    weights = shares.max(axis=0)
    scale_v = np.sqrt(shares / np.where(fit.driven, strength, 1))
    scale_y = np.sqrt(weights / (fit.total + fit.floor))
    count = weights.sum() ** 2 / max(np.sum(weights**2), TINY)  # of the bins, in effect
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
                evidence = -count * np.log1p(-np.minimum(explained, 1 - RESOLUTION))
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
class Timing:
    """The delays as a slope, jumps and a scatter. A part that chance explains is left out."""

    slope: float  # in samples per sample
    slope_error: float
    jumps: list[Jump]
    scatters: bool
    delays: np.ndarray  # without the slope: constant between the jumps, or each record's own if they scatter


def timing(track: Track, refining: bool) -> Timing:
    """Explain the delays of the good records. When a known drift is being refined, any slope counts."""
    from scipy.special import chdtri

    cut, places = track.fit.cut, np.flatnonzero(track.good)
    middles = cut.offsets + cut.E + cut.F / 2  # a record's delay is that of its middle
    time, delays, errors = middles[places], track.delays[places], track.errors[places]
    jumped = np.zeros(len(places) - 1, bool) if cut.in_rows else _jumps(time, delays, errors)
    stretch, weights = np.append(0, np.cumsum(jumped)), errors**-2

    def levels(values: np.ndarray) -> np.ndarray:
        return np.bincount(stretch, weights * values) / np.bincount(stretch, weights)

    elapsed, moved = time - levels(time)[stretch], delays - levels(delays)[stretch]
    dof, leverage = len(places) - stretch[-1] - 2, np.sum(weights * elapsed**2)
    slope, error = 0.0, np.inf
    if not cut.in_rows and dof > 0:
        slope = np.sum(weights * elapsed * moved) / leverage
        error = np.sqrt(max(np.sum(weights * (moved - slope * elapsed) ** 2) / dof, 1) / leverage)
        if not refining and abs(slope) <= student_limit(dof, 2) * error:
            slope = 0.0
    own = track.delays - slope * middles
    # The errors come from the same few records, and distortion is not independent between the bins.
    limit = OUTLYING * chdtri(max(dof + 1, 1), FALSE_ALARM)
    if np.sum(weights * (moved - slope * elapsed) ** 2) > limit and _is_latency(track, own):
        apart = own - own[places[0]]
        if _whole(apart[places], np.hypot(errors, errors[0])).all():
            own += np.round(apart) - apart
        return Timing(slope, error, [], True, own[track.found][latest(track.found)])

    steps, step_errors = levels(own[places]), np.bincount(stretch, weights) ** -0.5
    sizes = np.diff(steps)
    sizes = np.where(_whole(sizes, np.hypot(step_errors[1:], step_errors[:-1])), np.round(sizes), sizes)
    jumps = [Jump(places[i], places[i + 1], size) for i, size in zip(np.flatnonzero(jumped), sizes, strict=True)]
    own = (steps[0] + np.append(0, np.cumsum(sizes)))[stretch]
    return Timing(slope, error, jumps, False, own[latest(track.good)])


def _is_latency(track: Track, delays: np.ndarray) -> bool:
    """A delay is the same at all frequencies. A changing system that mimics one leaves residuals that follow it."""
    fit = track.fit
    along, by_chance = Residuals(fit, fit.excited, delays).along, 1 / np.maximum(fit.dof[fit.excited], 1)
    return bool(np.sum(along - by_chance) <= SYSTEM_CHANGES * np.sum(1 - by_chance) or by_chance.min() == 1)


def _whole(samples: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Whether these may be whole numbers."""
    return abs(samples - np.round(samples)) < np.maximum(RESOLUTION**0.5, matching.FOUND * errors)


def latest(known: np.ndarray) -> np.ndarray:
    """For each record, the index among the known ones of the last up to it."""
    return np.maximum(np.cumsum(known) - 1, 0)


def _jumps(time: np.ndarray, delays: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """For each pair of neighbours, whether the delay changes by a sample or more, and far more than between others."""
    changes = np.diff(delays)
    rates = np.sort(changes / np.diff(time))
    changes -= min(rates[(len(rates) - 1) // 2], rates[len(rates) // 2], key=abs) * np.diff(time)
    usual = np.maximum(deviation(np.quantile(abs(changes), [0.5], method="lower")), np.hypot(errors[1:], errors[:-1]))
    jumped = (np.round(changes) != 0) & (abs(changes) > JUMP * usual)
    return jumped if jumped.sum() <= max(2, len(time) / JUMP) else np.zeros_like(jumped)
