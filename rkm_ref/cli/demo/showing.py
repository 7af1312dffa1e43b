"""The demo's table and its picture."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref import Result, analysis
from rkm_ref.cli.demo import system
from rkm_ref.cli.demo.measuring import Welch
from rkm_ref.cli.demo.system import EXCITED, FS, HUM, RESONANCE, L, M
from rkm_ref.common.tables import format_table
from rkm_ref.plots.style import COLOURS, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FREQUENCIES = np.fft.rfftfreq(M, 1 / FS)
BAND = (300, 500)  # Hz, about the resonance
HANN_LOBE = 2  # the bins on each side of a line that hold its power


def summary(result: Result, welch: Welch) -> str:
    """What was measured, the table, and what it shows."""
    assert result.H is not None
    true_H = np.full((M, 1), np.nan, complex)
    true_H[EXCITED, 0] = system.truth().H[EXCITED]
    covered = result.H.region(0.95).contains(true_H)[EXCITED].sum()
    table = format_table([["", "truth", "RKM (95 %)", "Welch"], *rows(result, welch)], left=[0])
    return (
        f"System    soft clipping, a resonance at {RESONANCE} Hz, hum at {HUM} Hz, and white noise\n"
        f"Measured  {L} records of periodic noise up to {system.TOP} Hz, with bins {FS / M:g} Hz apart\n\n"
        f"{table}\n\n"
        f"The true response lies within RKM's error bars in {covered} of {len(EXCITED)} bins.\n"
        "Welch's method (scipy.signal.csd and welch, with the same bins) makes no use\n"
        "of the periods. Its window blurs the resonance, and that misfit hides the\n"
        "distortion and the noise. Hum on an excited bin biases its gain."
    )


def rows(result: Result, welch: Welch) -> list[list[str]]:
    """Each quantity in dB: its name, the truth, our estimate with its error bar, and Welch's."""
    assert result.H is not None and result.U is not None
    truth, found = system.truth(), []
    low, high = result.H.region(0.95).bounds("abs")
    for frequency in (HUM, 200, RESONANCE):
        mu = frequency * M // FS
        amplitudes = truth.H[mu], result.H.value[mu, 0], low[mu, 0], high[mu, 0], welch.H[mu]
        found.append(_row(f"gain at {frequency} Hz (dB)", *np.abs(amplitudes) ** 2))

    in_band = (BAND[0] <= FREQUENCIES) & (BAND[1] >= FREQUENCIES)
    of_welch = welch.incoherent[in_band].sum() * FS / M
    distortion, noise = (
        analysis.band_power(result, BAND, "distortion"),
        analysis.band_power(result, BAND, "noise alone"),
    )
    for name, power, density in (("distortion", distortion, truth.distortion), ("noise", noise, truth.noise)):
        true_power = density[in_band].sum() * FS / M
        label = f"{name} in {BAND[0]} to {BAND[1]} Hz (dB)"
        found.append(_row(label, true_power, power.value.real, *power.region(0.95).bounds(), of_welch))
        found[-1][-1] = f"both: {found[-1][-1]}"

    mu = HUM * M // FS
    low, high = result.U.region(0.95).bounds("abs")
    powers = 2 * np.abs([result.U.value[mu], low[mu], high[mu]]) ** 2 / M**2
    of_welch = welch.incoherent[mu - HANN_LOBE : mu + HANN_LOBE + 1].sum() * FS / M
    return [*found, _row(f"hum at {HUM} Hz (dB)", system.HUM_AMPLITUDE**2 / 2, *powers, of_welch)]


def _row(name: str, *powers: ArrayLike) -> list[str]:
    """From the true power, the estimate, its lower and upper bound, and Welch's. The error bar is rounded up."""
    true, value, low, high, of_welch = 10 * np.log10(np.array(powers, float))
    radius = math.ceil(100 * max(high - value, value - low)) / 100
    return [name, f"{true:.2f}", f"{value:.2f} ± {radius:.2f}", f"{of_welch:.2f}"]


def picture(result: Result, welch: Welch) -> "Figure":
    """The error of the response beside the spectra of what is not linear."""
    from matplotlib.figure import Figure

    assert result.H is not None
    truth, figure = system.truth(), Figure(figsize=(9, 3.6), layout="constrained")
    response, spectra = figure.subplots(1, 2)
    ours, theirs, floor = COLOURS[:3]

    f = FREQUENCIES[EXCITED]
    response.plot(f, _dB(truth.H[EXCITED] ** 2), color="black", linewidth=1, label="true response")
    response.plot(f, _dB((welch.H - truth.H)[EXCITED] ** 2), color=theirs, linewidth=1, label="error of Welch")
    error = result.H.value[EXCITED, 0] - truth.H[EXCITED]
    response.plot(f, _dB(error**2), color=ours, linewidth=1, label="error of RKM")
    response.set(title="Frequency response", xlabel="Frequency (Hz)", ylabel="Magnitude (dB)", ylim=(-90, 40))

    shown = slice(1, np.searchsorted(FREQUENCIES, 1.5 * system.TOP))
    f = FREQUENCIES[shown]
    spectra.plot(f, _dB(welch.incoherent[shown]), color=theirs, linewidth=1, label="Welch: all that is not coherent")
    distortion, noise = result.density(part="distortion")[1], result.density(part="noise")[1]
    spectra.plot(f, _dB(distortion.value[shown]), ".", markersize=3, color=ours, label="RKM: distortion")
    spectra.plot(f, _dB(noise.value[shown]), ".", markersize=3, color=floor, label="RKM: noise")
    spectra.plot(
        f, _dB(np.c_[truth.distortion, truth.noise][shown]), color="black", linewidth=0.8, label=["truth", "_"]
    )
    spectra.set(title="Distortion and noise", xlabel="Frequency (Hz)", ylabel="Density (dB/Hz)", ylim=(-140, -20))
    for axes in (response, spectra):
        tidy(axes)
        axes.legend(loc="upper right", frameon=False, fontsize=9)
    return figure


def _dB(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(abs(power))
