"""The route in ball arithmetic against the literal one."""

import mpmath
import numpy as np
import pytest

from rkm_ref import Model, reference
from rkm_ref.conformance import load_vectors
from rkm_ref.reference import procedure
from rkm_ref.reference.enclosed import enclose, enclose_blocks, standard_window
from rkm_ref.result import FLAT_NAMES

MEASUREMENTS = [case for case in load_vectors() if case.kind == "estimate"]


def records(L, M, N, real=False, seed=0):
    rng = np.random.default_rng(seed)
    v, y = (rng.normal(size=(L, size)) + 0.5 for size in (M, N * M))
    if real:
        return v, y
    return v + 0.5j * rng.normal(size=v.shape), y + 1j * rng.normal(size=y.shape)


@pytest.mark.equation("3.34")
def test_every_shipped_value_agrees_to_30_digits():
    for case in MEASUREMENTS:
        enclosure = enclose(case.inputs.get("v"), case.inputs["y"], case.model, case.inputs["f"])
        assert tuple(enclosure.dof) == case.dof
        assert {name for name in case.expected if name in FLAT_NAMES} == set(FLAT_NAMES) & set(enclosure)
        for name in filter(enclosure.__contains__, case.expected):
            (value, remainder, radius), finite = enclosure[name], np.isfinite(case.expected[name])
            assert np.array_equal(value[~finite], case.expected[name][~finite]), (case, name)
            size = np.abs(case.expected.get(name.replace("_cov", "_var"), value)[finite]).max(initial=0)
            error = (value[finite] - case.expected[name][finite]) + (remainder - case.remainder[name])[finite]
            assert np.all(np.abs(error) + radius[finite] <= 1e-30 * (size or 1)), (case, name)


@pytest.mark.equation("A.33", "A.34")
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    "model", [Model(5), Model(4, K_Phi=2), Model(6, K_H=2, K_Phi=3, disturbance=False), Model(8, K_H=2, K_Phi=4)]
)
def test_the_smallest_V_breve_agrees(model, real):
    (v, y), f = records(12, model.M, 2, real), standard_window(2, model.M)
    enclosure = enclose(v, y, model, f, V_breve="smallest")
    for name, literal in reference.estimate(v, y, model, f, None, V_breve="smallest").flat().items():
        np.testing.assert_allclose(enclosure[name].value, literal, atol=1e-12 * np.abs(literal).max(), err_msg=name)


def test_the_radius_holds_the_literal_value_where_weak_bins_are_cut():
    model, (v, y), f = Model(4, K_H=2, conjugate=True, rank_tol=0.1), records(9, 4, 1), np.ones(4)
    enclosure, literal = enclose(v, y, model, f), reference.estimate(v, y, model, f, digits=60)
    assert enclosure.dof.tolist() == literal.dof.tolist() != [4] * 4
    with mpmath.workdps(60):
        for name, exact in literal.flat().items():
            for x, high, low, radius in zip(exact.flat, *(part.flat for part in enclosure[name]), strict=True):
                assert x == high == np.inf or abs(x - complex(high) - complex(low)) <= radius + 1e-59 < 1e-30


def test_many_records_in_one_block_give_what_small_blocks_give():
    """One long block is summed in the time domain, and short ones over their spectra."""
    model, (v, y), f = Model(3, conjugate=True), records(60, 3, 2), standard_window(2, 3)
    y[30:] *= 2.0**20
    whole = enclose(v, y, model, f)
    parts = enclose_blocks([(v[i : i + 7], y[i : i + 7]) for i in range(0, 60, 7)], model, f)
    assert [name for name in whole if not np.array_equal(whole[name].value, parts[name].value)] == []


def test_the_sums_are_those_of_chapter_7():
    (v, y), f, sums = records(6, 4, 2), standard_window(2, 4), procedure.Sums()
    for pair in zip(v, y, strict=True):
        procedure.accumulate(sums, *pair, f)
    expected = vars(sums) | dict(zip(("C_VQ", "C_VV"), procedure.excitation_covariances(sums), strict=True))
    del expected["count"]
    for model in (Model(4), Model(4, K_Phi=2, disturbance=False)):
        enclosure = enclose(v, y, model, f, V_breve="smallest")
        for name, value in expected.items():
            np.testing.assert_allclose(enclosure[name].value, value, rtol=1e-12, err_msg=name)


def test_the_window_is_the_reference_window():
    assert np.array_equal(standard_window(5, 7), np.asarray(reference.design_window(5, 7, digits=40).samples, float))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda v, y: (v[:4], y[:4]), "too few records"),
        (lambda v, y: (v, np.where(np.arange(4) == 2, np.nan, y)), "NaN in record 0, sample 2"),
        (lambda v, y: (np.tile(v[0], (8, 1)), y), "same excitation"),
        (lambda v, y: (0 * v, y), "no element of H"),
    ],
)
def test_bad_records_are_refused(change, words):
    with pytest.raises(ValueError, match=words):
        enclose(*change(*records(8, 4, 1)), Model(4), np.ones(4))
