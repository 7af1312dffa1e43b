"""`rkm study`: a Monte Carlo study of the estimators, described by flags or by a Python file."""

import multiprocessing
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from rkm_ref.cli.outputs import check_outputs
from rkm_ref.model import Model, whole_number

if TYPE_CHECKING:
    from rkm_ref.study import Experiment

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
) -> None:
    """Study bias, variance and coverage on simulated measurements.

    Describe the experiment with the flags from --M on, or in a Python file, which is run. Lists are separated by
    commas, and the decimal mark is a point.
    """
    from rkm_ref import study
    from rkm_ref.plots.style import check_plot_path
    from rkm_ref.study.tables import report_writer

    flags = {
        **{"M": M, "K-H": K_H, "K-Phi": K_Phi, "conjugate": conjugate, "no-disturbance": no_disturbance, "real": real},
        **{"taps": taps, "taps-conj": taps_conj, "cubic": cubic, "excitation": excitation, "band": band, "tone": tone},
        **{"noise": noise, "noise-taps": noise_taps, "impropriety": impropriety, "envelope": envelope, "law": law},
    }
    given = {flag: value for flag, value in flags.items() if value is not None and value is not False}
    if file is not None and given:
        raise ValueError(f"{file} describes the whole experiment, so leave out --{', --'.join(given)}")
    processes = whole_number("--workers", _numbers("workers", workers, 1)[0], maximum=MAX_WORKERS)
    if save:
        report_writer(save)
    if plot:
        check_plot_path(plot)
    check_outputs({"--save": save, "--plot": plot}, [file])
    source, experiment = (None, _from_flags(given)) if file is None else _from_file(file)
    with nullcontext() if processes == 1 else _pool(processes, source) as executor:
        try:
            report = study.run(
                experiment,
                _numbers("L", L),
                _numbers("N", N),
                trials=_numbers("trials", trials, 1)[0],
                level=level,
                seed=_numbers("seed", seed, 1)[0],
                derived=derived,
                pilot=None if pilot is None else _numbers("pilot", pilot, 1)[0],
                executor=executor,
            )
        except BrokenExecutor as error:
            raise OSError("a worker process died; it may have run out of memory. Try fewer --workers.") from error
        except (ValueError, OSError, ImportError, MemoryError):
            raise
        except Exception as error:
            if file is None:
                raise
            raise _user_error(file, error) from error
    print(report.table(split))
    if save:
        report.save(save, split)
    if plot:
        report.plot(plot, split)


def _numbers(flag: str, text: str, count: int | None = None) -> list[Any]:
    """Each as an int, a float or a complex number, whichever it is."""
    try:
        numbers = [complex(part.replace(" ", "").replace("i", "j")) for part in text.split(",")]
    except ValueError:
        numbers = []
    if not numbers or len(numbers) != (count or len(numbers)):
        expected = {None: "numbers with commas between them", 1: "one number"}.get(count, f"{count} numbers")
        raise ValueError(f"--{flag} takes {expected}, with a point as the decimal mark; got {text!r}")
    return [
        int(part) if part.strip().isdecimal() else number if number.imag else number.real
        for part, number in zip(text.split(","), numbers, strict=True)
    ]


def _compressed(c: complex, v: np.ndarray) -> np.ndarray:
    return v + c * v * abs(v) ** 2


def _from_flags(given: dict[str, Any]) -> "Experiment":
    from rkm_ref.excitation import band_bins
    from rkm_ref.study import Excitation, Experiment, Linear, Noise, Static, Tone

    def several(flag: str, default: str = "1", count: int | None = None) -> list[Any]:
        return _numbers(flag, given.get(flag, default), count)

    def one(flag: str, default: str) -> Any:
        return several(flag, default, 1)[0]

    def table(flag: str, default: str) -> np.ndarray:
        columns = [_numbers(flag, text) for text in given.get(flag, [default])]
        return np.array([column + [0] * (max(map(len, columns)) - len(column)) for column in columns]).T

    model = Model(
        one("M", "64"), one("K-H", "1"), one("K-Phi", "1"), "conjugate" in given, "no-disturbance" not in given
    )
    kind = given.get("excitation", "gaussian")
    if kind == "none" and (unused := given.keys() & {"K-H", "conjugate", "taps", "taps-conj", "cubic", "band"}):
        raise ValueError(f"with --excitation none there is no system, so leave out --{', --'.join(sorted(unused))}")
    if "cubic" in given and given.keys() & {"taps", "taps-conj"}:
        raise ValueError("give --cubic or --taps; for a system with both, describe the experiment in a Python file")
    system: Linear | Static = Linear(table("taps", "1"), table("taps-conj", "0"))
    if "cubic" in given:
        system = Static(partial(_compressed, one("cubic", "0")))
    bins = None
    if "band" in given:
        if np.iscomplexobj(edges := several("band", count=2)):
            raise ValueError(f"--band takes two real frequencies, got {given['band']!r}")
        bins = band_bins(model.M, *edges)
    return Experiment(
        model,
        None if kind == "none" else system,
        excitation=Excitation("gaussian" if kind == "none" else kind, bins=bins),
        disturbance=Tone(*several("tone", "0,0", 2)),
        noise=Noise(
            one("noise", "0.01"),
            b=several("noise-taps"),
            impropriety=one("impropriety", "0"),
            envelope=several("envelope"),
            law=given.get("law", "gaussian"),
        ),
        real="real" in given,
    )


def _from_file(spec: str) -> tuple[str, "Experiment"]:
    from rkm_ref.conformance.running.functions import load
    from rkm_ref.io.readers.formats import split_spec
    from rkm_ref.study import Experiment

    path, name = split_spec(spec)
    try:
        module = load(str(path))
    except (Exception, SystemExit) as error:
        raise _user_error(spec, error) from error
    found = {key: value for key, value in vars(module).items() if isinstance(value, Experiment)}
    if name is None and len(found) == 1:
        (name,) = found
    if name not in found:
        remedy = f"choose one with {path}:NAME from {', '.join(found)}" if found else "it defines none"
        raise ValueError(f"which Experiment in {path} is meant is unclear: {remedy}")
    return str(path), found[name]


def _user_error(spec: str, error: BaseException) -> ValueError:
    from rkm_ref.conformance.running.functions import describe

    return ValueError(f"{spec} failed with {describe(error)}")


def _pool(processes: int, source: str | None) -> ProcessPoolExecutor:
    """Fresh processes, each of which runs the user's file so that it knows the functions defined there."""
    from rkm_ref.conformance.running.functions import load

    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(processes, context, initializer=None if source is None else partial(load, source))
