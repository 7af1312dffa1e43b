"""The common look of the pictures."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure


def new_figure(name: str, width: float, height: float) -> Figure:
    """An empty figure that `save` will call `name`.png."""
    figure = Figure((width, height), layout="constrained")
    figure.set_label(name)
    return figure


def decibels(amplitude: np.ndarray) -> np.ndarray:
    """20·log₁₀|amplitude|, finite even at a zero."""
    return 20 * np.log10(np.maximum(np.abs(amplitude), 1e-300))


def save(figure: Figure, folder: Path) -> None:
    """Write the figure as PNG."""
    for axes in figure.axes:
        if len(axes.get_xticks()):  # not between bars
            axes.grid(True, color="0.92", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / f"{figure.get_label()}.png", dpi=110, metadata={"Software": None})
