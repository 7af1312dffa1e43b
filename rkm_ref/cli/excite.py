"""`rkm excite`: write an excitation that is ready to play."""

import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from rkm_ref import excitation
from rkm_ref.cli.options import number, option, whole
from rkm_ref.cli.outputs import confirm_replacing
from rkm_ref.common.shell import quote
from rkm_ref.model import Model

# Half of full scale leaves room for the overshoot between samples.
DEFAULT_PEAK = 0.5
RECORDS, SIGNAL, FILE = "Records", "Signal", "File"


def command(
    file: Annotated[Path, typer.Argument(help="The file to write: WAV, CSV, NPY or MAT.")],
    M: Annotated[str, option(RECORDS, "--M", "M", "Samples per period, and the number of bins.")],
    L: Annotated[str, option(RECORDS, "--L", "L", "Records, each with its own excitation.")] = "32",
    N: Annotated[str, option(RECORDS, "--N", "N", "Periods per record that are evaluated.")] = "4",
    settle: Annotated[str, option(RECORDS, "--settle", "E", "Samples before them, for the system to settle.")] = "0",
    pause: Annotated[
        str, option(RECORDS, "--pause", "SAMPLES", "Random pauses of up to this length between the records.")
    ] = "0",
    shifts: Annotated[
        str, option(RECORDS, "--shifts", "S", "Room for S shifted windows, to tell noise from distortion.")
    ] = "1",
    spacing: Annotated[str, option(RECORDS, "--spacing", "PERIODS", "The periods that each shift adds.")] = "1",
    kind: Annotated[str, option(SIGNAL, "--kind", "KIND", f"One of {', '.join(excitation.KINDS)}.")] = "multisine",
    is_complex: Annotated[
        bool, typer.Option("--complex/--real", help="Write I and Q, or one real signal.", rich_help_panel=SIGNAL)
    ] = False,
    band: Annotated[
        tuple[float, float] | None,
        option(SIGNAL, "--band", "LOW HIGH", "Excite only this band: in Hz with --fs, else in cycles per sample."),
    ] = None,
    peak: Annotated[
        float | None,
        option(SIGNAL, "--peak", "LEVEL", f"The largest magnitude; full scale is 1. Default: {DEFAULT_PEAK}."),
    ] = None,
    rms: Annotated[float | None, option(SIGNAL, "--rms", "LEVEL", "The RMS value, instead of --peak.")] = None,
    inputs: Annotated[str, option(SIGNAL, "--inputs", "COUNT", "Channels. Their multisines are orthogonal.")] = "1",
    seed: Annotated[str, option(SIGNAL, "--seed", "SEED", "The same seed gives the same signal.")] = "0",
    fs: Annotated[float | None, option(FILE, "--fs", "HZ", "The sample rate. A WAV file needs it.")] = None,
    bits: Annotated[str, option(FILE, "--bits", "BITS", "Bits per sample of a WAV file: 16, 24 or 32.")] = "24",
) -> None:
    """Write an excitation that is ready to play.

    It has L records of E + N*M samples, each a different random signal of period M.

    \b
    Example:
      rkm excite play.wav --M 2048 --settle 2048 --fs 48000
    """
    from rkm_ref.io import excitation_file

    model = Model(whole("--M", M), inputs=whole("--inputs", inputs))
    model = replace(model, shifts=whole("--shifts", shifts), spacing=whole("--spacing", spacing))
    records, periods, E = whole("--L", L), whole("--N", N), whole("--settle", settle, 0)
    longest, kept = whole("--pause", pause, 0), model.record_length(periods * model.M)
    excitation_file.check_target(file, (records * (E + kept + longest) - longest) * model.inputs, fs, number(bits))
    if longest and E + kept == model.M:
        raise ValueError("--pause needs records that are longer than one period: give --settle, or N of 2 or more")
    if peak is not None and rms is not None:
        raise ValueError("give the level by --peak or by --rms, not both")
    if peak is not None and not 0 < peak < math.inf:
        raise ValueError(f"--peak must be a positive number, got {peak}")

    bins = None if band is None else excitation.band_bins(model.M, *band, fs=fs or 1)
    rng, level = np.random.default_rng(whole("--seed", seed, 0)), 1 if rms is None else rms
    v = excitation.generate(
        kind, records, model.M, real=not is_complex, bins=bins, rms=level, seed=rng, inputs=model.inputs
    )
    if rms is None:
        # Each part is divided by itself: complex division could round the largest sample to more than the peak.
        v = (v.view(float) / np.abs(v).max() * (peak or DEFAULT_PEAK)).view(v.dtype)
    pauses = excitation.random_pauses(records, longest, rng).tolist() if longest else []
    confirm_replacing(file)
    excitation_file.write_excitation(file, v, kept, E, fs, whole("--bits", bits), pauses)

    top, length = np.abs(v).max(), records * (E + kept) + sum(pauses)
    crest = 1 / np.sqrt(np.mean(np.abs(v / top) ** 2))
    total = f"{length} {'with pauses' if longest else 'in all'}" + ("" if fs is None else f", {length / fs:.4g} s")
    print(f"{file}: {records} records of {E} + {kept // model.M}·{model.M} samples, {total}")
    print(f"{kind}, seed {seed}, peak {top:.4g}, RMS {top / crest:.4g}, crest factor {20 * math.log10(crest):.1f} dB")
    least = 3 + model.inputs * (2 if is_complex else 1)
    if model.inputs > 1 and least > records:
        warnings.warn(f"{model.inputs} inputs need at least {least} records, not {records}; raise --L", stacklevel=2)

    name = (f"./{file}" if str(file).startswith("-") else str(file)) + _channels(file, model.inputs, is_complex)
    options = [f"--M {model.M} --N {periods} --settle {E} --delay auto"]
    if longest:
        options.append("--start each")
    options += [f"--{size} {getattr(model, size)}" for size in ("shifts", "spacing") if getattr(model, size) > 1]
    if fs is not None and file.suffix.lower() != ".wav":
        options.append(f"--fs {fs:.15g}")
    hint = " (RESPONSE:all takes every channel)" if model.inputs > 1 else ""
    print(f"Play it, record the response, then run{hint}:\n  rkm estimate {quote(name)} RESPONSE {' '.join(options)}")


def _channels(file: Path, inputs: int, is_complex: bool) -> str:
    """What has to follow the file's name to pick its inputs."""
    suffix = file.suffix.lower()
    if is_complex and (suffix == ".wav" or (suffix == ".csv" and inputs > 1)):
        return ":" + "+".join(f"{2 * i + 1},{2 * i + 2}" for i in range(inputs))
    if inputs == 1:
        return ""
    return ":v:all" if suffix == ".mat" else ":all"
