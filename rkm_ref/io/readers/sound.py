"""Sound files: every container that libsndfile reads. Integers are scaled so that full scale is 1."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np

from rkm_ref.io.readers.binary import stored_array
from rkm_ref.io.readers.packed import check_ratio, temporary_copy
from rkm_ref.io.readers.signals import Chooser, File, Signal, take_columns

MAGIC = (
    rb"RIF[FX]|RF64|BW64|riff\x2e\x91|FORM....(AIF[FC]|8SVX|16SV)|fLaC|OggS|caff\0|\.snd|dns\.|ID3[\x02-\x04]\0"
    rb"|NIST_1A|Creative Voice|2BIT| paf\0|fap \0|PVF1\n|ALawSoundFile|Extended Instrument"
    rb"|\x64\xa3[\x01-\x04]\0|\0[\x01-\x04]\xa3\x64"
)
# Most of these have no signature, or one that bare samples show by chance.
SUFFIXES = ".wav .flac .aiff .mp1 .mp2 .mp3 .htk .sd2 .sds .mpc .mpc2k .vox .gsm"
EXACT = re.compile(r"D?PCM|FLOAT|DOUBLE|ALAC|DWVW")
UNKNOWN_BYTES, UNKNOWN_FRAMES = (2**31 - 1, 2**32 - 1), 2**63 - 1  # what a writer leaves that cannot seek back
BLOCK_FRAMES = 2**12
SDS_HEADER, SDS_PACKET = 21, 127


def _cut_short(file: File, sound: Any) -> str | None:
    """How the header shows that the file is cut short. libsndfile reads what there is, and mostly logs the loss."""
    log, size = sound.extra_info, file.stored.stat().st_size
    lengths = r"(?:data|SSND|BODY|Data Size|Data length|riff|Riff size) *:? (\d+) \(?should be (\d+)"
    for announced, held in (map(int, pair) for pair in re.findall(lengths, log)):
        if held < announced and announced not in UNKNOWN_BYTES:
            return f"it announces {announced - held} bytes more than it holds"
    with open(file.stored, "rb") as stream:
        head = stream.read(1024).decode("latin-1")
        stream.seek(max(0, size - 2**16))
        tail = stream.read()
    count = re.search(r"sample_count -i (\d+)", head) if sound.format == "NIST" else None
    count = re.search(r"Frames +: (\d+)", log) if sound.format in ("AVR", "MPC2K") else count
    if count and int(count[1]) > sound.frames:
        return f"it announces {count[1]} samples and holds {sound.frames}"
    if sound.format == "OGG" and not _ends_ogg_stream(tail[tail.rfind(b"OggS\0") :]):
        return "its last page is missing"
    if "truncated" in log or (sound.format == "SDS" and (size - SDS_HEADER) % SDS_PACKET):
        return "it ends inside its samples"
    return None


def _ends_ogg_stream(page: bytes) -> bool:
    """Whether the page has the flag of the last one, and all the bytes that its table of segments announces."""
    return len(page) > 27 and bool(page[5] & 4) and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])


def _can_seek(sound: Any) -> bool:
    """Whether any block can be read exactly, up to the last one that the header announces."""
    if not EXACT.match(sound.subtype) or sound.subtype.startswith(("DPCM", "DWVW")) or sound.format == "SDS":
        return False
    with suppress(RuntimeError):
        sound.seek(max(0, sound.frames - 1))
        return len(sound.read(1)) == min(1, sound.frames)
    return False


def _unnamed(file: File) -> IO[bytes]:
    """Given a name that ends in .raw, soundfile would not look at the header."""
    named = file.resources.enter_context(file.stored.open("rb"))
    return open(named.fileno(), "rb", closefd=False)


def _decoded(file: File, sound: Any) -> Iterator[bytes]:
    """All samples in order. A decoder that fails where the bytes run out has met a file that is cut short."""
    import soundfile

    frames, size, stream = 0, file.stored.stat().st_size, _unnamed(file)
    with soundfile.SoundFile(stream if sound.format == "FLAC" or file.suffix == ".raw" else file.stored) as again:
        again.seekable = lambda: False  # or it would seek after each block, which needs the length
        while frames < sound.frames:
            try:
                block = again.read(BLOCK_FRAMES, dtype="float64", always_2d=True)
            except RuntimeError:
                if stream.tell() == size and sound.frames != UNKNOWN_FRAMES:
                    return
                raise
            if not len(block):
                return
            frames += len(block)
            check_ratio(frames * block[0].nbytes, size)
            yield block.tobytes()


def open_sound(file: File) -> Chooser:
    import soundfile

    def fetch(start: int, stop: int) -> np.ndarray:
        if copy:
            return copy((slice(start, stop), slice(None)))
        with file.read_as("a sound file"):
            sound.seek(start)
            return sound.read(stop - start, dtype="float64", always_2d=True)

    with file.read_as("a sound file"):
        try:
            sound = soundfile.SoundFile(_unnamed(file) if file.suffix == ".raw" else file.stored)
            file.resources.enter_context(sound)
        except soundfile.LibsndfileError as error:
            raise ValueError(f"it is cut short or damaged. {error.error_string}") from error
        frames, copy, cut = sound.frames, None, _cut_short(file, sound)
        if not _can_seek(sound):
            stream = temporary_copy(file.resources, _decoded(file, sound))
            frames = stream.tell() // (8 * sound.channels)
            copy = stored_array(stream, 0, (frames, sound.channels), np.dtype(float))
            if frames < sound.frames < UNKNOWN_FRAMES:
                cut = f"it announces {sound.frames} samples and holds {frames}"
    description = f"{sound.format}, {sound.subtype_info.lower()}, full scale = 1"
    table = Signal(str(file.path), description, (frames, sound.channels), False, fetch, sound.samplerate)
    if cut:
        table = table.doubting(f"{file.path} is cut short: {cut}")
    if not EXACT.match(sound.subtype):
        table = table.doubting(f"{file.path} has a lossy coding ({sound.subtype_info}), which is measured as well")
    return lambda request: take_columns(table, request.name, "channel")
