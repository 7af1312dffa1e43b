"""The checks that need no search: of the excitation, of single records, and of the model."""

import numpy as np

from rkm_ref.recording.cutting import Cut, power
from rkm_ref.recording.diagnostics import ClipWatch
from rkm_ref.recording.findings import Finding, format_records, name_records, numbers
from rkm_ref.recording.measured import Noise
from rkm_ref.recording.regression import TINY, Fit, significant, surprise
from rkm_ref.recording.residuals import Residuals, distorted, outlying
from rkm_ref.recording.watches import InputWatch, OutputWatch

MODEL_FALSE_ALARM = 2e-4  # of the mirrored bins and of the bins under rank_tol, each
CHANCE = 1e-3  # that an unrelated response passes for explained
NOTABLE_BIAS = 1e-3
NOTABLE_DISTORTION = 0.2  # of the residual
REFERENCE = "--reference FILE, with the signal that was played, removes it"
OUTLIER_ROUNDS = 4
LOW_SHARE = 0.3  # a hard limiter's response is still explained to 64 %


def explains(fit: Fit, bins: np.ndarray) -> bool:
    """Whether the excitation explains more of the response in these bins than chance does."""
    return significant(fit.evidence()[bins], CHANCE)


def input_explains(fits: list[Fit], index: int, bins: np.ndarray) -> bool:
    """Whether one input explains more of any output than chance does, in those of the M `bins` that it drives."""
    evidence = [fit.evidence(index)[fit.driven[index] & bins[fit.spectra.bins]] for fit in fits]
    return any(significant(surprises, CHANCE / len(fits)) for surprises in evidence)


def refuse_repeated(fits: list[Fit], index: int, source: InputWatch, noise: Noise | None) -> None:
    """Stop if the records differ only by an input's noise. H would be the response to that noise."""
    watch, fit = source.noise, fits[0]
    if not fit.spectra.model.disturbance or not watch.repeated:
        return
    if len(fit.H) > 1 and not watch.varying.any():  # the estimator leaves the paths from this input undetermined
        return
    only_noise = noise is not None and noise.periods > 1 and noise.power[1:].sum() < 3 * noise.noise[1:].sum()
    # A pilot tone beside a random excitation is repeated too, but it takes few bins.
    repeated = fit.driven[index] & (fit.common[index] > 10 * fit.strength[index])
    everywhere = fit.spectra.in_all_bins(repeated)
    share = max(other.explained(everywhere[other.spectra.bins], index) for other in fits)
    broad = watch.repeated_share > 0.99 and repeated.sum() >= 8 and share < 0.9
    if only_noise or broad or not input_explains(fits, index, np.ones(watch.M, bool)):
        level = -10 * np.log10(watch.periods * max(1 / watch.repeated_share - 1, 1e-40))
        raise ValueError(
            f"no element of H can be determined: every record of {source.label} has the same excitation, but for noise "
            f"{level:.0f} dB below it, so the response cannot be told from the disturbance. Use a different excitation "
            "for each record, or --no-disturbance --measured (disturbance=False and measured=True)."
        )


def noisy_excitation(
    fit: Fit, index: int, watch: InputWatch, noise: Noise | None, counted: np.ndarray
) -> Finding | None:
    """Noise on an input that is taken as exact: it makes empty bins count as excited, and biases H."""
    cut, bins = watch.cut, fit.spectra.bins
    if noise is None or watch.repeats.exact:
        return watch.not_repeating()
    determined = counted & (noise.power > fit.spectra.model.rank_tol * noise.power.max())
    empty, clear = determined & ~noise.stands_out, determined & noise.stands_out
    bias = float(np.median(noise.bias(averaged=False)[clear])) if clear.any() else 0.0
    effects = []
    if (fit.driven[index] & empty[bins]).any():
        effects.append(
            f"{empty.sum()} of the {determined.sum()} bins that count as excited hold only noise or distortion"
        )
    if bias > NOTABLE_BIAS:
        effects.append(f"|H| comes out about {100 * bias:.2g} % too low")
    if not effects:
        return watch.not_repeating()
    message = (
        f"{watch.label} seems to be measured or rounded: it carries noise of {noise.rms:.2g} rms, to judge by "
        f"{noise.source}. So {', and '.join(effects)}."
    )
    if bias > NOTABLE_BIAS and len(fit.H) == 1:
        message += f" Averaging lowers the bias, and {REFERENCE}."
    if watch.repeats.differs:
        message += f" If it is exact, it does not repeat with M = {cut.M}; then check M, N and --settle."
    return Finding("measured", message, {"measured": True}, size=int(empty.sum()))


