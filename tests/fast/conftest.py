import pytest


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    """Runs a test on both kernels of the fast path."""
    pytest.importorskip(request.param)
    monkeypatch.setenv("RKM_BACKEND", request.param)
    return request.param
