"""Change the streaming path of rkm_ref.fast in small ways, and see the quick tests in tests/properties reject it.

A survivor must be listed in survivors.toml with a reason. Exit status 1 means that one is not.
"""

import argparse
import ast
import inspect
import os
import sys
import threading
import time
import tomllib
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from types import FrameType, FunctionType
from typing import Any
from unittest import mock

import numpy as np
import pytest
from hypothesis import Phase, settings

from rkm_ref import Model, estimate
from rkm_ref.fast.kernels import compiled, compiled_pairs
from validation.proof_mutants.judges import Judge, forked, from_test, verdict
from validation.proof_mutants.operators import Mutant, mutants, name_of, nodes

# From a record to a result. The windows, the sequences, the trials of a study and the guards have tests of their own.
NAMES = "accumulator batches checkpoint columns fit groups layout linalg noise slabs solution summary workspace"
KERNELS = "kernels kernels.compiled kernels.compiled_pairs kernels.plain"
MODULES = [import_module(f"rkm_ref.fast.{name}") for name in f"{NAMES} {KERNELS}".split()]
SURVIVORS = Path(__file__).with_name("survivors.toml")
TESTS = Path(__file__).resolve().parents[2] / "tests" / "properties"
# In every sample: without this line, a long batch loses the fit of the earlier records.
ALWAYS = "factor[n:] += explained(factor) → pass"

# numba's loops, by their Python functions.
LOOPS = {x.py_func: x for module in (compiled, compiled_pairs) for x in vars(module).values() if hasattr(x, "py_func")}


def functions() -> Iterator[FunctionType]:
    """Those that the modules define, with their classes' methods and properties."""
    for module in MODULES:
        classes = [x for x in vars(module).values() if inspect.isclass(x)]
        for member in [*vars(module).values(), *(x for owner in classes for x in vars(owner).values())]:
            function = inspect.unwrap(getattr(member, "fget", getattr(member, "func", member)))
            if inspect.isfunction(function) and function.__code__.co_filename == module.__file__:
                yield function


def all_mutants(function: FunctionType) -> Iterator[Mutant]:
    """Those of the proofs' operators, and two kinds that array code needs: no `x += …`, and no conjugate."""
    yield from mutants(function)
    counts = Counter[str]()
    for position, node in enumerate(nodes(function)):
        new: ast.AST
        match node:
            case ast.AugAssign():
                new = ast.Pass()
            case ast.Call(func=ast.Attribute(attr="conj", value=operand), args=[]):
                new = operand
            case ast.Attribute(value=ast.Name(id="np"), attr="conjugate"):
                new = ast.Attribute(node.value, "positive", ast.Load())
            case _:
                continue
        change = f"{ast.unparse(node)} → {ast.unparse(new)}"
        counts[change] += 1
        yield Mutant(function, change + (f" #{counts[change]}" if counts[change] > 1 else ""), position, new)


def label(mutant: Mutant) -> str:
    return f"{name_of(mutant.function).removeprefix('fast.')}: {mutant.change}"


def chosen(options: argparse.Namespace) -> tuple[list[Mutant], int]:
    """The sample and the size of the whole. A hash orders them, so a change of the code keeps most of the sample."""
    every = [mutant for function in dict.fromkeys(functions()) for mutant in all_mutants(function)]
    every = [x for x in every if not options.filters or any(part in label(x) for part in options.filters)]
    order = sorted(every, key=lambda x: (x.change != ALWAYS, zlib.crc32(f"{options.seed} {label(x)}".encode())))
    return order[: options.sample], len(every)


def alone(job: Callable[[], Any]) -> Any:
    return next(forked([job]))


def survey(judge: Judge) -> tuple[float, list[str]]:
    """The processor time of a test on the unchanged code, and the lines of the modules that it executes."""
    files, lines, start = {module.__file__ for module in MODULES}, set(), time.process_time()

    def trace(frame: FrameType, event: str, argument: Any) -> Any:
        if frame.f_code.co_filename not in files:
            return None
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return trace

    threading.settrace(trace)
    sys.settrace(trace)
    judge.run()
    sys.settrace(None)
    return time.process_time() - start, [f"{file}:{line}" for file, line in lines]


