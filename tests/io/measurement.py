"""A small simulated measurement, shared by the tests of files and of `rkm estimate`."""

import numpy as np
from scipy.signal import lfilter

from rkm_ref import Model, design_window, estimate


def simulate(L=10, M=16, N=4, E=0, real=True, pole=0.0, noise=0.01, seed=0):
    """The periods (L, M), what is played (L, E + N·M), and the response of a delay of one sample or a one-pole."""
    rng = np.random.default_rng(seed)

    def normal(*shape):
        return rng.normal(size=shape) if real else rng.normal(size=shape) + 1j * rng.normal(size=shape)

    v = normal(L, M)
    played = v[:, np.arange(-E, N * M) % M]
    clean = lfilter([0, 1], [1, -pole], played) if pole else v[:, (np.arange(-E, N * M) - 1) % M]
    return v, played, clean + noise * normal(*played.shape)


def measured(model=None, N=2, estimator=estimate, L=12, real=False, **options):
    model = model or Model(8)
    v, _, y = simulate(L, model.M, N, real=real)
    return estimator(v, y, model, design_window(N, model.M), **options)


def assert_same(a, b):
    """Equal up to the rounding of sums that were taken in another order."""
    assert (a.L, a.model, a.flat().keys()) == (b.L, b.model, b.flat().keys())
    for name, array in b.flat().items():
        size = np.max(abs(array), where=np.isfinite(array), initial=0)
        np.testing.assert_allclose(a.flat()[name], array, rtol=0, atol=1e-10 * size, err_msg=name)
