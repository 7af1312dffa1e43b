"""The demo's system and its true values: soft clipping, then a resonant low-pass, then hum and noise."""

from typing import NamedTuple

import numpy as np
import scipy.signal

from rkm_ref import excitation

FS = 6400  # Hz, so that the bins lie 6.25 Hz apart
M, N, SHIFTS, L = 1024, 4, 2, 32
KEPT = (N + SHIFTS - 1) * M
E = 4 * M  # the resonance decays by 170 dB in that time
TOP, RMS = 1000, 0.05  # the excitation's highest frequency in Hz, and its level
EXCITED = excitation.band_bins(M, FS / M, TOP, fs=FS)

CUBIC = -0.4  # x = v + CUBIC·v³
RESONANCE, WIDTH = 400, 10  # Hz
HUM, HUM_AMPLITUDE = 50, 0.01
NOISE_RMS = 2e-5

_POLE = np.exp((-np.pi * WIDTH + 2j * np.pi * RESONANCE) / FS)
_DENOMINATOR = np.poly([_POLE, _POLE.conjugate()]).real
_NUMERATOR = [0.5 * _DENOMINATOR.sum()]  # a gain of ½ at 0 Hz


class Truth(NamedTuple):
    """At the bins 0 … M/2. The densities are one-sided and per Hz."""

    H: np.ndarray
    distortion: np.ndarray
    noise: np.ndarray


def record(seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """What is played and what is recorded: L records, one after the other."""
    rng = np.random.default_rng(seed)
    periods = excitation.generate("gaussian", L, M, real=True, bins=EXCITED, rms=RMS, seed=rng)
    played = excitation.periodic_extension(periods, KEPT, E).ravel()
    response = scipy.signal.lfilter(_NUMERATOR, _DENOMINATOR, played + CUBIC * played**3)
    hum = HUM_AMPLITUDE * np.sin(2 * np.pi * HUM * np.arange(len(played)) / FS)
    return played, response + hum + NOISE_RMS * rng.normal(size=len(played))


def truth() -> Truth:
    """For Gaussian v, v³ is 3·RMS²·v plus an uncorrelated rest, whose autocorrelation is 6 times the cube of v's."""
    low_pass = scipy.signal.freqz(_NUMERATOR, _DENOMINATOR, np.fft.rfftfreq(M, 1 / FS), fs=FS)[1]
    autocorrelation = np.fft.irfft(np.isin(np.arange(M // 2 + 1), EXCITED))
    autocorrelation *= RMS**2 / autocorrelation[0]
    rest = np.fft.rfft(6 * CUBIC**2 * autocorrelation**3).real.clip(min=0)
    per_hertz = np.r_[1, np.full(M // 2 - 1, 2), 1] / FS
    return Truth(low_pass * (1 + 3 * CUBIC * RMS**2), abs(low_pass) ** 2 * rest * per_hertz, NOISE_RMS**2 * per_hertz)
