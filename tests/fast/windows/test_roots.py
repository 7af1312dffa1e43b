"""The slower route to the phase, for free zeros with which the cepstrum does not decay."""

import numpy as np
import pytest

from rkm_ref.fast import windows as fast
from rkm_ref.fast.windows import window
from rkm_ref.reference import windows as reference


@pytest.fixture(autouse=True)
def no_cepstrum(monkeypatch):
    """It takes a second to give up."""
    monkeypatch.setattr(window, "find_cepstrum", lambda p: None)


@pytest.mark.parametrize(
    "arguments",
    [
        (2, 2**17, 0, [-1]),
        (9, 2**18, 1, np.exp([1j, -1j] * 3)),
        (12, 65535, 2, [*(1 - 1e-7) * np.exp([2j, -2j]), 0.5]),
        (4, 2, 0, [1e-200]),
    ],
    ids=["at the Nyquist frequency", "threefold", "just inside", "a short period"],
)
def test_samples_and_spectrum(arguments):
    w, exact = fast.design_window(*arguments), reference.design_window(*arguments, digits=None)
    k = np.unique(np.linspace(0, w.F - 1, 30).astype(int))
    assert np.abs(w.samples[k] - exact(k)).max() < 4e-15  # as with the cepstrum
    Omega = np.array([0, 0.3 / w.M, -7 / w.M, 0.5, -3, 100])
    np.testing.assert_allclose(w.spectrum(Omega), exact.spectrum(Omega), rtol=1e-13)


def test_a_continuous_window():
    arguments = 4, 0, [1e6j, -1e6j]
    exact = reference.continuous_window(*arguments, digits=None)
    assert np.abs(fast.continuous_window(*arguments).coefficients - exact.coefficients).max() < 4e-15


def test_too_many_zeros_are_refused():
    with pytest.raises(ValueError, match=r"limited to N \* len\(zeros\) = 4096; got 4352"):
        fast.design_window(256, 65536, 0, [-1] * 17)
