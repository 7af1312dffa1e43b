"""A state machine: hypothesis draws a measurement and how its records arrive, and every result on the way is checked.

A result must equal the reference's for the same records, be unbiased, keep variance ≥ |pseudo-variance|, and show what
the two window conditions promise. For the second and the last, the history is played again with other noise.
"""

import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from scipy.linalg import null_space

from rkm_ref import Model
from rkm_ref.fast import batches, slabs
from tests.fast.records import assert_agree
from tests.properties.expectations import spectra_by_dft
from tests.properties.scenes import (
    EXCITATIONS,
    PERIODS,
    REAL_RECORDS,
    SHIFTS,
    TOLERANCE,
    WINDOWS,
    Scene,
    assert_bounded_pseudo_variances,
    assert_close,
    designed,
    full_rank,
    literal,
    make_scene,
    normal,
)
from tests.properties.streams import (
    BACKENDS,
    Batch,
    Checkpoint,
    History,
    Look,
    Merge,
    Singly,
    checkpoints,
    groupings,
    long_arrivals,
    merges,
    short_arrivals,
)

pytestmark = [
    pytest.mark.equation("3.5", "3.8", "3.13", "3.14", "3.34", "3.44", "3.48", "3.53", "3.58", "3.61"),
    pytest.mark.filterwarnings("ignore:.*I-2.20"),  # the arbitrary windows break it on purpose
]

RECORDS = 210  # enough for a long batch in each of three groups. The reference takes a time of the order L³.
# The responses are rounded to this grid, so that adding the offset changes none of their digits.
GRID, OFFSET = 2.0**-20, 2.0**30


def first(scene, L):
    """The scene with its first L records."""
    return replace(scene, v=None if scene.v is None else scene.v[:L], clean=scene.clean[:L])


def is_complex(scene):
    """For each record, in a shape that broadcasts against the records."""
    axes = tuple(range(1, scene.clean.ndim))
    return scene.clean.imag.any(axis=axes, keepdims=True)


def assert_true_values(scene, results):
    """The mean of the results is the truth, wherever they call an element determined."""
    for name, truth in scene.truth.items():
        known = np.isfinite(getattr(results[0], name).var)
        assert known.all() or scene.kinds[0] == "gaps"
        mean = np.mean([getattr(result, name).value for result in results], axis=0)
        assert_close(mean[known], truth[known], name, scale=truth)


def assert_unbiased(scene, history, y, result):
    """Ĥ, Û and û are linear in the noise, so their mean for n and −n is their expectation under any symmetric law."""
    opposite = scene.run(history, 2 * scene.clean - y)
    assert_true_values(scene, [result, opposite])
    for name in ("Phi", "Psi"):  # (I-2.27) keeps the signal out of these, so they do not depend on the sign
        assert_close(getattr(opposite, name).value, getattr(result, name).value, name, scale=result.Phi.value)


