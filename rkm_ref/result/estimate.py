"""One measured quantity with its error bars, and the laws that such a quantity can follow."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from rkm_ref.result.regions import Region


class Law(Enum):
    """How an estimate depends on the noise, and so how it is distributed with few records.

    Attributes
    ----------
    LINEAR
        Linear in the noise of one bin, as Ĥ and Û are.
    LINEAR_SUM
        Linear in the noise of all bins, as û and the impulse responses are.
    QUADRATIC
        A sample covariance of the noise in two bins, as Φ̂ and Ψ̂ are.
    QUADRATIC_SUM
        A sum of such covariances over all bins, as the correlation sequences are.
    WEIGHTED_SUM
        A sum or difference of independent quadratic estimates, as the distortion is.
    RATIO
        The ratio of two linear estimates of one bin, with Fieller's region.
    JACKKNIFE
        Any statistic whose variance comes from leaving out one group of records at a time.
    JACKKNIFE_LOG
        The same for a positive statistic, whose interval is symmetric on a logarithmic scale.
    """

    LINEAR = "linear"
    LINEAR_SUM = "linear sum"
    QUADRATIC = "quadratic"
    QUADRATIC_SUM = "quadratic sum"
    WEIGHTED_SUM = "weighted sum"
    RATIO = "ratio"
    JACKKNIFE = "jackknife"
    JACKKNIFE_LOG = "jackknife of the logarithm"


# Programs may make an Estimate from a name alone. The package itself always states the law.
_LAW_IF_UNSTATED = {
    "H": Law.LINEAR,
    "H_conj": Law.LINEAR,
    "U": Law.LINEAR,
    "Phi": Law.QUADRATIC,
    "Psi": Law.QUADRATIC,
    "density": Law.QUADRATIC,
    "phi": Law.QUADRATIC_SUM,
    "psi": Law.QUADRATIC_SUM,
}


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
        A label, such as "H" or "Phi". Changing it changes no figure.
    dof
        The degrees of freedom behind `var`, as an array that broadcasts against `value`: L − 1 − K(μ), or for a
        jackknife at most one less than there are groups.
    impropriety
        For H, H_conj and U: |Ψ̂(μ, −μ)|/Φ̂(μ, μ), which is 0 where the noise is circular. It broadcasts like `dof`.
    shares
        For a quantity that sums over the bins: each bin's share in `var`, to any scale. The bins are on
        the first axis, and any further axes are those of `value`.
    law
        How the estimate is distributed, which decides its regions. If it is left out, the estimate is made with the
        law of the package's own quantity of that name, or else as a sum over all bins.
    log_scale
        For a jackknife: where it is finite, the interval is symmetric in log(x − value + log_scale). For a power it is
        the value, which makes the interval symmetric in dB.
    skewness
        For the jackknife of a real figure: the skewness of its error, if the interval is to allow for that.
    """

    value: np.ndarray
    var: np.ndarray
    cov: np.ndarray
    name: str
    dof: np.ndarray
    impropriety: np.ndarray | None = None
    shares: np.ndarray | None = None
    law: Law | None = None
    log_scale: np.ndarray | None = field(default=None, kw_only=True)
    skewness: np.ndarray | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        law = _LAW_IF_UNSTATED.get(self.name, Law.LINEAR_SUM) if self.law is None else Law(self.law)
        object.__setattr__(self, "law", law)

    def region(self, level: float = 0.95, small_sample: bool = False) -> Region:
        """The confidence region of each element.

        Parameters
        ----------
        level
            The probability with which a region holds the true value.
        small_sample
            False gives the regions of steps 49–54, which take the estimated variances for the true ones and are too
            small for few records. True gives those that hold for Gaussian noise at the actual number of records. A
            ratio and a jackknife have only regions of the second kind.

        Returns
        -------
        Region
            An interval or an ellipse for each element.

        Examples
        --------
        >>> from rkm_ref import Model, estimate
        >>> v, noise = np.random.default_rng(0).normal(size=(2, 10, 16384))
        >>> H = estimate(v, 2 * v + noise, Model(16384), np.ones(16384)).H
        >>> for small_sample in (False, True):
        ...     print(H.region(0.95, small_sample).contains(2).mean().round(2))
        0.92
        0.95
        """
        from rkm_ref.result.confidence import confidence_region

        return confidence_region(self, level, small_sample)

    def __repr__(self) -> str:
        unknown = int(np.sum(self.var == np.inf))
        return f"<Estimate {self.name}, shape {self.value.shape}" + (f", {unknown} undetermined>" if unknown else ">")


@dataclass(frozen=True, eq=False, repr=False)
class WeightedSum(Estimate):
    """An estimate of the law `Law.WEIGHTED_SUM`.

    Attributes
    ----------
    terms
        The independent estimates of which it is the sum, each after its weight.
    """

    terms: tuple[tuple[float, Estimate], ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Ratio(Estimate):
    """An estimate A/B of the law `Law.RATIO`. Its `var` and `cov` are those of the error to first order.

    Attributes
    ----------
    uncertainty
        The variance of B, over |B|².
    coupling
        The covariance of A − value·B with B, over |B|².
    circular
        Where the noise is circular.
    """

    uncertainty: np.ndarray = field(kw_only=True)
    coupling: np.ndarray = field(kw_only=True)
    circular: np.ndarray = field(kw_only=True)
