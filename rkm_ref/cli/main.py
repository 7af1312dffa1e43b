"""The entry point: the list of commands, the exit status, and errors as one line instead of a traceback."""

import io
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from rkm_ref import __version__
from rkm_ref.cli import demo, errors, estimate, excite, explain, study, template, validate, window
from rkm_ref.cli.help import GroupedHelp

COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.command,
    "excite": excite.command,
    "estimate": estimate.command,
    "validate": validate.command,
    "template": template.command,
    "study": study.command,
    "window": window.command,
    "explain": explain.command,
}
COULD_NOT_RUN = 2


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rkm_ref {__version__}")
        raise typer.Exit


def _overview(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
    show_traceback: Annotated[bool, typer.Option("--traceback", help="Show where in the code an error arose.")] = False,
) -> None:
    """The noise loading method (RKM): frequency response, disturbance and noise spectrum, with error bars.

    New here? `rkm demo` shows what it does, and `rkm COMMAND --help` has examples.

    Exit status: 0 done or conforming, 1 not conforming, 2 could not run.
    """
    context.obj["traceback"] = show_traceback


def _application() -> typer.Typer:
    app = typer.Typer(
        callback=_overview,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name, command in COMMANDS.items():
        app.command(name, cls=GroupedHelp)(command)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """By default SIGTERM ends Python on the spot, which would leave temporary files behind."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    command = os.getpid()

    def unwind(number: int, _: object) -> None:
        if os.getpid() != command:  # a forked worker inherits the handler, and its pool would catch the exception
            os._exit(128 + number)
        sys.exit(128 + number)

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `rkm` and return its exit status."""
    for stream in (sys.stdout, sys.stderr):  # a legacy code page has no Φ or μ
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")
    settings = {"traceback": False}
    with warnings.catch_warnings(), _unwinding_on_sigterm():
        warnings.showwarning = _show_warning
        try:
            _application()(args=arguments, prog_name="rkm", obj=settings)
        except SystemExit as stop:
            return stop.code if isinstance(stop.code, int) else COULD_NOT_RUN
        except Exception as error:  # left to Python, a crash would have the status of "not conforming"
            if settings["traceback"]:
                traceback.print_exception(error)
            print(f"error: {errors.describe(error)}", file=sys.stderr)
            return COULD_NOT_RUN
    return 0
