"""`rkm estimate`: from the files of a measurement to a summary, a saved result and a picture."""

import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rkm_ref.cli.options import number, option, whole
from rkm_ref.cli.outputs import check_outputs
from rkm_ref.model import Model, whole_number

GROUPS = 32  # of --robust
CHECK_LINES = 4  # the most that --check prints
RECORDS, TIMING, FILES, MODEL, OUTPUT, CHECK = "Records", "Timing", "Files", "Model", "Output", "Checking"


def command(
    excitation: Annotated[str, typer.Argument(help="FILE or FILE:NAME, or 'none' to estimate only a spectrum.")],
    response: Annotated[str, typer.Argument(help="FILE or FILE:NAME. NAME is a variable, a column or a channel.")],
    M: Annotated[str, option(RECORDS, "--M", "M", "Samples per period of the excitation, and the number of bins.")],
    N: Annotated[str, option(RECORDS, "--N", "N", "Periods that are kept of each record, under the window.")] = "4",
    settle: Annotated[str, option(RECORDS, "--settle", "E", "Samples dropped at the start of each record.")] = "0",
    records: Annotated[
        str | None, option(RECORDS, "--records", "LIST", "Records to use, from 1, such as 1-6,10-40. Default: all.")
    ] = None,
    shifts: Annotated[
        str, option(RECORDS, "--shifts", "S", "Lay the window on each record S times, to tell noise from distortion.")
    ] = "1",
    spacing: Annotated[str, option(RECORDS, "--spacing", "PERIODS", "The periods that each shift adds.")] = "1",
    start: Annotated[
        str | None,
        option(
            TIMING,
            "--start",
            "SAMPLES|auto|each",
            "Samples to skip in both signals. auto finds the first record; each finds every record after a pause.",
        ),
    ] = None,
    delay: Annotated[
        str | None,
        option(
            TIMING,
            "--delay",
            "SAMPLES|auto|each",
            "Further samples by which the response comes late. auto finds them; each aligns every record.",
        ),
    ] = None,
    drift: Annotated[
        str | None,
        option(TIMING, "--drift", "PPM|auto", "Resample the response, as the excitation's clock is this much faster."),
    ] = None,
    reference: Annotated[
        str | None,
        option(
            FILES, "--reference", "FILE", "The signal that was played. Noise on the excitation then causes no bias."
        ),
    ] = None,
    measured: Annotated[
        bool,
        option(
            FILES, "--measured", None, "The excitation has noise: average it, and leave out bins with nothing else."
        ),
    ] = False,
    fs: Annotated[float | None, option(FILES, "--fs", "HZ", "Sample rate, if the files do not state it.")] = None,
    axes: Annotated[
        str | None,
        option(
            FILES, "--axes", "NAMES", "The axes of arrays in their order, such as samples,channels,records,periods."
        ),
    ] = None,
    decimal: Annotated[
        str | None, option(FILES, "--decimal", "point|comma", "Decimal mark of text that can be read both ways.")
    ] = None,
    band: Annotated[
        tuple[float, float] | None,
        option(MODEL, "--band", "LOW HIGH", "Give H only here: in Hz if the rate is known, else in cycles/sample."),
    ] = None,
    conjugate: Annotated[
        bool, option(MODEL, "--conjugate", None, "Also fit a system on the conjugate excitation.")
    ] = False,
    disturbance: Annotated[
        bool,
        option(MODEL, "--disturbance/--no-disturbance", None, "Fit a disturbance u that is the same in every record."),
    ] = True,
    K_H: Annotated[str, option(MODEL, "--K-H", "K", "Period with which the system varies in time.")] = "1",
    K_Phi: Annotated[str, option(MODEL, "--K-Phi", "K", "Period with which the noise is cyclostationary.")] = "1",
    rank_tol: Annotated[
        float, option(MODEL, "--rank-tol", "SHARE", "A bin with less than this share of the strongest is not excited.")
    ] = Model.rank_tol,
    robust: Annotated[
        bool,
        option(OUTPUT, "--robust", None, "Print, save and draw error bars that hold for distortion and impulses."),
    ] = False,
    level: Annotated[float, option(OUTPUT, "--level", "P", "Confidence level of the error bars.")] = 0.95,
    save: Annotated[
        Path | None, option(OUTPUT, "--save", "FILE", "Write the result: .npz, .mat, .csv or .json.")
    ] = None,
    plot: Annotated[Path | None, option(OUTPUT, "--plot", "FILE", "Draw the result: .png, .pdf or .svg.")] = None,
    log_frequency: Annotated[
        bool, option(OUTPUT, "--log-frequency", None, "Draw real signals over a logarithmic frequency axis.")
    ] = False,
    bins: Annotated[
        str | None, option(OUTPUT, "--bins", "LIST", "Bins to print, such as 50,100. Default: a spread.")
    ] = None,
    verbose: Annotated[
        bool, option(OUTPUT, "--verbose", None, "Also print how the files were read, more digits and the group delay.")
    ] = False,
    workers: Annotated[str | None, option(OUTPUT, "--workers", "COUNT", "Threads to use. Default: all cores.")] = None,
    check: Annotated[bool, option(CHECK, "--check", None, "Recompute everything with certified digits.")] = False,
    compare: Annotated[
        Path | None, option(CHECK, "--compare", "FILE", "Judge the arrays that your program saved for this recording.")
    ] = None,
    profile: Annotated[
        str, option(CHECK, "--profile", "NAME", "For --compare: float64, float32, q31 or q15.")
    ] = "float64",
    tolerance: Annotated[
        float | None, option(CHECK, "--tolerance", "ERROR", "For --compare: the relative error to allow instead.")
    ] = None,
    V_breve: Annotated[
        str, option(CHECK, "--V-breve", "symmetric|smallest", "For --compare: smallest is the H1 estimator.")
    ] = "symmetric",
) -> None:
    """Measure a system from its excitation and response.

    The response is cut into records of E + N*M samples, and the first E of each are dropped. The excitation runs
    parallel to it, holds one period per record, or holds a single period for all. A matrix holds one record per row.
    FILE:A+B and FILE:all give several inputs or outputs, and --shifts makes the records longer.
    A warning names what went wrong in a recording, and the remedy.

    Reads text (also .gz, .bz2, .xz, .zip), NPY, NPZ, MAT, HDF5, sound files, SigMF, TDMS, LVM, UFF 58, and raw samples
    as FILE:TYPE (such as rx.bin:ci16_le).

    \b
    Example:
      rkm estimate played.wav recorded.wav --M 4096 --delay auto --plot h.png
    """
    from rkm_ref import Accumulator, design_window
    from rkm_ref.cli.estimate_summary import LINES, EstimateSummary, print_section, section_lines
    from rkm_ref.common.window_parameters import discrete_parameters
    from rkm_ref.fast.accumulator import MAX_STATE
    from rkm_ref.io import measure, open_recording
    from rkm_ref.plots.matrix_plot import check_panels
    from rkm_ref.plots.style import check_plot_path
    from rkm_ref.recording.plant import check_plant
    from rkm_ref.result.confidence import error_probability
    from rkm_ref.result.jackknife import LEAST_GROUPS
    from rkm_ref.result.stored import result_writer

    model = Model(whole("--M", M), whole("--K-H", K_H), whole("--K-Phi", K_Phi), conjugate, disturbance, rank_tol)
    model = replace(model, shifts=whole("--shifts", shifts), spacing=whole("--spacing", spacing))
    periods, dropped = whole("--N", N), whole("--settle", settle, 0)
    threads = None if workers is None else whole("--workers", workers)
    chosen = None if bins is None else [whole("a bin in --bins", mu, 0, model.M - 1) for mu in bins.split(",")]
    error_probability(level)
    discrete_parameters(periods, model.M, 0, ())
    whole_number("M*K_S^2", model.M * model.K_S**2, maximum=MAX_STATE)
    source = None if excitation.lower() == "none" else excitation
    if source is None and (conjugate or model.K_H > 1):
        raise ValueError("--conjugate and --K-H describe the system on an excitation, but the excitation is none")
    if reference is not None:
        check_plant(model)
    if save:
        result_writer(save)
    if plot:
        check_plot_path(plot)
    check_outputs({"--save": save, "--plot": plot}, [source, response, reference, compare])
    second_look = None
    if check or compare or (profile, tolerance, V_breve) != ("float64", None, "symmetric"):
        from rkm_ref.cli import estimate_check  # slow to import

        second_look = estimate_check.prepare(model, check, compare, profile, tolerance, V_breve, verbose)

    # The files are measured up first: a recording that is too short is refused before the window is computed.
    with (
        _warnings_last() as held,
        ExitStack() as shown,
        open_recording(
            source,
            response,
            model.M,
            model.record_length(periods * model.M),
            settle=dropped,
            fs=fs,
            decimal=decimal,
            start=number(start),
            delay=number(delay),
            drift=number(drift),
            records=records,
            measured=measured,
            band=band,
            axes=axes,
            reference=reference,
            progress=(bar := shown.enter_context(_bars()))("searching", None),
        ) as data,
    ):
        try:
            model = replace(model, inputs=data.inputs, outputs=data.outputs)
            if plot and reference is None:
                check_panels(model)
            # Consecutive records share a group, so that a slow change of the system shows in the error bars.
            groups, run = (min(GROUPS, max(data.L, LEAST_GROUPS)), -(-data.L // GROUPS)) if robust else (None, 1)
            accumulator = Accumulator(model, design_window(periods, model.M), threads, groups, run)
            measurement = measure(data, accumulator, bar(f"{data.L} records", data.L), warn=False, robust=robust)
            shown.close()
        except Exception:  # how the files were understood often explains an error
            shown.close()
            print_section(data.describe())
            raise
        held += map(str, measurement.findings)
        result, plant = measurement.result, measurement.plant
        written = {heading: [str(path)] for heading, path in (("Saved", save), ("Drawn", plot)) if path}
        if save and plant:
            written["Saved"][0] += ": the plant is 'plant', and H responds to the reference"
        room = LINES - len(section_lines(written)) - _lines_of(held) - CHECK_LINES * check - bool(written or held)
        summary = EstimateSummary(measurement, data.units, band, level, verbose)
        print(*summary.lines(data.describe(), chosen, 0 if compare else max(room, LINES // 2)), sep="\n", flush=True)
        if save and plant:
            plant.save(save, level)
        elif save:
            result.save(save)
        if plot:
            (plant or result).plot(plot, level=level, log_frequency=log_frequency)
        if written or held:
            print()
        print_section(written)
        if held:
            count = "the warning" if len(held) == 1 else f"the {len(held)} warnings"
            print_section({"WARNING": [f"These figures may be wrong: read {count} below."]})
        if second_look:  # at the plain estimate, from which no bin is left out
            second_look.run(data.blocks(), accumulator.result(), _progress(data.L))


@contextmanager
def _warnings_last() -> Iterator[list[str]]:
    """Hold all warnings back until the end, where no table scrolls them away. On a terminal they are in colour."""
    held: list[str] = []
    show, warnings.showwarning = warnings.showwarning, lambda message, *_: held.append(str(message))
    try:
        yield held
    finally:
        warnings.showwarning = show
        sys.stdout.flush()
        for message in held:
            if sys.stderr.isatty():
                from rich.console import Console

                Console(stderr=True).print(f"warning: {message}", style="bold yellow", markup=False, highlight=False)
            else:
                print(f"warning: {message}", file=sys.stderr)


def _lines_of(held: list[str]) -> int:
    """Those that the warnings take on a terminal, with the line that announces them."""
    return sum(len(textwrap.wrap(f"warning: {message}", 80)) for message in held) + bool(held)


@contextmanager
def _progress(records: int) -> Iterator[Callable[[int], object] | None]:
    with _bars() as bar:
        yield bar(f"{records} records", records)


@contextmanager
def _bars() -> Iterator[Callable[[str, int | None], Callable[[int], object] | None]]:
    """Bars on a terminal, which leave nothing behind. One without a total shows once it moves. A pipe gets none."""
    if not sys.stderr.isatty():
        yield lambda label, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bars:

        def bar(label: str, total: int | None) -> Callable[[int], object]:
            task = bars.add_task(label, total=total, visible=total is not None)
            return lambda count: bars.update(task, advance=count, visible=True)

        yield bar
