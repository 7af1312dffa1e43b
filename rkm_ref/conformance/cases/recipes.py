"""Recipes for cases, and the signals that they stand for.

Every sample lies on a binary grid, and the system is applied in the time domain. So the inputs are exact in float64,
and come out the same on every machine. RandomState is used because NumPy promises never to change its stream.
"""

import zlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rkm_ref.conformance.cases.accuracy import conditioning
from rkm_ref.model import Model

DRAWS = 8  # of which the best conditioned is kept

Excitation = Literal[
    "none", "gaussian", "improper", "real", "notched", "one-sided notch", "band", "repeated", "nearly real", "tilted"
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


@dataclass(frozen=True)
class Recipe:
    """A measurement. The noise has the amplitude 2^−noise_bits; the offsets are added to every sample of v and of y."""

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
    window: Literal["standard", "hann"] = "standard"
    noise_bits: int = 1
    v_offset: float = 0.0
    y_offset: float = 0.0
    tier: Literal["core", "stress"] = "core"

    @property
    def model(self) -> Model:
        return Model(self.M, self.K_H, self.K_Phi, self.conjugate, self.disturbance)

    @property
    def fewest_records(self) -> int:
        """The L at which the trace of V⊥ is 2."""
        branches = 0 if self.excitation == "none" else 1 if self.real or self.excitation == "real" else 2
        return branches * self.model.K_S + self.disturbance + 2


def _on_grid(x: np.ndarray, bits: int) -> np.ndarray:
    return np.round(x * 2.0**bits) / 2.0**bits


def _gaussian(rng: np.random.RandomState, real: bool, *shape: int, bits: int = 8) -> np.ndarray:
    x = rng.standard_normal(shape)
    return _on_grid(x if real else x + 1j * rng.standard_normal(shape), bits)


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
    F = r.N * r.M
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
    return v, y + np.tile(x, r.N)


def signals(recipe: Recipe, f: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
    """The records v and y. The recipe's name is the seed."""
    rng = np.random.RandomState(zlib.crc32(recipe.name.encode()))
    draws = [_draw(recipe, rng) for _ in range(DRAWS if recipe.tier == "core" else 1)]
    return draws[np.argmin([np.sum(conditioning(v, y, f, recipe.model)) for v, y in draws])]
