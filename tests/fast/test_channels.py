"""Several inputs and outputs and shifted windows: the fast path against the reference, and against plain algebra."""

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, Result, design_window, estimate, reference
from tests.fast.records import ROUTES, assert_agree, assert_identical, channels

TOLERANCE = 1e-12  # both sides round at 1e-16, and these cases amplify that by a few hundred at most


MODELS = [
    Model(4, inputs=2, outputs=2),
    Model(5, conjugate=True, inputs=3, disturbance=False),
    Model(6, 2, 3, inputs=2, outputs=2),
    Model(8, 2, 2, conjugate=True, inputs=2, outputs=3, shifts=2),
    Model(9, 1, 3, outputs=2, shifts=3, disturbance=False),
    Model(4, shifts=4),
    Model(6, 1, 2, outputs=2, shifts=3, spacing=2),
]


@pytest.mark.equation("beyond:coherence", "beyond:shifts", "beyond:noise", "beyond:distortion")
@pytest.mark.filterwarnings("ignore:the window w breaks")
@pytest.mark.parametrize("kind", ["complex", "real", "unexcited", "dependent"])
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_fast_path_is_the_reference(model, kind, backend):
    if kind == "real":
        model = Model(**model.to_dict() | {"conjugate": False})
    M = model.M
    f = np.concatenate([np.zeros(M), np.random.default_rng(1).normal(size=M + 1)])  # its length is no multiple of M
    f[:M] = 1 - np.pad(f, (0, M - 1)).reshape(3, M).sum(axis=0)
    L = 70 if model.K_S == 6 else 8 * model.K_S * (model.inputs + model.outputs) + 40  # most reach the kernel
    v, y = channels(model, L, len(f), real=kind == "real")
    if kind == "unexcited":
        v[:, -1] = np.fft.ifft(np.fft.fft(v[:, -1]) * (np.arange(M) % 4 != 1))
    if kind == "dependent":  # in some bins the last input follows the first
        V = np.fft.fft(v)
        V[:, -1, 1::4] = 3 * V[:, 0, 1::4]
        v = np.fft.ifft(V)
    assert_agree(estimate(v, y, model, f), reference.estimate(v, y, model, f, digits=None), TOLERANCE)


@pytest.mark.slow
@pytest.mark.parametrize("excited", [True, False])
def test_every_route_gives_the_50_digits(excited):
    model, w = Model(4, inputs=2 if excited else 1, outputs=2, shifts=2), design_window(2, 4)
    v, y = channels(model, 9, 8)
    y[:4] = y[:4].real  # the first records may be taken for real signals
    v[:4] = v[:4].real
    y += 1e9
    if excited:
        expected = reference.estimate(v, y, model, w)
        for route in ROUTES:
            assert_agree(route(v, y, model, w), expected, TOLERANCE)
    else:
        assert_agree(estimate(None, y, model, w), reference.estimate(None, y, model, w), TOLERANCE)


def test_the_values_are_those_of_least_squares_by_numpy():
    model, L = Model(8, inputs=2, outputs=3, shifts=2), 12
    v, y = channels(model, L, 8, real=True)
    result = estimate(v, y, model, np.ones(8))
    copies = np.fft.fft(y.reshape(L, 3, 2, 8))[..., 3]
    X, Y = np.c_[np.fft.fft(v)[..., 3], np.ones(L)], copies.mean(axis=2)
    solution = np.linalg.lstsq(X, Y)[0]
    N, difference = Y - X @ solution, (copies[..., 0] - copies[..., 1]) / 2**0.5
    residual, between = N.T @ N.conj() / (8 * (L - 3)), np.cov(difference.T) / 8
    weights = np.linalg.inv(X.conj().T @ X).diagonal().real
    expected = [
        (result.H.value[3, ..., 0], solution[:2].T),
        (result.H.var[3, ..., 0], 8 * np.outer(residual.diagonal().real, weights[:2])),
        (result.U.value[3], solution[2]),
        (result.Phi_noise.value[3, ..., 0], between),
        (result.Phi_distortion.value[3, ..., 0], residual - between / 2),
        (result.Phi.value[3, ..., 0], residual + between / 2),
        (result.coherence[3], np.var(X @ solution, axis=0) / np.var(copies, axis=0).mean(axis=-1)),
    ]
    for found, right in expected:
        np.testing.assert_allclose(found, right, rtol=1e-11)


