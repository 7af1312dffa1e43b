"""The conventions on which tools disagree."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import signal

from rkm_ref import Model, design_window, estimate, reference
from rkm_ref.io import read_signal
from tests.io.measurement import measured, simulate

FS = 1000.0


@pytest.mark.parametrize("real", [True, False])
def test_a_delay_gives_a_negative_phase(real):
    v, _, y = simulate(real=real, noise=0)
    H = estimate(v, y, Model(16), design_window(4, 16)).H.value[:8, 0]
    np.testing.assert_allclose(np.angle(H), -2 * np.pi * np.arange(8) / 16, atol=1e-12)


def test_the_mean_is_never_removed(tmp_path):
    np.savetxt(tmp_path / "y.csv", np.full(640, 5.0))
    y, w = read_signal(tmp_path / "y.csv").reshape(10, 64), design_window(4, 16)
    np.testing.assert_allclose(estimate(None, y, Model(16), w).u.value, 5)  # with u in the model, it is there
    Phi = estimate(None, y, Model(16, disturbance=False), w).Phi.value[:, 0]  # and without, in bin 0
    np.testing.assert_allclose(Phi, [16 * 25] + [0] * 15, atol=1e-10)


@pytest.mark.parametrize("M", [1, 2, 15, 16])
def test_the_one_sided_density_adds_up_to_the_variance(M):
    y = 3 + np.random.default_rng(M).normal(size=(40, M))
    f, S = estimate(None, y, Model(M), np.ones(M)).density(FS)
    np.testing.assert_allclose(f, np.fft.rfftfreq(M, 1 / FS))
    assert S.value.real.sum() * FS / M == pytest.approx(y.var(axis=0, ddof=1).mean(), rel=1e-12)


@pytest.mark.filterwarnings("ignore:the window w breaks")
@pytest.mark.parametrize("M", [15, 16])
@pytest.mark.parametrize(("real", "one_sided"), [(True, None), (True, False), (False, None)])
@pytest.mark.parametrize("window", ["standard", "hann"])
def test_the_density_agrees_with_welch(M, real, one_sided, window):
    N = 4 if window == "standard" else 1
    w = np.asarray(design_window(N, M)) if window == "standard" else signal.get_window("hann", M)
    y = 0.5 + simulate(M=M, N=N, real=real, noise=1)[2]
    f, S = replace(estimate(None, y, Model(M, disturbance=False), w), fs=FS).density(one_sided=one_sided)
    # Welch's transform has N·M lines, and every N-th is one of ours.
    options = {"noverlap": 0, "detrend": False, "return_onesided": real and one_sided is None}
    f_welch, S_welch = (lines[::N] for lines in signal.welch(y.ravel(), FS, w, **options))
    np.testing.assert_allclose(abs(f) if real else f, abs(f_welch) if real else f_welch, rtol=1e-14)
    np.testing.assert_allclose(S.value, S_welch, rtol=1e-11)


def test_the_error_bars_of_a_density_scale_with_it():
    result = measured(real=True)
    S = result.density(FS)[1]
    for small_sample in (False, True):
        ours, theirs = (np.array(e.region(0.9, small_sample).bounds()) for e in (S, result.Phi))
        np.testing.assert_allclose(ours / S.value.real, theirs[:, :5, 0] / result.Phi.value[:5, 0].real, rtol=1e-10)


def test_the_density_of_a_reference_result_keeps_its_digits():
    result = measured(Model(4), N=1, estimator=reference.estimate, L=5, real=True, bins=[3, 1])
    f, S = result.density(3)
    with mpmath.workdps(60):
        assert f.tolist() == [0.75]
        assert abs(S.value[0] / result.Phi.value[1, 0] * 3 - 2) < 1e-50


@pytest.mark.parametrize(("options", "message"), [({"one_sided": True}, "needs real"), ({"fs": 0}, "positive number")])
def test_densities_that_make_no_sense(options, message):
    with pytest.raises(ValueError, match=message):
        measured().density(**options)


def test_16_bit_input_neither_overflows_nor_drops_to_float32(tmp_path):
    v, y = np.random.default_rng(0).choice([-32768, 32767, 12345], size=(2, 10, 16)).astype(np.int16)
    np.save(tmp_path / "y.npy", y)
    expected = estimate(v.astype(float), y.astype(float), Model(16), np.ones(16)).flat()
    for response in (y, read_signal(tmp_path / "y.npy")):
        for name, array in estimate(v, response, Model(16), np.ones(16)).flat().items():
            np.testing.assert_array_equal(array, expected[name], strict=True)


def test_a_size_of_4_0_works_and_4_5_is_refused_by_name():
    assert len(np.asarray(design_window(4.0, 4.0))) == 4 * Model(4.0).M
    with pytest.raises(ValueError, match=r"^M must be a whole number, got 4\.5"):
        Model(4.5)
    with pytest.raises(ValueError, match=r"^N must be a whole number, got 4\.5"):
        design_window(4.5, 4)
