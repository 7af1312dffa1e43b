"""Every public name has a full numpydoc docstring, and is shown on the page of public names."""

import inspect
import re
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path

import pytest

from docs.tools import public

docscrape = pytest.importorskip("numpydoc.docscrape")

NAMES = dict(public.everything())
MAIN_FUNCTIONS = [
    "rkm_ref.Accumulator",
    "rkm_ref.Model",
    "rkm_ref.design_window",
    "rkm_ref.estimate",
    "rkm_ref.conformance.validate",
    "rkm_ref.excitation.generate",
    "rkm_ref.io.measure",
    "rkm_ref.reference.estimate",
    "rkm_ref.study.run",
]
# Each public name of 0.2.0, which has all of 0.1.0's, and its parameters. One that ends in = is given by keyword only.
RELEASED = (Path(__file__).parent / "samples" / "public-names-0.2.0.txt").read_text(encoding="utf-8").splitlines()


def faults(value):
    """What is wanting in the docstring of a function, class or property."""
    text = inspect.getdoc(value) or ""
    if inspect.isclass(value) and (not value.__doc__ or text.startswith(f"{value.__name__}(")):
        text = ""  # inherited, or made up by a dataclass
    doc = docscrape.NumpyDocString(text)
    if not "".join(doc["Summary"]):
        return ["no summary"]
    if bare := [entry.name for entry in doc["Parameters"] + doc["Attributes"] if not entry.desc]:
        return [f"{name} has no description" for name in bare]
    if isinstance(value, property | cached_property):
        return []
    return faults_of_class(value, doc) if inspect.isclass(value) else faults_of_function(value, doc)


def faults_of_function(function, doc):
    found = compared(parameters(function), described(doc["Parameters"]))
    returned = doc["Returns"] + doc["Yields"]
    if inspect.signature(function).return_annotation is None:
        if returned:
            found.append("nothing is returned")
    elif not returned or not all(entry.desc for entry in returned):
        found.append("the return value is not described")
    return found


def faults_of_class(cls, doc):
    """The fields of a dataclass may stand under Parameters or under Attributes."""
    attributes = described(doc["Attributes"])
    if issubclass(cls, Enum):
        return compared(cls.__members__, attributes)
    arguments = [] if issubclass(cls, Exception) or cls.__name__ in public.NOT_CONSTRUCTED else parameters(cls)
    fields = [name for name in attributes if name in arguments or not has_attribute(cls, name)]
    return compared(arguments, described(doc["Parameters"]) + fields)


def has_attribute(cls, name):
    sources = [inspect.getsource(base) for base in cls.__mro__ if base.__module__.startswith("rkm_ref")]
    return hasattr(cls, name) or any(re.search(rf"\bself\.{name}\b", source) for source in sources)


def parameters(function):
    return [name for name in inspect.signature(function).parameters if name != "self" and not name.startswith("_")]


def described(entries):
    """The names in a section, such as a and b of the entry "a, b"."""
    return [name.strip(" *") for entry in entries for name in entry.name.split(",")]


def compared(actual, documented):
    missing = [f"{name} is not described" for name in actual if name not in documented]
    return missing + [f"{name} does not exist" for name in documented if name not in actual]


def test_every_public_name_is_fully_described():
    constants = [name for name, value in NAMES.items() if isinstance(value, int | tuple)]
    found = {name: faults(value) for name, value in NAMES.items() if name not in constants}
    assert {name: wanting for name, wanting in found.items() if wanting} == {}


@pytest.mark.parametrize("name", MAIN_FUNCTIONS)
def test_a_main_function_has_an_example(name):
    """tests/test_docs.py runs it."""
    assert ">>> " in "".join(docscrape.NumpyDocString(inspect.getdoc(NAMES[name]))["Examples"])


def test_what_was_released_is_still_public_and_takes_the_same_arguments():
    for name, *parameters in map(str.split, RELEASED):
        assert name in NAMES
        today = list(inspect.signature(NAMES[name]).parameters) if parameters else []
        by_position = [parameter for parameter in parameters if not parameter.endswith("=")]
        assert today[: len(by_position)] == by_position, name
        assert {parameter.removesuffix("=") for parameter in parameters} <= set(today), name


def test_the_page_of_public_names_is_current():
    assert public.page().read_text(encoding="utf-8") == public.page_text(), "run `python -m docs.tools.public`"


FULL = "Scale.\n\nParameters\n----------\nx, gain\n    The factors.\n\nReturns\n-------\nfloat\n    Their product.\n"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", []),
        (FULL, "", ["no summary"]),
        ("x, gain", "x", ["gain is not described"]),
        ("x, gain", "x, gian", ["gain is not described", "gian does not exist"]),
        ("    The factors.\n", "", ["x, gain has no description"]),
        ("    Their product.\n", "", ["the return value is not described"]),
        ("Returns\n-------\nfloat\n    Their product.\n", "", ["the return value is not described"]),
    ],
)
def test_the_check_finds_what_a_function_lacks(old, new, expected):
    def scaled(x, *, gain=1) -> float:
        return x * gain

    scaled.__doc__ = FULL.replace(old, new)
    assert faults(scaled) == expected


def test_the_check_finds_what_a_class_lacks():
    @dataclass
    class Pair:
        first: int
        second: int

    assert faults(Pair) == ["no summary"]
    Pair.__doc__ = "Two numbers.\n\nAttributes\n----------\nfirst, third\n    The numbers.\n"
    assert faults(Pair) == ["second is not described", "third does not exist"]
