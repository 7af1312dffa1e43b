"""The kernels' sums themselves. In a result, the fallback to QR could hide wrong ones."""

import numpy as np
import pytest

from rkm_ref import Model, design_window
from rkm_ref.fast.kernels import choose_kernel
from rkm_ref.fast.layout import BinLayout
from tests.fast.records import measurement, noise

# The compiled kernel for K_S = 1 has tiles of 128 groups: M = 256 and 257 fill one, and 258 starts the next.
SIZES = [(2, 1), (3, 1), (254, 1), (256, 1), (257, 1), (258, 1), (515, 1), (18, 2), (51, 3)]


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("M", "K_H"), SIZES)
def test_sums_are_those_of_the_residual_spectra(M, K_H, real, backend):
    layout = BinLayout(Model(M, K_H), np.asarray(design_window(2, M)), excited=True, real=real)
    rng = np.random.default_rng(1)
    pivot, fit = noise(rng, 3 * M, real=real), noise(rng, layout.width, layout.regressors, layout.groups)
    kernel = choose_kernel(layout, records=0)(layout, pivot, fit)
    for L in (layout.block + 3, 1):  # the second call must not see the first one's sums
        signals = measurement(M, L, real=real)
        centred = np.hstack(signals) - pivot
        x, y = np.split(layout.sample_vectors(layout.split(centred)), 2)
        z = np.concatenate([x, y - np.einsum("abg,brg->arg", fit, x)])
        expected, lower = np.einsum("arg,brg->abg", z, z.conj()), np.tri(len(z), dtype=bool)
        total, gram = kernel.sums(signals)
        # Up to 259 terms are added, each rounded at 1e-16.
        np.testing.assert_allclose(total, centred.sum(axis=0), rtol=0, atol=1e-13 * abs(total).max())
        np.testing.assert_allclose(gram[lower], expected[lower], rtol=0, atol=1e-13 * abs(expected).max())
