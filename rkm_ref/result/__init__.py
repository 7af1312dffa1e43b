"""What an estimator returns: estimates with their laws and regions, what follows from them, and the stored form."""

from rkm_ref.result.estimate import Estimate, Law
from rkm_ref.result.quantities import FLAT_NAMES, PARTS, QUANTITIES, absorb_rounding
from rkm_ref.result.regions import Region
from rkm_ref.result.result import Result
from rkm_ref.result.sequences import Correlation

__all__ = ["FLAT_NAMES", "PARTS", "QUANTITIES", "Correlation", "Estimate", "Law", "Region", "Result", "absorb_rounding"]
