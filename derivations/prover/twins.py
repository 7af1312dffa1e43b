"""Planted errors: a proof is worth something only if it fails once the formula is wrong."""

import ast
import inspect
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from types import CodeType
from typing import Any


@dataclass(frozen=True)
class Twin:
    """One error. While `active()` is entered the error is in place; it yields keyword arguments for the proof."""

    description: str
    active: Callable[[], AbstractContextManager[dict[str, Any]]]


def vary(**arguments: Any) -> Twin:
    """The twin that calls the proof with these keyword arguments, for an error in a formula that no function runs."""
    text = ", ".join(f"{name} = {getattr(value, '__name__', value)}" for name, value in arguments.items())
    return Twin(text, lambda: nullcontext(arguments))


def plant(function: Any, old: str, new: str) -> Twin:
    """The twin in which the text `old`, which must occur once in the body of `function`, reads `new`.

    The function's code object is exchanged, so every caller runs the error, however it imported the function.
    """
    target = inspect.unwrap(getattr(function, "fget", function))
    forget = getattr(function, "cache_clear", lambda: None)

    @contextmanager
    def active() -> Iterator[dict[str, Any]]:
        original = target.__code__
        target.__code__ = _edited(target, old, new)
        forget()
        try:
            yield {}
        finally:
            target.__code__ = original
            forget()

    return Twin(f"`{old}` → `{new}` in `{target.__qualname__}`", active)


def _edited(function: Any, old: str, new: str) -> CodeType:
    lines, first = inspect.getsourcelines(function)
    source = "".join(lines)
    head, quotes, body = source.rpartition('"""') if function.__doc__ else ("", "", source)
    if body.count(old) != 1:
        raise ValueError(f"{old!r} must occur once in the body of {function.__qualname__}, found {body.count(old)}")
    module = inspect.findsource(function)[0]
    text = "".join([*module[: first - 1], head, quotes, body.replace(old, new), *module[first - 1 + len(lines) :]])
    return recompiled(function, text)


def recompiled(function: Any, module: str | ast.Module) -> CodeType:
    """The function's code in an edited copy of its module."""
    code = function.__code__
    return next(
        found
        for found in _code_objects(compile(module, code.co_filename, "exec", dont_inherit=True))
        if (found.co_qualname, found.co_firstlineno) == (code.co_qualname, code.co_firstlineno)
    )


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)
