"""§9.2: a stereo decoder with a slightly nonlinear converter, a periodically varying system with cyclostationary noise.

Time counts in samples at 38 kHz. The left channel is the real part of a signal, and the right one the imaginary part.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import signal

from rkm_ref import Accumulator, Model, Result, continuous_window, design_window, study
from rkm_ref.common.tags import equation
from rkm_ref.excitation import periodic_extension

M, N, L, LEVEL = 512, 4, 50_000, 0.9
MODEL = Model(M, K_H=2, K_Phi=2, conjugate=True)
EXCITATION = study.Excitation(rms=np.sqrt(0.072), impropriety=0.7j)
RATE, BAND = 38e3, 15e3
INSTANTS = (0.25 + 0.01, 0.75 + 0.01)  # of the converter within a sample, with its error of synchronisation
STEP = 2.0**-15
BATCH = 250
PRINTED_OFFSET = 2.9121  # dB


@equation("9.1")
def multiplex(left: np.ndarray, right: np.ndarray, t: np.ndarray, scale: float = 0.5) -> np.ndarray:
    """The sum, the difference on the 38 kHz carrier, and the pilot tone. As printed, `scale` is 1."""
    return scale * (left + right + (left - right) * np.sin(2 * np.pi * t)) + 0.1 * np.sin(np.pi * t)


@equation("9.2")
def converter(x: np.ndarray) -> np.ndarray:
    """The cubic characteristic, then 65,536 levels that lie evenly and symmetrically within ±1."""
    bent = ((0.01 * x - 0.002) * x + 1) * x + 0.002
    return (np.clip(np.floor(bent / STEP), -(2**15), 2**15 - 1) + 0.5) * STEP


@dataclass(frozen=True)
class Decoder:
    """The whole chain. The ripple of the Chebyshev low-passes, in dB, is not printed."""

    ripple: float = 0.05
    scale: float = 0.5

    @cached_property
    def low_pass(self) -> np.ndarray:
        """The analogue filter at the bins 0 … M/2."""
        return signal.freqs_zpk(
            *signal.cheby1(11, self.ripple, BAND, analog=True, output="zpk"), np.fft.rfftfreq(M, 1 / RATE)
        )[1]

    @cached_property
    def interpolator(self) -> np.ndarray:
        """The 76 taps of the right channel, with gain 1. The left channel has them in reverse."""
        taps = continuous_window(34, A1=15).autocorrelation((np.arange(-38, 38) + 0.25) / 38)
        return taps / taps.sum()

    def sampled(self, v: np.ndarray) -> list[np.ndarray]:
        """One period of the multiplex signal at each of the converter's two instants."""
        spectra = np.fft.rfft([v.real, v.imag]) * self.low_pass
        advance = 2j * np.pi * np.fft.rfftfreq(M)
        return [multiplex(*np.fft.irfft(spectra * np.exp(advance * t)), np.arange(M) + t, self.scale) for t in INSTANTS]

    def respond(self, v: np.ndarray) -> np.ndarray:
        """One period of the output. All inputs have period M, so the settled filters are circular convolutions."""
        filters = np.fft.rfft([self.interpolator[::-1], self.interpolator], M)
        left, right = (
            np.fft.irfft(np.fft.rfft(converter(x)) * G) for x, G in zip(self.sampled(v), filters, strict=True)
        )
        return left + 1j * right

    def expected_offset(self) -> float:
        """|U_f(0)| in dB from the moments: the converter's 0.002, less 0.002 times the power that it sees."""
        power = np.mean(abs(np.r_[self.low_pass, self.low_pass[1:-1]]) ** 2) * EXCITATION.rms**2 / 2
        means = []
        for t in INSTANTS:
            weights = multiplex(*np.eye(2), t, self.scale) - multiplex(0, 0, t)
            correlation = abs(EXCITATION.impropriety)
            means.append(
                0.002
                - 0.002 * (power * weights @ [[1, correlation], [correlation, 1]] @ weights + multiplex(0, 0, t) ** 2)
            )
        return float(decibels(M * np.hypot(*means)))


def measure(decoder: Decoder, records: int = L, seed: int = 0) -> Result:
    """Stream the records through an accumulator, a batch at a time."""
    accumulator, rng = Accumulator(MODEL, design_window(N, M), workers=1), np.random.default_rng(seed)
    for start in range(0, records, BATCH):
        v = EXCITATION.draw(rng, min(BATCH, records - start), M, real=False)
        accumulator.update(v, periodic_extension(decoder.respond(v), N * M))
    return accumulator.result()


