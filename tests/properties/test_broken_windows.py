"""What each window condition is for, shown with windows that break one and meet the other."""

from dataclasses import replace

import numpy as np
import pytest

from rkm_ref import Model
from rkm_ref.common import checks
from rkm_ref.reference.theory.noise_model import total_power
from tests.properties.expectations import Moments, degree_2_rule
from tests.properties.scenes import assert_close, both, designed, make_scene

M = 4
HANN = np.sin(np.pi * np.arange(2 * M) / (2 * M)) ** 2  # meets (I-2.27); d(0) = 3/4 and d(M) = 1/8
FLIPPED = np.array([1.0, 1, -1, 1])  # meets (I-2.20); F(0) = M/2


@pytest.mark.equation("I-2.27", "2.26")
@both
def test_without_the_amplitude_condition_H_is_biased_and_the_excitation_passes_for_noise(estimator, monkeypatch):
    """The bins' sample vectors are orthogonal, as those of a random excitation are on average."""
    L, H = 2 * M + 2, np.array([1, 2j, -3, 4 + 1j])
    V = np.exp(2j * np.pi * np.outer(range(L), range(1, M + 1)) / L)
    v, y = np.fft.ifft(V), np.fft.ifft(H * V)

    right = estimator(v, np.tile(y, 3), Model(M), designed(3, M))
    assert_close(right.H.value[:, 0], H, "H")
    assert np.abs(right.Phi.value).max() < 1e-26  # the square of a few roundings

    with pytest.raises(ValueError, match=r"I-2\.27"):
        estimator(v, y, Model(M), FLIPPED)
    monkeypatch.setattr(checks, "WINDOW_TOLERANCE", np.inf)
    monkeypatch.setattr(checks, "WINDOW_NOTICE", np.inf)
    wrong = estimator(v, y, Model(M), FLIPPED)
    assert_close(wrong.H.value[:, 0], H / 2, "H")
    assert wrong.Phi.value.real.min() > 0.1


@pytest.mark.equation("I-2.20", "2.56", "2.57")
@both
@pytest.mark.parametrize(
    ("window", "echo", "share"),
    [("designed", 0, 1), ("designed", 1, 1), ("flipped", 1, 1), ("hann", 0, 3 / 4), ("hann", 1, 7 / 8)],
)
def test_without_the_power_condition_the_total_power_is_wrong(estimator, window, echo, share):
    """The noise is (1 + j/2)·(w(k) + echo·w(k − M)). The share of its power found is d(0) + echo·d(M)."""
    f = {"designed": designed(2, M), "flipped": FLIPPED, "hann": HANN}[window]
    F, gain = len(f), 1 + 0.5j
    scene = replace(make_scene(Model(M, disturbance=False), None, "rectangle", 2, 0), f=f, clean=np.zeros((2, F)))
    moments = Moments(scene, estimator, gain * (np.eye(F, F + M, M) + echo * np.eye(F, F + M)), degree_2_rule)
    assert_close(total_power(moments.mean("Phi")), [share * (1 + echo) * abs(gain) ** 2], "E{|n|²}")
    assert_close(total_power(moments.mean("Psi")), [share * (1 + echo) * gain**2], "E{n²}")


@both
def test_a_window_without_the_power_condition_is_pointed_out(estimator):
    with pytest.warns(UserWarning, match=r"I-2\.20"):
        estimator(None, np.eye(3, 2 * M), Model(M), HANN)
