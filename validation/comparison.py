"""Where ours, Welch's H1 and the local polynomial method each win.

``python -m validation.comparison`` draws docs/img/comparison.png, and prints its figures.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rkm_ref import Model, study
from rkm_ref.plots.style import COLOURS, new_figure, save_figure, styled, tidy

PICTURE = Path(__file__).parents[1] / "docs" / "img" / "comparison.png"
M, TRIALS = 64, 32
ESTIMATORS = {"Welch's H1": study.welch_h1, "local polynomial": study.local_polynomial}


def errors(radius: float, noise: float, L: int, N: int, settle: int | None = None) -> list[float]:
    """The mean square error of each estimator's H in dB, for a resonance of height 1 with a pole at this radius."""
    system = study.Linear([1 - radius], a=[1, -radius * np.exp(0.4j * np.pi)])
    experiment = study.Experiment(Model(M), system, noise=study.Noise(noise), settle=settle)
    report = study.run(experiment, L, N, trials=TRIALS, estimators=ESTIMATORS)
    return [10 * np.log10(point.summary("H")["mean_square_error"].value) for point in report.points]


class Panel(NamedTuple):
    """One sweep."""

    title: str
    swept: str
    values: Sequence[float]
    errors: Callable[..., list[float]]


PANELS = (
    Panel(
        "Leakage\nN = 4, L = 16, noise −40 dB",
        "radius of the pole",
        (0.1, 0.3, 0.5, 0.7, 0.9, 0.97),
        lambda radius: errors(radius, 1e-4, L=16, N=4),
    ),
    Panel(
        "Transients\nN = 1, L = 16, noise −50 dB, pole 0.5",
        "samples to settle in",
        (0, 1, 2, 4, 6, 8),
        lambda settle: errors(0.5, 1e-5, L=16, N=1, settle=settle),
    ),
    Panel(
        "Short data\nN = 4, noise −10 dB, pole 0.9",
        "records L",
        (5, 8, 16, 64, 256, 512),
        lambda L: errors(0.9, 0.1, L=L, N=4),
    ),
)


def main() -> None:
    with styled(PICTURE):
        figure = new_figure(8.4, 3.2, PICTURE)
        for axes, panel in zip(figure.subplots(1, 3), PANELS, strict=True):
            curves = np.array([panel.errors(value) for value in panel.values]).T
            print(panel.title.replace("\n", ": "), f"over {panel.swept} {panel.values}")
            for name, curve, colour, marker in zip(("RKM", *ESTIMATORS), curves, COLOURS, "osD", strict=False):
                axes.plot(curve, color=colour, marker=marker, markersize=3, label=name)
                print(f"  {name:<18}{np.round(curve, 1)}")
            axes.set_xticks(range(len(panel.values)), map(str, panel.values))
            axes.set(title=panel.title, xlabel=panel.swept)
            tidy(axes)
        figure.axes[0].set_ylabel("mean square error of H in dB")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
        save_figure(figure, PICTURE)


if __name__ == "__main__":
    main()
