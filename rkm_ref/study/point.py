"""The figures of all trials with one L, one window and one estimator."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rkm_ref.study import tally
from rkm_ref.study.estimators import OURS
from rkm_ref.study.quantities import powers
from rkm_ref.study.tally import Figure
from rkm_ref.study.worst import EMPTY, Worst, worst_elements, worst_relative_bias

QUADRATIC = ("Phi", "Psi", "phi", "psi", "Phi_noise", "Psi_noise", "Phi_residual", "Psi_residual")
ROUNDING = 1e-12  # of the largest response
NEED_A_STATED_VARIANCE = ("stated", "variance_ratio", "coverage", "small_sample_coverage")


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """All trials with one L, one window and one estimator.

    Attributes
    ----------
    L, window
        The number of records, and the window's label.
    true, true_variance
        By quantity: the true values, and their variance, which is 0 unless they were measured.
    sums
        By quantity: `tally.block_sums` of all trials.
    estimator
        Its name; "rkm" is the package's own.
    level
        Of the confidence regions.
    own_spectrum
        What Φ(μ, μ) would be if the window neither smoothed nor scaled the noise: (M,), or (M, outputs) with several
        channels. None if that is unknown.
    expected, bound
        By quantity, where they are known: `Experiment.expected_variances` and `Experiment.cramer_rao_bound`.
    """

    L: int
    window: str
    true: dict[str, np.ndarray]
    true_variance: dict[str, np.ndarray]
    sums: dict[str, np.ndarray]
    estimator: str = OURS
    level: float = 0.95
    own_spectrum: np.ndarray | None = None
    expected: dict[str, np.ndarray] = field(default_factory=dict)
    bound: dict[str, np.ndarray] = field(default_factory=dict)

    def elements(self, name: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """(value, standard error) for each element of a quantity.

        Parameters
        ----------
        name
            A quantity, such as "H".

        Returns
        -------
        dict
            Under mean_error, mean_square_error, stated, observed (the two variances), coverage and
            small_sample_coverage. What needs a variance that the estimator does not state is NaN.
        """
        blocks = self._blocks(name)
        undetermined = np.isinf(blocks[:, tally.STATED]).any(axis=0)
        whole, others = tally.with_and_without(np.where(np.isinf(blocks), 0, blocks))
        found = {key: (value, tally.standard_error(others[key])) for key, value in whole.items()}
        found["mean_error"] = found["mean_error"][0], np.sqrt(found["mean_error"][1] ** 2 + self.true_variance[name])
        found["stated"][0][undetermined] = found["stated"][1][undetermined] = np.inf
        return found

    def determined(self, name: str) -> np.ndarray:
        """Which elements of a quantity every trial could determine.

        Parameters
        ----------
        name
            A quantity, such as "H".

        Returns
        -------
        numpy.ndarray
            Booleans in the quantity's shape.
        """
        return ~np.isinf(self._blocks(name)[:, tally.STATED]).any(axis=0) & np.isfinite(self.true_variance[name])

    def summary(self, name: str, where: Any = ...) -> dict[str, Figure]:
        """The table's figures, averaged over elements.

        Parameters
        ----------
        name
            A quantity, such as "H".
        where
            An index that selects elements. Those that the data do not determine are left out.

        Returns
        -------
        dict
            (value, standard error) by the figure's name. A figure that does not apply is missing.
        """
        chosen = self._chosen(name, where)
        blocks = self.sums[name][..., chosen]
        found = tally.summary(blocks, self.true[name][chosen], self.true_variance[name][chosen])
        if np.isnan(found["stated"].value):
            found = {key: figure for key, figure in found.items() if key not in NEED_A_STATED_VARIANCE}
        if self.estimator == OURS:
            found |= self._against("expected", self.expected, name, chosen)
        return found | self._against("bound", self.bound, name, chosen) | self._against_own_spectrum(name, chosen)

    def worst(self, name: str, where: Any = ...) -> dict[str, Worst]:
        """The element whose fault is the most certain, for each figure that an average could hide it in.

        Parameters
        ----------
        name, where
            As for `summary`.

        Returns
        -------
        dict
            (value, element, chance) under bias (|mean error|/σ), variance_ratio, small_sample_coverage and
            own_spectrum_bias. A figure that does not apply is missing.
        """
        chosen = self._chosen(name, where)
        parts = self.sums[name][..., chosen], np.argwhere(chosen)
        true, doubt = self.true[name][chosen], self.true_variance[name][chosen]
        found = worst_elements(*parts, true, doubt, self.level, quadratic=name in QUADRATIC)
        own = self._own_spectrum(name, chosen)
        if own is not None and (worst := worst_relative_bias(*parts, true.real, doubt, own)):
            found["own_spectrum_bias"] = worst
        return found

    def rounding(self) -> float:
        """The amplitude below which an error is mere rounding.

        :meta private:
        """
        true = self.true
        return ROUNDING * abs(true.get("H", true.get("u", true["Phi"] ** 0.5))).max()

    def noisy(self, name: str) -> np.ndarray:
        """Which elements belong to outputs that show any noise, or all if none does. The others err only by rounding.

        :meta private:
        """
        shape, spectrum = self.true[name].shape, "Phi_noise" if name.endswith("_noise") else "Phi"
        if self.true["Phi"].ndim == 2 or name == "plant":
            return np.ones(shape, bool)
        total = self.sums[spectrum].sum(axis=0)
        measured = self.true[spectrum].real + total[tally.REAL] / total[tally.COUNT]
        outputs = measured[..., 0].diagonal(axis1=1, axis2=2).max(axis=0) > self.rounding() ** 2
        if name.startswith(("Phi", "Psi")):
            outputs = np.outer(outputs, outputs)
        outputs = outputs.reshape(outputs.shape + (1,) * (len(shape) - 1 - outputs.ndim))
        return np.broadcast_to(outputs | ~outputs.any(), shape)

    def _against(self, key: str, theory: dict[str, np.ndarray], name: str, chosen: np.ndarray) -> dict[str, Figure]:
        """The mean of a variance in closed form, and of the observed one over it, where it is known."""
        if name not in theory or not (known := chosen & (theory[name] > 0) & np.isfinite(theory[name])).any():
            return {}
        variance, (whole, others) = theory[name][known], tally.with_and_without(self.sums[name][..., known])
        ratio = tally.mean_figure(whole["observed"] / variance, others["observed"] / variance)
        return {key: Figure(float(variance.mean()), 0.0), f"observed_over_{key}": ratio}

    def _own_spectrum(self, name: str, chosen: np.ndarray) -> np.ndarray | None:
        if name != "Phi" or self.own_spectrum is None or (chosen & ~powers(chosen.shape)).any():
            return None
        own = self.own_spectrum.ravel()[chosen[powers(chosen.shape)]]
        return own if own.sum() > 0 else None

    def _against_own_spectrum(self, name: str, chosen: np.ndarray) -> dict[str, Figure]:
        """The power that Φ̂ shows over that of the noise itself, less 1; and the RMS of each bin's relative error."""
        own = self._own_spectrum(name, chosen)
        if own is None:
            return {}
        excess = self.true[name][chosen].real - own
        whole, others = tally.with_and_without(self.sums[name][..., chosen])
        bias = tally.mean_figure(whole["mean_error"].real + excess, others["mean_error"].real)
        error = np.sqrt(bias.error**2 + self.true_variance[name][chosen].mean() / len(own))

        def relative_squares(figures: dict[str, np.ndarray]) -> np.ndarray:
            squares = figures["mean_square_error"] + excess * (2 * figures["mean_error"].real + excess)
            return np.maximum(squares[..., filled], 0) / own[filled] ** 2

        filled = own > EMPTY * own.max()
        square = tally.mean_figure(relative_squares(whole), relative_squares(others))
        rms = float(np.sqrt(square.value))
        return {
            "own_spectrum_bias": Figure(float(bias.value / own.mean()), float(error / own.mean())),
            "own_spectrum_rms": Figure(rms, square.error / (2 * rms) if rms else 0.0),
        }

    def _chosen(self, name: str, where: Any) -> np.ndarray:
        determined = self.determined(name)
        chosen = np.zeros_like(determined)
        chosen[where] = determined[where]
        if not chosen.any():
            raise ValueError(f"the choice holds no element of {name} that the data determine")
        return chosen

    def _blocks(self, name: str) -> np.ndarray:
        if name not in self.sums:
            raise ValueError(f"the study has no quantity {name!r}; it has {', '.join(self.sums)}")
        return self.sums[name]

    def __repr__(self) -> str:
        return f"<Point L={self.L}, {self.window}, {self.estimator}: {', '.join(self.sums)}>"
