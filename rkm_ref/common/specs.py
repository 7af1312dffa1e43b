"""The one parser of FILE:NAME. What reads a file and what guards it against being overwritten must agree."""

import os
from pathlib import Path

from rkm_ref.common.storage import StrPath


def split_spec(spec: StrPath) -> tuple[Path, str | None]:
    """Split FILE:NAME at the last colon that leaves an existing file, so that C:\\x.csv and 12:30.csv stay whole.

    A leading ~ is the home folder, since a shell leaves it alone inside quotes.
    """
    text = os.path.expanduser(spec)
    for end in [len(text), *(at for at in reversed(range(len(text))) if text[at] == ":")]:
        if os.path.isfile(text[:end]):
            return Path(text[:end]), text[end + 1 :].strip() or None
        if os.path.exists(text[:end]):
            raise ValueError(f"{text[:end]} is a folder, a pipe or a device; give the name of a file")
    raise FileNotFoundError(f"there is no file {text}")
