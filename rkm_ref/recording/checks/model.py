"""Would a near model fit far better: one with H*, with a lower rank_tol, or with the two signals swapped?"""

import numpy as np

from rkm_ref.recording.chance import FALSE_ALARM, LOW_SHARE, TINY, matters, surprise
from rkm_ref.recording.checks.watches import OutputWatch
from rkm_ref.recording.cutting import Cut, power
from rkm_ref.recording.findings import Finding
from rkm_ref.recording.regression import ROUNDING, Regression

FAR_MORE = 10.0  # in power, by which one signal's periods differ more than another's


def swapped(cut: Cut) -> Finding | None:
    """The excitation repeats all through a record, and the response has a transient and noise. Or is it the reverse?"""
    if cut.form != "parallel" or len(cut.inputs + cut.outputs) != 2 or cut.length < cut.M + 4:
        return None
    few, quarter = cut.sample(), (cut.length - cut.M) // 4
    signals = few.played(), few.response()
    v, y = (power(x[:, cut.M :] - x[:, : -cut.M]).mean(axis=0) / (x.var() + TINY) for x in signals)
    early = slice(max(min(cut.E // 4, quarter), 1))
    if v[early].mean() > FAR_MORE * max(v[-quarter:].mean(), y[early].mean(), ROUNDING):
        sign = "begins each record with a transient, and {} does not"
    elif np.median(y) == 0 and np.median(v) > ROUNDING:
        sign = "carries noise, and {} repeats exactly"
    else:
        return None
    signs = f"{cut.inputs[0].label} {sign.format(cut.y.label)}"
    return Finding("swapped", f"are the two signals swapped? {signs}. H would then be the inverse of the system.")


def unexplained(cut: Cut) -> Finding:
    message = (
        f"the excitation explains nothing of {cut.y.label}, at any delay, so H is only noise. Check the "
        "channel (FILE:NAME), M, N and --settle. For the spectrum of the response alone, give none as the excitation."
    )
    return Finding("unexplained", message)


def other_input(fit: Regression, watch: OutputWatch, bins: np.ndarray) -> Finding | None:
    """A response that repeats with the excitation's period, so that it is no noise, and yet is mostly unexplained."""
    cut = fit.cut
    if cut.F < 2 * cut.M or fit.lines < fit.model.K_H or not bins.any():
        return None
    share = fit.explained(bins)
    if max(share, fit.follows(bins)) > LOW_SHARE:
        return None
    if FAR_MORE * np.median(watch.changes) > np.median(fit.noise[bins]) / cut.M:
        return None
    message = (
        f"the excitation explains only {100 * share:.0f} % of {cut.y.label}, although the rest repeats with M and so "
        "is no noise. Another input drives the system too, or it is far from linear. The error bars allow for that."
    )
    return Finding("unexplained", message, size=share)


def conjugate(fit: Regression) -> Finding | None:
    """A response to v*. The estimator keeps it out of Φ̂ even if the model lacks it, so the error bars miss it."""
    bins = fit.spectra.ordinary & (fit.mirror_rank > 0) & (fit.dof > fit.mirror_rank)
    residual, rank, dof = fit.residual[bins], fit.mirror_rank[bins], (fit.dof - fit.mirror_rank)[bins]
    left = np.maximum(residual - fit.mirrored[bins], fit.floor[bins]) / residual
    if not matters(surprise(left, dof, rank), dof):
        return None
    share = max(np.sum(residual * np.maximum(1 - left * (1 + rank / dof), 0)) / fit.total[bins].sum(), TINY)
    if share > 1 - LOW_SHARE:
        cause = f"most of {fit.cut.y.label}, as when I and Q are swapped. H is then not the system; H_conj is."
    else:
        cause = f"a part of {fit.cut.y.label} ({10 * np.log10(share):.0f} dB), as I/Q imbalance would."
        cause += " The model lacks that term, so the error bars of H are too small."
    return Finding("conjugate", f"the conjugate of the excitation explains {cause}", {"conjugate": True})


def under_rank_tol(fit: Regression) -> Finding | None:
    """Bins that count as unexcited, although their excitation explains most of the response there."""
    under = fit.spectra.ordinary & (fit.rank > 0) & (fit.dof > 0) & ~fit.reached
    evidence, factor = fit.evidence(), fit.total / np.maximum(fit.dof + fit.rank, 1) / fit.noise
    spoilt = under & (factor > 2) & (evidence > -np.log(FALSE_ALARM) / 2)
    if not (spoilt.any() and matters(evidence[under], fit.dof[under])):
        return None
    message = (
        f"in {spoilt.sum()} bins the excitation lies under rank_tol = {fit.model.rank_tol:g}, but still "
        "explains the response. That response counts as noise there, and makes Phi up to "
        f"{factor[spoilt].max():.2g} times too large."
    )
    share = np.max(fit.strength / np.maximum(fit.strength.max(axis=1, keepdims=True), TINY), axis=0)
    tolerance = float(f"1e{np.floor(np.log10(share[spoilt].min())) - 2:.0f}")
    return Finding("rank_tol", message, {"rank_tol": tolerance}, size=int(spoilt.sum()))
