"""`rkm window`: design a window, or check a user's own."""

import cmath
import os
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from rkm_ref.cli.options import number, option, whole
from rkm_ref.cli.outputs import check_outputs
from rkm_ref.common.checks import WINDOW_TOLERANCE, window_errors
from rkm_ref.common.window_parameters import WindowParameters, check_exact_length, discrete_parameters
from rkm_ref.model import MAX_M

DEFAULT_N = 4


def command(
    period: Annotated[str, option("Window", "--M", "SAMPLES", "The period of the excitation, and the number of bins.")],
    file: Annotated[
        str | None, typer.Argument(metavar="[FILE[:NAME]]", help="Check this window instead of designing one.")
    ] = None,
    N: Annotated[
        str | None, option("Window", "--N", "PERIODS", f"The length, up to 256. Default: {DEFAULT_N}.")
    ] = None,
    A1: Annotated[
        str | None, option("Fine design", "--A1", "COUNT", "Further pairs of zeros beside the pass band, below N/2.")
    ] = None,
    zero: Annotated[
        list[str] | None,
        option(
            "Fine design",
            "--zero",
            "Z",
            "A free zero, as 0.5+0.2j or RADIUS@RADIANS. Repeat it for each, and its conjugate.",
        ),
    ] = None,
    precision: Annotated[
        str | None, option("Fine design", "--digits", "COUNT", "The significant digits of the samples, up to 1000.")
    ] = None,
    save: Annotated[Path | None, option("Files", "--save", "FILE", "Write the samples: CSV, TXT, NPY or MAT.")] = None,
    plot: Annotated[
        Path | None, option("Files", "--plot", "FILE", "Draw the window and its spectrum: PNG, PDF or SVG.")
    ] = None,
    decimal: Annotated[
        str | None, option("Files", "--decimal", "MARK", "The decimal mark in FILE: point or comma.")
    ] = None,
) -> None:
    """Design a window, or check your own.

    A designed window has up to 2^26 samples, or 2^20 with --digits. A window in a file has up to 2^22. The exit
    status is 1 if it biases H or the total noise power.

    \b
    Example:
      rkm window --M 1024 --N 4 --save window.csv
    """
    from rkm_ref.cli import window_report
    from rkm_ref.fast.windows import merits
    from rkm_ref.io import window_file
    from rkm_ref.plots import window_plot
    from rkm_ref.plots.style import check_plot_path

    M = whole("--M", period, minimum=2, maximum=MAX_M)
    digits = None if precision is None else whole("--digits", precision)
    check_outputs({"--save": save, "--plot": plot}, [file])
    if plot is not None:
        check_plot_path(plot)

    if file is not None:
        designing = {"--N": N, "--A1": A1, "--zero": zero or None, "--digits": digits, "--save": save}
        if unused := [name for name, value in designing.items() if value is not None]:
            raise ValueError(f"{file} was given to be checked, so leave out the design options: {', '.join(unused)}")
        f, text = window_file.read_window(file, decimal), None
        response, errors = merits.sampled_response(f, M), window_errors(f, M)
        title = f"{os.path.basename(file)}: {len(f)} samples, {len(f) / M:.6g} periods of M = {M}"
    else:
        if decimal is not None:
            raise ValueError("--decimal is for reading a window from a file, but no file was given")
        if save is not None:
            window_file.check_window_path(save, digits)
        zeros = [_parse_zero(text, digits) for text in zero or ()]
        p = discrete_parameters(DEFAULT_N if N is None else number(N), M, 0 if A1 is None else number(A1), zeros)
        f, text, errors = _in_float64(p) if digits is None else _to_digits(p, digits)
        response = merits.designed_response(p)
        free = "1 free zero" if len(zeros) == 1 else f"{len(zeros) or 'no'} free zeros"
        title = f"N = {p.N}, M = {M}, A1 = {p.A1}, A0 = {p.A0}, {free}"
        title += f": {p.F} samples " + ("in float64" if digits is None else f"to {digits} digits")

    print(window_report.describe(title, f, response, errors))
    if save is not None:
        window_file.write_window(save, f, text)
        print(f"saved {save}")
    if plot is not None:
        window_plot.plot_window(f, response, title, plot)
        print(f"drew {plot}")
    if file is not None and max(errors) > WINDOW_TOLERANCE:
        print(f"\nFor a window that meets both conditions, run:\n  rkm window --M {M} --save window.csv")
        raise typer.Exit(1)


def _parse_zero(text: str, digits: int | None) -> Any:
    """The number as it is written, not its nearest float: with --digits, 0.7 has to be 0.7 to all of them."""
    from mpmath import mp

    from rkm_ref.reference.windows.window import MAX_DIGITS

    written = text.replace(" ", "").replace("−", "-").lower().replace("i", "j")
    radius, polar, angle = written.partition("@")
    try:
        value = cmath.rect(float(radius), float(angle)) if polar else complex(written)
        if digits is None:
            return value
        with mp.workdps(2 * MAX_DIGITS):
            return mp.mpf(radius) * mp.expj(mp.mpf(angle)) if polar else _exactly(written.strip("()"))
    except ValueError:
        raise ValueError(f"--zero {text!r} is not a number; write it as -0.5, 0.6+0.3j or 0.7@0.5") from None


def _exactly(written: str) -> Any:
    """A text that `complex` accepts, as an mpmath number."""
    from mpmath import mp

    if not written.endswith("j"):
        return mp.mpf(written)
    signs = [at for at, mark in enumerate(written) if mark in "+-" and written[at - 1] != "e"]
    real, imaginary = written[: max(signs, default=0)], written[max(signs, default=0) : -1]
    return mp.mpc(real or 0, imaginary if imaginary.strip("+-") else imaginary + "1")


def _in_float64(p: WindowParameters) -> tuple[np.ndarray, list[str] | None, Any]:
    from rkm_ref.fast.windows import Window

    f = Window(p).samples
    return f, None, window_errors(f, p.F // p.N)


def _to_digits(p: WindowParameters, digits: int) -> tuple[np.ndarray, list[str] | None, Any]:
    """The samples as floats and as text, and the errors of the text in the two conditions."""
    from mpmath import mp

    from rkm_ref.reference.windows import Window, conditions

    check_exact_length(p)
    window = Window(p, digits, "roots")
    text = [mp.nstr(sample, digits, strip_zeros=False, min_fixed=-4) for sample in window.samples]
    with mp.workdps(digits + 20):
        rounded = [mp.mpf(line) for line in text]
        errors = conditions.amplitude_error(rounded, window.M), conditions.power_error(rounded, window.M)
    return np.array(text, dtype=float), text, errors
