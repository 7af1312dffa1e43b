"""What an estimator returns. The numerics behind the methods live with the implementation that made the result."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rkm_ref.model import Model
from rkm_ref.result.estimate import Estimate, Law

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rkm_ref.plots.result_plot import Target
    from rkm_ref.result.sequences import Correlation

QUANTITIES = ("H", "H_conj", "U", "u", "Phi", "Psi")
PARTS = {"": "value", "_var": "var", "_cov": "cov"}
FLAT_NAMES = tuple(name + suffix for name in QUANTITIES for suffix in PARTS)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of one measurement. A quantity that the model lacks is None.

    Attributes
    ----------
    model, window, L
        The model, the F window samples and the number of records.
    dof
        (M,) the trace of V⊥(μ): L − 1 − K(μ), or L − K(μ) without the disturbance.
    real
        Whether all signals were real.
    H, H_conj
        (M, K_H); [μ, i] is Ĥ(μ, μ + i·M/K_H).
    U, u
        (M,) the spectrum of the windowed disturbance, and (F,) the disturbance.
    Phi, Psi
        (M, K_Phi); [μ, i] is Φ̂(μ, μ + i·M/K_Φ). White noise of variance σ² has Φ = σ².
    gain, pseudo_gain
        (M/K_H, K_Phi, R, R), with R the number of rows of Ṽ: the matrix products in (4.2.a) and (4.2.b), divided
        by L − 1 (by L without the disturbance). They carry the noise into the impulse responses.
    origin, digits
        The implementation that made the result, and its precision (None for float64).
    bins
        None, or the chosen bins that the rows stand for. Then u and the gains, which need all bins, are None.
    fs
        The sample rate in Hz, if it is known.
    symmetric
        Whether V̆ satisfies (3.33). Only `reference.estimate(V_breve="smallest")` makes it False.
    """

    model: Model
    window: np.ndarray
    L: int
    dof: np.ndarray
    real: bool
    H: Estimate | None
    H_conj: Estimate | None
    U: Estimate | None
    u: Estimate | None
    Phi: Estimate
    Psi: Estimate
    gain: np.ndarray | None = None
    pseudo_gain: np.ndarray | None = None
    origin: Literal["fast", "reference"] = "fast"
    digits: int | None = None
    bins: np.ndarray | None = None
    fs: float | None = None
    symmetric: bool = True

    @classmethod
    def from_flat(cls, arrays: Mapping[str, np.ndarray], *, dof: np.ndarray, **fields: Any) -> "Result":
        """Build a result from arrays under their flat names (H, H_var, H_cov, …) and its other fields."""
        impropriety = _impropriety(arrays["Phi"], arrays["Psi"], fields["model"], fields.get("bins"))
        fields |= dict.fromkeys(QUANTITIES)
        for name in filter(arrays.__contains__, QUANTITIES):
            value, var, cov = (arrays[name + suffix] for suffix in PARTS)
            column = (-1,) + (1,) * (value.ndim - 1)
            if name == "u":
                least = np.asarray(dof.min())
                fields[name] = Estimate(value, var, cov, name, least, shares=arrays["U_var"], law=Law.LINEAR_SUM)
            elif name in ("Phi", "Psi"):
                fields[name] = Estimate(value, var, cov, name, dof.reshape(column), law=Law.QUADRATIC)
            else:
                noise = impropriety.reshape(column)
                fields[name] = Estimate(value, var, cov, name, dof.reshape(column), noise, law=Law.LINEAR)
        return cls(dof=dof, **fields)

    @property
    def frequencies(self) -> np.ndarray:
        """(M,) the frequency of each bin in the order of the DFT: in Hz if `fs` is known, else in cycles per sample.

        The upper half is negative. Bin M/2 is at −fs/2 as in `numpy.fft.fftfreq`, and at +fs/2 for real signals.
        """
        from rkm_ref.result.density import frequencies

        return frequencies(self)

    def quantities(self) -> dict[str, Estimate]:
        """The quantities that are present, by name."""
        return {name: getattr(self, name) for name in QUANTITIES if getattr(self, name) is not None}

    def flat(self) -> dict[str, np.ndarray]:
        """All arrays under their flat names: H, H_var, H_cov, H_conj, …"""
        present = self.quantities().items()
        return {name + suffix: getattr(q, part) for name, q in present for suffix, part in PARTS.items()}

    def impulse_response(self, conjugate: bool = False) -> Estimate:
        """(M, K_H); [k, κ] is h̃_κ(k + κ) of the system on v, or of the one on v*: (4.1) and (4.2)."""
        self._need_all_bins()
        if self.origin == "reference":
            from rkm_ref.reference.impulse import impulse_response
        else:
            from rkm_ref.fast.impulse import impulse_response
        return impulse_response(self, conjugate)

    def real_impulse_responses(self) -> dict[str, Estimate]:
        """The four real responses (2.1) between the real and imaginary parts of v and y.

        The keys are alpha (Re v → Re y), beta (Im v → Re y), gamma (Re v → Im y) and delta (Im v → Im y).
        """
        self._need_all_bins()
        if self.origin == "reference":
            from rkm_ref.reference.impulse import real_impulse_responses
        else:
            from rkm_ref.fast.impulse import real_impulse_responses
        return real_impulse_responses(self)

    def correlation(self, complementary: bool = False) -> "Correlation":
        """The noise's correlation sequence E{n(k + κ)·n(k)*}, or the complementary E{n(k + κ)·n(k)}: (4.5).

        The element for lag κ is at [κ, k], negative lags included.
        """
        self._need_all_bins()
        if self.origin == "reference":
            from rkm_ref.reference.correlation import correlation
        else:
            from rkm_ref.fast.correlation import correlation
        return correlation(self, complementary)

    def density(self, fs: float | None = None, one_sided: bool | None = None) -> tuple[np.ndarray, Estimate]:
        """Frequencies and the noise's power density in units²/Hz; one-sided by default for real signals."""
        from rkm_ref.result.density import density

        return density(self, fs, one_sided)

    def save(self, path: str | PathLike[str]) -> None:
        """Write NPZ, MAT, CSV or JSON, chosen by the suffix. The file is replaced whole or not at all."""
        from rkm_ref.result.stored import save_result

        save_result(self, path)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Result":
        """Read a result that was saved as NPZ."""
        from rkm_ref.result.stored import load_result

        return load_result(path)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        ax: "Target | None" = None,
        label: str | None = None,
        level: float = 0.95,
        small_sample: bool = True,
        log_frequency: bool = False,
        title: str | None = None,
        dpi: float = 200,
    ) -> "Figure":
        """Draw every quantity with its confidence band. Real signals are drawn up to fs/2.

        Parameters
        ----------
        path
            Where to save the picture. Without one, a new figure belongs to pyplot, so that ``plt.show()`` shows it.
        ax
            Where to draw in place of a new figure: the figure of an earlier call or its axes, to overlay two results;
            one or more axes, which take the panels in their order; or axes by the names of the panels, which are
            "H", "H_phase", "H_conj", "H_conj_phase", "noise" and "u".
        label
            This result's name in the legends.
        level, small_sample
            As for `Estimate.region`.
        log_frequency
            Whether the frequency axis is logarithmic. It needs real signals.
        title
            Text above the figure.
        dpi
            The resolution of a saved raster picture.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.
        """
        from rkm_ref.plots.result_plot import Options, plot_result

        return plot_result(self, path, ax, Options(label, level, small_sample, log_frequency, title, dpi))

    def _need_all_bins(self) -> None:
        if self.bins is not None:
            raise ValueError("this needs all M bins, but the result holds a choice of bins; estimate without bins=")

    def __repr__(self) -> str:
        m = self.model
        facts = [f"M={m.M}", f"F={len(self.window)}", f"L={self.L}"]
        facts += [f"{name}={K}" for name, K in (("K_H", m.K_H), ("K_Phi", m.K_Phi)) if K > 1]
        facts.append("real" if self.real else "complex")
        if self.H is not None:
            facts.append(f"H determined in {np.sum((self.H.var != np.inf).any(axis=1))} of {len(self.dof)} bins")
        if self.digits:
            facts.append(f"{self.digits} digits")
        return f"<Result {', '.join(self.quantities())}: {', '.join(facts)}>"


def _impropriety(Phi: np.ndarray, Psi: np.ndarray, model: Model, bins: np.ndarray | None) -> np.ndarray:
    mu = np.arange(model.M) if bins is None else bins
    impropriety = np.zeros(len(mu))
    for row in np.flatnonzero(model.is_self_mirrored(mu)):
        if Phi[row, 0].real > 0:
            impropriety[row] = abs(Psi[row, model.mirror_line(mu[row])]) / Phi[row, 0].real
    return impropriety


def absorb_rounding(arrays: Mapping[str, np.ndarray], tolerance: Any) -> None:
    """Raise in place each variance that rounding has put below |cov|, so that √(var − |cov|) exists.

    A shortfall of more than this share is left to be seen. The variance of û is a sum that can cancel, so there the
    share is one of the largest.
    """
    for name in filter(arrays.__contains__, QUANTITIES):
        var, size = arrays[f"{name}_var"], np.abs(arrays[f"{name}_cov"])
        short = (var < size) & (size - var <= (np.abs(var).max() if name == "u" else size) * tolerance)
        var[short] = size[short]
