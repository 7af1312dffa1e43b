"""§4.1: the four real impulse responses."""

import numpy as np

from derivations import inherent, plant, proof, symbols
from derivations.algebra import same
from rkm_ref.reference import impulse
from rkm_ref.reference.theory import system_model


@proof(
    "2.1",
    given="any joint law of the four real estimates",
    twins=[
        plant(impulse.real_responses, "(difference, j)", "(difference, -j)"),
        plant(impulse.real_responses, "turn**2", "1"),
    ],
)
def four_real_responses():
    """The real responses are (2.1) solved, and their variances follow from the moments of h + h* and h − h*."""
    inherent("four responses")
    real, S = symbols("z", 4, 1, real=True), symbols("S", 4, 4, real=True)
    h, h_conj = system_model.complex_responses(*real)

    def moments(x):
        """The value, variance and pseudo-variance of a linear form in the four, whose covariance is S + Sᵀ."""
        slopes = np.array([x[0].diff(z) for z in real[:, 0]])
        return np.array([x[0], slopes @ (S + S.T) @ np.conj(slopes), slopes @ (S + S.T) @ slopes])

    found = impulse.real_responses(moments(h + h_conj), moments(h - h_conj))
    for name, x in zip(("alpha", "beta", "gamma", "delta"), real, strict=True):
        same(found[name], moments(x)[:2], name)
