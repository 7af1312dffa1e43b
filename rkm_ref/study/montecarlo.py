"""Running a study: many simulated measurements for each L and window, on any executor."""

import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rkm_ref.model import whole_number
from rkm_ref.regions import error_probability
from rkm_ref.result import Estimate, Result
from rkm_ref.study import tally
from rkm_ref.study.experiment import Experiment
from rkm_ref.study.report import Point, Report
from rkm_ref.study.truth import NoClosedForm

BLOCKS = 32  # of trials, for the jackknife: a standard error is then good to 13 %
TASK_SAMPLES = 2**22  # a task simulates about this many samples, or one trial
MOST_PENDING = 256
MAX_ELEMENTS = 500_000  # over all points; each takes 1.8 kB
MAX_TRIALS = 10**8
QUIET_SECONDS = 2

Arrays = dict[str, np.ndarray]


def run(
    experiment: Experiment,
    L: int | Iterable[int],
    windows: Any = 4,
    *,
    trials: int = 200,
    level: float = 0.95,
    seed: int = 0,
    derived: bool = False,
    pilot: int | None = None,
    executor: Executor | None = None,
    progress: bool | Callable[[int, int], None] = True,
) -> Report:
    """Measure the experiment `trials` times for each L and each window, and compare with the true values.

    Parameters
    ----------
    L
        The number of records in one measurement, or a list of them.
    windows
        A window or a list of windows. A whole number N stands for the standard window of N·M samples.
    level
        Of the confidence regions.
    seed
        Fixes the result. Each trial has a random stream of its own, so neither the executor nor the other points of
        the sweep have any effect on a point.
    derived
        Whether to study the impulse responses and the correlation sequences as well.
    pilot
        The records of the one long measurement that stands in for true values without a closed form.
        100 times the largest L by default.
    executor
        Where the trials run; in this process by default.
    progress
        Whether a run of more than a few seconds reports on standard error, or a callable (trials done, all trials).
    """
    if not isinstance(experiment, Experiment):
        raise ValueError(f"experiment must be an Experiment, got {type(experiment).__name__}")
    counts = list(dict.fromkeys(whole_number("L", count) for count in (L if isinstance(L, Iterable) else [L])))
    samples = _labelled_windows(experiment, windows)
    if not counts or not samples:
        raise ValueError("a study needs at least one L and one window")
    trials, seed = whole_number("trials", trials, 8, MAX_TRIALS), whole_number("seed", seed, minimum=0)
    pilot = whole_number("pilot", 100 * max(counts) if pilot is None else pilot, minimum=max(counts))
    level = 1 - error_probability(level)
    _check_size(experiment, len(counts), samples.values(), derived)
    _check_executor(experiment, executor)
    report_progress = progress if callable(progress) else _Progress(progress)

    points, source = [], ""
    for label, f in samples.items():
        # One measurement with the fewest records raises any error now, and gives the true values their form.
        template = experiment.measure(min(counts), f, np.random.SeedSequence(seed, spawn_key=(0, 0)))
        true, variance, source = _targets(experiment, template, derived, pilot, seed)
        for count in counts:
            sums = {name: np.zeros((min(BLOCKS, trials), 7, *value.shape)) for name, value in true.items()}
            points.append(Point(count, label, true, variance, sums))

    # The tasks, and the order in which their sums are added, depend on nothing but the arguments above.
    def tasks() -> Iterator[tuple[tuple[Point, int, int], Callable[[], Arrays]]]:
        for point in points:
            f = samples[point.window]
            length = max(1, TASK_SAMPLES // (point.L * max(len(f), 1024)))
            for block in range(min(BLOCKS, trials)):
                members = range(block, trials, BLOCKS)
                for start in range(0, len(members), length):
                    some = members[start : start + length]
                    job = partial(_run_trials, experiment, point.L, f, point.true, level, seed, derived, some)
                    yield (point, block, len(some)), job

    done = 0
    with closing(_in_order(tasks(), executor)) as outcomes:
        for (point, block, count), sums in outcomes:
            for name, terms in sums.items():
                point.sums[name][block] += terms
            done += count
            report_progress(done, trials * len(points))
    return Report(experiment.model, trials, level, seed, source, tuple(points))


def _labelled_windows(experiment: Experiment, windows: Any) -> Arrays:
    """A list of whole numbers is a list of N. One window's samples come as an array of floats, or as a window."""
    several = isinstance(windows, list | tuple | range) or (
        isinstance(windows, np.ndarray) and (windows.ndim == 2 or windows.dtype.kind in "iu") and windows.ndim > 0
    )
    labelled = {}
    for position, window in enumerate(windows if several else [windows], start=1):
        f = experiment.window_samples(window)
        labelled[f"N={len(f) // experiment.model.M}" if np.ndim(window) == 0 else f"#{position}:F={len(f)}"] = f
    return labelled


def _check_size(experiment: Experiment, counts: int, windows: Iterable[np.ndarray], derived: bool) -> None:
    model = experiment.model
    per_bin = (model.K_H * (1 + model.conjugate) + 2 * model.K_Phi) * (1 + derived) + 1
    elements = counts * sum(model.M * per_bin + len(f) for f in windows)
    if elements > MAX_ELEMENTS:
        raise ValueError(
            f"this study would follow {elements} estimates, and the limit is {MAX_ELEMENTS}. "
            "Lower M, or run each L and window on its own: a point's figures do not depend on the others."
        )


def _check_executor(experiment: Experiment, executor: Any) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ValueError(f"executor must be a concurrent.futures.Executor, got {executor!r}")
    if isinstance(executor, ProcessPoolExecutor):
        try:
            pickle.dumps(experiment)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise ValueError(
                f"the experiment cannot be sent to other processes ({error}). Define its functions with def at the "
                "top level of a module, or use Dask, which can send a lambda."
            ) from error


def _estimates(result: Result, derived: bool) -> dict[str, Estimate]:
    found = result.quantities()
    if derived:
        branches = [conjugate for conjugate, name in enumerate(("H", "H_conj")) if name in found]
        more = [result.impulse_response(bool(conjugate)) for conjugate in branches]
        found |= {estimate.name: estimate for estimate in (*more, result.correlation(), result.correlation(True))}
    return found


def _targets(experiment: Experiment, like: Result, derived: bool, pilot: int, seed: int) -> tuple[Arrays, Arrays, str]:
    """The true values, their variances, and where they came from."""
    try:
        true = experiment.true_values(like.window)
    except NoClosedForm as reason:
        measured = _estimates(
            experiment.measure(pilot, like.window, np.random.SeedSequence(seed, spawn_key=(0, 1))), derived
        )
        source = f"True values measured with L = {pilot}: {reason}."
        return {name: q.value for name, q in measured.items()}, {name: q.var for name, q in measured.items()}, source
    # The derived quantities are linear in the others, so the same transforms give their true values.
    changes: dict[str, Any] = {name: replace(q, value=true[name]) for name, q in like.quantities().items()}
    true = {name: q.value for name, q in _estimates(replace(like, **changes), derived).items()}
    return true, {name: np.zeros(value.shape) for name, value in true.items()}, "True values computed."


def _run_trials(
    experiment: Experiment, L: int, f: np.ndarray, true: Arrays, level: float, seed: int, derived: bool, trials: range
) -> Arrays:
    sums: Arrays = {}
    for trial in trials:
        result = experiment.measure(L, f, np.random.SeedSequence(seed, spawn_key=(L, trial)))
        for name, estimate in _estimates(result, derived).items():
            sums[name] = sums.get(name, 0) + tally.terms(estimate, true[name], level)
    return sums


def _in_order(tasks: Iterator[tuple[Any, Callable[[], Arrays]]], executor: Executor | None) -> Any:
    """Yield each task's key and outcome in the order of the tasks. Those still pending at an error are cancelled."""
    if executor is None:
        yield from ((key, job()) for key, job in tasks)
        return
    pending: deque = deque()
    try:
        for key, job in tasks:
            pending.append((key, executor.submit(job)))
            if len(pending) == MOST_PENDING:
                yield pending[0][0], pending[0][1].result()
                pending.popleft()
        while pending:
            yield pending[0][0], pending[0][1].result()
            pending.popleft()
    finally:
        for _, future in pending:
            future.cancel()


class _Progress:
    """One line on standard error that is rewritten in a terminal, and repeated now and then in a log or a notebook."""

    def __init__(self, wanted: bool) -> None:
        self.start, self.shown = time.monotonic(), False
        self.due = self.start + QUIET_SECONDS if wanted else np.inf

    def __call__(self, done: int, total: int) -> None:
        now, terminal = time.monotonic(), sys.stderr.isatty()
        if now < self.due and not (self.shown and done == total):
            return
        spent = now - self.start
        state = f"done in {spent:.0f} s" if done == total else f"about {spent * (total - done) / done:.0f} s left"
        line = f"study: {done} of {total} trials, {state}"
        print(
            f"\r{line:<70}" if terminal else line,
            end="" if terminal and done < total else "\n",
            file=sys.stderr,
            flush=True,
        )
        self.shown, self.due = True, now + (0.2 if terminal else min(max(spent, 5), 60))
