"""The streaming estimator."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common import checks
from rkm_ref.common.storage import StrPath
from rkm_ref.fast import checkpoint
from rkm_ref.fast.checkpoint import Contents
from rkm_ref.fast.groups import MAX_GROUPS, MAX_RUN, Groups, dealt, halves, merged, record_count, total, without_each
from rkm_ref.fast.kernels import requested_backend
from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.linalg import energy
from rkm_ref.fast.needs import check_need
from rkm_ref.fast.solution import solve
from rkm_ref.fast.summary import RecordSummary
from rkm_ref.model import Model, whole_number
from rkm_ref.result import Estimate, Result
from rkm_ref.result.jackknife import LEAST_GROUPS, Statistic, jackknife
from rkm_ref.result.robust import robust_result

# Small updates wait in a queue of this size, and are worked off as one batch.
_QUEUE_BYTES = 2**23
_QUEUE_RECORDS = 128

# The limit on M·K_S², on any machine.
MAX_STATE = 2**25


class _State(NamedTuple):
    """All that changes in an accumulator. It is only ever replaced whole, so an interrupt leaves the old or the new."""

    groups: Groups
    layout: BinLayout | None = None  # known from the first record on
    queue: Sequence[np.ndarray] = ()  # room for the records of each signal, in the type of the layout
    queued: int = 0  # what lies in the queue past these records means nothing


class Accumulator:
    """Takes records in any number and order, and gives the result at any time. Its memory does not depend on L.

    A call that fails or is interrupted has added all of its records or none; `L` tells which.

    Parameters
    ----------
    model
        The model to fit.
    w
        A window from `design_window`, or any real array. Its length F is the length of a record, which shifts make
        longer: see `Model.record_length`.
    workers
        The number of threads for large batches; all cores by default. The result does not depend on it.
    groups
        For robust error bars: the number of partial sums to keep, from 3 to 1024, which the records fill in turn.
    run
        How many consecutive records go to a group before the next group's turn. If the system changes slowly, make it
        L/groups, so that the groups differ by that change and the error bars show it.

    Examples
    --------
    >>> accumulator = Accumulator(Model(M=8), np.ones(8))
    >>> for v in np.random.default_rng(0).normal(size=(10, 8)):
    ...     accumulator.update(v, 2 * v)
    >>> print(accumulator.result().H.value[1, 0].real.round(12))
    2.0
    """

    def __init__(
        self, model: Model, w: ArrayLike, workers: int | None = None, groups: int | None = None, run: int = 1
    ) -> None:
        count = 1 if groups is None else whole_number("groups", groups, LEAST_GROUPS, MAX_GROUPS)
        run = whole_number("run", run, maximum=MAX_RUN)
        if groups is None and run > 1:
            raise ValueError(f"run = {run} says how the records are dealt out to groups, so it needs groups=")
        self._set_up(Contents(model, checks.as_window(w).astype(float, copy=False), (None,) * count, run), workers)
        checks.check_window_power(self._window, model.M, model.shifts)

    def __getstate__(self) -> dict[str, Any]:
        return {"version": checkpoint.VERSION, "packed": checkpoint.packed(self._contents()), "workers": self._workers}

    def __setstate__(self, state: dict[str, Any] | tuple[Any, ...]) -> None:
        if isinstance(state, tuple):  # from 0.1.0, with one summary or None, or from 0.2.0, with a tuple of them
            model, window, groups, workers = state
            self._set_up(Contents(replace(model), window, groups if type(groups) is tuple else (groups,)), workers)
        elif state["version"] > checkpoint.VERSION:
            raise ValueError("this accumulator was pickled by a later release. Upgrade rkm_ref.")
        else:
            self._set_up(checkpoint.unpacked(state["version"], *state["packed"]), state["workers"])

    def _contents(self) -> Contents:
        return Contents(self._model, self._window, self._flush(), self._run)

    def _set_up(self, contents: Contents, workers: int | None) -> None:
        model, window, groups, self._run = contents
        checks.check_model(model)
        whole_number("M·K_S²", model.M * model.K_S**2, maximum=MAX_STATE)
        requested_backend()
        self._model, self._window = model, window
        self._window.flags.writeable = False
        self._workers = None if workers is None else whole_number("workers", workers)
        self._state = _State(groups, _widest_layout(groups))
        check_need(self._state.layout or BinLayout(model, window, excited=model.inputs > 1, real=True), len(groups))

    @property
    def model(self) -> Model:
        """The model."""
        return self._model

    @property
    def window(self) -> np.ndarray:
        """The window's samples."""
        return self._window

    @property
    def groups(self) -> int | None:
        """The number of partial sums for the jackknife, or None."""
        return len(self._state.groups) if len(self._state.groups) > 1 else None

    @property
    def run(self) -> int:
        """How many consecutive records go to one group."""
        return self._run

    @property
    def L(self) -> int:
        """The number of records so far."""
        return self._state.queued + record_count(self._state.groups)

    def update(self, v: ArrayLike | None, y: ArrayLike) -> None:
        """Add one record or a batch. The arrays may be reused afterwards.

        Parameters
        ----------
        v
            One period of each record's excitation, (M,) or (L, M), or None if there is none. With several inputs,
            (inputs, M) or (L, inputs, M).
        y
            The settled responses, (F,) or (L, F). With several outputs, (outputs, F) or (L, outputs, F).

        Raises
        ------
        ValueError
            For bad input, which leaves the accumulator as it was.
        """
        self._update(v, y, may_wait=True)

    def _update(self, v: ArrayLike | None, y: ArrayLike, may_wait: bool) -> None:
        inputs, outputs = checks.as_channels(v, y, self._model, len(self._window))
        count = len(outputs[0])
        if not count:
            return
        signals = [signal.astype(complex) if signal.dtype == object else signal for signal in inputs + outputs]
        layout = self._layout_for(signals, excited=v is not None)
        capacity = min(_QUEUE_RECORDS, _QUEUE_BYTES // (sum(layout.lengths) * layout.dtype.itemsize))
        small = may_wait and 2 * count <= capacity
        if layout is not self._state.layout or not small or self._state.queued + count > capacity:
            self._flush()
        state = self._state if layout is self._state.layout else _State(self._state.groups, layout)
        if small:
            self._state = self._enqueued(state, layout, signals, capacity)
        else:
            self._state = state._replace(groups=self._with_batch(layout, signals))

    def merge(self, other: "Accumulator") -> None:
        """Add the records of another accumulator, which keeps them.

        Parameters
        ----------
        other
            An accumulator of other records, with the same model and window; and with the same `groups` and `run`, if
            this one has groups.
        """
        self._check_mergeable(other)
        theirs = other._flush()
        if other._state.layout is not None:
            self._check_kind(other._state.layout.excited, "other was given")
            groups = merged(self._flush(), self._run, theirs if self.groups else (total(theirs),))
            layout = _widest_layout(groups)
            assert layout is not None
            if self._state.layout is None or self._state.layout.real != layout.real:
                check_need(layout, len(groups))
            self._state = _State(groups, layout)

    def result(self, robust: bool = False) -> Result:
        """The estimates from the records so far. More records may follow.

        Parameters
        ----------
        robust
            Whether the error bars come from the jackknife, which assumes only that the groups are independent.
            That needs `groups`, and takes one more fit for each. The values are the same.

        Returns
        -------
        Result
            Every quantity of the model, with its error bars.
        """
        summary = total(self._flush())
        if summary is None:
            raise ValueError("too few records: got L = 0. Add records with update(v, y) first.")
        if robust:
            return robust_result(solve(summary), self.results_without_each_group(), len(self._filled_groups()))
        return solve(summary)

    def _filled_groups(self) -> list[RecordSummary]:
        if self.groups is None:
            raise ValueError("robust error bars need groups of records; make the accumulator with groups=32")
        summaries = list(filter(None, self._flush()))
        if len(summaries) < LEAST_GROUPS:
            raise ValueError(
                f"too few records: L = {self.L} fills {len(summaries)} groups, but a jackknife needs {LEAST_GROUPS}"
            )
        return summaries

    def results_without_each_group(self) -> Iterator[Result]:
        """What a jackknife is made of.

        Yields
        ------
        Result
            For each group that has records, the result from all the other groups.
        """
        for summary in without_each(self._filled_groups()):
            try:
                result = solve(summary)
            except ValueError as error:
                raise ValueError(
                    f"the jackknife leaves out {self.L - summary.records} of {self.L} records, and then: {error}"
                ) from error
            yield result

    def results_of_halves(self, splits: int) -> Iterator[Result]:
        """For up to so many ways to halve the groups, the result from one half and then that from the other.

        :meta private:
        """
        return map(solve, halves(self._filled_groups(), splits))

    def jackknife(self, statistic: Statistic, log: bool = False) -> Estimate:
        """Any function of the result, with error bars that assume only that the records are independent.

        Parameters
        ----------
        statistic
            Takes a `Result`, and returns a number or an array, real or complex, or an `Estimate`.
        log
            Whether to form the interval on a logarithmic scale, as suits a power.

        Returns
        -------
        Estimate
            The statistic of all records, with the variance that leaving out each group in turn shows. An element that
            rests on an undetermined element of H has the variance inf.

        Examples
        --------
        >>> v, noise = np.random.default_rng(0).normal(size=(2, 40, 8))
        >>> accumulator = Accumulator(Model(M=8), np.ones(8), groups=20)
        >>> accumulator.update(v, 2 * v + 0.1 * noise)
        >>> power = accumulator.jackknife(lambda result: result.Phi.value.real.mean(), log=True)
        >>> bool(power.region().contains(0.01))
        True
        """
        return jackknife(statistic, self.result(), self.results_without_each_group(), log)

    def save(self, path: StrPath) -> None:
        """Write a checkpoint. An existing file is replaced whole or not at all.

        Parameters
        ----------
        path
            The file's exact name; no suffix is added.
        """
        checkpoint.write_checkpoint(path, self._contents())

    @classmethod
    def load(cls, path: StrPath, workers: int | None = None) -> "Accumulator":
        """Resume from a checkpoint.

        Parameters
        ----------
        path
            A file from `save`.
        workers
            The number of threads for large batches; all cores by default.

        Returns
        -------
        Accumulator
            As it was saved. `L` tells how many records it holds.
        """
        accumulator = cls.__new__(cls)
        accumulator._set_up(checkpoint.read_checkpoint(path), workers)
        return accumulator

    def __repr__(self) -> str:
        groups = f", groups={self.groups}" if self.groups else ""
        groups += f", run={self._run}" if self._run > 1 else ""
        return f"<Accumulator {self._model}, F={len(self._window)}, L={self.L}{groups}>"

    def _check_mergeable(self, other: "Accumulator") -> None:
        if not isinstance(other, Accumulator):
            raise ValueError(f"other must be an Accumulator, got {type(other).__name__}")
        if other is self:
            raise ValueError(
                "cannot merge an accumulator with itself: each record would count twice, and the variances would halve"
            )
        ours, theirs = asdict(self._model), asdict(other._model)
        if differences := [f"{key} is {theirs[key]}, not {ours[key]}" for key in ours if ours[key] != theirs[key]]:
            raise ValueError(f"cannot merge: the model of other differs ({'; '.join(differences)})")
        if not np.array_equal(self._window, other._window):
            raise ValueError(
                f"cannot merge: the window of other ({len(other._window)} samples) differs from this one "
                f"({len(self._window)} samples); both need the very same samples"
            )
        if self.groups and other.groups != self.groups:
            raise ValueError(f"cannot merge: other has groups={other.groups}, but this one has groups={self.groups}")
        if self.groups and other.run != self.run:
            raise ValueError(f"cannot merge: other has run={other.run}, but this one has run={self.run}")

    def _check_kind(self, excited: bool, subject: str) -> None:
        if self._state.layout is not None and self._state.layout.excited != excited:
            found, before = ("an excitation v", "none") if excited else ("v=None", "an excitation")
            raise ValueError(f"{subject} {found}, but the {self.L} earlier records had {before}; they cannot be mixed")

    def _layout_for(self, signals: Sequence[np.ndarray], excited: bool) -> BinLayout:
        self._check_kind(excited, "update was given")
        known = self._state.layout
        real = (known is None or known.real) and all(map(checks.is_real, signals))
        if known is not None and known.real == real:
            return known
        if known is None and excited:
            checks.check_window_sum(self._window, self._model.M)
        layout = BinLayout(self._model, self._window, excited, real)
        check_need(layout, len(self._state.groups), len(signals[0]))
        return layout

    @np.errstate(all="ignore")
    def _enqueued(self, state: _State, layout: BinLayout, signals: Sequence[np.ndarray], capacity: int) -> _State:
        queue = state.queue or [np.empty((capacity, length), layout.dtype) for length in layout.lengths]
        stop = state.queued + len(signals[0])
        copies = [room[state.queued : stop] for room in queue]
        for copy, signal in zip(copies, signals, strict=True):
            copy[:] = signal.real if layout.real else signal
        self._check_values(layout, signals, copies)
        return _State(state.groups, layout, queue, stop)

    @np.errstate(all="ignore")
    def _with_batch(self, layout: BinLayout, signals: Sequence[np.ndarray]) -> Groups:
        groups = dealt(self._state.groups, self._run, layout, signals, self._workers or _cores())
        changed = [new for new, old in zip(groups, self._state.groups, strict=True) if new and new is not old]
        self._check_values(layout, signals, [array for new in changed for array in (new.pivot, new.drift, new.factor)])
        return groups

    def _check_values(self, layout: BinLayout, signals: Sequence[np.ndarray], traces: Sequence[np.ndarray]) -> None:
        """Search the records for a bad sample, but only if these arrays, which it would have reached, show one."""
        if not sum(map(energy, traces)) < (checks.MAX_MAGNITUDE * 1e-15) ** 2:
            for name, signal in zip(checks.channel_names(self._model, layout.excited), signals, strict=True):
                checks.check_values(name, signal, self.L)

    def _flush(self) -> Groups:
        """Work off the queue, and return the summaries of all records."""
        state = self._state
        if state.queued and state.layout is not None:
            signals = [room[: state.queued] for room in state.queue]
            groups = dealt(state.groups, self._run, state.layout, signals, self._workers or _cores())
            self._state = state._replace(groups=groups, queued=0)
        return self._state.groups


def _widest_layout(groups: Groups) -> BinLayout | None:
    """That of complex signals, if any group has met one."""
    return min((summary.layout for summary in groups if summary), key=lambda layout: layout.real, default=None)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def estimate(v: ArrayLike | None, y: ArrayLike, model: Model, w: ArrayLike, workers: int | None = None) -> Result:
    r"""Fit the model to L records, in float64.

    Parameters
    ----------
    v
        (L, M): one period of each record's excitation. None estimates only the disturbance and the noise (chapter 5).
        With several inputs, (L, inputs, M).
    y
        (L, F): the settled responses. Sample 0 of a response belongs to sample 0 of its period. With several
        outputs, (L, outputs, F). With shifts, a record has `model.record_length(F)` samples.
    model
        The model to fit.
    w
        A window from `design_window`, or any real array of F samples.
    workers
        The number of threads for large batches; all cores by default. The result does not depend on it.

    Returns
    -------
    Result
        Every quantity of the model, with its error bars.

    Raises
    ------
    ValueError
        For bad input, too few records, a size past its limit, or a window that would bias Ĥ. It names the cause.

    See Also
    --------
    Accumulator : The same, record by record.
    rkm_ref.reference.estimate : The same, literally and to any number of digits.

    Notes
    -----
    Each record is transformed without scaling, the response after the window f. Each bin μ is then a least-squares fit
    over the records. For the default model:

    .. math::

        V(\mu) &= \sum_{k=0}^{M-1} v(k) e^{-j2\pi\mu k/M}

        Y(\mu) &= \sum_{k=0}^{F-1} f(k) y(k) e^{-j2\pi\mu k/M} = H(\mu) V(\mu) + U(\mu) + N(\mu)

    Ĥ is the slope (3.8), Û the intercept (3.5), and Φ̂ estimates E{|N(μ)|²}/M from the residuals. So a delay gives a
    negative phase, and white noise of variance σ² has Φ = σ². Row μ of a result lies at μ/M times the sample rate.

    Examples
    --------
    >>> v = np.random.default_rng(0).normal(size=(10, 8))
    >>> estimate(v, np.roll(v, 1, axis=1), Model(M=8), np.ones(8))
    <Result H, U, u, Phi, Psi: M=8, F=8, L=10, real, H determined in 8 of 8 bins>
    """
    accumulator = Accumulator(model, w, workers)
    accumulator._update(v, y, may_wait=False)
    return accumulator.result()
