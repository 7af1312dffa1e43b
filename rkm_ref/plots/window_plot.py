"""The picture of a window: its samples, its pass band and its stop band."""

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.fast.windows.merits import Response
from rkm_ref.plots.style import COLOURS, MAX_POINTS, new_figure, save_figure, styled, tidy


def plot_window(samples: np.ndarray, response: Response, title: str, path: StrPath) -> None:
    """Draw the window into a file."""
    M, bins = response.M, response.bins
    level = 20 * np.log10(np.maximum(response.gain, response.floor))
    with styled(path):
        figure = new_figure(7.2, 4.6, path)
        axes = figure.subplot_mosaic([["time", "near"], ["far", "far"]])

        k = np.arange(0, len(samples), 1 + len(samples) // MAX_POINTS)
        axes["time"].plot(k / M, samples[k], color=COLOURS[0], marker="." if len(k) <= 128 else None)
        axes["time"].set(xlabel="Time k/M (periods)", ylabel="f(k)")

        near = bins <= max(2, bins[min(len(bins) - 1, 32)])
        axes["near"].plot([0, 0.5, 0.5, bins[near][-1]], [1, 1, 0, 0], color="0.6", label="one bin, ideal")
        axes["near"].plot(bins[near], response.gain[near] ** 2, color=COLOURS[0])
        axes["near"].set(xlabel="Frequency (bins)", ylabel="|F|² over its peak")
        axes["near"].legend(frameon=False)

        # Single lobes up to 8 bins. Further out, they are narrower than a pixel, and their tops are what counts.
        scale = max(1, M / len(samples))  # the lobes of a window shorter than a period are wider
        end = min(8 * scale, M / 2)
        lobes, rest = (bins >= 0.1) & (bins <= end), bins >= end
        axes["far"].plot(bins[lobes], level[lobes], color=COLOURS[0])
        shown = level[lobes][bins[lobes] >= end - scale].max()
        if bins[-1] > end + 2 * scale:
            starts = np.unique(
                np.searchsorted(bins[rest], scale * np.floor(np.geomspace(8, bins[-1] / scale, 200)))[:-1]
            )
            tops = np.maximum.reduceat(level[rest], starts)
            axes["far"].plot(bins[rest][starts], tops, color=COLOURS[1], label="tops of the side lobes")
            axes["far"].legend(frameon=False)
            shown = tops.min()
        axes["far"].set(xscale="log", xlabel="Frequency (bins)", ylabel="|F| (dB)", ylim=(1.05 * shown - 30, 10))
        axes["far"].xaxis.set_major_formatter("{x:g}")

        for panel in axes.values():
            tidy(panel)
        figure.suptitle(title, fontsize=10, parse_math=False)
        save_figure(figure, path)
