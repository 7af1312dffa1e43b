"""Random M-periodic excitations (step 8): Gaussian noise, multisines and chirps, and their periodic extension."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common.checks import MAX_MAGNITUDE
from rkm_ref.common.tags import equation
from rkm_ref.model import MAX_CHANNELS, MAX_M, whole_number

__all__ = ["KINDS", "MAX_SAMPLES", "band_bins", "generate", "periodic_extension", "random_pauses"]

KINDS = ("gaussian", "multisine", "chirp", "delayed-chirp")
MAX_SAMPLES = 2**27


@equation("step 8")
def generate(
    kind: str,
    L: int,
    M: int,
    *,
    real: bool = False,
    bins: ArrayLike | None = None,
    rms: float = 1.0,
    seed: int | np.random.Generator | None = None,
    inputs: int = 1,
) -> np.ndarray:
    """Draw one period of the excitation for each of L records.

    Parameters
    ----------
    kind
        "gaussian": independent Gaussian spectral values. "multisine": one amplitude and independent uniform phases.
        "chirp": one fixed sweep over the excited bins, turned by one random phase per record; it has the smallest
        crest factor, but cannot determine a system with K_H > 1. "delayed-chirp" can: it also has a random cyclic
        delay per record.
    L, M
        The number of records, and the period.
    real
        Whether the signals are real. Bin −μ is then excited with bin μ.
    bins
        The bins to excite, from −M + 1 to M − 1; all by default. `band_bins` gives those of a frequency band.
    rms
        The root of the mean power: of each record, or for "gaussian" of the process.
    seed
        Fixes the result. Batches drawn in turn from one Generator equal one large draw from it; for orthogonal
        multisines, if they hold whole blocks.
    inputs
        The number of inputs. Their multisines are orthogonal: in each bin, the spectra of a block of this many records
        form a multiple of a unitary matrix, so that all inputs are told apart equally well. The other kinds are drawn
        independently for each input.

    Returns
    -------
    numpy.ndarray
        (L, M), or (L, inputs, M) for several inputs.

    Examples
    --------
    >>> v = generate("multisine", 3, 8, real=True, bins=[1, 2], seed=0)
    >>> np.abs(np.fft.fft(v[0])).round(6)
    array([0., 4., 4., 0., 0., 0., 4., 4.])
    """
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}; got {kind!r}")
    L, M = whole_number("L", L), whole_number("M", M, maximum=MAX_M)
    inputs = whole_number("inputs", inputs, maximum=MAX_CHANNELS)
    _check_size(L * inputs, M)
    _check_positive("rms", rms)
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = whole_number("seed", seed, minimum=0)
    rng = np.random.default_rng(seed)
    excited = _excited(bins, M, real)

    if kind == "multisine" and inputs > 1:
        values = _orthogonal_multisines(rng, L, inputs, len(excited))
    else:
        values = _spectral_values(rng, kind, L * inputs, excited, M)
    v: np.ndarray
    V = np.zeros((L * inputs, M // 2 + 1 if real else M), complex)
    if real:
        own_mirror = 2 * excited % M == 0
        parts = values[:, own_mirror].real
        values[:, own_mirror] = math.sqrt(2) * parts if kind == "gaussian" else np.copysign(1, parts)
        V[:, excited] = values
        v = np.fft.irfft(V, M, norm="forward") * (rms / math.sqrt(2 * len(excited) - own_mirror.sum()))
    else:
        V[:, excited] = values
        v = np.fft.ifft(V, norm="forward") * (rms / math.sqrt(len(excited)))
    return v if inputs == 1 else v.reshape(L, inputs, M)


def _spectral_values(rng: np.random.Generator, kind: str, rows: int, excited: np.ndarray, M: int) -> np.ndarray:
    """(rows, excited bins), of mean square 1."""
    count = len(excited)
    if kind == "gaussian":
        return rng.standard_normal((rows, count, 2)).view(complex)[..., 0] / math.sqrt(2)
    if kind == "multisine":
        return np.exp(2j * np.pi * rng.random((rows, count)))
    turn, delay = rng.random((rows, 2)).T[..., None]
    n = np.arange(count)
    cycles = turn - n * (n + count % 2) % (2 * count) / (2 * count)  # the group delay rises evenly from 0 to M
    if kind == "delayed-chirp":
        cycles = cycles - (delay * M).astype(int) * excited % M / M
    return np.exp(2j * np.pi * cycles)


def _orthogonal_multisines(rng: np.random.Generator, L: int, inputs: int, count: int) -> np.ndarray:
    """(L·inputs, bins). A block is the DFT matrix, with each record and each input turned by a random phase per bin."""
    of_record, of_input = rng.random((-(-L // inputs), 2, inputs, count)).swapaxes(0, 1)
    dft = np.outer(np.arange(inputs), np.arange(inputs)) % inputs / inputs
    cycles = of_record[:, :, None] + dft[..., None] + of_input[:, None]
    return np.exp(2j * np.pi * cycles).reshape(-1, count)[: L * inputs]


def band_bins(M: int, low: float, high: float, fs: float = 1.0) -> np.ndarray:
    """The bins whose frequency μ·fs/M lies from `low` to `high`, edges included, within −fs/2 … fs/2.

    Parameters
    ----------
    M
        The number of bins.
    low, high
        The edges of the band, in the unit of `fs`.
    fs
        The sample rate.

    Returns
    -------
    numpy.ndarray
        The bins in rising order, negative for negative frequencies.

    Examples
    --------
    >>> band_bins(16, -100, 300, fs=1600)
    array([-1,  0,  1,  2,  3])
    """
    M = whole_number("M", M, maximum=MAX_M)
    _check_positive("fs", fs)
    if not -fs / 2 <= low <= high <= fs / 2:
        raise ValueError(f"the band must rise within ±fs/2 = ±{fs / 2:g}, got {low:g} to {high:g}")
    slack = 1e-7  # of a bin: an edge that is meant to lie on a bin may miss it by rounding
    bins = np.arange(math.ceil(low / fs * M - slack), math.floor(high / fs * M + slack) + 1)
    if not len(bins):
        raise ValueError(f"no bin lies from {low:g} to {high:g}: they are {fs / M:g} apart. Widen the band or raise M.")
    return bins


@equation("step 8")
def periodic_extension(v: ArrayLike, F: int, E: int = 0) -> np.ndarray:
    """Continue each period over k = −E … F − 1: E samples for the system to settle, then the F that are recorded.

    Parameters
    ----------
    v
        One period on the last axis, after any axes for records and inputs.
    F, E
        The samples that are recorded, and those before them.

    Returns
    -------
    numpy.ndarray
        Like v, with E + F samples on the last axis.

    Examples
    --------
    >>> periodic_extension([[1, 2, 3]], F=6, E=2)
    array([[2, 3, 1, 2, 3, 1, 2, 3]])
    """
    v = np.asarray(v)
    if v.ndim not in (1, 2, 3) or not v.size:
        raise ValueError(f"v must hold one period, or one period per row; got shape {v.shape}")
    F, E, M = whole_number("F", F), whole_number("E", E, minimum=0), v.shape[-1]
    _check_size(v.size // M, E + F)
    return v[..., np.arange(-E, F) % M]


def random_pauses(L: int, longest: int, seed: int | np.random.Generator | None = None) -> np.ndarray:
    """Draw the pauses between L records, which make the records independent under a periodic interferer (§2.1).

    Parameters
    ----------
    L
        The number of records.
    longest
        Each pause has 0 to this many samples, all equally likely. One period of the interferer is enough.
    seed
        Fixes the result.

    Returns
    -------
    numpy.ndarray
        (L − 1,) the samples of each pause.

    Examples
    --------
    >>> random_pauses(4, 960, seed=0)
    array([817, 612, 491])
    """
    L, longest = whole_number("L", L, maximum=MAX_SAMPLES), whole_number("longest", longest, 0, MAX_SAMPLES)
    return np.random.default_rng(seed).integers(longest + 1, size=L - 1)


def _excited(bins: ArrayLike | None, M: int, real: bool) -> np.ndarray:
    """The distinct bins in the order of a sweep; for real signals those from 0 to M/2."""
    chosen = np.arange(M) if bins is None else np.atleast_1d(bins)
    if chosen.ndim != 1 or not chosen.size or chosen.dtype.kind not in "iuf" or np.any(chosen != np.round(chosen)):
        raise ValueError("bins must be a list of one or more whole numbers; for a mask, pass np.flatnonzero(mask)")
    if np.abs(chosen).max() >= M:
        raise ValueError(f"bins must lie from {1 - M} to {M - 1}, got {chosen[np.abs(chosen).argmax()]}")
    signed = (chosen.astype(int) + M // 2) % M - M // 2
    return np.unique(np.abs(signed) if real else signed)


def _check_positive(name: str, value: Any) -> None:
    if not isinstance(value, numbers.Real) or not 0 < float(value) <= MAX_MAGNITUDE:
        raise ValueError(f"{name} must be a positive number of at most {MAX_MAGNITUDE:g}, got {value!r}")


def _check_size(L: int, length: int) -> None:
    if L * length > MAX_SAMPLES:
        raise ValueError(f"{L} records of {length} samples are past the limit of {MAX_SAMPLES} samples at a time")
