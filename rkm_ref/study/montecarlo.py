"""Running a study: many simulated measurements for each L and window, on any executor."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import whole_number
from rkm_ref.result import Estimate, Result
from rkm_ref.result.confidence import error_probability
from rkm_ref.study import tally
from rkm_ref.study.experiment import Experiment
from rkm_ref.study.report import Point, Report
from rkm_ref.study.tasks import Progress, check_executor, in_order
from rkm_ref.study.truth import NoClosedForm

BLOCKS = 32  # of trials, for the jackknife: a standard error is then good to 13 %
TASK_SAMPLES = 2**22  # a task simulates about this many samples, or one trial
MAX_ELEMENTS = 500_000  # over all points; each takes 1.8 kB
MAX_TRIALS = 10**8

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
        Whether a run of more than a few seconds reports on a terminal, or a callable (records done, all records).
    """
    if not isinstance(experiment, Experiment):
        raise ValueError(f"experiment must be an Experiment, got {type(experiment).__name__}")
    counts = list(dict.fromkeys(whole_number("L", count) for count in (L if np.iterable(L) else [L])))
    samples = _labelled_windows(experiment, windows)
    if not counts or not samples:
        raise ValueError("a study needs at least one L and one window")
    trials, seed = whole_number("trials", trials, 8, MAX_TRIALS), whole_number("seed", seed, minimum=0)
    pilot = whole_number("pilot", 100 * max(counts) if pilot is None else pilot, minimum=max(counts))
    level = 1 - error_probability(level)
    _check_size(experiment, len(counts), samples.values(), derived)
    check_executor(experiment, executor)

    # One measurement with the fewest records raises any error now, and gives the true values their form.
    forms = {label: experiment.measure(min(counts), f, _stream(seed, 0, 0)) for label, f in samples.items()}
    try:
        targets = {label: _computed(experiment, form, derived) for label, form in forms.items()}
        source, pilot = "True values computed.", 0
    except NoClosedForm as reason:
        targets, source = {}, f"True values measured with L = {pilot}: {reason}."
    advance = Progress(progress, total=(trials * sum(counts) + pilot) * len(samples))

    points = []
    for label, f in samples.items():
        if pilot:
            measured = _estimates(_long_measurement(experiment, pilot, f, seed, executor, advance), derived)
            targets[label] = {n: q.value for n, q in measured.items()}, {n: q.var for n, q in measured.items()}
        true, variance = targets[label]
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

    with closing(in_order(tasks(), executor)) as outcomes:
        for (point, block, count), sums in outcomes:
            for name, terms in sums.items():
                point.sums[name][block] += terms
            advance(count * point.L)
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
    per_bin = (model.K_H * (1 + model.conjugate) + 2 * model.K_Phi) * (1 + derived) + 4 * model.K_H * derived + 1
    elements = counts * sum(model.M * per_bin + len(f) for f in windows)
    if elements > MAX_ELEMENTS:
        raise ValueError(
            f"this study would follow {elements} estimates, and the limit is {MAX_ELEMENTS}. "
            "Lower M, or run each L and window on its own: a point's figures do not depend on the others."
        )


def _estimates(result: Result, derived: bool) -> dict[str, Estimate]:
    found = result.quantities()
    if derived:
        branches = [conjugate for conjugate, name in enumerate(("H", "H_conj")) if name in found]
        more = [result.impulse_response(bool(conjugate)) for conjugate in branches]
        if branches and not result.real:
            more += result.real_impulse_responses().values()
        found |= {estimate.name: estimate for estimate in (*more, result.correlation(), result.correlation(True))}
    return found


def _stream(seed: int, L: int, trial: int) -> np.random.SeedSequence:
    """No trial has L = 0, which leaves those streams for other uses."""
    return np.random.SeedSequence(seed, spawn_key=(L, trial))


def _computed(experiment: Experiment, form: Result, derived: bool) -> tuple[Arrays, Arrays]:
    """The true values and their variance, 0. The derived ones follow from the others as their estimates do."""
    true = experiment.true_values(form.window)
    changes: dict[str, Any] = {name: replace(q, value=true[name]) for name, q in form.quantities().items()}
    true = {name: q.value for name, q in _estimates(replace(form, **changes), derived).items()}
    return true, {name: np.zeros(value.shape) for name, value in true.items()}


def _long_measurement(
    experiment: Experiment, L: int, f: np.ndarray, seed: int, executor: Executor | None, advance: Progress
) -> Result:
    length = max(1, TASK_SAMPLES // max(len(f), 1024))
    counts = (min(length, L - start) for start in range(0, L, length))
    tasks = ((n, partial(experiment.accumulate, n, f, _stream(seed, 0, i))) for i, n in enumerate(counts, start=1))
    total = Accumulator(experiment.model, f, workers=1)
    with closing(in_order(tasks, executor)) as parts:
        for count, part in parts:
            total.merge(part)
            advance(count)
    return total.result()


def _run_trials(
    experiment: Experiment, L: int, f: np.ndarray, true: Arrays, level: float, seed: int, derived: bool, trials: range
) -> Arrays:
    sums: Arrays = {}
    for trial in trials:
        result = experiment.measure(L, f, _stream(seed, L, trial))
        for name, estimate in _estimates(result, derived).items():
            sums[name] = sums.get(name, 0) + tally.terms(estimate, true[name], level)
    return sums