def false_distortion(fits: list[Fit], index: int, watch: InputWatch, noise: Noise | None) -> Finding | None:
    """All shifted windows are fitted on the same period of an input, so its noise repeats as distortion does."""
    if fits[0].spectra.model.shifts == 1 or noise is None or watch.exact:
        return None
    in_period, share = noise.noise * (1 if watch.cut.averaged else noise.periods), 0.0
    for fit in fits:
        bins = fit.driven[index] & noise.stands_out[fit.spectra.bins]
        shares = power(fit.H[index]) * in_period[fit.spectra.bins] * fit.dof / fit.residual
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


def clipped_input(watch: InputWatch) -> Finding | None:
    """Samples that pile up at a limit of an input that was measured."""
    return None if watch.exact else _clipped(watch.label, watch.clipping, watch.cut)


def clipped_output(fit: Fit, watch: OutputWatch, sources: list[InputWatch]) -> Finding | None:
    """Samples that pile up at a limit of an output."""
    # An exact excitation that dwells at its limits makes a linear system do so too.
    dwells = any(v.exact and (v.clipping.few_levels or v.clipping.clipped()[0] > 0) for v in sources)
    if dwells and fit.explained(fit.excited) > 0.999:
        return None
    return _clipped(watch.cut.y.label, watch.clipping, watch.cut)


def _clipped(label: str, watch: ClipWatch, cut: Cut) -> Finding | None:
    count, limits, reached = watch.clipped()
    if not count:
        return None
    share = count / watch.samples
    message = f"{label} is clipped: {100 * share:.2g} % of its samples lie at {' or '.join(f'{x:.6g}' for x in limits)}"
    if 4 * reached.sum() <= cut.L:
        mend = {"records": format_records(cut.records[~reached])}
        concerned = cut.records[reached]
        return Finding("clipping", f"{message}, all in {name_records(concerned)}.", mend, numbers(concerned), share)
    advice = "Unless the system itself limits there, record again with less gain or a lower rkm excite --peak."
    return Finding("clipping", f"{message}. That lowers H and counts as noise. {advice}", size=share)


