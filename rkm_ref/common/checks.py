"""The rules for input, and the messages for breaking them. Both implementations apply the same ones."""

import inspect
import numbers
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.model import Model

# The variance of Φ̂ is a fourth power of the samples, and has to fit into float64.
MAX_MAGNITUDE = 1e60

# A window condition counts as broken past the first figure, which a window stored in float32 still meets. Past the
# second, the error in (I-2.27) leaks enough of the excitation to hide a noise floor 200 dB down.
WINDOW_TOLERANCE = 1e-6
WINDOW_NOTICE = 1e-10

# What counts as mere rounding, as a share of an amplitude. Stored samples and their DFT are good to a few units in the
# last place. A waveform that was computed anew for each record, as sin(ω·t) with a running t, loses five more digits.
SAMPLE_ROUNDING = 2.0**-47
WAVEFORM_ROUNDING = 2.0**-36


def as_numbers(name: str, data: Any) -> np.ndarray:
    """`data` as an array of numbers. An array is not copied, and mpmath numbers stay as they are."""
    if type(data) is np.ndarray and data.dtype.kind in "biufc":
        return data
    if _has_masked(data):
        raise ValueError(f"{name} has masked samples; expected complete records")
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers; its records differ in length") from error
    if array.dtype.kind == "O":
        for entry in array.flat:
            if not isinstance(entry, numbers.Number):
                raise ValueError(f"{name} must hold numbers, but holds {entry!r}")
    elif array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, but its type is {array.dtype}")
    return array


def _has_masked(data: Any) -> bool:
    """NumPy drops the masks of rows that come in a list."""
    if isinstance(data, np.ndarray):
        rows = data.flat if data.dtype.kind == "O" else ()
        return np.ma.is_masked(data) or any(map(_has_masked, rows))
    if isinstance(data, Sequence) and not isinstance(data, str | bytes):
        return any(_has_masked(part) for part in data if not isinstance(part, float | int | complex))
    return False


def is_real(array: np.ndarray) -> bool:
    """Whether no element has an imaginary part, whatever the array's type."""
    if array.dtype.kind == "O":
        return all(entry.imag == 0 for entry in array.flat)
    return array.dtype.kind != "c" or not (array[:1].imag.any() or array.imag.any())  # one record usually settles it


def check_model(model: Any) -> None:
    """Refuse anything but a Model."""
    if not isinstance(model, Model):
        raise ValueError(f"model must be a Model, such as Model(M=256), got {type(model).__name__}")


def as_window(w: Any) -> np.ndarray:
    """A copy of the window's samples: one-dimensional, real and finite. Float64, unless they are mpmath numbers."""
    f = as_numbers("the window w", w)
    if f.ndim != 1 or not f.size:
        raise ValueError(f"the window w must be a one-dimensional array of samples, got shape {f.shape}")
    if not is_real(f):
        raise ValueError("the window w must be real, but has complex samples")
    f = np.array([entry.real for entry in f]) if f.dtype.kind == "O" else f.real.astype(float)
    sizes = np.abs(f.astype(float, copy=False))
    largest = sizes.max()
    if not largest <= MAX_MAGNITUDE:
        bad = np.flatnonzero(~(sizes <= MAX_MAGNITUDE))[0]
        raise ValueError(f"the window w must be finite, but sample {bad} is {f[bad]}")
    if not (largest or f.any()):
        raise ValueError("the window w is zero everywhere")
    return f


@equation("I-2.20", "I-2.27")
def window_errors(f: Any, M: int) -> tuple[float, float]:
    """The largest errors of a window in (I-2.27), Σ_κ f(k + κM) = 1, and in (I-2.20), d(κM) = 1, 0, 0, …"""
    return _sum_error(f, M), _power_error(f, M)


def _periods(f: Any, M: int) -> np.ndarray:
    samples = np.asarray(f, dtype=float)
    missing = -len(samples) % M
    return (np.concatenate([samples, np.zeros(missing)]) if missing else samples).reshape(-1, M)


def _sum_error(f: Any, M: int) -> float:
    return float(np.abs(_periods(f, M).sum(axis=0) - 1).max())


