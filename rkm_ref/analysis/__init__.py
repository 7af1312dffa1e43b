"""What engineers ask of a measurement: error bars that hold under distortion, figures for a band, tests and plans.

>>> import numpy as np
>>> from rkm_ref import Accumulator, Model
>>> v, noise = np.random.default_rng(0).normal(size=(2, 32, 64))
>>> accumulator = Accumulator(Model(64), np.ones(64), groups=32)
>>> accumulator.update(v, v + 0.1 * noise)
>>> bool(noise_power_ratio(accumulator, (0.1, 0.3), dB=True).region().contains(20))
True
"""

from rkm_ref.analysis.figures import NoSignal, adjacent_channel_leakage, band_power, group_delay, noise_power_ratio
from rkm_ref.analysis.planning import records_for_snr, records_needed
from rkm_ref.analysis.robust import robust_estimates
from rkm_ref.analysis.stopping import feed_until, singular_values, within_tolerance
from rkm_ref.analysis.terms import Significance, choose_periods, significance

__all__ = [
    "NoSignal",
    "Significance",
    "adjacent_channel_leakage",
    "band_power",
    "choose_periods",
    "feed_until",
    "group_delay",
    "noise_power_ratio",
    "records_for_snr",
    "records_needed",
    "robust_estimates",
    "significance",
    "singular_values",
    "within_tolerance",
]
