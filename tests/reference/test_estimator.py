"""The reference's own promises: its digits, its options and its limit."""

import mpmath
import numpy as np
import pytest

from rkm_ref import Model, design_window, reference
from tests.fast.records import assert_agree, measurement

W = design_window(2, 4)


def test_a_case_small_enough_for_pencil_and_paper():
    """M = 1 is a straight line through four points: y = 11/10·v + 11/10, with squared residuals adding up to 27/10."""
    result = reference.estimate([[0], [1], [2], [3]], [[1], [3], [2], [5]], Model(1), [1], digits=40)
    expected = {"H": (11, 10), "U": (11, 10), "Phi": (27, 20), "H_var": (27, 100), "U_var": (189, 200)}
    expected["Phi_var"] = (729, 800)  # (6.25): 2·Φ̂²/L
    with mpmath.workdps(60):
        for name, (numerator, denominator) in expected.items():
            assert abs(result.flat()[name].item() - mpmath.mpf(numerator) / denominator) < 1e-40, name


def worst_error(found, expected):
    with mpmath.workdps(300):
        pairs = [(array, expected.flat()[name]) for name, array in found.flat().items() if name[-4:] != "_cov"]
        return max(np.max(np.abs(ours - theirs) / np.abs(theirs)) for ours, theirs in pairs)


def test_the_digits_asked_for_survive_hard_data():
    v, _ = measurement(4, 7)
    v = v.real + 1e-12j * v.imag
    y = np.tile(v, 2) * 0.3  # the only noise is the rounding of the samples
    model = Model(4, conjugate=True, disturbance=False, rank_tol=0)
    found = reference.estimate(v, y, model, W, digits=50)
    assert found.dof.tolist() == [5] * 4
    assert worst_error(found, reference.estimate(v, y, model, W, digits=200)) < 1e-50
    assert mpmath.mp.dps == 15


def test_samples_of_many_digits_raise_the_working_precision():
    v, n = measurement(4, 6, N=1)
    with mpmath.workdps(150):
        y = v + n * mpmath.mpf(2) ** -400
    found, expected = (reference.estimate(v, signal, Model(4), np.ones(4), digits=30) for signal in (y, n))
    with mpmath.workdps(60):
        assert np.max(np.abs(found.Phi.value * 2**800 / expected.Phi.value - 1)) < 1e-30


def test_complex128_and_mpmath_run_the_same_formulas():
    v, y = measurement(4, 9)
    for choice in ("symmetric", "smallest"):
        results = (reference.estimate(v, y, Model(4, 1, 2), W, digits, V_breve=choice) for digits in (None, 20))
        assert_agree(*results, 1e-12)


def test_the_smallest_projector_keeps_more_degrees_of_freedom():
    v, y = measurement(4, 9)
    symmetric, smallest = (
        reference.estimate(v, y, Model(4, 1, 2), W, None, V_breve=choice) for choice in ("symmetric", "smallest")
    )
    assert (symmetric.dof.tolist(), smallest.dof.tolist()) == ([4] * 4, [7] * 4)
    np.testing.assert_array_equal(smallest.H.value, symmetric.H.value)


def test_chosen_bins_are_rows_of_the_whole():
    v, y = measurement(4, 9)
    model = Model(4, 2, 2, conjugate=True)
    whole, chosen = (reference.estimate(v, y, model, W, None, bins=bins) for bins in (None, [3, 0]))
    assert chosen.u is None
    for name, array in chosen.flat().items():
        np.testing.assert_array_equal(array, whole.flat()[name][[3, 0]])
    with pytest.raises(ValueError, match="all M bins"):
        chosen.impulse_response()


@pytest.mark.parametrize("options", [{"bins": [4]}, {"bins": []}, {"digits": 0}, {"V_breve": "least"}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        reference.estimate(*measurement(4, 6), Model(4), W, **options)


def test_past_its_limit_it_refuses_and_shows_the_way():
    records = np.broadcast_to(0.0, (4096, 1024))
    with pytest.raises(ValueError, match=r"too large.*digits=None.*bins="):
        reference.estimate(records, records, Model(1024), np.ones(1024))
