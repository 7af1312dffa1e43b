"""Both implementations name what is wrong, and an accumulator survives it."""

import numpy as np
import pytest

from rkm_ref import Accumulator, Model, design_window, estimate, reference
from tests.fast.records import assert_agree, measurement

MODEL, W = Model(4), design_window(2, 4)
both = pytest.mark.parametrize("run", [estimate, reference.estimate], ids=["fast", "reference"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"M": 4.5}, "M must be a whole number"),
        ({"M": "4"}, "M must be a whole number"),
        ({"M": np.nan}, "M must be a whole number"),
        ({"M": 0}, "M must be at least 1"),
        ({"M": 10**400}, "past the limit"),
        ({"M": 8, "K_H": True}, "K_H must be a whole number"),
        ({"M": 8, "K_Phi": 3}, "multiple of K_S.*next one is 9"),
        ({"M": 990, "K_H": 10, "K_Phi": 11}, "K_S.*past the limit"),
        ({"M": 8, "conjugate": "no"}, "conjugate must be True or False"),
        ({"M": 8, "rank_tol": np.nan}, "rank_tol"),
    ],
)
def test_a_bad_model(arguments, message):
    with pytest.raises(ValueError, match=message):
        Model(**arguments)


def test_a_size_may_be_a_whole_float():
    assert repr(Model(4.0, np.float32(2), np.array([[2]]))) == repr(Model(4, 2, 2))


@both
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda v, y: (v, y[:, :7]), r"y has shape \(6, 7\); expected \(L, 8\)"),
        (lambda v, y: (v.T, y), "v has shape.*transposed"),
        (lambda v, y: (v[:5], y), "v has 5 records but y has 6"),
        (lambda v, y: (v, None), "y must hold numbers"),
        (lambda v, y: (v.astype(str), y), "v must hold numbers"),
        (lambda v, y: ([[1, 2, 3, 4], [1]], y), "v must be a rectangular"),
        (lambda v, y: (v, np.ma.masked_greater(y.real, 0)), "y has masked samples"),
        (lambda v, y: (v, y * 1e61), r"y holds .* in record 0.*at most 1e\+60"),
        (lambda v, y: (v[:0], y[:0]), "too few records: got L = 0"),
    ],
)
def test_bad_records(run, spoil, message):
    with pytest.raises(ValueError, match=message):
        run(*spoil(*measurement(4, 6)), MODEL, W)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e200, complex(0, np.nan), 1e70])
@pytest.mark.parametrize("name", ["v", "y"])
@pytest.mark.parametrize(("count", "record"), [(3, 1), (200, 0), (200, 150)])
@pytest.mark.parametrize("real", [True, False])
def test_a_bad_sample_is_located_and_changes_nothing(value, name, count, record, real, backend):
    v, y = measurement(4, 7, real=real)
    accumulator = Accumulator(MODEL, W)
    accumulator.update(v, y)
    batch = dict(zip("vy", measurement(4, count, seed=1), strict=True))
    batch[name][record, 2] = value
    with pytest.raises(ValueError, match=rf"{name} holds .* record {record} .*record {7 + record} overall\), sample 2"):
        accumulator.update(**batch)
    accumulator.update(v[0], y[1])
    expected = estimate(np.vstack([v, v[0]]), np.vstack([y, y[1]]), MODEL, W)
    assert_agree(accumulator.result(), expected, 1e-13)


def test_nan_under_a_zero_of_the_window_is_found(backend):
    v, y = measurement(4, 200)
    y[150, 7] = np.nan
    with pytest.raises(ValueError, match="y holds NaN in record 150, sample 7"):
        estimate(v, y, MODEL, [1, 1, 1, 1, 0, 0, 0, 0])


@both
@pytest.mark.parametrize(
    ("model", "real", "excited", "needed"),
    [
        (Model(4), False, True, 5),
        (Model(4), True, True, 4),
        (Model(4, 2, 1, disturbance=False), False, True, 6),
        (Model(4), False, False, 3),
        (Model(4, disturbance=False), False, False, 2),
    ],
)
def test_too_few_records_says_how_many_are_needed(run, model, real, excited, needed):
    v, y = measurement(4, needed, real=real)
    for L in range(1, needed):
        with pytest.raises(ValueError, match=f"got L = {L}, but at least {needed} are needed"):
            run(v[:L] if excited else None, y[:L], model, W)
    assert run(v if excited else None, y, model, W).dof.min() == 2


@both
def test_an_excitation_that_determines_nothing(run):
    v, y = measurement(4, 8, real=True)
    time = np.arange(32).reshape(8, 4) + 4000
    for repeated in (np.tile(v[0], (8, 1)), np.sin(2 * np.pi * time / 4 + 0.3), np.full((8, 4), 0.1)):
        with pytest.raises(ValueError, match=r"same excitation.*disturbance=False"):
            run(repeated, y, MODEL, W)
    with pytest.raises(ValueError, match=r"excitation is real.*conjugate=False"):
        run(v, y, Model(4, conjugate=True), W)
    with pytest.raises(ValueError, match="excitation is zero"):
        run(0 * v, y, Model(4, disturbance=False), W)
    with pytest.raises(ValueError, match="span only 1 of the 2"):
        run(np.tile(v[0], (8, 1)), y, Model(4, K_H=2, disturbance=False), W)


@both
def test_the_window_conditions(run):
    v, y = measurement(4, 6)
    with pytest.warns(UserWarning, match=r"I-2\.20") as caught:
        run(v, y, MODEL, np.full(8, 0.5))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="meets .* only to"):
        run(v, y, MODEL, np.asarray(W, np.float32))
    sine = np.sin(np.pi * (np.arange(8) + 0.5) / 8) * [1, 1, 1, 1, 1, 1, -1, -1]
    with pytest.raises(ValueError, match=r"I-2\.27.*biased"):
        run(v, y, MODEL, sine)
    assert run(None, y, MODEL, sine).H is None


@both
@pytest.mark.parametrize("w", [np.ones((2, 4)), [], np.ones(8) * 1j, np.zeros(8), [np.nan] * 8, "hann", None])
def test_a_bad_window(run, w):
    with pytest.raises(ValueError, match="the window w"):
        run(*measurement(4, 6), MODEL, w)


def test_what_cannot_be_merged_or_mixed():
    v, y = measurement(4, 6)
    accumulator, noise_only = Accumulator(MODEL, W), Accumulator(MODEL, W)
    accumulator.update(v, y)
    noise_only.update(None, y)
    for other, message in [
        (Accumulator(Model(4, K_Phi=2), W), "K_Phi is 2, not 1"),
        (Accumulator(MODEL, np.ones(4)), "window of other"),
        (noise_only, "v=None.*cannot be mixed"),
        (accumulator.result(), "must be an Accumulator"),
    ]:
        with pytest.raises(ValueError, match=message):
            accumulator.merge(other)
    with pytest.raises(ValueError, match="cannot be mixed"):
        accumulator.update(None, y)
    assert accumulator.L == 6


def test_settings_are_checked(monkeypatch):
    with pytest.raises(ValueError, match="workers must be at least 1"):
        Accumulator(MODEL, W, workers=0)
    with pytest.raises(ValueError, match="model must be a Model"):
        Accumulator(4, W)
    with pytest.raises(ValueError, match="past the limit"):
        Accumulator(Model(2**20, K_H=64), W)
    monkeypatch.setenv("RKM_BACKEND", "cuda")
    with pytest.raises(ValueError, match="RKM_BACKEND"):
        Accumulator(MODEL, W)
