"""Recordings with channels and a sample rate: WAV and SigMF. Integers are scaled so that full scale is 1."""

import re
from dataclasses import replace

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.binary import stored_array
from rkm_ref.io.readers.signals import Request, Signal, as_complex, take_columns

SIGMF_TYPE = re.compile(r"([cr])([fiu])(8|16|32|64)(?:_([lb])e)?")


def open_wav(request: Request) -> Signal:
    soundfile = require("soundfile", "formats", "Reading a WAV file")

    def fetch(start: int, stop: int) -> np.ndarray:
        try:
            sound.seek(start)
            return sound.read(stop - start, dtype="float64", always_2d=True)
        except RuntimeError as error:
            raise ValueError(f"{request.path} is damaged: {error}") from error

    try:
        sound = request.resources.enter_context(soundfile.SoundFile(request.path))
    except RuntimeError as error:
        raise ValueError(f"{request.path} is damaged, or is not a WAV file: {error}") from error
    description = f"{sound.format}, {sound.subtype_info.lower()}, full scale = 1"
    table = Signal(str(request.path), description, (sound.frames, sound.channels), False, fetch, sound.samplerate)
    if cut := re.search(r"data : (\d+) \(should be (\d+)\)", sound.extra_info):
        table = replace(table, doubts=(f"{request.path} announces {cut[1]} bytes of samples but holds {cut[2]}",))
    return take_columns(table, request.name, "channel")


def open_sigmf(request: Request) -> Signal:
    """The library finds the samples and checks their hash. Its own sample reader would round them to float32."""
    sigmffile = require("sigmf.sigmffile", "formats", "Reading a SigMF recording")
    try:
        recording = sigmffile.fromfile(str(request.path), skip_checksum=True)
        field = recording.get_global_field
        datatype, fs = field("core:datatype"), field("core:sample_rate")
        if not (parts := SIGMF_TYPE.fullmatch(datatype)):
            raise ValueError(f"unknown core:datatype {datatype!r}")
        if fs is not None and not 0 < fs < np.inf:
            raise ValueError(f"core:sample_rate is {fs!r}")
        if recording.data_file is None:
            raise ValueError("its samples are missing, or lie in a compressed archive that must be unpacked first")
        if any(capture.get("core:header_bytes") for capture in recording.get_captures()[1:]):
            raise ValueError("its samples are interrupted by headers (core:header_bytes)")
        if field("core:sha512"):
            recording.calculate_hash()
        is_complex, kind, bits = parts[1] == "c", parts[2], int(parts[3])
        dtype = np.dtype(f"{'>' if parts[4] == 'b' else '<'}{kind}{bits // 8}")
        shape = (int(recording.sample_count), int(field("core:num_channels", 1)))
        file = request.resources.enter_context(open(recording.data_file, "rb"))  # noqa: SIM115
        stored = stored_array(file, getattr(recording, "data_offset", 0), (*shape, 1 + is_complex), dtype)
    except Exception as error:  # the library passes on whatever a malformed JSON document causes
        raise ValueError(f"{request.path} cannot be read as a SigMF recording: {error}") from error

    def fetch(start: int, stop: int) -> np.ndarray:
        block = stored(0, start, stop).astype(float)
        if kind != "f":
            block = block / 2.0 ** (bits - 1) - (kind == "u")
        return as_complex(block[..., 0], block[..., 1]) if is_complex else block[..., 0]

    description = f"SigMF, {datatype}" + (", full scale = 1" if kind != "f" else "")
    if (captures := len(recording.get_captures())) > 1:
        description += f", {captures} captures joined"
    table = Signal(str(request.path), description, shape, is_complex, fetch, fs, "the metadata")
    return take_columns(table, request.name, "channel")