def decibels(x: Any) -> Any:
    return 20 * np.log10(abs(x))


def table(result: Result) -> list[list[str]]:
    h, h_conj, U = result.impulse_response(), result.impulse_response(conjugate=True), result.U
    kHz = abs(np.fft.fftfreq(M, 1e3 / RATE))

    def span(x: np.ndarray, form: str) -> str:
        return f"{x.min():{form}} to {x.max():{form}}"

    def imaginary(q: Any) -> np.ndarray:
        return abs(q.value.imag) / np.sqrt((q.var - q.cov.real) / 2)

    offset_error = decibels(
        1 + np.sqrt((U.var[0] + (U.cov[0] * U.value[0].conj() / U.value[0]).real) / 2) / abs(U.value[0])
    )
    axes = np.degrees(np.angle(result.u.region(LEVEL).A1[:2]))
    lines = np.concatenate([abs(q.value) / np.sqrt(q.var) for q in (result.Phi, result.Psi)], axis=1)
    return [
        ["", "monograph", "measured"],
        ["Û_f(0)", f"{PRINTED_OFFSET} dB", f"{decibels(U.value[0]):.5f} ± {offset_error:.5f} dB"],
        [
            "other Û_f(μ)",
            "0, or probably below −90 dB",
            f"median {np.median(decibels(U.value[1:])):.0f} dB, at most {decibels(U.value[1:]).max():.0f} dB",
        ],
        [
            "other Û_f(μ) whose 90 % region holds 0",
            "all are noise",
            f"{100 * U.region(LEVEL).contains(0)[1:].mean():.0f} %",
        ],
        ["slant of û's ellipses, even and odd k", "clearly different", f"{axes[0]:.0f}° and {axes[1]:.0f}°"],
        ["standard deviation of ĥ", "3.3e-07 to 3.4e-07", span(np.sqrt(h.var), ".2e")],
        ["standard deviation of ĥ*", "3.3e-07 to 3.4e-07", span(np.sqrt(h_conj.var), ".2e")],
        ["largest Im ĥ, in standard deviations", "noise", f"{imaginary(h).max():.1f}"],
        ["largest Im ĥ*, in standard deviations", "orders of magnitude more", f"{imaginary(h_conj).max():.0f}"],
        ["Ĥ(μ, μ) up to 15 kHz", "close to 0 dB", span(decibels(result.H.value[kHz <= 15, 0]), ".3f") + " dB"],
        ["largest variance of Ĥ(μ, μ)", "below 4e-11", f"{result.H.var[:, 0].max():.2e}"],
        [
            "side line of Ĥ, 4 to 15 kHz",
            "about −74 dB",
            span(decibels(result.H.value[(kHz >= 4) & (kHz <= 15), 1]), ".1f") + " dB",
        ],
        ["side line of Ĥ, median", "about −74 dB", f"{np.median(decibels(result.H.value[:, 1])):.1f} dB"],
        [
            "noise variance, even and odd k",
            "well above 7.76e-11",
            " and ".join(f"{x:.2e}" for x in result.correlation().value[0].real),
        ],
        [
            "lines of Φ̂ and Ψ̂, in standard deviations",
            "always well above 1",
            f"median {np.median(lines):.0f}, least {lines.min():.1f}",
        ],
    ]


def draw(result: Result, figure: Any) -> None:
    kHz = np.fft.fftshift(np.fft.fftfreq(M, 1e3 / RATE))
    panels = (("Ĥ", result.H, 1), ("Ĥ*", result.H_conj, 1), ("Φ̂", result.Phi, 0.5), ("Ψ̂", result.Psi, 0.5))
    for axes, (title, q, weight) in zip(figure.subplots(2, 2, sharex=True).ravel(), panels, strict=True):
        for curve, label, colour in (
            (q.value[:, 0], "main line", "#0072B2"),
            (q.value[:, 1], "side line", "#D55E00"),
            (np.sqrt(q.var[:, 0]), "standard deviation", "0.55"),
        ):
            axes.plot(kHz, weight * decibels(np.fft.fftshift(curve)), label=label, color=colour, linewidth=0.9)
        axes.set(title=f"{title} in dB", xlabel="kHz", ylim=(-130, 5) if weight == 1 else (-120, -65))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
