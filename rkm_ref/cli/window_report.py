"""The lines that `rkm window` prints: a window's figures, and what follows if it breaks a condition."""

import math
import textwrap
from typing import Any

import numpy as np
from mpmath import mp

from rkm_ref.common.checks import WINDOW_NOTICE, WINDOW_TOLERANCE, window_errors
from rkm_ref.common.tables import format_table
from rkm_ref.fast.windows.merits import Response, bias_in_H, noise_bandwidth, power_factors

WIDTH = 80


def describe(title: str, f: np.ndarray, response: Response, errors: tuple[Any, Any]) -> str:
    """`errors` are those in (I-2.27) and in (I-2.20)."""
    M, level = response.M, response.level()
    rows = {
        "stop-band level": "no side lobes" if level is None else f"{level:.1f} dB, from bin {response.edge:.4g} on",
        **_slopes(response),
        "noise bandwidth": f"{noise_bandwidth(f, M):#.6g} bins",
    }
    for name, error in zip(("(I-2.27) unbiased H", "(I-2.20) total power"), errors, strict=True):
        size = mp.nstr(mp.mpf(error), 2, min_fixed=-3, max_fixed=4) if error else "0"
        rows[name] = f"{'met' if error <= WINDOW_TOLERANCE else 'BROKEN'}, error {size}"
    notes = [_amplitude_note(f, M, float(errors[0])), _power_note(f, M, float(errors[1]))]
    table = textwrap.indent(format_table(list(rows.items()), left=(0, 1)), "  ")
    paragraphs = [textwrap.fill(note, WIDTH, break_on_hyphens=False) for note in notes if note]
    return "\n\n".join([f"{textwrap.fill(title, WIDTH)}\n{table}", *paragraphs])


def _slopes(response: Response) -> dict[str, str]:
    rows = {}
    if measured := response.slope():
        rows["stop-band slope"] = f"{-measured[0]:.1f} dB per decade from bin {measured[1]} to {measured[2]}"
    if response.order and response.edge is not None:
        rows["slope in the limit"] = f"{-20 * response.order} dB per decade"
    return rows or {"stop-band slope": "too few side lobes above the rounding to tell"}


def _amplitude_note(f: np.ndarray, M: int, error: float) -> str:
    if error <= WINDOW_NOTICE:
        return ""
    gain, leakage = bias_in_H(f, M)
    if error <= WINDOW_TOLERANCE:
        return (
            f"The error in (I-2.27) can hide noise that lies more than about {-20 * math.log10(error):.0f} dB below "
            "the signal. More digits in the samples would lower it."
        )
    effects = [f"it is {gain:.7g} times the true H"] if abs(gain - 1) > WINDOW_TOLERANCE / 2 else []
    if gain and window_errors(f / gain, M)[0] <= WINDOW_TOLERANCE:
        remedy = f" Dividing the samples by {gain:.15g} would meet the condition."
    else:
        remedy = " No scale factor repairs that."
        effects.append(
            f"the other bins leak into each one, at {10 * math.log10(leakage or 1e-300):.1f} dB of a flat response, "
            "which then counts as noise"
        )
    return (
        f"Without (I-2.27), the estimate of H is biased: {', and '.join(effects) or 'by the error above'}.{remedy} "
        "The estimator refuses this window when there is an excitation."
    )


def _power_note(f: np.ndarray, M: int, error: float) -> str:
    if error <= WINDOW_TOLERANCE:
        return ""
    white, least, most = power_factors(f, M)
    if white and window_errors(f / math.sqrt(white), M)[1] <= WINDOW_TOLERANCE:
        rest = f"as does any other noise. Dividing the samples by {math.sqrt(white):.15g} would meet the condition."
    else:
        rest = (
            f"and a narrow line from {least:.6g} to {most:.6g} times, depending on where it falls between the bins. "
            "No scale factor repairs that."
        )
    return (
        "Without (I-2.20), Phi does not add up to the true noise power: "
        f"white noise reads {white:.7g} times its power, {rest}"
    )
