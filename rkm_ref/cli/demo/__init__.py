"""`rkm demo`: measure a simulated system, and set the estimates beside the truth and beside Welch's."""

from pathlib import Path
from typing import Annotated

import typer

from rkm_ref.cli.outputs import check_outputs, confirm_replacing
from rkm_ref.common.shell import command_line
from rkm_ref.common.storage import atomic_path

FILES = ("v.wav", "y.wav", "demo.png")


def command(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Leave the two recordings and a picture in this folder.")
    ] = None,
) -> None:
    """Measure a simulated system whose truth is known.

    The system has a resonance, distortion, a noise floor and hum. Its estimates are printed beside the true values, and
    beside those of Welch's method from the same recording.

    \b
    Example:
      rkm demo demo
    """
    import soundfile

    from rkm_ref.cli.demo import measuring, showing, system

    paths = [] if folder is None else _prepared(folder)
    played, recorded = system.record()
    result, welch = measuring.by_rkm(played, recorded), measuring.by_welch(played, recorded)
    print(showing.summary(result, welch))
    if not paths:
        print("\nFor the recordings and a picture, name a folder: rkm demo DIR")
        return
    for path, signal in zip(paths[:2], (played, recorded), strict=True):
        with atomic_path(path) as scratch:
            soundfile.write(scratch, signal, system.FS, subtype="FLOAT")
    with atomic_path(paths[2]) as scratch:
        showing.picture(result, welch).savefig(scratch, dpi=150)
    sizes = ["--M", system.M, "--settle", system.E, "--shifts", system.SHIFTS]
    print(f"\nThe picture is {paths[2]}. To evaluate the recordings yourself:")
    print(command_line("rkm", "estimate", *map(_as_argument, paths[:2]), *sizes, "--robust"))


def _prepared(folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in FILES]
    check_outputs({path.name: path for path in paths})
    for path in paths:
        confirm_replacing(path)
    return paths


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)
