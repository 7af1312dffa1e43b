"""Is the excitation usable: are its records where they are cut, what does H rest on, and does it carry noise?"""

import re

import numpy as np

from rkm_ref.recording.alignment import starts
from rkm_ref.recording.chance import FEWEST_BINS, TINY, significant
from rkm_ref.recording.checks.noise import InputNoise
from rkm_ref.recording.checks.watches import InputWatch, Watches
from rkm_ref.recording.cutting import Cut, power
from rkm_ref.recording.findings import Finding, format_records, numbers
from rkm_ref.recording.regression import Regression
from rkm_ref.recording.resampling import total_samples

TINY_SHARE = 0.01  # of the excitation's power. H rests on next to nothing if less differs between the records.
DISAGREE = 0.01  # of the response's power: H with u and H without it are then 10 % apart
NOTABLE_BIAS = 1e-3  # of |H|, or 0.01 dB
NOTABLE_DISTORTION = 0.2  # of the residual
REFERENCE = "--reference FILE, with the signal that was played, removes it"


def shorter_records(fit: Regression, watches: Watches, error: ValueError) -> str | None:
    """Advice for too few records: N = 1, if that gives enough and does not count any excitation twice."""
    cut, model, needed = fit.cut, fit.model, re.match(r"too few records.* at least (\d+)", str(error))
    count = (total_samples(cut.y) - cut.start) // (cut.E + model.record_length(cut.M))
    differ = any(watch.broken for watch in watches.inputs)
    possible = not cut.in_rows and cut.form != "periods" and (differ or fit.repeated.all())
    if not (needed and possible and count >= int(needed[1])):
        return None
    without_u = " --no-disturbance" if cut.inputs and model.disturbance and not differ else ""
    return f"With one period per record there would be {count}. Use --N 1{without_u}."


def not_repeating(watch: InputWatch) -> Finding | None:
    """Periods that differ within a record. Noise is no finding if the user has said that the input is measured."""
    cut, bad = watch.cut, watch.gross > 0
    if not (watch.broken if cut.averaged else watch.many(watch.differing)):
        return None
    size = f"by {100 * np.sqrt(watch.error / watch.power):.3g} % rms" if watch.power else "in places"
    message = f"{watch.label} does not repeat with M = {cut.M}: a record's later periods differ from its first {size}."
    if not watch.broken:
        advice = "If it was measured and that is noise, use --measured. Otherwise check M, N and --settle."
        return Finding("not periodic", f"{message} {advice}")
    if bad[0] or not bad.any():
        return Finding("not periodic", f"{message} Check M, N, --settle and --start.")
    message += f" That begins in record {cut.records[bad][0] + 1}, as when both channels lose samples there."
    return Finding("not periodic", message, {"records": format_records(cut.records[~bad])}, numbers(cut.records[bad]))


def misplaced(watches: Watches) -> Finding | None:
    """Records of a parallel excitation that are cut in the wrong places, for silence, a lead-in or pauses."""
    cut, broken = watches.cut, [watch for watch in watches.inputs if watch.broken]
    label, otherwise = watches.inputs[0].label, not_repeating(broken[0]) if broken else None
    if cut.form != "parallel" or len(cut.inputs[0].shape) == 2 or cut.in_rows or cut.pauses is not None:
        return otherwise
    few, half = np.stack([one.played() for one in cut.sample().each_input()]), cut.M // 2 + 1
    ends = min(few[:, 0, :half].var(axis=1).sum(), few[:, -1, -half:].var(axis=1).sum())
    quiet = ends < starts.QUIET * few.var(axis=(1, 2)).sum()
    if not (broken or quiet or (cut.length > cut.M and starts.mismatch(cut.sample()).max() > starts.UNRELATED)):
        return None

    def repeats(other: Cut) -> bool:
        return other.L > 0 and starts.typical_mismatch(other) < starts.UNRELATED

    found = starts.from_first_record(cut)
    if cut.length > cut.M and (paused := starts.after_pauses(cut)).L > 2 and repeats(paused):
        better = not found.L or 2 * starts.typical_mismatch(paused) < starts.typical_mismatch(found)
        if better and np.median(np.diff(paused.offsets)) > cut.length:
            return Finding("silence", f"{label} has pauses between its records.", {"start": "each"})
    places, own = cut.start + cut.offsets, found.start + found.offsets
    slack = cut.E if repeats(cut) and not broken else 0  # records that repeat may begin anywhere in their settling
    if repeats(found) and not (np.abs(places[[0, -1], None] - own).min(axis=1) <= slack).all():
        where = f"its first record begins after {found.start} samples" if found.start else "it ends too early"
        return Finding("silence", f"{label} holds silence or a lead-in: {where}.", {"start": "auto"}, size=found.start)
    if broken or repeats(cut):
        return otherwise
    message = f"{label} does not repeat with M = {cut.M} in the samples to settle. Check M, N, --settle and --start."
    return Finding("not periodic", message)


