"""Simulated measurements: describe an experiment, get its true values, and study the estimators by Monte Carlo.

>>> from rkm_ref import Model
>>> experiment = Experiment(Model(16), Linear([1, 0.5]), noise=Noise(0.01))
>>> complex(experiment.true_values()["H"][0, 0])
(1.5+0j)
"""

from rkm_ref.study.comparisons import local_polynomial, welch_h1
from rkm_ref.study.experiment import Experiment
from rkm_ref.study.montecarlo import run
from rkm_ref.study.periodic import period_mean, periodic_local_polynomial
from rkm_ref.study.point import Point
from rkm_ref.study.report import Report
from rkm_ref.study.ripple import disturbance_variance
from rkm_ref.study.signals import Excitation, Noise, Tone
from rkm_ref.study.systems import Linear, Static
from rkm_ref.study.tally import Figure
from rkm_ref.study.truth import NoClosedForm
from rkm_ref.study.worst import Worst

__all__ = [
    "Excitation",
    "Experiment",
    "Figure",
    "Linear",
    "NoClosedForm",
    "Noise",
    "Point",
    "Report",
    "Static",
    "Tone",
    "Worst",
    "disturbance_variance",
    "local_polynomial",
    "period_mean",
    "periodic_local_polynomial",
    "run",
    "welch_h1",
]
