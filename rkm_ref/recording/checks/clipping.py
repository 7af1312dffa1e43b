"""Is a signal clipped? A limit makes samples pile up at the highest or the lowest value."""

import numpy as np

from rkm_ref.recording.chance import FALSE_ALARM
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.findings import Finding, format_records, name_records, numbers

LEVELS = 4  # the extreme value, and those next to it with which it is compared
PILED = 3  # times as many samples as at the next value. A quantised sine has 2.4 times as many.


class ClipWatch:
    """Counts the samples at the highest and the lowest values of a signal."""

    def __init__(self) -> None:
        self.samples = 0
        self._tops: dict[tuple[str, int], dict[float, int]] = {}
        self._peaks: dict[tuple[str, int], list[np.ndarray]] = {}

    def add(self, records: np.ndarray) -> None:
        parts = {"real": records.real, "imag": records.imag} if np.iscomplexobj(records) else {"real": records}
        for name, part in parts.items():
            self.samples += part.size
            some = np.unique(part[:, :: max(1, part.size // 4096)])  # a few samples, to rule out most of the others
            for sign in (1, -1):
                top = self._tops.setdefault((name, sign), {})
                least = sorted({*top, *np.sort(sign * some)[-LEVELS:]})[-LEVELS:][0]
                if len(some) < LEVELS:
                    least = -np.inf
                near = part[part >= least] if sign > 0 else -part[part <= -least]
                levels, counts = np.unique(near, return_counts=True)
                for level, count in zip(levels[-LEVELS:], counts[-LEVELS:], strict=True):
                    top[level] = top.get(level, 0) + int(count)
                self._tops[name, sign] = dict(sorted(top.items())[-LEVELS:])
                self._peaks.setdefault((name, sign), []).append(part.max(axis=1) if sign > 0 else -part.min(axis=1))

    def dwells(self) -> bool:
        """Whether the signal is often at its limits, as a binary one is."""
        return any(len(top) < LEVELS for top in self._tops.values()) or self.clipped()[0] > 0

    def clipped(self) -> tuple[int, list[float], np.ndarray]:
        """How many samples lie at a limit, the limits, and whether each record reaches one."""
        from scipy.special import bdtrc

        samples, limits, reached = 0, [], []
        for (name, sign), top in self._tops.items():
            *inner, (level, count) = top.items()
            if len(inner) < LEVELS - 1:
                continue
            rival = max(count for _, count in inner)
            if bdtrc(count - 1, count + rival, PILED / (PILED + 1)) < FALSE_ALARM:
                samples += count
                limits.append(sign * level)
                reached.append(np.concatenate(self._peaks[name, sign]) == level)
        return samples, sorted(set(limits)), np.any(reached, axis=0)


def clipped(label: str, watch: ClipWatch, cut: Cut) -> Finding | None:
    """The finding for one signal. If at most a quarter of the records reach the limit, they can be left out."""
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
