"""Misprints in the second example of chapter 9."""

import numpy as np

from derivations import clarification, close, erratum
from validation.examples import stereo


@clarification(
    "(9.1)",
    labels=["9.1"],
    printed="sum and difference of the low-passes' outputs; their gain is not stated",
    meant="low-passes with a gain of ½, or equally a factor ½ on sum and difference",
)
def multiplex_scale(printed):
    """With a gain of 1 the decoder would have 6 dB, not the 0 dB of the text, and U_f(0) would be about 0.8 dB below
    the printed 2.9121 dB. The check works out U_f(0) from the moments of the multiplex signal, to 0.003 dB."""
    close(stereo.Decoder(scale=1 if printed else 0.5).expected_offset(), stereo.PRINTED_OFFSET, 1e-3)


@erratum(
    "(9.1)",
    labels=["9.1"],
    printed="sin(2π·38 kHz) and sin(2π·19 kHz)",
    right="both arguments times t",
    changes_a_number=True,
)
def multiplex_time(printed):
    """Without t the sines are constants. The check asks that the two sampling instants of the decoder give the left
    and the right channel, apart from the pilot tone."""
    t = np.full(2, 38e3) if printed else np.array([0.25, 0.75])  # in periods of 38 kHz
    close(stereo.multiplex(0.3, -0.2, t) - stereo.multiplex(0, 0, t), [0.3, -0.2], 1e-9)


@erratum("text of §9.2", printed="a variance of 4·10⁻¹¹ is about 104 dB", right="−104 dB", changes_a_number=False)
def variance_in_decibels(printed):
    """The sign is missing."""
    close(104 if printed else -104, 10 * np.log10(4e-11), 1e-3)