def _power_error(f: Any, M: int) -> float:
    periods = _periods(f, M)
    N = len(periods)
    if N <= 32:
        d = np.array([np.einsum("nk,nk->", periods[: N - lag], periods[lag:]) / M for lag in range(N)])
    else:
        d = np.fft.irfft((np.abs(np.fft.rfft(periods, 2 * N, axis=0)) ** 2).mean(axis=1), 2 * N)[:N]
    d[0] -= 1
    return float(np.abs(d).max())


def check_window_sum(f: np.ndarray, M: int) -> None:
    """Raise if the window breaks (I-2.27), which a measurement with an excitation needs."""
    sum_error = _sum_error(f, M)
    if sum_error > WINDOW_TOLERANCE:
        raise ValueError(
            f"the window w breaks (I-2.27) for M = {M}: its samples M apart must add up to 1, but miss it by "
            f"{sum_error:.3g}, so H would be biased. Use design_window(N, {M})."
        )
    if sum_error > WINDOW_NOTICE:
        warn(
            f"the window w meets (I-2.27) only to {sum_error:.1e}, so noise more than about "
            f"{-20 * np.log10(sum_error):.0f} dB below the signal is hidden by leakage. Give it with more digits."
        )


def check_window_power(f: np.ndarray, M: int, shifts: int = 1) -> None:
    """Warn if the window breaks (I-2.20)."""
    power_error = _power_error(f, M)
    if power_error > WINDOW_TOLERANCE:
        also = ", and noise will pass for distortion" if shifts > 1 else ""
        warn(
            f"the window w breaks (I-2.20) for M = {M} by {power_error:.3g}, so Phi will not add up to the true noise "
            f"power{also}. design_window(N, {M}) meets it."
        )


_is_quiet = ContextVar("is_quiet", default=False)


@contextmanager
def quiet() -> Iterator[None]:
    """Within this block and this thread, `warn` says nothing. The kit has windows that miss a condition on purpose."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def warn(message: str) -> None:
    """Warn at the line of the user's program that called into the package."""
    if _is_quiet.get():
        return
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)


def as_records(v: Any, y: Any, M: int, F: int) -> tuple[np.ndarray | None, np.ndarray]:
    """v as (L, M) or None, and y as (L, F). One-dimensional arrays are one record. The values are not looked at."""
    y = _as_rows("y", y, F, f"F = {F}, the length of the window")
    if v is None:
        return None, y
    v = _as_rows("v", v, M, f"M = {M}, one period")
    _check_paired(v, y)
    return v, y


def _check_paired(v: np.ndarray, y: np.ndarray) -> None:
    if len(v) != len(y):
        raise ValueError(f"v has {len(v)} records but y has {len(y)}; expected one period of v for each record of y")


def _as_rows(name: str, data: Any, length: int, meaning: str) -> np.ndarray:
    array = as_numbers(name, data)
    if array.ndim not in (1, 2) or array.shape[-1] != length:
        hint = "; it looks transposed" if array.ndim == 2 and len(array) == length else ""
        raise ValueError(
            f"{name} has shape {array.shape}; expected (L, {length}), one record per row with {meaning}{hint}"
        )
    return array.reshape(-1, length)


