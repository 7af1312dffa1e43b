"""Drawn measurements with known truth, and the two implementations behind one signature."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from hypothesis import strategies as st

from rkm_ref import Model, design_window, reference
from rkm_ref.reference.theory import system_model
from tests.properties.streams import History, Look, Singly

# complex128 loses the condition number of the excitation's covariance, which reaches 1e4 with the fewest records.
TOLERANCE = 1e-10
# A few hundred roundings of the largest term: where a bound is an equality, rounding falls on either side.
SLACK = 1e-13

PERIODS = [(1, 1), (2, 1), (1, 2), (2, 2), (3, 1), (1, 3), (3, 3), (4, 2), (2, 3)]
EXCITATIONS = ["complex", "real", "improper", "gaps", None]
REAL_RECORDS = 3  # of the further kind "real at first"
WINDOWS = ["designed", "rectangle", "arbitrary"]
SHIFTS = st.sampled_from([(1, 1), (2, 1), (3, 1), (2, 2)])  # with their spacing


# The streaming path, with a result after two single records, and then the rest.
fast = History((Singly(2), Look()))


def literal(v, y, model, f, **options):
    return reference.estimate(v, y, model, f, digits=None, **options)


both = pytest.mark.parametrize("estimator", [fast, literal], ids=["fast", "reference"])
# The same, with the reference left to the slow tests.
fast_and_slow = pytest.mark.parametrize(
    "estimator", [fast, pytest.param(literal, marks=pytest.mark.slow)], ids=["fast", "reference"]
)


def normal(rng, *shape, real=False):
    return rng.standard_normal(shape) + (0 if real else 1j * rng.standard_normal(shape))


@cache
def designed(N, M):
    return np.asarray(design_window(N, M))


def _window(rng, kind, M):
    if kind == "rectangle" or M == 1:
        return np.ones(M)
    if kind in ("designed", "short"):
        return designed(2 if kind == "short" else int(rng.integers(2, 5)), M)
    f = rng.uniform(-0.5, 1, M + rng.integers(1, 2 * M))  # it may end inside a period
    if kind != "free":  # an arbitrary window meets (I-2.27) alone. A free one, for use without v, meets nothing.
        f[:M] = [1 - f[k + M :: M].sum() for k in range(M)]
    return f


def _excitation(rng, kind, L, inputs, M):
    """Each kind has a mean that depends on time, and the inputs are correlated."""
    real = kind == "real"
    v = normal(rng, L, inputs, M, real=real) + normal(rng, inputs, M, real=real)
    v[:, 1:] += 0.5 * v[:, :1]
    if kind == "real at first":
        v[:REAL_RECORDS].imag = 0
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
    rng, M, real = np.random.default_rng(seed), model.M, excitation in ("real", "real at first")
    f = _window(rng, window, M)
    length = model.record_length(len(f))
    v = excitation and _excitation(rng, excitation, L, model.inputs, M)
    u = normal(rng, model.outputs, length, real=real or (v is None and seed % 2 == 1)) * model.disturbance
    clean, truth = np.tile(u, (L, 1, 1)).astype(np.result_type(u, 0.0 if v is None else v)), {}
    for name, signal in [] if v is None else [("H", v), ("H_conj", v.conj())][: 1 + model.conjugate]:
        truth[name] = np.empty((M, model.outputs, model.inputs, model.K_H), complex)
        for a, p in np.ndindex(model.outputs, model.inputs):
            h, x = normal(rng, model.K_H, M + 2, real=real), signal[:, p]
            period = [system_model.response(h, lambda n, x=x: x[:, n % M], k) for k in range(M)]
            clean[:, a] += np.transpose(period)[:, np.arange(length) % M]
            truth[name][:, a, p] = system_model.transfer_function(h, M)
    if model.disturbance:
        truth |= {"u": u.T, "U": np.mean(windowed_spectra(u[..., None], f, model), axis=0)[..., 0]}
    if not model.several_channels:
        truth = {name: x[:, 0, 0] if name.startswith("H") else x[:, 0] for name, x in truth.items()}
    v = v if v is None or model.inputs > 1 else v[:, 0]
    return Scene(model, (excitation, window), seed, f, v, clean if model.outputs > 1 else clean[:, 0], truth)


def windowed_spectra(x, f, model):
    """(shifts, M, outputs, columns): the spectra of x (outputs, samples, columns) under each copy of the window."""
    M, F = model.M, len(f)
    starts = range(0, model.shifts * model.spacing * M, model.spacing * M)
    windowed = np.array([f[:, None] * x[:, start : start + F] for start in starts])
    periods = -(-F // M)
    return np.fft.fft(windowed, periods * M, axis=2)[:, :, ::periods].swapaxes(1, 2)


def full_rank(model, excitation):
    """K(μ) where all side lines are excited."""
    return {None: 0, "real": 1}.get(excitation, 2) * model.K_S * model.inputs


@st.composite
def scenes(draw, periods=PERIODS, spare=(0, 1, 4), excitations=EXCITATIONS, channels=False):
    """`spare` are the choices for the number of records above the fewest that the model allows."""
    # These choices come from one drawn seed, so that a few examples already spread over all kinds of model.
    seed = draw(st.integers(0, 2**32))
    rng = np.random.default_rng([seed, 0])
    (K_H, K_Phi), excitation, window, more = (x[rng.integers(len(x))] for x in (periods, excitations, WINDOWS, spare))
    K_S = math.lcm(K_H, K_Phi)
    conjugate, disturbance = excitation not in ("real", None) and rng.random() < 0.5, rng.random() < 0.7
    model = Model(K_S * rng.integers(1, max(4, 8 // K_S + 1)), K_H, K_Phi, conjugate, disturbance)
    if channels:
        inputs, outputs, shifts = draw(st.integers(1, 3 if excitation else 1)), draw(st.integers(1, 2)), draw(SHIFTS)
        model = replace(model, inputs=inputs, outputs=outputs, shifts=shifts[0], spacing=shifts[1])
    return make_scene(model, excitation, window, full_rank(model, excitation) + disturbance + 2 + more, seed)


def assert_close(actual, expected, what, scale=None, tolerance=TOLERANCE):
    """Normwise, against the largest finite element of `scale` (by default, of `expected`). inf must match inf."""
    actual, expected = np.asarray(actual, dtype=complex), np.asarray(expected, dtype=complex)
    assert actual.shape == expected.shape, what
    size = np.abs(np.asarray(expected if scale is None else scale, dtype=complex))
    bound = tolerance * size[np.isfinite(size)].max(initial=0)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=bound, equal_nan=False, err_msg=what)


def assert_bounded_pseudo_variances(result, what=""):
    """Variance ≥ |pseudo-variance| for every quantity."""
    for name, q in result.quantities().items():
        assert np.isfinite(q.value).all() and np.isfinite(q.cov).all(), (what, name)
        assert (q.var >= 0).all(), (what, name)
        assert (np.abs(q.cov) <= q.var + SLACK * q.var[q.var < np.inf].max(initial=0)).all(), (what, name)


def assert_same(result, expected):
    """`expected` holds flat arrays. A pseudo-variance, which may be 0, is judged against its variance."""
    actual = result.flat()
    assert actual.keys() == expected.keys()
    for name in expected:
        assert_close(actual[name], expected[name], name, scale=expected[name.replace("_cov", "_var")])
