"""Files: reading signals and recordings, saving results and drawing them.

A signal is named as ``FILE`` or ``FILE:NAME``, where NAME picks a variable, a column or a channel.
"""

from rkm_ref.io.formats import read_signal

__all__ = ["read_signal"]
