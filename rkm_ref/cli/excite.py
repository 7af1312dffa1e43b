"""`rkm excite`: write an excitation that is ready to play."""

import math
import warnings
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from rkm_ref import excitation
from rkm_ref.common.shell import quote
from rkm_ref.model import Model, whole_number

# Half of full scale leaves room for the overshoot between samples.
DEFAULT_PEAK = 0.5


def command(
    file: Annotated[Path, typer.Argument(help="The file to write: WAV, CSV, NPY or MAT.")],
    M: Annotated[int, typer.Option("--M", help="The period in samples, and the number of bins.")],
    L: Annotated[int, typer.Option("--L", help="The number of records, each with its own excitation.")] = 32,
    N: Annotated[int, typer.Option("--N", help="The periods per record that are evaluated.")] = 4,
    settle: Annotated[int, typer.Option(help="E, the samples before them in which the system settles.")] = 0,
    kind: Annotated[str, typer.Option(help=f"One of {', '.join(excitation.KINDS)}.")] = "multisine",
    is_complex: Annotated[bool, typer.Option("--complex/--real", help="Write I and Q, or one real signal.")] = False,
    band: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Excite only this band: in Hz with --fs, else in cycles per sample."),
    ] = None,
    fs: Annotated[float | None, typer.Option(help="The sample rate in Hz. A WAV file needs it.")] = None,
    peak: Annotated[
        float | None,
        typer.Option(help=f"The largest magnitude; a WAV file's full scale is 1. [default: {DEFAULT_PEAK}]"),
    ] = None,
    rms: Annotated[float | None, typer.Option(help="The RMS value, instead of --peak.")] = None,
    bits: Annotated[int, typer.Option(help="The bits per sample of a WAV file: 16, 24 or 32.")] = 24,
    seed: Annotated[int, typer.Option(help="The same seed gives the same signal.")] = 0,
    inputs: Annotated[int, typer.Option(help="The number of channels. Their multisines are orthogonal.")] = 1,
    shifts: Annotated[
        int, typer.Option(help="Leave room for this many shifted windows, to tell noise from distortion.")
    ] = 1,
    spacing: Annotated[int, typer.Option(help="The periods that each of those shifts adds.")] = 1,
) -> None:
    """Write L records of E + N*M samples, each a different random M-periodic signal."""
    from rkm_ref.io import excitation_file

    model = Model(M, inputs=inputs, shifts=shifts, spacing=spacing)
    L, N, E = whole_number("--L", L), whole_number("--N", N), whole_number("--settle", settle, 0)
    kept = model.record_length(N * M)
    length = L * (E + kept)
    excitation_file.check_target(file, length * inputs, fs, bits)
    if peak is not None and rms is not None:
        raise ValueError("give the level by --peak or by --rms, not both")
    if peak is not None and not 0 < peak < math.inf:
        raise ValueError(f"--peak must be a positive number, got {peak}")

    bins = None if band is None else excitation.band_bins(M, *band, fs=fs or 1)
    level = 1 if rms is None else rms
    v = excitation.generate(kind, L, M, real=not is_complex, bins=bins, rms=level, seed=seed, inputs=inputs)
    if rms is None:
        # Each part is divided by itself: complex division could round the largest sample to more than the peak.
        v = (v.view(float) / np.abs(v).max() * (peak or DEFAULT_PEAK)).view(v.dtype)
    excitation_file.write_excitation(file, v, kept, E, fs, bits)

    top = np.abs(v).max()
    crest = 1 / np.sqrt(np.mean(np.abs(v / top) ** 2))
    duration = "" if fs is None else f", {length / fs:.4g} s"
    print(f"{file}: {L} records of {E} + {kept // M}·{M} samples, {length} in all{duration}")
    print(f"{kind}, seed {seed}, peak {top:.4g}, RMS {top / crest:.4g}, crest factor {20 * math.log10(crest):.1f} dB")
    name = (f"./{file}" if str(file).startswith("-") else str(file)) + _channels(file, inputs, is_complex)
    options = f"--M {M} --N {N} --settle {E}"
    if shifts > 1:
        options += f" --shifts {shifts}"
    if spacing > 1:
        options += f" --spacing {spacing}"
    if fs is not None:
        options += f" --fs {fs:.15g}"
    least = 3 + inputs * (2 if is_complex else 1)
    if inputs > 1 and least > L:
        warnings.warn(f"{inputs} inputs need at least {least} records, but this file has {L}; raise --L", stacklevel=2)
    hint = " (RESPONSE:all takes every channel)" if inputs > 1 else ""
    print(f"Play it, record the response, then run{hint}:\n  rkm estimate {quote(name)} RESPONSE {options}")


def _channels(file: Path, inputs: int, is_complex: bool) -> str:
    """What has to follow the file's name to pick its inputs."""
    suffix = file.suffix.lower()
    if is_complex and (suffix == ".wav" or (suffix == ".csv" and inputs > 1)):
        return ":" + "+".join(f"{2 * i + 1},{2 * i + 2}" for i in range(inputs))
    if inputs == 1:
        return ""
    return ":v:all" if suffix == ".mat" else ":all"
