"""What `rkm study` runs: an experiment from flags or from a file, and further estimators."""

import multiprocessing
import os
import pkgutil
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rkm_ref import study
from rkm_ref.cli.options import numbers
from rkm_ref.common.specs import split_spec
from rkm_ref.conformance.running.functions import describe, load
from rkm_ref.excitation import band_bins
from rkm_ref.model import Model
from rkm_ref.study import Excitation, Experiment, Linear, Noise, Static, Tone
from rkm_ref.study.estimators import OURS, ROBUST
from rkm_ref.study.quantities import is_plain

LINEAR_FLAGS = {"taps", "taps-conj", "recursion", "settle"}
SYSTEM_FLAGS = {"K-H", "conjugate", "cubic", "band", "input-noise", "inputs", "reference", *LINEAR_FLAGS}
SHIPPED: dict[str, Callable[..., Any]] = {
    "mean": study.period_mean,
    "periodic-lpm": study.periodic_local_polynomial,
    "welch": study.welch_h1,
    "lpm": study.local_polynomial,
}


def cubic(c: complex, v: np.ndarray) -> np.ndarray:
    """The system of --cubic."""
    return v + c * v * abs(v) ** 2


class Flags(dict[str, Any]):
    """The flags that describe an experiment and were given, by their names without the dashes."""

    def several(self, flag: str, default: str = "1", count: int | None = None) -> list[Any]:
        return numbers(f"--{flag}", self.get(flag, default), count)

    def one(self, flag: str, default: str = "1") -> Any:
        return self.several(flag, default, 1)[0]

    def table(self, flag: str, default: str) -> np.ndarray:
        """A column for each time that the flag was given."""
        columns = [numbers(f"--{flag}", text) for text in self.get(flag, [default])]
        return np.array([column + [0] * (max(map(len, columns)) - len(column)) for column in columns]).T


def from_flags(flags: Flags) -> Experiment:
    """The experiment in which every input reaches every output through the same system."""
    kind = flags.get("excitation", "gaussian")
    if kind == "none" and (unused := flags.keys() & SYSTEM_FLAGS):
        raise ValueError(f"with --excitation none there is no system, so leave out --{', --'.join(sorted(unused))}")
    sizes = {name: flags.one(name) for name in ("inputs", "outputs", "shifts", "spacing")}
    terms = "conjugate" in flags, "no-disturbance" not in flags
    model = Model(flags.one("M", "64"), flags.one("K-H"), flags.one("K-Phi"), *terms, **sizes)
    for flag, channels in (("input-correlation", "inputs"), ("noise-correlation", "outputs")):
        if flag in flags and sizes[channels] == 1:
            raise ValueError(f"--{flag} is between several {channels}; give --{channels} too")
    bins = None
    if "band" in flags:
        if np.iscomplexobj(edges := flags.several("band", count=2)):
            raise ValueError(f"--band takes two real frequencies, got {flags['band']!r}")
        bins = band_bins(model.M, *edges)
    experiment = Experiment(
        model,
        None if kind == "none" else [[_path(flags)] * model.inputs] * model.outputs,
        excitation=Excitation(
            "gaussian" if kind == "none" else kind, bins=bins, correlation=flags.one("input-correlation", "0")
        ),
        disturbance=Tone(*flags.several("tone", "0,0", 2)),
        noise=Noise(
            flags.one("noise", "0.01"),
            b=flags.several("noise-taps"),
            impropriety=flags.one("impropriety", "0"),
            envelope=flags.several("envelope"),
            law=flags.get("law", "gaussian"),
            correlation=flags.one("noise-correlation", "0"),
        ),
        input_noise=Noise(flags.one("input-noise")) if "input-noise" in flags else None,
        real="real" in flags,
        settle=flags.one("settle") if "settle" in flags else None,
    )
    return _with_reference(experiment) if "reference" in flags else experiment


def _path(flags: Flags) -> Linear | Static:
    if "cubic" not in flags:
        return Linear(flags.table("taps", "1"), flags.table("taps-conj", "0"), a=flags.several("recursion"))
    if linear := sorted(flags.keys() & LINEAR_FLAGS):
        raise ValueError(f"give --cubic or --{linear[0]}; for a system with both, describe it in a Python file")
    return Static(partial(cubic, flags.one("cubic")))


