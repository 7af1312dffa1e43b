"""Running a study: many simulated measurements for each L and window, on any executor."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from copy import copy
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.excitation import MAX_SAMPLES
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import whole_number
from rkm_ref.result import Result
from rkm_ref.result.confidence import error_probability
from rkm_ref.study import expected, records, tally, targets
from rkm_ref.study.description import described
from rkm_ref.study.estimators import OURS, ROBUST, Estimator, check_same_quantities, checked, uses_window
from rkm_ref.study.experiment import Experiment
from rkm_ref.study.point import Point
from rkm_ref.study.report import Report
from rkm_ref.study.tasks import Progress, check_executor, in_order
from rkm_ref.study.trials import Trials, stream, with_robust_error_bars
from rkm_ref.study.truth import NoClosedForm

TASK_SAMPLES = 2**22  # a task of the pilot simulates about this many samples
MAX_ELEMENTS = 500_000  # over all points; each takes 1.8 kB
MAX_TRIALS = 10**8

Arrays = dict[str, np.ndarray]


def run(
    experiment: Experiment,
    L: int | Iterable[int],
    windows: ArrayLike | Sequence[ArrayLike] = 4,
    *,
    trials: int = 200,
    level: float = 0.95,
    seed: int = 0,
    derived: bool = False,
    robust: bool = False,
    pilot: int | None = None,
    true: Mapping[str, ArrayLike] | None = None,
    estimators: Mapping[str, Estimator] | None = None,
    executor: Executor | None = None,
    progress: bool | Callable[[int, int], None] = True,
) -> Report:
    """Measure the experiment `trials` times for each L and each window, and compare with the true values.

    Parameters
    ----------
    experiment
        What is measured, and with which model.
    L
        The number of records in one measurement, or a list of them.
    windows
        A window or a list of windows. A whole number N stands for the standard window of N·M samples.
    trials
        The number of measurements for each L and window, at least 8.
    level
        Of the confidence regions.
    seed
        Fixes the result. Neither the executor nor the other points of the sweep have any effect on a point.
    derived
        Whether to study the impulse responses and the correlation sequences as well.
    robust
        Whether to add the estimator "rkm-robust": ours with the error bars of ``Accumulator.result(robust=True)``.
    pilot
        The records of the one long measurement that stands in for true values without a closed form.
        100 times the largest L by default.
    true
        True values by quantity, such as ``{"H": array}``, in the place of computed or measured ones.
    estimators
        Further estimators by name, which get the same records as ours. Each is called by keyword as
        ``estimate(v, y, f, M, K_H, K_Phi, conjugate, disturbance)``, and returns a dictionary with any of the flat
        names H, H_var, H_cov, Phi and so on. With several channels or shifts it also gets inputs, outputs, shifts and
        spacing, and v and y have an axis for the channels.
    executor
        Where the trials run; in this process by default.
    progress
        Whether a run of more than a few seconds reports on a terminal, or a callable (records done, all records).

    Returns
    -------
    Report
        One point for each window, L and estimator, in that order.

    Examples
    --------
    >>> from rkm_ref import Model, study
    >>> experiment = study.Experiment(Model(16), study.Linear([1, 0.5]), noise=study.Noise(0.01))
    >>> report = study.run(experiment, L=10, trials=400)
    >>> round(report.points[0].summary("H")["small_sample_coverage"].value, 2)
    0.95
    """
    if not isinstance(experiment, Experiment):
        raise ValueError(f"experiment must be an Experiment, got {type(experiment).__name__}")
    counts = list(dict.fromkeys(whole_number("L", count) for count in (L if np.iterable(L) else [L])))
    samples = _labelled_windows(experiment, windows)
    if not counts or not samples:
        raise ValueError("a study needs at least one L and one window")
    trials, seed = whole_number("trials", trials, 8, MAX_TRIALS), whole_number("seed", seed, minimum=0)
    pilot = whole_number("pilot", 100 * max(counts) if pilot is None else pilot, minimum=max(counts))
    level, others = 1 - error_probability(level), checked(estimators)
    if robust:
        if ROBUST in others:
            raise ValueError(f"robust=True adds the estimator {ROBUST!r}, so give yours another name")
        others = {ROBUST: partial(with_robust_error_bars, experiment.model, derived, experiment.reference)} | others
    _check_size(experiment, len(counts) * (1 + len(others)), samples.values(), derived)
    longest = experiment.model.record_length(max(map(len, samples.values())))
    if others and (held := max(counts) * longest * experiment.model.outputs) > MAX_SAMPLES:
        raise ValueError(f"another estimator gets all records at once, but {held} samples are past {MAX_SAMPLES}")
    check_executor({"experiment": experiment} | {f"estimator {name!r}": f for name, f in others.items()}, executor)

    # One measurement with the fewest records raises any error now, and gives the true values their form.
    empty = {label: Accumulator(experiment.model, f, workers=1) for label, f in samples.items()}
    forms = {
        label: records.fed(experiment, empty[label], min(counts), stream(seed, 0, 0)).result() for label in samples
    }
    source = targets.TrueValues(experiment, forms, true, derived, pilot, seed)
    advance = Progress(progress, total=trials * sum(counts) * len(samples) + source.records)
    measure = partial(_long_measurement, pilot, seed, executor, advance)

    points: list[Point] = []
    for label, f in samples.items():
        target = source.target(label, empty[label], measure)
        aims = {OURS: target.true}
        for name, function in others.items():
            aims[name] = target.true if uses_window(function) else target.true | target.unwindowed
        for count in counts:
            task = Trials(experiment, count, trials, empty[label], aims, level, seed, derived, others)
            theory = _closed_forms(experiment, count, f)
            for name, sums in _add_up(task, executor, advance).items():
                points.append(
                    Point(count, label, aims[name], target.variance, sums, name, level, target.own_spectrum, *theory)
                )
    return Report(experiment.model, trials, level, seed, source.description, tuple(points), described(experiment))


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
    lines = model.K_H * model.inputs
    spectra = 2 * model.K_Phi * model.outputs * (4 if model.shifts > 1 else 1)
    per_bin = lines * (1 + model.conjugate) + spectra + 1 + derived * (lines * (5 + model.conjugate) + 2 * model.K_Phi)
    elements = counts * model.outputs * sum(model.M * per_bin + model.record_length(len(f)) for f in windows)
    if elements > MAX_ELEMENTS:
        raise ValueError(
            f"this study would follow {elements} estimates, and the limit is {MAX_ELEMENTS}. "
            "Lower M, or run each L and window on its own: a point's figures do not depend on the others."
        )


def _long_measurement(
    L: int, seed: int, executor: Executor | None, advance: Progress, experiment: Experiment, empty: Accumulator
) -> Result:
    length = max(1, TASK_SAMPLES // max(len(empty.window), 1024))
    counts = (min(length, L - start) for start in range(0, L, length))
    tasks = ((n, partial(records.fed, experiment, empty, n, stream(seed, 0, i))) for i, n in enumerate(counts, start=1))
    total = copy(empty)
    with closing(in_order(tasks, executor)) as parts:
        for count, part in parts:
            total.merge(part)
            advance(count)
    return total.result()


def _closed_forms(experiment: Experiment, L: int, f: np.ndarray) -> list[Arrays]:
    """The expected variances and the Cramér–Rao bounds, each empty if it is not known."""
    found = []
    for formula in (expected.variances, expected.bounds):
        try:
            found.append(formula(experiment, L, f))
        except NoClosedForm:
            found.append({})
    return found


def _add_up(task: Trials, executor: Executor | None, advance: Progress) -> dict[str, Arrays]:
    """The blocks' sums by estimator and quantity. Neither the batches nor their order depend on the executor."""
    total: dict[str, Arrays] = {}
    batches = ((batch, partial(task.run, batch)) for batch in task.batches())
    with closing(in_order(batches, executor)) as outcomes:
        for batch, outcome in outcomes:
            blocks = np.array(batch[: tally.BLOCKS]) % tally.BLOCKS
            for estimator, sums in outcome.items():
                if estimator not in total:
                    size = min(tally.BLOCKS, task.count)
                    total[estimator] = {name: np.zeros((size, *terms.shape[1:])) for name, terms in sums.items()}
                check_same_quantities(estimator, [total[estimator], sums])
                for name, terms in sums.items():
                    for block, row in zip(blocks, terms, strict=True):
                        total[estimator][name][block] += row
            advance(len(batch) * task.L)
    return total
