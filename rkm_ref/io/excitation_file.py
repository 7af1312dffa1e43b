"""Writing an excitation as one signal that is ready to play: each record's E + F samples, one record after another."""

import math
import wave
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rkm_ref.common.storage import StrPath, atomic_path
from rkm_ref.excitation import MAX_SAMPLES, periodic_extension

SUFFIXES = (".wav", ".csv", ".npy", ".mat")
WAV_BITS = (16, 24, 32)
MAX_WAV_RATE = 10**8
BLOCK = 2**16  # samples that are converted at a time


def check_target(path: StrPath, samples: int, fs: float | None, bits: int) -> None:
    """Refuse a file that cannot be written as asked, before any signal is computed."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"cannot tell the format of {path}; let its name end in {', '.join(SUFFIXES)}")
    if samples > MAX_SAMPLES:
        raise ValueError(
            f"{samples} samples are past the limit of {MAX_SAMPLES} a file; write several, each with a seed"
        )
    if fs is not None and not 0 < fs < math.inf:
        raise ValueError(f"the sample rate must be a positive number, got {fs}")
    if bits not in WAV_BITS:
        raise ValueError(f"a WAV file has 16, 24 or 32 bits a sample, got {bits}")
    if suffix == ".wav" and (fs is None or fs != round(fs) or fs > MAX_WAV_RATE):
        raise ValueError(f"a WAV file needs its sample rate (--fs) in whole Hz, up to {MAX_WAV_RATE}; got {fs}")


def write_excitation(
    path: StrPath, v: np.ndarray, F: int, E: int, fs: float | None = None, bits: int = 24, pauses: Sequence[int] = ()
) -> None:
    """Write the periodic extension of each record of v, (L, M) or (L, inputs, M), with a channel or column per input.

    `pauses` holds the samples of silence after each record, or the first few. The file is replaced whole or not
    at all, and never clipped.
    """
    v = v if v.ndim == 3 else v[:, None]
    inputs, columns = v.shape[1], column_names(v.shape[1], np.iscomplexobj(v))
    length, suffix = len(v) * (E + F) + sum(pauses), Path(path).suffix.lower()
    check_target(path, length * inputs, fs, bits)
    v = v.astype(complex if np.iscomplexobj(v) else float, copy=False)
    peak = max(np.abs(v.real).max(), np.abs(v.imag).max())
    if suffix == ".wav" and peak < 2.0 ** (1 - bits):
        raise ValueError(f"the signal's peak of {peak:.4g} is below one step of {bits} bits. Raise the level.")
    if suffix == ".wav" and peak > 1:
        raise ValueError(
            f"the signal's peak is {peak:.4g} times the full scale of a WAV file, so it would be clipped. "
            "Lower the level, or set it with --peak."
        )
    with atomic_path(path) as scratch, open(scratch, "wb") as file:
        if suffix == ".wav":
            with wave.open(file, "wb") as sound:
                sound.setparams((len(columns), bits // 8, round(fs or 0), length, "NONE", ""))
                for block in _blocks(v, F, E, pauses):
                    steps = np.rint(block.view(float) * (2 ** (bits - 1) - 1)).astype("<i4")
                    sound.writeframesraw(steps.view(np.uint8).reshape(-1, 4)[:, : bits // 8].tobytes())
        elif suffix == ".csv":
            file.write(",".join(columns).encode() + b"\n")
            for block in _blocks(v, F, E, pauses):
                np.savetxt(file, block.view(float), fmt="%.16e", delimiter=",")
        elif suffix == ".npy":
            np.lib.format.write_array_header_1_0(
                file,
                {"descr": v.dtype.str, "fortran_order": False, "shape": (length,) if inputs == 1 else (length, inputs)},
            )
            file.writelines(block.tobytes() for block in _blocks(v, F, E, pauses))
        else:
            from scipy.io import savemat  # slow to import, and needed only here

            savemat(
                file, {"v": np.concatenate(list(_blocks(v, F, E, pauses)))} | ({} if fs is None else {"fs": float(fs)})
            )


def column_names(inputs: int, is_complex: bool) -> list[str]:
    """The columns of a CSV file, which are also the channels of a WAV file in their order."""
    parts = ("re", "im") if is_complex else ("v",)
    if inputs == 1:
        return list(parts)
    return [f"{part}{number}" for number in range(1, inputs + 1) for part in parts]


def _blocks(v: np.ndarray, F: int, E: int, pauses: Sequence[int]) -> Iterator[np.ndarray]:
    """(samples, inputs) in pieces."""
    records = 1 if pauses else max(1, BLOCK // (E + F))
    for start in range(0, len(v), records):
        extended = periodic_extension(v[start : start + records], F, E)
        yield np.ascontiguousarray(extended.swapaxes(1, 2)).reshape(-1, v.shape[1])
        if start < len(pauses):
            yield np.zeros((pauses[start], v.shape[1]), v.dtype)
