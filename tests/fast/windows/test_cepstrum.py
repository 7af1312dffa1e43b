"""The rules of thumb by which the cepstrum's length and map are chosen."""

import numpy as np
import pytest
from mpmath import mp

from rkm_ref.common.window_parameters import continuous_parameters, discrete_parameters
from rkm_ref.fast import windows as fast
from rkm_ref.fast.windows.cepstrum import attempts
from rkm_ref.reference.windows import cepstrum, continuous, discrete, roots

SIX_ZEROS = np.exp(1j * np.array([0.37, -0.37, 0.5, -0.5, 0.6, -0.6]))
EXAMPLE = discrete_parameters(5, 256, 1, 0.7 * np.exp([0.5j, -0.5j]))


@pytest.mark.equation("10.13", "10.14", "10.15", "10.16", "10.17", "10.18")
def test_lengths_that_the_monograph_states():
    windows = [fast.design_window(13, 32), fast.design_window(13, 32, 1), fast.design_window(13, 32, 0, SIX_ZEROS)]
    assert [w.cepstrum_length for w in windows] == [256, 256, 4096]
    assert [(found.length, enough) for found, enough in attempts(EXAMPLE)][-2:] == [(512, False), (1024, True)]
    assert fast.design_window(23, 2, 5, np.exp(7j * np.pi / 23 * np.array([1, -1] * 6))).cepstrum_length == 2**13
    assert fast.continuous_window(128).cepstrum_length == 1024


@pytest.mark.equation("10.52", "I-6.30", "I-6.31")
@pytest.mark.parametrize("N", [2, 3, 4, 8, 13, 32, 64, 128])
@pytest.mark.parametrize("M", [2, 5, 1024, None])
def test_the_first_guess_suits_the_standard_window(N, M):
    p, kind = (discrete_parameters(N, M, 0, ()), discrete) if M else (continuous_parameters(N, 0, ()), continuous)
    first, enough = next(attempts(p))
    assert enough
    assert first.length / 2 < kind.least_length(p, 53) <= first.length
    assert float(kind.first_c(p)) == pytest.approx(2 * first.gamma / (1 + first.gamma) if M else first.gamma)


@pytest.mark.equation("10.13", "10.14", "10.15")
def test_the_rounding_noise_lies_between_its_two_estimates():
    p = discrete_parameters(8, 32, 0, ())
    found, _ = next(attempts(p))
    with mp.workdps(30):
        gamma, eps = mp.mpf(found.gamma), mp.mpf(2) ** -52
        C, logarithms = cepstrum.cepstrum(p, discrete, 2 * gamma / (1 + gamma), found.length)
        errors = (found.values / 2 - C)[1:].astype(float)
        least, most = cepstrum.least_noise(logarithms, eps), cepstrum.most_noise(logarithms, eps)
        assert least < errors.std() < abs(errors).max() < most
        assert abs(cepstrum.bound(found.length // 2, p.degree, found.length, least) / least - 1) < 1e-25
        assert all(abs(C[k]) < cepstrum.bound(k, p.degree, found.length, least) for k in range(1, found.length // 4))


@pytest.mark.equation("10.18")
def test_the_tail_is_a_sum_over_the_roots_and_points_at_the_slowest():
    p = discrete_parameters(3, 8, 0, 0.9 * np.exp([1j, -1j]))
    with mp.workdps(30):
        c, length = mp.mpf("0.5"), 256
        C, _ = cepstrum.cepstrum(p, discrete, c, length)
        mapped = [(c / (2 - c) + s) / (c / (2 - c) - s) for s in roots.find_phase(p, discrete, None).roots]
        slowest = max(mapped, key=abs)
        for k in (length // 4, length // 4 + 9):  # what is left is the aliased term from length − k
            assert abs(2 * k * C[k] + sum(z**k for z in mapped)) < p.degree * abs(slowest) ** (length - k)
        assert 1 < cepstrum.slowest_angle(C) < 3
        assert abs(cepstrum.slowest_angle(C) - abs(mp.arg(slowest))) < 8 * mp.pi / length  # one step of its FFT


def test_a_cepstrum_that_cannot_converge(monkeypatch):
    monkeypatch.setattr("rkm_ref.fast.windows.cepstrum._MAX_LENGTH", 256)
    assert fast.design_window(2, 2**17, 0, [-1]).cepstrum_length == 0
    monkeypatch.setattr(cepstrum, "MAX_LENGTH", 256)
    with pytest.raises(ValueError, match=r"did not converge.*roots"):
        cepstrum.find_phase(discrete_parameters(2, 2**17, 0, [-1]), discrete, None)
