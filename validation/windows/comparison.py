"""The RKM window beside the rectangle, Hann and Kaiser windows, on noise with 150 dB of range.

The others run at two lengths: one period, as in a spectrum analyser, and as many periods as ours. Each is scaled to its
best advantage, anew for each figure: to unit gain for Ĥ, and so that white noise reads right for Φ̂.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import get_window

from rkm_ref import Model, design_window, estimate
from rkm_ref.plots.style import COLOURS
from validation.windows.drawing import new_figure

M, N, RECORDS, EXCITATIONS = 128, 8, 200, 32
FINE = 256  # points per bin at which the true density is given
OURS = "RKM window"
SHAPES = {"Rectangle": "boxcar", "Hann": "hann", "Kaiser": ("kaiser", 20)}
COLOUR = {OURS: COLOURS[0], "Rectangle": COLOURS[4], "Hann": COLOURS[2], "Kaiser": COLOURS[3]}


@dataclass(frozen=True)
class Outcome:
    name: str
    periods: int
    Phi: np.ndarray
    floor_error: float  # dB, at the worst bin of the quiet range
    H_bias: float
    power_bias: float


def density(bins: np.ndarray) -> np.ndarray:
    """A narrow line between two bins, on a plateau 30 dB down; a floor at −150 dB, with a weak hump in it."""
    plateau = 1e-3 / (1 + ((bins - 14) / 7) ** 40)
    line = np.exp(-(((bins - 14.4) / 0.08) ** 2))
    return line + plateau + 1e-13 * np.exp(-(((bins - 44) / 2) ** 2)) + 1e-15


def _bias_in_H(f: np.ndarray, rng: np.random.Generator) -> float:
    """The RMS relative error for a system without noise. `estimate` would refuse most of these windows."""
    H = 1 / (1 - 0.8j * np.exp(-2j * np.pi * np.arange(M) / M))
    V = np.exp(2j * np.pi * rng.random((EXCITATIONS, M)))
    folded = f.reshape(-1, M).sum(axis=0)
    Y = np.fft.fft(np.fft.ifft(H * V) * folded / folded.mean())
    return float(np.sqrt(np.mean(np.abs((Y * V.conj()).mean(axis=0) / H - 1) ** 2)))


def compare() -> list[Outcome]:
    """Φ̂ is estimated from simulated records. The error of its floor and of the total power are exact expectations."""
    S = density(np.abs(np.fft.fftfreq(M * FINE)) * M)
    white = np.random.default_rng(1).standard_normal((RECORDS, M * FINE))
    noise = np.fft.irfft(np.fft.rfft(white) * np.sqrt(S[: M * FINE // 2 + 1]))
    windows = [(OURS, design_window(N, M).samples)]
    windows += [(name, get_window(shape, periods * M)) for periods in (1, N) for name, shape in SHAPES.items()]
    outcomes = []
    for name, f in windows:
        scaled = f * np.sqrt(M / (f @ f))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r".*breaks \(I-2\.20\)")
            Phi = estimate(None, noise[:, : len(f)], Model(M), scaled).Phi.value[:, 0].real
        kernel = np.abs(np.fft.fft(scaled, M * FINE)) ** 2 / (M * M * FINE)
        expected = np.array([np.roll(kernel, mu * FINE) @ S for mu in range(M)])  # an FFT would drown the floor
        quiet = np.arange(52, M // 2)
        floor_error = 10 * np.log10(expected[quiet] / density(quiet)).max()
        H_bias = _bias_in_H(f, np.random.default_rng(2))
        outcomes.append(Outcome(name, len(f) // M, Phi, floor_error, H_bias, expected.mean() / S.mean() - 1))
    return outcomes


def why() -> Figure:
    """Only the RKM window gets the noise floor, Ĥ and the total power right at once."""
    outcomes = compare()
    print(f"  {'window':<14}{'periods':>8}{'floor (dB)':>12}{'bias in H':>12}{'total power':>13}")
    for o in outcomes:
        print(f"  {o.name:<14}{o.periods:>8}{o.floor_error:>+12.1f}{o.H_bias:>12.1e}{o.power_bias:>+13.1e}")

    figure = new_figure("why-this-window", 10, 7)
    figure.suptitle("One window for the noise floor, the frequency response and the total power", weight="bold")
    top, bottom = figure.subfigures(2, height_ratios=(3, 2))
    titles = {1: "Against windows of one period", N: f"Against windows of the same length, {N} periods"}
    for axes, (periods, title) in zip(top.subplots(1, 2, sharey=True), titles.items(), strict=True):
        _draw_spectra(axes, [o for o in outcomes if o.periods == periods or o.name == OURS], title)
    top.axes[0].set_ylabel("Noise density (dB)")
    arrow = {"arrowstyle": "->", "color": "0.3"}
    note = "A line between two bins holds most of\nthe power. Ordinary long windows miss it."
    top.axes[1].annotate(note, (15.3, -11), (23, -11), va="center", color="0.2", fontsize=9, arrowprops=arrow)
    top.legend(*top.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)

    columns = {
        "Noise floor too high by": [(o.floor_error, f"{o.floor_error:.0f} dB") for o in outcomes],
        r"Bias in $\hat H$": [(100 * o.H_bias, _percent(o.H_bias).lstrip("+")) for o in outcomes],
        "Bias in total power": [(100 * abs(o.power_bias), _percent(o.power_bias)) for o in outcomes],
    }
    labels = [f"{o.name}, {o.periods} period{'s' * (o.periods > 1)}" for o in outcomes]
    for axes, (title, cells) in zip(bottom.subplots(1, 3, sharey=True), columns.items(), strict=True):
        sizes, texts = zip(*cells, strict=True)
        axes.bar_label(axes.barh(labels, sizes, color=[COLOUR[o.name] for o in outcomes]), texts, padding=4)
        axes.axhspan(-0.5, 0.5, color=COLOUR[OURS], alpha=0.13, linewidth=0)
        axes.set(title=title, xticks=[], xlim=(0, 1.3 * max(sizes)), ylim=(len(labels) - 0.5, -0.5))
        axes.spines["bottom"].set_visible(False)
    bottom.axes[0].get_yticklabels()[0].set(weight="bold", color=COLOUR[OURS])
    return figure


def _percent(error: float) -> str:
    if abs(error) < 1e-6:
        return "none" if abs(error) < 1e-13 else "< 0.0001 %"
    return f"{100 * error:+.2g} %".replace("-", "−")


def _draw_spectra(axes, outcomes: list[Outcome], title: str) -> None:
    bins = np.linspace(0, M / 2, 3201)
    axes.fill_between(bins, -170, 10 * np.log10(density(bins)), color="0.85", linewidth=0, label="True density")
    axes.plot(bins, 10 * np.log10(density(bins)), color="0.55", linewidth=0.6)
    for o in outcomes:
        look = {"linewidth": 2, "zorder": 3} if o.name == OURS else {"linewidth": 1.2}
        axes.plot(10 * np.log10(o.Phi[: M // 2 + 1]), color=COLOUR[o.name], label=o.name, **look)
    axes.set(title=title, xlabel="Frequency (bins)", xlim=(0, M / 2), ylim=(-160, 5), yticks=range(-150, 1, 30))