def refuse_repeated(fits: list[Regression], index: int, source: InputWatch) -> None:
    """With u in the model, H rests on what differs between the records. Stop if that is only noise or a transient."""
    first = fits[0]
    common, varying = first.common[index], first.varying[index]
    if not first.model.disturbance or not first.repeated[index]:
        return
    if len(first.H) > 1 and not varying.any():  # the estimator leaves the paths from this input undetermined
        return
    explained = any(significant(fit.evidence(index)[fit.driven[index]]) for fit in fits)
    # A pilot tone beside a random excitation is repeated too, but it takes few bins. What repeats exactly was played.
    share, bins = varying[1:].sum() / common[1:].sum(), first.driven[index] & (varying < TINY_SHARE * common)
    tiny = share < TINY_SHARE and bins.sum() >= FEWEST_BINS and not (source.compared and source.exact)
    if explained and not (tiny and any(_disagrees(fit, bins) for fit in fits)):
        return
    level = -10 * np.log10(share + TINY)
    raise ValueError(
        f"no element of H can be determined: every record of {source.label} has the same excitation, but for a part "
        f"{level:.0f} dB below it. With the disturbance in the model, H would rest on that part alone. Use a different "
        "excitation for each record, or --no-disturbance --measured (disturbance=False and measured=True)."
    )


def _disagrees(fit: Regression, bins: np.ndarray) -> bool:
    """Whether H fails to explain the mean response, which a fit without u would rest on."""
    mean = fit.mean[-1]
    left = mean - np.sum(fit.H * fit.mean[: len(fit.H)], axis=0)
    return bool(power(left[bins]).sum() > DISAGREE * power(mean[bins]).sum())


def noisy_excitation(
    fit: Regression, index: int, watch: InputWatch, noise: InputNoise | None, counted: np.ndarray
) -> Finding | None:
    """Noise on an input that is taken as exact: it makes empty bins count as excited, and biases H."""
    cut, bins, strength = watch.cut, fit.spectra.bins, fit.spectra.in_all_bins(fit.strength[index])
    if noise is None or (watch.compared and watch.exact):
        return not_repeating(watch)
    determined = counted & (strength > fit.model.rank_tol * strength.max())
    empty, clear = determined & ~noise.stands_out, determined & noise.stands_out
    bias = float(np.median(noise.bias[clear])) if clear.any() else 0.0
    effects = []
    if (fit.driven[index] & empty[bins]).any():
        effects.append(f"{empty.sum()} of the {determined.sum()} excited bins hold only noise or distortion")
    if bias > NOTABLE_BIAS:
        effects.append(f"|H| comes out about {100 * bias:.2g} % too low")
    if not effects:
        return not_repeating(watch)
    message = (
        f"{watch.label} seems to be measured or rounded: it carries noise of {noise.rms:.2g} rms, to judge by "
        f"{noise.source}. So {', and '.join(effects)}."
    )
    if bias > NOTABLE_BIAS and len(fit.H) == 1:
        message += f" Averaging lowers the bias, and {REFERENCE}."
    if watch.many(watch.differing):
        message += f" If it is exact, it does not repeat with M = {cut.M}; then check M, N and --settle."
    return Finding("measured", message, {"measured": True} if clear.any() else {}, size=int(empty.sum()))


def false_distortion(fits: list[Regression], index: int, watch: InputWatch, noise: InputNoise | None) -> Finding | None:
    """All shifted windows are fitted on the same period of an input, so its noise repeats as distortion does."""
    if fits[0].model.shifts == 1 or noise is None or watch.exact:
        return None
    share = 0.0
    for fit in fits:
        bins = fit.driven[index] & noise.stands_out[fit.spectra.bins]
        shares = power(fit.H[index]) * noise.power[fit.spectra.bins] / fit.noise
        if bins.any():  # a resonance or a pass band is enough
            share = max(share, float(np.quantile(shares[bins], 0.9)))
    if share < NOTABLE_DISTORTION:
        return None
    message = (
        f"the noise of {watch.label} spoils the split into noise and distortion: in a tenth of the bins, it accounts "
        f"for {100 * min(share, 1):.0f} % or more of what the fit leaves. Give the signal that was played, as the "
        "excitation or as --reference."
    )
    return Finding("false distortion", message, size=share)
