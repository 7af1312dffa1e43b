"""Places where a file itself says that samples are missing."""

import numpy as np

from rkm_ref.io.readers.signals import Signal
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.findings import name_records

MAX_HOLES = 10  # more jumps than this are a time column with too few digits, not lost rows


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
