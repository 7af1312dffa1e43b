"""The leakage (2.41), (2.51) is small but not 0. docs/evidence/proofs.md quotes validation/leakage.py."""

from pathlib import Path

import numpy as np
import pytest

from rkm_ref.reference.theory.noise_model import bin_moments
from tests.properties.scenes import assert_close, designed, normal
from validation import leakage
from validation.leakage import NOISES, M

pytestmark = pytest.mark.equation("2.41", "2.51")


def test_the_moments_of_any_two_bins_are_those_of_the_windowed_noise():
    f = designed(3, M)
    G = normal(np.random.default_rng(0), len(f), 5)
    N = np.fft.fft((f[:, None] * G).reshape(3, M, 5).sum(axis=0), axis=0)
    assert_close(bin_moments(G @ G.conj().T, f, M), N @ N.conj().T, "(2.41)")
    assert_close(bin_moments(G @ G.T, f, M), N @ N[-np.arange(M)].T, "(2.51)")


@pytest.mark.parametrize("noise", ["low-pass", "cyclostationary"])
def test_leakage_two_bins_away_falls_with_the_windows_length_but_neighbours_stay_correlated(noise):
    page = (Path(__file__).resolve().parents[2] / "docs" / "evidence" / "proofs.md").read_text(encoding="utf-8")
    farther = 1
    for N in leakage.LENGTHS:
        table = leakage.coherence(NOISES[noise], designed(N, M))
        near, far = leakage.at_distance(table, 1), leakage.at_distance(table, 2)
        assert near > 0.1
        assert far < farther
        assert f"| {noise} | {N} | {leakage.shown(near)} | {leakage.shown(far)} |" in page
        farther = far / 5


@pytest.mark.slow
def test_the_variance_of_the_disturbance_is_exact_without_leakage_and_slightly_off_with_it():
    assert leakage.disturbance_variance_error(NOISES["white"], np.ones(M)) < 1e-13
    assert leakage.disturbance_variance_error(NOISES["white"], designed(2, M)) == pytest.approx(0.02, abs=5e-4)
