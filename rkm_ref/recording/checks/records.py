"""Are the records alike? Single ones may stand out, their gain or phase may differ, or the system may change."""

import numpy as np

from rkm_ref.model import Model
from rkm_ref.recording.chance import FALSE_ALARM, FEWEST_BINS, MATTERS, OUTLYING, TINY, outlying, significant, smoothed
from rkm_ref.recording.checks.watches import OutputWatch
from rkm_ref.recording.cutting import Cut, power
from rkm_ref.recording.findings import Finding, format_records, name_records, numbers
from rkm_ref.recording.regression import ROUNDING, Regression
from rkm_ref.recording.residuals import Residuals

UNSETTLED = 2.0  # times the late change between periods: the transient is then as strong as the noise
SAMPLES_PER_DOF = 4  # allows for noise that is not white
FEW_STEPS = 25  # coarsely quantised periods differ in so few samples that chance decides where
GAIN_MATTERS = 2.0  # the factor by which a gain per record has to lower the noise. Under distortion it stays below 1.5.
GAIN_ROUNDS = 6
PATTERN = 0.2  # of the gains' variance: a step or a trend that leaves more does not describe them
HALVES_DIFFER = 0.3  # of the residual, beyond chance. Distortion alone gives less.
POWERS = (2, 3, 5, 9, 17)  # of the signal, which stand in for a smooth curve or a knee
INNOCENT = 0.3  # of a record's residual. Chance gives as much to one power in a thousand, even with 16 bins.


def unsettled(watch: OutputWatch, model: Model) -> Finding | None:
    """A settled response changes by its noise alone, as much early in a record as late."""
    from scipy.special import fdtri

    cut, (early, late) = watch.cut, watch.sums - watch.peaks  # one glitch is not a transient
    dof = max(1, watch.compared / SAMPLES_PER_DOF)
    ratio = max(UNSETTLED, fdtri(dof, dof, 1 - FALSE_ALARM))
    if early <= ratio * late + FEW_STEPS * max(watch.step, ROUNDING * watch.power):
        return None
    excess = f"{np.sqrt(early / late):.2g} times as much as" if early < 1e4 * late else "far more than"
    message = f"{cut.y.label} may not have settled: its first period differs from the next {excess} later samples do."
    if cut.F < 2 * cut.M:  # the records are the periods of one excitation
        return Finding("unsettled", message, {"records": format_records(cut.records[1:])})
    # The records keep their length, so a period of the window goes to settling, or else one of its shifts does.
    N, rest = divmod(cut.F - model.record_length(0), cut.M)
    mend = {"settle": cut.E + cut.M, "N": N - 1}
    if N == 1 and model.spacing == 1:
        mend = {"settle": cut.E + cut.M, "shifts": model.shifts - 1}
    elif N == 1:
        mend = {"settle": cut.E + (model.shifts - 1) * cut.M, "spacing": model.spacing - 1}
    return Finding("unsettled", message, {} if rest else mend)