def reaching(mutant: Mutant, judges: list[Judge]) -> list[Judge]:
    """The tests that execute the changed line. A compiled loop cannot be traced, so there any line of its file does."""
    file = mutant.function.__code__.co_filename
    if mutant.function in LOOPS:
        return [judge for judge in judges if any(line.startswith(file) for line in judge.executes)]
    node: Any = nodes(mutant.function)[mutant.position]
    lines = {f"{file}:{line}" for line in range(node.lineno, node.end_lineno + 1)}
    return [judge for judge in judges if not lines.isdisjoint(judge.executes)]


def rejection(mutant: Mutant, judges: list[Judge]) -> str | None:
    """The first test that fails. A changed loop runs as plain Python, which keeps it out of numba's cache."""
    if mutant.function in LOOPS:
        for module in (compiled, compiled_pairs):
            vars(module).update({name: x.py_func for name, x in vars(module).items() if hasattr(x, "py_func")})
    found = verdict(mutant, judges)
    return found[0] if found else None


def check_control(mutant: Mutant, judge: Judge) -> None:
    """Make sure that the test failed for the change, and not because the loops ran as plain Python."""
    unchanged = Mutant(mutant.function, "nothing", mutant.position, nodes(mutant.function)[mutant.position])
    if alone(partial(rejection, unchanged, [judge])):
        raise RuntimeError(f"{judge.name} fails on the unchanged loops when they are not compiled")


def load_kernels() -> None:
    """Once, for all forked processes."""
    real, imaginary = np.random.default_rng(0).normal(size=(2, 70, 11))
    with mock.patch.dict(os.environ, RKM_BACKEND="numba"):
        for v in (real, real + 1j * imaginary):
            estimate(v, v, Model(11), np.ones(11))


def run(judges: list[Judge], options: argparse.Namespace) -> int:
    """Print each survivor and the totals, and return the exit status."""
    warnings.simplefilter("ignore")
    load_kernels()
    for judge in judges:
        judge.seconds, judge.executes = alone(partial(survey, judge))
    judges.sort(key=lambda judge: judge.seconds)
    listed = tomllib.loads(SURVIVORS.read_text(encoding="utf-8"))
    kinds = {name: kind for kind, reasons in listed.items() for name in reasons}
    (sample, count), outcomes = chosen(options), Counter[str]()
    unconfirmed = {judge.name: judge for judge in judges}
    for mutant in sample:
        try:
            test = alone(partial(rejection, mutant, reaching(mutant, judges)))
        except RuntimeError:  # a compiled loop was given arrays of the wrong size
            test = "a crash"
        if mutant.function in LOOPS and test in unconfirmed:
            check_control(mutant, unconfirmed.pop(test))
        outcome = "rejected" if test else kinds.get(label(mutant), "SURVIVED")
        outcomes[outcome] += 1
        if options.verbose or not test:
            print(f"{outcome}: {label(mutant)}" + (f" [{test}]" if test else ""), flush=True)
    print(f"{len(sample)} of {count} mutants, seed {options.seed}")
    for outcome, number in outcomes.most_common():
        print(f"{number:6} {outcome}")
    return int("SURVIVED" in outcomes)


class MutationRun:
    """A pytest plugin that takes the place of the test loop."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.status = options, 1

    def pytest_sessionstart(self) -> None:
        settings.register_profile("no shrinking", settings.default, phases=[Phase.generate], report_multiple_bugs=False)
        settings.load_profile("no shrinking")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            raise RuntimeError("some property tests cannot be imported")
        self.status = run([from_test(item) for item in session.items], self.options)
        return True


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.fast_mutants", description=__doc__)
    parser.add_argument("filters", nargs="*", metavar="FILTER", help="a part of a name or a change, such as batches.")
    parser.add_argument("--sample", type=int, default=100, metavar="N", help="how many to try; each takes about 3 s")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("-v", "--verbose", action="store_true", help="print every mutant, and what rejected it")
    plugin = MutationRun(parser.parse_args())
    arguments = [
        "-qq",
        "-s",
        "--disable-warnings",
        "-p",
        "no:cacheprovider",
        "-m",
        "not slow",
        "-k",
        "not reference",
        str(TESTS),
    ]
    pytest.main(arguments, plugins=[plugin])
    return plugin.status


if __name__ == "__main__":
    sys.exit(main())
