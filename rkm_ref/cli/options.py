"""The commands' options. Numbers are taken as text and read here, so 1e3 means the same in every command."""

import re
from typing import Any

import typer

from rkm_ref.model import whole_number


def option(group: str, flag: str, metavar: str | None, text: str) -> Any:
    """An option that --help lists under its group. A switch has no metavar."""
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=group)


def number(text: str | None) -> Any:
    """The int, float or complex number that the text spells. Other text is returned, to be taken or refused by name."""
    if text is None:
        return None
    spelled = re.sub(r" *([-+]) *", r"\1", text.strip().replace("−", "-"))
    if spelled.endswith("i"):
        spelled = spelled[:-1] + "j"
    for kind in (int, float, complex):
        try:
            value = kind(spelled)
        except ValueError:
            continue
        return value.real if value.imag == 0 else value
    return text


def whole(flag: str, text: str, minimum: int = 1, maximum: int | None = None) -> int:
    """A whole number. 4.0 and 1e3 are accepted, and 4.5 is refused."""
    return whole_number(flag, number(text), minimum, maximum)


def numbers(flag: str, text: str, count: int | None = None) -> list[Any]:
    """Numbers with commas between them: any number of them, or exactly `count`."""
    found = [number(part) for part in text.split(",")]
    if any(isinstance(value, str) for value in found) or count not in (None, len(found)):
        expected = {None: "numbers with commas between them", 1: "one number"}.get(count, f"{count} numbers")
        raise ValueError(f"{flag} takes {expected}, with a point as the decimal mark; got {text!r}")
    return found
