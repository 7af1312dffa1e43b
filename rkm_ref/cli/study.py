"""`rkm study`: a Monte Carlo study of the estimators, described by flags or by a Python file."""

import re
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rkm_ref.cli.options import numbers, option, whole
from rkm_ref.cli.outputs import check_outputs

MAX_WORKERS = 1024


_study, _output, _model, _system, _signals = (
    partial(option, group) for group in ("Study", "Output", "Model", "System", "Signals")
)


def command(
    file: Annotated[
        str | None, typer.Argument(help="FILE.py or FILE.py:NAME that defines an Experiment, in place of flags.")
    ] = None,
    L: Annotated[str, _study("--L", "LIST", "Records per measurement.")] = "8,16,32",
    N: Annotated[str, _study("--N", "LIST", "Lengths of the standard window, in periods.")] = "4",
    trials: Annotated[str, _study("--trials", "COUNT", "Measurements for each L and N.")] = "200",
    seed: Annotated[str, _study("--seed", "SEED", "Fixes the result.")] = "0",
    level: Annotated[str, _study("--level", "P", "Confidence level.")] = "0.95",
    pilot: Annotated[str | None, _study("--pilot", "L", "Records for true values that must be measured.")] = None,
    estimator: Annotated[
        list[str] | None,
        _study("--estimator", "NAME", "Also run mean, periodic-lpm, welch, lpm or FILE.py[:FUNCTION]. Repeatable."),
    ] = None,
    robust: Annotated[bool, _study("--robust", None, "Also run ours with robust error bars.")] = False,
    derived: Annotated[bool, _study("--derived", None, "Add impulse responses and correlations.")] = False,
    workers: Annotated[str, _study("--workers", "COUNT", "Processes to use. The result is the same.")] = "1",
    verbose: Annotated[bool, _output("--verbose", None, "Print all rows, standard errors and worst bins.")] = False,
    quantity: Annotated[str | None, _output("--quantity", "NAME", "Print and draw only this, such as Phi.")] = None,
    split: Annotated[bool, _output("--split", None, "List the self-mirrored bins apart.")] = False,
    save: Annotated[Path | None, _output("--save", "FILE", "Write all rows: .csv or .json.")] = None,
    plot: Annotated[Path | None, _output("--plot", "FILE", "Draw the table: .png, .pdf or .svg.")] = None,
    M: Annotated[str | None, _model("--M", "M", "The period and the number of bins. Default: 64.")] = None,
    K_H: Annotated[str | None, _model("--K-H", "K", "Period of the systems.")] = None,
    K_Phi: Annotated[str | None, _model("--K-Phi", "K", "Period of the noise.")] = None,
    conjugate: Annotated[bool, _model("--conjugate", None, "Fit a system on v* too.")] = False,
    no_disturbance: Annotated[bool, _model("--no-disturbance", None, "Leave out u.")] = False,
    shifts: Annotated[str | None, _model("--shifts", "S", "Shifted windows, to tell noise from distortion.")] = None,
    spacing: Annotated[str | None, _model("--spacing", "PERIODS", "From one shifted window to the next.")] = None,
    reference: Annotated[bool, _model("--reference", None, "Measure against the noise-free excitation.")] = False,
    taps: Annotated[
        list[str] | None, _system("--taps", "LIST", "Impulse response, as 1,0.5j. Repeat it for a time-varying system.")
    ] = None,
    taps_conj: Annotated[list[str] | None, _system("--taps-conj", "LIST", "The same for the system on v*.")] = None,
    recursion: Annotated[str | None, _system("--recursion", "LIST", "Denominator of the system, as 1,-0.9.")] = None,
    settle: Annotated[str | None, _system("--settle", "E", "Start from rest E samples before each record.")] = None,
    cubic: Annotated[str | None, _system("--cubic", "C", "Static system y = v + C*v*|v|^2, in place of taps.")] = None,
    inputs: Annotated[str | None, _system("--inputs", "COUNT", "Inputs, each of which passes that system.")] = None,
    outputs: Annotated[str | None, _system("--outputs", "COUNT", "Outputs, each the sum over all inputs.")] = None,
    real: Annotated[bool, _signals("--real", None, "Make all signals real.")] = False,
    excitation: Annotated[
        str | None, _signals("--excitation", "KIND", "gaussian (default), multisine, chirp, delayed-chirp or none.")
    ] = None,
    band: Annotated[str | None, _signals("--band", "LOW,HIGH", "Excited band in cycles per sample.")] = None,
    tone: Annotated[str | None, _signals("--tone", "A,F", "Disturbance: amplitude, and cycles per sample.")] = None,
    noise: Annotated[str | None, _signals("--noise", "VARIANCE", "Of the white noise. Default: 0.01.")] = None,
    noise_taps: Annotated[str | None, _signals("--noise-taps", "LIST", "Filter that colours the noise.")] = None,
    impropriety: Annotated[str | None, _signals("--impropriety", "R", "E{n^2}/E{|n|^2} of the white noise.")] = None,
    envelope: Annotated[str | None, _signals("--envelope", "LIST", "One period of factors on the noise.")] = None,
    law: Annotated[
        str | None, _signals("--law", "LAW", "gaussian (default), uniform, laplace, binary, exponential or impulsive.")
    ] = None,
    input_noise: Annotated[
        str | None, _signals("--input-noise", "VARIANCE", "White noise in the measurement of the system's input.")
    ] = None,
    input_correlation: Annotated[str | None, _signals("--input-correlation", "R", "Between the inputs.")] = None,
    noise_correlation: Annotated[str | None, _signals("--noise-correlation", "R", "Between the outputs.")] = None,
) -> None:
    """Study bias and error bars on simulated measurements.

    Describe the experiment with the options under Model, System and Signals, or in a Python file, which is run. Lists
    are separated by commas, and the decimal mark is a point.

    \b
    Example:
      rkm study --real --taps 0.1 --recursion 1,-1.3,0.9 --estimator mean
    """
    from rkm_ref import study
    from rkm_ref.cli.study_inputs import SHIPPED, Flags, UserFiles, from_flags, user_error
    from rkm_ref.plots.style import check_plot_path
    from rkm_ref.study.quantities import estimates_of
    from rkm_ref.study.tables import report_writer
    from rkm_ref.study.text import check_quantity

    flags = {
        **{"M": M, "K-H": K_H, "K-Phi": K_Phi, "conjugate": conjugate, "no-disturbance": no_disturbance, "real": real},
        **{"taps": taps, "taps-conj": taps_conj, "cubic": cubic, "excitation": excitation, "band": band, "tone": tone},
        **{"noise": noise, "noise-taps": noise_taps, "impropriety": impropriety, "envelope": envelope, "law": law},
        **{"recursion": recursion, "settle": settle, "input-noise": input_noise, "reference": reference},
        **{"inputs": inputs, "outputs": outputs, "shifts": shifts, "spacing": spacing},
        **{"input-correlation": input_correlation, "noise-correlation": noise_correlation},
    }
    given = Flags({flag: value for flag, value in flags.items() if value is not None and value is not False})
    if file is not None and given:
        raise ValueError(f"{file} describes the whole experiment, so leave out --{', --'.join(given)}")
    processes = whole("--workers", workers, maximum=MAX_WORKERS)
    counts, windows = numbers("--L", L), numbers("--N", N)
    if save:
        report_writer(save)
    if plot:
        check_plot_path(plot)
    for spec in estimator or ():
        if spec not in SHIPPED and re.fullmatch(r"[\w-]+", spec) and not Path(spec).exists():
            raise ValueError(f"--estimator takes a Python file or one of {', '.join(SHIPPED)}; got {spec!r}")
    sources = [spec for spec in (file, *(estimator or ())) if spec is not None and spec not in SHIPPED]
    check_outputs({"--save": save, "--plot": plot}, sources)
    files = UserFiles()
    experiment = from_flags(given) if file is None else files.experiment(file)
    estimators = files.estimators(estimator or [], experiment.model)
    with nullcontext() if processes == 1 else files.pool(processes) as executor:
        try:
            if quantity is not None:  # a misspelt name should not cost a long run
                example = experiment.measure(counts[0], windows[0], seed=0)
                check_quantity(quantity, estimates_of(example, derived, experiment.reference))
            report = study.run(
                experiment,
                counts,
                windows,
                trials=numbers("--trials", trials, 1)[0],
                level=numbers("--level", level, 1)[0],
                seed=whole("--seed", seed, minimum=0),
                derived=derived,
                robust=robust,
                pilot=None if pilot is None else whole("--pilot", pilot),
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
    if save:
        report.save(save, split)
    print(report.table(split, quantity) if verbose else report.summary(split, quantity))
    if plot:
        report.plot(plot, split, quantity)
