"""WAV, RF64 and FLAC. Integers are scaled so that full scale is 1."""

import re

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.signals import Chooser, File, Signal, take_columns


def _missing_bytes(file: File, log: str) -> int:
    """libsndfile reads what there is of a cut file. It logs the loss for WAV, but not for RF64."""
    with open(file.stored, "rb") as stream:
        head = stream.read(28)
    if head.startswith(b"RF64") and head[12:16] == b"ds64":
        return int.from_bytes(head[20:], "little") + 8 - file.stored.stat().st_size
    cut = re.search(r"data : (\d+) \(should be (\d+)\)", log)
    return int(cut[1]) - int(cut[2]) if cut else 0


def open_wav(file: File) -> Chooser:
    soundfile = require("soundfile", "formats", "Reading a WAV file")

    def fetch(start: int, stop: int) -> np.ndarray:
        with file.read_as("a WAV file"):
            sound.seek(start)
            return sound.read(stop - start, dtype="float64", always_2d=True)

    with file.read_as("a WAV file"):
        sound = file.resources.enter_context(soundfile.SoundFile(file.stored))
    description = f"{sound.format}, {sound.subtype_info.lower()}, full scale = 1"
    table = Signal(str(file.path), description, (sound.frames, sound.channels), False, fetch, sound.samplerate)
    if (missing := _missing_bytes(file, sound.extra_info)) > 0:
        table = table.doubting(f"{file.path} is cut short: it announces {missing} bytes more than it holds")
    return lambda request: take_columns(table, request.name, "channel")
