"""The fast path against the reference, over the kinds of model and of excitation."""

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, design_window, estimate, reference
from tests.fast.records import assert_agree, measurement, noise

# Both sides round at 1e-16, and these cases amplify that by a few hundred at most.
TOLERANCE = 1e-12
SIZES = [(1, 1, 1), (4, 1, 1), (5, 1, 1), (6, 2, 3), (12, 3, 2), (9, 3, 1), (9, 1, 3), (8, 4, 2)]


@pytest.mark.equation("3.5", "3.8", "3.13", "3.14", "3.29", "3.34", "3.44", "3.48", "3.53", "3.58", "3.61")
@pytest.mark.filterwarnings("ignore:the window w breaks")
@pytest.mark.parametrize("disturbance", [True, False])
@pytest.mark.parametrize("kind", ["complex", "conjugate", "real", "real v", "no v", "unexcited"])
@pytest.mark.parametrize(("M", "K_H", "K_Phi"), SIZES)
def test_every_model(M, K_H, K_Phi, kind, disturbance, backend):
    model = Model(M, K_H, K_Phi, conjugate=kind in ("conjugate", "unexcited"), disturbance=disturbance)
    rng = np.random.default_rng(M)
    L = 16 * model.K_S + 9  # enough to reach the kernel
    f = np.concatenate([np.zeros(M), rng.normal(size=M + 1)])  # its length is no multiple of M
    f[:M] = 1 - np.pad(f, (0, M - 1)).reshape(3, M).sum(axis=0)
    v = noise(rng, L, M, real=kind.startswith("real"))
    if kind == "unexcited":
        v = np.fft.ifft(np.fft.fft(v) * (np.arange(M) % 4 != 1))
    y = np.tile(v, 3)[:, : len(f)] + noise(rng, L, len(f), real=kind == "real")
    v = None if kind == "no v" else v
    assert_agree(estimate(v, y, model, f), reference.estimate(v, y, model, f, digits=None), TOLERANCE)


@pytest.mark.parametrize("first_real", [True, False])
@pytest.mark.parametrize("count", [3, 70])
def test_real_and_complex_records_mix(first_real, count, backend):
    model, w = Model(6, 3, 1), design_window(2, 6)
    parts = [measurement(6, count, real=first_real, seed=1), measurement(6, 70, real=not first_real, seed=2)]
    parts.append(measurement(6, 2, real=True, seed=3))
    streamed, joined = Accumulator(model, w), Accumulator(model, w)
    for v, y in parts:
        streamed.update(v, y)
        part = Accumulator(model, w)
        part.update(v, y)
        joined.merge(part)
    expected = reference.estimate(*map(np.concatenate, zip(*parts, strict=True)), model, w, digits=None)
    assert_agree(streamed.result(), expected, TOLERANCE)
    assert_agree(joined.result(), expected, TOLERANCE)


def test_real_signals_have_real_results_whatever_their_type():
    v, y = measurement(6, 12, real=True)
    result = estimate(v + 0j, y + 0j, Model(6), design_window(2, 6))
    assert result.real
    assert not result.u.value.imag.any()
    assert result.dof.tolist() == [12 - 2] * 6
    np.testing.assert_array_equal(result.Psi.value, result.Phi.value)


def test_unexcited_bins_are_ordinary():
    v, y = measurement(8, 10)
    v = np.fft.ifft(np.fft.fft(v) * [1, 1, 1, 0, 1, 0, 0, 1])
    result = estimate(v, y, Model(8, conjugate=True), design_window(2, 8))
    assert np.flatnonzero(np.isinf(result.H.var)).tolist() == [3, 5, 6]
    assert np.flatnonzero(np.isinf(result.H_conj.var)).tolist() == [2, 3, 5]
    assert result.dof.tolist() == [7, 7, 8, 9, 7, 9, 8, 7]
    assert not result.H.value[[3, 5]].any()


@pytest.mark.parametrize("implementation", [estimate, reference.estimate])
def test_a_weak_bin_stays_determined_beside_a_mirror_bin_just_below_the_threshold(implementation):
    v, y = measurement(4, 10)
    v = np.fft.ifft(np.fft.fft(v) * [1, 1e-5, 1, 3e-7])
    result = implementation(v, y, Model(4, conjugate=True), design_window(2, 4))
    assert (result.H.var[:, 0] == np.inf).tolist() == [False, False, False, True]


@pytest.mark.parametrize("dtype", [np.int16, np.uint8, np.float32, np.complex64, ">f8", np.longdouble])
@pytest.mark.parametrize("L", [6, 100])
def test_any_number_type_is_computed_in_float64(dtype, L, backend):
    rng = np.random.default_rng(0)
    top = 255 if dtype is np.uint8 else 32767
    v, y = rng.integers(0, top, (L, 4)), rng.integers(0, top, (L, 8))
    model, w = Model(4), design_window(2, 4)
    found = estimate(v.astype(dtype), np.asfortranarray(y.astype(dtype)), model, w)
    assert_agree(found, estimate(v.astype(float), y.astype(float), model, w), tolerance=0)
