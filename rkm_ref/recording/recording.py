"""An open recording: its records, the account of how they were cut, and streaming them into an accumulator."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rkm_ref.excitation import band_bins
from rkm_ref.io.readers.signals import Signal
from rkm_ref.model import Model, whole_number
from rkm_ref.recording.cutting import Cut, stacked
from rkm_ref.recording.findings import format_records, name_records
from rkm_ref.recording.gaps import stated_gaps
from rkm_ref.recording.planning import Options, plan, record_size
from rkm_ref.recording.plant import check_plant
from rkm_ref.recording.rates import common_rate
from rkm_ref.recording.resampling import total_samples
from rkm_ref.recording.watches import Watches

if TYPE_CHECKING:
    from rkm_ref.fast.accumulator import Accumulator

Progress = Callable[[int], object]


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
    """

    def __init__(
        self,
        inputs: Sequence[Signal],
        outputs: Sequence[Signal],
        M: int,
        F: int,
        settle: int,
        fs: float | None,
        options: Options | None = None,
        reference: Sequence[Signal] = (),
    ) -> None:
        self._options, self._referenced = options or Options(), bool(reference)
        if reference:
            _check_reference(reference, inputs)
            inputs, outputs = reference, [*outputs, *inputs]
        self._outputs = list(outputs)
        self.inputs, self.outputs = max(len(inputs), 1), len(outputs)
        self._rate = common_rate([*inputs, *outputs], fs)
        self.fs = float(self._rate.fs) if self._rate else None
        self._band = np.ones(M, bool)
        if self._options.band is not None:
            bins = band_bins(M, *self._options.band, fs=self.fs or 1)
            self._band = np.isin(np.arange(M), bins % M)
            if not any(v.is_complex for v in inputs):
                self._band[-bins] = True
        self._plan = plan(inputs, outputs, M, F, settle, self._options)
        self._cut = cut = self._plan.cut
        doubts = [doubt for signal in (*inputs, *outputs) for doubt in signal.doubts]
        self._doubts = list(dict.fromkeys(doubts + stated_gaps(cut, outputs)))
        self.L = cut.L
        end = cut.positions[-1] + (self._plan.played - cut.records[-1]) * cut.length * cut.step
        if cut.form == "single" and self._options.records is None:
            end = cut.positions[-1] + cut.length * cut.step
        self.left_over = 0 if cut.in_rows else max(0, round(total_samples(cut.y) - end))
        self._remarks: list[str] = []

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
        return self._read(self._cut.take(slice(start, stop)))

    def _read(self, part: Cut) -> tuple[np.ndarray | None, np.ndarray]:
        return part.excitation(), stacked([replace(part, y=y).kept_response() for y in self._outputs])

    def blocks(self) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
        """All L records in portions that fit the memory: exactly what an accumulator is fed.

        Yields
        ------
        v, y
            As from `read`.
        """
        return map(self._read, self._cut.parts(self.outputs))

    def feed(self, accumulator: "Accumulator", progress: Progress | None = None) -> None:
        """Add all records in blocks. Warn if the excitation does not repeat or the response has not settled.

        `measure` does the same, examines the recording in full, and leaves out the bins that do not count.

        Parameters
        ----------
        accumulator
            Takes the records. An error in a later block leaves the earlier ones in it.
        progress
            Is called with the number of records after each block.
        """
        if self._options.band is not None:
            raise ValueError("an accumulator holds all bins; use measure(recording, accumulator) to apply the band")
        for problem in self._accumulate(accumulator, progress):
            warnings.warn(problem, stacklevel=2)

    def _accumulate(self, accumulator: "Accumulator", progress: Progress | None) -> list[str]:
        """Return the warnings, so that a worker can send them home."""
        watches = Watches(self._cut, self._outputs, thorough=False)
        for _ in self._stream(accumulator, watches, progress):
            pass
        findings = [watch.not_repeating() for watch in watches.inputs]
        findings += [watch.unsettled(accumulator.model) for watch in watches.outputs]
        return [str(finding) for finding in findings if finding]

    def _stream(
        self, accumulator: "Accumulator", watches: Watches, progress: Progress | None
    ) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
        """Feed and watch each block of records, and pass it on."""
        self._check_model(accumulator.model, len(accumulator.window))
        for part in self._cut.parts(self.outputs):
            v, y = watches.read(part)
            accumulator.update(v, y)
            yield v, y
            del v, y  # before the next block is read
            if progress:
                progress(part.L)
        self._remarks = [
            remark if self.inputs == 1 else f"{watch.label}: {remark}"
            for watch in watches.inputs
            for remark in watch.repeats.remarks()
        ]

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
        if self._referenced:
            check_plant(model)

    def describe(self) -> dict[str, list[str]]:
        """Say how the files were read, aligned and cut.

        Returns
        -------
        dict
            Lines of text under their headings.
        """
        cut, missing = self._cut, self._plan.missing
        records = [f"L = {self.L} of {record_size(cut.M, cut.F, cut.E)}; {self.left_over} samples left over"]
        if self._options.records is not None or len(missing):
            records.append(f"used: {format_records(cut.records)} of {self._plan.played}")
        if len(missing):
            records.append(f"the response does not hold the whole of {name_records(missing)}")
        rate = f"{self.fs:.10g} Hz, from {self._rate.source}" if self._rate else "not given: --fs gives Hz"
        sections = {
            "Reference" if self._referenced else "Excitation": self._describe_excitation(),
            "Plant input": _read_as(self._outputs[-1:], "input") if self._referenced else [],
            "Response": _read_as(self._outputs[:-1] if self._referenced else self._outputs, "output"),
            "Alignment": self._describe_alignment(),
            "Records": records,
            "Sample rate": [rate],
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
        return [*_read_as(cut.inputs, "input"), use, *self._remarks]

    def _describe_alignment(self) -> list[str]:
        cut, lines = self._cut, []
        if cut.start:
            lines.append(f"the first {cut.start} samples of both signals are skipped")
        if self._options.delay is not None:
            delay = cut.delays[0]
            seconds = f" ({delay / self.fs:.6g} s)" if self.fs else ""
            removed = "is removed from the phase of H"
            if self._referenced:
                removed = "is removed from the plant's input and its response alike"
            lines.append(f"a delay of {delay + 0:.12g} samples{seconds} {removed}")
            if np.ptp(cut.delays):
                lines[-1] += f" in record {cut.records[0] + 1}"
                lines.append(
                    f"the others are aligned with it, by delays of {cut.delays.min():.9g} to {cut.delays.max():.9g}"
                )
        if cut.lead:
            lead = "1 sample" if cut.lead == 1 else f"{cut.lead} samples"
            lines.append(f"the records and u begin {lead} before that, to keep the next record out")
        if cut.drift:
            error = "" if self._plan.drift_error is None else f" (standard error {self._plan.drift_error:.2g})"
            lines.append(f"the response is resampled to undo a drift of {cut.drift:.9g} ppm{error}")
        elif self._options.drift == "auto":
            lines.append("no drift was found, so the response is not resampled")
        return lines

    def __repr__(self) -> str:
        cut = self._cut
        return f"<Recording {cut.y.label}: {self.L} records of {record_size(cut.M, cut.F, cut.E)}>"


def _check_reference(reference: Sequence[Signal], inputs: Sequence[Signal]) -> None:
    if not inputs:
        raise ValueError("--reference needs the plant's measured input as the excitation, but that is none")
    if len(reference) > 1 or len(inputs) > 1:
        raise ValueError(
            f"--reference is for a plant with one input, but the reference has {len(reference)} channels and the "
            f"excitation {len(inputs)}. Choose one of each, or leave --reference out."
        )


def _read_as(channels: Sequence[Signal], kind: str) -> list[str]:
    lines = []
    for number, signal in enumerate(channels, 1):
        name = f"{kind} {number} is {signal.label}" if len(channels) > 1 else signal.label
        size = " rows of ".join(map(str, signal.shape))
        lines += [f"{name}: {size} {'complex' if signal.is_complex else 'real'} samples", signal.description]
    return lines
