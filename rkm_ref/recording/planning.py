"""From two signals and the user's options to a cut."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rkm_ref.io.readers.signals import Signal
from rkm_ref.model import whole_number
from rkm_ref.recording.alignment import MAX_DRIFT, Alignment, align, is_better
from rkm_ref.recording.cutting import Cut, Form, power
from rkm_ref.recording.findings import parse_records
from rkm_ref.recording.resampling import span, total_samples
from rkm_ref.recording.searching import sounding_part

FIRST_RECORDS = 64


@dataclass(frozen=True)
class Options:
    """How the user wants a recording to be cut. `open_recording` describes each."""

    start: int | Literal["auto"] | None = None
    delay: float | Literal["auto", "each"] | None = None
    drift: float | Literal["auto"] | None = None
    records: str | Iterable[int] | None = None
    measured: bool = False
    band: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.start not in (None, "auto"):
            object.__setattr__(self, "start", whole_number("--start", self.start, 0, 2**53))
        _check_number("--delay", self.delay, ("auto", "each"), 2**53, "samples")
        _check_number("--drift", self.drift, ("auto",), MAX_DRIFT, f"at most {MAX_DRIFT:g} ppm")
        if self.band is not None and (np.shape(self.band) != (2,) or np.asarray(self.band).dtype.kind not in "iuf"):
            raise ValueError(f"band must be two frequencies, (low, high); got {self.band!r}")

    @property
    def searches(self) -> bool:
        return isinstance(self.delay, str) or self.drift == "auto"


def _check_number(name: str, value: object, words: tuple[str, ...], limit: float, unit: str) -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool) and math.fabs(value) <= limit
    if not (value is None or is_number or (isinstance(value, str) and value in words)):
        raise ValueError(f"{name} must be {' or '.join(words)} or a number of {unit}, got {value!r}")


@dataclass(frozen=True)
class Plan:
    """A cut, with the number of records that were played, those that the response lacks, and the drift's error."""

    cut: Cut
    played: int
    missing: np.ndarray
    drift_error: float | None = None


def record_size(M: int, F: int, E: int) -> str:
    periods = f"N*M = {F // M}*{M}" if F % M == 0 else f"F = {F}"
    return f"{E + F} samples ({f'E = {E} to settle, then ' if E else ''}{periods})"


def plan(inputs: Sequence[Signal], outputs: Sequence[Signal], M: int, F: int, E: int, options: Options) -> Plan:
    """Count the records, choose among them, and find what the options leave to be found. All channels share the cut."""
    _check_alike(inputs)
    _check_alike(outputs)
    v, y = inputs[0] if inputs else None, outputs[0]
    _check_use(v, y, options)
    length, size = E + F, record_size(M, F, E)
    if len(y.shape) == 2 and y.shape[1] != length:
        raise _rows_error(y, size, (length,))
    start = options.start if isinstance(options.start, int) else 0
    if total_samples(y) - start < length:
        skipped = f", of which --start skips {start}" if start else ""
        raise ValueError(
            f"{y.label} has {y.shape[0]} samples{skipped}, but one record takes {size}. "
            "Record for longer, or choose a smaller N or M."
        )
    cut = Cut(tuple(inputs), y, M, F, E, "single", start, np.arange(0), np.zeros(0), averaged=options.measured)
    cut = _counted(cut, options)
    played = cut.L
    if options.records is not None:
        cut = cut.take(parse_records(options.records, played))
    if v is not None and options == Options(measured=options.measured, band=options.band):
        _check_lengths(cut, size)

    drift_error = None
    if options.searches:
        cut, drift_error = _aligned(cut, outputs, options)
    inside = cut.inside()
    if not inside.any():
        raise ValueError(f"no record lies within the {total_samples(y)} samples of {y.label}; check --delay")
    expected = cut.form != "single" or options.records is not None
    return Plan(cut.take(inside), played, cut.records[~inside & expected], drift_error)


def _check_alike(channels: Sequence[Signal]) -> None:
    for signal in channels[1:]:
        if signal.shape != channels[0].shape:
            first, other = (" rows of ".join(map(str, one.shape)) for one in (channels[0], signal))
            raise ValueError(
                f"{channels[0].label} has {first} samples, but {signal.label} has {other}. They are cut at the same "
                "places, so they have to be recorded together."
            )


def _check_use(v: Signal | None, y: Signal, options: Options) -> None:
    if v is None and (options.searches or options.start == "auto" or options.measured or options.band is not None):
        raise ValueError("--measured, --band, and auto or each as a value need an excitation, but it is none")
    if len(y.shape) == 2 and (options.start or options.drift):
        raise ValueError(f"--start and --drift need one run of samples, but {y.label} holds a record per row")