def assert_window_conditions(scene, history):
    """With a noise of tones between the bins, whose sample covariance is the true one.

    Their amplitudes over the records are orthonormal, and orthogonal to the excitation and to a constant.
    By (I-2.27) the fit is then exact. By (I-2.20) the spectrum adds up to the power of the tones.
    """
    model, rng, L = scene.model, scene.rng(), len(scene.clean)
    v = np.zeros((L, 0)) if scene.v is None else scene.v.reshape(L, -1)
    regressors = np.hstack([np.ones((L, 1)), v.real, v.imag])
    free = null_space(np.linalg.qr(regressors.T, mode="r"), rcond=1e-10)
    tones = min(free.shape[1] // 2, 4 * model.K_S * model.outputs)
    if not tones:
        return
    amplitudes = free @ np.linalg.qr(rng.standard_normal((free.shape[1], 2 * tones)))[0]
    gains = normal(rng, model.outputs, 1, tones, real=scene.real)
    phases = np.outer(range(scene.clean.shape[-1]), rng.uniform(0, np.pi, tones))
    G = np.concatenate([gains * np.cos(phases), gains * np.sin(phases)], axis=-1)
    result = scene.run(history, scene.clean + np.inner(amplitudes, G).reshape(scene.clean.shape))
    assert_true_values(scene, [result])

    def sum_over_records(name):
        residual = getattr(result.residual(), name)
        total = residual.dof * residual.value
        if model.shifts > 1:
            total += (L - model.disturbance) * (1 - 1 / model.shifts) * getattr(result, f"{name}_noise").value
        return total

    spectra = spectra_by_dft(scene, G)
    for name, truth in spectra.items():
        assert_close(sum_over_records(name), truth, name, scale=spectra["Phi"])
    if scene.kinds[1] not in ("arbitrary", "free"):
        power = sum_over_records("Phi")[..., 0].mean(axis=0).reshape(model.outputs, model.outputs)
        assert_close(power, gains[:, 0] @ gains[:, 0].conj().T, "the total power")


class Streaming(RuleBasedStateMachine):
    @initialize(
        periods=st.sampled_from(PERIODS[:1] * 4 + PERIODS),
        repeats=st.integers(1, 6),
        excitation=st.sampled_from([*EXCITATIONS, "real at first"]),
        conjugate=st.booleans(),
        disturbance=st.sampled_from([True, False]),
        inputs=st.sampled_from([1, 1, 2, 3]),
        outputs=st.sampled_from([1, 1, 2, 3]),
        shifts=st.just((1, 1)) | SHIFTS,
        window=st.sampled_from(WINDOWS),
        grouping=groupings,
        seed=st.integers(0, 2**32),
    )
    def draw(
        self, periods, repeats, excitation, conjugate, disturbance, inputs, outputs, shifts, window, grouping, seed
    ):
        K_S = math.lcm(*periods)
        model = Model(K_S * min(repeats, max(3, 6 // K_S)), *periods, outputs=outputs, disturbance=disturbance)
        if excitation:
            model = replace(model, conjugate=conjugate and excitation != "real", inputs=inputs)
        elif window == "arbitrary":
            window = "free"
        model = replace(model, shifts=shifts[0], spacing=shifts[1])
        self.start(make_scene(model, excitation, window, RECORDS, seed), History((), *grouping))

    def start(self, scene, history):
        noise = normal(scene.rng(), *scene.clean.shape)
        noisy = scene.clean + (noise.real if scene.real else np.where(is_complex(scene), noise, noise.real))
        self.scene, self.history, self.y = scene, history, np.round(noisy / GRID) * GRID
        self.stream, self.checked = history.play(scene.v, self.y, scene.model, scene.f), None

    def do(self, step):
        step(self.stream)
        self.history = replace(self.history, steps=(*self.history.steps, step))
        assert len(self.stream.held) == self.stream.accumulator.L

    @rule(step=short_arrivals | long_arrivals)
    def arrive(self, step):
        self.do(step)

    @rule(step=merges)
    def merge(self, step):
        self.do(step)

    @rule(step=checkpoints)
    def resume(self, step):
        self.do(step)

    @rule()
    def look(self):
        L = self.stream.accumulator.L
        if self.least_records() <= L != self.checked:
            scene, y, result = first(self.scene, L), self.y[:L], self.stream.accumulator.result()
            assert_agree(result, scene.run(literal, y), TOLERANCE)
            assert_bounded_pseudo_variances(result)
            assert_unbiased(scene, self.history, y, result)
            assert_window_conditions(scene, self.history)
            self.checked = L
        self.do(Look())

    def least_records(self):
        """The fewest that the model allows. Real records add nothing to the rank that complex ones bring."""
        model, excitation = self.scene.model, self.scene.kinds[0]
        return full_rank(model, excitation) + model.disturbance + 2 + REAL_RECORDS * (excitation == "real at first")

    def teardown(self):
        if not hasattr(self, "scene"):
            return
        missing = self.least_records() - self.stream.accumulator.L
        if missing > 0:
            self.do(Batch(missing))
        self.checked = None
        self.look()
        self.check_groups()
        self.check_offset()
        self.check_units()

    def check_groups(self):
        """The jackknife leaves out the very records that a group should hold, and its error bars are bounded too."""
        accumulator, filled = self.stream.accumulator, [group for group in self.stream.groups if group]
        if len(filled) < 3 or accumulator.L - max(map(len, filled)) < self.least_records():
            return
        place = self.scene.seed % len(filled)
        others = sorted(set(self.stream.held) - set(filled[place]))
        expected = self.scene.run(literal, self.y[others], v=None if self.scene.v is None else self.scene.v[others])
        assert_agree(next(islice(accumulator.results_without_each_group(), place, None)), expected, TOLERANCE)
        assert_bounded_pseudo_variances(accumulator.result(robust=True))

    def check_offset(self):
        """An offset of 10⁹ belongs to the disturbance, and takes no digits from the rest."""
        if self.scene.model.disturbance:
            L, result = self.stream.accumulator.L, self.stream.accumulator.result()
            shifted = first(self.scene, L).run(self.history, self.y[:L] + OFFSET)
            assert_agree(replace(shifted, U=result.U, u=result.u), result, TOLERANCE)
            assert_close(shifted.u.value, result.u.value + OFFSET, "u", tolerance=1e-15)  # a few roundings

    def check_units(self):
        """Each input may have a unit of its own, even one that puts it below `rank_tol` times another."""
        scene, result = first(self.scene, self.stream.accumulator.L), self.stream.accumulator.result()
        if scene.v is not None:
            units = np.array([[2.0**30], [2.0**-30], [1]])[: scene.model.inputs]
            scaled = scene.run(self.history, self.y[: result.L] * 2.0**-20, v=scene.v * units)
            assert_close(scaled.H.value * units * 2.0**20, result.H.value, "H")
            assert_close(scaled.Phi.value * 2.0**40, result.Phi.value, "Phi")
            assert_close(scaled.coherence, result.coherence, "the coherence")


def test_drawn_histories():
    run_state_machine_as_test(Streaming, settings=settings(max_examples=18, stateful_step_count=5))


class OnePath(Streaming):
    """Complex signals on one path with no side lines have a kernel of their own, but are seldom drawn."""

    @initialize(M=st.integers(1, 9), conjugate=st.booleans(), grouping=groupings, seed=st.integers(0, 2**32))
    def draw(self, M, conjugate, grouping, seed):
        scene = make_scene(Model(M, conjugate=conjugate), "complex", "designed", RECORDS, seed)
        self.start(scene, History((), *grouping))


@pytest.mark.slow
@pytest.mark.skipif("numba" not in BACKENDS, reason="two of the kernels need numba")
@pytest.mark.parametrize(
    ("machine", "examples", "kernels"),
    [(Streaming, 150, {"NumpyKernel", "WideKernel", "CompiledKernel"}), (OnePath, 60, {"NumpyKernel", "PairKernel"})],
)
def test_many_drawn_histories_take_every_route(machine, examples, kernels, routes):
    run_state_machine_as_test(machine, settings=settings(max_examples=examples, stateful_step_count=8))
    assert kernels <= routes.keys()


def played(scene, *steps, **grouping):
    machine = Streaming()
    machine.start(scene, History(**grouping))
    for step in steps:
        machine.do(step)
    return machine


def needs_numba(*values):
    return pytest.param(*values, marks=pytest.mark.skipif("numba" not in BACKENDS, reason="needs numba"))


@pytest.mark.parametrize(
    ("route", "backend", "model", "excitation"),
    [
        ("NumpyKernel", "numpy", Model(5, conjugate=True, shifts=2), "complex"),
        ("NumpyKernel", "numpy", Model(6, K_H=2), "gaps"),
        ("WideKernel", "numpy", Model(6, K_Phi=2, inputs=2, outputs=2), "improper"),
        ("NumpyKernel", "numpy", Model(4, K_Phi=2), None),
        needs_numba("PairKernel", "numba", Model(5, disturbance=False), "real at first"),
        needs_numba("CompiledKernel", "numba", Model(9, K_H=3, outputs=2), "real"),
        needs_numba("CompiledKernel", "numba", Model(5, inputs=2), "complex"),
    ],
    ids=str,
)
def test_each_kernel_runs(route, backend, model, excitation, routes):
    """Whatever hypothesis happens to draw."""
    scene = make_scene(model, excitation, "designed" if excitation else "free", 75, seed=1)
    machine = played(scene, Singly(2), Checkpoint(), Merge((Singly(1),)), Look(), Batch(72, backend, "F"))
    assert routes == {route: 1}
    machine.teardown()


def test_a_window_of_one_period_need_not_be_a_rectangle():
    scene = make_scene(Model(4), None, "rectangle", 70, seed=1)
    f = np.array([0.2, 0.9, 1.3, 0.6])
    truth = {"u": scene.truth["u"], "U": np.fft.fft(f * scene.truth["u"])}
    played(replace(scene, kinds=(None, "free"), f=f, truth=truth), Batch(70)).teardown()


def test_groups_take_long_batches_too(routes):
    scene = make_scene(Model(2), "real at first", "arbitrary", 150, seed=1)
    steps = Singly(2), Merge((Batch(3),), takes_over=True), Checkpoint(), Batch(145)
    machine = played(scene, *steps, groups=3, run=70)
    assert routes == {"NumpyKernel": 2}
    machine.teardown()


def test_sums_that_cancel_are_done_again_by_qr(routes):
    """The system changes after the records from which the first fit comes, and the noise is 120 dB down."""
    scene = make_scene(Model(3, disturbance=False), "real", "short", 80, seed=1)
    y = scene.clean + 1e-6 * normal(scene.rng(), *scene.clean.shape, real=True)
    v = scene.v.copy()
    v[:8] *= 1e-9  # so these records tell nothing of H
    y[:8] -= (1 - 1e-9) * scene.clean[:8]
    assert_close(scene.run(History(), y, v=v).Phi.value, scene.run(literal, y, v=v).Phi.value, "Phi", tolerance=1e-7)
    assert routes.keys() == {"QR again"}


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_long_period_in_many_pieces_on_two_threads(backend, routes, monkeypatch):
    """M is too large for the reference. The excitations are mixtures of four, which leaves room for the tones."""
    monkeypatch.setattr(batches, "_WORTH_THREADS", 0)
    monkeypatch.setattr(slabs, "_STRETCH_BYTES", 2**18)
    M, L, rng = 2100, 150, np.random.default_rng(0)
    v, H, u = normal(rng, L, 4) @ normal(rng, 4, M), normal(rng, M), normal(rng, 2 * M)
    clean = np.tile(np.fft.ifft(H * np.fft.fft(v)), 2) + u
    scene = Scene(Model(M), ("complex", "short"), 0, designed(2, M), v, clean, {"H": H[:, None], "u": u})
    history, y = History((Batch(L, backend),), workers=2), scene.noisy()
    result = scene.run(history, y)
    assert routes == {"NumpyKernel" if backend == "numpy" else "PairKernel": 1}
    assert_agree(result, scene.run(History((Batch(64), Look()) * 3), y), TOLERANCE)  # all by QR
    assert_bounded_pseudo_variances(result)
    assert_unbiased(scene, history, y, result)
    assert_window_conditions(scene, history)
