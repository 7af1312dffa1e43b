"""Sample rates as files state them: as a rate or a step, in a unit, and rounded for printing."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from rkm_ref.io.readers.signals import Signal, printable

PREFIXES = {"": 1, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9, "p": 1e-12}
SECONDS = {
    prefix + word: scale for prefix, scale in PREFIXES.items() for word in ("s", "sec", "secs", "second", "seconds")
} | {"min": 60, "minutes": 60, "h": 3600, "hours": 3600}
HERTZ = {
    prefix + word: scale
    for prefix, scale in {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}.items()
    for word in ("hz", "s/s", "sa/s", "sps", "samples/s")
}
SCALED_UNIT = re.compile(
    r"[x×*]?\s*(?:10\s*(?:\^|\*\*|(?=-))[({]?([+-]?\d\d?)[)}]?|(\d+\.?\d*(?:e[+-]?\d\d?)?))?[ *·]*(.*)"
)
RATE_WORDS = r"fs|f_s|srate|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|abtastrate"
STEP_WORDS = r"dt|delta[ _]?t|sampl(?:e|ing)[ _]?(?:interval|period)|time[ _]?step|(?:^|x[ _]?|time[ _]?)increment"
STATEMENT = re.compile(
    rf"(?<![\w/])(?:(?P<rate>{RATE_WORDS})|{STEP_WORDS})"
    r"(?:(?:[ _]+(?:in )?|[ _]*[(\[])(?P<before>[^\W\d_][^\s\d:=,;|)\]\"]*)[)\]]?)?"
    r"[\s:=,;|\"]+(?P<number>\+?\d[\d.,]*(?<![.,])(?:e[+-]?\d+)?)(?P<rest>.*)",
    re.IGNORECASE,
)
COARSEST = 0.01  # a stated value with one or two digits is round, rather than rounded
USUAL_RATES = [base << power for base in (375, 400, 11025) for power in range(1, 10)]  # 48000, 51200 and 44100 Hz


class Rate(NamedTuple):
    """A sample rate in Hz, where the file states it, and how far off it may be, relatively."""

    fs: float
    source: str
    error: float


def with_rate(signal: Signal, rate: Rate | None) -> Signal:
    """The signal with the more precise of its own rate and this one. If they contradict, this one counts."""
    if rate is None:
        return signal
    if signal.fs is not None:
        own = Rate(signal.fs, signal.fs_source, signal.fs_error)
        if not agree(own, rate):
            signal = signal.doubting(
                f"{signal.label}: {own.source} gives {own.fs:.10g} Hz, but {rate.source} gives {rate.fs:.10g} Hz, "
                "which is used"
            )
        elif own.error <= rate.error:
            return signal
        elif float(f"{own.fs:.6g}") == own.fs and agree(own._replace(error=0), rate):
            rate = own._replace(error=rate.error)  # 44100 has few digits because it is round, and the times confirm it
    return replace(signal, fs=rate.fs, fs_source=rate.source, fs_error=rate.error)


def rate_doubt(signal: Signal) -> str | None:
    """A warning if the rate is stated so coarsely that it may as well be one of those that converters use."""
    if signal.fs is None or signal.fs in USUAL_RATES:
        return None
    nearest = min(USUAL_RATES, key=lambda usual: abs(usual - (signal.fs or 0)))
    if math.isclose(nearest, signal.fs, rel_tol=1e-6) or not math.isclose(nearest, signal.fs, rel_tol=signal.fs_error):
        return None
    return (
        f"{signal.label}: {signal.fs_source} gives {signal.fs:.6g} Hz, but has so few digits that it may mean "
        f"{nearest} Hz. The rate in --fs takes its place."
    )


def plain(text: str) -> str:
    """Lower case, with single spaces, and one spelling each for µ, superscripts and the minus sign."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("−", "-").split())


def seconds(unit: str) -> float | None:
    """The length of a unit such as "ms", "10^-3 s" or "100 ns". None for anything else, "?s" and "m/s" included."""
    parts = SCALED_UNIT.fullmatch(plain(unit))
    if not parts or parts[3] not in SECONDS:
        return None
    return float(f"1e{parts[1]}" if parts[1] else parts[2] or 1) * SECONDS[parts[3]] or None


def _rounding(value: float) -> tuple[int, float]:
    """The digits that a value was printed with, at the least, and the relative error that this leaves."""
    mantissa = f"{value:.14e}".partition("e")[0].rstrip("0")
    digits = len(mantissa) - 1
    return digits, min(COARSEST, max(1e-9, 0.5 * 10.0 ** (1 - digits) / float(mantissa)))


def rate_of_step(step: float, source: str, printed: bool = True) -> Rate | None:
    """1/step. A printed step such as 2.08333e-5 gives 48000 Hz, since that is much rounder and fits as well."""
    if not 1e-300 < step < math.inf:
        return None
    digits, error = _rounding(step)
    error *= 1.001  # 1/51200 lies right between two printed values
    round_rate = float(f"{1 / step:.{max(1, digits - 2)}g}")
    fs = round_rate if digits > 3 and abs(round_rate * step - 1) <= error else float(f"{1 / step:.15g}")
    return Rate(fs, source, error if printed else 1e-9)


def _stated(match: re.Match[str]) -> Rate | None:
    number, rest = match["number"], match["rest"]
    if re.fullmatch(r"\+?[1-9]\d{0,2}[.,]\d{3}", number) or re.match(r"[ '’]\d|\s*[/^*x×]\s*\d", rest):
        return None  # 44,100 reads both ways, and 48 000 or 1/48000 goes on
    try:
        value = float(number.replace(",", "."))
    except ValueError:
        return None
    after = re.match(r"[\s,;|\"(\[]*([^\s\d,;|\")\].+-]*)", rest)
    unit = match["before"] or (after[1] if after else "")
    source = f"the header line {printable(match[0].strip(), 50)!r}"
    if not match["rate"]:
        # Instruments state a step in seconds, with an exponent. A bare 10 or 0.5 may as well be milliseconds.
        scale = seconds(unit or ("s" if "e" in number.lower() else ""))
        return rate_of_step(value * scale, source) if scale else None
    if plain(unit or "hz") not in HERTZ or unit.startswith("mH") or not 0 < value < math.inf:
        return None
    return Rate(float(f"{value * HERTZ[plain(unit or 'hz')]:.15g}"), source, _rounding(value)[1])


def stated_rate(lines: Iterable[str]) -> Rate | None:
    """The rate in lines such as "Sample Rate: 8 kHz" or "Sample Interval,2e-6", if all that state one agree."""
    matches = (STATEMENT.search(line[:200]) for line in lines)
    rates = [rate for match in matches if match and (rate := _stated(match))]
    best = min(rates, key=lambda rate: rate.error, default=None)
    return best if best and all(agree(rate, best) for rate in rates) else None


def agree(a: Rate, b: Rate) -> bool:
    return math.isclose(a.fs, b.fs, rel_tol=a.error + b.error)
