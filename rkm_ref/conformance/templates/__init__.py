"""Working implementations with their adapters, for users to copy. They share no code with the rest of the package."""

import os
from importlib.resources import files
from pathlib import Path

from rkm_ref.common.shell import command_line
from rkm_ref.common.storage import StrPath, atomic_path

_SUFFIXES = {"c": ".c", "octave": ".m", "python": ".py"}


def _language(name: str) -> str:
    language = name.lower().replace("matlab", "octave")
    if language not in _SUFFIXES:
        raise ValueError(f"there is no template for {name!r}; choose one of {', '.join(_SUFFIXES)}")
    return language


def write_template(language: str, folder: StrPath) -> list[Path]:
    """Write an implementation that conforms, with its adapter for `rkm validate`.

    Parameters
    ----------
    language
        "c", "octave" (in MATLAB's syntax) or "python".
    folder
        It is made if need be. If it holds one of the files with other contents, nothing is written.

    Returns
    -------
    list of pathlib.Path
        The files.
    """
    language = _language(language)
    sources = [file for file in (files(__name__) / language).iterdir() if file.name.endswith(_SUFFIXES[language])]
    contents = {Path(folder, file.name): file.read_bytes() for file in sources}
    for path, text in contents.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == text):
            raise ValueError(f"{path} exists, and would be overwritten; choose another folder")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, text in contents.items():
        with atomic_path(path) as scratch:
            scratch.write_bytes(text)
    return sorted(contents)


def commands(language: str, folder: StrPath) -> list[str]:
    """The command lines that build and validate a template in that folder."""
    program, language = os.path.join(os.curdir, folder, "rkm_adapter"), _language(language)
    if language == "python":
        scripts = (os.path.join(folder, name) for name in ("rkm_channels.py", "rkm_adapter.py"))
        return [command_line("rkm", "validate", "--python", script) for script in scripts]
    if language == "octave":
        octave = command_line("octave-cli", "--path", folder, "--eval") + " \"rkm_run('{dir}')\""
        return [command_line("rkm", "validate", "--command", octave)]
    build = command_line("cc", "-std=c99", "-O2", "-o", program, f"{program}.c", "-lm")
    return [build, command_line("rkm", "validate", "--command", command_line(program))]
