"""Public measurements on which the checks once went wrong. docs/evidence/recordings.md credits them."""

import numpy as np
import pytest

from rkm_ref import Accumulator, Model
from rkm_ref.io import measure, open_recording

pytestmark = pytest.mark.slow
M = 8192


def run(path, names, disturbance=True, **options):
    with open_recording(*(f"{path}:{name}" for name in names), M, M, **options) as recording:
        return measure(recording, Accumulator(Model(M, disturbance=disturbance), np.ones(M)), warn=False)


def test_the_aircraft_has_one_excitation(measured_data):
    path = measured_data / "aircraft" / "f-16.txt"
    with pytest.raises(ValueError, match="--no-disturbance --measured"):
        run(path, "13")
    H = run(path, "13", disturbance=False, measured=True).result.H
    assert np.flatnonzero(np.isfinite(H.var[: M // 2, 0])).tolist() == list(range(41, 308))
    assert H.value[150, 0] == pytest.approx(1.9089536 + 1.0627208j, abs=1e-7)


@pytest.mark.parametrize("options", [{}, {"delay": "auto"}, {"delay": "each"}, {"drift": "auto"}])
def test_no_automatic_option_changes_the_silverbox(measured_data, options):
    path = measured_data / "silverbox" / "SNLS80mV.mat"
    measurement = run(path, ("V1", "V2"), settle=500, start=40450, measured=True, **options)
    H = measurement.result.H
    assert not measurement.findings
    assert H.value[[101, 2001], 0] == pytest.approx([0.9749627 - 0.0258009j, -0.2727615 - 0.0133746j], abs=1e-7)
    # In bin 2014, an interferer is nearly as strong as the multisine.
    assert set(np.flatnonzero(np.isfinite(H.var[: M // 2, 0]))) == {*range(1, 2684, 2), 2014}


def test_the_lead_in_of_the_silverbox(measured_data):
    path = measured_data / "silverbox" / "SNLS80mV.mat"
    (finding,) = run(path, ("V1", "V2"), settle=500).findings
    measurement = run(path, ("V1", "V2"), settle=500, measured=True, **finding.mend)
    assert (measurement.findings, measurement.result.L) == ((), 10)
    assert measurement.result.H.value[101, 0] == pytest.approx(0.9749627 - 0.0258009j, abs=1e-3)
