"""What `rkm study` runs: an experiment from flags or from a file, and further estimators."""

import multiprocessing
import re
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rkm_ref.conformance.running.functions import describe, load
from rkm_ref.excitation import band_bins
from rkm_ref.io.readers.formats import split_spec
from rkm_ref.model import Model
from rkm_ref.study import Excitation, Experiment, Linear, Noise, Static, Tone, local_polynomial, welch_h1
from rkm_ref.study.estimators import OURS

LINEAR_FLAGS = {"taps", "taps-conj", "recursion", "settle"}
SHIPPED: dict[str, Callable[..., Any]] = {"welch": welch_h1, "lpm": local_polynomial}


def numbers(flag: str, text: str, count: int | None = None) -> list[Any]:
    """Each as an int, a float or a complex number, whichever it is."""
    try:
        found = [complex(part.replace(" ", "").replace("i", "j")) for part in text.split(",")]
    except ValueError:
        found = []
    if not found or len(found) != (count or len(found)):
        expected = {None: "numbers with commas between them", 1: "one number"}.get(count, f"{count} numbers")
        raise ValueError(f"--{flag} takes {expected}, with a point as the decimal mark; got {text!r}")
    return [
        int(part) if part.strip().isdecimal() else number if number.imag else number.real
        for part, number in zip(text.split(","), found, strict=True)
    ]


def _compressed(c: complex, v: np.ndarray) -> np.ndarray:
    return v + c * v * abs(v) ** 2


def from_flags(given: dict[str, Any]) -> Experiment:
    """The experiment for the flags that were given, by their names without the dashes."""

    def several(flag: str, default: str = "1", count: int | None = None) -> list[Any]:
        return numbers(flag, given.get(flag, default), count)

    def one(flag: str, default: str) -> Any:
        return several(flag, default, 1)[0]

    def table(flag: str, default: str) -> np.ndarray:
        columns = [numbers(flag, text) for text in given.get(flag, [default])]
        return np.array([column + [0] * (max(map(len, columns)) - len(column)) for column in columns]).T

    model = Model(
        one("M", "64"), one("K-H", "1"), one("K-Phi", "1"), "conjugate" in given, "no-disturbance" not in given
    )
    kind = given.get("excitation", "gaussian")
    of_the_system = {"K-H", "conjugate", "cubic", "band", "input-noise", *LINEAR_FLAGS}
    if kind == "none" and (unused := given.keys() & of_the_system):
        raise ValueError(f"with --excitation none there is no system, so leave out --{', --'.join(sorted(unused))}")
    if "cubic" in given and (linear := sorted(given.keys() & LINEAR_FLAGS)):
        raise ValueError(f"give --cubic or --{linear[0]}; for a system with both, describe it in a Python file")
    system: Linear | Static = Linear(table("taps", "1"), table("taps-conj", "0"), a=several("recursion"))
    if "cubic" in given:
        system = Static(partial(_compressed, one("cubic", "0")))
    bins = None
    if "band" in given:
        if np.iscomplexobj(edges := several("band", count=2)):
            raise ValueError(f"--band takes two real frequencies, got {given['band']!r}")
        bins = band_bins(model.M, *edges)
    return Experiment(
        model,
        None if kind == "none" else system,
        excitation=Excitation("gaussian" if kind == "none" else kind, bins=bins),
        disturbance=Tone(*several("tone", "0,0", 2)),
        noise=Noise(
            one("noise", "0.01"),
            b=several("noise-taps"),
            impropriety=one("impropriety", "0"),
            envelope=several("envelope"),
            law=given.get("law", "gaussian"),
        ),
        input_noise=Noise(one("input-noise", "0")) if "input-noise" in given else None,
        real="real" in given,
        settle=one("settle", "0") if "settle" in given else None,
    )


class UserFiles:
    """The user's Python files, each of which is run once."""

    def __init__(self) -> None:
        self.modules: dict[Path, Any] = {}

    def experiment(self, spec: str) -> Experiment:
        """The one in FILE, or in FILE:NAME."""
        path, name = split_spec(spec)
        found = {key: value for key, value in vars(self._module(path)).items() if isinstance(value, Experiment)}
        if name is None and len(found) == 1:
            (name,) = found
        if name not in found:
            remedy = f"choose one with {path}:NAME from {', '.join(found)}" if found else "it defines none"
            raise ValueError(f"which Experiment in {path} is meant is unclear: {remedy}")
        return found[name]

    def estimators(self, specs: Iterable[str]) -> dict[str, Callable[..., Any]]:
        """By name: shipped ones, the `estimate` of FILE, or FILE:FUNCTION."""
        found = {}
        for spec in specs:
            name, function = (spec, SHIPPED[spec]) if spec in SHIPPED else self._estimator(spec)
            if name in found:
                raise ValueError(f"two estimators would be called {name}; rename one file or function")
            found[name] = function
        return found

    def pool(self, processes: int) -> ProcessPoolExecutor:
        """Fresh processes, each of which runs the files so that it knows the functions defined there."""
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(processes, context, initializer=partial(_load_all, list(self.modules)))

    def _estimator(self, spec: str) -> tuple[str, Callable[..., Any]]:
        path, name = split_spec(spec)
        function = getattr(self._module(path), name or "estimate", None)
        if not callable(function):
            raise ValueError(f"{path} defines no function {name or 'estimate'}(v, y, f, M, K_H, K_Phi, conjugate, ...)")
        label = name or re.sub(r"^\W", "_", path.stem)
        return f"{label}.py" if label == OURS else label, function

    def _module(self, path: Path) -> Any:
        if path.resolve() not in self.modules:
            try:
                self.modules[path.resolve()] = load(str(path))
            except (Exception, SystemExit) as error:
                raise user_error(str(path), error) from error
        return self.modules[path.resolve()]


def user_error(source: str, error: BaseException) -> ValueError:
    """An error in the user's code, with its last frames."""
    return ValueError("\n".join([f"{source} failed with {describe(error)}", *getattr(error, "__notes__", ())]))


def _load_all(paths: Iterable[Path]) -> None:
    for path in paths:
        load(str(path))
