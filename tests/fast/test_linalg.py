"""The vectorised factorisations against LAPACK, at every rank and on badly scaled vectors."""

import numpy as np
import pytest

from rkm_ref.fast.linalg import principal_components, squared_length, triangularise
from tests.fast.records import noise


@pytest.mark.parametrize(("count", "rows"), [(1, 1), (2, 1), (2, 2), (3, 3), (4, 2), (6, 3), (6, 6), (16, 8)])
@pytest.mark.parametrize("kind", ["full", "repeated", "rank 1", "graded"])
def test_singular_values_are_kept(count, rows, kind):
    rng = np.random.default_rng(0)
    X = noise(rng, count, rows, 4000 // count**2)
    if kind == "repeated":
        X[count // 2 :] = X[: count - count // 2]
    elif kind == "rank 1":
        X = X[:1] * X[:, :1]
    elif kind == "graded":
        X *= 10.0 ** rng.uniform(-18, 0, (count, 1, X.shape[-1]))
    expected = np.linalg.svd(X.T, compute_uv=False)
    for vectors in (X, triangularise(X)):
        U, components = principal_components(vectors)
        found = -np.sort(-np.sqrt(squared_length(components)).T)[:, :rows]
        assert np.max(np.abs(found - expected) / expected[:, :1]) < 1e-14  # a few roundings for each vector
        assert np.max(np.abs(np.einsum("kcg,crg->krg", U, vectors) - components) / expected[:, 0]) < 1e-14