def outlying_records(fit: Regression, left: Residuals, watch: OutputWatch) -> np.ndarray:
    """The records that fit far worse than the others, or whose periods differ far more, as where the window is low."""
    cut, bad = fit.cut, np.zeros(fit.cut.L, bool)
    while True:  # a large one hides the smaller ones
        # A change has to matter in the noise of all records. Coarse rounding makes the periods differ by rare steps.
        noise = np.median(fit.noise) / cut.M
        least = min(noise, max(MATTERS * cut.L * noise / 2, watch.step)) + fit.floor.mean() / (fit.L * cut.M)
        more = outlying(watch.changes + least, ~bad, max(cut.F - cut.M, 0) // 2)
        misfits = outlying(left.misfit, ~bad, left.bins)
        if len(cut.inputs) > 1:  # a bad record spoils those with like inputs, which then stand out from the others
            misfits &= OUTLYING * left.misfit >= left.misfit[~bad].max()
        # One excitation is distorted alike in all records.
        more |= misfits if fit.terms and fit.repeated.all() else misfits & ~_innocent(fit, misfits & ~more)
        if not more.any() or not enough(fit, ~(bad | more)):
            return bad | more
        bad |= more
        fit = Regression(fit.spectra, ~bad)
        left = Residuals(fit, np.zeros_like(fit.excited))


def enough(fit: Regression, kept: np.ndarray) -> bool:
    """Whether these records leave the estimator its two degrees of freedom."""
    model = fit.model
    return bool(kept.sum() >= model.disturbance + (fit.rank + fit.mirror_rank).max() + 2)


def _innocent(fit: Regression, suspects: np.ndarray) -> np.ndarray:
    """Which suspects misfit as healthy records do: by a power of a high peak, or by the step between their ends.

    The power may come before the linear system or after it. A step is what hum and slow noise make with N = 1.
    """
    spectra, found = fit.spectra, np.zeros_like(suspects)
    if not suspects.any():
        return found
    weights = spectra.ordinary / np.sqrt(smoothed(fit.noise))
    step = spectra.transform(np.arange(fit.cut.M) / fit.cut.M)
    for block in spectra:
        residuals = fit.residuals(block)[0]
        for row in np.flatnonzero(suspects[block.place]):
            shapes = [(step, weights, np.zeros_like(step))]
            if fit.terms:
                V, expected = fit.inputs(block)[:, row], fit.expected(block)[row] * fit.excited
                paths = [
                    (1, expected, weights),
                    *((H, v, weights * fit.excited) for H, v in zip(fit.H, V, strict=True)),
                ]
                for H, spectrum, scale in paths:
                    x = spectra.waveform(spectrum)
                    x /= abs(x).max() + TINY
                    powers = [abs(x) ** n if n == 2 else x * abs(x) ** (n - 1) for n in POWERS]
                    shapes += [(H * shape, scale, H * spectrum) for shape in spectra.transform(powers)]
            shares = (_share(*(scale * x for x in (residuals[row], shape, linear))) for shape, scale, linear in shapes)
            found[block.place.start + row] = max(shares) > INNOCENT
    return found


def _share(residual: np.ndarray, shape: np.ndarray, linear: np.ndarray) -> float:
    """The share of the residual that a shape explains, when neither has a linear part."""
    residual, shape = (x - linear * np.vdot(linear, x) / (power(linear).sum() + TINY) for x in (residual, shape))
    return float(power(np.vdot(shape, residual)) / (power(shape).sum() * power(residual).sum() + TINY))


def outliers(cut: Cut, bad: np.ndarray) -> Finding:
    named = cut.records[bad]
    message = (
        f"{name_records(named)} of {cut.y.label} {'stands' if len(named) == 1 else 'stand'} out from the rest, as "
        "after a spike, a dropout or a transient, and would count as noise in all."
    )
    return Finding("outliers", message, {"records": format_records(cut.records[~bad])}, numbers(named))


def with_gains(fit: Regression, left: Residuals, bins: np.ndarray) -> Regression | None:
    """The fit with one gain per record, complex for complex signals. None unless that takes most of the residual."""
    if bins.sum() < FEWEST_BINS:
        return None
    gained, gains = fit, np.ones(fit.cut.L)
    for _ in range(GAIN_ROUNDS):
        # If the phases cancel, H starts as noise, and the first steps say little.
        if left.gain_share < MATTERS and gained.explained(bins) > 1 / GAIN_MATTERS:
            break
        gains = gains * left.gains
        gained = Regression(fit.spectra, fit.used, gains=gains / np.sqrt(power(gains[fit.used]).mean() + TINY))
        left = Residuals(gained, bins)
    return gained if fall(fit, gained, bins) > GAIN_MATTERS else None


def fall(before: Regression, after: Regression, bins: np.ndarray) -> float:
    """The factor by which the noise is lower in a typical bin."""
    return float(np.exp(np.mean(np.log(before.noise / after.noise)[bins])))


def gain_pattern(fit: Regression, gained: Regression, bins: np.ndarray) -> Finding:
    """Name the pattern of the gains: a few records, a step, a trend or scatter. Advise records that are alike."""
    assert gained.gains is not None
    cut, gains = fit.cut, gained.gains

    def alike(kept: np.ndarray) -> bool:
        if kept.all() or not enough(fit, kept):
            return False
        rest = Regression(fit.spectra, kept)
        return rest.explains(bins) and with_gains(rest, Residuals(rest, bins), bins) is None

    distances = abs(gains - np.median(gains.real) - 1j * np.median(gains.imag))
    odd = distances > distances.max() / OUTLYING
    if 4 * odd.sum() <= cut.L and alike(~odd):
        return outliers(cut, odd)

    levels, phases = abs(gains), np.unwrap(np.angle(gains))
    turns = np.mean((levels * np.angle(gains / gains[levels.argmax()])) ** 2) > 2 * levels.var()
    kind, values, unit = ("phase", np.degrees(phases), "degrees") if turns else ("gain", levels, "dB")
    size = float(np.ptp(values) if turns else 20 * np.log10(levels.max() / max(levels.min(), TINY)))
    centred, time, before = values - values.mean(), cut.offsets - cut.offsets.mean(), np.arange(1, cut.L)
    steps = np.cumsum(centred)[:-1] ** 2 * cut.L / (before * (cut.L - before))
    trend, mend = (centred @ time) ** 2 / (time @ time), {}
    if max(steps.max(), trend) < (1 - PATTERN) * (centred @ centred):
        how, size = "scatters from record to record, over", min(size, 360)
    elif trend > steps.max():
        how = "turns steadily, by" if turns else f"{'rises' if centred @ time > 0 else 'falls'} steadily, by"
    else:
        early = np.arange(cut.L) <= steps.argmax()
        how = f"steps after record {cut.records[early][-1] + 1}, by"
        kept = max(early, ~early, key=lambda part: power(gains[part]).sum())
        mend = {"records": format_records(cut.records[kept])} if alike(kept) else {}
    cause = "Lock the oscillators, or remove their offset." if turns else "Look for warming, fading or a gain control."
    message = (
        f"the {kind} of {cut.y.label} {how} {size:.3g} {unit}. That counts as noise or distortion, and raises Phi by "
        f"{10 * np.log10(fall(fit, gained, bins)):.0f} dB."
    )
    return Finding(kind, message if mend else f"{message} {cause}", mend, size=size)


def changing(fit: Regression, left: Residuals, bins: np.ndarray) -> Finding | None:
    """H differs between the first and the second half of the records, by more than their error bars allow."""
    dof = fit.dof[bins]
    if not significant(left.along_surprises):
        return None
    share = np.sum(left.along * dof - 1) / np.sum(dof - 1)
    if share < HALVES_DIFFER:
        return None
    message = (
        f"the system behind {fit.cut.y.label} changes: H differs between the first and the second half of the records, "
        f"which accounts for {100 * share:.0f} % of Phi. H is their mean, and its error bars hold for neither half."
    )
    return Finding("changing", message, size=float(share))
