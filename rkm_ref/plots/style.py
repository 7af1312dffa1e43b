"""The one style of all pictures, and making and saving a figure in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rkm_ref.common.extras import require
from rkm_ref.common.storage import StrPath, atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_FORMATS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
STYLE = {
    "font.size": 9,
    "lines.linewidth": 1,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
    "axes.formatter.useoffset": False,
}
GREY = "0.65"
PALE = "#F2C49B"  # the second colour, for an upper bound
MAX_POINTS = 4000


def check_plot_path(path: StrPath) -> None:
    """Refuse before any work is done if the picture could not be written."""
    if Path(path).suffix.lower() not in PICTURE_FORMATS:
        raise ValueError(f"cannot draw {path}: the name must end in {', '.join(PICTURE_FORMATS)}")
    require("matplotlib", "plot", "Drawing")


@contextmanager
def styled(path: StrPath | None) -> Iterator[None]:
    """Draw within this block. `path` is where the picture will be saved, if anywhere."""
    if path is not None:
        check_plot_path(path)
    with require("matplotlib", "plot", "Drawing").rc_context(STYLE):
        yield


def new_figure(width: float, height: float, path: StrPath | None) -> "Figure":
    """A figure of this size in inches. One that is not saved belongs to pyplot, so that ``plt.show()`` shows it."""
    if path is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(width, height), layout="constrained")
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def tidy(axes: Any) -> None:
    """A faint grid behind the curves, and no frame at the top and the right."""
    axes.grid(True, color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def save_figure(figure: "Figure", path: StrPath | None, dpi: float = 150) -> None:
    """Write the picture whole or not at all. Without a path, do nothing."""
    if path is not None:
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=dpi)
