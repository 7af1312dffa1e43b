"""Seeded records, and comparing results."""

import numpy as np

from rkm_ref import Accumulator


def noise(rng, *shape, real=False):
    """Off-centre, and improper unless real."""
    return rng.normal(size=shape) + 0.3 + (0 if real else 0.7j * rng.normal(size=shape))


def measurement(M, L, N=2, level=0.3, real=False, seed=0):
    """v, and the response of a short filter with noise of this level."""
    rng = np.random.default_rng(seed)
    v = noise(rng, L, M, real=real)
    return v, np.tile(v + 0.4 * np.roll(v, 1, axis=1), N) + level * noise(rng, L, N * M, real=real)


def channels(model, L, F, real=False, seed=0):
    """Inputs that mix into every output, with noise that the outputs partly share."""
    rng, length = np.random.default_rng(seed), model.record_length(F)
    v = noise(rng, L, model.inputs, model.M, real=real)
    n = noise(rng, L, model.outputs, length, real=real)
    x = rng.normal(size=(model.outputs, model.inputs)) @ (v + 0.4 * np.roll(v, 1, axis=-1))
    return v, x[..., np.arange(length) % model.M] + 0.3 * n + 0.2 * np.roll(n[:, :1], 1, axis=-1)


def singly(v, y, model, w):
    accumulator = Accumulator(model, w)
    for record in zip(v, y, strict=True):
        accumulator.update(*record)
    return accumulator.result()


def at_once(v, y, model, w):
    accumulator = Accumulator(model, w)
    accumulator.update(v, y)
    return accumulator.result()


def merged(v, y, model, w):
    total = Accumulator(model, w)
    for part in np.split(np.arange(len(y)), [1, 3, 6]):
        accumulator = Accumulator(model, w)
        accumulator.update(v[part], y[part])
        total.merge(accumulator)
    return total.result()


ROUTES = (singly, at_once, merged)


def assert_agree(found, expected, tolerance):
    """Every array agrees to this share of its largest value; a pseudo-variance, of the largest variance."""
    assert (found.L, found.real, found.dof.tolist()) == (expected.L, expected.real, expected.dof.tolist())
    ours, theirs = found.flat(), expected.flat()
    assert ours.keys() == theirs.keys()
    if expected.gain is not None:
        ours |= {"gain_var": found.gain, "gain_cov": found.pseudo_gain}
        theirs |= {"gain_var": expected.gain, "gain_cov": expected.pseudo_gain}
    if expected.coherence is not None and found.coherence is not None:
        ours["coherence"], theirs["coherence"] = found.coherence, expected.coherence
    for name, array in theirs.items():
        scale = np.abs(theirs[name.replace("_cov", "_var")].astype(complex))
        limit = tolerance * scale[np.isfinite(scale)].max(initial=0)
        assert ours[name].shape == array.shape, name
        np.testing.assert_allclose(
            ours[name].astype(complex), array.astype(complex), rtol=0, atol=limit, equal_nan=False, err_msg=name
        )


def assert_identical(found, expected):
    assert_agree(found, expected, tolerance=0)
