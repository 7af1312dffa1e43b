"""The streaming estimator."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from rkm_ref.common import checks
from rkm_ref.common.storage import StrPath
from rkm_ref.fast.batches import add_batch
from rkm_ref.fast.checkpoint import read_checkpoint, write_checkpoint
from rkm_ref.fast.kernels import requested_backend
from rkm_ref.fast.layout import Layout
from rkm_ref.fast.solution import solve
from rkm_ref.fast.summary import Summary, combine
from rkm_ref.model import Model, whole_number
from rkm_ref.result import Result

# Small updates wait in a queue of this size, and are worked off as one batch.
_QUEUE_BYTES = 2**23
_QUEUE_RECORDS = 128

# The limit on M·K_S². A result takes a few hundred bytes of working memory for each.
MAX_STATE = 2**25


class Accumulator:
    """Takes records in any number and order, and gives the result at any time. Its memory does not depend on L.

    Parameters
    ----------
    model
        The model to fit.
    w
        A window from `design_window`, or any real array. Its length F is the length of a record.
    workers
        The number of threads for large batches; all cores by default. The result does not depend on it.

    Examples
    --------
    >>> accumulator = Accumulator(Model(M=8), np.ones(8))
    >>> for v in np.random.default_rng(0).normal(size=(10, 8)):
    ...     accumulator.update(v, 2 * v)
    >>> print(accumulator.result().H.value[1, 0].real.round(12))
    2.0
    """

    def __init__(self, model: Model, w: Any, workers: int | None = None) -> None:
        self._set_up(model, checks.as_window(w).astype(float), workers)
        checks.check_window_power(self._window, model.M)

    def _set_up(self, model: Model, window: np.ndarray, workers: int | None) -> None:
        checks.check_model(model)
        whole_number("M·K_S²", model.M * model.K_S**2, maximum=MAX_STATE)
        requested_backend()
        self._model, self._window = model, window
        self._window.flags.writeable = False
        self._workers = None if workers is None else whole_number("workers", workers)
        self._summary: Summary | None = None
        self._layout: Layout | None = None  # known from the first record on
        self._queue: list[np.ndarray] = []  # room for the records of each signal, in the type of the layout
        self._queued = 0

    @property
    def model(self) -> Model:
        """The model."""
        return self._model

    @property
    def window(self) -> np.ndarray:
        """The window's samples."""
        return self._window

    @property
    def L(self) -> int:
        """The number of records so far."""
        return self._queued + (self._summary.records if self._summary else 0)

    def update(self, v: Any, y: Any) -> None:
        """Add one record, v (M,) and y (F,), or a batch, v (L, M) and y (L, F). Without an excitation v is None.

        Bad input raises ValueError and leaves the accumulator as it was.
        """
        v, y = checks.as_records(v, y, self._model.M, len(self._window))
        if not len(y):
            return
        signals = [s.astype(complex) if s.dtype == object else s for s in (v, y) if s is not None]
        layout = self._layout_for(signals)
        capacity = min(_QUEUE_RECORDS, _QUEUE_BYTES // (sum(layout.lengths) * layout.dtype.itemsize))
        if layout is not self._layout or self._queued + len(y) > capacity:
            self._flush()
        with np.errstate(all="ignore"):
            if 2 * len(y) <= capacity:
                self._enqueue(layout, signals, capacity)
            else:
                summary = self._with_batch(layout, signals)
                self._check_values(signals, summary.pivot, summary.drift, summary.factor)
                self._summary, self._queue = summary, self._queue if layout is self._layout else []
        self._layout = layout

    def merge(self, other: "Accumulator") -> None:
        """Add the records of another accumulator with the same model and window. The other keeps its records."""
        if not isinstance(other, Accumulator):
            raise ValueError(f"other must be an Accumulator, got {type(other).__name__}")
        ours, theirs = asdict(self._model), asdict(other._model)
        if differences := [f"{key} is {theirs[key]}, not {ours[key]}" for key in ours if ours[key] != theirs[key]]:
            raise ValueError(f"cannot merge: the model of other differs ({'; '.join(differences)})")
        if not np.array_equal(self._window, other._window):
            raise ValueError(
                f"cannot merge: the window of other ({len(other._window)} samples) differs from this one "
                f"({len(self._window)} samples); both need the very same samples"
            )
        addition = other._flush()
        if addition is not None:
            self._check_kind(addition.layout.excited, "other was given")
            self._adopt(combine(self._flush(), addition))

    def result(self) -> Result:
        """The estimates from the records so far. More records may follow."""
        summary = self._flush()
        if summary is None:
            raise ValueError("too few records: got L = 0. Add records with update(v, y) first.")
        return solve(summary)

    def save(self, path: StrPath) -> None:
        """Write a checkpoint to exactly this path. An existing file is replaced whole or not at all."""
        write_checkpoint(path, self._model, self._window, self._flush())

    @classmethod
    def load(cls, path: StrPath, workers: int | None = None) -> "Accumulator":
        """Resume from a checkpoint. `L` tells how many records it holds."""
        accumulator = cls.__new__(cls)
        accumulator.__setstate__((*read_checkpoint(path), workers))
        return accumulator

    def __getstate__(self) -> tuple[Model, np.ndarray, Summary | None, int | None]:
        return self._model, self._window, self._flush(), self._workers

    def __setstate__(self, state: tuple[Model, np.ndarray, Summary | None, int | None]) -> None:
        model, window, summary, workers = state
        self._set_up(model, window, workers)
        if summary is not None:
            self._adopt(summary)

    def __repr__(self) -> str:
        return f"<Accumulator {self._model}, F={len(self._window)}, L={self.L}>"

    def _adopt(self, summary: Summary) -> None:
        self._summary, self._layout, self._queue = summary, summary.layout, []

    def _check_kind(self, excited: bool, subject: str) -> None:
        if self._layout is not None and self._layout.excited != excited:
            found, before = ("an excitation v", "none") if excited else ("v=None", "an excitation")
            raise ValueError(f"{subject} {found}, but the {self.L} earlier records had {before}; they cannot be mixed")

    def _layout_for(self, signals: Sequence[np.ndarray]) -> Layout:
        excited = len(signals) == 2
        self._check_kind(excited, "update was given")
        if self._layout is None:
            if excited:
                checks.check_window_sum(self._window, self._model.M)
            return Layout(self._model, self._window, excited, all(map(checks.is_real, signals)))
        if self._layout.real and not all(map(checks.is_real, signals)):
            return self._layout.as_complex()
        return self._layout

    def _enqueue(self, layout: Layout, signals: Sequence[np.ndarray], capacity: int) -> None:
        queue = self._queue
        if not queue or layout is not self._layout:
            queue = [np.empty((capacity, length), layout.dtype) for length in layout.lengths]
        stop = self._queued + len(signals[0])
        copies = [room[self._queued : stop] for room in queue]
        for copy, signal in zip(copies, signals, strict=True):
            copy[:] = signal.real if layout.real else signal
        self._check_values(signals, *copies)
        self._queue, self._queued = queue, stop

    def _check_values(self, signals: Sequence[np.ndarray], *traces: np.ndarray) -> None:
        """Search the records for a bad sample, but only if these arrays, which it would have reached, show one."""
        if not sum(map(_energy, traces)) < (checks.MAX_MAGNITUDE * 1e-15) ** 2:
            names = ["v", "y"] if len(signals) == 2 else ["y"]
            for name, signal in zip(names, signals, strict=True):
                checks.check_values(name, signal, self.L)

    def _with_batch(self, layout: Layout, signals: Sequence[np.ndarray]) -> Summary:
        summary = self._summary.as_complex() if self._summary and not layout.real else self._summary
        with np.errstate(all="ignore"):
            return add_batch(summary, layout, signals, self._workers or _cores())

    def _flush(self) -> Summary | None:
        """Work off the queue, and return the summary of all records."""
        if self._queued and self._layout is not None:
            signals = [room[: self._queued] for room in self._queue]
            self._summary, self._queued = self._with_batch(self._layout, signals), 0
        return self._summary


def _energy(array: np.ndarray) -> float:
    """Σ|x|². BLAS is quickest, but on a longer array it would start threads of its own."""
    if array.size <= 10_000:
        return np.vdot(array, array).real
    parts = array.reshape(-1).view(float)
    return np.einsum("k,k->", parts, parts)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def estimate(v: Any, y: Any, model: Model, w: Any, workers: int | None = None) -> Result:
    """Fit the model to L records, in float64.

    Parameters
    ----------
    v
        (L, M): one period of each record's excitation. None estimates only the disturbance and the noise (chapter 5).
    y
        (L, F): the settled responses. Sample 0 of a response belongs to sample 0 of its period.
    model, w, workers
        As for `Accumulator`.

    Examples
    --------
    >>> v = np.random.default_rng(0).normal(size=(10, 8))
    >>> estimate(v, np.roll(v, 1, axis=1), Model(M=8), np.ones(8))
    <Result H, U, u, Phi, Psi: M=8, F=8, L=10, real, H determined in 8 of 8 bins>
    """
    accumulator = Accumulator(model, w, workers)
    accumulator.update(v, y)
    return accumulator.result()
