"""`rkm estimate`: from the files of a measurement to a summary, a saved result and a picture."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from rkm_ref.cli.outputs import check_outputs
from rkm_ref.model import Model, whole_number

Option = typer.Option


def _size(flag: str, metavar: str, text: str) -> typer.models.OptionInfo:
    """Sizes are taken as text, so that 4.0 and 1e3 work and 4.5 is refused by name."""
    return Option(flag, metavar=metavar, help=text)


def command(
    excitation: Annotated[str, typer.Argument(help="FILE or FILE:NAME, or 'none' to estimate only a spectrum.")],
    response: Annotated[str, typer.Argument(help="FILE or FILE:NAME. NAME is a variable, a column or a channel.")],
    M: Annotated[str, _size("--M", "M", "Samples per period of the excitation, and the number of bins.")],
    N: Annotated[str, _size("--N", "N", "Periods that are kept of each record: the window is N*M long.")] = "4",
    settle: Annotated[str, _size("--settle", "E", "Samples dropped at the start of each record.")] = "0",
    start: Annotated[
        str | None, _size("--start", "SAMPLES|auto", "Samples to skip in both signals. auto skips silence.")
    ] = None,
    delay: Annotated[
        str | None,
        _size(
            "--delay",
            "SAMPLES|auto|each",
            "Further samples by which the response comes late. auto finds them; each aligns every record.",
        ),
    ] = None,
    drift: Annotated[
        str | None,
        _size("--drift", "PPM|auto", "Resample the response, as the excitation's clock is this much faster."),
    ] = None,
    records: Annotated[
        str | None, Option(metavar="LIST", help="Records to use, counted from 1, such as 1-6,10-40. Default: all.")
    ] = None,
    measured: Annotated[
        bool, Option("--measured", help="The excitation has noise: average it, and leave out bins with nothing else.")
    ] = False,
    band: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="Give H only in this band: in Hz if the rate is known, else in cycles/sample."),
    ] = None,
    axes: Annotated[
        str | None,
        Option(metavar="NAMES", help="The axes of arrays in their order, such as samples,channels,records,periods."),
    ] = None,
    reference: Annotated[
        str | None,
        Option(
            metavar="FILE", help="The signal that was played. Noise on the excitation then does not bias the plant."
        ),
    ] = None,
    shifts: Annotated[
        str, _size("--shifts", "S", "Lay the window on each record S times, to tell noise from distortion.")
    ] = "1",
    spacing: Annotated[str, _size("--spacing", "PERIODS", "The periods that each of those shifts adds.")] = "1",
    K_H: Annotated[str, _size("--K-H", "K", "Period with which the system varies in time.")] = "1",
    K_Phi: Annotated[str, _size("--K-Phi", "K", "Period with which the noise is cyclostationary.")] = "1",
    conjugate: Annotated[bool, Option("--conjugate", help="Also fit a system on the conjugate excitation.")] = False,
    disturbance: Annotated[
        bool, Option("--disturbance/--no-disturbance", help="Fit a disturbance u that is the same in every record.")
    ] = True,
    rank_tol: Annotated[
        float, Option(metavar="SHARE", help="A bin with less than this share of the strongest is not excited.")
    ] = Model.rank_tol,
    fs: Annotated[float | None, Option(metavar="HZ", help="Sample rate, if the files do not state it.")] = None,
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="Decimal mark of text files that can be read both ways.")
    ] = None,
    bins: Annotated[
        str | None, Option(metavar="LIST", help="Bins to print, such as 50,100. Default: a spread.")
    ] = None,
    level: Annotated[float, Option(metavar="P", help="Confidence level of the printed and drawn regions.")] = 0.95,
    check: Annotated[bool, Option("--check", help="Recompute everything, on all records, in ball arithmetic.")] = False,
    compare: Annotated[
        Path | None, Option(metavar="FILE", help="Judge the arrays that your own program saved for this recording.")
    ] = None,
    profile: Annotated[str, Option(metavar="NAME", help="For --compare: float64, float32, q31 or q15.")] = "float64",
    tolerance: Annotated[
        float | None, Option(metavar="ERROR", help="For --compare: the relative error to allow instead.")
    ] = None,
    V_breve: Annotated[
        str, Option("--V-breve", metavar="symmetric|smallest", help="For --compare: smallest is the H1 estimator.")
    ] = "symmetric",
    robust: Annotated[
        bool, Option("--robust", help="Also print error bars that hold for distortion and impulsive noise.")
    ] = False,
    save: Annotated[Path | None, Option(metavar="FILE", help="Write the result: .npz, .mat, .csv or .json.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the result: .png, .pdf or .svg.")] = None,
    log_frequency: Annotated[
        bool, Option("--log-frequency", help="Draw real signals over a logarithmic frequency axis.")
    ] = False,
    workers: Annotated[str | None, _size("--workers", "COUNT", "Threads to use. Default: all cores.")] = None,
) -> None:
    """Measure a system from its recorded excitation and response.

    The response is cut into records of E + N*M samples, and the first E of each are dropped. The excitation runs
    parallel to it, holds one period per record, or holds a single period for all. A matrix holds one record per row.
    FILE:A+B and FILE:all give several inputs or outputs, and --shifts makes the records longer.
    What went wrong in a recording is named in a warning, with the option that mends it.

    Reads text (also .gz, .bz2, .xz, .zip), NPY, NPZ, MAT, HDF5, WAV, SigMF, TDMS, LVM, UFF 58, and raw samples as
    FILE:TYPE (such as rx.bin:ci16_le).
    """
    from rkm_ref import Accumulator, design_window
    from rkm_ref.cli import estimate_robust, estimate_summary
    from rkm_ref.common.window_parameters import discrete_parameters
    from rkm_ref.fast.accumulator import MAX_STATE
    from rkm_ref.io import measure, open_recording
    from rkm_ref.plots.matrix_plot import check_panels
    from rkm_ref.plots.style import check_plot_path
    from rkm_ref.recording.plant import check_plant
    from rkm_ref.result.confidence import error_probability
    from rkm_ref.result.stored import result_writer

    model = Model(_whole("--M", M), _whole("--K-H", K_H), _whole("--K-Phi", K_Phi), conjugate, disturbance, rank_tol)
    model = replace(model, shifts=_whole("--shifts", shifts), spacing=_whole("--spacing", spacing))
    periods, dropped = _whole("--N", N), _whole("--settle", settle, 0)
    threads = None if workers is None else _whole("--workers", workers)
    chosen = None if bins is None else [_whole("a bin in --bins", mu, 0, model.M - 1) for mu in bins.split(",")]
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
    for_one_path = {"--robust": robust, "--check": check, "--compare": compare}
    _check_one_path(model, for_one_path)
    second_look = None
    if check or compare or (profile, tolerance, V_breve) != ("float64", None, "symmetric"):
        from rkm_ref.cli import estimate_check  # slow to import

        second_look = estimate_check.prepare(model, check, compare, profile, tolerance, V_breve)

    # The files are measured up first: a recording that is too short is refused before the window is computed.
    with open_recording(
        source,
        response,
        model.M,
        model.record_length(periods * model.M),
        settle=dropped,
        fs=fs,
        decimal=decimal,
        start=_number(start),
        delay=_number(delay),
        drift=_number(drift),
        records=records,
        measured=measured,
        band=band,
        axes=axes,
        reference=reference,
    ) as data:
        try:
            model = replace(model, inputs=data.inputs, outputs=data.outputs)
            _check_one_path(model, for_one_path)
            if plot and reference is None:
                check_panels(model)
            groups = estimate_robust.GROUPS if robust else None
            accumulator = Accumulator(model, design_window(periods, model.M), workers=threads, groups=groups)
            with _progress(data.L) as advance:
                measurement = measure(data, accumulator, advance, warn=False)
        finally:  # how the files were understood often explains an error
            estimate_summary.print_section(data.describe())
        result, plant = measurement.result, measurement.plant
        estimate_summary.print_result(measurement, chosen, level)
        if not robust:
            print(estimate_summary.gaussian_remark(model))
        sys.stdout.flush()
        for finding in measurement.findings:  # after the tables, where they are seen
            warnings.warn(str(finding), stacklevel=2)
        caveat = ["its error bars are those for Gaussian noise, not the robust ones"] if robust else []
        if save and plant:
            plant.save(save, level)
            estimate_summary.print_section({"Saved": [str(save), "the plant is 'plant'; H responds to the reference"]})
        elif save:
            result.save(save)
            estimate_summary.print_section({"Saved": [str(save), *caveat]})
        if plot:
            (plant or result).plot(plot, level=level, log_frequency=log_frequency)
            estimate_summary.print_section({"Drawn": [str(plot), *caveat]})
        if robust:
            estimate_robust.print_robust(accumulator, result, chosen, level, band)
        if second_look:  # at the plain estimate, from which no bin is left out
            second_look.run(data.blocks(), accumulator.result(), _progress(data.L))


def _check_one_path(model: Model, options: Mapping[str, object]) -> None:
    given = [name for name, value in options.items() if value]
    if given and (model.several_channels or model.shifts > 1):
        raise ValueError(f"{given[0]} takes one input and one output, and neither --shifts nor --reference")


def _number(text: str | None) -> Any:
    """A number if the text is one. Anything else is left for the library to accept or to refuse by name."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _whole(name: str, text: str, minimum: int = 1, maximum: int | None = None) -> int:
    return whole_number(name, _number(text), minimum, maximum)


@contextmanager
def _progress(records: int) -> Iterator[Callable[[int], object] | None]:
    """A bar on a terminal, which leaves nothing behind. A pipe or a log gets none."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(f"{records} records", total=records)
        yield lambda count: bar.advance(task, count)