def _with_reference(plant: Experiment) -> Experiment:
    """The excitation is known without noise, and the plant's measured input becomes one more output."""
    outputs = plant.model.outputs
    noises: list[Any] = [plant.noise] * outputs + [plant.input_noise]
    if plant.model.inputs > 1:
        raise ValueError("--reference is for a plant with one input, since only that is a ratio of two responses")
    if getattr(plant.noise, "correlation", 0):
        raise ValueError("for --reference with --noise-correlation, describe the experiment in a Python file")
    return replace(
        plant,
        model=replace(plant.model, outputs=outputs + 1),
        system=[*plant.paths().values(), Linear([1])],
        disturbance=[plant.disturbance] * outputs + [0],
        noise=noises,
        input_noise=None,
        reference=True,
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

    def estimators(self, specs: Sequence[str], model: Model) -> dict[str, Callable[..., Any]]:
        """By name: shipped ones, the `estimate` of FILE, or FILE:FUNCTION. Namesakes are named by their paths."""
        if repeated := [spec for spec in specs if specs.count(spec) > 1]:
            raise ValueError(f"--estimator {repeated[0]} is given twice")
        named = [(spec, SHIPPED[spec]) if spec in SHIPPED else self._estimator(spec, model) for spec in specs]
        names = [OURS, ROBUST, *(name for name, _ in named)]
        return {
            name if names.count(name) == 1 else re.sub(r"^\W", "_", spec): function
            for spec, (name, function) in zip(specs, named, strict=True)
        }

    def pool(self, processes: int) -> ProcessPoolExecutor:
        """Fresh processes, each of which runs the files so that it knows the functions defined there."""
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(processes, context, initializer=partial(_load_all, list(self.modules)))

    def _estimator(self, spec: str, model: Model) -> tuple[str, Callable[..., Any]]:
        path, name = split_spec(spec)
        module = self._module(path)
        for_channels = not is_plain(model) and hasattr(module, "estimate_channels")
        chosen = name or ("estimate_channels" if for_channels else "estimate")
        if not callable(function := getattr(module, chosen, None)):
            raise ValueError(f"{path} defines no function {chosen}(v, y, f, M, K_H, K_Phi, conjugate, ...)")
        return name or re.sub(r"^\W", "_", path.stem), function

    def _module(self, path: Path) -> Any:
        key = path.resolve()
        if key not in self.modules:
            neighbours = self._hide_namesakes(key.parent)
            try:
                self.modules[key] = _load(key)
            except (Exception, SystemExit) as error:
                raise user_error(str(path), error) from error
            finally:
                clashes = [name for name in neighbours if name in sys.modules]
                sys.modules.update(neighbours)
            if clashes:
                raise ValueError(
                    f"{path} and another of the files each import a neighbour called {clashes[0]}, and Python can "
                    "hold only one of them; rename one"
                )
        return self.modules[key]

    def _hide_namesakes(self, folder: Path) -> dict[str, Any]:
        """Take out the modules that lie beside earlier files and have a namesake in this folder, and return them."""
        earlier = {path.parent for path in self.modules} - {folder}
        hidden = {}
        for found in pkgutil.iter_modules([str(folder)]):
            file = getattr(sys.modules.get(found.name), "__file__", None)
            if file and Path(file).resolve().parents[Path(file).stem == "__init__"] in earlier:
                hidden[found.name] = sys.modules.pop(found.name)
        return hidden


def user_error(source: str, error: BaseException) -> ValueError:
    """An error in the user's code, with its last frames."""
    return ValueError("\n".join([f"{source} failed with {describe(error)}", *getattr(error, "__notes__", ())]))


def _load(path: Path) -> Any:
    """Functions reach a worker by their module's name, so that must be the file's own, and the same in any process."""
    return load(str(path), name=f"rkm_study_{zlib.crc32(os.fsencode(path)):08x}")


def _load_all(paths: Iterable[Path]) -> None:
    for path in paths:
        _load(path)
