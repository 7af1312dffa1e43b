"""The units of samples and the scales that a file states. What is stated and not applied gives a warning."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from rkm_ref.io.readers.signals import Signal, printable

POWERS = {"": 0, "k": 3, "M": 6, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12}
BASES = "V|v|A|Pa|N|W|g|m|s|T|C|bar|rad|Nm|strain|ε|Ω|Ohm"
KNOWN_UNIT = re.compile(
    r"(?P<factor>[x×]? ?(?:10\^?[-+−]?\d+|1[eE][-+]?\d+|0\.0*1|10+) ?)?"
    rf"(?P<prefix>[{''.join(POWERS)}]?)(?P<base>{BASES})(?P<rest>(?:[/·*](?:{BASES})(?:\^?\d|²)?)*)"
)
SPELLED = {"volt": "V", "millivolt": "mV", "microvolt": "µV", "ampere": "A", "amp": "A", "pascal": "Pa", "newton": "N"}
NO_UNIT = ("", "-", "1", "none", "unknown", "n/a", "a.u.")
UNIT_NAMES = ("unit", "units", "unitstring", "yunit", "yunits", "verticalunit", "verticalunits")

# The names under which files state how to convert their numbers, as `key` spells them, and the value that does nothing.
NEUTRAL = (
    dict.fromkeys(("scalefactor", "scale", "scaling", "scalingfactor", "slope", "conversion", "conversionfactor"), 1.0)
    | dict.fromkeys(("multiplier", "sensitivity", "calibration", "calibrationfactor", "yinc", "ymult", "lsb"), 1.0)
    | dict.fromkeys(("addoffset", "offset", "intercept", "yorg", "yorigin", "yoff", "yzero"), 0.0)
)
FILL_NAMES = ("fillvalue", "missingvalue", "nodata", "nodatavalue")


def key(name: str) -> str:
    """One spelling for scale_factor, ScaleFactor and "Scale factor"."""
    return re.sub(r"[\W_]", "", name).lower()


def stated_unit(text: object) -> str | None:
    """The content of a field that is meant for a unit."""
    unit = printable(text.strip(" \0[]"), 20) if isinstance(text, str) else ""
    return None if unit.lower() in NO_UNIT else SPELLED.get(unit.lower().removesuffix("s"), unit)


def unit_in_name(name: str) -> str | None:
    """The unit in a name such as "y (mV)", "y/mV" or "y_mV". That of "CH1 (left)" or "Re(V)" is none."""
    name = name.replace("（", "(").replace("）", ")")
    bracketed = re.fullmatch(r"(?!(?i:re|im|real|imag) ?\().*[(\[](?:in )?(.+)[)\]]", name)
    appended = re.fullmatch(r"[^/]+?(?: ?/ ?| in |[_ ](?=\w\w+$))(.+)", name)
    unit = stated_unit(found[1]) if (found := bracketed or appended) else None
    return unit if unit and (KNOWN_UNIT.fullmatch(unit) or unit.startswith("dB")) else None


def unit_of_ratio(output: str | None, input: str | None) -> str | None:
    """The unit of H, such as mV/V or (m/s²)/N, if both signals have one."""
    if not output or not input:
        return None
    return "/".join(f"({unit})" if re.search(r"[/ *·]", unit) else unit for unit in (output, input))


def unit_doubt(signal: Signal, others: Sequence[Signal]) -> str | None:
    """A warning for mV beside V or beside no unit, and for levels. Millivolts beside pascals mislead nobody.

    Of the signals in one unit, only the first gets it.
    """
    same = [other for other in others if other.unit == signal.unit]
    if signal is not same[0]:
        return None
    subject = f"{signal.label} is" if len(same) == 1 else f"{signal.label} and {len(same) - 1} more are"
    if signal.unit and signal.unit.startswith("dB"):
        return f"{subject} in {signal.unit}, but the levels are read as samples. Save linear values."
    own = KNOWN_UNIT.fullmatch(signal.unit or "")
    if not own or not (own["prefix"] or own["factor"]):
        return None
    for other in others:
        theirs = KNOWN_UNIT.fullmatch(other.unit or "")
        if not other.unit or (theirs and theirs["base"].lower() == own["base"].lower() and other.unit != signal.unit):
            beside = f"is in {other.unit}" if other.unit else "states no unit"
            return f"{subject} in {signal.unit}, and {other.label} {beside}. The numbers are not converted."
    return None


def not_applied(where: str, statements: Iterable[tuple[str, object]]) -> tuple[str, ...]:
    """A warning for those of the (name, value) pairs that state a scale, an offset or a fill value."""
    found = []
    for name, value in statements:
        if key(name) not in (*NEUTRAL, *FILL_NAMES) or not isinstance(value, int | float | np.number | np.ndarray):
            continue
        numbers = np.ravel(value)
        if numbers.dtype.kind not in "iuf" or not np.isfinite(numbers).any():
            continue
        if key(name) in FILL_NAMES or (numbers != NEUTRAL[key(name)]).any():
            found.append(f"{printable(name)} = {numbers[0]:.6g}{', ...' if len(numbers) > 1 else ''}")
    if not found:
        return ()
    return (f"{where} states {' and '.join(found)}, which is not applied. The numbers are read as they are stored.",)
