"""Misprints in the second example of chapter 9."""

import numpy as np

from derivations import close, erratum
from validation.examples import stereo


@erratum("(9.1)", labels=["9.1"], printed="sum and difference unscaled", right="a factor ½ on both")
def multiplex_scale(printed):
    """Unscaled, the decoder has a gain of 6 dB, not the 0 dB of the text, and U_f(0) is about 0.8 dB below the printed
    2.9121 dB. The check works out U_f(0) from the moments of the multiplex signal, to 0.003 dB."""
    close(stereo.Decoder(scale=1 if printed else 0.5).expected_offset(), stereo.PRINTED_OFFSET, 1e-3)


@erratum("(9.1)", labels=["9.1"], printed="sin(2π·38 kHz) and sin(2π·19 kHz)", right="both arguments times t")
def multiplex_time(printed):
    """Without t the sines are constants. The check asks that the two sampling instants of the decoder give the left
    and the right channel, apart from the pilot tone."""
    t = np.full(2, 38e3) if printed else np.array([0.25, 0.75])  # in periods of 38 kHz
    close(stereo.multiplex(0.3, -0.2, t) - stereo.multiplex(0, 0, t), [0.3, -0.2], 1e-9)


@erratum("text of §9.2", printed="a variance of 4·10⁻¹¹ is about 104 dB", right="−104 dB")
def variance_in_decibels(printed):
    """The sign is missing."""
    close(104 if printed else -104, 10 * np.log10(4e-11), 1e-3)
