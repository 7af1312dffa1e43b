"""From two signals and the user's options to a cut."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rkm_ref.excitation import band_bins
from rkm_ref.io.readers.common_rate import common_rate
from rkm_ref.io.readers.rates import Rate
from rkm_ref.io.readers.signals import Signal
from rkm_ref.model import whole_number
from rkm_ref.recording.alignment import starts
from rkm_ref.recording.alignment.choice import Trial, explained_in_place, with_steps
from rkm_ref.recording.alignment.search import MAX_DRIFT, Alignment, align, in_common
from rkm_ref.recording.cutting import Cut, Form, power
from rkm_ref.recording.findings import parse_records
from rkm_ref.recording.gaps import stated_gaps
from rkm_ref.recording.resampling import span, total_samples

FIRST_RECORDS = 64  # of a long recording, which are enough to find its first delay
LEAST_LATENCY = 8  # samples. Converters take longer, so a shorter delay that does no harm is the system's own.


@dataclass(frozen=True)
class Options:
    """How the user wants a recording to be cut. `open_recording` describes each."""

    start: int | Literal["auto", "each"] | None = None
    delay: float | Literal["auto", "each"] | None = None
    drift: float | Literal["auto"] | None = None
    records: str | Iterable[int] | None = None
    measured: bool = False
    band: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.start not in (None, "auto", "each"):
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
    """How a recording is read."""

    cut: Cut
    options: Options
    referenced: bool  # the cut's input is then the reference, and its last output the plant's measured input
    rate: Rate | None
    band: np.ndarray  # (M,) the bins in which the user wants H
    played: int  # the number of records
    missing: np.ndarray  # the records that the response lacks
    left_over: int  # its samples after the last record
    drift_error: float | None  # the standard error of a drift that was found, in ppm
    doubts: list[str]  # what the files give reason to warn of


def plan(signals: Cut, options: Options, fs: float | None = None, reference: Sequence[Signal] = ()) -> Plan:
    """Count the records of a cut that has none yet, choose among them, and find what the options leave to be found."""
    cut = replace(signals, start=options.start if isinstance(options.start, int) else 0, averaged=options.measured)
    if reference:
        _check_reference(reference, cut.inputs)
        cut = replace(cut, inputs=tuple(reference), outputs=cut.outputs + cut.inputs)
    channels = cut.inputs + cut.outputs
    rate, band = common_rate(channels, fs), np.ones(cut.M, bool)
    if options.band is not None:
        bins = band_bins(cut.M, *options.band, fs=rate.fs if rate else 1)
        bins = bins if any(v.is_complex for v in cut.inputs) else np.append(bins, -bins)
        band = np.isin(np.arange(cut.M), bins % cut.M)
    _check_use(cut, options)
    cut = whole = _counted(cut, options)
    if options.records is not None:
        cut = cut.take(parse_records(options.records, whole.L))
    elif cut.inputs and (options.start, options.delay, options.drift) == (None, None, None):
        _check_lengths(cut)
    cut, drift_error = _aligned(cut, options) if options.searches else (cut, None)

    inside = cut.inside()
    if not inside.any():
        raise ValueError(f"no record lies within the {total_samples(cut.y)} samples of {cut.y.label}; check --delay")
    counted = cut.form != "single" or options.records is not None  # else only the response says what was played
    cut, missing = cut.take(inside), cut.records[~inside & counted]
    end = cut.positions[-1] + (cut.length + (whole.offsets[-1] - cut.offsets[-1]) * counted) * cut.step
    left_over = 0 if cut.in_rows else max(0, round(total_samples(cut.y) - end))
    doubts = list(dict.fromkeys([doubt for signal in channels for doubt in signal.doubts] + stated_gaps(cut)))
    return Plan(cut, options, bool(reference), rate, band, whole.L, missing, left_over, drift_error, doubts)


def _check_reference(reference: Sequence[Signal], inputs: Sequence[Signal]) -> None:
    if not inputs:
        raise ValueError("--reference needs the plant's measured input as the excitation, but that is none")
    if len(reference) > 1 or len(inputs) > 1:
        raise ValueError(
            f"--reference is for a plant with one input, but the reference has {len(reference)} channels and the "
            f"excitation {len(inputs)}. Choose one of each, or leave --reference out."
        )


def _check_alike(channels: Sequence[Signal]) -> None:
    for signal in channels[1:]:
        if signal.shape != channels[0].shape:
            first, other = (" rows of ".join(map(str, one.shape)) for one in (channels[0], signal))
            raise ValueError(
                f"{channels[0].label} has {first} samples, but {signal.label} has {other}. They are cut at the same "
                "places, so they have to be recorded together."
            )


def _check_use(cut: Cut, options: Options) -> None:
    _check_alike(cut.inputs)
    _check_alike(cut.outputs)
    y, finds = cut.y, options.searches or isinstance(options.start, str)
    if not cut.inputs and (finds or options.measured or options.band is not None):
        raise ValueError("--measured, --band, and auto or each as a value need an excitation, but it is none")
    if cut.in_rows and (options.start or options.drift):
        raise ValueError(f"--start and --drift need one run of samples, but {y.label} holds a record per row")
    if cut.in_rows and y.shape[1] != cut.length:
        raise _rows_error(y, cut.describe(), (cut.length,))
    if total_samples(y) - cut.start < cut.length:
        skipped = f", of which --start skips {cut.start}" if cut.start else ""
        raise ValueError(
            f"{y.label} has {y.shape[0]} samples{skipped}, but one record takes {cut.describe()}. "
            "Record for longer, or choose a smaller N or M."
        )


def _counted(cut: Cut, options: Options) -> Cut:
    """The cut with the excitation's form, and with every record that was played at the delay and drift given."""
    delay, drift = (0.0 if isinstance(x, str) else float(x or 0) for x in (options.delay, options.drift))
    cut = replace(cut, drift=drift, form=_form(cut.v, cut, options) if cut.v else "single")
    v, count = cut.v, int((total_samples(cut.y) - cut.start - min(delay, 0)) // (cut.length * cut.step))
    one_run = v is not None and cut.form == "parallel" and len(v.shape) == 1
    if options.start == "each" and not (one_run and cut.length > cut.M):
        raise ValueError(
            "--start each needs the excitation as it was played, with its pauses, and records that are longer than "
            "one period: --settle above 0, or N of 2 or more"
        )
    if v and cut.form == "periods":
        if options.start:
            raise ValueError(
                f"--start skips samples of both signals, but {v.label} holds one period per record. Use --delay to "
                "skip samples of the response, or --records."
            )
        count = total_samples(v) // cut.M
    elif v and cut.form == "parallel":
        if cut.F < cut.M:
            raise ValueError(f"a record keeps {cut.F} samples, which is less than one period of M = {cut.M}")
        count = (total_samples(v) - cut.start) // cut.length
        if one_run and options.start in (None, "auto", "each") and (options.start or options.delay == "auto"):
            cut = starts.after_pauses(cut) if options.start == "each" else starts.from_first_record(cut)
            count = cut.L
        if count < 1:
            raise ValueError(
                f"{v.label} has {max(total_samples(v) - cut.start, 0)} samples to use, but one record takes "
                f"{cut.describe()}, and a single period {cut.M}"
            )
    return replace(cut, records=np.arange(count), delays=np.full(count, delay))


def _form(v: Signal, cut: Cut, options: Options) -> Form:
    """Lengths tell the forms apart where they can. Otherwise a parallel excitation is known by its repeats."""
    M, length, samples = cut.M, cut.length, total_samples(v)
    if len(v.shape) == 2 and v.shape[1] not in (length, M):
        raise _rows_error(v, f"{cut.describe()}, or one period of M = {M}", (length, M))
    if samples == M:
        return "single"
    if len(v.shape) == 2:
        return "periods" if v.shape[1] == M else "parallel"
    if options.start == "each":
        return "parallel"
    if length == M:
        return "periods" if cut.E else "parallel"
    if samples == total_samples(cut.y) // length * M and options.delay is None:
        return "periods"
    if samples % M or samples == total_samples(cut.y):
        return "parallel"
    middle = span(v, max(samples // 2 - 2 * length, 0), min(samples // 2 + 2 * length, samples))
    middle = middle - middle.mean()
    alike = np.vdot(middle[M:], middle[:-M]).real  # it is (1 − M/length) of the power if the excitation repeats
    repeated = alike >= (1 - starts.UNRELATED) * (1 - M / length) * power(middle[M:]).sum()
    return "parallel" if repeated and length > M else "periods"


def _check_lengths(cut: Cut) -> None:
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
            f"{v.label} has {v.shape[0]} samples, but {y.label} has {total}: {L} records of {cut.describe()}. "
            f"The excitation needs {total} samples to run parallel to it{periods}."
        )
    if not cut.in_rows:
        if found := _found(cut.each_output()[0], start_only=True):
            message = (
                f"the response begins {abs(found.delay):.0f} samples {'after' if found.delay >= 0 else 'before'} the "
                f"excitation: {v.label} has {total_samples(v)} samples, and {y.label} has {total}. Use --delay auto."
            )
        else:
            message += " If the recorder started or stopped at another time than the player, use --delay auto."
    raise ValueError(message)


def _found(cut: Cut, start_only: bool) -> Alignment | None:
    """The alignment of all outputs. With `start_only` it may cover the first records alone."""
    tries = [cut.take(slice(FIRST_RECORDS)), cut] if start_only and cut.L > 2 * FIRST_RECORDS else [cut]
    for part in tries:
        if alignments := [found for one in part.each_output() if (found := align(one))]:
            return in_common(part, alignments)
    return None


def _aligned(cut: Cut, options: Options) -> tuple[Cut, float | None]:
    """Of the steps that the options allow, take those that help. Also return the error of a drift that is undone."""
    allowed = {"auto": {"delay"}, "each": {"delay", "each"}}.get(str(options.delay), set())
    allowed |= {"drift"} if options.drift == "auto" else set()
    found = _found(cut, start_only=allowed == {"delay"} and cut.form != "single")
    if found is None:
        if explained_in_place(cut):
            return cut, None
        raise ValueError(
            f"the excitation was not found in {cut.y.label} at any delay. Check the channels, M, N and "
            "--settle. The search needs 3 records; --delay and --drift also take numbers."
        )
    trial = Trial(cut.take(slice(found.cut.L)), found)
    steps = trial.needed() & allowed
    if "delay" in allowed and not explained_in_place(cut):
        steps.add("delay")
    # A latency for which the samples to settle have room changes only the phase of H. It is removed if asked for.
    if options.delay == "auto" and LEAST_LATENCY <= found.delay <= cut.E and not trial.helps((), {"delay"}):
        steps.add("delay")
    if "each" in steps and found.timing.scatters and not found.linked:
        raise ValueError(
            "--delay each cannot keep the phases between the inputs: they are played one at a time, and the "
            "latency changes from record to record. Play them together, or measure each input alone."
        )
    chosen = with_steps(trial.given, found, steps)
    cut = replace(chosen, records=cut.records, delays=np.resize(chosen.delays, cut.L))
    if cut.form == "single" and "delay" in allowed and options.records is None:
        cut = cut.take(slice(np.flatnonzero(found.good)[-1] + 1))  # only the response tells where the playing stopped
    return cut, 1e6 * found.timing.slope_error if "drift" in steps else None


def _rows_error(signal: Signal, expected: str, lengths: tuple[int, ...]) -> ValueError:
    rows, width = signal.shape
    advice = f"If its columns are channels, choose one, as in {signal.label}:1, or :all"
    if rows in lengths:
        advice = "It looks transposed"
    elif rows < width:
        advice = "Check M, N and the samples to settle"
    return ValueError(f"{signal.label} has {rows} rows of {width} samples, but a record takes {expected}. {advice}.")
