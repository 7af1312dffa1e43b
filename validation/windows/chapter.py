"""What §10.4 to §10.9 state, measured."""

import itertools

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from rkm_ref.fast.windows import continuous_window, design_window, half_band_filter
from rkm_ref.plots.style import COLOURS
from validation.windows.drawing import decibels, new_figure


def _shades(count: int) -> np.ndarray:
    return colormaps["viridis"](np.linspace(0, 0.88, count))


def slope() -> Figure:
    """§10.4: the side lobes fall with the power N − 2·A1 of sin(Ω/2). N = 15, M = 1024."""
    N, M = 15, 1024
    figure = new_figure("window-slope", 9, 3.8)
    near, far = figure.subplots(1, 2, width_ratios=(2, 3))
    for A1, colour in enumerate(_shades(8)):
        w, bins = design_window(N, M, A1), np.linspace(0, 1, 400)
        near.plot(bins, abs(w.spectrum(2 * np.pi * bins / M)) / M, color=colour, linewidth=1)
        tops = 2 * np.pi / w.F * (np.unique(np.geomspace(N - A1, w.F // 2 - 1, 200).round()) + 0.5)
        level, beyond = decibels(w.spectrum(tops) / M), tops > 2 * np.pi * 32 / M
        power = -np.polyfit(decibels(np.sin(tops[beyond] / 2)), level[beyond], 1)[0]
        print(f"  A1 = {A1}: power {power:6.3f}, stated {N - 2 * A1:>2}; lobes {level[0]:.0f} to {level[-1]:.0f} dB")
        far.plot(np.sin(tops / 2), level, color=colour, label=f"A1 = {A1}")
        if A1 == 0:
            by_fft = np.fft.fft(w.samples, 2 * w.F)[np.round(tops * w.F / np.pi).astype(int)]
            far.plot(
                np.sin(tops / 2), decibels(by_fft / M), ":", color="0.4", linewidth=1, label="A1 = 0 by FFT", zorder=3
            )
    near.set(xlabel="Frequency (bins)", ylabel="|F|/M", title="The transition narrows with A1")
    far.set(xscale="log", xlabel="sin(Ω/2)", ylabel="Tops of the side lobes (dB)", title="The slope is N − 2·A1")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def lengths() -> None:
    """The length M̃ of the cepstrum, wherever the chapter states one."""
    six = np.exp(1j * np.array([0.37, -0.37, 0.5, -0.5, 0.6, -0.6]))
    for what, w, stated in (
        ("§10.5, N = 13, M = 32", design_window(13, 32), 256),
        ("§10.5, with A1 = 1", design_window(13, 32, 1), 256),
        ("§10.5, with six zeros on the circle", design_window(13, 32, 0, six), 4096),
        ("§10.1, two zeros 0.7·e^(±0.5j)", design_window(5, 256, 1, 0.7 * np.exp([0.5j, -0.5j])), 1024),
        ("§10.6, balanced, A1 = 5", design_window(23, 2, 5, np.exp(7j * np.pi / 23 * np.array([1, -1] * 6))), 8192),
        ("§10.7, continuous, N = 128", continuous_window(128), 1024),
    ):
        print(f"  {what:<38}{w.cepstrum_length:>6}, stated {stated}")


def convergence() -> Figure:
    """§10.8: the Fourier coefficients for N = 5 tend to those of the continuous window, over N."""
    c, sizes, t = continuous_window(5), 2 ** np.arange(1, 17), np.linspace(0, 1, 400, endpoint=False)
    gaps = np.array([design_window(5, M).coefficients - c.coefficients / 5 for M in sizes])[:, 1:]
    rate = np.log2(abs(gaps[-1] / gaps[-2])).mean()
    turn = np.degrees(abs(np.angle(gaps[-1] / gaps[7]))).max()
    print(f"  at M = 65536 they differ by up to {abs(gaps[-1]).max():.1e}; stated: in the fifth decimal")
    print(f"  that falls as M^{rate:.3f}; its angle moves {turn:.1f}° from M = 256 on; stated: nearly constant")

    figure = new_figure("window-convergence", 9, 3.2)
    shape, error = figure.subplots(1, 2)
    shape.plot(t, c(t) / 5, color="black", label="continuous")
    for M, colour in zip((4, 16), COLOURS, strict=False):
        shape.plot(np.arange(5 * M) / (5 * M), design_window(5, M).samples, ".", color=colour, label=f"M = {M}")
    for nu, colour in enumerate(_shades(4)):
        error.loglog(sizes, abs(gaps[:, nu]), color=colour, label=f"ν = {nu + 1}")
    shape.set(xlabel="t = k/(N·M)", ylabel="f(k) and f∞(t)/N", title="N = 5")
    error.set(xlabel="M", ylabel="Distance from the limit", title="Fourier coefficients")
    for axes in figure.axes:
        axes.legend(frameon=False)
    return figure


def half_band() -> Figure:
    """§10.6: both families of half-band filters."""
    figure, Omega = new_figure("window-half-band", 9, 3.6), np.linspace(0, np.pi, 2001)
    for axes, (family, count) in zip(figure.subplots(1, 2), (("steep", 8), ("balanced", 6)), strict=True):
        for A1, colour in enumerate(_shades(count)):
            taps = half_band_filter(A1, family) / 2
            response = np.cos(np.outer(Omega, np.arange(len(taps)) - len(taps) // 2)) @ taps
            edge, level = Omega[np.argmax(response < 0.1)] / np.pi, decibels(response[1500:]).max()
            print(f"  {family}, A1 = {A1}: {len(taps)} taps, 0.1 at {edge:.3f}·π, at most {level:.1f} dB above 3π/4")
            shown = response if family == "steep" else decibels(response)
            axes.plot(Omega / np.pi, shown, color=colour, linewidth=1, label=len(taps))
        axes.legend(title="taps", frameon=False, ncols=2, loc="lower left", columnspacing=0.8, handlelength=1.2)
        axes.set(xlabel="Ω/π", xlim=(0, 1))
    figure.axes[0].set(title="steep: N = 2·A1 + 1", ylabel="Gain")
    figure.axes[1].set(title="balanced: N = 4·A1 + 3", ylabel="Gain (dB)", ylim=(-280, 8))
    return figure


def eye() -> Figure:
    """§10.9: the eye of binary signalling with the continuous window, N = 4, as pulse and as matched filter."""
    N = 4
    c, time, places = continuous_window(N), np.linspace(-1, 1, 2001), np.arange(-N, N + 1)
    pulses = c.autocorrelation((time - places[:, None]) / N) / N
    opening = pulses[N] - abs(np.delete(pulses, N, axis=0)).sum(axis=0)  # for the worst symbols around
    print(f"  vertical opening 1 {opening[1000] - 1:+.0e}, stated: the greatest possible")
    print(f"  horizontal opening {np.ptp(time[opening > 0]):.2f} symbols")

    figure = new_figure("window-eye", 9, 3.2)
    pulse, diagram = figure.subplots(1, 2)
    t = np.linspace(-N, N, 801)
    pulse.plot(t, c(t / N) / N, color=COLOURS[1], label="pulse")
    pulse.plot(t, c.autocorrelation(t / N) / N, color=COLOURS[0], label="after the\nmatched filter")
    pulse.plot(places, c.autocorrelation(places / N) / N, ".", color=COLOURS[0])
    pulse.legend(frameon=False, loc="upper left")
    traces = np.array(list(itertools.product((-1, 1), repeat=len(places)))) @ pulses[:, ::10]
    diagram.plot(time[::10], traces.T, color=COLOURS[0], linewidth=0.3, antialiased=False)
    pulse.set(xlabel="Time (symbols)", title="N = 4")
    diagram.set(xlabel="Time (symbols)", title="Eye diagram", xlim=(-1, 1))
    return figure
