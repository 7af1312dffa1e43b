"""Simulated recordings with a known H: how one is drawn and run, and the healthy kinds."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline

from rkm_ref import Accumulator, Model, design_window, excitation
from rkm_ref.io import measure, open_recording

SYSTEMS = ("wire", "low-pass", "resonant", "long delay", "sound card")
RMS = 0.1
window = cache(design_window)


@dataclass
class Scene:
    """A measurement. `clean` is the response without noise, `truth` what a finding should say."""

    M: int
    N: int
    L: int
    E: int
    system: str
    kind: str
    bins: np.ndarray
    h: np.ndarray
    v: np.ndarray
    clean: np.ndarray
    sigma: float
    rng: np.random.Generator
    y: np.ndarray | None = None
    options: dict = field(default_factory=dict)
    truth: dict = field(default_factory=dict)

    @property
    def length(self):
        return self.E + self.N * self.M

    def __str__(self):
        snr = 20 * np.log10(self.clean.std() / self.sigma)
        kind = f"{'complex' if np.iscomplexobj(self.v) else 'real'} {self.kind} in {len(self.bins)} bins"
        return f"M={self.M} N={self.N} L={self.L} E={self.E}, {kind}, {self.system}, {snr:.0f} dB, {self.truth}"

    def noisy(self, x, sigma=None):
        noise = self.rng.normal(size=len(x))
        if np.iscomplexobj(x):
            noise = (noise + 1j * self.rng.normal(size=len(x))) / np.sqrt(2)
        return x + (self.sigma if sigma is None else sigma) * noise

    def respond(self, v):
        return signal.fftconvolve(v, self.h)[: len(v)] if len(self.h) > 1 else self.h[0] * v

    def H(self, delay=0.0):
        """The true frequency response, with a further delay."""
        return np.fft.fft(self.h, self.M) * np.exp(-2j * np.pi * np.fft.fftfreq(self.M) * delay)


def impulse_response(system, M, rng):
    """It dies out within M/2 samples."""
    k = np.arange(M // 2)
    if system == "wire":
        return np.array([0.5])
    if system == "low-pass":
        return 0.5 * 0.5**k
    if system == "resonant":
        return np.exp(-16 * k / M) * np.sin(2 * np.pi * rng.uniform(0.05, 0.2) * (k + 1)) * np.sqrt(16 / M)
    if system == "long delay":
        return 0.5 * (k == M // 3) + 0.3 * (k == M // 3 + 5)
    return np.convolve(signal.firwin(M // 16 + 9, 0.85), [0.5, -0.4])  # linear phase, and little bass


def draw(rng, snr=(30, 70), repeated=False, **fixed):
    """A healthy scene. Whatever is not fixed is drawn."""
    choices = {
        "M": (64, 250, 256, 1024, 2048),
        "N": (1, 2, 4),
        "L": (6, 10, 16, 40),
        "real": (True, True, False),
        "system": SYSTEMS,
        "kind": ("multisine", "gaussian"),
        "top": (0.25, 0.4, 0.5),
    }
    drawn = {name: fixed.get(name, values[rng.integers(len(values))]) for name, values in choices.items()}
    M, N, L, real = (drawn[name] for name in ("M", "N", "L", "real"))
    E = fixed.get("E", M if repeated or rng.random() < 0.5 else 3 * M // 4)
    bins = excitation.band_bins(M, 1 / M if real else -0.7 * drawn["top"], drawn["top"]) % M
    periods = excitation.generate(drawn["kind"], 1 if repeated else L, M, real=real, bins=bins, rms=RMS, seed=rng)
    v = excitation.periodic_extension(np.broadcast_to(periods, (L, M)), N * M, E).ravel()
    scene = Scene(
        M, N, L, E, drawn["system"], drawn["kind"], bins, impulse_response(drawn["system"], M, rng), v, v, 0, rng
    )
    scene.clean = scene.respond(v)
    scene.sigma = scene.clean.std() * 10 ** (-rng.uniform(*snr) / 20)
    scene.y = scene.noisy(scene.clean)
    if repeated:
        scene.options["disturbance"] = False
    return scene


def run(scene, **mend):
    """The recording and its measurement, under the scene's options and these."""
    options = {"settle": scene.E} | scene.options | mend
    N = options.pop("N", scene.N)
    model = Model(scene.M, **{k: options.pop(k) for k in ("disturbance", "conjugate", "rank_tol") if k in options})
    with open_recording(scene.v, scene.y, scene.M, N * scene.M, **options) as recording:
        return recording, measure(recording, Accumulator(model, window(N, scene.M), workers=1), warn=False)


