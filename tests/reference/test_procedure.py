"""Chapters 7 and 8 against the estimators of chapter 3."""

import itertools

import mpmath
import numpy as np
import pytest
from scipy.signal import lfilter

from rkm_ref import Model, design_window, estimate, reference
from rkm_ref.excitation import generate, periodic_extension
from rkm_ref.reference import procedure, reduced
from rkm_ref.reference.numbers import to_mpmath
from tests.result.systems import assert_close, normal

FLAT_NAMES = {
    "H": "H", "C_HQ": "H_var", "C_HH": "H_cov", "HS": "H_conj", "C_HSQ": "H_conj_var", "C_HSHS": "H_conj_cov",
    "U": "U", "C_UQ": "U_var", "C_UU": "U_cov", "u": "u", "C_uQ": "u_var", "C_uu": "u_cov",
    "Phi": "Phi", "C_PhiQ": "Phi_var", "Psi": "Psi", "C_PsiQ": "Psi_var", "C_PsiPsi": "Psi_cov",
}  # fmt: skip


def records(L, M, N, real=False):
    rng = np.random.default_rng(M)
    return (generate("gaussian", L, length, real=real, seed=rng) + 0.3 for length in (M, N * M))


def assert_matches(values, result, tolerance=1e-11):
    flat = result.flat()
    for name in values.keys() & FLAT_NAMES:
        found, expected = values[name], flat[FLAT_NAMES[name]].ravel()
        if name == "C_UU":  # step 42 also holds the covariances between mirrored bins
            found = found * procedure.edges(len(found))
        assert_close(np.broadcast_to(found, expected.shape), expected, tolerance)


@pytest.mark.equation("step 3", "step 48", "step 49", "step 50", "step 51", "step 52", "step 53", "step 54")
@pytest.mark.parametrize(("L", "M", "N"), [(5, 8, 1), (12, 6, 3), (7, 5, 2)])
def test_the_54_steps_give_the_estimates_and_regions_of_chapter_3(L, M, N):
    (v, y), w = records(L, M, N), design_window(N, M)
    values = procedure.measure(zip(v, y, strict=True), M, w, alpha=0.1)
    result = estimate(v, y, Model(M, conjugate=True), w)
    assert values.keys() >= FLAT_NAMES.keys() and values["L"] == L
    assert_matches(values, result)
    assert_close(values["A_Phi"], result.Phi.region(0.9).A1.real.ravel())
    for name, axis in itertools.product(("H", "HS", "U", "u", "Psi"), (1, 2)):
        expected = getattr(getattr(result, FLAT_NAMES[name]).region(0.9), f"A{axis}").ravel()
        assert_close(np.broadcast_to(values[f"A_{axis}_{name}"], expected.shape) ** 2, expected**2)  # ± is one axis


@pytest.mark.equation("step 9")
def test_mpmath_records_keep_the_precision_in_force():
    (v, y), f = records(6, 3, 1), np.ones(3)
    with mpmath.workdps(50):
        values = procedure.measure(zip(to_mpmath(v), to_mpmath(y), strict=True), 3, f)
        assert_matches(values, reference.estimate(v, y, Model(3, conjugate=True), f), 1e-45)


def test_the_plain_sums_cancel_where_the_estimator_does_not():
    (v, noise), f = records(32, 16, 1), np.ones(16)
    true = estimate(v, noise, Model(16, conjugate=True), f).Phi.value[:, 0] * 1e-16
    y = v + 1e-8 * noise
    assert np.abs(procedure.measure(zip(v, y, strict=True), 16, f)["Phi"] / true - 1).max() > 0.5
    assert_close(estimate(v, y, Model(16, conjugate=True), f).Phi.value[:, 0], true, 1e-6)  # y holds 8 digits of noise


