"""From two signals to a measurement. `rkm_ref.io` hands out the public names."""

from rkm_ref.recording.batches import accumulate_files
from rkm_ref.recording.examination import Measurement, measure
from rkm_ref.recording.findings import Finding
from rkm_ref.recording.opening import open_recording
from rkm_ref.recording.plant import Plant
from rkm_ref.recording.recording import Recording

__all__ = ["Finding", "Measurement", "Plant", "Recording", "accumulate_files", "measure", "open_recording"]
