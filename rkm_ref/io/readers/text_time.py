"""A column of times: its name, its unit, its step and its jumps."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from rkm_ref.io.readers.rates import PREFIXES, plain, seconds
from rkm_ref.io.readers.signals import Signal, printable

TIME_WORDS = {"t", "time", "times", "timestamp", "zeit", "temps", "tiempo"}
SECOND_WORDS = {"s", "sec", "second", "seconds"}
BRACKETED = re.compile(r"(?P<title>[^(\[{<]*)[(\[{<](?:in )?(?P<unit>.*)[)\]}>]")
APPENDED = re.compile(r"(?P<title>(?:[^\W\d_]+\d?[ _.-])*?[^\W\d_]+\d?)(?: in | ?[/_,.: -] ?)(?P<unit>[^\W_]+|\d.*)")
SCALE = re.compile(r"[x×*/·] ?\d|10|\de")
MAX_JUMPS = 2**16


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", plain(name))


def _unit(name: str) -> float | None:
    """The seconds per unit, if all of the name is understood. A scale or a prefix beside the unit may mean anything."""
    text = plain(name)[:200]
    if not (parts := BRACKETED.fullmatch(text) or APPENDED.fullmatch(text)):
        return seconds(text)
    title = words(parts["title"])
    if SCALE.search(parts["title"]) or (title and title[-1] in PREFIXES):
        return None
    return seconds(parts["unit"].replace("_", " "))


def is_time(name: str) -> bool:
    """Whether it is named like "Time" or "x (s)". "Speed (m/s)" is not."""
    found = words(name)
    return bool(TIME_WORDS.intersection(found)) or (bool(SECOND_WORDS.intersection(found)) and _unit(name) is not None)


def time_unit(name: str) -> float | None:
    """The seconds per unit of a column such as "Time (ms)", "t_us" or "Time [10^-3 s]", if its name says so."""
    return _unit(name) if is_time(name) else None


@dataclass
class Clock:
    """Follows a time or index column: its mean step, and the samples at which it jumps."""

    usual: float = 0.0
    last: float | None = None
    samples: int = 0
    span: float = 0.0
    steps: int = 0
    jitter: float = 0.0
    jumps: dict[int, int] = field(default_factory=dict)

    def follow(self, times: np.ndarray, lines: np.ndarray) -> None:
        steps = np.diff(times, prepend=times[0] if self.last is None else self.last)
        skip = int(self.last is None)
        if skip and len(times) > 1:
            self.usual = float(np.quantile(steps[1:], 0.5, method="lower"))
        regular = np.abs(steps - self.usual) < 0.75 * self.usual
        for at in np.flatnonzero(~regular[skip:])[: MAX_JUMPS - len(self.jumps)] + skip:
            self.jumps[self.samples + int(at)] = int(lines[at])
        self.span += float(steps[regular].sum())
        self.steps += int(regular.sum())
        self.jitter = max(self.jitter, float(np.abs(steps[regular] - self.usual).max(initial=0)))
        self.last, self.samples = times[-1], self.samples + len(times)

    def applied_to(self, signal: Signal, name: str) -> Signal:
        """The signal with the jumps, and with the rate or step if the column is a time that is fine enough to tell."""
        if self.usual <= 0:  # it numbers the records, or is too coarse to follow the samples
            return signal
        signal = replace(signal, jumps=self.jumps)
        if not is_time(name) or self.steps < 0.9 * (self.samples - 1) or not self.steps:
            return signal
        # Printed times are rounded. That shows as jitter, and each end of each even stretch may be off by as much.
        error = 1e-6 + 2 * self.jitter * (1 + len(self.jumps)) / self.span
        signal = replace(signal, fs_source=f"the column {printable(name)}", fs_error=error)
        step, unit = self.span / self.steps, time_unit(name)
        if unit is None:  # a unit that is not understood says nothing, but without one the step can be compared
            return signal if re.search(r"[(\[/]", name) else replace(signal, step=step)
        fs = 1 / (step * unit)
        roundest = (float(f"{fs:.{digits}g}") for digits in range(1, 18))
        return replace(signal, fs=next(rate for rate in roundest if abs(rate - fs) <= error * fs))