def outlying_records(fit: Fit, left: Residuals, watches: OutputWatch) -> np.ndarray:
    """The records that fit far worse than the others, or whose periods differ far more, as where the window is low."""
    cut, bad = watches.cut, np.zeros(watches.cut.L, bool)
    for _ in range(OUTLIER_ROUNDS):  # a large one hides the smaller ones
        # Coarse rounding leaves the periods equal but for a few samples, so a change counts against all of the noise.
        noise = (np.median(fit.residual / np.maximum(fit.dof, 1)) + fit.floor.mean() / fit.L) / cut.M
        restless = outlying(watches.changes + noise, ~bad, max(cut.F - cut.M, 0) // 2)
        misfits = outlying(left.misfit, ~bad, left.bins)
        if len(cut.inputs) > 1:  # a bad record spoils those with like inputs, which then stand out from the others
            misfits &= left.misfit >= left.misfit[~bad].max() / 4
        steady = watches.changes <= 1.5 * np.median(watches.changes) + fit.floor.mean() / (fit.L * cut.M)
        more = restless | (misfits & ~distorted(fit, misfits & steady))
        bad |= more
        if not more.any() or (~bad).sum() < 8:
            break
        fit = Fit(fit.spectra, ~bad)
        left = Residuals(fit, np.zeros_like(fit.excited))
    return bad


def outliers(cut: Cut, bad: np.ndarray) -> Finding:
    named = cut.records[bad]
    verb = "stands" if len(named) == 1 else "stand"
    message = (
        f"{name_records(named)} of {cut.y.label} {verb} out from the rest, as after a spike, a dropout or a "
        "transient, and would count as noise in all."
    )
    return Finding("outliers", message, {"records": format_records(cut.records[~bad])}, numbers(named))


def unexplained(cut: Cut) -> Finding:
    message = (
        f"the excitation explains nothing of {cut.y.label}, at any delay, so H is only noise. Check the "
        "channel (FILE:NAME), M, N and --settle. For the spectrum of the response alone, give none as the excitation."
    )
    return Finding("unexplained", message)


def other_input(fit: Fit, watches: OutputWatch, bins: np.ndarray) -> Finding | None:
    """A response that repeats with the excitation's period, so that it is no noise, and yet is mostly unexplained."""
    cut = watches.cut
    if cut.F < 2 * cut.M or fit.lines < fit.spectra.model.K_H or not bins.any():
        return None
    residual, total = (fit.residual / np.maximum(fit.dof, 1))[bins], (fit.total / (fit.dof + fit.rank + 1e-9))[bins]
    share = fit.explained(bins)
    if share > LOW_SHARE or np.median(total - residual / (1 - LOW_SHARE)) > 0:
        return None
    if np.median(watches.changes) > 0.05 * np.median(residual) / cut.M:
        return None
    message = (
        f"the excitation explains only {100 * share:.0f} % of {cut.y.label}, although the rest repeats with M and so "
        "is no noise. Another input drives the system too, or it is far from linear. The error bars allow for that."
    )
    return Finding("unexplained", message, size=share)


def mirrored_response(fit: Fit, bins: np.ndarray) -> Finding | None:
    """A response to v*. The estimator keeps it out of Φ̂ even if the model lacks it, so the error bars miss it."""
    bins = bins & (fit.mirror_rank > 0) & (fit.dof > fit.mirror_rank)
    residual, rank, dof = fit.residual[bins], fit.mirror_rank[bins], (fit.dof - fit.mirror_rank)[bins]
    left = np.maximum(residual - fit.mirrored[bins], fit.floor[bins]) / residual
    surprises = surprise(left, dof, rank)
    if not significant(surprises, MODEL_FALSE_ALARM):
        return None
    excess = (surprises - 1) / dof  # about the logarithm of the factor by which the variance of H is too small
    if excess.mean() < 0.1 and not np.any((excess > 0.5) & (surprises > np.log(2 * len(left) / MODEL_FALSE_ALARM))):
        return None
    level = 10 * np.log10(np.sum(residual * np.maximum(1 - left * (1 + rank / dof), 0)) / fit.total[bins].sum())
    message = (
        f"the conjugate of the excitation explains a part of {fit.spectra.cut.y.label} ({level:.0f} dB), as I/Q "
        "imbalance would. The model lacks that term, so the error bars of H are too small."
    )
    return Finding("conjugate", message, {"conjugate": True})


def response_under_rank_tol(fit: Fit) -> Finding | None:
    """Bins that count as unexcited, although their excitation explains most of the response there."""
    share = np.max(fit.strength / np.maximum(fit.strength.max(axis=1, keepdims=True), TINY), axis=0)
    under = fit.spectra.ordinary & (fit.rank > 0) & ~fit.excited
    evidence = fit.evidence()
    if not significant(evidence[under], MODEL_FALSE_ALARM):
        return None
    factor = (fit.total / np.maximum(fit.dof + fit.rank, 1)) / (fit.residual / np.maximum(fit.dof, 1))
    spoilt = under & (factor > 2) & (evidence > 5)
    if spoilt.sum() <= 0.02 * under.sum() and evidence[under].max() < np.log(2 * under.sum() / MODEL_FALSE_ALARM):
        return None
    if not spoilt.any():
        return None
    message = (
        f"in {spoilt.sum()} bins the excitation lies under rank_tol = {fit.spectra.model.rank_tol:g}, but still "
        "explains the response. That response counts as noise there, and makes Phi up to "
        f"{factor[spoilt].max():.2g} times too large."
    )
    tolerance = float(f"1e{np.floor(np.log10(share[spoilt].min())) - 2:.0f}")
    return Finding("rank_tol", message, {"rank_tol": tolerance}, size=int(spoilt.sum()))