@pytest.mark.parametrize("run", [estimate, reference.estimate])
def test_the_unit_of_an_input_does_not_matter(run):
    model, w = Model(4, inputs=2), np.ones(4)
    v, y = channels(model, 8, 4)
    plain, scaled = run(v, y, model, w), run(v * [[1], [2.0**-70]], y, model, w)
    for found, right in ((scaled.H.value * [[1], [2.0**-70]], plain.H.value), (scaled.Phi.value, plain.Phi.value)):
        np.testing.assert_allclose(found.astype(complex), right.astype(complex), rtol=1e-12)


@pytest.mark.parametrize("run", [estimate, reference.estimate])
def test_dependent_inputs_leave_their_elements_undetermined(run):
    model, w = Model(4, inputs=3), np.ones(4)
    v, y = channels(model, 10, 4)
    v[:, 2] = 2 * v[:, 0]
    assert (run(v, y, model, w).H.var[:, 0, :, 0] == np.inf).tolist() == [[True, False, True]] * 4
    with pytest.raises(ValueError, match="the 2 inputs are linearly dependent"):
        run(v[:, ::2], y, Model(4, inputs=2), w)
    with pytest.raises(ValueError, match="got L = 8, but at least 9 are needed"):
        run(*channels(model, 8, 4), model, w)


def test_a_path_of_one_input_is_that_outputs_own_measurement():
    model, w = Model(6, 2, 3, conjugate=True, outputs=2), design_window(2, 6)
    v, y = channels(model, 20, 12)
    path, alone = estimate(v, y, model, w)[1, 0], estimate(v, y[:, 1], Model(6, 2, 3, conjugate=True), w)
    assert_agree(path, alone, TOLERANCE)
    for derived in (Result.impulse_response, Result.correlation):
        np.testing.assert_allclose(derived(path).var, derived(alone).var, rtol=1e-10)


def test_the_order_of_the_inputs_only_permutes_the_paths():
    model, w = Model(6, 3, 2, conjugate=True, inputs=2, outputs=2), design_window(2, 6)
    v, y = channels(model, 30, 12)
    assert_agree(estimate(v, y, model, w)[0, 1], estimate(v[:, ::-1], y[:, ::-1], model, w)[1, 0], 1e-11)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda r: r[0], TypeError, r"result\[output, input\]"),
        (lambda r: r[2, 0], IndexError, "no output 2"),
        (lambda r: r.impulse_response(), ValueError, r"result\[0, 0\]"),
        (lambda r: r.ratio(0, 1), ValueError, "needs one input"),
        (lambda r: r.density(part="noise"), ValueError, "shifts=2"),
        (list, TypeError, "not iterable"),
    ],
)
def test_misuse_of_a_result(call, error, message):
    model = MODELS[0]
    with pytest.raises(error, match=message):
        call(estimate(*channels(model, 8, 4), model, np.ones(4)))


def test_bad_channels_are_named():
    model = Model(4, inputs=2, outputs=3, shifts=2)
    (v, y), accumulator = channels(model, 8, 4), Accumulator(model, np.ones(4))
    spoiled = y.copy()
    spoiled[5, 2, 7] = np.nan
    for arguments, message in [
        ((v, spoiled), "output 2 of y holds NaN in record 5, sample 7"),
        ((v, y[..., :4]), r"expected \(L, 3, 8\).*shifts"),
        ((v[:, 0], y), r"expected \(L, 2, 4\) for a model with inputs=2"),
        ((None, y), "the model has 2 inputs"),
    ]:
        with pytest.raises(ValueError, match=message):
            accumulator.update(*arguments)
    assert accumulator.L == 0


def test_checkpoints_and_results_keep_all_channels(tmp_path):
    model, w = MODELS[3], design_window(2, 8)
    v, y = channels(model, 20, 16)
    accumulator = Accumulator(model, w, groups=3)
    accumulator.update(v[:2].real, y[:2].real)
    accumulator.update(v[2:], y[2:])
    accumulator.save(tmp_path / "state")
    result = accumulator.result()
    assert_identical(Accumulator.load(tmp_path / "state").result(), result)
    for suffix in ("npz", "mat", "json", "csv"):
        result.save(tmp_path / f"result.{suffix}")
    assert_identical(Result.load(tmp_path / "result.npz"), result)
