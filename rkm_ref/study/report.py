"""The outcome of a Monte Carlo study."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from rkm_ref.model import Model
from rkm_ref.study import tally
from rkm_ref.study.tally import Figure

if TYPE_CHECKING:
    import matplotlib.figure

# heading, factor and format of each column of the table
COLUMNS = {
    "bias": ("bias/σ", 1, "+.3f"),
    "squared_bias": ("bias²/σ²", 1, "+.4f"),
    "variance_ratio": ("stated/observed", 1, ".3f"),
    "coverage": ("coverage %", 100, ".1f"),
    "small_sample_coverage": ("small-sample %", 100, ".1f"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """All trials with one L and one window.

    Attributes
    ----------
    L, window
        The number of records, and the window's label.
    true, true_variance
        By quantity: the true values, and their variance, which is 0 unless they were measured.
    sums
        By quantity: the sums of `tally.terms` for each block of trials.
    """

    L: int
    window: str
    true: dict[str, np.ndarray]
    true_variance: dict[str, np.ndarray]
    sums: dict[str, np.ndarray]

    def elements(self, name: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """(value, standard error) for each element of a quantity.

        The keys are mean_error, stated, observed (the two variances), coverage and small_sample_coverage.
        """
        blocks = self._blocks(name)
        undetermined = np.isinf(blocks[:, tally.STATED]).any(axis=0)
        blocks = np.where(np.isinf(blocks), 0, blocks)
        total = blocks.sum(axis=0)
        others = tally.per_element(np.moveaxis(total - blocks, 1, 0))
        found = {
            key: (value, tally.jackknife(value, others[key])[1]) for key, value in tally.per_element(total).items()
        }
        found["mean_error"] = found["mean_error"][0], np.sqrt(found["mean_error"][1] ** 2 + self.true_variance[name])
        found["stated"][0][undetermined] = found["stated"][1][undetermined] = np.inf
        return found

    def determined(self, name: str) -> np.ndarray:
        """Which elements of a quantity every trial could determine."""
        return np.isfinite(self._blocks(name)[:, 4]).all(axis=0) & np.isfinite(self.true_variance[name])

    def summary(self, name: str, where: Any = ...) -> dict[str, Figure]:
        """The table's figures, averaged over the determined elements of a quantity that the index `where` selects."""
        chosen = np.zeros_like(self.determined(name))
        chosen[where] = self.determined(name)[where]
        if not chosen.any():
            raise ValueError(f"the choice holds no element of {name} that the data determine")
        return tally.summary(self.sums[name][..., chosen], self.true[name][chosen], self.true_variance[name][chosen])

    def _blocks(self, name: str) -> np.ndarray:
        if name not in self.sums:
            raise ValueError(f"the study has no quantity {name!r}; it has {', '.join(self.sums)}")
        return self.sums[name]

    def __repr__(self) -> str:
        return f"<Point L={self.L}, {self.window}: {', '.join(self.sums)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A study's points, window by window and L by L. `print(report)` shows the table.

    Attributes
    ----------
    model, trials, level, seed
        As the study ran with them.
    truth
        Where the true values came from, as a sentence.
    """

    model: Model
    trials: int
    level: float
    seed: int
    truth: str
    points: tuple[Point, ...]

    def rows(self, split: bool = False) -> list[dict[str, Any]]:
        """One dictionary per point and quantity. Each statistic comes with its standard error, as <name>_error.

        The side lines of Φ have a row of their own, and with `split` so have the self-mirrored bins of (3.55.a).
        """
        rows = []
        for point in self.points:
            for label, name, chosen in self._groups(point, split):
                row = {"quantity": label, "window": point.window, "L": point.L, "elements": int(chosen.sum())}
                for statistic, figure in point.summary(name, chosen).items():
                    row |= {statistic: figure.value, f"{statistic}_error": figure.error}
                rows.append(row)
        order = list(dict.fromkeys(row["quantity"] for row in rows))
        return sorted(rows, key=lambda row: order.index(row["quantity"]))

    def table(self, split: bool = False) -> str:
        """The rows as text, each figure ± its standard error. σ is an element's observed standard deviation."""
        cells = [["quantity", "window", "L", *(heading for heading, _, _ in COLUMNS.values())]]
        for row in self.rows(split):
            figures = (
                f"{factor * row[key]:{form}} ± {factor * row[f'{key}_error']:{form.lstrip('+')}}"
                for key, (_, factor, form) in COLUMNS.items()
            )
            cells.append([row["quantity"], row["window"], str(row["L"]), *figures])
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells)
        heading = f"M = {self.model.M}, {self.trials} trials, seed {self.seed}, level {100 * self.level:g} %."
        return "\n".join([f"{heading} {self.truth}", "", *lines])

    def save(self, path: str | PathLike[str], split: bool = False) -> None:
        """Write the rows as CSV or JSON, chosen by the suffix. The file is replaced whole or not at all."""
        from rkm_ref.study.tables import save_report

        save_report(self, path, split)

    def plot(self, path: str | PathLike[str] | None = None, split: bool = False) -> "matplotlib.figure.Figure":
        """Draw the table over L, or over the windows if there is one L; save it to `path`, and return the figure."""
        from rkm_ref.plots.study_plot import plot_report

        return plot_report(self, path, split)

    def _groups(self, point: Point, split: bool) -> Iterator[tuple[str, str, np.ndarray]]:
        for name in point.sums:
            groups = {name: point.determined(name)}
            if name == "Phi":
                main_line = np.arange(self.model.K_Phi) == 0
                groups = {"Phi": groups[name] & main_line, "Phi side lines": groups[name] & ~main_line}
            for label, chosen in groups.items():
                parts = {label: chosen}
                if split and name in ("H", "H_conj", "U", "Phi", "Psi"):
                    mirrored = self.model.is_self_mirrored(np.indices(chosen.shape)[0])
                    parts = {label: chosen & ~mirrored, f"{label}, self-mirrored": chosen & mirrored}
                yield from ((text, name, part) for text, part in parts.items() if part.any())

    def __str__(self) -> str:
        return self.table()

    def __repr__(self) -> str:
        return f"<Report: {len(self.points)} points of {self.trials} trials, seed {self.seed}>"
