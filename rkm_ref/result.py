"""What an estimator returns. The numerics behind the methods live with the implementation that made the result."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rkm_ref.model import Model

if TYPE_CHECKING:
    from rkm_ref.sequences import Correlation

QUANTITIES = ("H", "H_conj", "U", "u", "Phi", "Psi")
PARTS = {"": "value", "_var": "var", "_cov": "cov"}
FLAT_NAMES = tuple(name + suffix for name in QUANTITIES for suffix in PARTS)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """One measured quantity with its error bars, as arrays of one shape.

    Attributes
    ----------
    value
        The estimate x.
    var
        The estimate of E{|x − Ex|²}. It is inf for an element that the data cannot determine.
    cov
        The estimate of the pseudo-variance E{(x − Ex)²}.
    name
        Which quantity this is: "H", "Phi" and so on.
    dof
        The degrees of freedom behind `var`, L − 1 − K(μ), as an array that broadcasts against `value`.
    impropriety
        For H, H_conj and U: |Ψ̂(μ, −μ)|/Φ̂(μ, μ), which is 0 where the noise is circular. It broadcasts like `dof`.
    shares
        For a quantity that sums over the bins: (M,) each bin's share in `var`, to any scale.
    """

    value: np.ndarray
    var: np.ndarray
    cov: np.ndarray
    name: str
    dof: np.ndarray
    impropriety: np.ndarray | None = None
    shares: np.ndarray | None = None

    def region(self, level: float = 0.95, small_sample: bool = False) -> Any:
        """The confidence region of each element: as in steps 49–54, or from the finite-L laws."""
        return import_module("rkm_ref.regions").confidence_region(self, level, small_sample)

    def __repr__(self) -> str:
        unknown = int(np.sum(self.var == np.inf))
        return f"<Estimate {self.name}, shape {self.value.shape}" + (f", {unknown} undetermined>" if unknown else ">")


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
            if name == "u":
                fields[name] = Estimate(value, var, cov, name, np.asarray(dof.min()), shares=arrays["U_var"])
            else:
                column = (-1,) + (1,) * (value.ndim - 1)
                noise = None if name in ("Phi", "Psi") else impropriety.reshape(column)
                fields[name] = Estimate(value, var, cov, name, dof.reshape(column), impropriety=noise)
        return cls(dof=dof, **fields)

    def quantities(self) -> dict[str, Estimate]:
        """The quantities that are present, by name."""
        return {name: getattr(self, name) for name in QUANTITIES if getattr(self, name) is not None}

    def flat(self) -> dict[str, np.ndarray]:
        """All arrays under their flat names: H, H_var, H_cov, H_conj, …"""
        present = self.quantities().items()
        return {name + suffix: getattr(q, part) for name, q in present for suffix, part in PARTS.items()}

    def impulse_response(self, conjugate: bool = False) -> Estimate:
        """(M, K_H); [k, κ] is h̃_κ(k + κ) of the system on v, or of the one on v*: (4.1) and (4.2)."""
        return self._numerics("impulse").impulse_response(self, conjugate)

    def real_impulse_responses(self) -> dict[str, Estimate]:
        """The four real responses (2.1) between the real and imaginary parts of v and y.

        The keys are alpha (Re v → Re y), beta (Im v → Re y), gamma (Re v → Im y) and delta (Im v → Im y).
        """
        return self._numerics("impulse").real_impulse_responses(self)

    def correlation(self, complementary: bool = False) -> "Correlation":
        """The noise's correlation sequence E{n(k + κ)·n(k)*}, or the complementary E{n(k + κ)·n(k)}: (4.5).

        The element for lag κ is at [κ, k], negative lags included.
        """
        return self._numerics("correlation").correlation(self, complementary)

    def density(self, fs: float | None = None, one_sided: bool | None = None) -> tuple[np.ndarray, Estimate]:
        """Frequencies and the noise's power density in units²/Hz; one-sided by default for real signals."""
        return import_module("rkm_ref.density").density(self, fs, one_sided)

    def save(self, path: str | PathLike[str]) -> None:
        """Write NPZ, MAT, CSV or JSON, chosen by the suffix. The file is replaced whole or not at all."""
        import_module("rkm_ref.io.results").save_result(self, path)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Result":
        """Read a result that was saved as NPZ."""
        return import_module("rkm_ref.io.results").load_result(path)

    def plot(self, path: str | PathLike[str] | None = None, **options: Any) -> Any:
        """Draw every quantity with its confidence band, save it to `path` if given, and return the figure."""
        return import_module("rkm_ref.io.plots").plot_result(self, path, **options)

    def _numerics(self, topic: str) -> Any:
        if self.bins is not None:
            raise ValueError("this needs all M bins, but the result holds a choice of bins; estimate without bins=")
        return import_module(f"rkm_ref.{self.origin}.{topic}")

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