def on_parts(function, x):
    return function(x.real) + 1j * function(x.imag) if np.iscomplexobj(x) else function(x)


def drifted(x, ppm):
    """x on a slower clock, by another method than the package's: 16-fold upsampling and a spline."""
    fine = signal.resample(np.append(x, np.zeros(4096)), 16 * (len(x) + 4096))
    return CubicSpline(np.arange(len(fine)) / 16, fine)(np.arange(len(x)) * (1 + 1e-6 * ppm))


# Healthy recordings


def quiet(rng, **fixed):
    return draw(rng, (30, 160), **fixed)


def noisy(rng, **fixed):
    return draw(rng, (-5, 10), **fixed)


def very_noisy(rng, **fixed):
    return draw(rng, (-10, -5), **{"M": 1024, "L": 40} | fixed)


def coloured_noise(rng, **fixed):
    scene = draw(rng, (10, 50), **fixed)
    noise = signal.lfilter([1], [1, -0.95], scene.y - scene.clean)
    return replace(scene, y=scene.clean + 0.3 * noise)


def distorting(rng, **fixed):
    scene = draw(rng, (40, 80), **fixed)
    x = scene.clean / scene.clean.std()
    if np.iscomplexobj(x):  # AM/AM and AM/PM
        bent = x / np.sqrt(1 + rng.uniform(0.02, 0.5) * abs(x) ** 2) * np.exp(0.05j * abs(x) ** 2)
    else:
        bent = np.tanh(x * rng.uniform(0.1, 1)) if rng.random() < 0.5 else x + 0.05 * x**2 - 0.01 * x**3
    return replace(scene, y=scene.noisy(bent * scene.clean.std()))


def overdriven(rng, **fixed):
    """Gaussian peaks meet a strong cubic term or a knee, before or after the linear system."""
    scene = draw(rng, (40, 80), **{"real": True, "kind": "gaussian"} | fixed)
    cubic, before = rng.random(2) < 0.5

    def bend(signal):
        x = signal / signal.std()
        return signal.std() * (x + 0.3 * x**3 if cubic else x - 0.5 * np.sign(x) * np.maximum(abs(x) - 2.8, 0))

    return replace(scene, y=scene.noisy(scene.respond(bend(scene.v)) if before else bend(scene.clean)))


def quantised(rng, **fixed):
    scene = draw(rng, (30, 80), **fixed)
    step = 2 * abs(scene.y).max() / 2 ** rng.integers(3, 11)
    return replace(scene, y=on_parts(lambda x: step * np.round(x / step), scene.y))


def humming(rng, **fixed):
    scene = draw(rng, (20, 70), **fixed)
    phase = 2 * np.pi * (rng.uniform(0.001, 0.02) * np.arange(len(scene.y)) + rng.random())
    hum = scene.clean.std() * 10 ** rng.uniform(-2, 0.5) * (np.sin(phase) + 0.3 * np.sin(3 * phase))
    return replace(scene, y=scene.y + hum + 1)


def few_records(rng, **fixed):
    real = rng.random() < 0.7
    return draw(rng, (0, 70), **{"real": real, "L": 4 if real else 5} | fixed)


def chirps(rng, **fixed):
    return draw(rng, (0, 70), **{"kind": "chirp"} | fixed)


def one_excitation(rng, **fixed):
    return draw(rng, (0, 70), repeated=True, **fixed)


def odd_multisines(rng, **fixed):
    """Only odd bins are excited, and all the automatic options are on. They must change nothing."""
    scene = draw(rng, **{"real": True, "M": 256, "system": "low-pass"} | fixed)
    periods = excitation.generate("multisine", scene.L, scene.M, real=True, bins=scene.bins[::2], rms=RMS, seed=rng)
    v = excitation.periodic_extension(periods, scene.N * scene.M, scene.E).ravel()
    options = {"delay": ("auto", "each")[rng.integers(2)], "drift": "auto"}
    return replace(scene, v=v, y=scene.noisy(scene.respond(v)), options=options)


HEALTHY = (
    quiet,
    noisy,
    very_noisy,
    coloured_noise,
    distorting,
    overdriven,
    quantised,
    humming,
    few_records,
    chirps,
    one_excitation,
    odd_multisines,
)
