"""Files: reading signals and recordings, and writing excitations and windows.

A signal is named as ``FILE`` or ``FILE:NAME``, where NAME picks a variable, a column or a channel.
"""

from rkm_ref.io.readers.formats import read_signal
from rkm_ref.io.recording.batches import accumulate_files
from rkm_ref.io.recording.examination import Measurement, measure
from rkm_ref.io.recording.findings import Finding
from rkm_ref.io.recording.opening import open_recording
from rkm_ref.io.recording.plant import Plant
from rkm_ref.io.recording.recording import Recording

__all__ = [
    "Finding",
    "Measurement",
    "Plant",
    "Recording",
    "accumulate_files",
    "measure",
    "open_recording",
    "read_signal",
]
