"""Recipes for cases, and the signals that they stand for.

Every sample lies on a binary grid, and the system is applied in the time domain. So the inputs are exact in float64,
and come out the same on every machine. RandomState is used because NumPy promises never to change its stream.
"""

import math
import zlib
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.conformance.cases import factors
from rkm_ref.model import Model

DRAWS = 8  # of which a shipped core case keeps the best conditioned
LARGEST_CORE = {"M": 24, "N": 4, "L": 128}
_RANK_RULE = (*factors.RANK_RULE, "weak under a pattern")
PEAK = 15 / 16  # of the full scale of fixed point

Excitation = Literal[
    "graded",
    "floor",
    "dependent",
    "weak under a pattern",
    "same inputs",
    "none",
    "gaussian",
    "improper",
    "real",
    "notched",
    "one-sided notch",
    "one-sided",
    "band",
    "repeated",
    "nearly real",
    "tilted",
]


@dataclass(frozen=True)
class WindowRecipe:
    """A window of chapter 10; the continuous one if M is None."""

    name: str
    hunts: str
    N: int
    M: int | None
    A1: int = 0
    zeros: tuple[complex, ...] = ()
    tier: Literal["core", "stress"] = "core"
    declared: bool = False


@dataclass(frozen=True)
class Recipe:
    """A measurement. The noise has the amplitude 2^−noise_bits; the offsets are added to every sample of v and of y.

    Attributes
    ----------
    levels
        The powers of two by which v and y are scaled in the end.
    full_mantissa
        Whether the samples use all the bits of float64.
    fraction_bits
        For fixed point, the grid of the samples. They are scaled to stay below 1, in the fold too.
    script
        The name of the script by which the records reach a stream, or "" if they are given all at once.
    every_order
        Whether that script has the further orders of actions that vector set 3 brought.
    seed
        The text that seeds the signals, if not the name.
    samples
        A user's own window.
    grid_bits
        If not 0, y is rounded to this many bits after the point, and so is a v that has no exact structure. That keeps
        the text of the samples short.
    """

    name: str
    hunts: str
    M: int
    N: int
    L: int
    K_H: int = 1
    K_Phi: int = 1
    conjugate: bool = False
    disturbance: bool = True
    real: bool = False
    excitation: Excitation = "gaussian"
    window: Literal["standard", "flat", "hann", "signed", "partial", "reversed"] = "standard"
    noise_bits: int = 1
    v_offset: float = 0.0
    y_offset: float = 0.0
    tier: Literal["core", "stress"] = "core"
    levels: tuple[int, int] = (0, 0)
    full_mantissa: bool = False
    fraction_bits: int = 0
    script: str = ""
    every_order: bool = False
    seed: str = ""
    samples: np.ndarray | None = field(default=None, compare=False)
    inputs: int = 1
    outputs: int = 1
    shifts: int = 1
    spacing: int = 1
    V_breve: str = "symmetric"
    declared: bool = False
    grid_bits: int = 0

    @property
    def F(self) -> int:
        if self.samples is not None:
            return len(self.samples)
        return self.N * self.M - (self.M // 2 if self.window == "partial" else 0)

    @property
    def is_large(self) -> bool:
        return any(getattr(self, size) > largest for size, largest in LARGEST_CORE.items())

    @property
    def leaves_bins_out(self) -> bool:
        return self.excitation in ("notched", "one-sided notch", "one-sided", "band", *_RANK_RULE)

    @property
    def needs_float64(self) -> bool:
        """Whether rounding in a shorter format would change a rank."""
        if self.excitation == "repeated":
            return not self.real or self.K_Phi > 1
        if self.excitation == "band":  # an offset, a long FFT or a large matrix rounds by more than the threshold
            is_small = self.declared or (self.M <= 16 and self.K_H == self.K_Phi == 1)
            return bool(self.v_offset) or self.inputs > 1 or not is_small
        return self.excitation in (*_RANK_RULE, "one-sided")

    @property
    def channels(self) -> dict[str, int]:
        """The model's further arguments, if it has several channels or shifts."""
        counts = {name: getattr(self, name) for name in ("inputs", "outputs", "shifts", "spacing")}
        return counts if max(counts.values()) > 1 else {}

    @property
    def model(self) -> Model:
        return Model(self.M, self.K_H, self.K_Phi, self.conjugate, self.disturbance, **self.channels)

    @property
    def fewest_records(self) -> int:
        """The L at which the trace of V⊥ is 2."""
        model = (self.disturbance, self.K_H, self.K_Phi, self.inputs, self.conjugate, self.V_breve)
        return factors.fewest_records(self.real, self.excitation, *model)


def _on_grid(x: np.ndarray, bits: int) -> np.ndarray:
    return np.round(x * 2.0**bits) / 2.0**bits


def _gaussian(rng: np.random.RandomState, real: bool, *shape: int, bits: int = 8) -> np.ndarray:
    x = rng.standard_normal(shape)
    return _on_grid(x if real else x + 1j * rng.standard_normal(shape), bits)


def _for_rank_rule(r: Recipe, v: np.ndarray, rng: np.random.RandomState) -> np.ndarray:
    """Excitations that lie on both sides of the threshold, by a factor of about 20 in power."""
    V, mu = np.fft.fft(v), np.fft.fftfreq(r.M, 1 / r.M)
    mu = np.abs(mu) if r.real else mu
    if r.excitation == "dependent":  # unequally, so that the null space holds more of one element than of the other
        V[:, 1 + r.M // r.K_H] = 2 * V[:, 1]
    elif r.excitation == "graded":  # the strongest bins have negative frequencies
        is_strong = (mu < 0) & (mu > -r.M / 2) | r.real
        V *= np.select([mu == 1, mu == 2, is_strong], [2.0**-17, 2.0**-22, 1], 2.0**-10)
    elif r.excitation == "floor":
        # A fixed tone of 2^39 times the power lifts τ₀ to 2^−33 of a bin's variance, so bin 1 lies between τ₁ and τ₀.
        # The tone stays in bin 3, so plain sums find the rank too. Bin 2 is empty, for programs that then decline.
        V *= np.select([mu == 1, mu == 2], [2.0**-18, 0], 1)
    else:  # far above the share of the strongest bin, but below the rounding of the mean excitation
        V *= np.where(mu == 1, 2.0**-12, 1)
    v = np.fft.ifft(V).real if r.real else np.fft.ifft(V)
    if r.excitation == "weak under a pattern":
        return _on_grid(v, 20) + 2.0**28 * _gaussian(rng, r.real, r.M)
    if r.excitation == "floor":
        tone = 2.0**20 * np.exp(6j * np.pi * np.arange(r.M) / r.M)
        return _on_grid(v, 30) + _on_grid(tone.real if r.real else tone, 12)
    return _on_grid(v, 32)


def _excitation(r: Recipe, rng: np.random.RandomState) -> np.ndarray:
    v = _gaussian(rng, r.real or r.excitation == "real", r.L, r.M)
    match r.excitation:
        case "improper":
            return v + (0.25 + 0.375j) * v.conj()
        case "notched":  # exact zeros at μ = ±M/4
            return v + np.roll(v, 2, axis=1)
        case "one-sided notch":  # an exact zero at μ = M/4 alone
            return v - 1j * np.roll(v, 1, axis=1)
        case "band":  # outside the band only the rounding to the grid is left, 150 dB down
            k = np.arange(r.M)
            limited = np.fft.ifft(np.fft.fft(v) * np.isin(np.minimum(k, r.M - k), np.arange(1, r.M // 3 + 1)))
            return _on_grid(limited.real if r.real else limited, 24)
        case "one-sided":  # the same at μ = 1 alone
            return _on_grid(np.fft.ifft(np.fft.fft(v) * (np.arange(r.M) != 1)), 24)
        case "graded" | "floor" | "dependent" | "weak under a pattern":
            return _for_rank_rule(r, v, rng)
        case "repeated":
            return np.tile(v[0], (r.L, 1))
        case "nearly real":
            return v.real + 2.0**-13 * 1j * v.imag
        case "tilted":  # μ = M/2 is 84 dB below μ = 0
            return v + (1 - 2.0**-13) * np.roll(v, 1, axis=1)
    return v


def _response(v: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """One period of the response of the system whose taps at time k are taps[k mod K_H]."""
    at_time = taps[np.arange(v.shape[1]) % len(taps)]
    return np.sum([at_time[:, lag] * np.roll(v, lag, axis=1) for lag in range(taps.shape[1])], axis=0)


def _draw(r: Recipe, rng: np.random.RandomState) -> tuple[np.ndarray | None, np.ndarray]:
    F = r.F
    white = _gaussian(rng, r.real, r.L, F + 1, bits=6)
    if not r.real:
        white = white + (0.25 - 0.25j) * white.conj()
    envelope = 1 + (np.arange(F) % r.K_Phi) / 2
    y = 2.0**-r.noise_bits * envelope * (white[:, 1:] + (0.25 if r.real else 0.125 + 0.25j) * white[:, :-1])
    y = y + r.disturbance * _gaussian(rng, r.real, F) / 2 + r.y_offset
    if r.excitation == "none":
        return None, y
    v = _excitation(r, rng) + r.v_offset
    x = _response(v, _gaussian(rng, r.real, r.K_H, 3, bits=4) * [0.5, 0.25, 0.125])
    if r.conjugate:
        x = x + _response(v.conj(), _gaussian(rng, r.real, r.K_H, 2, bits=4) * [0.25, 0.125])
    return v, y + np.tile(x, r.N)[:, :F]


def _draw_channels(r: Recipe, rng: np.random.RandomState) -> tuple[np.ndarray | None, np.ndarray]:
    """Inputs and outputs in unlike units, noise that the outputs share, and distortion that repeats in a record."""
    periods = r.N + (r.shifts - 1) * r.spacing
    quiet = replace(r, N=periods, excitation="none", window="standard", samples=None)
    shared = _draw(quiet, rng)[1]
    y = np.stack([_draw(quiet, rng)[1] + shared / (2 + a) for a in range(r.outputs)], axis=1)
    y += np.tile(_gaussian(rng, r.real, r.L, r.outputs, r.M), periods) / 2
    v = None
    if r.excitation != "none":
        v = np.stack([_excitation(r, rng) + r.v_offset for _ in range(r.inputs)], axis=1)
        v[:, -1] = v[:, 0] if r.excitation == "same inputs" else v[:, -1] + v[:, 0] / 4
        for a, p in np.ndindex(r.outputs, r.inputs):
            x = _response(v[:, p], _gaussian(rng, r.real, r.K_H, 3, bits=4) * [0.5, 0.25, 0.125])
            y[:, a] += np.tile(x + v[:, p].conj() / 4 if r.conjugate else x, periods)
        v = v * 2.0 ** (-24 * np.arange(r.inputs)[:, None].clip(max=1)) if r.inputs > 1 else v[:, 0]
    y = y[..., : r.model.record_length(r.F)]
    return v, y * 8.0 ** np.arange(r.outputs)[:, None] if r.outputs > 1 else y[:, 0]


def conditioning(v: np.ndarray | None, y: np.ndarray, f: np.ndarray, model: Model) -> tuple[float, float]:
    """The two factors by which the plain sums of chapter 7 magnify a rounding error.

    κ is the largest mean square of any bin of V over the smallest non-zero eigenvalue of any covariance (3.27).
    ρ is the largest mean square of any bin of Y_f over the smallest one that the regression leaves.
    """
    L, M = len(y), model.M
    Y = np.fft.fft((y * f).reshape(L, -1, M).sum(axis=1))
    residual = Y - Y.mean(axis=0) * model.disturbance
    kappa = 1.0
    if v is not None:
        V = np.fft.fft(v)
        centred = V - V.mean(axis=0) * model.disturbance
        floor = math.sqrt(model.rank_tol) * np.linalg.norm(centred, axis=0).max()
        for bins in side_lines(M, model.K_S)[: M // model.K_S]:
            basis, singular, _ = np.linalg.svd(np.hstack([centred[:, bins], centred[:, -bins].conj()]), False)
            basis, singular = basis[:, singular > floor], singular[singular > floor]
            residual[:, bins] -= basis @ (basis.conj().T @ residual[:, bins])
            kappa = max(kappa, (np.linalg.norm(V, axis=0).max() / singular.min(initial=np.inf)) ** 2)
    return float(kappa), float((np.linalg.norm(Y, axis=0).max() / np.linalg.norm(residual, axis=0).min()) ** 2)


def uneven_window(F: int, M: int) -> np.ndarray:
    """A window with no symmetry, no small ends and some negative samples. From two periods on it meets (I-2.27)."""
    N, rng = -(-F // M), np.random.RandomState(F)
    if N == 1:
        return rng.randint(16, 65, F) * np.where(np.arange(F) % 3 == 1, -1, 1) / 64
    f = np.zeros(N * M)
    for columns, count in ((np.arange(F - (N - 1) * M), N), (np.arange(F - (N - 1) * M, M), N - 1)):
        steps = rng.randint(-20, 21, (count, len(columns)))
        steps[0, :1], steps[-1, :1] = -20, 20  # so the first sample is negative
        shares = np.diff(64 * np.arange(count + 1) // count)[:, None]
        f.reshape(N, M)[:count, columns] = (shares + steps - np.roll(steps, 1, axis=0)) / 64
    return f[:F]


def fixed_window(f: np.ndarray, M: int, bits: int) -> np.ndarray:
    """The window with one bit before the point, since it may reach 1. Samples M apart still add up to exactly 1."""
    if len(f) <= M:
        return _on_grid(f, bits - 1)
    periods = _on_grid(f, bits - 1).reshape(-1, M)
    periods[np.argmax(periods, axis=0), np.arange(M)] += 1 - periods.sum(axis=0)
    return periods.ravel()


def _at_level(r: Recipe, x: np.ndarray, level: int, f: np.ndarray) -> np.ndarray:
    if not r.fraction_bits:
        return x * (math.pi / 3 if r.full_mantissa else 1) * 2.0**level
    folded = np.pad(np.abs(x * f), ((0, 0), (0, -len(f) % r.M))).reshape(r.L, -1, r.M).sum(axis=1)
    peak = float(np.float32(max(np.abs(x).max(), folded.max())))  # its last bits differ between machines
    return _on_grid(x * (PEAK / peak * 2.0**level), r.fraction_bits)


def signals(recipe: Recipe, f: np.ndarray, draws: int = 1) -> tuple[np.ndarray | None, np.ndarray]:
    """The records v and y: the best conditioned of some draws."""
    rng = np.random.RandomState(zlib.crc32((recipe.seed or recipe.name).encode()))
    drawn = [(_draw_channels if recipe.channels else _draw)(recipe, rng) for _ in range(draws)]
    v, y = drawn[np.argmin([np.sum(conditioning(v, y, f, recipe.model)) for v, y in drawn]) if draws > 1 else 0]
    if recipe.grid_bits:
        y = _on_grid(y, recipe.grid_bits)
        v = v if v is None or recipe.leaves_bins_out or recipe.inputs > 1 else _on_grid(v, recipe.grid_bits)
    v_level, y_level = recipe.levels
    return None if v is None else _at_level(recipe, v, v_level, np.ones(recipe.M)), _at_level(recipe, y, y_level, f)