def as_channels(v: Any, y: Any, model: Model, F: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The inputs, each (L, M), and the outputs, each (L, record length). Without an excitation there are no inputs."""
    meaning = f"F = {F}, the length of the window"
    if model.shifts > 1:
        meaning = f"F = {F} samples for the window and {model.record_length(0)} for its shifts"
    outputs = _as_channels("y", y, "outputs", model.outputs, model.record_length(F), meaning)
    if v is None:
        if model.inputs > 1:
            raise ValueError(f"v is None, but the model has {model.inputs} inputs")
        return [], outputs
    inputs = _as_channels("v", v, "inputs", model.inputs, model.M, f"M = {model.M}, one period")
    _check_paired(inputs[0], outputs[0])
    return inputs, outputs


def _as_channels(name: str, data: Any, kind: str, count: int, length: int, meaning: str) -> list[np.ndarray]:
    array = as_numbers(name, data)
    if count == 1 and array.ndim != 3:
        return [_as_rows(name, array, length, meaning)]
    if array.ndim not in (2, 3) or array.shape[-2:] != (count, length):
        expected = f"(L, {length})" if count == 1 else f"(L, {count}, {length})"
        raise ValueError(
            f"{name} has shape {array.shape}; expected {expected} for a model with {kind}={count}, with {meaning}"
        )
    batch = array if array.ndim == 3 else array[None]
    return [batch[:, channel] for channel in range(count)]


def channel_names(model: Model, excited: bool) -> list[str]:
    """What a message calls each input and each output, in this order."""
    inputs = ["v"] if model.inputs == 1 else [f"input {i} of v" for i in range(model.inputs)]
    outputs = ["y"] if model.outputs == 1 else [f"output {i} of y" for i in range(model.outputs)]
    return inputs + outputs if excited else outputs


def check_values(name: str, records: np.ndarray | None, earlier: int = 0) -> None:
    """Name the first sample that is NaN, infinite or too large. `earlier` records came before these."""
    for index, record in enumerate(() if records is None else records):
        with np.errstate(all="ignore"):
            bad = np.flatnonzero(~(np.abs(record.astype(complex)) <= MAX_MAGNITUDE))
        if bad.size:
            overall = f" of this update (record {earlier + index} overall)" if earlier else ""
            found = "NaN" if record[bad[0]] != record[bad[0]] else record[bad[0]]
            raise ValueError(
                f"{name} holds {found} in record {index}{overall}, sample {bad[0]}, counting from 0; "
                f"expected finite values of at most {MAX_MAGNITUDE:g}"
            )


def check_record_count(L: int, rank: int, model: Model, excited: bool, real_excitation: bool) -> None:
    """Refuse a trace of V⊥ below 2. `rank` is the largest K(μ) that the records show."""
    means = int(model.disturbance)
    if L - means - rank >= 2:
        return
    if rank >= L - means:  # so few records cannot show the excitation's full rank
        rank = model.inputs * model.K_S * (1 if real_excitation else 2) if excited else 0
    uses = []
    if rank:
        uses.append(f"{rank} for the excitation")
    if model.disturbance:
        uses.append("1 for the disturbance")
    uses.append("2 for the noise")
    raise ValueError(f"too few records: got L = {L}, but at least {rank + means + 2} are needed ({', '.join(uses)})")


def is_one_record(L: int, mean: np.ndarray, power: np.ndarray) -> bool:
    """Whether one record holds nearly all the power, from each bin's mean and its sum of squares over the L records.

    Only then is the square of the sum the sum of the squares in every bin. To hide the other records from the rank
    rule, one has to be 10⁶ times as loud, so the two agree to far better than the 10⁻³ that is asked here.
    """
    return bool(np.all(abs(abs(L * mean) ** 2 - power) < 1e-3 * power.max()))


def undetermined_error(model: Model, rank: int, real_excitation: bool, one_record: bool = False) -> ValueError:
    """The error for data from which no element of H follows. `rank` is the largest K(μ)."""
    if one_record and not (model.conjugate and real_excitation):
        cause = (
            "one record of the excitation is so much louder than the rest that they count as zero. Leave that record "
            "out, or lower rank_tol (--rank-tol)"
        )
    elif rank == 0 and model.disturbance:
        cause = (
            "every record has the same excitation, so the response cannot be told from the disturbance. Use a "
            "different excitation for each record, or set disturbance=False (--no-disturbance)"
        )
    elif rank == 0:
        cause = "the excitation is zero. To estimate only the noise spectrum, pass v=None"
    elif model.conjugate and real_excitation:
        cause = "the excitation is real, so v and v* are the same signal. Set conjugate=False (leave out --conjugate)"
    elif model.inputs > 1:
        cause = (
            f"the {model.inputs} inputs are linearly dependent over the records, so their responses cannot be told "
            "apart. Give each input an excitation of its own, such as orthogonal multisines"
        )
    else:
        cause = (
            f"the excitations span only {rank} of the {model.K_H * (1 + model.conjugate)} dimensions per bin that the "
            "model needs, as when one excitation is repeated. Use independent random excitations, or a smaller model "
            "(a lower K_H, conjugate=False)"
        )
    return ValueError(f"no element of H can be determined: {cause}.")
