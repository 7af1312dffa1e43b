"""The right values of a measurement, from the reference in ball arithmetic. None comes from the fast path."""

import hashlib
import json
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

import rkm_ref
from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.quantities import split
from rkm_ref.reference.enclosed import enclose, enclosed_spectra
from rkm_ref.reference.enclosed.balls import BITS, working_precision

ENCLOSED_DIGITS = 30
WORK_PER_PROCESS = 1.0  # seconds; a worker takes about half of that to start

# The powers of the amplitudes of v and of y in each estimate, by the first word of its name.
_POWERS = {"H": (-1, 1), "impulse": (-1, 1), "U": (0, 1), "u": (0, 1), "V": (1, 0), "Y": (0, 1), "ratio": (0, 0)}
_POWERS |= {"Phi": (0, 2), "Psi": (0, 2), "correlation": (0, 2), "coherence": (0, 0)}


def _exponent(name: str, levels: tuple[int, int]) -> int:
    """By which power of two a quantity grows with the signals. No rule of the method has an absolute threshold."""
    word, _, letters = name.partition("_")
    if word in ("Akku", "C"):  # the letters name the factors of the sum; Q squares the first
        return sum(levels[letter != "V"] for letter in letters.replace("Q", letters[0]))
    of_v, of_y = _POWERS[word]
    return (of_v * levels[0] + of_y * levels[1]) * (1 if split(name)[1] == "value" else 2)


def _scaled(array: np.ndarray, exponent: int) -> np.ndarray:
    """Times 2^exponent, exactly. A complex product would turn an inf into a NaN."""
    return np.ldexp(np.ascontiguousarray(array).view(float), exponent).view(array.dtype) if exponent else array


@dataclass(frozen=True)
class Certificate:
    """Values rounded to float64, what the rounding left over, and the names that are short of ENCLOSED_DIGITS."""

    values: dict[str, np.ndarray]
    remainders: dict[str, np.ndarray]
    dof: tuple[int, ...]
    loose: tuple[str, ...]

    def at(self, levels: tuple[int, int], names: frozenset[str]) -> "Certificate":
        """These names, for the same signals at other amplitudes."""
        values, remainders = (
            {name: _scaled(table[name], _exponent(name, levels)) for name in names}
            for table in (self.values, self.remainders)
        )
        return Certificate(values, remainders, self.dof, tuple(name for name in self.loose if name in names))


class Request(NamedTuple):
    """The names that are wanted of a case from `at_unit_amplitude`, and roughly the seconds that they take."""

    case: Case
    names: frozenset[str]
    work: float = 0.0


def at_unit_amplitude(case: Case) -> Case:
    """The measurement without its levels and its script. Cases that then have the same key share a certificate."""
    inputs = {"f": case.inputs["f"]}
    for name, level in zip("vy", case.levels, strict=True):
        if name in case.inputs:
            inputs[name] = _scaled(case.inputs[name], -level)
    return replace(case, inputs=inputs, expected={}, remainder={}, levels=(0, 0), recipe=None)


def key_of(case: Case) -> str:
    """A hash of all that a certificate depends on, apart from the code."""
    layout = {name: (x.dtype.str, x.shape) for name, x in case.inputs.items()}
    digest = hashlib.sha256(json.dumps([case.model.to_dict(), case.V_breve, layout], sort_keys=True).encode())
    for name in sorted(case.inputs):
        digest.update(np.ascontiguousarray(case.inputs[name]).data)
    return digest.hexdigest()


def certificate(request: Request) -> Certificate:
    """A covariance that is singular in a skew direction costs some 160 bits, so a second try has twice as many."""
    with suppress(ValueError):  # balls that are too wide to decide a rank; any other error comes again
        if not (found := _enclosed(request.case, request.names)).loose or request.case.tier == "own":
            return found
    with working_precision(2 * BITS):
        return _enclosed(request.case, request.names)


def _enclosed(case: Case, names: frozenset[str]) -> Certificate:
    v, y, f, M = case.inputs.get("v"), case.inputs["y"], case.inputs["f"], case.model.M
    enclosure = enclose(v, y, case.model, f, V_breve=case.V_breve)  # type: ignore[arg-type]
    found = {name: enclosure[name] for name in names - {"V", "Y_f"}}
    if "V" in names:
        found["V"] = enclosed_spectra(case.inputs["v"], np.ones(M), M)
    if "Y_f" in names:
        found["Y_f"] = enclosed_spectra(y, f, M)
    values, remainders = ({name: getattr(x, part) for name, x in found.items()} for part in ("value", "remainder"))
    case = replace(case, expected=values)
    loose = (n for n, x in found.items() if np.any(x.radius > 10.0**-ENCLOSED_DIGITS * accuracy.scale_in(case, n)))
    return Certificate(values, remainders, tuple(enclosure.dof.tolist()), tuple(loose))


def certificates(requests: Sequence[Request]) -> Iterator[tuple[int, Certificate]]:
    """The certificate of each request with its place in the list, as they get done, on as many cores as pay off."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    works = [request.work for request in requests]
    count = min(cores, len(requests), round(sum(works) / max([WORK_PER_PROCESS, *(work / 2 for work in works)])))
    pending = dict(enumerate(requests))
    if count > 1:
        for place, found in _from_workers(requests, count):
            del pending[place]
            yield place, found
    for place, request in pending.items():  # whatever stopped a worker is met again here, and is then reported
        yield place, certificate(request)


def _from_workers(requests: Sequence[Request], count: int) -> Iterator[tuple[int, Certificate]]:
    """Plain subprocesses, since `multiprocessing` would either fork threads or run the user's main script again."""
    path = [str(Path(rkm_ref.__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path), "OPENBLAS_NUM_THREADS": "1"}
    idle: SimpleQueue[subprocess.Popen] = SimpleQueue()

    def ask(request: Request) -> Certificate | None:
        worker = idle.get()
        assert worker.stdin is not None
        assert worker.stdout is not None
        try:
            pickle.dump(request, worker.stdin)
            worker.stdin.flush()
            return pickle.load(worker.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            worker.kill()
            return None
        finally:
            idle.put(worker)

    with suppress(OSError), ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        threads = ThreadPoolExecutor(count)
        argv = [sys.executable, "-P", "-m", "rkm_ref.conformance.cases.certifier"]
        for _ in range(count):
            worker = stack.enter_context(subprocess.Popen(argv, env=environment, **pipes))  # type: ignore[call-overload]
            stack.callback(worker.kill)
            idle.put(worker)
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        costliest_first = sorted(range(len(requests)), key=lambda place: -requests[place].work)
        places = {threads.submit(ask, requests[place]): place for place in costliest_first}
        for future in as_completed(places):
            if (found := future.result()) is not None:
                yield places[future], found
