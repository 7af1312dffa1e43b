"""Drawn measurements with known truth, and the two implementations behind one signature."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from hypothesis import strategies as st

from rkm_ref import Accumulator, Model, design_window, reference
from rkm_ref.reference.theory import system_model

# complex128 loses the condition number of the excitation's covariance, which reaches 1e4 with the fewest records.
TOLERANCE = 1e-10

PERIODS = [(1, 1), (2, 1), (1, 2), (2, 2), (3, 1), (1, 3), (3, 3), (4, 2), (2, 3)]
EXCITATIONS = ["complex", "real", "improper", "gaps", None]
WINDOWS = ["designed", "rectangle", "arbitrary"]


def fast(v, y, model, f):
    """The streaming path, fed a record and then the rest."""
    accumulator = Accumulator(model, f)
    for part in (0, slice(1, None)):
        accumulator.update(None if v is None else v[part], y[part])
    return accumulator.result()


def literal(v, y, model, f, **options):
    return reference.estimate(v, y, model, f, digits=None, **options)


both = pytest.mark.parametrize("estimator", [fast, literal], ids=["fast", "reference"])


def normal(rng, *shape, real=False):
    return rng.standard_normal(shape) + (0 if real else 1j * rng.standard_normal(shape))


@cache
def designed(N, M):
    return np.asarray(design_window(N, M))


def _window(rng, kind, M):
    if kind == "rectangle" or M == 1:
        return np.ones(M)
    if kind == "designed":
        return designed(int(rng.integers(2, 5)), M)
    f = rng.uniform(-0.5, 1, M + rng.integers(1, 2 * M))  # meets (I-2.27) alone, and ends inside a period
    f[:M] = [1 - f[k + M :: M].sum() for k in range(M)]
    return f


def _excitation(rng, kind, L, M):
    """Each kind has a mean that depends on time."""
    v = normal(rng, L, M, real=kind == "real") + normal(rng, M, real=kind == "real")
    if kind == "improper":
        return v + 0.5 * v.conj()
    if kind == "gaps":
        return np.fft.ifft(np.fft.fft(v) * ((rng.random(M) < 0.6) | (np.arange(M) == rng.integers(M))))
    return v


@dataclass(frozen=True)
class Scene:
    """A system with its excitation and its noise-free response. `seed` is for whatever else a test draws."""

    model: Model
    kinds: tuple
    seed: int
    f: np.ndarray
    v: np.ndarray | None
    clean: np.ndarray
    truth: dict

    @property
    def real(self):
        return not np.iscomplexobj(self.clean)

    def rng(self):
        return np.random.default_rng([self.seed, 1])

    def noisy(self):
        return self.clean + normal(self.rng(), *self.clean.shape, real=self.real)

    def run(self, estimator, y, **changes):
        scene = replace(self, **changes)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*I-2.20")  # the arbitrary windows break it on purpose
            return estimator(scene.v, y, scene.model, scene.f)

    def _repr_pretty_(self, printer, cycle):
        """Hypothesis shows a failing scene as the call that makes it again."""
        printer.text(f"make_scene{(self.model, *self.kinds, len(self.clean), self.seed)}")


def make_scene(model, excitation, window, L, seed):
    """The response comes from convolution in time, (2.2), and shares nothing with the estimators."""
    rng, M, real = np.random.default_rng(seed), model.M, excitation == "real"
    f = _window(rng, window, M)
    v = excitation and _excitation(rng, excitation, L, M)
    clean, truth = np.zeros((L, len(f))), {}
    systems = [] if v is None else [("H", v), ("H_conj", v.conj())][: 1 + model.conjugate]
    for name, signal in systems:
        h = normal(rng, model.K_H, M + 2, real=real)
        outputs = [system_model.response(h, lambda n, x=signal: x[:, n % M], k) for k in range(len(f))]
        clean, truth[name] = clean + np.transpose(outputs), system_model.transfer_function(h, M)
    u = normal(rng, len(f), real=real or (v is None and seed % 2 == 1)) * model.disturbance
    if model.disturbance:
        truth |= {"u": u, "U": np.exp(-2j * np.pi * np.outer(range(M), range(len(f))) / M) @ (f * u)}
    return Scene(model, (excitation, window), seed, f, v, clean + u, truth)


@st.composite
def scenes(draw, periods=PERIODS, spare=(0, 1, 4), excitations=EXCITATIONS):
    """`spare` are the choices for the number of records above the fewest that the model allows."""
    # Every choice comes from one drawn seed, so that a few examples already spread over all kinds of model.
    seed = draw(st.integers(0, 2**32))
    rng = np.random.default_rng([seed, 0])
    (K_H, K_Phi), excitation, window, more = (x[rng.integers(len(x))] for x in (periods, excitations, WINDOWS, spare))
    K_S = math.lcm(K_H, K_Phi)
    conjugate, disturbance = excitation not in ("real", None) and rng.random() < 0.5, rng.random() < 0.7
    model = Model(K_S * rng.integers(1, max(4, 8 // K_S + 1)), K_H, K_Phi, conjugate, disturbance)
    rank = {None: 0, "real": K_S}.get(excitation, 2 * K_S)
    return make_scene(model, excitation, window, rank + disturbance + 2 + more, seed)


def assert_close(actual, expected, what, scale=None, tolerance=TOLERANCE):
    """Normwise, against the largest finite element of `scale` (by default, of `expected`). inf must match inf."""
    actual, expected = np.asarray(actual, dtype=complex), np.asarray(expected, dtype=complex)
    assert actual.shape == expected.shape, what
    size = np.abs(np.asarray(expected if scale is None else scale, dtype=complex))
    bound = tolerance * size[np.isfinite(size)].max(initial=0)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=bound, equal_nan=False, err_msg=what)


def assert_same(result, expected):
    """`expected` holds flat arrays. A pseudo-variance, which may be 0, is judged against its variance."""
    actual = result.flat()
    assert actual.keys() == expected.keys()
    for name in expected:
        assert_close(actual[name], expected[name], name, scale=expected[name.replace("_cov", "_var")])