@pytest.mark.equation("step 19", "step 23")
def test_the_stopping_rule_stops_at_the_first_record_with_all_singular_values_in_tolerance():
    M, v = 4, generate("gaussian", 400, 4, seed=0)
    V = np.fft.fft(v)

    def singular_values(L):
        return np.array([np.linalg.svd(np.cov(V[:L, mu], V[:L, -mu].conj()))[1] for mu in range(M)])

    first = next(L for L in range(5, 400) if np.all(abs(singular_values(L) / M - 1) <= 0.4))
    source = zip(v, v, strict=True)
    values = procedure.measure(source, M, np.ones(M), procedure.within_tolerance(M, 0.4))
    assert values["L"] == first > 5 and len(list(source)) == 400 - first
    assert_close(values["s"], singular_values(first))
    assert procedure.measure(zip(v, v, strict=True), M, np.ones(M), procedure.within_tolerance(M, 9, 17))["L"] == 17


@pytest.mark.equation("step 2", "step 9")
def test_a_system_has_settled_after_as_many_samples_as_it_remembers():
    h, v, errors = [1, -2, 0.5, 3], generate("multisine", 8, 8, seed=0), {}
    for E in (2, 3):
        y = lfilter(h, 1, periodic_extension(v, 8, E))[:, E:]
        errors[E] = abs(procedure.measure(zip(v, y, strict=True), 8, np.ones(8))["H"] - np.fft.fft(h, 8)).max()
    assert errors[3] < 1e-13 and errors[2] > 0.1


@pytest.mark.parametrize(
    ("v", "message"),
    [
        (generate("gaussian", 4, 4, seed=0), "at least 5"),
        (generate("gaussian", 9, 4, real=True, seed=0), "cannot invert"),
        (generate("gaussian", 9, 4, bins=[0, 1, 2], seed=0), "bin 1"),
        (np.full((9, 4), np.nan), "NaN"),
        (np.ones((9, 3)), "shape"),
    ],
)
def test_records_that_the_procedure_cannot_take_are_refused(v, message):
    with pytest.raises(ValueError, match=message):
        procedure.measure(zip(v, v, strict=True), 4, np.ones(4))


@pytest.mark.parametrize("M", [5, 6])
@pytest.mark.parametrize(
    ("form", "real", "excited", "options"),
    [
        *((reduced.without_disturbance, False, True, {"conjugate": flag}) for flag in (False, True)),
        *((reduced.complex_spectrum, False, False, {"disturbance": flag}) for flag in (False, True)),
        *((reduced.real_system, True, True, {"disturbance": flag}) for flag in (False, True)),
        *((reduced.real_spectrum, True, False, {"disturbance": flag}) for flag in (False, True)),
    ],
)
def test_each_reduced_form_needs_only_its_accumulators_and_equals_chapter_3(form, real, excited, options, M):
    (v, y), f, sums = records(7, M, 2, real), design_window(2, M).samples, procedure.Sums()
    for pair in zip(v, y, strict=True):
        procedure.accumulate(sums, *pair, f)
    model = Model(M, **({"disturbance": False} | options))
    kept = reduced.storage(M, 2, real=real, excited=excited, disturbance=model.disturbance)
    sums = procedure.Sums(**{name: part if name in (*kept, "count") else None for name, part in vars(sums).items()})
    values, result = form(sums, f, **options), estimate(v if excited else None, y, model, f)
    assert_matches(values, result)
    needless = ("_cov", "Psi", "Psi_var") if real else ("Phi_cov",)
    assert {FLAT_NAMES[name] for name in values if name != "L"} == {
        n for n in result.flat() if not n.endswith(needless)
    }


@pytest.mark.parametrize(("M", "K_S"), [(6, 3), (8, 2), (9, 3), (12, 4)])
def test_K_S_times_the_storage_holds_every_product_of_side_lines(M, K_S):
    rng, sizes = np.random.default_rng(0), reduced.storage(M, 1, disturbance=False, K_S=K_S)
    V, Y = normal(rng, 2, 3 * M * K_S, M, 1)
    lines = (np.arange(M)[:, None] + np.arange(0, M, M // K_S)) % M
    for name, left, right in (("VQ", V, V), ("YV", Y, V), ("VV", V, V), ("VY", Y, V)):
        products = left * (right[:, -lines, 0] if name in ("VV", "VY") else right[:, lines, 0].conj())
        independent = np.linalg.matrix_rank(np.hstack([products.real, products.imag]).reshape(len(V), -1))
        assert sizes[f"Akku_{name}"] - 2 * K_S <= independent <= sizes[f"Akku_{name}"]
