"""`rkm template`: a working adapter to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def command(
    language: Annotated[str, Argument(metavar="c|octave|python", help="Octave's files are in MATLAB's syntax.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write. No file is overwritten.")],
) -> None:
    """Write an implementation with its adapter for rkm validate, to put your own code into."""
    from rkm_ref.conformance import templates

    print("Wrote", ", ".join(map(str, templates.write_template(language, folder))))
    print("Check it with:", *templates.commands(language, folder), sep="\n  ")
