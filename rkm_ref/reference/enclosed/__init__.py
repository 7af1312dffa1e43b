"""The reference at real sizes: the covariance forms (3.34), (A.33) and (A.34) in ball arithmetic.

A ball is a midpoint and a radius that is sure to hold the exact value, so each result comes with a rigorous bound on
its error. The work is linear in L, and the memory does not depend on it.
"""

from rkm_ref.reference.enclosed.balls import Enclosed
from rkm_ref.reference.enclosed.enclosure import Enclosure, check_size, enclose, enclose_blocks, enclosed_spectra
from rkm_ref.reference.enclosed.window import standard_window

__all__ = ["Enclosed", "Enclosure", "check_size", "enclose", "enclose_blocks", "enclosed_spectra", "standard_window"]
