"""Calling an implementation that is written in Python."""

import importlib
import importlib.util
import os
import sys
import time
import traceback
import zlib
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

import numpy as np

from rkm_ref.conformance.cases.case import Case, Outcome, Progress, Run
from rkm_ref.conformance.cases.quantities import EQUATIONS
from rkm_ref.conformance.running.kinds import KINDS, through_stream
from rkm_ref.conformance.running.limits import Limits, out_of_time

FUNCTIONS = tuple(kind.function for kind in KINDS.values() if kind.function)


def load(source: str, name: str | None = None) -> Any:
    """Import a file as `python FILE` would find its neighbours, or a module as `python -m` would find it.

    A file's module is registered under `name`, or else under a name that no other file has.
    """
    path = Path(source)
    if not path.is_file():
        if path.is_dir() and (path / "__init__.py").is_file():
            sys.path.insert(0, str(path.resolve().parent))
            return importlib.import_module(path.resolve().name)
        if source.endswith(".py") or not all(part.isidentifier() for part in source.split(".")):
            raise FileNotFoundError("there is no such file")
        sys.path.insert(0, os.getcwd())
        return importlib.import_module(source)
    path = path.resolve()
    sys.path.insert(0, str(path.parent))
    if name is None:
        is_free = path.stem.isidentifier() and path.stem not in sys.modules
        name = path.stem if is_free else f"rkm_under_test_{zlib.crc32(os.fsencode(path)):08x}"
    spec = importlib.util.spec_from_loader(name, SourceFileLoader(name, str(path)))
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Cached bytecode is dated to the second, so it can hide an edit.
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), module.__dict__)
    return module


def functions_of(implementation: Any) -> dict[str, Callable[..., Any]]:
    """The functions of a module or object. A bare function is taken for `estimate` unless it has one of the names."""
    found = {name: getattr(implementation, name) for name in FUNCTIONS if callable(getattr(implementation, name, None))}
    if not found and callable(implementation):
        name = getattr(implementation, "__name__", "")
        found = {name if name in FUNCTIONS else "estimate": implementation}
    if not found:
        raise ValueError(
            "the implementation defines neither estimate(v, y, f, M, K_H, K_Phi, conjugate, disturbance) "
            "nor open_stream(f, M, K_H, K_Phi, conjugate, disturbance) nor window(N, M, A1, zeros)"
        )
    if "open_stream" in found:
        found.setdefault("estimate", through_stream(found["open_stream"]))
    if "open_stream_channels" in found:
        found.setdefault("estimate_channels", through_stream(found["open_stream_channels"]))
    return found


def describe(error: BaseException) -> str:
    """The exception in one line, then the last frames of the user's own code."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    summary = (
        f"called sys.exit({error.code!r})" if isinstance(error, SystemExit) else f"{type(error).__name__}: {error}"
    )
    shown = [frame for frame in own if not frame.filename.startswith("<frozen")][-4:]
    return "\n".join([summary, *(entry.rstrip() for entry in traceback.format_list(shown))])


def answer(functions: Mapping[str, Callable[..., Any]], case: Case) -> Outcome:
    kind = KINDS[case.kind]
    if kind.function not in functions:
        return Outcome("unsupported", message=f"no function {kind.function}()")
    try:
        returned = kind.call(functions[kind.function], case)
    except NotImplementedError as error:
        return Outcome("unsupported", message=str(error))
    except (Exception, SystemExit) as error:
        return Outcome("error", message=describe(error))
    if returned is None or (case.is_measurement and not isinstance(returned, Mapping)):
        wanted = "a dict of arrays under their flat names" if case.is_measurement else "an array"
        called = "result" if case.is_stream else kind.function
        return Outcome("error", message=f"{called}() must return {wanted}, got {type(returned).__name__}")
    return outcome_of(case, returned if case.is_measurement else {case.kind: returned})


def outcome_of(case: Case, returned: Mapping[Any, Any]) -> Outcome:
    """The arrays that can be judged, as complex numbers. Of the others, only names that we do not know are kept."""
    arrays, quantities, optional = {}, case.quantities, case.optional_names
    for name, value in returned.items():
        if value is None:
            continue
        if name not in EQUATIONS:
            arrays[str(name)] = np.empty(0)
        elif name in quantities or name in optional:
            try:
                arrays[name] = _numbers(value)
            except Exception as error:
                if name in quantities:
                    return Outcome(
                        "error", message=f"{name} is not an array of numbers ({type(error).__name__}: {error})"
                    )
    return Outcome("ok", arrays)


def _numbers(value: Any) -> np.ndarray:
    """A copy, since the implementation may reuse its buffers. A masked element is a NaN."""
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(complex), np.nan)
    array = np.asarray(value)
    if array.dtype.kind not in "iufcO":
        raise TypeError(f"its elements are of type {array.dtype}")
    return array.astype(complex)


def run_in_process(implementation: Any, limits: Limits, cases: Sequence[Case], progress: Progress) -> Run:
    """A call in this process cannot be stopped. After a large case that was too slow, costlier ones are left out."""
    functions, outcomes = functions_of(implementation), {}
    for number, case in enumerate(cases):
        start = time.monotonic()
        outcomes[case.name] = answer(functions, case)
        progress(number + 1)
        if case.tier == "large" and time.monotonic() - start > limits.seconds(case):
            return Run(outcomes | out_of_time(cases[number + 1 :], limits.seconds(case)))
    return Run(outcomes)
