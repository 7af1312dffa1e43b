"""An open recording: its records, the account of how they were cut, and streaming them into an accumulator."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.io.readers.signals import Signal
from rkm_ref.model import Model, whole_number
from rkm_ref.recording.checks.excitation import not_repeating
from rkm_ref.recording.checks.records import unsettled
from rkm_ref.recording.checks.watches import Watches
from rkm_ref.recording.cutting import Cut, Progress
from rkm_ref.recording.findings import format_records, name_records
from rkm_ref.recording.planning import Plan
from rkm_ref.recording.plant import check_plant


class Recording:
    """Open signals, cut into L records of E + F samples. Made by `open_recording`.

    Attributes
    ----------
    L, left_over
        The number of records that are used, and the samples of the response after the last one that was played.
    fs
        The sample rate in Hz, or None if neither the caller nor the files give one.
    inputs, outputs
        The numbers of channels, for the `Model`. Without an excitation, `inputs` is 1. With a reference, that is the
        one input, and the measured excitation follows the channels of the response as the last output.
    units
        The unit that each input's file states, or None; and that of each output.
    doubts
        What the files give reason to warn of, as text.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self._cut, self.doubts = plan, plan.cut, plan.doubts
        self.L, self.left_over, self.fs = plan.cut.L, plan.left_over, float(plan.rate.fs) if plan.rate else None
        self.inputs, self.outputs = max(len(plan.cut.inputs), 1), len(plan.cut.outputs)
        self.units = tuple(v.unit for v in plan.cut.inputs) or (None,), tuple(y.unit for y in plan.cut.outputs)
        self._watches: Watches | None = None

    @property
    def records(self) -> np.ndarray:
        """(L,) the number of each record that is used, counted from 1."""
        return self._cut.records + 1

    @property
    def start(self) -> int:
        """The samples that are skipped in both signals."""
        return self._cut.start

    @property
    def delays(self) -> np.ndarray:
        """(L,) the delay that is removed from each record's response, and so from the phase of H, in samples."""
        return self._cut.delays.copy()

    @property
    def drift(self) -> float:
        """The drift that is undone: by how many ppm the excitation's clock is faster than the response's."""
        return self._cut.drift

    def read(self, start: int = 0, stop: int | None = None) -> tuple[np.ndarray | None, np.ndarray]:
        """Some of the L records as arrays, aligned as the options say.

        Parameters
        ----------
        start, stop
            The records start … stop − 1 among those that are used, counted from 0. By default all.

        Returns
        -------
        v : numpy.ndarray or None
            (records, M): a period of each record's excitation. With several inputs, (records, inputs, M).
        y : numpy.ndarray
            (records, F): the kept samples of each response. With several outputs, (records, outputs, F).
        """
        start = whole_number("start", start, 0, self.L - 1)
        stop = self.L if stop is None else whole_number("stop", stop, start + 1, self.L)
        return self._cut.take(slice(start, stop)).read()

    def blocks(self) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
        """All L records in portions that fit the memory: exactly what an accumulator is fed.

        Yields
        ------
        v, y
            As from `read`.
        """
        return map(Cut.read, self._cut.parts())

    def feed(self, accumulator: Accumulator, progress: Progress | None = None) -> None:
        """Add all records in blocks. Warn if the excitation does not repeat or the response has not settled.

        `measure` does the same, examines the recording in full, and leaves out the bins that do not count.

        Parameters
        ----------
        accumulator
            Takes the records. An error in a later block leaves the earlier ones in it.
        progress
            Is called with the number of records after each block.
        """
        if self.plan.options.band is not None:
            raise ValueError("an accumulator holds all bins; use measure(recording, accumulator) to apply the band")
        for problem in self.feed_quietly(accumulator, progress):
            warnings.warn(problem, stacklevel=2)

    def feed_quietly(self, accumulator: Accumulator, progress: Progress | None = None) -> list[str]:
        """`feed`, but return the warnings, so that a worker can send them home.

        :meta private:
        """
        watches = self.watch(accumulator, thorough=False)
        for _ in watches.stream(accumulator, progress):
            pass
        findings = [not_repeating(watch) for watch in watches.inputs]
        findings += [unsettled(watch, accumulator.model) for watch in watches.outputs]
        return [str(finding) for finding in findings if finding]

    def watch(self, accumulator: Accumulator, thorough: bool) -> Watches:
        """The watches through which the records go to this accumulator.

        :meta private:
        """
        self._check_model(accumulator.model, len(accumulator.window))
        self._watches = Watches(self._cut, thorough)
        return self._watches

    def _check_model(self, model: Model, F: int) -> None:
        if (model.inputs, model.outputs) != (self.inputs, self.outputs):
            raise ValueError(
                f"the recording of {self._cut.y.label} needs a model with inputs={self.inputs} and "
                f"outputs={self.outputs}, but this one has {model.inputs} and {model.outputs}"
            )
        if model.shifts > 1 and model.record_length(F) != self._cut.F:
            raise ValueError(
                f"the records keep F = {self._cut.F} samples, but the window and its shifts take "
                f"{model.record_length(F)}; open the recording with F=model.record_length(len(window))"
            )
        if self.plan.referenced:
            check_plant(model)

    def describe(self) -> dict[str, list[str]]:
        """Say how the files were read, aligned and cut.

        Returns
        -------
        dict
            Lines of text under their headings.
        """
        plan, cut = self.plan, self._cut
        records = [f"L = {self.L} of {cut.describe()}"]
        if self.left_over:
            records.append(f"{self.left_over} samples left over")
        if plan.options.records is not None or len(plan.missing):
            records.append(f"used: {format_records(cut.records)} of {plan.played}")
        if len(plan.missing):
            records.append(f"the response does not hold the whole of {name_records(plan.missing)}")
        sections = {
            "Reference" if plan.referenced else "Excitation": self._describe_excitation(),
            "Plant input": _read_as(cut.outputs[-1:], "input") if plan.referenced else [],
            "Response": _read_as(cut.outputs[:-1] if plan.referenced else cut.outputs, "output"),
            "Alignment": self._describe_alignment(),
            "Records": records,
            "Sample rate": [f"{self.fs:.10g} Hz, from {plan.rate.source}" if plan.rate else "not given: --fs gives Hz"],
        }
        return {heading: lines for heading, lines in sections.items() if lines}

    def _describe_excitation(self) -> list[str]:
        cut = self._cut
        if cut.v is None:
            return ["none: only the spectrum of the response is estimated"]
        if cut.form == "parallel":
            used = "the mean of the periods that are kept" if cut.averaged else "the first period that is kept"
            use = f"runs parallel to the response; {used} of each record is used"
        else:
            use = "one period per record" if cut.form == "periods" else "a single period, which stands for all records"
            if cut.E:
                use += ", starting at the first sample that is kept"
        glitches = [
            f"{seen.label}: its periods agree, except in {seen.differing} of {seen.compared} samples"
            for seen in (self._watches.inputs if self._watches else ())
            if seen.differing and not seen.many(seen.differing)
        ]
        return [*_read_as(cut.inputs, "input"), use, *glitches]

    def _describe_alignment(self) -> list[str]:
        plan, cut, lines = self.plan, self._cut, []
        if cut.start:
            lines.append(f"the first {cut.start} samples of both signals are skipped")
        if cut.pauses is not None and cut.pauses.any():
            lines.append(f"pauses of up to {np.diff(cut.pauses, prepend=0).max()} samples are skipped")
        if cut.delays.any():
            seconds = f" ({cut.delays[0] / self.fs:.6g} s)" if self.fs else ""
            target = "the plant's input and its response alike" if plan.referenced else "the phase of H"
            lines.append(f"a delay of {cut.delays[0] + 0:.12g} samples{seconds} is removed from {target}")
        elif isinstance(plan.options.delay, str):
            lines.append("no delay is removed, as none fits the records better")
        if np.ptp(cut.delays):
            lines[-1] += f" in record {cut.records[0] + 1}"
            lines.append(f"the others are aligned with it, by {cut.delays.min():.9g} to {cut.delays.max():.9g}")
        if cut.lead:
            lines.append(f"that is the response's peak; the records and u begin {cut.lead} earlier")
        if cut.drift:
            error = "" if plan.drift_error is None else f" (standard error {plan.drift_error:.2g})"
            lines.append(f"the response is resampled to undo a drift of {cut.drift:.9g} ppm{error}")
        elif plan.options.drift == "auto":
            lines.append("no drift was found that matters, so the response is not resampled")
        return lines

    def __repr__(self) -> str:
        return f"<Recording {self._cut.y.label}: {self.L} records of {self._cut.describe()}>"


def _read_as(channels: Sequence[Signal], kind: str) -> list[str]:
    lines = []
    for number, signal in enumerate(channels, 1):
        name = f"{kind} {number} is {signal.label}" if len(channels) > 1 else signal.label
        size = " rows of ".join(map(str, signal.shape))
        lines += [f"{name}: {size} {'complex' if signal.is_complex else 'real'} samples", signal.description]
    return lines
