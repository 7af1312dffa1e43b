"""`rkm template`: a working adapter to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def command(
    language: Annotated[str, Argument(metavar="c|octave|python", help="Octave's files are in MATLAB's syntax.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write. No file is overwritten.")],
) -> None:
    """Write a working implementation to start from.

    It comes with its adapter for rkm validate. Put your own code into it, one step at a time.

    \b
    Example:
      rkm template c mine
    """
    from rkm_ref.conformance import templates

    print("Wrote", ", ".join(map(str, templates.write_template(language, folder))))
    print("Check it with:", *templates.commands(language, folder), sep="\n  ")
