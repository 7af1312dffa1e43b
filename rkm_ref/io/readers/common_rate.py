"""One sample rate for several signals, from the user and from whatever the files state."""

import math
from collections.abc import Sequence
from itertools import combinations

from rkm_ref.io.readers.rates import Rate, agree
from rkm_ref.io.readers.signals import Signal
from rkm_ref.result.density import sample_rate


def agreed(rates: Sequence[Rate]) -> Rate | None:
    """The most precise of rates that must all be the same."""
    best = min(rates, key=lambda rate: rate.error, default=None)
    for rate in rates:
        if best and not agree(rate, best):
            raise ValueError(
                f"the sample rates differ: {best.fs:.10g} Hz from {best.source}, but {rate.fs:.10g} Hz from "
                f"{rate.source}. Correct the one that is wrong, or resample."
            )
    return best


def common_rate(signals: Sequence[Signal], fs: float | None) -> Rate | None:
    """The rate of `signals`. A time column without a unit gives no rate, but it can contradict one."""
    rates = [] if fs is None else [Rate(sample_rate(fs), "--fs", 0.0)]
    rates += [Rate(s.fs, f"{s.fs_source} of {s.label}", s.fs_error) for s in signals if s.fs is not None]
    rate = agreed(rates)
    timed = [(signal, signal.step) for signal in signals if signal.step not in (None, 1)]  # 1 may count samples
    for (a, step_a), (b, step_b) in combinations(timed, 2):
        if step_a and step_b and not _same_but_for_unit(step_a, step_b, a.fs_error + b.fs_error):
            raise ValueError(
                f"the sample rates differ: time advances by {step_a:.6g} in {a.label}, but by {step_b:.6g} in {b.label}"
            )
    for signal, step in timed:
        if rate and step and not _same_but_for_unit(step, 1 / rate.fs, signal.fs_error + rate.error):
            raise ValueError(
                f"the sample rates differ: {rate.fs:.10g} Hz from {rate.source}, but {signal.fs_source} of "
                f"{signal.label} advances by {step:.6g}, which does not match in s, ms, us, ns or ps"
            )
    return rate


def _same_but_for_unit(a: float, b: float, error: float) -> bool:
    return any(math.isclose(a, b * 1000.0**power, rel_tol=error) for power in range(-4, 5))
