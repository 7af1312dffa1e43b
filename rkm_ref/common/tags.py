"""The tag that ties a function to the equations it implements."""

from collections.abc import Callable
from typing import TypeVar

Tagged = TypeVar("Tagged")


def equation(*labels: str) -> Callable[[Tagged], Tagged]:
    """Mark a function or class as the implementation of these parts of the monograph.

    A label is an equation (``"3.28"``, ``"3.44.a"``, ``"A.32"``), an equation of Part 1 (``"I-2.27"``), a table
    (``"Table 3.2"``) or a step of chapter 7 (``"step 35"``). The equation ledger is generated from these tags.
    """

    def tag(target: Tagged) -> Tagged:
        target.equations = labels  # type: ignore[attr-defined]
        return target

    return tag