def _counted(cut: Cut, options: Options) -> Cut:
    """The cut with the excitation's form, and with every record that was played at the delay and drift given."""
    delay, drift = (0.0 if isinstance(x, str) else float(x or 0) for x in (options.delay, options.drift))
    cut = replace(cut, drift=drift)
    v, count = cut.v, int((total_samples(cut.y) - cut.start - min(delay, 0)) // (cut.length * cut.step))
    if v is not None:
        cut = replace(cut, form=_form(v, cut, options))
        if cut.form == "periods" and options.start:
            raise ValueError(
                f"--start skips samples of both signals, but {v.label} holds one period per record. Use --delay to "
                "skip samples of the response, or --records."
            )
        if cut.form == "periods":
            count = total_samples(v) // cut.M
        elif cut.form == "parallel":
            if cut.F < cut.M:
                raise ValueError(f"a record keeps {cut.F} samples, which is less than one period of M = {cut.M}")
            start, end = cut.start, total_samples(v)
            if len(v.shape) == 1 and options.start in (None, "auto") and "auto" in (options.start, options.delay):
                start, end = sounding_part(cut)
            cut, count = replace(cut, start=start), (end - start) // cut.length
            if count < 1:
                raise ValueError(
                    f"{v.label} has {max(end - start, 0)} samples to use, but one record takes "
                    f"{record_size(cut.M, cut.F, cut.E)}, and a single period {cut.M}"
                )
    return replace(cut, records=np.arange(count), delays=np.full(count, delay))


def _form(v: Signal, cut: Cut, options: Options) -> Form:
    """Lengths tell the forms apart where they can. Otherwise a parallel excitation is known by its repeats."""
    M, length, samples = cut.M, cut.length, total_samples(v)
    if len(v.shape) == 2 and v.shape[1] not in (length, M):
        raise _rows_error(v, f"{record_size(M, cut.F, cut.E)}, or one period of M = {M}", (length, M))
    if samples == M:
        return "single"
    if len(v.shape) == 2:
        return "periods" if v.shape[1] == M else "parallel"
    if length == M:
        return "periods" if cut.E else "parallel"
    if samples == total_samples(cut.y) // length * M and options.delay is None:
        return "periods"
    if samples % M or samples == total_samples(cut.y):
        return "parallel"
    middle = span(v, max(samples // 2 - 2 * length, 0), min(samples // 2 + 2 * length, samples))
    middle = middle - middle.mean()
    repeated = np.vdot(middle[M:], middle[:-M]).real >= 0.5 * (1 - M / length) * power(middle[M:]).sum()
    return "parallel" if repeated and length > M else "periods"


def _check_lengths(cut: Cut, size: str) -> None:
    """Without any option that places the records, the two lengths have to fit each other."""
    v, y, total = cut.v, cut.y, total_samples(cut.y)
    assert v is not None
    L = total // cut.length
    if cut.form == "single" or total_samples(v) in ((L * cut.M,) if cut.form == "periods" else (L * cut.length, total)):
        return
    if len(v.shape) == 2:
        message = f"{v.label} has {v.shape[0]} rows, but {y.label} holds {L} records."
    else:
        periods = f", or {L * cut.M} for one period per record" if cut.length != cut.M else ""
        message = (
            f"{v.label} has {v.shape[0]} samples, but {y.label} has {total}: {L} records of {size}. "
            f"The excitation needs {total} samples to run parallel to it{periods}."
        )
    if not cut.in_rows:
        if found := _align_start(cut):
            message = (
                f"the response begins {abs(found.delay)} samples {'after' if found.delay >= 0 else 'before'} the "
                f"excitation: {v.label} has {total_samples(v)} samples, and {y.label} has {total}. Use --delay auto."
            )
        else:
            message += " If the recorder started or stopped at another time than the player, use --delay auto."
    raise ValueError(message)


def _align_start(cut: Cut) -> Alignment | None:
    """An alignment that is good for the first delay. A long recording's first records usually settle that."""
    first = align(cut.take(slice(FIRST_RECORDS))) if cut.L > 2 * FIRST_RECORDS else None
    return first or align(cut)


def _common(alignments: list[Alignment]) -> Alignment | None:
    """One alignment for all outputs, which keeps their phases to each other: the clearest, cut like the earliest."""
    if not alignments:
        return None
    best = max(alignments, key=lambda alignment: alignment.evidence)
    earlier = [round(np.median(best.cut.delays - other.cut.delays)) for other in alignments]
    lead = max(by + other.cut.lead for by, other in zip(earlier, alignments, strict=True)) - max(earlier)
    return replace(best, cut=replace(best.cut.delayed(-max(earlier)), lead=lead), delay=best.delay - max(earlier))


def _aligned(cut: Cut, outputs: Sequence[Signal], options: Options) -> tuple[Cut, float | None]:
    """Take from the alignment what the options ask for."""
    only_start = options.delay == "auto" and options.drift != "auto" and cut.form != "single"
    search = _align_start if only_start else align
    found = _common([alignment for y in outputs if (alignment := search(replace(cut, y=y)))])
    if found is None:
        raise ValueError(
            f"the excitation was not found in {cut.y.label} at any delay. Check the channels, M, N and "
            "--settle. The search needs 3 records; --delay and --drift also take numbers."
        )
    drift_error = found.drift_error if options.drift == "auto" else None
    if options.drift == "auto":
        cut = replace(cut, drift=found.cut.drift)
    if options.delay == "auto":
        cut = replace(cut, delays=np.full(cut.L, float(found.delay)), lead=found.cut.lead)
    elif options.delay == "each":
        if found.course.scatters and not found.linked:
            raise ValueError(
                "--delay each cannot keep the phases between the inputs: they are played one at a time, and the "
                "latency changes from record to record. Play them together, or measure each input alone."
            )
        best = replace(cut, y=found.cut.y, delays=found.cut.delays, lead=found.cut.lead)
        in_place = replace(cut, y=found.cut.y, delays=found.cut.delays - found.delay)
        cut = best if is_better(best.take(found.good), in_place.take(found.good), found.model, None) else in_place
    if cut.form == "single" and options.delay in ("auto", "each") and options.records is None:
        cut = cut.take(slice(np.flatnonzero(found.good)[-1] + 1))  # only the response tells where the playing stopped
    return replace(cut, y=outputs[0]), drift_error


def _rows_error(signal: Signal, expected: str, lengths: tuple[int, ...]) -> ValueError:
    rows, width = signal.shape
    advice = f"If its columns are channels, choose one, as in {signal.label}:1, or :all"
    if rows in lengths:
        advice = "It looks transposed"
    elif rows < width:
        advice = "Check M, N and the samples to settle"
    return ValueError(f"{signal.label} has {rows} rows of {width} samples, but a record takes {expected}. {advice}.")
