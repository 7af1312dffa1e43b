"""Files: reading signals and recordings, and writing excitations and windows.

A signal is named as ``FILE`` or ``FILE:NAME``, where NAME picks a variable, a column or a channel.
"""

from rkm_ref.io.readers.formats import read_signal
from rkm_ref.io.recording.batches import accumulate_files
from rkm_ref.io.recording.cutting import Recording, open_recording

__all__ = ["Recording", "accumulate_files", "open_recording", "read_signal"]
