"""Times that stand beside the samples: their names, the rate that they give, its changes, and their jumps."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from rkm_ref.io.readers.rates import PREFIXES, Rate, plain, seconds, with_rate
from rkm_ref.io.readers.signals import Signal

TIME_WORDS = {"t", "time", "times", "timestamp", "zeit", "temps", "tiempo"}
SECOND_WORDS = {"s", "sec", "second", "seconds"}
BRACKETED = re.compile(r"(?P<title>[^(\[{<]*)[(\[{<](?:in )?(?P<unit>.*)[)\]}>]")
APPENDED = re.compile(r"(?P<title>(?:[^\W\d_]+\d?[ _.-])*?[^\W\d_]+\d?)(?: in | ?[/_,.: -] ?)(?P<unit>[^\W_]+|\d.*)")
SCALE = re.compile(r"[x×*/·] ?\d|10|\de")
MAX_JUMPS = 2**16
MAX_BREAKS = 10  # more jumps than this are uneven times, not lost samples
MAX_MARKS = 2**12
JUMP = 0.75  # a step that is off by this part of the usual one is a jump; a lost sample makes it 1
LEAST_CHANGE = 1e-4  # two quartz clocks may differ by as much
NOISE_MARGIN = 4  # times √n steps' noise: eight standard deviations of a random walk that is tied down at both ends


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
class Timeline:
    """Follows times or an index block by block, in flat memory. A place is the number of a line or of a sample."""

    usual: float = 0.0
    jumps: dict[int, int] = field(default_factory=dict)  # the place of each sample that comes after a jump
    samples: int = 0
    _last: tuple[float, float] = (math.nan, math.nan)  # time and step
    _elapsed: float = 0.0  # with each jump counted as a usual step
    _span: float = 0.0  # of the regular steps
    _regular: int = 0
    _jitter: float = 0.0
    _roughness: float = 0.0  # the sum of the squared differences between steps
    _small_jumps: int = 0
    _stride: int = 1
    _marks: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))  # sample, time elapsed, place

    def follow(self, times: np.ndarray, places: np.ndarray) -> None:
        steps = np.diff(times, prepend=self._last[0])
        samples = self.samples + np.arange(len(times))
        is_step = samples > 0
        if self.samples < 2 <= self.samples + len(times):
            self.usual = float(np.quantile(steps[is_step], 0.5, method="lower"))
        off = np.abs(steps - self.usual)
        regular = off < JUMP * self.usual
        for at in np.flatnonzero(is_step & ~regular)[: MAX_JUMPS - len(self.jumps)]:
            self.jumps[int(samples[at])] = int(places[at])
        self._span += float(steps[regular].sum())
        self._regular += int(regular.sum())
        self._jitter = max(self._jitter, float(off[regular].max(initial=0)))

        # A jump stands alone. Steps that are far from the usual one but alike belong to another rate.
        kept = regular | (np.abs(np.diff(steps, prepend=self._last[1])) < steps / 4)
        smooth = np.where(kept, steps, self.usual)
        elapsed = self._elapsed + np.cumsum(smooth)
        self._roughness += float(np.square(np.diff(smooth)).sum())
        self._small_jumps += int((~kept & (off <= 3 * self.usual)).sum())
        self._last, self._elapsed, self.samples = (times[-1], steps[-1]), elapsed[-1], self.samples + len(times)
        while self.samples > MAX_MARKS * self._stride:
            self._stride *= 2
            self._marks = self._marks[::2]
        marked = slice(-samples[0] % self._stride, None, self._stride)
        self._marks = np.vstack([self._marks, np.column_stack([samples[marked], elapsed[marked], places[marked]])])

    def refuse_change(self, subject: str, noun: str, unit: float | None) -> None:
        """Raise if the time leaves a straight line by more than rounding and jitter explain. `unit` is in seconds."""
        if self.usual <= 0 or len(self._marks) < 3:
            return
        samples, times, places = (self._marks - [0, self._marks[0, 1], 0]).T
        distance = np.abs(times - samples * times[-1] / samples[-1])
        at = 1 + int(distance[1:-1].argmax())
        before, after = times[at] / samples[at], (times[-1] - times[at]) / (samples[-1] - samples[at])
        # A small jump may be coarse printing, and then counting it as a usual step was wrong by up to three of them.
        noise = NOISE_MARGIN * (math.sqrt(self._roughness / 2) + self._jitter) + 3 * self.usual * self._small_jumps
        if distance[at] > noise and abs(after - before) > LEAST_CHANGE * before:
            old, new = (f"{1 / (step * unit):.4g} Hz" if unit else f"a step of {step:.4g}" for step in (before, after))
            raise ValueError(
                f"{subject} shows that the sample rate changes near {noun} {places[at]:.0f}, from about {old} to "
                f"{new}. Split the recording there, or resample it."
            )

    def step(self) -> tuple[float, float] | None:
        """The mean step and how far off it may be, relatively, if the times are fine enough to tell."""
        if not self._regular or self._regular < 0.9 * (self.samples - 1):
            return None
        # Printed times are rounded. That shows as jitter, and each end of each even stretch may be off by as much.
        return self._span / self._regular, 1e-6 + 2 * self._jitter * (1 + len(self.jumps)) / self._span

    def rate(self, source: str, unit: float | None) -> Rate | None:
        """The roundest rate that fits the times."""
        if not unit or not (measured := self.step()):
            return None
        fs, error = 1 / (measured[0] * unit), measured[1]
        roundest = (float(f"{fs:.{digits}g}") for digits in range(1, 18))
        return Rate(next(rate for rate in roundest if abs(rate - fs) <= error * fs), source, error)


def with_times(signal: Signal, times: Signal, source: str, unit: float | None) -> Signal:
    """The signal with the rate and the breaks that a vector of as many times shows."""
    clock, count = Timeline(), times.shape[0]
    for start in range(0, count, 2**18):
        block = np.asarray(times.fetch(start, min(start + 2**18, count)), float)
        if not np.isfinite(block).all():
            return signal.doubting(f"{signal.label}: {source} has gaps, so the times were not checked")
        clock.follow(block, start + np.arange(len(block)))
    clock.refuse_change(f"{source} of {signal.label}", "sample", unit)
    if clock.usual <= 0:  # too coarse to follow the samples
        return signal
    signal = with_rate(signal, clock.rate(source, unit))
    if len(clock.jumps) > MAX_BREAKS:
        uneven = f"{source} is uneven, first at sample {min(clock.jumps)}"
        return signal.doubting(f"{signal.label}: {uneven}. The samples are taken as evenly spaced.")
    return replace(signal, breaks=signal.breaks | {at: f"{source} jumps at sample {at}" for at in clock.jumps})
