"""The outcome of a Monte Carlo study."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from rkm_ref.model import Model
from rkm_ref.study import summary, text
from rkm_ref.study.estimators import OURS
from rkm_ref.study.point import Point
from rkm_ref.study.quantities import powers, same_output

if TYPE_CHECKING:
    import matplotlib.figure

FIGURES = (
    *("bias", "squared_bias", "stated", "observed", "variance_ratio", "coverage", "small_sample_coverage"),
    *("mean_square_error", "own_spectrum_bias", "expected", "observed_over_expected", "bound", "observed_over_bound"),
    "own_spectrum_rms",
)
WORST = ("bias", "variance_ratio", "small_sample_coverage", "own_spectrum_bias")


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A study's points, window by window, L by L and estimator by estimator. `print(report)` shows the summary.

    Attributes
    ----------
    model, trials, level, seed
        As the study ran with them.
    truth
        Where the true values came from, as a sentence.
    points
        The figures of each window, L and estimator.
    description
        The system, the signals and the model in words, under their labels.
    """

    model: Model
    trials: int
    level: float
    seed: int
    truth: str
    points: tuple[Point, ...]
    description: dict[str, str] = field(default_factory=dict)

    def rows(self, split: bool = False) -> list[dict[str, Any]]:
        """The table as dictionaries, one per point and quantity.

        Parameters
        ----------
        split
            Whether the self-mirrored bins of (3.55.a) have rows of their own, as the side lines of Φ always do.

        Returns
        -------
        list of dict
            Each figure of `Point.summary` with its <name>_error, and each of `Point.worst` as worst_<name> with its
            _element and _chance. A figure that does not apply to a row is None.
        """
        rows = [
            _row(point, label, name, chosen)
            for point in self.points
            for label, name, chosen in self._groups(point, split)
        ]
        order = list(dict.fromkeys(row["quantity"] for row in rows))
        return sorted(rows, key=lambda row: order.index(row["quantity"]))

    def summary(self, split: bool = False, quantity: str | None = None) -> str:
        """What was studied, the main rows and a conclusion, in at most 30 lines of 80 columns.

        Parameters
        ----------
        split
            As for `rows`.
        quantity
            The one quantity to show, such as "Phi". By default, as many as fit.

        Returns
        -------
        str
            The text. Its conclusion takes in the rows that are left out too.
        """
        return summary.summary(self, self.rows(split), quantity)

    def table(self, split: bool = False, quantity: str | None = None) -> str:
        """The rows as text, each figure ± its standard error. σ is an element's observed standard deviation.

        Parameters
        ----------
        split, quantity
            As for `summary`.

        Returns
        -------
        str
            The averages, the worst elements, and where they are known the bias against the noise's own spectrum and
            the variances in closed form.
        """
        rows = self.rows(split)
        sections = text.sections(rows if quantity is None else text.rows_of(rows, quantity))
        return "\n\n".join(["\n".join(summary.heading(self)), *sections, "\n".join(summary.conclusion(self, rows))])

    def save(self, path: str | PathLike[str], split: bool = False) -> None:
        """Write the rows. The file is replaced whole or not at all.

        Parameters
        ----------
        path
            Its suffix chooses CSV or JSON.
        split
            As for `rows`.
        """
        from rkm_ref.study.tables import save_report

        save_report(self, path, split)

    def plot(
        self, path: str | PathLike[str] | None = None, split: bool = False, quantity: str | None = None
    ) -> "matplotlib.figure.Figure":
        """Draw the table over L, or over the windows if there is one L.

        Parameters
        ----------
        path
            Where to save the picture. Without one, the figure belongs to pyplot.
        split
            As for `rows`.
        quantity
            The one quantity to draw, such as "Phi". By default all; or with several estimators the first that they
            share, since each estimator then has a colour of its own.

        Returns
        -------
        matplotlib.figure.Figure
            With several estimators, a fifth panel shows the size of their errors.
        """
        from rkm_ref.plots.study_plot import plot_report

        return plot_report(self, path, split, quantity)

    def _groups(self, point: Point, split: bool) -> Iterator[tuple[str, str, np.ndarray]]:
        ours = next((p for p in self.points if (p.estimator, p.L, p.window) == (OURS, point.L, point.window)), point)
        for name in point.sums:
            known = point.determined(name) & ours.noisy(name)
            groups = {name: known}
            if name.startswith("Phi"):
                is_power, own = powers(known.shape), same_output(known.shape)
                groups = {name: is_power, f"{name} side lines": own & ~is_power, f"{name} between outputs": ~own}
                groups = {label: known & part for label, part in groups.items()}
            for label, chosen in groups.items():
                parts = {label: chosen}
                if split and name.startswith(("plant", "H", "U", "Phi", "Psi")):
                    mirrored = self.model.is_self_mirrored(np.indices(chosen.shape)[0])
                    parts = {label: chosen & ~mirrored, f"{label}, self-mirrored": chosen & mirrored}
                yield from ((text, name, part) for text, part in parts.items() if part.any())

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Report: {len(self.points)} points of {self.trials} trials, seed {self.seed}>"


def _row(point: Point, label: str, name: str, chosen: np.ndarray) -> dict[str, Any]:
    row: dict[str, Any] = {"quantity": label, "window": point.window, "L": point.L, "elements": int(chosen.sum())}
    figures, worst = point.summary(name, chosen), point.worst(name, chosen)
    for key in FIGURES:
        row[key], row[f"{key}_error"] = figures.get(key, (None, None))
    for key in WORST:
        value, element, chance = worst.get(key, (None, None, None))
        row[f"worst_{key}"], row[f"worst_{key}_chance"] = value, chance
        row[f"worst_{key}_element"] = element and str(list(element))
    return row | {"estimator": point.estimator}
