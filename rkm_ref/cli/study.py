"""`rkm study`: a Monte Carlo study of the estimators, described by flags or by a Python file."""

from concurrent.futures import BrokenExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from rkm_ref.cli.outputs import check_outputs
from rkm_ref.model import whole_number

MAX_WORKERS = 1024


def _text(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def command(
    file: Annotated[
        str | None, typer.Argument(help="FILE.py or FILE.py:NAME that defines an Experiment, in place of flags.")
    ] = None,
    L: Annotated[str, _text("--L", "LIST", "Records per measurement.")] = "8,16,32",
    N: Annotated[str, _text("--N", "LIST", "Lengths of the standard window, in periods.")] = "4",
    trials: Annotated[str, _text("--trials", "COUNT", "Measurements for each L and N.")] = "200",
    seed: Annotated[str, _text("--seed", "SEED", "Fixes the result.")] = "0",
    level: Annotated[float, _text("--level", "P", "Confidence level.")] = 0.95,
    pilot: Annotated[str | None, _text("--pilot", "L", "Records for true values that must be measured.")] = None,
    estimator: Annotated[
        list[str] | None,
        _text("--estimator", "FILE", "Also run FILE.py's estimate(), FILE.py:FUNCTION, welch or lpm. Repeatable."),
    ] = None,
    derived: Annotated[bool, typer.Option("--derived", help="Add impulse responses and correlations.")] = False,
    split: Annotated[bool, typer.Option("--split", help="List the self-mirrored bins apart.")] = False,
    workers: Annotated[str, _text("--workers", "COUNT", "Processes to use. The result is the same.")] = "1",
    save: Annotated[Path | None, _text("--save", "FILE", "Write the table: .csv or .json.")] = None,
    plot: Annotated[Path | None, _text("--plot", "FILE", "Draw the table: .png, .pdf or .svg.")] = None,
    M: Annotated[str | None, _text("--M", "M", "Model: the period and the number of bins. Default: 64.")] = None,
    K_H: Annotated[str | None, _text("--K-H", "K", "Model: period of the systems.")] = None,
    K_Phi: Annotated[str | None, _text("--K-Phi", "K", "Model: period of the noise.")] = None,
    conjugate: Annotated[bool, typer.Option("--conjugate", help="Model: fit a system on v* too.")] = False,
    no_disturbance: Annotated[bool, typer.Option("--no-disturbance", help="Model: leave out u.")] = False,
    real: Annotated[bool, typer.Option("--real", help="Make all signals real.")] = False,
    taps: Annotated[
        list[str] | None, _text("--taps", "LIST", "Impulse response, as 1,0.5j. Repeat it for a time-varying system.")
    ] = None,
    taps_conj: Annotated[list[str] | None, _text("--taps-conj", "LIST", "The same for the system on v*.")] = None,
    recursion: Annotated[str | None, _text("--recursion", "LIST", "Denominator of the system, as 1,-0.9.")] = None,
    settle: Annotated[
        str | None, _text("--settle", "E", "Start the system from rest E samples before each record.")
    ] = None,
    cubic: Annotated[str | None, _text("--cubic", "C", "Static system y = v + C*v*|v|^2, in place of taps.")] = None,
    excitation: Annotated[
        str | None, _text("--excitation", "KIND", "gaussian (default), multisine, chirp, delayed-chirp or none.")
    ] = None,
    band: Annotated[str | None, _text("--band", "LOW,HIGH", "Excited band in cycles per sample.")] = None,
    tone: Annotated[str | None, _text("--tone", "A,F", "Disturbance: amplitude, and cycles per sample.")] = None,
    noise: Annotated[str | None, _text("--noise", "VARIANCE", "Of the white noise. Default: 0.01.")] = None,
    noise_taps: Annotated[str | None, _text("--noise-taps", "LIST", "Filter that colours the noise.")] = None,
    impropriety: Annotated[str | None, _text("--impropriety", "R", "E{n^2}/E{|n|^2} of the white noise.")] = None,
    envelope: Annotated[str | None, _text("--envelope", "LIST", "One period of factors on the noise.")] = None,
    law: Annotated[
        str | None, _text("--law", "LAW", "gaussian (default), uniform, laplace, binary, exponential or impulsive.")
    ] = None,
    input_noise: Annotated[
        str | None, _text("--input-noise", "VARIANCE", "White noise in the measurement of the excitation.")
    ] = None,
) -> None:
    """Study bias, variance and coverage on simulated measurements.

    Describe the experiment with the flags from --M on, or in a Python file, which is run. Lists are separated by
    commas, and the decimal mark is a point.
    """
    from rkm_ref import study
    from rkm_ref.cli.study_inputs import SHIPPED, UserFiles, from_flags, numbers, user_error
    from rkm_ref.plots.style import check_plot_path
    from rkm_ref.study.tables import report_writer

    flags = {
        **{"M": M, "K-H": K_H, "K-Phi": K_Phi, "conjugate": conjugate, "no-disturbance": no_disturbance, "real": real},
        **{"taps": taps, "taps-conj": taps_conj, "cubic": cubic, "excitation": excitation, "band": band, "tone": tone},
        **{"noise": noise, "noise-taps": noise_taps, "impropriety": impropriety, "envelope": envelope, "law": law},
        **{"recursion": recursion, "settle": settle, "input-noise": input_noise},
    }
    given = {flag: value for flag, value in flags.items() if value is not None and value is not False}
    if file is not None and given:
        raise ValueError(f"{file} describes the whole experiment, so leave out --{', --'.join(given)}")
    processes = whole_number("--workers", numbers("workers", workers, 1)[0], maximum=MAX_WORKERS)
    if save:
        report_writer(save)
    if plot:
        check_plot_path(plot)
    sources = [spec for spec in (file, *(estimator or ())) if spec is not None and spec not in SHIPPED]
    check_outputs({"--save": save, "--plot": plot}, sources)
    files = UserFiles()
    experiment = from_flags(given) if file is None else files.experiment(file)
    estimators = files.estimators(estimator or ())
    with nullcontext() if processes == 1 else files.pool(processes) as executor:
        try:
            report = study.run(
                experiment,
                numbers("L", L),
                numbers("N", N),
                trials=numbers("trials", trials, 1)[0],
                level=level,
                seed=numbers("seed", seed, 1)[0],
                derived=derived,
                pilot=None if pilot is None else numbers("pilot", pilot, 1)[0],
                estimators=estimators,
                executor=executor,
            )
        except BrokenExecutor as error:
            raise OSError("a worker process died; it may have run out of memory. Try fewer --workers.") from error
        except (Exception, SystemExit) as error:
            from_an_estimator = hasattr(error, "__notes__")
            explains_itself = isinstance(error, ValueError | OSError | ImportError | MemoryError)
            if not sources or (explains_itself and not from_an_estimator):
                raise
            raise user_error(" or ".join(sources), error) from error
    print(report.table(split))
    if save:
        report.save(save, split)
    if plot:
        report.plot(plot, split)
