"""From two signals to a measurement. `rkm_ref.io` hands out the public names.

`opening` opens the signals, and `planning` turns the user's options into a `cutting.Cut`, with the help of `alignment`.
A `Recording` reads by that cut. `measuring` feeds it to an accumulator, and has `checks` examine it. Both `alignment`
and `checks` try their ideas on a plain `regression`, and judge them by the tests in `chance`.
"""

from rkm_ref.recording.findings import Finding
from rkm_ref.recording.many_files import accumulate_files
from rkm_ref.recording.measuring import Measurement, measure
from rkm_ref.recording.opening import open_recording
from rkm_ref.recording.plant import Plant
from rkm_ref.recording.recording import Recording

__all__ = ["Finding", "Measurement", "Plant", "Recording", "accumulate_files", "measure", "open_recording"]
