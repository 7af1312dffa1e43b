"""What the files themselves state: the sample rate, and places where samples are missing."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from rkm_ref.io.readers.rates import Rate, agree
from rkm_ref.io.readers.signals import Signal
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.findings import name_records
from rkm_ref.result.density import sample_rate

MAX_HOLES = 10  # more jumps than this are a time column with too few digits, not lost rows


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


def stated_gaps(cut: Cut) -> list[str]:
    """Refuse a record in which a file itself says that samples are missing. Return the warnings about other gaps."""
    doubts = [doubt for y in cut.outputs for doubt in _gaps(y, cut, cut.positions, cut.length)]
    if cut.form != "single":
        places = (cut.start + cut.offsets, cut.length) if cut.form == "parallel" else (cut.records * cut.M, cut.M)
        doubts += [doubt for v in cut.inputs for doubt in _gaps(v, cut, *places)]
    return doubts


def _gaps(signal: Signal, cut: Cut, firsts: np.ndarray, length: int) -> list[str]:
    """Time may jump between records. Inside one, rows were lost or doubled, and all that follows is out of step."""

    def record_at(sample: int) -> np.ndarray:
        index = max(int(np.searchsorted(firsts, sample, "right")) - 1, 0)
        return cut.records[index : index + 1] if firsts[index] < sample < firsts[index] + length else cut.records[:0]

    if len(signal.shape) == 2:
        return []
    advice = "leave the record out with --records, and let --delay each find the later ones"
    for sample, clause in signal.breaks.items():
        if len(record := record_at(sample)):
            raise ValueError(f"{signal.label}: {clause}, inside {name_records(record)}. To go on, {advice}.")
    doubts = [f"{signal.label}: {clause}" for clause in signal.breaks.values()]
    holes = [(line, record) for sample, line in signal.jumps.items() if len(record := record_at(sample))]
    if len(holes) > MAX_HOLES:
        message = f"{signal.label}: its time or index column is uneven, first at line {holes[0][0]}"
        return [*doubts, f"{message}. The samples are taken as evenly spaced."]
    if holes:
        line, record = holes[0]
        raise ValueError(
            f"{signal.label}: the time or index column jumps at line {line}, inside {name_records(record)}, so rows "
            f"are missing or doubled. Remove that column if the samples are evenly spaced. Otherwise {advice}."
        )
    return doubts
