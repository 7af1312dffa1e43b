"""An estimate's law, and a result's frequencies."""

from dataclasses import replace

import numpy as np
import pytest

from rkm_ref import Estimate, Law, Model
from tests.io.measurement import measured

RESULT = measured(Model(8, conjugate=True))
ESTIMATES = [*RESULT.quantities().values(), RESULT.impulse_response(), RESULT.correlation(), RESULT.density()[1]]


def half_axes(estimate):
    return estimate.region(small_sample=True).A1


@pytest.mark.parametrize("estimate", ESTIMATES, ids=lambda estimate: estimate.name)
def test_the_law_selects_the_region_and_the_name_does_not(estimate):
    for name in ("mine", "H", "Phi"):
        np.testing.assert_array_equal(half_axes(replace(estimate, name=name)), half_axes(estimate))
    other = Law.LINEAR if estimate.law is Law.QUADRATIC else Law.QUADRATIC
    assert not np.allclose(half_axes(replace(estimate, law=other)), half_axes(estimate), rtol=1e-3, atol=0)


@pytest.mark.parametrize("estimate", ESTIMATES, ids=lambda estimate: estimate.name)
def test_an_estimate_made_from_a_name_alone_has_the_law_of_that_quantity(estimate):
    assert Estimate(estimate.value, estimate.var, estimate.cov, estimate.name, estimate.dof).law is estimate.law


def test_frequencies_are_in_the_order_of_the_dft():
    np.testing.assert_array_equal(RESULT.frequencies, np.fft.fftfreq(8))
    real = replace(measured(Model(4), real=True), fs=8000)
    assert real.frequencies.tolist() == [0, 2000, 4000, -2000]
