"""The checks' own regression against the reference, since `explained` and the choice of bins come from it."""

import numpy as np
import pytest

from rkm_ref import Model, design_window, reference
from rkm_ref.io import open_recording
from rkm_ref.recording import cutting
from rkm_ref.recording.regression import Regression
from rkm_ref.recording.spectra import Spectra

M, N, L = 8, 2, 16


@pytest.mark.parametrize(
    ("model", "real"),
    [
        (Model(M), True),
        (Model(M, disturbance=False), True),
        (Model(M, inputs=2), True),
        (Model(M, K_H=2), True),
        (Model(M, conjugate=True), False),
        (Model(M, K_H=2, conjugate=True, inputs=2, disturbance=False), False),
    ],
)
def test_noise_degrees_of_freedom_and_response_are_the_references(model, real, monkeypatch):
    monkeypatch.setattr(cutting, "BLOCK_SAMPLES", 100)
    rng, w = np.random.default_rng(0), np.asarray(design_window(N, M))
    v, y = (
        rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape)) for shape in ((L, 2, M), (L, 1, N * M))
    )
    v = v[:, : model.inputs]
    y += np.tile(v.sum(axis=1, keepdims=True), N) + 3
    with open_recording(v, y, M, N * M, axes="records,channels,samples") as recording:
        fit = Regression(Spectra(recording.plan.cut, model, w))
        result = reference.estimate(*recording.read(), model, w)
    true = {name: part.value.astype(complex).reshape(M, -1) for name, part in result.quantities().items()}
    bins = np.flatnonzero(fit.excited)
    assert bins.tolist() == ([1, 2, 3] if real else [1, 2, 3, 5, 6, 7])
    bins = bins[bins % 2 == 1]  # with K_H = 2, bin 2 lies on a side line of its own mirror
    # The regression adds 1e-12 of a bin's power to its residual.
    np.testing.assert_allclose(fit.noise[bins] / M, true["Phi"][bins, 0].real, rtol=1e-9)
    np.testing.assert_array_equal(fit.dof[bins], result.dof[bins])
    np.testing.assert_allclose(
        1 - (fit.residual / fit.total)[bins], result.coherence.ravel()[bins].astype(float), rtol=1e-9
    )
    if model.K_H == 1 and not model.conjugate:
        np.testing.assert_allclose(fit.H.T[bins], true["H"][bins], rtol=1e-9)
    (block,) = Spectra(fit.cut.take(slice(1)), model, w)
    disturbance = true["U"][bins, 0] if model.disturbance else 0
    np.testing.assert_allclose(
        (block.Y - fit.residuals(block)[0] - fit.expected(block))[0, bins], disturbance, atol=1e-9
    )
